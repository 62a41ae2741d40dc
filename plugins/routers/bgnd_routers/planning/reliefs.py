"""Metric changes that take traffic off a busy link. Each is just large enough to make a tie, or to break one."""

from collections.abc import Iterator

import attrs
import numpy as np

from bgnd_core.plugin import Floats, Ints
from bgnd_routers.metrics import OSPF_MOST, OUT_OF_ROUTING
from bgnd_routers.planning.task import Task
from bgnd_routers.planning.tuning import METRICS
from bgnd_routers.routing import Routing


class Reliefs:
    """`volumes` has one value for each pair."""

    def __init__(self, task: Task, first: Routing, volumes: Floats) -> None:
        self._simulator, self._first, self._volumes = task.simulator, first, volumes
        network = task.simulator.measured.network
        is_out = (task.own.metrics == OUT_OF_ROUTING) | (first.metrics == OUT_OF_ROUTING)
        self._is_fixed = task.drained | is_out | network.lans[network.tails]
        # One more would mark a link as drained.
        self._highest = (
            OSPF_MOST - 1 if first.metrics[~self._is_fixed].max(initial=0) <= OSPF_MOST else OUT_OF_ROUTING - 2
        )

    def of(self, link: int, metrics: Ints) -> Iterator[tuple[int, int]]:
        """Links and new metrics: rises on the ways of the link's largest pairs, and falls beside those ways."""
        network, (sources, targets) = self._simulator.measured.network, self._simulator.traffic.pairs.T
        far, tail, head = self._distances(metrics), network.tails[link], network.heads[link]
        shortest, through = far[sources, targets], far[sources, tail] + metrics[link] + far[head, targets]
        users = largest(self._volumes * ((through <= shortest) & (shortest < np.inf)), METRICS.pairs)
        sources, targets, volumes, shortest = sources[users], targets[users], self._volumes[users], shortest[users]
        before, after = far[sources][:, network.tails], far[:, targets][network.heads].T
        slacks = before + metrics + after - shortest[:, None]
        is_free = ~self._is_fixed & (metrics != OUT_OF_ROUTING)
        # The way through another link must not take the busy one as well.
        avoids = (far[sources, tail][:, None] + metrics[link] + far[head, network.tails] > before) & (
            far[network.heads, tail] + metrics[link] + far[head, targets][:, None] > after
        )
        can_tie = (slacks >= 0) & (slacks < metrics) & is_free & avoids
        for other in largest(volumes @ (can_tie / np.maximum(slacks, 1) ** 0.5), METRICS.neighbours):
            for step in _steps(slacks[can_tie[:, other], other], volumes[can_tie[:, other]], 2):
                yield other, self._usable(int(metrics[other]) - step)
        feeds = (slacks <= 0) & is_free & (~avoids | (np.arange(len(metrics)) == link))
        for other in largest(volumes @ feeds, 1 + METRICS.feeders):
            detours = self._distances(np.where(np.arange(len(metrics)) == other, OUT_OF_ROUTING, metrics))[
                sources, targets
            ]
            moved = feeds[:, other] & (detours < np.inf)
            for step in _steps(detours[moved] - shortest[moved], volumes[moved], METRICS.rises if other == link else 3):
                yield other, max(self._usable(int(metrics[other]) + step), int(metrics[other]))

    def together(self, links: list[int], metrics: Ints) -> Iterator[dict[int, int]]:
        """Equal rises of several links, each of which alone would only pass its traffic to the others."""
        sources, targets = self._simulator.traffic.pairs.T
        without = metrics.copy()
        without[links] = OUT_OF_ROUTING
        shortest, detours = (self._distances(each)[sources, targets] for each in (metrics, without))
        moved = (detours > shortest) & (detours < np.inf) & ~self._is_fixed[links].any()
        for step in _steps(detours[moved] - shortest[moved], self._volumes[moved], METRICS.rises // 2):
            yield {link: max(self._usable(int(metrics[link]) + step), int(metrics[link])) for link in links}

    def _usable(self, metric: int) -> int:
        return min(max(metric, 1), self._highest) + (metric == OSPF_MOST < self._highest)

    def _distances(self, metrics: Ints) -> Floats:
        """`[source, target]`."""
        return self._simulator.converged(attrs.evolve(self._first, metrics=metrics))[1].distances.T


def largest(values: Floats, count: int) -> list[int]:
    """The places of so many of the positive values."""
    return [place for place in np.argsort(-values, kind="stable")[:count].tolist() if values[place] > 0]


def _steps(slacks: Floats, volumes: Floats, count: int) -> list[int]:
    """Those that tie, and that break the tie, for so many shares of the traffic."""
    if not len(slacks):
        return []
    order = np.argsort(slacks, kind="stable")
    moved = np.cumsum(volumes[order])
    places = np.searchsorted(moved, moved[-1] * (np.arange(count) / count) ** 1.3)
    return sorted({int(slack) + more for slack in slacks[order[places]] for more in (0, 1)} - {0})
