"""Keeping the busiest link cool. The table minimises `peak + detour · P₀ · stretch`, and the bound is on the peak:

best table ≥ Σ_t min_W(t),      W_te = mean_s v_st · y_se / capacity_e,      for any y ≥ 0 with Σ_e y_se = 1
"""

from functools import partial
from typing import cast

import numpy as np

from bgnd_core.bounds.relaxation import Relaxation
from bgnd_core.bounds.tuning import RELAXING
from bgnd_core.costs.loads import JointLoads
from bgnd_core.engine.run import Run, Stop
from bgnd_core.methods.peak.rounding import round_to_parts
from bgnd_core.methods.peak.smoothing import SmoothPeak
from bgnd_core.methods.peak.tuning import ROUNDING, SEARCH
from bgnd_core.model.action_store import ActionStore
from bgnd_core.model.arrays import Floats, Ragged
from bgnd_core.model.peak import Peak
from bgnd_core.model.scenarios import Scenarios

# Taken off the bound, which is a long sum.
_BOUND_ROUNDING = 1e-12


class PeakSearch:
    """Making one offers the first table, of short and wide paths, whose peak is P₀."""

    def __init__(self, run: Run) -> None:
        peak, scenarios = cast(Peak, run.instance.costs), cast(Scenarios, run.agents.scenarios)
        self._run, self._capacities, self._scenarios = run, peak.capacities, scenarios
        #: What the table is made for. The cost and the bound are always those of the true scenarios.
        self._feared = scenarios.with_growth(peak.hedge, run.rng) if peak.hedge else scenarios
        self._judge = JointLoads(run.instance.objective, run.curves, run.agents, self._feared)
        largest = peak.capacities.max(where=np.isfinite(peak.capacities), initial=0.0)
        with run.unstoppable():
            self._fewest_hops = self._hops(self._lightest(np.ones(run.resources)))
            run.measures["stretch"] = partial(self._stretch, np.ones(run.resources), self._fewest_hops)
            for name in ("metric", "latency"):
                lengths = run.instance.link_data.columns()[name]
                if not np.isnan(lengths).any() and (least := self._length(lengths, self._lightest(lengths))):
                    run.measures[f"{name}_stretch"] = partial(self._stretch, lengths, least)
            self.first_peak = run.begin_with(self._lightest(1 + SEARCH.narrowness * largest / peak.capacities))
        #: What a unit of mean volume pays for each resource, as a share of P₀.
        self._per_resource = peak.detour / self._fewest_hops if self._fewest_hops else 0.0

    def _stretch(self, lengths: Floats, least: float, table: Ragged) -> float:
        return self._length(lengths, table) / least if least else 1.0

    def _length(self, lengths: Floats, table: Ragged) -> float:
        return float(self._run.agents.mean_volumes @ table.weigh(lengths))

    def search(self, start: Ragged | None, improving: bool) -> str:
        """Improve the table, if asked, and prove the bound. Returns why it stopped."""
        run = self._run
        if not self.first_peak:
            return "gap" if improving else "converged"
        if start is not None:
            self._offer(start)
        relaxed = Relaxation(run, self._feared if improving else self._scenarios)
        relaxed.start_from(run.best)
        if improving:
            run.working = lambda: relaxed.table(relaxed.whole_parts())
        try:
            if improving:
                self._improve(relaxed)
            run.working = None
            run.stage = "bounding"
            if relaxed.scenarios is not self._scenarios:
                state, relaxed = relaxed.state, Relaxation(run, self._scenarios)
                relaxed.restore(state)
            for sharpness in SEARCH.bound_sharpness if improving else SEARCH.table_sharpness:
                if self._relax(relaxed, sharpness, 0.0):
                    break
            if improving and self._seeks_the_peak_alone:
                self._round(relaxed)
            self._prove_for_all_scenarios(relaxed)
        except Stop as stop:
            with run.unstoppable():
                if improving:
                    self._offer(relaxed.table(relaxed.whole_parts()))
                if not run.omniscient_bound and stop.reason == "time-limit" and relaxed.scenarios is self._scenarios:
                    self._prove_for_all_scenarios(relaxed)
            return stop.reason
        return "converged" if not improving else "gap" if run.near_enough(run.cost) else "stalled"

    def _improve(self, relaxed: Relaxation) -> None:
        self._run.stage = "improving"
        for sharpness in SEARCH.table_sharpness:
            if self._relax(relaxed, sharpness, self._per_resource):
                break
        if self._seeks_the_peak_alone:  # The bound's descent is the table's too, and is rounded at its end.
            self._offer(relaxed.table(relaxed.whole_parts()))
        else:
            self._round(relaxed)

    @property
    def _seeks_the_peak_alone(self) -> bool:
        return not self._per_resource and self._feared is self._scenarios

    def _relax(self, relaxed: Relaxation, sharpness: float, per_resource: float) -> bool:
        """One stage of the descent. Returns whether the bound is now as near the relaxed peak as was asked."""
        run, effort = self._run, self._run.settings.effort
        rounds = np.clip(SEARCH.reply_work / relaxed.reply_work, *SEARCH.rounds) * max(effort, 1.0) ** 0.5
        for _ in range(round(rounds)):
            smooth, loads = self._smoothed(relaxed, sharpness), relaxed.loads()
            replies, paid = relaxed.replies(smooth.prices(loads), per_resource * self.first_peak)
            if not per_resource and relaxed.scenarios is self._scenarios:
                run.prove(paid * (1 - _BOUND_ROUNDING), omniscient=loads.shape[1] == 1)
                if run.near_enough(min(run.cost, smooth.peak(loads) * (1 + run.settings.gap / 2))):
                    return True
            relaxed.add(replies, RELAXING.first_share, RELAXING.least_share)
            steps = np.clip(SEARCH.descent_work / relaxed.step_work, *SEARCH.steps) * min(effort, effort**0.5)
            relaxed.descend(smooth, max(round(steps), 2), per_resource)
        return False

    def _round(self, relaxed: Relaxation) -> None:
        """Offer the relaxed table in whole parts, and leave it as it was."""
        run, divisible = self._run, relaxed.state
        run.stage = "refining"
        for done, sharpness in enumerate(ROUNDING.sharpness):
            if done:  # Whole parts may be better off on actions that no share was.
                prices = self._smoothed(relaxed, SEARCH.table_sharpness[done - 1]).prices(relaxed.loads())
                relaxed.add(relaxed.replies(prices, self._per_resource * self.first_peak)[0], 0.0)
            round_to_parts(run, relaxed, self._smoothed(relaxed, sharpness), self._per_resource)
            self._offer(relaxed.table(relaxed.whole_parts()))
        relaxed.restore(divisible)

    def _prove_for_all_scenarios(self, relaxed: Relaxation) -> None:
        """With one `y` in every scenario, the bound holds for a planner who sees the scenario too."""
        prices = self._smoothed(relaxed, SEARCH.table_sharpness[-1]).prices(relaxed.loads()).sum(1, keepdims=True)
        self._run.prove(relaxed.replies(prices)[1] * (1 - _BOUND_ROUNDING), omniscient=True)

    def _smoothed(self, relaxed: Relaxation, sharpness: float) -> SmoothPeak:
        return SmoothPeak(relaxed, self._capacities, sharpness, self.first_peak)

    def _offer(self, table: Ragged) -> None:
        run = self._run
        added = self._per_resource * self.first_peak * (self._hops(table) - self._hops(run.best))
        is_better = self._judge.expected_costs(table).sum() + added < self._judge.expected_costs(run.best).sum()
        # Neither the hedge nor the detour is worth a peak above the first table's.
        if is_better and run.cost_of(table) <= self.first_peak:
            run.offer(table, binding=True)

    def _hops(self, table: Ragged) -> float:
        return float(self._run.agents.mean_volumes @ table.sizes)

    def _lightest(self, lengths: Floats) -> Ragged:
        """Every type's answer, asked once for all the parts of a flow."""
        run, rows = self._run, self._scenarios.by_type.rows
        leaders, store = np.zeros(rows.max() + 1, np.int64), ActionStore(run.agents.type_count)
        leaders[rows] = np.arange(len(rows))
        batches = (types[leaders[rows[types]] == types] for types in run.dispatcher.shared_batches())
        for types, _, reply in run.ask(filter(len, batches), run.at(lengths)):
            store.put(types, reply.actions)
        return store.take(leaders[rows])
