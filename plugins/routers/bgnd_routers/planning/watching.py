"""The working set: the links, each in some state, that a search watches; and what each segment puts on them.

A node segment from `u` to `v` has the number `u · nodes + v`, and a link segment `nodes² + link`.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from bgnd_core.graph import NextHops, Routers, converge
from bgnd_core.plugin import Bools, Ints, routine, wide
from bgnd_routers.planning.arrays import Reals
from bgnd_routers.routing import Routing, offsets
from bgnd_routers.simulation.simulator import Simulator

#: The terms of the objective. Each is a peak over some rows. A failure's own is `AFTER_FAILURE` plus its state.
INTACT, AFTER_FAILURE = 0, 1


class Row(NamedTuple):
    term: int
    state: int
    link: int


class SegmentTable(NamedTuple):
    """Segment `g` puts the `fractions` from `starts[g]` of its traffic on those `rows`.

    A row past the last marks a state in which the segment cannot be followed: the count of rows, plus the state.
    """

    starts: Ints
    rows: Ints
    fractions: Reals
    #: For each row.
    terms: Ints
    states: Ints
    per_load: Reals


class Column(NamedTuple):
    segments: Ints
    fractions: Reals


class Columns:
    """What each segment puts on one link in one state, under fixed metrics. Each is computed once."""

    def __init__(self, simulator: Simulator, routing: Routing) -> None:
        self._simulator, (self._igp, self._intact) = simulator, simulator.converged(routing)
        self.nodes, self._known = len(simulator.rows), dict[tuple[int, int], Column]()
        #: For each state that has been met: the segments that cannot be followed there.
        self.broken: dict[int, Ints] = {}

    def is_linear(self, state: int) -> bool:
        """Whether the state drops no list of node segments that the intact network can follow."""
        return bool((self.broken[state] < self.nodes**2).sum() == np.isinf(self._intact.distances).sum())

    def size(self, row: Row) -> int:
        return len(self._known[row.state, row.link].segments)

    def table(self, rows: list[Row]) -> SegmentTable:
        self.compute((state, link) for _, state, link in rows)
        terms, states, links = np.array(rows, np.int32).reshape(-1, 3).T.copy()
        columns = [self._known[state, link] for _, state, link in rows]
        met = np.unique(states).tolist()
        columns += [Column(self.broken[state], np.ones(len(self.broken[state]), np.float32)) for state in met]
        numbers = np.append(np.arange(len(rows)), len(rows) + np.array(met)).astype(np.int32)
        segments, fractions = (np.concatenate(parts) for parts in zip(*columns, strict=True))
        starts = offsets(np.bincount(segments, minlength=self.nodes**2 + len(self._igp.links)))
        per_load = (1 / self._simulator.measured.capacities[links]).astype(np.float32)
        table = SegmentTable(starts, np.empty_like(segments), np.empty_like(fractions), terms, states, per_load)
        _transpose(
            offsets([len(each.segments) for each in columns]), numbers, segments, fractions, starts[:-1].copy(), table
        )
        return table

    def compute(self, cells: Iterable[tuple[int, int]]) -> None:
        wanted = defaultdict[int, list[int]](list)
        for state, link in dict.fromkeys(cells):
            if (state, link) not in self._known:
                wanted[state].append(link)
        for (state, links), (columns, broken) in zip(
            wanted.items(), self._simulator.threads.map(Columns._in_state, self, list(wanted.items())), strict=True
        ):
            self._known |= {(state, link): column for link, column in zip(links, columns, strict=True)}
            self.broken[state] = broken

    def _in_state(self, task: tuple[int, list[int]]) -> tuple[list[Column], Ints]:
        (state, links), nodes, lengths = task, self.nodes, self._igp.routers.lengths.copy()
        lengths[self._simulator.lost_links(state)] = np.inf
        routers, hops, stranded = (
            self._igp.routers._replace(lengths=lengths),
            self._igp.room(),
            np.empty((nodes, nodes), bool),
        )
        size, count, parts, target = 16 * nodes * (nodes + len(links)), 0, [], 0
        while target < nodes:
            found = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.float32)
            target, count = _trace(routers, hops, np.array(links), target, np.zeros(nodes), stranded, *found)
            parts.append([each[:count] for each in found])
        own = (
            np.arange(len(links), dtype=np.int32),
            (nodes**2 + np.array(links)).astype(np.int32),
            np.ones(len(links), np.float32),
        )
        places, segments, fractions = (np.concatenate(each) for each in zip(*parts, own, strict=True))
        order, cuts = (
            np.argsort(places.astype(np.min_scalar_type(len(links))), kind="stable"),
            np.cumsum(np.bincount(places))[:-1],
        )
        columns = map(Column, np.split(segments[order], cuts), np.split(fractions[order], cuts))
        return list(columns), np.append(np.flatnonzero(stranded), nodes**2 + np.flatnonzero(np.isinf(lengths))).astype(
            np.int32
        )


@routine
def _trace(
    routers: Routers,
    hops: NextHops,
    links: Ints,
    first: int,
    crossing: Reals,
    stranded: Bools,
    places: Ints,
    segments: Ints,
    fractions: Reals,
) -> tuple[int, int]:
    """For each target from `first`, the share of each node's traffic that crosses each link.

    Returns the target at which it ran out of room, or the count of nodes; and how many entries it wrote.
    """
    nodes, into, count = len(crossing), routers.into, 0
    ranks = hops.ways
    for target in range(first, nodes):
        if count + nodes * len(links) > len(places):
            return target, count
        reached = converge(routers, target, hops)
        for node in range(nodes):
            stranded[node, target] = hops.distances[node] == np.inf
        for rank in range(reached):
            ranks[hops.order[rank]] = rank
        for place in range(len(links)):
            if hops.shares[links[place]] > 0:
                tail = routers.tails[links[place]]
                crossing[tail], waiting, rank = hops.shares[links[place]], 1, wide(ranks[tail])
                while waiting:
                    node = hops.order[rank]
                    rank += 1
                    if crossing[node] > 0:
                        for slot in range(into.starts[node], into.starts[node + 1]):
                            share = hops.shares[into.links[slot]]
                            waiting += share > 0 and crossing[into.ends[slot]] == 0
                            crossing[into.ends[slot]] += share * crossing[node]
                        places[count], segments[count], fractions[count] = place, node * nodes + target, crossing[node]
                        crossing[node] = 0.0
                        count, waiting = count + 1, waiting - 1
    return nodes, count


@routine
def _transpose(starts: Ints, numbers: Ints, segments: Ints, fractions: Reals, free: Ints, table: SegmentTable) -> None:
    for column in range(len(numbers)):
        for entry in range(starts[column], starts[column + 1]):
            place = free[segments[entry]]
            table.rows[place], table.fractions[place] = numbers[column], fractions[entry]
            free[segments[entry]] += 1
