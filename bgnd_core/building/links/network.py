"""From a topology to a network: the names of its nodes, and the choice and direction of its links."""

import logging
import math
from collections import Counter, defaultdict
from itertools import chain

import attrs
import numpy as np

from bgnd_core import limits
from bgnd_core.building.links.attributes import Arcs, Attributes
from bgnd_core.building.links.modes import allowing, with_lanes
from bgnd_core.building.links.states import open_links
from bgnd_core.errors import InputError, located, quoted
from bgnd_core.model.checks import check_direction
from bgnd_core.model.circuits import BACK
from bgnd_core.model.draining import MAX_METRIC
from bgnd_core.model.fields import as_name, as_two_numbers
from bgnd_core.model.network import Network
from bgnd_core.model.opaque import Opaque
from bgnd_core.model.problem import Problem
from bgnd_core.plugin.format import Link, Topology, lists_both_directions
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.words import flag_of


@attrs.frozen
class Direction:
    directed: bool
    arcs: Arcs


def node_names(topology: Topology, notes: list[str]) -> dict[str, str]:
    """The name in the instance for each node's id: its label, if all have distinct ones."""
    labels = [node.label for node in topology.nodes.values() if node.label]
    if len(set(labels)) == len(topology.nodes):
        return dict(zip(topology.nodes, labels, strict=True))
    if labels:
        notes.append("Nodes go by their ids, since some labels are repeated or missing.")
    return {name: name for name in topology.nodes}


def usable_links(topology: DetailedTopology, attributes: Attributes, mode: str | None, notes: list[str]) -> list[int]:
    """The places of the links that are open, and that allow the mode."""
    places = allowing(topology, attributes, mode, open_links(topology, attributes, notes), notes)
    if not (places := with_lanes(topology, attributes, mode, places, notes)):
        raise InputError("no link is left to use")
    return places


def direct(
    topology: DetailedTopology,
    places: list[int],
    problem: type[Problem],
    wanted: bool | None,
    per_direction: bool,
    circuits: list[str | None],
    notes: list[str],
) -> Direction:
    """`per_direction` is whether the cost model prefers a load for each direction. `circuits` has each link's."""
    check_direction(problem, wanted, f"; drop --{'' if wanted else 'un'}directed")
    if wanted is None and topology.directed and problem.directed is False:
        raise InputError(f"{problem.name} needs an undirected network; add --undirected, or choose a directed problem")
    natural = bool(topology.directed or per_direction) if problem.directed is None else problem.directed
    links = [topology.links[place] for place in places]
    if not (natural if wanted is None else wanted):
        if topology.directed or (topology.directed is None and lists_both_directions(links)):
            advice = "; with --directed each is one direction" * (not topology.directed)
            notes.append(f"Each link is undirected, so two that run opposite ways are parallel links{advice}.")
        else:
            notes.append("Links are undirected: both directions add to one load. --directed keeps them apart.")
        return Direction(False, [(place, False) for place in places])
    # Rows are paired before any is left out, or one whose partner is closed would open the way back.
    rows = topology.links
    doubled = [link.both_ways or not topology.directed for link in rows]
    may_repeat = topology.directed is None or topology.flavour == "table"
    mirrored = _mirrored_rows(rows, doubled) if may_repeat else []
    if stated := _rows_of_one_circuit(rows, doubled, mirrored, circuits):
        mirrored = stated
    as_directions = bool(stated) or (bool(mirrored) and _are_directions(topology, rows, mirrored, doubled, circuits))
    for place in mirrored if as_directions else ():
        doubled[place] = False
    doubled = [doubled[place] for place in places]
    if topology.directed:
        notes.append("Links are directed, as the file says.")
    elif any(doubled):
        notes.append("Each direction of each link is a resource of its own.")
    if as_directions:
        notes.append(f"Links that are listed both ways, so that each row is one direction: {len(mirrored) // 2:,}.")
    limits.check_count(len(doubled) + sum(doubled), limits.RESOURCES, "resources, counting each direction")
    arcs = [(place, back) for place, both in zip(places, doubled, strict=True) for back in (False, True)[: 1 + both]]
    return Direction(True, arcs)


def in_routing(direction: Direction, attributes: Attributes, chosen: str | None, notes: list[str]) -> Direction:
    """Without the arcs that the highest IS-IS metric takes out. `chosen` is the user's `--metric`."""
    try:
        name = attributes.named(chosen) if chosen else attributes.in_role("metric")
    except InputError:  # The metrics' reader says so.
        return direction
    out = MAX_METRIC, str(MAX_METRIC), f"{MAX_METRIC}.0"
    kept = [arc for arc in direction.arcs if name is None or attributes.value(name, arc) not in out]
    if not kept:
        raise InputError(f"every link has the metric {MAX_METRIC:,}, which takes it out of routing")
    if count := len(direction.arcs) - len(kept):
        notes.append(f"Links that the metric {MAX_METRIC:,} takes out of routing are left out: {count:,}.")
    return Direction(direction.directed, kept)


def apply_one_way_attribute(topology: DetailedTopology, attributes: Attributes, directed: bool | None) -> None:
    """An undirected graph need not keep the order of an edge's ends, so a one-way mark on it is not guessed at."""
    name = None if topology.headers else attributes.in_role("oneway")
    marked = (
        [link for link in topology.links if link.both_ways and flag_of(link.attributes.get(attributes.keys[name]))]
        if name
        else []
    )
    if marked and name and attributes.chosen("oneway"):
        attributes.used[name], topology.directed = "oneway", True
        for link in marked:
            link.both_ways = False
    elif marked and directed is not False:
        raise InputError(
            f"{marked[0].place}: the graph is undirected, but {quoted(name)} marks {len(marked):,} links as "
            "one-way. If "
            f"each runs from its source to its target, add --column oneway={name}; "
            "to use them both ways, --column oneway="
        )


def network_of(
    topology: Topology, names: dict[str, str], direction: Direction, on_graph: bool, notes: list[str]
) -> tuple[Network, Opaque]:
    """The network, and its nodes' labels where they go by their ids."""
    ids, nodes = link_ids(topology.links), list(topology.nodes.values()) if on_graph else []
    resource_ids = tuple(ids[place] + BACK if back else ids[place] for place, back in direction.arcs)
    numbers = {node.id: number for number, node in enumerate(nodes)}
    ends = np.array([(numbers[link.source], numbers[link.target]) for link in topology.links if on_graph], np.int32)
    places, backwards = np.array(direction.arcs if on_graph else [], np.int64).reshape(-1, 2).T
    tails, heads = ends.reshape(-1, 2)[places, backwards], ends.reshape(-1, 2)[places, 1 - backwards]
    positions = np.full((len(nodes), 2), np.nan)
    for number, node in enumerate(nodes):
        if node.position:
            with located(f"node {quoted(node.id)}"):
                positions[number] = as_two_numbers(node.position, "'position'", -math.inf)
    transit = np.array([node.transit for node in nodes], bool)
    if closed := len(nodes) - int(transit.sum()):
        notes.append(
            f"{closed:,} {'nodes refuse' if closed > 1 else 'node refuses'} transit: a path may start or end there, "
            "but not pass through. "
            "--transit all opens them."
        )
    node_ids = tuple(as_name(names[node.id], "a node's id") for node in nodes)
    labels = {
        number: {"meta": {"label": node.label}}
        for number, node in enumerate(nodes)
        if node.label and node.label != names[node.id]
    }
    network = Network(resource_ids, node_ids, tails, heads, direction.directed, transit, positions)
    network = attrs.evolve(network, lans=np.array([node.lan for node in nodes], bool))
    return network, Opaque(len(nodes) if on_graph else None, nodes=labels)


def link_ids(links: list[Link]) -> list[str]:
    places: dict[str, str] = {}
    for link in links:
        if not link.id:
            return [f"e{place}" for place in range(len(links))]
        if link.id in places:
            raise InputError(f"{link.place}: the link id {quoted(link.id)} is already used at {places[link.id]}")
        places[link.id] = str(link.place)
    return [as_name(name, "a link's id") for name in places]


def _mirrored_rows(links: list[Link], doubled: list[bool]) -> list[int]:
    """The places of the two-way links whose other direction has a row of its own."""
    counts = Counter((link.source, link.target) for link, both in zip(links, doubled, strict=True) if both)
    spare, places = {ends: min(count, counts[ends[1], ends[0]]) for ends, count in counts.items()}, []
    for place, link in enumerate(links):
        if doubled[place] and spare[link.source, link.target]:
            spare[link.source, link.target] -= 1
            places.append(place)
    return places if any(links[place].source != links[place].target for place in places) else []


def _rows_of_one_circuit(
    links: list[Link], doubled: list[bool], mirrored: list[int], circuits: list[str | None]
) -> list[int]:
    """Those of the opposite rows that share a circuit or an id, if any do. Rows that state no circuit join them."""
    alike = defaultdict[str | None, list[int]](list)
    ids = {link.id for link in links}
    for place, link in enumerate(links) if mirrored else ():
        shares_id = link.id and (link.id + BACK in ids or link.id.endswith(BACK))
        alike[circuits[place] or (str(link.id).removesuffix(BACK) if shares_id else None)].append(place)
    paired = {
        circuit: [places[k] for k in _mirrored_rows([links[k] for k in places], [doubled[k] for k in places])]
        for circuit, places in alike.items()
    }
    return sorted(chain(*paired.values())) if any(paired[circuit] for circuit in paired if circuit) else []


def _are_directions(
    topology: DetailedTopology, links: list[Link], mirrored: list[int], doubled: list[bool], circuits: list[str | None]
) -> bool:
    """Whether opposite rows are one link's two directions, and not parallel links. Warns where that is in doubt."""
    marks = {role: header for header, role in topology.headers.items() if role in ("oneway", "twoway", "direction")}
    is_habit = 2 * len(mirrored) > sum(doubled)
    if all(circuits) and not is_habit:  # Each is a circuit of its own.
        return False
    first = next(links[place] for place in mirrored if links[place].source != links[place].target)
    back = next(links[k] for k in mirrored if (links[k].target, links[k].source) == (first.source, first.target))
    rows = f"{first.place} and {back.place} join {quoted(first.source)} and {quoted(first.target)} in opposite order"
    warn = logging.getLogger("bgnd").warning
    if "twoway" in marks and is_habit:
        advice = "If each row is one direction, add --column twoway="
        warn("%s, and are read as parallel links, as %s says. %s", rows, quoted(marks["twoway"]), advice)
    elif not marks and not is_habit:
        advice = "If they are parallel links, list both from the same end"
        warn("%s, and are read as one link's two directions, as are any other such rows. %s", rows, advice)
    elif not marks and (lone := sorted({k for k, both in enumerate(doubled) if both} - set(mirrored))):
        link, advice = links[lone[0]], "If they are one-way, add a column 'oneway' that is true in every row"
        ends = f"{link.place}, from {quoted(link.source)} to {quoted(link.target)}"
        warn(
            "Most links have a row for each direction. Those with one row are read as two-way: %d, such as %s. %s",
            len(lone),
            ends,
            advice,
        )
    return not marks or (is_habit and "twoway" not in marks)
