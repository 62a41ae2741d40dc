"""The stages of planning, in order: metrics, policies, the target, fewer changes, ties, and the bound."""

import math
from contextlib import suppress

import numpy as np

from bgnd_routers.planning.archive import Archive, Found
from bgnd_routers.planning.bound import PriceBound, cut_bound
from bgnd_routers.planning.metric_search import MetricSearch
from bgnd_routers.planning.run import Run, Stop
from bgnd_routers.planning.search import PolicySearch
from bgnd_routers.planning.tuning import BOUNDING, POLICIES
from bgnd_routers.planning.watchlist import Watchlist
from bgnd_routers.routing import Routing
from bgnd_routers.simulation.figures import Simulated


class Planner:
    """It fills the archive. With `moves_metrics` or link segments, its bound is that for any routing."""

    def __init__(self, archive: Archive, moves_metrics: bool, run: Run) -> None:
        self._archive, self._task, self._moves_metrics, self._run = archive, archive.task, moves_metrics, run
        self.any_routing = moves_metrics or archive.task.limits.link_segments
        #: Bounds for node segments that were proven on the way, each under some routing's metrics.
        self._proven: list[tuple[Routing, float]] = []

    def search(self) -> None:
        """Until it is done, or stopped."""
        if self._archive.best.objective and not self._archive.meets_target(self._archive.first):
            with suppress(Stop):
                self._run.pause("searching")
                bases = self._bases()
                if self._task.limits.policies and self._task.limits.changes:
                    self._find_policies(bases)

    def lower_bound(self, plan: Simulated) -> float:
        """A stop only leaves it weaker."""
        bound, routing = cut_bound(self._task, plan), plan.routing
        for other, proven in self._proven if not self.any_routing else ():
            if np.array_equal(other.metrics, routing.metrics) and np.array_equal(other.transit, routing.transit):
                return max(bound, proven)
        with suppress(Stop):
            if not _is_tight(bound, self._archive.best):
                self._run.pause("proving a bound")
                watchlist, busy = Watchlist(self._task), self._task.simulator.busy
                watchlist.extend(routing, busy[:: 1 + len(busy) // 64])
                for found in PriceBound(self._task, plan, watchlist.rows, self.any_routing, self._run).bounds():
                    if _is_tight(bound := max(bound, found), self._archive.best):
                        break
        return bound

    def _bases(self) -> list[Found]:
        """The metrics to seek policies under: the best, the present ones, and halfway if each change costs a policy."""
        if not self._moves_metrics:
            return [self._archive.first]
        metrics = MetricSearch(self._archive, self._run)
        metrics.improve()
        halfway = metrics.found[: len(metrics.found) // 2][-1:] if self._task.limits.changes < math.inf else []
        return [*metrics.found[-1:], *halfway, self._archive.first]

    def _find_policies(self, bases: list[Found]) -> None:
        archive, searches = self._archive, list[PolicySearch]()
        for base in bases:
            searches.append(PolicySearch(archive, base, self._run))
            searches[-1].improve()
        if not any(map(archive.meets_target, archive.plans)):
            leader, objective = min(searches, key=lambda each: each.best.objective), math.inf
            # A second start that has found far better ground is worth another from there.
            while leader.best.objective < objective * (1 - POLICIES.breakthrough):
                objective = leader.best.objective
                self._relax(leader)
            leader.fit_to_all()
        if archive.target is not None:
            base = min(searches, key=lambda each: min(found.worst for found in each.found)).found[0]
            searches.append(PolicySearch(archive, base, self._run, for_worst=True))
            searches[-1].improve()
        for each in searches:
            each.economise()
        for each in searches:
            if any(found is archive.chosen() for found in each.found[1:]):
                each.break_ties()
                break

    def _relax(self, search: PolicySearch) -> None:
        """Let all weights move at once, which proves a bound, and leads where single pairs cannot go by turns."""
        task, best = self._task, search.best
        simulated = self._archive.simulated(best)
        bound = cut_bound(task, simulated)
        if _is_tight(bound, best):
            self._proven.append((best.routing, bound))
            return
        relaxed = PriceBound(task, simulated, search.watchlist.rows, False, self._run)
        for found in relaxed.bounds():
            self._proven[:] = [(best.routing, bound := max(bound, found))]
            if _is_tight(bound, best):
                return
        if relaxed.policies:
            search.go_on_from(relaxed.policies)


def _is_tight(bound: float, best: Found) -> bool:
    return bound * (1 + BOUNDING.gap) >= best.objective
