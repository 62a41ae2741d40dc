"""What the standard readers find beyond the public `Contents`. `building` takes these where it meets them."""

from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.model.units import Unit, unit_named
from bgnd_core.plugin import Contents, Record, Topology

#: Beside `Matrix.nodes_by`: by zone, as a header says; by node, though there are zones; in the order of the nodes.
NodesBy = Literal["name", "id", "place", "zone", "node", "order"]


class PerDirection(NamedTuple):
    """An attribute of a two-way link that has one value from its source to its target, and another back."""

    forth: Any
    back: Any


@attrs.define
class NodeRow:
    """A node's attributes by their roles, with their place for messages."""

    place: str
    values: dict[str, Any]


@attrs.define
class DetailedTopology(Topology):
    #: "table" for any link table, and "gmns", "aequilibrae", "osmnx", "arcs" or "tntp" where more is known.
    flavour: str = ""
    #: The attributes that have a role in this format whatever their names, and the units of roles.
    roles: dict[str, str] = attrs.field(factory=dict)
    units: dict[str, Unit] = attrs.field(factory=dict)
    #: A table's headers, and the roles of those that gave the links their ends, ids and directions.
    headers: dict[str, str | None] = attrs.field(factory=dict)
    #: For each header that gives one direction's value, the attribute that it is part of.
    sides: dict[str, str] = attrs.field(factory=dict)
    node_rows: dict[str, NodeRow] = attrs.field(factory=dict)
    #: Whether the order of the nodes is stated, and not only that in which links first name them.
    ordered: bool = True
    #: The nodes that a bare list names, in its order.
    matrix_order: dict[str, None] = attrs.field(factory=dict)
    #: The modes that each group of modes stands for.
    mode_groups: dict[str, list[str]] = attrs.field(factory=dict)
    #: For each link's id, the modes that each of its segments allows.
    segment_modes: dict[str, list[str]] = attrs.field(factory=dict)
    #: The length of the demand's period in hours, and the file that states it.
    period: tuple[float, str] | None = None
    #: Whether a capacity is for one lane, where the file shows that.
    per_lane: bool | None = None
    from_osm2gmns: bool = False
    #: Whether the nodes of zones are junctions where trips begin, and so stay open to transit.
    zones_are_places: bool = False
    #: For a table of `--links`: the attribute that each of its columns has gone into.
    detail_columns: dict[str, dict[str, str]] = attrs.field(factory=dict)
    #: The cells of each unread column of a table of nodes, by its file and header.
    unread_of_nodes: dict[tuple[str, str], list[str]] = attrs.field(factory=dict)
    #: The zones of a table of nodes whose nodes have no link.
    unlinked_zones: list[str] = attrs.field(factory=list)


class Rows(NamedTuple):
    """Some rows of a long table: the numbers of their pairs and their times, and their volumes."""

    pairs: Ints
    times: Ints
    volumes: Floats


@attrs.define(eq=False)
class Samples:
    """A series from one file, with its times in the file's order. A volume is NaN where it was left blank."""

    names: list[str]
    #: For each pair, indices into `names`. Where `targets` is None, each name is a whole pair, such as `A>B`.
    sources: Ints
    targets: Ints | None
    places: np.ndarray
    times: list[str]
    #: `volumes[k, m]` is that of pair `k` at `times[m]`. Rows that share a pair and a time are to be added.
    volumes: Floats | list[Rows]
    nodes_by: NodesBy = "name"
    #: False where the times only count the matrices.
    timed: bool = True
    #: For each time, how often the clock had gone round or back before it.
    laps: Ints | None = None
    #: How many rows repeated a pair and a time.
    repeats: int = 0
    #: The column that gave the times, and the line of its header, for messages.
    time_column: str = ""
    header_line: int = 0


@attrs.frozen
class TimedRecord(Record):
    time: str = ""


@attrs.define
class DetailedContents(Contents):
    series: list[Samples] = attrs.field(factory=list)
    #: The unit of all its volumes, and how its matrices give their nodes where that overrides theirs.
    unit: Unit | None = None
    nodes_by: NodesBy | None = None
    #: The period that a title says its volumes are for.
    hours: float | None = None
    #: The role of each of a table's headers; None for one that is not read.
    headers: dict[str, str | None] = attrs.field(factory=dict)


def units_of(flavour: str) -> dict[str, Unit]:
    """The units that a tool always uses, by role."""
    names = {"aequilibrae": {"length": "m"}, "osmnx": {"length": "m", "free_flow_time": "s"}}.get(flavour, {})
    return {role: unit for role, name in names.items() if (unit := unit_named(name))}


def detailed_topology(topology: Topology) -> DetailedTopology:
    if isinstance(topology, DetailedTopology):
        return topology
    return DetailedTopology(**{field.name: getattr(topology, field.name) for field in attrs.fields(Topology)})


def detailed_contents(contents: Contents) -> DetailedContents:
    if isinstance(contents, DetailedContents):
        return contents
    return DetailedContents(contents.topology, contents.matrices, contents.records, contents.notes)
