"""The files that lie beside a table of links: applying those that GMNS defines, and naming the rest."""

import re
from collections.abc import Callable, Collection
from pathlib import Path

from bgnd_core.errors import InputError, located, quoted
from bgnd_core.model.units import unit_named
from bgnd_core.notes import Unread, warn
from bgnd_core.plugin import TextFile
from bgnd_core.readers.findings import DetailedTopology, NodeRow
from bgnd_core.readers.tables.columns import listed
from bgnd_core.readers.tables.numbers import BLANKS
from bgnd_core.readers.tables.sheet import Sheet, sheets
from bgnd_core.readers.words import loosened, number

#: Opens a neighbouring file with the user's options.
Opener = Callable[[Path], TextFile]

_TABLES = ".csv", ".tsv", ".parquet"
_UNMODELLED = {
    r"movements?(_tod)?|turns?(_\w+)?": "turn bans and penalties",
    r"(link|segment|lane|segment_lane)_tod": "changes to links by the time of day",
}
# In a GMNS folder, these would change the routes or the traffic too.
_SUSPECTS = re.compile(
    r"demand|trips|^od|closure|restrict|toll|incident|work_?zone|supply|scenario|^links?_(?!perf|type|flow)"
)
_OVERRIDES = "lanes", "capacity", "free_speed", "toll", "l_lanes_added", "r_lanes_added"


def beside(folder: Path, *stems: str) -> Path | None:
    """The table in `folder` that has one of these names, in any case."""
    wanted = [f"{stem}{suffix}{packed}" for stem in stems for suffix in _TABLES for packed in ("", ".gz")]
    found = {path.name.lower(): path for path in sorted(folder.glob("*.*")) if path.name.lower() in wanted}
    return next((found[name] for name in wanted if name in found), None)


def read_neighbours(folder: Path, topology: DetailedTopology, open_file: Opener, notes: list[str]) -> None:
    for path in _tables_in(folder):
        for stems, what in _UNMODELLED.items():
            if re.fullmatch(stems, _stem(path)) and any(len(sheet.top) > 1 for sheet in sheets(open_file(path))):
                warn(notes, f"{path} is not applied: bgnd does not model {what}.")
    readers = {
        "config": _read_units,
        "use_group": _read_groups,
        "settings": _read_period,
        "segment": _read_segments,
        "zone": _read_zones,
    }
    for stem, read in readers.items() if topology.flavour == "gmns" else ():
        if found := beside(folder, stem):
            read(open_file(found), topology, notes)


def report_other_files(folder: Path, read: Collection[Path], takes_demand: bool, notes: list[str]) -> None:
    """`takes_demand` is whether the folder's own demand is used, so that another such file may be a part of it."""
    others = [path for path in _tables_in(folder, ".omx", ".xlsx", ".yml", ".yaml") if path.resolve() not in read]
    if others:
        notes.append(Unread(f"These files in {folder} are not read: {listed([path.name for path in others])}."))
    for path in others:
        is_demand = re.search("demand|trips|^od", _stem(path))
        if _SUSPECTS.search(_stem(path)) and (takes_demand or not is_demand) and not _stem(path).endswith("_tod"):
            advice = (
                "if it is more traffic, give each file with --demand, and add --sum"
                if is_demand
                else "if it changes links, apply it to their table"
            )
            warn(notes, f"{path} is not read; {advice}.")


def _tables_in(folder: Path, *more: str) -> list[Path]:
    return [
        path
        for path in sorted(folder.glob("*.*"))
        if path.name.lower().removesuffix(".gz").endswith((*_TABLES, *more)) and path.name[0] not in ".~"
    ]


def _stem(path: Path) -> str:
    return path.name.lower().partition(".")[0]


def _read_units(file: TextFile, topology: DetailedTopology, notes: list[str]) -> None:
    records = _records(file, "long_length", "speed")
    for key, role in (("long_length", "length"), ("speed", "speed")):
        for word in [record[key] for record in records if _has(record, key)][:1]:
            unit = unit_named(word)
            if unit is None or unit.measure != role:
                example = "km" if role == "length" else "mph"
                raise InputError(f"{file.name}: {key} must be a unit such as {example}, not {quoted(word)}")
            topology.units[role] = unit
            notes.append(f"{file.name} gives {role}s in {unit.name}.")


def _read_groups(file: TextFile, topology: DetailedTopology, notes: list[str]) -> None:
    for record in _records(file, "use_group"):
        uses = re.findall(r"[^\s,;|]+", record.get("uses", "").casefold())
        topology.mode_groups[record.get("use_group", "").casefold()] = uses


def _read_period(file: TextFile, topology: DetailedTopology, notes: list[str]) -> None:
    """TAPLite gives the hours at which the demand starts and ends. DTALite writes each period as `0700_0900`."""
    keys, hours = ("demand_period_starting_hours", "demand_period_ending_hours"), set[float]()
    for record in _records(file, *keys):
        if any(_has(record, key) for key in keys):
            with located(file.name):
                start, end = (number(record.get(key, ""), key) for key in keys)
            hours.add(end - start if end > start else end - start + 24)
    for clocks in re.findall(r"(?<![\d.])([012]\d):?([0-5]\d)[_-]([012]\d):?([0-5]\d)(?![\d.])", file.text):
        start, end = (int(hour) + int(minute) / 60 for hour, minute in (clocks[:2], clocks[2:]))
        hours.add(end - start if end > start else end - start + 24)
    if len(hours) == 1:
        topology.period = hours.pop(), file.name
    elif hours:
        warn(
            notes,
            f"{file.name} has periods of {' and '.join(f'{each:g}' for each in sorted(hours))} hours; --hours H says "
            "which the demand is for.",
        )
    else:
        notes.append(Unread(f"{file.name} states no period, and is not read."))


def _read_segments(file: TextFile, topology: DetailedTopology, notes: list[str]) -> None:
    records = _records(file, "link_id")
    for record in records:
        if _has(record, "allowed_uses"):
            topology.segment_modes.setdefault(loosened(record.get("link_id", "")), []).append(record["allowed_uses"])
    if topology.segment_modes:
        notes.append(f"By {file.name}, a link allows only the modes that all its segments do.")
    if others := [key for key in _OVERRIDES if any(_has(record, key) for record in records)]:
        warn(notes, f"{file.name} is not applied for {listed(others)}: bgnd does not model changes along a link.")


def _read_zones(file: TextFile, topology: DetailedTopology, notes: list[str]) -> None:
    """Path4GMNS lists each zone's nodes. A table of nodes that has zones itself comes first."""
    keys = "activity_nodes", "activity_n", "node_id", "centroid_node_id", "access_node_vector"
    listing = [(record, key) for record in _records(file, "zone_id") for key in keys if _has(record, key)]
    if not listing or any("zone" in row.values for row in topology.node_rows.values()):
        notes.append(
            Unread(f"{file.name} is not read, since {'the nodes have zones' if listing else 'it names no nodes'}.")
        )
        return
    known = {loosened(name): name for name in topology.nodes}
    for record, key in listing:
        zone, place = record.get("zone_id", ""), f"{file.name}: zone {quoted(record.get('zone_id', ''))}"
        nodes = [known[each] for each in map(loosened, re.findall(r"[^\s,;|\[\]]+", record[key])) if each in known]
        topology.unlinked_zones += [zone] * (not nodes)
        for node in nodes:
            values = topology.node_rows.setdefault(node, NodeRow(place, {})).values
            if values.setdefault("zone", zone) != zone:
                raise InputError(f"{place}: its node {quoted(node)} is also in the zone {quoted(values['zone'])}")
    topology.zones_are_places = True
    notes.append(f"{file.name} gives the nodes of each zone.")


def _has(record: dict[str, str], key: str) -> bool:
    return record.get(key, "").casefold() not in BLANKS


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
