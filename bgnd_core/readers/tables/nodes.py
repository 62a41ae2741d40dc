"""A table of nodes, and the other files that lie beside a table of links."""

import logging
import math
import re
import unicodedata
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from bgnd_core import limits
from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.model.units import unit_named
from bgnd_core.plugin import TextFile
from bgnd_core.readers.findings import DetailedTopology, NodeRow
from bgnd_core.readers.tables.columns import Columns, choices_of, listed
from bgnd_core.readers.tables.links import cell_value
from bgnd_core.readers.tables.numbers import BLANKS
from bgnd_core.readers.tables.roles import could_mean
from bgnd_core.readers.tables.sheet import Sheet, cleaned, sheets
from bgnd_core.readers.words import loosened, number, on_line

_ROLES = ("node", "zone", "centroid", "transit", "overload", "x", "y")
#: The roles that change which routes are allowed, or where traffic starts.
BINDING_ROLES = frozenset(("zone", "centroid", "transit", "overload"))
_UNMODELLED = {
    "movement": "turn bans and penalties",
    "turn": "turn bans and penalties",
    "turns": "turn bans and penalties",
    "turn_restrictions": "turn bans and penalties",
    "link_tod": "changes to links by the time of day",
}

#: Opens a neighbouring file with the user's options.
Opener = Callable[[Path], TextFile]


def beside(folder: Path, *stems: str) -> Path | None:
    """The table in `folder` that has one of these names, in any case."""
    wanted = [f"{stem}{suffix}{packed}" for stem in stems for suffix in (".csv", ".tsv") for packed in ("", ".gz")]
    found = {path.name.lower(): path for path in sorted(folder.glob("*.*")) if path.name.lower() in wanted}
    return next((found[name] for name in wanted if name in found), None)


def node_columns(file: TextFile) -> Columns | None:
    choices = choices_of(file)
    for sheet in sheets(file):
        for line, cells in sheet.top:
            if (
                len(cells) > 1
                and choices.columns(cells, "node")
                and any(choices.columns(cells, role) for role in _ROLES[1:])
            ):
                return Columns(sheet, line, cells)
    return None


def apply_node_table(file: TextFile, topology: DetailedTopology, notes: list[str], *, named: bool) -> None:
    """Give the nodes their positions, order and rows.

    A table that the user has not `named` must show that it belongs.
    """
    columns, expected = node_columns(file), named or topology.flavour in ("gmns", "aequilibrae")
    with located(file.name):
        if columns is None:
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
    own = {loosened(name): name for name in topology.nodes}
    by_label = {loosened(node.label): name for name, node in topology.nodes.items() if node.label}
    matched = {
        name: name if name in topology.nodes else own.get(loosened(name), by_label.get(loosened(name))) for name in rows
    }
    unlisted = topology.nodes.keys() - set(matched.values())
    if not expected and (unlisted or not BINDING_ROLES & columns.roles.keys()):
        return
    if len(unlisted) == len(topology.nodes):
        raise InputError(f"{file.name}: none of its nodes is in the network, such as {quoted(next(iter(rows), ''))}")
    # Positions are only drawn, so that a node table never changes what a link costs.
    for name, row in rows.items():
        if (node := matched[name]) is not None:
            topology.node_rows[node] = NodeRow(f"{file.name}: {row.place}", row.values)
            if {"x", "y"} <= row.values.keys() and (
                topology.coordinates == "drawing" or not topology.nodes[node].position
            ):
                topology.nodes[node].position = row.values["x"], row.values["y"]
    if not topology.ordered and not unlisted:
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
        notes.append(f"These columns of {file.name} are not read: {listed(unread)}.")


def read_neighbours(folder: Path, topology: DetailedTopology, open_file: Opener, notes: list[str]) -> None:
    """Apply the units and groups of modes that lie beside a GMNS table, and warn of what cannot be applied."""
    for stem, what in _UNMODELLED.items():
        if (path := beside(folder, stem)) and any(len(sheet.top) > 1 for sheet in sheets(open_file(path))):
            logging.getLogger("bgnd").warning("%s is not applied: bgnd does not model %s", path, what)
            notes.append(f"{path} is not applied: {what} are not modelled.")
    if topology.flavour == "gmns" and (path := beside(folder, "config")):
        records = _records(open_file(path), "long_length", "speed")
        for key, role in (("long_length", "length"), ("speed", "speed")):
            for word in [record[key] for record in records if record.get(key, "").casefold() not in BLANKS][:1]:
                unit = unit_named(word)
                if unit is None or unit.measure != role:
                    example = "km" if role == "length" else "mph"
                    raise InputError(f"{path}: {key} must be a unit such as {example}, not {quoted(word)}")
                topology.units[role] = unit
                notes.append(f"{path} gives {role}s in {unit.name}.")
    if topology.flavour == "gmns" and (path := beside(folder, "use_group")):
        for record in _records(open_file(path), "use_group"):
            topology.mode_groups[record.get("use_group", "").casefold()] = re.findall(
                r"[^\s,;|]+", record.get("uses", "").casefold()
            )


def _records(file: TextFile, *keys: str) -> list[dict[str, str]]:
    """The rows of a small table, under the first row that has one of these headers, however they are typed."""
    # A table of one column has no delimiter to be found by.
    for sheet in [*(sheet for sheet in sheets(file) if sheet.delimiter != " "), Sheet(file, ",")]:
        for line, cells in sheet.top:
            headers = [re.sub(r"\W+", "_", cell.lower()) for cell in cells]
            if set(keys) & set(headers):
                with located(file.name):
                    return [dict(zip(headers, row, strict=False)) for _, row in sheet.rows(after=line)]
    return []


def _apply_node_list(file: TextFile, topology: DetailedTopology, notes: list[str]) -> bool:
    """One name a line, as in YATES's file of hosts: the rows of matrices that name no nodes. False if it is not so."""
    known = {node.label: name for name, node in topology.nodes.items() if node.label}
    known |= {unicodedata.normalize("NFC", name): name for name in topology.nodes}
    lines = [(line, cleaned(text).strip('"')) for line, text in islice(file.lines(), limits.NODES + 2)]
    lines = lines[1:] if lines and lines[0][1] not in known and could_mean(lines[0][1], "node") else lines
    if not lines or lines[0][1] not in known:
        return False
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
