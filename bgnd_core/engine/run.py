"""The state of one solve: the best table and bounds so far, and when to stop."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import attrs
import numpy as np

from bgnd_core.costs.assignment import Assignment
from bgnd_core.costs.loads import load_model_of
from bgnd_core.engine.dispatcher import Dispatcher
from bgnd_core.engine.interruption import Interruption, Manner
from bgnd_core.engine.tuning import BUDGET, SAVING
from bgnd_core.errors import InputError, PluginError
from bgnd_core.model.arrays import Floats, Ints, Ragged
from bgnd_core.model.feasibility import check_feasible
from bgnd_core.model.instance import Instance
from bgnd_core.plugin.answers import Reply, culprit, merged
from bgnd_core.plugin.oracle import Batch
from bgnd_core.results import TraceRow

#: Makes the batch for some types, at the prices of the moment.
Pricing = Callable[[Ints], Batch]


@attrs.frozen
class Progress:
    """How a solve stands. `cost` is a running estimate; the table's own is exact."""

    stage: str
    seconds: float
    cost: float
    lower_bound: float


@attrs.frozen
class Settings:
    """What the caller asks of one run."""

    seed: int = 0
    gap: float = 0.001
    effort: float = 1.0
    time_limit: float = math.inf
    progress: Callable[[Progress], None] | None = None
    max_rounds: float = math.inf
    traced: bool = False


class Stop(Exception):
    """Raised between batches, to end a method early."""

    def __init__(self, reason: str) -> None:
        self.reason = reason


class Run:
    def __init__(
        self,
        instance: Instance,
        dispatcher: Dispatcher,
        settings: Settings,
        began: float | None = None,
        interruption: Interruption | None = None,
    ) -> None:
        self.instance, self.agents, self.load_model = instance, instance.agents, load_model_of(instance)
        self.curves, self.resources = self.load_model.curves, self.load_model.resources
        self.interruption = interruption or Interruption()
        self.dispatcher, self.settings = dispatcher, settings
        self.rng = np.random.default_rng(settings.seed)
        self.best = Ragged.of([])
        self.cost = self.independent_cost = math.inf
        #: Gives the table that a method is changing. The spare is one that has been checked.
        self.working: Callable[[], Ragged] | None = None
        self.spare: Ragged | None = None
        self.omniscient_bound = self.lower_bound = 0.0
        self.stage = "acting alone"
        self.history: list[Progress] = []
        #: How long the first pass took. As much is kept back from a time limit, for a last bound.
        self.pass_seconds = 0.0
        self.updates = 0
        self.trace: list[TraceRow] | None = [] if settings.traced else None
        #: What a method adds to a table's summary.
        self.measures: dict[str, Callable[[Ragged], float]] = {}
        self.on_pause: Callable[[], None] | None = None
        self._began, self._stoppable, self._estimate = began or time.perf_counter(), True, math.inf

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def ask(self, batches: Iterable[Ints], price: Pricing) -> Iterator[tuple[Ints, Batch, Reply]]:
        for answered in self.dispatcher.stream(batches, price):
            yield answered
            self.pause()

    def ask_all(self, batches: Iterable[Ints], price: Pricing) -> Reply:
        return merged([reply for *_, reply in self.ask(batches, price)])

    def at(self, prices: Floats) -> Pricing:
        return lambda types: self.dispatcher.batch(types, prices)

    def shared(self, assignment: Assignment) -> Pricing:
        """Every request at a newcomer's prices."""
        return lambda types: self.dispatcher.batch(types, assignment.shared_prices())

    def own(self, assignment: Assignment) -> Pricing:
        """Each request at its own prices."""
        return lambda types: self.dispatcher.batch(types, assignment.shared_prices(), assignment.own_changes(types))

    def pause(self) -> None:
        """A moment at which the run can stop, or be saved."""
        if not self._stoppable:
            return
        if self.interruption.number:
            raise Stop("interrupted")
        limit = self.settings.time_limit
        if self.seconds > max(limit - self.pass_seconds, BUDGET.search_share * limit):
            raise Stop("time-limit")
        if self.on_pause:
            self.on_pause()

    @contextmanager
    def unstoppable(self) -> Iterator[None]:
        self._stoppable = False
        try:
            yield
        finally:
            self._stoppable = True

    @contextmanager
    def keeping(self, assignment: Assignment) -> Iterator[Assignment]:
        """Whatever stops the work inside, keep what it reached."""
        self.working = lambda: assignment.actions
        try:
            yield assignment
        except Stop:
            self.working = None
            self.offer(assignment)
            raise
        self.working = None

    def begin_with(self, actions: Ragged) -> float:
        """Offer a table after checking it, so that there is one to return whatever happens. Returns its cost."""
        self.verify(actions)
        cost = self.cost_of(actions)
        if cost < self.cost and len(actions.items) <= SAVING.most_spare_items:
            self.spare = actions
        if not self.interruption.has_table:
            self.independent_cost = cost
        self._keep(actions, cost, False)
        return cost

    def cost_of(self, actions: Ragged | Assignment) -> float:
        rows = actions.store.rows if isinstance(actions, Assignment) else actions
        return float(self.load_model.expected_costs(rows).sum())

    def offer(self, actions: Ragged | Assignment, *, binding: bool = False) -> float:
        """Keep `actions` if they are the cheapest yet, or if they are `binding`. Returns their exact cost."""
        cost = self.cost_of(actions)
        self._keep(actions, cost, binding)
        return cost

    def _keep(self, actions: Ragged | Assignment, cost: float, binding: bool) -> None:
        if binding or cost < self.cost:
            with self.interruption.taken(Manner.NOTHING):
                self.best = Ragged.of([])  # First, so that a large table is not held once more.
                self.best, self.cost = actions.actions if isinstance(actions, Assignment) else actions, cost
                self.interruption.has_table = True
        self.report(self.cost)

    def prove(self, bound: float, *, omniscient: bool) -> None:
        if omniscient:
            self.omniscient_bound = max(self.omniscient_bound, bound)
        self.lower_bound = max(self.lower_bound, bound)
        self.report()

    def report(self, estimate: float | None = None) -> None:
        if estimate is not None:
            self._estimate = min(estimate, self.cost)
        exact = Progress(self.stage, self.seconds, self.cost, min(self.lower_bound, self.cost))
        self.history.append(exact)
        if self.settings.progress:
            self.settings.progress(attrs.evolve(exact, cost=max(self._estimate, exact.lower_bound)))

    def near_enough(self, cost: float) -> bool:
        # However wide a gap is asked for, the bound should be good enough to prove the paper's guarantee.
        return cost <= self.lower_bound * (1 + min(self.settings.gap, 1.0) + 1e-11)

    def least_gain(self, work: float) -> float:
        """The least fall in cost, or rise in a bound, that pays for a step of this much work."""
        share = _clipped(BUDGET.gain_per_work * work, BUDGET.gain_range)
        return share * self._estimate / self.settings.effort

    def negligible(self, work: float) -> float:
        """As `least_gain`, for the coarse passes: they also leave alone what is small beside the gap asked for."""
        share = BUDGET.negligible_share * min(self.settings.gap, BUDGET.widest_gap)
        return max(self.least_gain(work), share * self._estimate / self.settings.effort)

    def allowance(self) -> float:
        """The work that one refinement may spend. The wider the gap, the more there is to win."""
        gap = self.cost / self.lower_bound - 1 if self.lower_bound > 0 else math.inf
        return self.settings.effort * _clipped(BUDGET.work_per_gap * gap, BUDGET.work_range)

    def verify(self, actions: Ragged) -> None:
        try:
            check_feasible(self.instance, actions)
        except InputError as fault:
            raise PluginError(f"{culprit(self.dispatcher.oracle)} gave a wrong answer: {fault}") from None


def _clipped(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])
