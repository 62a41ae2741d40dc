"""What a file says of failures: each link's circuit, and its shared-risk groups."""

import re
from collections import Counter, defaultdict
from typing import Any

from bgnd_core.building.links.attributes import Arcs, Attributes, is_blank
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.circuits import BACK
from bgnd_core.notes import warn
from bgnd_core.plugin.format import Link
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.tables.numbers import DASHES
from bgnd_core.readers.words import loosened

_OTHER_SEPARATORS = re.compile(r"\s*[,|/]\s*|\s+")


def name_directions(links: list[Link]) -> None:
    """Where two opposite rows share an id, they are one circuit's directions, and the second becomes `ID:back`."""
    firsts = dict[str, Link]()
    for link in links:
        first = firsts.setdefault(link.id, link) if link.id else link
        if first is not link and (first.source, first.target) == (link.target, link.source):
            link.id = f"{link.id}{BACK}"


def row_circuits(topology: DetailedTopology, attributes: Attributes, notes: list[str]) -> list[str | None]:
    """The circuit that each link states."""
    try:
        name = attributes.in_role("circuit")
    except InputError as doubt:
        warn(notes, f"The links' circuits are left out: {doubt}.")
        name = None
    if name is None:
        return [None] * len(topology.links)
    attributes.used[name] = "circuit"
    return [_name(attributes.value(name, (place, False))) for place in range(len(topology.links))]


def link_groups(arcs: Arcs, attributes: Attributes, notes: list[str]) -> dict[int, list[str]]:
    """The groups of each resource that has some. Where two columns share a name, each gets its header too."""
    columns = {name: _groups_in(name, arcs, attributes, notes) for name in attributes.all_in_role("group")}
    counts = Counter(group for cells in columns.values() for group in {each for cell in cells for each in cell})
    groups = defaultdict[int, list[str]](list)
    for name, cells in columns.items():
        attributes.used[name] = "group"
        for resource, cell in enumerate(cells):
            for group in cell:
                groups[resource].append(f"{name} {group}" if counts[group] > 1 else group)
    return dict(groups)


def _groups_in(name: str, arcs: Arcs, attributes: Attributes, notes: list[str]) -> list[list[str]]:
    """Semicolons part groups. So does another mark, where some of what it parts is a group by itself."""
    values = (attributes.value(name, arc) for arc in arcs)
    pieces = (value if isinstance(value, list | tuple | set) else str(value).split(";") for value in values)
    cells = [list(dict.fromkeys(filter(None, map(_name, cell)))) for cell in pieces]
    parts = {group: _OTHER_SEPARATORS.split(group) for cell in cells for group in cell}
    listed = {
        group: some
        for group, some in parts.items()
        if len(some) > 1 and (any if "," in group or "|" in group else all)(part in parts for part in some)
    }
    doubtful = [group for group in parts if group not in listed and re.search("[,|]", group)]
    if doubtful:
        warn(notes, f"{quoted(doubtful[0])} under {quoted(name)} is read as one group. Part several groups by ';'.")
    if listed:
        notes.append(f"A cell such as {quoted(next(iter(listed)))} under {quoted(name)} is read as several groups.")
    return [list(dict.fromkeys(part for group in cell for part in listed.get(group, [group]))) for cell in cells]


def _name(value: Any) -> str | None:
    text = loosened(str(value).strip())
    return None if is_blank(text) or text in DASHES else text
