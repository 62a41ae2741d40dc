"""Zones and their centroids, from a table of nodes."""

import unicodedata
from collections import defaultdict

import numpy as np

from bgnd_core.errors import InputError, located
from bgnd_core.plugin.format import Link, Node
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.words import flag, flag_of, loosened

# Tables that must have a number in every row write these for a node that is in no zone.
_NO_ZONE = ("0", "-1")
_NEARLY_ALL = 0.9
_OVERLOAD_WORDS = dict.fromkeys(("set", "on", "ol", "overload", "overloaded", "x"), True) | dict.fromkeys(
    ("clear", "cleared", "off", "unset", "not set", "-"), False
)


def apply_zones(topology: DetailedTopology, notes: list[str]) -> tuple[dict[str, str], list[Link]]:
    """Close the centroids, and make one for each zone that needs it.

    Returns the node of each zone, and the free links that join the new centroids to their zones.
    """
    members, marked = _members(topology, notes)
    if topology.matrix_order and (members or marked):
        raise InputError("--nodes only lists nodes, but the network has zones of its own; give it a column of zones")
    one_each = all(len(nodes) == 1 for nodes in members.values())
    if marked:
        notes.append(f"{len(marked):,} nodes are marked as centroids.")
    elif members and one_each and len(members) < len(topology.nodes) and not topology.zones_are_places:
        marked = {nodes[0] for nodes in members.values()}
        notes.append(f"The {len(marked):,} nodes that each have a zone of their own are read as centroids.")
    for name in marked:
        topology.nodes[name].transit = False
    for name, row in topology.node_rows.items():
        if "transit" in row.values:
            with located(row.place):
                topology.nodes[name].transit = flag(row.values["transit"], "the transit mark")
        if "overload" in row.values:
            with located(row.place):
                topology.nodes[name].transit &= not _is_overloaded(row.values["overload"])
    zones, connectors, merged = {}, [], dict[str, str]()
    for zone, nodes in members.items():
        centroids = [name for name in nodes if name in marked]
        if len(centroids or nodes) == 1:
            zones[zone] = (centroids or nodes)[0]
            continue
        zones[zone] = _new_centroid(topology, zone, centroids or nodes)
        # No path may pass through a centroid, so several cannot be joined to a new one. They become it.
        merged |= dict.fromkeys(centroids, zones[zone])
        for name in () if centroids else nodes:
            connectors.append(Link(zones[zone], name, f"zone {zone}", id=f"{zones[zone]}:{name}", both_ways=True))
    for link in topology.links if merged else ():
        link.source, link.target = merged.get(link.source, link.source), merged.get(link.target, link.target)
    if made := len(set(zones.values()) - topology.node_rows.keys()):
        notes.append(
            f"{made:,} zones have several nodes, so each gets a centroid of its own, joined to them at no cost."
        )
    # Listed nodes are where traffic starts and ends, as zones are, but they stay open to transit.
    return zones or {name: name for name in topology.matrix_order}, connectors


def _is_overloaded(mark: object) -> bool:
    word = str(mark).casefold()
    return _OVERLOAD_WORDS[word] if word in _OVERLOAD_WORDS else flag(mark, "the overload mark")


def _members(topology: DetailedTopology, notes: list[str]) -> tuple[dict[str, list[str]], set[str]]:
    """The nodes of each zone, and those that are marked as centroids."""
    members, marked = defaultdict[str, list[str]](list), set[str]()
    for name, row in topology.node_rows.items():
        mark = row.values.get("centroid")
        if flag_of(mark) or "centroid" in unicodedata.normalize("NFKC", str(mark)).casefold():
            marked.add(name)
        if "zone" in row.values:
            members[loosened(str(row.values["zone"]))].append(name)
    for zone in _NO_ZONE:
        if not marked.intersection(members.get(zone, ())) and (zone == "-1" or len(members.get(zone, ())) > 1):
            members.pop(zone, None)
    # Where nearly every centroid bears its zone's id, one that only lies in another's zone is a zone of its own.
    namesakes = {
        zone for zone, nodes in members.items() if any(loosened(name) == zone for name in marked.intersection(nodes))
    }
    strays = [
        (zone, name)
        for zone in sorted(namesakes)
        for name in members[zone]
        if name in marked and not marked.intersection(members.get(loosened(name), ()))
    ]
    if strays and len(namesakes) >= _NEARLY_ALL * len(marked):
        notes.append(
            f"{len(strays):,} centroids, such as {strays[0][1]}, lie in another's zone, and are read as zones of "
            "their own."
        )
        for zone, name in strays:
            members[zone].remove(name)
    zoned = {name for nodes in members.values() for name in nodes}
    for name in topology.node_rows:
        if name in marked and name not in zoned:
            members[loosened(name)].append(name)
    return dict(members), marked


def _new_centroid(topology: DetailedTopology, zone: str, nodes: list[str]) -> str:
    name, points = f"zone {zone}", [point for node in nodes if (point := topology.nodes[node].position)]
    while name in topology.nodes:
        name += "'"
    x, y = np.mean(points, axis=0).tolist() if points else (None, None)
    topology.add_node(
        Node(
            name,
            name if topology.nodes[nodes[0]].label else None,
            None if x is None or y is None else (x, y),
            transit=False,
        )
    )
    return name
