"""Kernels that carry a block of matrices: over the intact network, and after each of some failures."""

from typing import NamedTuple

import numpy as np

from bgnd_core.graph import NextHops, Routers, converge, forward
from bgnd_core.plugin import Bools, Floats, Ints, routine, wide
from bgnd_routers.simulation.legs import Legs, Steering
from bgnd_routers.simulation.reconverging import (
    Damaged,
    Intact,
    add_extra,
    add_scaled,
    old_hops,
    reconverge,
    send_on,
    take_back,
)


class Carried(NamedTuple):
    """A block of matrices on the intact network. `handled[target, node, m]` is all that a node has for a target."""

    volumes: Floats
    handled: Floats
    loads: Floats


class Losses(NamedTuple):
    """Failure `f` loses the `links` from `starts[f]`, and the router `nodes[f]` unless that is -1."""

    starts: Ints
    links: Ints
    nodes: Ints


class Readings(NamedTuple):
    """For each failure. They are added to, block by block."""

    #: `peaks[f, m]`, for this block's matrices.
    peaks: Floats
    #: `highest[f, link]`: the most, over the matrices, of its utilisation times the matrix's scale.
    highest: Floats
    #: The volume that has lost its path.
    cut_off: Floats


class Room(NamedTuple):
    loads: Floats
    #: Whether the failure drops each list, and the policies that have such a list.
    dropped: Bools
    is_hit: Bools
    hit: Ints


@routine
def survey(routers: Routers, hops: NextHops, distances: Floats, ways: Ints) -> None:
    for target in range(len(distances)):
        converge(routers, target, hops)
        for node in range(len(distances)):
            distances[target, node], ways[target, node] = hops.distances[node], hops.ways[node]


@routine
def carry_intact(routers: Routers, hops: NextHops, legs: Legs, steering: Steering, carried: Carried) -> None:
    """`carried.handled` and `carried.loads` start at 0."""
    for target in range(len(legs.starts) - 1):
        if legs.starts[target] < legs.starts[target + 1]:
            for leg in range(legs.starts[target], legs.starts[target + 1]):
                share = 1.0 if legs.lists[leg] < 0 else steering.shares[legs.lists[leg]]
                add_scaled(carried.handled[target, legs.sources[leg]], carried.volumes[legs.rows[leg]], share)
            forward(routers, hops, converge(routers, target, hops), carried.handled[target], carried.loads)
    for link in range(len(carried.loads)):
        for place in range(steering.naming_starts[link], steering.naming_starts[link + 1]):
            named = steering.naming[place]
            volumes = carried.volumes[steering.rows[steering.owners[named]]]
            add_scaled(carried.loads[link], volumes, steering.shares[named])


@routine
def carry_after(
    intact: Intact,
    legs: Legs,
    steering: Steering,
    carried: Carried,
    losses: Losses,
    capacities: Floats,
    scales: Floats,
    now: Damaged,
    room: Room,
    readings: Readings,
) -> None:
    loads = room.loads
    for failure in range(len(losses.nodes)):
        lost, hits = losses.links[losses.starts[failure] : losses.starts[failure + 1]], wide(0)
        for link in range(len(loads)):
            for moment in range(loads.shape[1]):
                loads[link, moment] = carried.loads[link, moment]
        for arc in lost:
            now.lengths[arc] = np.inf
            for place in range(steering.naming_starts[arc], steering.naming_starts[arc + 1]):
                hits = _drop(steering, steering.naming[place], room, hits)
        for target in range(len(legs.starts) - 1):
            if legs.starts[target] < legs.starts[target + 1] and _is_affected(intact, lost, target):
                changed, moved = reconverge(intact, lost, target, now)
                send_on(
                    intact.routers,
                    target,
                    take_back(intact, target, changed, carried.handled[target], now, loads),
                    now,
                    loads,
                )
                if _any_stranded(now, moved):
                    hits, volume = _strand(
                        intact, legs, steering, carried, target, losses.nodes[failure], now, room, hits
                    )
                    readings.cut_off[failure] += volume
        for place in range(hits):
            _share_anew(intact, lost, steering, room.hit[place], carried.volumes, now, room)
        for arc in lost:
            now.lengths[arc] = intact.routers.lengths[arc]
            for moment in range(loads.shape[1]):
                loads[arc, moment] = 0.0  # Rounding may have left a trace.
        _read(loads, capacities, scales, readings.peaks[failure], readings.highest[failure])


@routine
def _is_affected(intact: Intact, lost: Ints, target: int) -> bool:
    affected = False
    for arc in lost:
        affected |= old_hops(intact, target, wide(arc)) > 0
    return affected


@routine
def _any_stranded(now: Damaged, moved: int) -> bool:
    stranded = False
    for place in range(moved):
        stranded |= now.distances[now.moved[place]] == np.inf
    return stranded


@routine
def _strand(
    intact: Intact,
    legs: Legs,
    steering: Steering,
    carried: Carried,
    target: int,
    router: int,
    now: Damaged,
    room: Room,
    hits: int,
) -> tuple[int, float]:
    """Drop the lists that can no longer reach `target`. Returns the count of policies hit, and the volume cut off."""
    volume = 0.0
    for leg in range(legs.starts[target], legs.starts[target + 1]):
        source, own = legs.sources[leg], legs.lists[leg]
        if now.distances[source] == np.inf and intact.distances[target, source] < np.inf:
            if own >= 0:
                hits = _drop(steering, own, room, hits)
            if (own < 0 or steering.weights[own] == 0) and router != source and router != target:
                for moment in range(carried.volumes.shape[1]):
                    volume += carried.volumes[legs.rows[leg], moment]
    return hits, volume


@routine
def _drop(steering: Steering, dropped: int, room: Room, hits: int) -> int:
    policy = steering.owners[dropped]
    room.dropped[dropped] = True
    if room.is_hit[policy]:
        return hits
    room.is_hit[policy], room.hit[hits] = True, policy
    return hits + 1


@routine
def _share_anew(
    intact: Intact, lost: Ints, steering: Steering, policy: int, volumes: Floats, now: Damaged, room: Room
) -> None:
    """Move the weight of a policy's dropped lists to its others, or with none left to the IGP."""
    first, last, total = steering.firsts[policy], steering.firsts[policy + 1], 0.0
    own = volumes[steering.rows[policy]]
    for each in range(first, last):
        total += steering.weights[each] * (steering.valid[each] and not room.dropped[each])
    for each in range(first, last):
        kept = steering.weights[each] * (steering.valid[each] and not room.dropped[each])
        change = (kept / total if total > 0 else 1.0 * (each == last - 1)) - steering.shares[each]
        room.dropped[each] = False
        for place in range(steering.starts[each], steering.starts[each + 1] if change != 0 else 0):
            segment = steering.segments[place]
            if segment < 0:
                add_scaled(room.loads[~segment], own, change)
            else:
                reconverge(intact, lost, segment, now)
                send_on(
                    intact.routers,
                    segment,
                    add_extra(now, wide(0), steering.origins[place], own, change),
                    now,
                    room.loads,
                )
    room.is_hit[policy] = False


@routine
def _read(loads: Floats, capacities: Floats, scales: Floats, peaks: Floats, highest: Floats) -> None:
    for link in range(len(loads)):
        most = highest[link]
        for moment in range(len(peaks)):
            utilisation = loads[link, moment] / capacities[link]
            peaks[moment] = max(peaks[moment], utilisation)
            most = max(most, utilisation * scales[moment])
        highest[link] = most
