"""Every plan that has been found, with the simulator's figures for it; and the choice among them."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from bgnd_core.graph import Pair
from bgnd_core.plugin import Floats
from bgnd_routers.planning.task import Task
from bgnd_routers.routing import Policies, Routing
from bgnd_routers.simulation.figures import ROUNDING, Simulated

#: Each list's share of a pair's traffic.
Shares = dict[tuple[int, ...], Fraction]


class Found(NamedTuple):
    routing: Routing
    #: Policies and metrics that differ from the start's; and metrics that differ from the network's.
    changes: int
    metric_changes: int
    objective: float
    #: The mean peak over all states; and each matrix's highest peak, of those with traffic.
    over_failures: float
    after_failure: Floats

    @property
    def policies(self) -> int:
        return len(self.routing.policies.pairs)

    @property
    def worst(self) -> float:
        return float(self.after_failure.max())


class Archive:
    """`first` is where the search begins, and keeps the limits."""

    def __init__(self, task: Task, first: Routing, tolerance: float, target: float | None) -> None:
        self.task, self.tolerance, self.target, self.plans = task, tolerance, target, list[Found]()
        self._deployed = shares_of(task.start.policies)
        self.igp = self.judge(task.own)
        self.first = self.igp if first is task.own else self.judge(first)
        bare = self.igp if task.bare is task.own else self.judge(task.bare)
        self.plans += [each for each in (self.first, bare) if self.keeps_counts(each)]
        self._ceiling = min(each.objective for each in self.plans) * (1 + ROUNDING)
        self._lowest_displaced = math.inf

    def judge(self, routing: Routing) -> Found:
        task = self.task
        peaks = task.simulator.run(routing).peaks[:, task.simulator.busy]
        policies = len(changed_pairs(self._deployed, routing)) if self._deployed else len(routing.policies.pairs)
        changes, metrics = policies + other_changes(task.start, routing), (routing.metrics != task.own.metrics).sum()
        return Found(routing, changes, int(metrics), task.mean_objective(peaks), float(peaks.mean()), peaks.max(0))

    def add(self, routing: Routing) -> Found:
        found = self.judge(routing)
        self.plans += [found] * self.keeps_counts(found)
        return found

    def simulated(self, found: Found) -> Simulated:
        return Simulated(self.task.simulator, found.routing, self.task.simulator.run(found.routing), self.target or 1.0)

    def keeps_counts(self, found: Found) -> bool:
        limits = self.task.limits
        counts = found.changes, found.policies, found.metric_changes
        return bool(np.less_equal(counts, (limits.changes, limits.policies, limits.metric_changes)).all())

    @property
    def best(self) -> Found:
        return min(self.plans, key=lambda each: each.objective)

    def meets_target(self, found: Found) -> bool:
        is_within = self.target is not None and found.worst <= self.target * (1 + ROUNDING)
        return is_within and found.objective <= self._ceiling

    def is_enough(self, found: Found) -> bool:
        """Whether it meets the target; or, if nothing does, the tolerance."""
        if any(map(self.meets_target, self.plans)):
            return self.meets_target(found)
        lowest = min(self.best.objective, self._lowest_displaced)
        return found.objective <= min(lowest * (1 + self.tolerance) * (1 + ROUNDING), self._ceiling)

    def chosen(self) -> Found:
        enough = list(filter(self.is_enough, self.plans))
        fewest = min(each.changes for each in enough)
        return min((each for each in enough if each.changes == fewest), key=lambda each: each.objective)

    def break_tie(self, rival: Found, window: float) -> bool:
        """Let it take the chosen plan's place, if it is as good but for `window`, and no worse over all failures."""
        old = self.chosen()
        is_tied = rival.objective <= old.objective * (1 + max(min(window, self.tolerance), ROUNDING))
        is_lower = rival.over_failures <= old.over_failures * (1 + ROUNDING)
        if not (is_tied and is_lower and self.is_enough(rival) and rival.changes <= old.changes):
            return False
        self._lowest_displaced = min(self._lowest_displaced, old.objective)
        self.plans = [each for each in self.plans if each.changes != old.changes] + [rival]
        return True

    def curve(self) -> list[Found]:
        """The plans that are better than any with fewer changes, and the chosen one."""
        chosen, front = self.chosen(), list[Found]()
        rest = [each for each in self.plans if each.changes != chosen.changes]
        for each in sorted([chosen, *rest], key=lambda each: (each.changes, each.objective)):
            if each is chosen or all(each.objective < other.objective * (1 - ROUNDING) for other in front):
                front.append(each)
        return front


def shares_of(policies: Policies) -> dict[Pair, Shares]:
    """What each policy does, whatever the order of its lists and the scale of its weights."""
    shares: dict[Pair, Shares] = {}
    for pair, lists in policies.each():
        own, total = shares.setdefault(pair, {}), sum(each.weight for each in lists)
        for weight, segments in lists:
            own[segments] = own.get(segments, Fraction(0)) + Fraction(weight / total).limit_denominator(10**6)
    return shares


def changed_pairs(deployed: dict[Pair, Shares], routing: Routing) -> list[Pair]:
    planned = shares_of(routing.policies)
    return sorted(pair for pair in deployed.keys() | planned.keys() if deployed.get(pair) != planned.get(pair))


def other_changes(start: Routing, routing: Routing) -> int:
    """Of metrics and overload bits."""
    return int((routing.metrics != start.metrics).sum() + (routing.transit != start.transit).sum())
