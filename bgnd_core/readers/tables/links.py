"""A table of links: plain, or as GMNS, AequilibraE and OSMnx write one."""

import re
from collections import Counter

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted
from bgnd_core.plugin import Link
from bgnd_core.readers.findings import DetailedTopology, units_of
from bgnd_core.readers.tables.columns import Columns
from bgnd_core.readers.tables.numbers import BLANKS, Numbers
from bgnd_core.readers.tables.roles import NAMING_ROLES, could_mean
from bgnd_core.readers.tables.sides import merge_sides, sided_headers
from bgnd_core.readers.words import flag, on_line

FORTH, BOTH, BACK = 1, 0, -1
_DIRECTIONS = {
    **dict.fromkeys(("1", "+1", "ab", "ft", "forward", "oneway", "one-way", "one way", "unidirectional"), FORTH),
    **dict.fromkeys(("0", "both", "twoway", "two-way", "two way", "bidirectional"), BOTH),
    **dict.fromkeys(("-1", "ba", "tf", "backward", "reverse"), BACK),
}
# Gephi states each edge's direction in a column called Type.
_GEPHI_TYPES = {"directed": FORTH, "undirected": BOTH, "mutual": BOTH}
_WHOLE_FLOAT = re.compile(r"-?\d+\.0")


class Cell(str):
    """A cell that is no plain number. That matters only if its column is used, and it may have a unit."""

    numbers: Numbers


def read_links(columns: Columns, notes: list[str]) -> DetailedTopology:
    columns.check_one_table(notes)
    columns.assign(("from", "to", "id", "oneway", "twoway", "direction", "type"))
    if not {"from", "to"} <= columns.roles.keys():
        raise on_line(columns.line, "the links need two ends; name them with --column from=HEADER --column to=HEADER")
    if not any(could_mean(header, "weight") for header in columns.headers) and not columns.choices.gives("weight"):
        columns.check_spelling(["weight"])
    columns.take_units_row(notes)
    columns.check_rows(limits.RESOURCES, "links")
    roles, rows = columns.roles, list(columns.rows())
    if "type" in roles and not all(cells[roles["type"]].lower() in _GEPHI_TYPES for _, cells in rows):
        del roles["type"]
    _match_float_ids(rows, roles["from"], roles["to"], notes)
    flavour = _flavour(columns)
    topology = DetailedTopology(directed=None, flavour=flavour, headers=columns.described(), ordered=False)
    topology.units, headers = units_of(flavour), {header.lower() for header in columns.headers}
    topology.from_osm2gmns = flavour == "gmns" and "osm_way_id" in headers
    if topology.from_osm2gmns and "directed" in headers and headers & {"facility_type", "facility_t"}:
        topology.per_lane = False  # From its version 1 on.
    if not rows and columns.tests:
        raise columns.choices.rows.nothing_left()
    notes += columns.where_note()
    # A status that --where has chosen by is settled, whatever its words.
    only_chooses = [
        k for k in columns.tests if any(could_mean(columns.headers[k], role) for role in ("open", "closed"))
    ]
    readers = {
        column: (header, columns.numbers([column], notes))
        for column, header in enumerate(columns.headers)
        if header and column not in (*roles.values(), *only_chooses)
    }
    sided = sided_headers([header for header, _ in readers.values()], lone=flavour == "aequilibrae")
    topology.sides = {header: name for name, sides in sided.items() for header in sides}
    # Names stay as typed, though they may look like numbers.
    names = {column for role in NAMING_ROLES for column in columns.choices.every(columns.headers, role)}
    for line, cells in rows:
        try:
            if line == rows[-1][0] and _is_totals(cells, rows, roles):
                raise InputError("this looks like a row of totals, not a link; delete it")
            source, target = columns.ends(cells)
            if could_mean(source, "from") and could_mean(target, "to") and min(len(source), len(target)) > 1:
                raise InputError("this looks like the header of a second table; put each table in a file of its own")
            direction = _direction(columns, cells, flavour)
            attributes = {
                header: value
                for column, (header, numbers) in readers.items()
                if (value := (cells[column] or None) if column in names else cell_value(numbers, cells[column]))
                is not None
            }
            merge_sides(attributes, sided, forth=direction != BACK, back=direction != FORTH)
            ends = (target, source) if direction == BACK else (source, target)
            name = cells[roles["id"]] if "id" in roles else None
            topology.add_link(Link(*ends, f"line {line}", attributes, name, both_ways=direction == BOTH))
        except InputError as error:
            raise on_line(line, error) from None
    _settle_direction(topology, bool(roles.keys() & {"oneway", "twoway", "direction"}), notes)
    return topology


def cell_value(numbers: Numbers, text: str, least: float = 0.0) -> float | Cell | None:
    if not text:
        return None
    if text.casefold() not in BLANKS and not text[0].isalpha():
        try:
            return numbers.read(text, "", least)
        except InputError:
            pass
    cell = Cell(text)
    cell.numbers = numbers
    return cell


def _is_totals(cells: list[str], rows: list[tuple[int, list[str]]], roles: dict[str, int]) -> bool:
    """Whether the last row is a sheet's totals. Where ids are numbers they get summed too, and look like a link."""
    if cells[0].casefold().rstrip(":") not in ("total", "totals", "grand total", "sum"):
        return False
    known = {above[roles[end]] for _, above in rows[:-1] for end in ("from", "to")}
    return bool(known) and not known & {cells[roles["from"]], cells[roles["to"]]}


def _flavour(columns: Columns) -> str:
    headers = [re.sub(r"\W", "_", header.lower()) for header in columns.headers]
    ends = [headers[columns.roles[end]] for end in ("from", "to")]
    if ends in (["from_node_id", "to_node_id"], ["from_node_", "to_node_id"]):  # A shapefile cuts the first.
        return "gmns"
    if ends == ["a_node", "b_node"] and "direction" in columns.roles:
        return "aequilibrae"
    if "permlanes" in headers or ends == ["edge_from", "edge_to"]:  # MATSim's and SUMO's links are all one-way.
        return "arcs"
    return "osmnx" if ends == ["u", "v"] and "osmid" in headers and "from" not in headers else "table"


def _direction(columns: Columns, cells: list[str], flavour: str) -> int:
    marks = {
        role: _plain(cells[columns.roles[role]])
        for role in ("oneway", "twoway", "direction", "type")
        if role in columns.roles
    }
    if flavour in ("osmnx", "arcs"):
        return FORTH
    if marks.get("oneway"):
        word = marks["oneway"]
        return _DIRECTIONS[word] if word in _DIRECTIONS else FORTH if flag(word, "the one-way mark") else BOTH
    if "twoway" in marks:
        return BOTH if flag(marks["twoway"], "the two-way mark") else FORTH
    if marks.get("direction"):
        header = columns.headers[columns.roles["direction"]]
        if marks["direction"] not in _DIRECTIONS:
            raise InputError(
                f"{quoted(header)} must be 1 (one-way), 0 (two-way) or -1 (one-way, backwards), not "
                f"{quoted(marks['direction'])}; if it means something else, add --column direction="
            )
        # GMNS's -1 only says that the link's shape is drawn backwards.
        return abs(_DIRECTIONS[marks["direction"]]) if "flag" in header.lower() else _DIRECTIONS[marks["direction"]]
    if "type" in marks:
        return _GEPHI_TYPES[marks["type"]]
    return FORTH if flavour == "gmns" else BOTH


def _plain(mark: str) -> str:
    return "" if mark.lower() in ("nan", "na") else re.sub(r"[.,]0+$", "", mark.lower()).replace("\u2212", "-")


def _match_float_ids(rows: list[tuple[int, list[str]]], source: int, target: int, notes: list[str]) -> None:
    """pandas writes 1 as 1.0 in a column that ever had a gap, which would split each node in two."""
    names = {cells[end] for _, cells in rows for end in (source, target)}
    floats = sorted(filter(_WHOLE_FLOAT.fullmatch, names))
    wholes = names.difference(floats)
    if floats and wholes and all(map(str.isdigit, wholes)):
        notes.append(f"Ids such as {floats[0]} are read as whole numbers, as the other ids are.")
        for _, cells in rows:
            cells[source], cells[target] = cells[source].removesuffix(".0"), cells[target].removesuffix(".0")


def _settle_direction(topology: DetailedTopology, marked: bool, notes: list[str]) -> None:
    two_way = [link for link in topology.links if link.both_ways]
    if len(two_way) < len(topology.links) or topology.flavour in ("gmns", "aequilibrae"):
        topology.directed = True
    if marked and topology.directed and topology.flavour == "table":
        counts = Counter((link.source, link.target) for link in two_way)
        mirrored = sum(min(count, counts[target, source]) for (source, target), count in counts.items())
        if 2 * mirrored > len(two_way):
            alone = len(two_way) - mirrored
            but = f" {alone:,} of them lack the row back, and so are one-way." if alone else ""
            notes.append(f"Two-way links are listed once for each direction, so every row is one arc.{but}")
            for link in two_way:
                link.both_ways = False
