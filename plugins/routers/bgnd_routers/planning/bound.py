"""A lower bound on the objective of every plan. docs/planning.md has the proof.

Any prices give a true bound, so nothing here has to converge: the search for good prices only makes it tighter.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bgnd_core.plugin import Floats, Ints, descend
from bgnd_routers.metrics import OUT_OF_ROUTING
from bgnd_routers.planning.relaxation import Arcs, FreeRoutes
from bgnd_routers.planning.run import Run
from bgnd_routers.planning.task import Task
from bgnd_routers.planning.tuning import BOUNDING
from bgnd_routers.planning.watching import AFTER_FAILURE, INTACT, Columns, Row
from bgnd_routers.routing import Policies, offsets
from bgnd_routers.simulation.figures import Simulated


def cut_bound(task: Task, simulated: Simulated) -> float:
    """From the cuts that the simulator finds. It holds for any routing."""
    floors = np.zeros((2, len(task.simulator.traffic.times)))
    for state, cut in simulated.cuts.items():
        floors[min(state, 1)] = np.maximum(floors[min(state, 1)], cut.floors)
    return task.mean_objective(floors[:, task.simulator.busy]) * (1 - 1e-12)


class PriceBound:
    """For plans of node segments under the metrics of `simulated`; or, with `any_routing`, for every routing."""

    def __init__(self, task: Task, simulated: Simulated, watched: list[Row], any_routing: bool, run: Run) -> None:
        self._task, self._routing, self._run, simulator = task, simulated.routing, run, task.simulator
        self._columns = None if any_routing else Columns(simulator, self._routing)
        self._rows, blocks = self._rows_and_blocks(simulated, watched)
        self._terms = [slice(*span) for span in pairwise(offsets(np.bincount([row.term for row in self._rows])))]
        self._term_weights = np.array([1 - task.failure_weight, task.failure_weight][: len(self._terms)])
        self._sharpness = BOUNDING.sharpness[0]
        arcs = [self._arcs(states) for states in blocks]
        used, network = np.flatnonzero(simulator.traffic.volumes.any(1)), simulator.measured.network
        self._used = used[np.argsort(simulator.traffic.pairs[used, 0], kind="stable")]
        pairs, self._runs = simulator.traffic.pairs[self._used].astype(np.int64), self._run_count(arcs)
        passable = self._routing.transit & (~network.lans | any_routing)
        depth = len(passable) if any_routing else min(task.limits.segments, len(passable))
        self._blocks = [FreeRoutes(each, passable, depth, pairs) for each in arcs]
        #: Those of the last round on real matrices, with free weights; None under `any_routing`.
        self.policies: Policies | None = None

    def bounds(self) -> Iterator[float]:
        """One for each round. They tend to rise."""
        volumes, busy = self._task.simulator.traffic.volumes, self._task.simulator.busy
        work = BOUNDING.work * self._run.effort
        sample = busy[:: len(busy) // max(1, min(BOUNDING.rehearsal, self._runs))]
        rehearses = self._runs > 1 and 4 * len(sample) < 3 * len(busy) and 2 * len(sample) <= self._runs
        if rehearses:
            self._use(volumes[:, sample][self._used], np.ones(len(sample)))
            work /= 2
            list(self._rounds(work, True))  # A sample proves nothing.
            self._sharpness = min(self._sharpness / 2, BOUNDING.after_rehearsal)
        starts = np.arange(self._runs) * len(busy) // self._runs
        sizes = np.diff(starts, append=len(busy))
        # A matrix between the busy ones adds nothing to a sum.
        self._use(np.add.reduceat(volumes, busy[starts], axis=1)[self._used] / sizes, sizes)
        yield from self._rounds(work, not rehearses or self._runs == len(busy))

    def _use(self, volumes: Floats, counts: Floats | Ints) -> None:
        self._sizes, self._weights = np.maximum(volumes.mean(1) / volumes.mean(), 1e-9), counts / counts.sum()
        for block in self._blocks:
            block.use(np.ascontiguousarray(volumes))
            if not len(block.shares):
                block.add_direct() if self._columns else block.add_cheapest(
                    np.ones((len(self._rows), len(counts))), 1.0
                )

    def _rounds(self, work: float, keeps_policies: bool) -> Iterator[float]:
        """The smoothing sharpens only once it costs the bound more than the routes' own distance from their best."""
        cells, spent = len(self._rows) * len(self._weights), 0.0
        while spent < work and self._sharpness <= BOUNDING.sharpness[1]:
            self._run.pause("proving a bound")
            step_work = 2 * sum(block.step_cells + 40 * len(block.shares) for block in self._blocks) + 8.0 * cells
            step_work += BOUNDING.step_work * (3 + len(self._blocks)) / 4
            utilisations, prices = self._descend()
            if self._columns and keeps_policies:
                self.policies = self._blocks[0].as_policies(0.25 / self._task.limits.parts)
            least = sum(block.add_cheapest(prices, BOUNDING.first_share / self._sharpness) for block in self._blocks)
            yield least * (1 - BOUNDING.margin)
            paid, peaks = np.vdot(prices, utilisations), np.array([utilisations[term].max(0) for term in self._terms])
            if (objective := self._term_weights @ peaks @ self._weights) < least * (1 + BOUNDING.gap):
                return
            if paid - least < BOUNDING.patience * (objective - paid):
                self._sharpness *= 2
            spent += BOUNDING.steps * step_work + sum(block.pricing_cells for block in self._blocks)

    def _descend(self) -> tuple[Floats, Floats]:
        """Lower the smooth objective over the routes' shares. Returns the utilisations, and their prices."""
        blocks, count = self._blocks, len(self._sizes)
        cuts = offsets([len(block.shares) for block in blocks])[1:-1]
        shares = np.concatenate([block.shares for block in blocks])
        groups = np.concatenate([block.owners + count * number for number, block in enumerate(blocks)])
        utilisations = self._carried(np.split(shares, cuts))
        rates = [self._sharpness / np.maximum(utilisations[term].max(0), 1e-100) for term in self._terms]

        def smooth(at: Floats) -> tuple[float, Floats]:
            value, prices = self._smoothed(self._carried(np.split(at, cuts)), rates)
            return value, np.concatenate([block.route_prices(prices) for block in blocks])

        shares = descend(smooth, shares, groups, np.tile(self._sizes, len(blocks)), BOUNDING.steps)
        for block, own in zip(blocks, np.split(shares, cuts), strict=True):
            block.shares = own
        utilisations = self._carried(np.split(shares, cuts))
        return utilisations, self._smoothed(utilisations.copy(), rates)[1]

    def _carried(self, shares: list[Floats]) -> Floats:
        utilisations = np.zeros((len(self._rows), len(self._weights)))
        for block, own in zip(self._blocks, shares, strict=True):
            block.carry(own, utilisations)
        return utilisations

    def _smoothed(self, levels: Floats, rates: list[Floats]) -> tuple[float, Floats]:
        """In place. In each matrix, a term's prices add up to its weight in the objective, as the proof needs."""
        value = 0.0
        for term, rate, share in zip(self._terms, rates, self._term_weights, strict=True):
            own, top = levels[term], levels[term].max(0)
            own -= top
            own *= rate
            totals = np.exp(np.maximum(own, -60, out=own), out=own).sum(0)
            value += share * self._weights @ (top + np.log(totals) / rate)
            own *= share * self._weights / totals
        return value, levels

    def _rows_and_blocks(self, simulated: Simulated, watched: list[Row]) -> tuple[list[Row], list[list[int]]]:
        """The rows that get prices; and the sets of states in which a pair keeps one route."""
        simulator, columns, links = self._task.simulator, self._columns, range(len(self._routing.metrics))
        rows = [Row(INTACT, 0, link) for link in links]
        if not simulator.failures:
            return rows, [[0]]
        rows += [Row(AFTER_FAILURE, 0, link) for link in links]
        linear = {0}
        if columns:
            failed = [row for row in watched if row.state]
            columns.compute(row[1:] for row in failed)
            linear |= {row.state for row in failed if columns.is_linear(row.state)}
            rows += [row for row in failed if row.state in linear]
        peaks = simulated.outcome.peaks[:, simulator.busy]
        nearness = (peaks / np.maximum(peaks.max(0), 1e-300)).max(1)
        near = [state for state in simulated.ranked if nearness[state] > 0.9 and (peaks[state] > peaks[0]).any()]
        if columns:
            near = [state for state in near if state in columns.broken and state not in linear]
        most = int(np.clip(BOUNDING.choices / len(simulator.traffic.pairs), 1, BOUNDING.separate_states))
        rows += [Row(AFTER_FAILURE, state, link) for state in near[:most] for link in links]
        return rows, [sorted(linear), *([state] for state in near[:most])]

    def _arcs(self, states: list[int]) -> Arcs:
        simulator, nodes = self._task.simulator, len(self._task.simulator.rows)
        numbers: Ints = np.flatnonzero(np.isin([row.state for row in self._rows], states))
        rows, network = [self._rows[number] for number in numbers], simulator.measured.network
        links = np.array([row.link for row in rows])
        if self._columns:
            table = self._columns.table(rows)
            tails, heads = np.divmod(np.arange(nodes**2), nodes)
            is_open = np.append(tails != heads, np.zeros(len(network.tails), bool))
            is_open[self._columns.broken[states[0]]] = False
            arcs = np.repeat(np.arange(len(is_open)), np.diff(table.starts))
            places, fractions, order = table.rows, table.fractions.astype(float), np.flatnonzero(is_open)
        else:
            tails, heads, is_open = network.tails, network.heads, self._routing.metrics != OUT_OF_ROUTING
            is_open[simulator.lost_links(states[0])] = False
            arcs, places, fractions = links, np.arange(len(rows)), np.ones(len(rows))
            order = np.flatnonzero(is_open)[np.argsort(tails[is_open], kind="stable")]
        ranks = np.zeros(len(is_open), np.int64)
        ranks[order] = np.arange(len(order))
        kept = np.flatnonzero(is_open[arcs] & (places < len(rows)))
        kept = kept[np.argsort(ranks[arcs[kept]], kind="stable")]
        return Arcs(
            tails[order].astype(np.int64),
            heads[order].astype(np.int64),
            offsets(np.bincount(ranks[arcs[kept]], minlength=len(order))),
            numbers[places[kept]],
            fractions[kept] / simulator.measured.capacities[links[places[kept]]],
        )

    def _run_count(self, arcs: list[Arcs]) -> int:
        """Into how many runs the matrices are averaged."""
        cells = sum(len(each.rows) + len(each.tails) + 6 * len(self._used) for each in arcs) + 6 * len(self._rows)
        is_small = len(self._used) * sum(len(each.tails) for each in arcs) <= BOUNDING.pricing_cells
        return int(
            np.clip(BOUNDING.step_cells * self._run.effort / cells * is_small, 1, len(self._task.simulator.busy))
        )
