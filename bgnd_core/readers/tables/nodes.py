"""A table of nodes."""

import math
import re
import unicodedata
from itertools import islice

from bgnd_core import limits
from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.notes import Unread, warn
from bgnd_core.plugin import TextFile
from bgnd_core.readers.findings import DetailedTopology, NodeRow
from bgnd_core.readers.tables.columns import Columns, choices_of, listed
from bgnd_core.readers.tables.links import cell_value
from bgnd_core.readers.tables.numbers import BLANKS
from bgnd_core.readers.tables.sheet import cleaned, sheets
from bgnd_core.readers.words import flag_of, loosened, number, on_line

#: What a router's configuration needs, and only commands for routers use.
ROUTER_ROLES = ("loopback", "sid", "srgb", "depth")
_ROLES = ("node", "zone", "centroid", "transit", "overload", "x", "y", *ROUTER_ROLES)
#: The roles that change which routes are allowed, or where traffic starts.
BINDING_ROLES = frozenset(("zone", "centroid", "transit", "overload"))


def node_columns(file: TextFile, any_table: bool = False) -> Columns | None:
    choices = choices_of(file)
    for sheet in sheets(file):
        for line, cells in sheet.top:
            if (
                len(cells) > 1
                and choices.columns(cells, "node")
                and (any_table or any(choices.columns(cells, role) for role in _ROLES[1:]))
            ):
                return Columns(sheet, line, cells)
    return None


def apply_node_table(file: TextFile, topology: DetailedTopology, notes: list[str], *, named: bool) -> None:
    """Give the nodes their positions, order and rows.

    A table that the user has not `named` must show that it belongs.
    """
    expected = named or topology.flavour in ("gmns", "aequilibrae")
    columns = node_columns(file) or (None if expected else node_columns(file, any_table=True))
    with located(file.name):
        if columns is None:
            if not expected:
                notes.append(Unread(f"{file.name} is not read: it has no ids with positions, zones or transit marks."))
            if not expected or (named and _apply_node_list(file, topology, notes)):
                return
            seen = listed(next((sheet.top[0][1] for sheet in sheets(file) if sheet.top), []))
            raise InputError(
                f"a node table needs ids, and positions, zones or transit marks, but its first row is {seen}; "
                "name the columns with --column node=HEADER, and the like for x, y, zone, centroid or transit"
            )
        columns.assign(_ROLES)
        columns.check_rows(limits.NODES, "nodes")
        rows = _rows(columns, notes)
        others = [(header, columns.headers.index(header)) for header in columns.unread()]
        cells = [row for _, row in columns.rows()] if others else []
    own = {loosened(name): name for name in topology.nodes}
    by_label = {loosened(node.label): name for name, node in topology.nodes.items() if node.label}
    by_label |= {alias: name for name, node in topology.nodes.items() for alias in node.aliases}
    matched = {
        name: name if name in topology.nodes else own.get(loosened(name), by_label.get(loosened(name))) for name in rows
    }
    unlisted = topology.nodes.keys() - set(matched.values())
    if len(unlisted) < len(topology.nodes):
        topology.unread_of_nodes = {(file.name, header): [row[column] for row in cells] for header, column in others}
    if not expected and (unlisted or not {*BINDING_ROLES, *ROUTER_ROLES} & columns.roles.keys()):
        sentence = f"{file.name} is not read; --nodes {file.name} applies it."
        if BINDING_ROLES & columns.roles.keys() and len(unlisted) < len(topology.nodes):
            warn(
                notes,
                f"{file.name} has zones or transit marks, but lacks the node {quoted(min(unlisted))}. --nodes "
                f"{file.name} applies it all the same.",
            )
        notes.append(Unread(sentence))
        return
    if len(unlisted) == len(topology.nodes):
        raise InputError(f"{file.name}: none of its nodes is in the network, such as {quoted(next(iter(rows), ''))}")
    # Positions are only drawn, so that a node table never changes what a link costs.
    for name, row in rows.items():
        if (node := matched[name]) is not None:
            topology.node_rows[node] = NodeRow(f"{file.name}: {row.place}", row.values)
            topology.nodes[node].attributes |= {role: row.values[role] for role in ROUTER_ROLES if role in row.values}
            if {"x", "y"} <= row.values.keys() and (
                topology.coordinates == "drawing" or not topology.nodes[node].position
            ):
                topology.nodes[node].position = row.values["x"], row.values["y"]
    zones = {
        loosened(str(row.values["zone"])) for name, row in rows.items() if "zone" in row.values and not matched[name]
    }
    topology.unlinked_zones = sorted(
        zones | {name for name, row in rows.items() if not matched[name] and flag_of(row.values.get("centroid"))}
    )
    if not topology.ordered and not unlisted and (expected or BINDING_ROLES & columns.roles.keys()):
        topology.nodes = {node: topology.nodes[node] for node in matched.values() if node is not None}
        topology.ordered = True
    read = ", ".join(f"{role} from {quoted(columns.headers[column])}" for role, column in columns.roles.items())
    counts = {
        "of its nodes have no link": sum(node is None for node in matched.values()),
        "nodes are not in it": len(unlisted),
    }
    notes.append(
        f"{file.name} gives the nodes: {read}." + "".join(f" {n:,} {what}." for what, n in counts.items() if n)
    )
    if unread := columns.unread():
        notes.append(Unread(f"These columns of {file.name} are not read: {listed(unread)}."))
    notes += columns.where_note()


def _apply_node_list(file: TextFile, topology: DetailedTopology, notes: list[str]) -> bool:
    """One name a line, as in YATES's file of hosts: the rows of matrices that name no nodes. False if it is not so."""
    known = {node.label: name for name, node in topology.nodes.items() if node.label}
    known |= {unicodedata.normalize("NFC", name): name for name in topology.nodes}
    lines = [(line, cleaned(text).strip('"')) for line, text in islice(file.lines(), limits.NODES + 2)]
    if any(re.search("[,;\t]", name) and name not in known for _, name in lines[:2]):
        return False
    is_header = lines and lines[0][1] not in known and re.search("(?i)node|router|host|name|^id$", lines[0][1])
    if not (lines := lines[1:] if is_header else lines):
        return False
    if not any(name in known for _, name in lines):
        raise on_line(
            lines[0][0],
            f"the listed names, such as {quoted(lines[0][1])}, are not nodes of the network, such as "
            f"{quoted(next(iter(topology.nodes)))}",
        )
    for line, name in lines:
        if name not in known:
            raise on_line(line, unknown("node", name, topology.nodes))
        if known[name] in topology.matrix_order:
            raise on_line(line, f"the node {quoted(name)} is listed twice")
        topology.matrix_order[known[name]] = None
    notes.append(f"{file.name} lists {len(lines):,} nodes, as the rows of matrices that name none.")
    return True


def _rows(columns: Columns, notes: list[str]) -> dict[str, NodeRow]:
    roles, rows = columns.roles, dict[str, NodeRow]()
    numbers = columns.numbers([roles[axis] for axis in "xy" if axis in roles], notes)
    for line, cells in columns.rows():
        values: dict[str, str | float] = {
            role: cells[column] for role, column in roles.items() if cells[column].casefold() not in BLANKS
        }
        name = cells[roles["node"]]
        if not name or name in rows:
            raise on_line(line, f"the node {quoted(name)} is listed twice" if name else "the node's id is missing")
        with located(f"line {line}"):
            for axis in values.keys() & {"x", "y"}:
                value = cell_value(numbers, str(values[axis]), -math.inf)
                values[axis] = (
                    numbers.read(value, "a coordinate", -math.inf)
                    if isinstance(value, str)
                    else number(value, "", -math.inf)
                )
        rows[name] = NodeRow(f"line {line}", values)
    return rows
