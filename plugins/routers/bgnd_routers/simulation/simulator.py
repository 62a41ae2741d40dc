"""The simulator. State 0 is the intact network, and state `f + 1` is that after failure `f`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from bgnd_core.command import MeasuredNetwork, Traffic
from bgnd_core.graph import Igp
from bgnd_core.plugin import Executor, Floats, InputError, Ints
from bgnd_routers.routing import Routing, offsets
from bgnd_routers.simulation.carrying import Carried, Losses, Readings, Room, carry_after, carry_intact, survey
from bgnd_routers.simulation.failures import Failure
from bgnd_routers.simulation.legs import legs_of, steering_of
from bgnd_routers.simulation.reconverging import Intact, new_damaged

# Each router's distance to every other is held.
_MOST_ROUTERS = 10_000
# A block of matrices should stay in the processor's cache, and be long enough to outweigh the walk over the graph.
_BLOCK_BYTES, _LONGEST_BLOCK = 32_000_000, 256
# About this many links, times nodes, times matrices, in a task: a few milliseconds.
_TASK_WORK = 1_500_000


class Outcome(NamedTuple):
    """For each of the states asked for."""

    #: `peaks[state, m]`.
    peaks: Floats
    #: `highest[state, link]`: its highest utilisation over the matrices.
    highest: Floats
    #: The share of all traffic that has no path.
    cut_off: Floats


class Simulator:
    def __init__(
        self, measured: MeasuredNetwork, traffic: Traffic, failures: Sequence[Failure], threads: Executor
    ) -> None:
        self.measured, self.traffic, self.failures, self.threads = measured, traffic, failures, threads
        nodes = len(measured.network.node_ids)
        if nodes > _MOST_ROUTERS:
            raise InputError(f"{measured.name}: too many routers to simulate: the limit is {_MOST_ROUTERS:,}")
        #: The row of each pair's volumes, or -1.
        self.rows: Ints = np.full((nodes, nodes), -1, np.int32)
        self.rows[traffic.pairs[:, 0], traffic.pairs[:, 1]] = np.arange(len(traffic.pairs))
        #: The matrices that have traffic. Only they count in a mean.
        self.busy: Ints = np.flatnonzero(traffic.volumes.any(0))
        self._converged: tuple[Routing, Igp, Intact] | None = None

    def lost_links(self, state: int) -> Ints:
        return self.failures[state - 1].links if state else np.empty(0, np.int64)

    def converged(self, routing: Routing) -> tuple[Igp, Intact]:
        """The last one is kept, since policies change more often than metrics."""
        known = self._converged
        if not known or any(
            not np.array_equal(getattr(known[0], key), getattr(routing, key)) for key in ("metrics", "transit")
        ):
            igp = routing.igp(self.measured.network)
            intact = Intact(igp.routers, np.empty(self.rows.shape), np.empty(self.rows.shape, np.int32))
            survey(igp.routers, igp.room(), intact.distances, intact.ways)
            known = self._converged = attrs.evolve(routing, metrics=routing.metrics.copy()), igp, intact
        return known[1:]

    def run(
        self,
        routing: Routing,
        states: Sequence[int] | None = None,
        matrices: Ints | None = None,
        scales: Floats | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> Outcome:
        """All states and matrices, unless some are given. A matrix's scale multiplies what it adds to `highest`."""
        states = range(len(self.failures) + 1) if states is None else states
        volumes = self.traffic.volumes if matrices is None else self.traffic.volumes[:, matrices]
        (igp, intact), capacities, count = self.converged(routing), self.measured.capacities, volumes.shape[1]
        nodes, links = len(self.rows), len(capacities)
        steering = steering_of(
            routing.policies, self.measured.network, self.rows, intact.distances, igp.routers.lengths
        )
        legs, scales = legs_of(self.traffic.pairs, steering, nodes), np.ones(count) if scales is None else scales
        outcome = Outcome(np.zeros((len(states), count)), np.zeros((len(states), links)), np.zeros(len(states)))
        block = int(np.clip(_BLOCK_BYTES // (8 * nodes**2), 1, min(count, _LONGEST_BLOCK)))
        share = max(1, _TASK_WORK // ((links + 20 * nodes) * (block + 8)))
        tasks = [
            (slice(first, first + share), self._losses(states[first : first + share]))
            for first in range(0, len(states), share)
        ]

        def carry(shared: tuple[slice, Carried], task: tuple[slice, Losses]) -> None:
            (span, carried), (own, losses) = shared, task
            peaks, policies = np.zeros((len(losses.nodes), carried.loads.shape[1])), len(steering.rows)
            marks = np.zeros(len(steering.owners), bool), np.zeros(policies, bool), np.empty(policies, np.int64)
            now, room = new_damaged(igp.routers, peaks.shape[1]), Room(np.empty_like(carried.loads), *marks)
            readings = Readings(peaks, outcome.highest[own], outcome.cut_off[own])
            carry_after(intact, legs, steering, carried, losses, capacities, scales[span], now, room, readings)
            outcome.peaks[own, span] = peaks

        for first in range(0, count, block):
            span = slice(first, first + block)
            own = np.ascontiguousarray(volumes[:, span])
            carried = Carried(own, np.zeros((nodes, nodes, own.shape[1])), np.zeros((links, own.shape[1])))
            carry_intact(igp.routers, igp.room(), legs, steering, carried)
            for done, _ in enumerate(self.threads.map(carry, (span, carried), tasks), 1):
                if progress:
                    progress((first + own.shape[1] * done / len(tasks)) / count)
        outcome.cut_off[:] += self._cut_off_already(intact, volumes, states)
        return outcome._replace(cut_off=outcome.cut_off / (volumes.sum() or 1))

    def _losses(self, states: Sequence[int]) -> Losses:
        links = [self.lost_links(state) for state in states]
        routers = np.array([self.failures[state - 1].node if state else -1 for state in states])
        return Losses(offsets([len(each) for each in links]), np.concatenate(links), routers)

    def _cut_off_already(self, intact: Intact, volumes: Floats, states: Sequence[int]) -> Floats:
        """The volume that has no path even with nothing lost, but for a lost router's own."""
        pairs = self.traffic.pairs
        stranded = np.isinf(intact.distances[pairs[:, 1], pairs[:, 0]])
        ends, totals = pairs[stranded], volumes[stranded].sum(1)
        routers = [self.failures[state - 1].node if state else -1 for state in states] if len(ends) else []
        return np.array([totals[(ends != router).all(1)].sum() for router in routers] or [0.0])
