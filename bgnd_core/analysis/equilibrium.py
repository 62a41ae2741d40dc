"""Roads whose traffic splits freely: what drivers would do by themselves, and what would be best for all."""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bgnd_core.analysis.checked import CheckedTable
from bgnd_core.analysis.tuning import EQUILIBRIUM
from bgnd_core.analysis.wording import is_road_table, splitting_gain
from bgnd_core.engine.dispatcher import Dispatcher
from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.model.polynomial import Polynomial
from bgnd_core.plugin.answers import Reply
from bgnd_core.plugin.executor import Executor
from bgnd_core.plugin.oracle import Batch
from bgnd_core.results import Equilibrium, Optimum


def has_equilibrium(checked: CheckedTable) -> bool:
    return is_road_table(checked.instance)


class Flow(NamedTuple):
    loads: Floats
    #: The share of what drivers pay that they would save on the cheapest routes at the same prices.
    relative_gap: float


class RoadFigures(NamedTuple):
    equilibrium: Equilibrium
    optimum: Optimum


def road_figures(checked: CheckedTable, executor: Executor, brief: bool = False) -> RoadFigures | None:
    """None if they must be `brief`, and would take long. A warning says where splitting would gain much."""
    roads = Roads(checked, executor)
    if brief and roads.passes_in(EQUILIBRIUM.work) < EQUILIBRIUM.brief_steps:
        return None
    optimum = roads.against_optimum(roads.optimum(rough=True))
    if optimum["gain"] > EQUILIBRIUM.notable_gain and checked.instance.agents.certain:
        advice = "solve with --parts auto" if checked.instance.agents.shares is None else "solve with more --parts"
        logging.getLogger("bgnd").warning("%s on this table; %s", splitting_gain(optimum), advice)
    return RoadFigures(roads.against_equilibrium(roads.equilibrium(rough=brief)), optimum)


class Roads:
    """A table's network under its mean demand."""

    def __init__(self, checked: CheckedTable, executor: Executor) -> None:
        assert isinstance(checked.instance.costs, Polynomial)
        self._costs, self._agents, self._planned = checked.instance.costs, checked.instance.agents, checked.loads()
        self._charges = np.nan_to_num(checked.instance.link_data.charge)
        self._dispatcher = Dispatcher(self._agents, checked.oracle, executor)

    def passes_in(self, work: float) -> float:
        return work / (self._dispatcher.pass_work + 1)

    def equilibrium(self, rough: bool = False) -> Flow:
        """Wardrop's: no driver has a quicker route."""
        return self._balanced(self._costs._coefficients, rough)

    def optimum(self, rough: bool = False) -> Flow:
        """The least total time, which is the equilibrium at marginal costs."""
        return self._balanced(self._costs._coefficients * self._costs._exponents, rough)

    def against_equilibrium(self, flow: Flow) -> Equilibrium:
        cost, ours = self._total(flow.loads), self._total(self._planned)
        saving = 1 - ours / cost if cost else 0.0
        figures = Equilibrium(cost=cost, relative_gap=flow.relative_gap, table_cost=ours, saving=saving)
        if self._charges.any():
            figures["time"] = cost - float(self._charges @ flow.loads)
            figures["table_time"] = ours - float(self._charges @ self._planned)
        return figures

    def least_costs(self, flow: Flow) -> Floats:
        """What each type pays on its cheapest route, among these loads."""
        costs = np.zeros(self._agents.type_count)
        for types, _, reply in self._replies_at(self._per_link(self._costs._coefficients, flow.loads)):
            costs[types] = reply.weights
        return costs

    def against_optimum(self, flow: Flow) -> Optimum:
        cost, ours = self._total(flow.loads), self._total(self._planned)
        return {"cost": cost, "relative_gap": flow.relative_gap, "gain": max(1 - cost / ours, 0.0) if ours else 0.0}

    def tolls(self, loads: Floats) -> Floats:
        """The time that one more driver on each link costs all the others."""
        return self._per_link(self._costs._coefficients * (self._costs._exponents - 1), loads)

    def _total(self, loads: Floats) -> float:
        return float(self._per_link(self._costs._coefficients, loads) @ loads)

    def _per_link(self, coefficients: Floats, loads: Floats, less: int = 1) -> Floats:
        """The sum of each link's terms, with these coefficients and exponents that are `less` than the costs'."""
        powers = np.maximum(self._costs._exponents - less, 0)
        return np.add.reduceat(coefficients * loads[self._costs._owners] ** powers, self._costs._starts[:-1])

    def _replies_at(self, prices: Floats) -> Iterator[tuple[Ints, Batch, Reply]]:
        dispatcher = self._dispatcher
        return dispatcher.stream(dispatcher.shared_batches(), lambda types: dispatcher.batch(types, prices))

    def _cheapest_loads(self, prices: Floats) -> Floats:
        replies, volumes = self._replies_at(prices), self._agents.mean_volumes
        return sum((reply.actions.spread(volumes[types], len(prices)) for types, _, reply in replies), 0 * prices)

    def _balanced(self, coefficients: Floats, rough: bool) -> Flow:
        from threadpoolctl import threadpool_limits

        ends = EQUILIBRIUM.rough if rough else (EQUILIBRIUM.relative_gap, EQUILIBRIUM.steps[0])
        with threadpool_limits(1, user_api="blas"):  # The products are small, and its threads would only wait.
            return self._decomposed(coefficients, *ends)

    def _decomposed(self, coefficients: Floats, relative_gap: float, fewest_steps: int) -> Flow:
        """Simplicial decomposition: mix the all-or-nothing loads met so far as well as can be, and look for more."""
        corners, shares, loads = self._planned[None], np.ones(1), self._planned
        for _ in range(int(np.clip(self.passes_in(EQUILIBRIUM.work), fewest_steps, EQUILIBRIUM.steps[1]))):
            flow, cheapest = self._measured(coefficients, loads)
            if flow.relative_gap <= relative_gap:
                break
            corners, shares = np.vstack([corners, cheapest]), np.append(shares, 0.0)
            for _ in range(EQUILIBRIUM.newton_steps):
                shares = self._better_mix(coefficients, corners, shares)
            corners, shares = corners[shares > 0], shares[shares > 0]
            if len(shares) > EQUILIBRIUM.most_corners:  # The two least used become one.
                few = np.argsort(shares)[:2]
                corners[few[1]], shares[few[1]] = shares[few] @ corners[few] / shares[few].sum(), shares[few].sum()
                corners, shares = np.delete(corners, few[0], 0), np.delete(shares, few[0])
            loads = shares @ corners
        return flow

    def _measured(self, coefficients: Floats, loads: Floats) -> tuple[Flow, Floats]:
        prices = self._per_link(coefficients, loads)
        cheapest, paid = self._cheapest_loads(prices), float(prices @ loads)
        return Flow(loads, max(1 - float(prices @ cheapest) / paid, 0.0) if paid else 0.0), cheapest

    def _better_mix(self, coefficients: Floats, corners: Floats, shares: Floats) -> Floats:
        loads = shares @ corners
        moves = corners - loads
        slopes = self._per_link(coefficients * (self._costs._exponents - 1), loads, less=2)
        aim = _least_on_simplex((moves * slopes) @ moves.T, moves @ self._per_link(coefficients, loads), shares)
        way = aim @ moves

        def slope(step: float) -> float:
            return float(self._per_link(coefficients, np.maximum(loads + step * way, 0)) @ way)

        low, high, at_low, at_high = 0.0, 1.0, slope(0.0), slope(1.0)
        if at_low >= 0 or at_high <= 0:
            return shares if at_low >= 0 else aim
        for _ in range(EQUILIBRIUM.line_search_steps):
            if at_high < -4 * at_low:  # The slope is near enough to a straight line.
                break
            middle = (low + high) / 2
            at = slope(middle)
            low, high, at_low, at_high = (middle, high, at, at_high) if at < 0 else (low, middle, at_low, at)
        return shares + (low + (high - low) * at_low / (at_low - at_high)) * (aim - shares)


def _least_on_simplex(curvature: Floats, gradient: Floats, start: Floats) -> Floats:
    """Shares at which `gradient·s + s·curvature·s / 2` is less than at `start`, by dropping those that reach 0."""
    scale = np.trace(curvature) / len(start) or np.abs(gradient).max() or 1.0
    curvature, gradient = curvature / scale + 1e-10 * np.eye(len(start)), gradient / scale
    shares, free = start.copy(), np.flatnonzero((start > 0) | (gradient < 0))
    while True:
        along, across = np.linalg.solve(curvature[np.ix_(free, free)], np.c_[gradient[free], np.ones(len(free))]).T
        way = across * (1 + along.sum()) / across.sum() - along - shares[free]
        reach = np.divide(shares[free], -way, out=np.full(len(free), np.inf), where=way < 0)
        shares[free] = np.maximum(shares[free] + min(reach.min(), 1.0) * way, 0.0)
        if reach.min() >= 1 or len(free) == 1:
            return shares / shares.sum()
        shares[free[reach.argmin()]] = 0.0
        free = np.delete(free, reach.argmin())
