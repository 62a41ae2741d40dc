"""A table under a joint prior, relaxed: each flow may split in any proportions among actions from the oracle.

Its loads give the prices for the bounds on tables, and it can be rounded to a table. A flow here is a row of the
scenarios that has some volume: one type of all the parts of a pair.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from bgnd_core.bounds.tuning import RELAXING
from bgnd_core.costs.joint import add_loads, add_payments
from bgnd_core.engine.dispatcher import batch_count
from bgnd_core.engine.run import Run
from bgnd_core.model.arrays import Floats, Ints, Ragged, joined, offsets, replaced
from bgnd_core.model.descent import descend
from bgnd_core.model.scenarios import Scenarios
from bgnd_core.plugin.answers import Reply
from bgnd_core.plugin.oracle import Batch, Changes

Singles = NDArray[np.float32]
#: From `loads[e, s]`, in the relaxation's `unit`: a value near 1, and its gradient.
Objective = Callable[[Singles], tuple[float, Singles]]


class Relaxation:
    """The search is in single precision, which is twice as quick. Whatever is proven is in double."""

    def __init__(self, run: Run, scenarios: Scenarios) -> None:
        self._run, self.scenarios, (volumes, rows) = run, scenarios, scenarios.by_type
        types = np.flatnonzero(run.agents.mean_volumes > 0)
        live, self._flow_of = np.unique(rows[types], return_inverse=True)
        #: The types of each flow, and the volume of each of them.
        self.members = Ragged(offsets(np.bincount(self._flow_of)), types[np.argsort(self._flow_of, kind="stable")])
        self.volumes = volumes if len(live) == len(volumes) else volumes[live]
        self.parts, self.leaders = self.members.sizes, self.members.items[self.members.starts[:-1]]
        self.means, self.unit = self.volumes.mean(1) * self.parts, float(scenarios.totals.max())
        self._singles = np.empty(self.volumes.shape, np.float32)
        np.multiply(self.volumes, (self.parts / self.unit)[:, None], out=self._singles, casting="same_kind")
        self._types = types
        # Sums of random whole numbers are exact, so they identify a set whatever its order.
        self._keys = np.random.default_rng(0).integers(2**36, size=run.resources).astype(float)
        #: The candidate actions in the order of their flows, and each one's share of its flow.
        self.flows: Ints = np.empty(0, np.int64)
        self.actions, self.shares = Ragged.of([]), np.empty(0)

    def start_from(self, table: Ragged) -> None:
        """Forget the candidates, and take a table's."""
        self._arrange(self._flow_of, table.take(self._types), np.ones(len(self._types)))

    @property
    def state(self) -> tuple[Ints, Ragged, Floats]:
        return self.flows, self.actions, self.shares.copy()

    def restore(self, state: tuple[Ints, Ragged, Floats]) -> None:
        self._arrange(*state)

    def add(self, replies: Ragged, share: float, least_kept: float = 0.0) -> None:
        """Give each flow's reply this much more of it, and drop the candidates with less than `least_kept`."""
        kept, count = np.flatnonzero(self.shares >= least_kept), len(replies)
        self._arrange(
            np.append(self.flows[kept], np.arange(count)),
            joined([self.actions.take(kept), replies]),
            np.append(self.shares[kept], np.full(count, share)),
        )

    def loads(self, shares: Floats | None = None) -> Singles:
        amounts = self._slots.spread(self.shares if shares is None else shares, len(self._used.items))
        amounts[amounts < 1e-12] = 0.0  # Subnormal numbers are slow.
        loads = np.zeros((self._run.resources, self.volumes.shape[1]), np.float32)
        add_loads(self._used.starts, self._used.items, amounts.astype(np.float32), self._singles, loads)
        return loads

    def descend(self, objective: Objective, steps: int, per_resource: float = 0.0) -> None:
        """`per_resource` is added to the objective for each unit of mean volume on each resource."""
        fixed = per_resource * self.means[self.flows] * self.actions.sizes

        def function(shares: Floats) -> tuple[float, Floats]:
            self._run.pause()
            value, gradient = objective(self.loads(shares))
            paid = np.zeros(len(self._used.items))
            add_payments(self._used.starts, self._used.items, self._singles, gradient, paid)
            return value + float(fixed @ shares), self._slots.weigh(paid) + fixed

        sizes = np.maximum(self.means / self.means.sum(), 1e-12)
        self.shares = descend(function, self.shares, self.flows, sizes, steps)

    def replies(self, prices: Floats, per_resource: float = 0.0) -> tuple[Ragged, float]:
        """Each flow's answer at `prices[e, s]`, and the least that all the flows can pay there.

        A single column of prices holds in every scenario, and is for the mean volumes.
        """
        if prices.shape[1] == 1:
            reply = self._shared_replies(prices[:, 0] + per_resource)
            return reply.actions, float(self.means @ reply.bounds)
        run, everything = self._run, np.arange(self._run.resources, dtype=np.int32)
        places = np.zeros(run.agents.type_count, np.int64)
        places[self.leaders] = np.arange(len(self.leaders))

        def price(types: Ints) -> Batch:
            flows = places[types]
            weights = self.volumes[flows] @ prices.T * (self.parts[flows] / self.means[flows])[:, None] + per_resource
            starts = np.arange(len(types) + 1) * len(everything)
            return run.dispatcher.batch(
                types, weights[0], Changes(starts, np.tile(everything, len(types)), weights.ravel())
            )

        reply = run.ask_all(run.dispatcher.own_batches(self.leaders, run.resources), price)
        return reply.actions, float(self.means @ reply.bounds)

    def whole_parts(self, offset: Floats | float = 0.5) -> Ints:
        """Each candidate's count of parts, by rounding the flow's running total. A random offset has no bias."""
        totals, firsts = np.cumsum(self.shares), self.firsts
        running = (totals - (totals - self.shares)[firsts[:-1]][self.flows]) * self.parts[self.flows]
        reached = np.floor(running + np.broadcast_to(offset, len(self.parts))[self.flows]).astype(np.int64)
        reached = np.minimum(reached, self.parts[self.flows])
        reached[firsts[1:] - 1] = self.parts
        counts = np.diff(reached, prepend=0)
        counts[firsts[:-1]] = reached[firsts[:-1]]
        return counts

    def table(self, counts: Ints) -> Ragged:
        """The run's best table, but with so many of each flow's types on each candidate."""
        return replaced(
            self._run.best, self.members.items, self.actions.take(np.repeat(np.arange(len(counts)), counts))
        )

    @property
    def step_work(self) -> float:
        """Of one evaluation in a descent."""
        cells = RELAXING.work_per_use * len(self._used.items) + RELAXING.work_per_load * self._run.resources
        return cells * self.volumes.shape[1] + len(self.actions.items) + 20 * len(self.flows) + RELAXING.work_per_step

    @property
    def reply_work(self) -> float:
        run, scenarios = self._run, self.volumes.shape[1]
        if scenarios == 1:
            return run.dispatcher.pass_work
        return float(run.dispatcher.own_works(self.leaders, run.resources * (1 + scenarios / 200)).sum())

    def _shared_replies(self, weights: Floats) -> Reply:
        run, groups = self._run, self._run.dispatcher.survey.groups[self.leaders]
        order = np.argsort(groups, kind="stable")
        batches = np.array_split(self.leaders[order], min(batch_count(run.dispatcher.pass_work), len(order)))
        reply, back = run.ask_all(batches, run.at(weights)), np.argsort(order)
        return Reply(reply.actions.take(back), reply.weights[back], reply.bounds[back])

    def _arrange(self, flows: Ints, actions: Ragged, shares: Floats) -> None:
        """Merge equal candidates, and list the resources that each flow may use."""
        keys, resources = actions.weigh(self._keys), self._run.resources
        order = np.lexsort((keys, flows))
        distinct = np.flatnonzero(np.append(True, (np.diff(flows[order]) != 0) | (np.diff(keys[order]) != 0)))
        self.flows, self.actions = flows[order[distinct]], actions.take(order[distinct])
        shares = np.add.reduceat(shares[order], distinct)
        self.shares = shares / np.bincount(self.flows, shares)[self.flows]
        #: Where each flow's candidates start.
        self.firsts = offsets(np.bincount(self.flows))
        uses = np.repeat(self.flows, self.actions.sizes) * resources + self.actions.items
        uses, slots = np.unique(uses, return_inverse=True)
        self._used = Ragged(offsets(np.bincount(uses // resources, minlength=len(self.parts))), uses % resources)
        self._slots = Ragged(self.actions.starts, slots.astype(np.int32))
