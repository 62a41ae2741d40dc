"""Cheap lists for one pair at its prices. A search needs good ones quickly; only the bound needs the very best."""

from typing import NamedTuple

import numpy as np

from bgnd_core.graph import pop, push
from bgnd_core.plugin import Bools, Floats, Ints, routine, wide
from bgnd_routers.planning.arrays import Reals
from bgnd_routers.planning.local import NONE
from bgnd_routers.planning.watching import SegmentTable

#: So many lists are kept, and so many nodes near each end are tried as the ends of a middle segment.
KEPT, _BEAM = 3, 14


class Segments(NamedTuple):
    """What may be in a list."""

    #: For each segment: its detour's length, and its slowest path, which is infinite if it is not allowed.
    lengths: Reals
    delays: Reals
    is_midpoint: Bools
    #: The links that may be segments, and all links' ends.
    links: Ints
    tails: Ints
    heads: Ints


class Finder(NamedTuple):
    """Room for one thread. Side 0 is the segment from the source to each node, and side 1 that on to the target."""

    prices: Reals
    #: By side and node.
    costs: Reals
    segments: Ints
    beam: Ints
    keys: Floats
    queue: Ints
    #: The cheapest lists found, and their costs, from the least.
    found: Ints
    found_costs: Reals
    #: Entries read.
    work: Ints


def new_finder(nodes: int, prices: int) -> Finder:
    sides = np.zeros((2, nodes)), np.zeros((2, nodes), np.int64), np.zeros((2, _BEAM), np.int64)
    heap = np.zeros(nodes + 3), np.zeros(nodes + 3, np.int32)
    return Finder(
        np.zeros(prices, np.float32),
        *sides,
        *heap,
        np.zeros((KEPT, 3), np.int32),
        np.zeros(KEPT),
        np.zeros(1, np.int64),
    )


@routine
def segment_cost(
    table: SegmentTable, allowed: Segments, segment: int, detour: float, limit: float, finder: Finder
) -> float:
    """Once it passes `limit`, the sum is given up."""
    if allowed.delays[segment] == np.inf:
        return np.inf
    total, entry, last = detour * allowed.lengths[segment], table.starts[segment], table.starts[segment + 1]
    first = entry
    while entry < last and total < limit:
        total += table.fractions[entry] * finder.prices[np.uint32(table.rows[entry])]
        entry += 1
    finder.work[0] += entry - first + 4
    return total


@routine
def find_lists(
    table: SegmentTable,
    allowed: Segments,
    source: int,
    target: int,
    depth: int,
    detour: float,
    latest: float,
    limit: float,
    finder: Finder,
) -> None:
    """Lists of up to three segments that cost less than `limit`, and are no slower than `latest`."""
    nodes, costs, segments, worst = (
        len(allowed.is_midpoint),
        finder.costs,
        finder.segments,
        finder.found_costs[KEPT - 1 :],
    )
    for place in range(KEPT):
        finder.found_costs[place], finder.found[place, 0] = limit, NONE
    for node in range(nodes):
        segments[0, node], segments[1, node] = source * nodes + node, node * nodes + target
        for side in range(2):
            is_open = depth > 1 and allowed.is_midpoint[node] and node != source and node != target
            costs[side, node] = (
                segment_cost(table, allowed, segments[side, node], detour, worst[0], finder) if is_open else np.inf
            )
        _offer(allowed, costs[0, node] + costs[1, node], segments[0, node], segments[1, node], NONE, latest, finder)
    for link in allowed.links:
        tail, head, segment = allowed.tails[link], allowed.heads[link], nodes * nodes + link
        if tail == source or head == target:
            own, side = segment_cost(table, allowed, segment, detour, worst[0], finder), int(tail != source)
            node = tail if side else head
            if node == target:
                _offer(allowed, own, segment, NONE, NONE, latest, finder)
            elif depth > 1 and allowed.is_midpoint[node] and own < costs[side, node]:
                costs[side, node], segments[side, node] = own, segment
                _offer(
                    allowed, costs[0, node] + costs[1, node], segments[0, node], segments[1, node], NONE, latest, finder
                )
    if depth < 3:
        return
    for link in allowed.links:
        _try_between(
            table,
            allowed,
            wide(allowed.tails[link]),
            nodes * nodes + link,
            wide(allowed.heads[link]),
            detour,
            latest,
            finder,
        )
    firsts, lasts = (
        _fill_beam(allowed, 0, source, target, detour, finder),
        _fill_beam(allowed, 1, source, target, detour, finder),
    )
    for first in range(firsts):
        for last in range(lasts):
            start, end = finder.beam[0, first], finder.beam[1, last]
            if start != end:
                _try_between(table, allowed, start, start * nodes + end, end, detour, latest, finder)


@routine
def _fill_beam(allowed: Segments, side: int, source: int, target: int, detour: float, finder: Finder) -> int:
    """The nodes that are cheapest to reach on this side, counting the detour that is then still ahead."""
    nodes, size, count = len(allowed.is_midpoint), wide(0), 0
    for node in range(nodes):
        if finder.costs[side, node] < finder.found_costs[KEPT - 1]:
            rest = allowed.lengths[source * nodes + node if side else node * nodes + target]
            size = push(finder.keys, finder.queue, size, finder.costs[side, node] + 0.5 * detour * rest, node)
    while size and count < _BEAM:
        finder.beam[side, count] = finder.queue[1]
        size, count = pop(finder.keys, finder.queue, size), count + 1
    return count


@routine
def _try_between(
    table: SegmentTable,
    allowed: Segments,
    start: int,
    middle: int,
    end: int,
    detour: float,
    latest: float,
    finder: Finder,
) -> None:
    ends, limit = finder.costs[0, start] + finder.costs[1, end], finder.found_costs[KEPT - 1]
    if ends < limit:
        total = ends + segment_cost(table, allowed, middle, detour, limit - ends, finder)
        _offer(allowed, total, finder.segments[0, start], middle, finder.segments[1, end], latest, finder)


@routine
def _offer(allowed: Segments, cost: float, first: int, second: int, third: int, latest: float, finder: Finder) -> None:
    costs, place = finder.found_costs, KEPT - 1
    if not cost < costs[place]:
        return
    delay = (
        allowed.delays[first]
        + (allowed.delays[second] if second != NONE else 0.0)
        + (allowed.delays[third] if third != NONE else 0.0)
    )
    if delay > latest:
        return
    for other in range(KEPT):
        if abs(cost - costs[other]) <= 1e-7 * cost:  # It takes the same links by other midpoints.
            return
    while place > 0 and cost < costs[place - 1]:
        costs[place] = costs[place - 1]
        for step in range(3):
            finder.found[place, step] = finder.found[place - 1, step]
        place -= 1
    costs[place] = cost
    finder.found[place, 0], finder.found[place, 1], finder.found[place, 2] = first, second, third
