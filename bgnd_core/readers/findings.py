"""What the standard readers find beyond the public `Contents`. `building` takes these where it meets them."""

from typing import Any, Literal, NamedTuple

import attrs
import numpy as np

from bgnd_core.model.arrays import Bools, Floats, Ints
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
    #: "table" for any link table, and "gmns", "aequilibrae", "osmnx" or "tntp" where more is known.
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


@attrs.define(eq=False)
class Samples:
    """A series from one file: `volumes[k, m]` is that of pair `k` at `times[m]`, and NaN where it was left blank."""

    names: list[str]
    #: Indices into `names`. Where `targets` is None, each name is a whole pair, such as `A>B`.
    sources: Ints
    targets: Ints | None
    places: np.ndarray
    times: list[str]
    volumes: Floats
    #: False where a pair had no row at all. None if every pair always has one.
    present: Bools | None = None
    nodes_by: NodesBy = "name"


@attrs.frozen
class TimedRecord(Record):
    time: str = ""


@attrs.define
class DetailedContents(Contents):
    series: list[Samples] = attrs.field(factory=list)
    #: The unit of all its volumes, and how its matrices give their nodes where that overrides theirs.
    unit: Unit | None = None
    nodes_by: NodesBy | None = None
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
