"""Kernels that redo the IGP's routes to one target after a failure, only where the failure changes them."""

from typing import NamedTuple

import numpy as np

from bgnd_core.graph import Routers, next_hop_count, pop, push
from bgnd_core.plugin import Bools, Floats, Ints, inline, routine, wide


class Intact(NamedTuple):
    """The converged network with nothing lost: `distances[target, node]`, and likewise the count of next hops."""

    routers: Routers
    distances: Floats
    ways: Ints


class Damaged(NamedTuple):
    """The routes to one target after a failure, and room to work in."""

    #: Infinite on what is lost.
    lengths: Floats
    distances: Floats
    ways: Ints
    #: The nodes whose next hops are no longer the same, and those of them that are now farther away.
    changed: Ints
    moved: Ints
    #: For a changed node, one more than the arcs to its old next hops that are still on a shortest path; else 0.
    left: Ints
    #: `extra[node, m]`: what a node handles beyond what it did. It is 0 between calls, and none is `waiting`.
    extra: Floats
    waiting: Bools
    keys: Floats
    values: Ints


def new_damaged(routers: Routers, matrices: int) -> Damaged:
    nodes, room = len(routers.transit), len(routers.transit) + len(routers.lengths) + 3
    ways, changed, moved, left = np.zeros((4, nodes), np.int32)
    extra, waiting, heap = (
        np.zeros((nodes, matrices)),
        np.zeros(nodes, bool),
        (np.empty(room), np.empty(room, np.int32)),
    )
    return Damaged(routers.lengths.copy(), np.empty(nodes), ways, changed, moved, left, extra, waiting, *heap)


@inline
def old_hops(intact: Intact, target: int, arc: int) -> int:
    """How many of its tail's next hops an arc was."""
    routers, distances = intact.routers, intact.distances[target]
    end = wide(routers.heads[arc])
    through = distances[end] + routers.lengths[arc]
    return next_hop_count(routers, intact.ways[target], target, end, through, distances[routers.tails[arc]])


@inline
def _new_hops(routers: Routers, now: Damaged, target: int, arc: int) -> int:
    end = wide(routers.heads[arc])
    through = now.distances[end] + now.lengths[arc]
    return next_hop_count(routers, now.ways, target, end, through, now.distances[routers.tails[arc]])


@routine
def reconverge(intact: Intact, lost: Ints, target: int, now: Damaged) -> tuple[int, int]:
    """Returns how many nodes are `changed`, and how many `moved`."""
    routers, into, changed, moved, done = intact.routers, intact.routers.into, wide(0), wide(0), 0
    for node in range(len(now.ways)):
        now.distances[node], now.ways[node] = intact.distances[target, node], intact.ways[target, node]
    for arc in lost:
        changed, moved = _lose_next_hop(intact, target, wide(arc), 1, now, changed, moved)
    while done < moved:
        for slot in range(into.starts[now.moved[done]], into.starts[now.moved[done] + 1]):
            if now.lengths[into.links[slot]] < np.inf:
                changed, moved = _lose_next_hop(intact, target, wide(into.links[slot]), 1, now, changed, moved)
        done += 1
    for place in range(changed):
        lan = now.changed[place]
        if routers.lans[lan]:  # With fewer next hops across it, those who reach it split otherwise.
            for slot in range(into.starts[lan], into.starts[lan + 1]):
                changed, moved = _lose_next_hop(intact, target, wide(into.links[slot]), 0, now, changed, moved)
    _measure_again(routers, target, now, moved)
    for lans_turn in (True, False):
        for place in range(changed):
            node = wide(now.changed[place])
            if routers.lans[node] == lans_turn:
                now.left[node], now.ways[node] = 0, 0
                for slot in range(routers.out.starts[node], routers.out.starts[node + 1]):
                    now.ways[node] += _new_hops(routers, now, target, wide(routers.out.links[slot]))
    return changed, moved


@routine
def _lose_next_hop(
    intact: Intact, target: int, arc: int, count: int, now: Damaged, changed: int, moved: int
) -> tuple[int, int]:
    if not old_hops(intact, target, arc):
        return changed, moved
    out, node = intact.routers.out, intact.routers.tails[arc]
    if not now.left[node]:
        now.changed[changed], now.left[node] = node, 1
        changed += 1
        for slot in range(out.starts[node], out.starts[node + 1]):
            now.left[node] += old_hops(intact, target, wide(out.links[slot])) > 0
    now.left[node] -= count
    if count and now.left[node] == 1:
        now.moved[moved], now.distances[node] = node, np.inf
        moved += 1
    return changed, moved


@routine
def _measure_again(routers: Routers, target: int, now: Damaged, moved: int) -> None:
    """Dijkstra's search among the moved nodes, from their neighbours that have not moved."""
    out, into, distances, size = routers.out, routers.into, now.distances, wide(0)
    for place in range(moved):
        node = wide(now.moved[place])
        for slot in range(out.starts[node], out.starts[node + 1]):
            end = out.ends[slot]
            if routers.transit[end] or end == target:
                distances[node] = min(distances[node], distances[end] + now.lengths[out.links[slot]])
        if distances[node] < np.inf:
            size = push(now.keys, now.values, size, distances[node], node)
    while size:
        distance, node = now.keys[1], wide(now.values[1])
        size = pop(now.keys, now.values, size)
        if distance == distances[node] and routers.transit[node]:
            for slot in range(into.starts[node], into.starts[node + 1]):
                start, through = wide(into.ends[slot]), distance + now.lengths[into.links[slot]]
                if through < distances[start]:
                    distances[start] = through
                    size = push(now.keys, now.values, size, through, start)


@routine
def take_back(intact: Intact, target: int, changed: int, carried: Floats, now: Damaged, loads: Floats) -> int:
    """Lift what the changed nodes `carried` off their old next hops, to be sent on anew. Returns how many now wait."""
    out, size = intact.routers.out, wide(0)
    for place in range(changed):
        node = wide(now.changed[place])
        size = add_extra(now, size, node, carried[node], 1.0)
        for slot in range(out.starts[node], out.starts[node + 1]):
            arc = wide(out.links[slot])
            share = old_hops(intact, target, arc) / intact.ways[target, node]
            if share > 0:
                add_scaled(loads[arc], carried[node], -share)
                size = add_extra(now, size, wide(out.ends[slot]), carried[node], -share)
    return size


@routine
def send_on(routers: Routers, target: int, size: int, now: Damaged, loads: Floats) -> None:
    """Carry the `extra` of the nodes that wait to the target, from the farthest."""
    out = routers.out
    while size:
        node = wide(now.values[1])
        size = pop(now.keys, now.values, size)
        for slot in range(out.starts[node], out.starts[node + 1]):
            arc = wide(out.links[slot])
            hops = _new_hops(routers, now, target, arc)
            if hops:
                add_scaled(loads[arc], now.extra[node], hops / now.ways[node])
                size = add_extra(now, size, wide(out.ends[slot]), now.extra[node], hops / now.ways[node])
        now.waiting[node] = False
        for moment in range(now.extra.shape[1]):
            now.extra[node, moment] = 0.0


@inline
def add_extra(now: Damaged, size: int, node: int, volumes: Floats, share: float) -> int:
    """Nothing waits at the target, or at a node that has no path."""
    if not now.ways[node]:
        return size
    add_scaled(now.extra[node], volumes, share)
    if now.waiting[node]:
        return size
    now.waiting[node] = True
    return push(now.keys, now.values, size, -now.distances[node], node)


@inline
def add_scaled(totals: Floats, volumes: Floats, share: float) -> None:
    for moment in range(len(totals)):
        totals[moment] += share * volumes[moment]
