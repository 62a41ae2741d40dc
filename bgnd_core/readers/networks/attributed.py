"""What GML, GraphML, node-link JSON and networkx share: nodes and edges with free attributes."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, nearest, quoted, unknown
from bgnd_core.model.fields import as_name
from bgnd_core.plugin import Link, Node
from bgnd_core.readers.findings import DetailedTopology, NodeRow, units_of
from bgnd_core.readers.tables.roles import could_mean
from bgnd_core.readers.words import flag, position

_GEOGRAPHIC = (("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))


class GraphBuilder:
    """Edges may come before their nodes. Errors from `add_node` and `add_edge` are for the caller to locate."""

    def __init__(self) -> None:
        self._topology, self._links = DetailedTopology(weight="weight"), list[Link]()
        #: What kind of coordinates each node has, and whether each link says that it is one-way.
        self._kinds: dict[str, str] = {}
        self._one_way: list[bool | None] = []

    def add_node(self, name: Any, attributes: Mapping[Any, Any], *, labelled: bool = True) -> None:
        known = {str(key).lower(): value for key, value in attributes.items() if value is not None}
        for key in known:
            check_spelling(key, "transit")
        label = known.get("label", known.get("name")) if labelled else None
        usable = isinstance(label, str | int) and str(label).strip()
        node = Node(as_name(name, "a node's id"), usable or None, transit=flag(known.get("transit", True), "'transit'"))
        if found := _position(known):
            self._kinds[node.id], node.position = found
        self._topology.add_node(node)
        # A plain "zone" is as likely a data centre's. A graph held in Python answers in its own nodes, so it has none.
        roles = {"centroid": known.get("is_centroid"), "zone": known.get("zone_id") if labelled else None}
        roles["overload"] = next((known[key] for key in known if could_mean(key, "overload")), None)
        if values := {role: value for role, value in roles.items() if str(value).lower() not in ("none", "nan", "")}:
            self._topology.node_rows[node.id] = NodeRow(f"node {quoted(node.id)}", values)

    def add_edge(self, source: Any, target: Any, attributes: dict[Any, Any], place: str) -> None:
        limits.check_count(len(self._links) + 1, limits.RESOURCES, "links")
        name, one_way = attributes.pop("id", None), attributes.pop("directed", None)
        name = str(name) if isinstance(name, str | int) and name != "" else None
        self._links.append(
            Link(as_name(source, "an edge's source"), as_name(target, "an edge's target"), place, attributes, name)
        )
        self._one_way.append(None if one_way is None else flag(one_way, "'directed'"))

    def finish(self, directed: bool) -> DetailedTopology:
        """`directed` is the direction of edges that do not state their own."""
        topology = self._topology
        # Tools use an edge's id as a key among parallel edges, so ids need not be distinct.
        named = len({link.id for link in self._links} - {None}) == len(self._links)
        for link, one_way in zip(self._links, self._one_way, strict=True):
            for end in (link.source, link.target):
                if end not in topology.nodes:
                    raise InputError(f"{link.place}: {unknown('node', end, topology.nodes)}")
            link.id, link.both_ways = link.id if named else None, not (directed if one_way is None else one_way)
            topology.add_link(link)
        topology.directed = not all(link.both_ways for link in self._links)
        if self._links and all("osmid" in link.attributes for link in self._links):
            topology.flavour, topology.units = "osmnx", units_of("osmnx")
        kinds = set(self._kinds.values())
        topology.coordinates = "geographic" if "geographic" in kinds else "plane" if "plane" in kinds else "drawing"
        for name, kind in self._kinds.items():
            if kind != topology.coordinates:
                topology.nodes[name].position = None
        return topology


@functools.lru_cache(maxsize=1024)
def check_spelling(key: str, meant: str) -> None:
    """Attributes are free, but one that is nearly a key that bgnd reads was probably meant to be read."""
    if key not in (meant, "transmit") and abs(len(key) - len(meant)) <= 1 and nearest(key, [meant], likeness=0.85):
        raise unknown("key", key, [meant])


def _position(known: dict[str, Any]) -> tuple[str, tuple[float, float]] | None:
    """The kind of the node's best coordinates, and their values. NaN is how data frames write that there are none."""
    drawn, pair = known.get("graphics"), known.get("pos", known.get("position"))
    candidates = [("geographic", known.get(x), known.get(y)) for x, y in _GEOGRAPHIC]
    candidates.append(("plane", known.get("x"), known.get("y")))
    if isinstance(pair, list | tuple | np.ndarray) and len(pair) == 2:
        candidates.append(("plane", pair[0], pair[1]))
    if isinstance(drawn, Mapping):
        candidates.append(("drawing", drawn.get("x"), drawn.get("y")))
    for kind, x, y in candidates:
        if x is not None and y is not None and "nan" not in (str(x).lower(), str(y).lower()):
            point = position(x, y)
            if kind == "geographic" and (abs(point[0]) > 360 or abs(point[1]) > 90):
                raise InputError(f"longitude {point[0]:g} and latitude {point[1]:g} are not on the globe")
            return kind, point
    return None
