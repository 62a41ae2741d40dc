"""The search for few metric changes: a beam of sets of metrics, each step of which changes one link."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import attrs
import numpy as np

from bgnd_core.command import counted, percent
from bgnd_core.plugin import Floats, Ints
from bgnd_routers.metrics import OUT_OF_ROUTING
from bgnd_routers.planning.allowed import MetricRules
from bgnd_routers.planning.archive import Archive, Found, other_changes
from bgnd_routers.planning.reliefs import Reliefs, largest
from bgnd_routers.planning.run import Run
from bgnd_routers.planning.tuning import METRICS
from bgnd_routers.planning.watchlist import spread_sample
from bgnd_routers.routing import Routing


class Trial(NamedTuple):
    score: float
    metrics: Ints
    #: The intact state, and then the worst failures.
    states: list[int]
    #: The busiest links, each with its state.
    busiest: list[tuple[int, int]]


class MetricSearch:
    def __init__(self, archive: Archive, run: Run) -> None:
        self._archive, self._run, self._first, task = archive, run, archive.first.routing, archive.task
        self._task, self._simulator, self._rules = task, task.simulator, MetricRules(task, self._first)
        self._matrices = spread_sample(task, archive.first.after_failure, METRICS.matrices)
        self._reliefs = Reliefs(task, self._first, task.simulator.traffic.volumes[:, self._matrices].mean(1))
        self._spare = task.limits.changes - archive.first.changes + other_changes(task.start, self._first)
        self._seen: set[bytes] = set()
        #: The best for each number of changes.
        self._best: dict[int, Trial] = {}
        self.found: list[Found] = []

    def improve(self) -> None:
        """It leaves its plans in the archive, even if it is stopped."""
        try:
            self._search()
        finally:
            lowest = np.inf
            for _, trial in sorted(self._best.items()):
                if trial.score < lowest and (trial.metrics != self._first.metrics).any():
                    self.found.append(self._archive.add(self._routing(trial.metrics)))
                lowest = min(lowest, trial.score)

    def _search(self) -> None:
        most = int(min(self._task.limits.metric_changes, self._spare, len(self._first.metrics)))
        trial_work = self._task.simulation_work(
            len(self._matrices), min(METRICS.screening, len(self._simulator.failures))
        )
        round_work = trial_work * METRICS.busiest * (METRICS.rises + 2 * METRICS.neighbours) * 2
        width = int(
            np.clip(
                METRICS.work * self._run.effort / round_work / (2 * most + 2),
                1,
                METRICS.widest * self._run.effort**0.5 + 0.5,
            )
        )
        beam, idle = self._keep([self._judged(self._first.metrics)]), 0
        for _ in range(2 * most + 2):
            lowest = self._lowest().score
            beam = self._children(beam, width)
            idle = 0 if self._lowest().score < lowest else idle + 1
            if not beam or idle >= METRICS.idle_rounds:
                break
        # An early change may have been overtaken by later ones.
        for link in np.flatnonzero(self._lowest().metrics != self._first.metrics).tolist():
            metrics = self._lowest().metrics.copy()
            metrics[link] = self._first.metrics[link]
            if self._is_allowed(metrics):
                self._children(self._keep([self._judged(metrics)]), 1)

    def _children(self, beam: list[Trial], width: int) -> list[Trial]:
        screened = []
        for parent in beam:
            for move in self._moves(parent):
                metrics = parent.metrics.copy()
                metrics[list(move)] = list(move.values())
                if self._is_allowed(metrics):
                    self._run.pause()
                    screened.append(self._judged(metrics, parent.states))
        # Changes that move the same traffic score the same, and one of them is enough.
        distinct = {round(trial.score, 12): trial for trial in sorted(screened, key=self._changes, reverse=True)}
        by_links: dict[bytes, Trial] = {}
        for trial in sorted(distinct.values(), key=lambda trial: trial.score):
            by_links.setdefault((trial.metrics != self._first.metrics).tobytes(), trial)
        best = list(by_links.values())
        if len(self._simulator.failures) > METRICS.screening:
            best = [self._judged(trial.metrics) for trial in best[: 2 * width + 2]]
        best = self._keep(best)
        # A move of several links must not crowd out those that have spent fewer changes.
        fewest = min(map(self._changes, best), default=0)
        best = [*best[:width], *[each for each in best[: 4 * width] if self._changes(each) == fewest][:1]]
        best = list({id(each): each for each in best}.values())
        found = self._lowest()
        self._run.pause(f"{counted(self._changes(found), 'metric change')}: about {percent(found.score)}")
        return best

    def _keep(self, trials: Iterable[Trial]) -> list[Trial]:
        ranked = sorted(trials, key=lambda trial: trial.score)
        for trial in ranked:
            if trial.score < self._best.setdefault(self._changes(trial), trial).score:
                self._best[self._changes(trial)] = trial
        return ranked

    def _lowest(self) -> Trial:
        return min(self._best.values(), key=lambda trial: trial.score)

    def _changes(self, trial: Trial) -> int:
        return int((trial.metrics != self._task.start.metrics).sum())

    def _is_allowed(self, metrics: Ints) -> bool:
        task, routing, changed = self._task, self._routing(metrics), np.flatnonzero(metrics != self._first.metrics)
        is_few = (metrics != task.own.metrics).sum() <= task.limits.metric_changes
        if (key := changed.tobytes() + metrics[changed].tobytes()) in self._seen:
            return False
        self._seen.add(key)
        return is_few and other_changes(task.start, routing) <= self._spare and self._rules.allow(routing)

    def _judged(self, metrics: Ints, states: list[int] | None = None) -> Trial:
        weight, states = self._task.failure_weight, states or list(range(len(self._simulator.failures) + 1))
        peaks, highest, _ = self._simulator.run(self._routing(metrics), states, self._matrices)
        crowding = (1 - weight) * _soft_peak(highest[0]) + weight * _soft_peak(highest.max(0))
        score = (self._task.mean_objective(peaks) + METRICS.runners_up * crowding) / (1 + METRICS.runners_up)
        worst = np.argsort(-peaks[1:].mean(1), kind="stable")[: METRICS.screening] + 1
        busiest = [(0, link) for link in largest(highest[0], METRICS.busiest * (weight < 1))]
        busiest += [
            (states[highest[:, link].argmax()], link)
            for link in largest(highest.max(0), METRICS.busiest * (weight > 0))
        ]
        return Trial(score, metrics, [0, *(states[place] for place in worst)], list(dict.fromkeys(busiest)))

    def _moves(self, trial: Trial) -> Iterator[dict[int, int]]:
        for state in dict.fromkeys(state for state, _ in trial.busiest):
            metrics, links = trial.metrics.copy(), [link for own, link in trial.busiest if own == state]
            metrics[self._simulator.lost_links(state)] = OUT_OF_ROUTING
            for count, link in enumerate(links, 1):
                yield from ({other: metric} for other, metric in self._reliefs.of(link, metrics))
                yield from self._reliefs.together(links[:count], metrics) if count > 1 else ()

    def _routing(self, metrics: Ints) -> Routing:
        return attrs.evolve(self._first, metrics=metrics)


def _soft_peak(utilisations: Floats) -> float:
    top = utilisations.max() or 1.0
    return float(top * ((utilisations / top) ** 8).sum() ** (1 / 8))
