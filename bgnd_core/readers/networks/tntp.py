"""The files of the Transportation Networks collection: `_net`, `_trips` and `_node`."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, located, nearest, quoted, unknown
from bgnd_core.files.text import HEAD, read_text
from bgnd_core.model.units import unit_named
from bgnd_core.plugin import Contents, Format, Link, Matrix, TextFile, Topology
from bgnd_core.readers.entries import EntryColumns
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.tables.roles import could_mean
from bgnd_core.readers.words import check_declared, number, on_line, position, whole

_METADATA = re.compile(r"^\s*<(NUMBER OF (ZONES|NODES|LINKS)|END OF METADATA|TOTAL OD FLOW)>", re.I | re.M)
_TRIPS = re.compile(r"^\s*(Origin\s*\d|<TOTAL OD FLOW>)", re.I | re.M)
_TAG = re.compile(r"<([^>]*)>(.*)")
# Whole lines of `destination : trips;` in ordinary numbers. Any other line is read, or refused, on its own.
_PLAIN_LINES = re.compile(
    r"(?:(?:[ \t]*+[0-9]{1,15}+[ \t]*+:[ \t]*+[0-9]{1,30}+(?:\.[0-9]*+)?+(?:[eE][+-]?[0-9]{1,2}+)?+[ \t]*+;)*+"
    r"[ \t]*+\n)++"
)
_MARKS_TO_SPACES = bytes.maketrans(b":;", b"  ")
_READ_TAGS = ("FIRST THRU NODE", "NUMBER OF LINKS", "TOTAL OD FLOW")
_UNAPPLIED_TAGS = ("TOLL FACTOR", "DISTANCE FACTOR")
_COLUMNS = ("init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll")
_NEEDED = 7
_STATED_UNITS = {
    "capacity": r"capacity\s*\((.*?)\)",
    "length": r"length\s*\((.*?)\)",
    "free_flow_time": r"(?:time|fftt)\s*\((.*?)\)",
}
# Published totals were summed before the trips were rounded.
_ROUNDED_TOTAL = 1e-4


class Tntp(Format):
    """TNTP road networks and trip tables. A link costs its total travel time."""

    name = "tntp"

    def recognises(self, file: TextFile) -> bool:
        return file.suffix == ".tntp" or bool(_METADATA.search(file.text[:HEAD]))

    def read(self, file: TextFile) -> Contents:
        if _TRIPS.search(file.text[:HEAD]):
            return _read_trips(file)
        if not _METADATA.search(file.text[:HEAD]):
            raise InputError(
                "this is neither a TNTP network nor a trip table: it has no line such as <NUMBER OF NODES>"
            )
        return _read_network(file)

    def read_demand(self, file: TextFile) -> Contents:
        return _read_trips(file) if _TRIPS.search(file.text[:HEAD]) else Contents()


def _body(file: TextFile, metadata: dict[str, str]) -> Iterator[tuple[int, str]]:
    """The lines that are not metadata, which goes into `metadata`."""
    for line, text in file.lines():
        if text[0] == "<":
            _read_tag(line, text, metadata)
        else:
            yield line, text


def _read_tag(line: int, text: str, metadata: dict[str, str]) -> None:
    if not (tag := _TAG.match(text)):
        raise on_line(line, f"the tag {quoted(text)} is not closed; is the file truncated?")
    name = " ".join(tag[1].upper().split())
    value = (tag[2] if name == "ORIGINAL HEADER" else tag[2].partition("~")[0]).strip()
    if name not in _READ_TAGS and nearest(name, _READ_TAGS, likeness=0.85):
        raise on_line(line, unknown("tag", name, _READ_TAGS))
    if metadata.setdefault(name, value) != value and name in _READ_TAGS:
        raise on_line(line, f"<{name}> is given twice")


def _unapplied(metadata: dict[str, str]) -> list[str]:
    given = [tag for tag in _UNAPPLIED_TAGS if metadata.get(tag, "").strip("0.")]
    return [f"<{tag}> is not applied; --cost bpr:{tag.split()[0].lower()}={metadata[tag]} applies it." for tag in given]


def _read_network(file: TextFile) -> Contents:
    topology, columns = DetailedTopology(directed=True, weight="free_flow_time", flavour="tntp"), list(_COLUMNS)
    metadata: dict[str, str] = {}
    width, headers = 0, ""
    for line, text in _body(file, metadata):
        if text[0] == "~":
            names = text.lower().strip("~;").split()
            headers += text
            columns = names if set(names) >= set(_COLUMNS[:_NEEDED]) else columns
            continue
        row, _, rest = text.partition("~")[0].partition(";")
        values = row.split()
        width = width or max(len(values), *(columns.index(name) + 1 for name in _COLUMNS[:_NEEDED]))
        try:
            fields = [field.strip() for field in row.rstrip().split("\t")]
            if len(values) < width == len(fields) and "" in fields[: len(columns)]:
                raise InputError(f"the link's {columns[fields.index('')]} is empty; fill it in, or remove the link")
            if len(values) != width or rest.strip("; \t"):
                raise InputError(
                    f"a link needs {width} values, then ';', but the row is {quoted(' '.join(text.split()))}"
                )
            topology.add_link(_link(dict(zip(columns, values, strict=False)), line))
        except InputError as error:
            raise on_line(line, error) from None
    if "NUMBER OF LINKS" in metadata:
        check_declared(whole(metadata["NUMBER OF LINKS"], "<NUMBER OF LINKS>"), len(topology.links), "links")
    first_open = whole(metadata.get("FIRST THRU NODE", "0"), "<FIRST THRU NODE>")
    topology.nodes = dict(sorted(topology.nodes.items(), key=lambda item: int(item[0])))
    for node in topology.nodes.values():
        node.transit = int(node.id) >= first_open
    notes = _add_positions(Path(file.name), topology) + _unapplied(metadata)
    for role, pattern in _STATED_UNITS.items():
        stated = re.search(pattern, metadata.get("ORIGINAL HEADER", "") + headers, re.IGNORECASE)
        if stated and (unit := unit_named(stated[1])):
            topology.units[role] = unit
    if re.search(r"(?i)cap\w*[ _(]*(\S*/ ?|per[ _])l(a?ne?)\b", metadata.get("ORIGINAL HEADER", "") + headers):
        if not any(could_mean(column, "lanes") for column in columns):
            raise InputError("its header says that capacities are for one lane, but its line of columns names no lanes")
        topology.per_lane = True
    if "asym" in f"{Path(file.name).name} {metadata} {headers}".lower():
        notes.append(
            "An asymmetric network has a cost of its own, with priorities at junctions. It is priced as plain BPR."
        )
    if shut := [
        link for link in topology.links if link.attributes["capacity"] == link.attributes["free_flow_time"] == 0
    ]:
        notes.append(
            f"{len(shut):,} links have capacity 0 and time 0, as at {shut[0].place}. They are read as free, not closed."
        )
    return Contents(topology, notes=notes)


def _link(row: dict[str, Any], line: int) -> Link:
    """A value is refused only if the cost model needs it."""
    source, target = (str(whole(row.pop(end), "a node")) for end in _COLUMNS[:2])
    for name in _COLUMNS[2:_NEEDED]:
        with suppress(InputError):
            row[name] = number(row[name], name)
    return Link(source, target, f"line {line}", row)


def _add_positions(network: Path, topology: Topology) -> list[str]:
    """Positions come from the `_node` file beside the network. They are only drawn, so a fault there is only a note."""
    stem = re.match(r"(.*)_net(?![a-z])", network.name.lower())
    beside = [path for path in network.parent.glob("*_[nN][oO][dD][eE]*") if path != network]
    wanted = re.compile(re.escape(stem[1]) + r"_nodes?(_\w+)?\.(tntp|txt)(\.gz)?") if stem else None
    path = min((path for path in beside if wanted and wanted.fullmatch(path.name.lower())), default=None)
    if path is None:
        return []
    try:
        file = read_text(path, [])
        rows = [(line, text.rstrip(";").split()) for line, text in file.lines() if text[0].isdigit()]
        with located(path):
            positions = {row[0]: _position(line, row) for line, row in rows}
    except InputError as error:
        return [f"Node positions are left out: {error}."]
    for node in topology.nodes.values():
        node.position = positions.get(node.id)
    return [f"Node positions come from {path}."]


def _position(line: int, row: list[str]) -> tuple[float, float]:
    with located(f"line {line}"):
        return position(*[*row, "", ""][1:3])


def _read_trips(file: TextFile) -> Contents:
    if (colons := file.text.count(":")) > limits.TYPES:
        aside = sum(remark[0].count(":") for remark in re.finditer(r"[~<].*", file.text))
        limits.check_count(colons - aside, limits.TYPES, "demands in one matrix")
    metadata: dict[str, str] = {}
    columns, origin, terminated, unfinished = EntryColumns(), None, False, 0
    line, start = 1, 0
    while start < len(file.text):
        if origin is not None and (plain := _PLAIN_LINES.match(file.text, start)):
            if _add_plain_lines(columns, origin, plain[0], line):
                terminated, unfinished = True, 0
            line, start = line + plain[0].count("\n"), plain.end()
            continue
        end = file.text.find("\n", start) + 1 or len(file.text)
        text = file.text[start:end].strip()
        if text.startswith("<"):
            _read_tag(line, text, metadata)
        elif text := text.partition("~")[0].strip():
            with located(f"line {line}"):
                if text[:6].lower() == "origin":
                    origin = whole(text[6:].strip(), "the origin")
                else:
                    unfinished, terminated = (line if text[-1] != ";" else 0), terminated or ";" in text
                    _add_line(columns, origin, text, line)
        line, start = line + 1, end
    if terminated and unfinished and not file.text.endswith("\n"):
        raise on_line(unfinished, "the last entry has no ';'; is the file truncated?")
    notes = _check_total(metadata.get("TOTAL OD FLOW"), float(np.sum(columns.volumes))) + _unapplied(metadata)
    return Contents(matrices=[columns.into(Matrix(nodes_by="id"))], notes=notes)


def _add_plain_lines(columns: EntryColumns, origin: int, text: str, first_line: int) -> int:
    """Add lines that `_PLAIN_LINES` matched, all at once. Returns the number of their entries."""
    data = text.encode()
    characters = np.frombuffer(data, np.uint8)
    colons = np.flatnonzero(characters == ord(":"))
    if len(colons):
        zones, trips = np.fromstring(data.translate(_MARKS_TO_SPACES), sep=" ").reshape(-1, 2).T
        lines = first_line + np.searchsorted(np.flatnonzero(characters == ord("\n")), colons)
        columns.add_from(origin, zones.astype(np.int64).tolist(), trips, lines)
    return len(colons)


def _add_line(columns: EntryColumns, origin: int | None, text: str, line: int) -> None:
    if origin is None:
        raise InputError("trips come before any 'Origin' line")
    for entry in filter(str.strip, text.split(";")):
        target, colon, volume = entry.partition(":")
        if not colon:
            raise InputError(f"expected 'destination : trips', not {quoted(entry.strip())}")
        columns.add(origin, whole(target.strip(), "a destination"), number(volume, "a trip count"), line)


def _check_total(stated: str | None, total: float) -> list[str]:
    if stated is None:
        return []
    declared = number(stated, "<TOTAL OD FLOW>")
    difference = f"the trips sum to {total:,.10g}, but <TOTAL OD FLOW> is {declared:,.10g}"
    if total < declared * (1 - _ROUNDED_TOTAL):
        raise InputError(f"{difference}; is the file truncated? If you have edited it, correct or delete that line")
    return [] if math.isclose(total, declared, rel_tol=1e-7) else [f"Note that {difference}."]
