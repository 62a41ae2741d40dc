"""The IGP that an exported table is laid over, one hop at a time."""

import functools
from typing import NamedTuple

import numpy as np

from bgnd import Table
from bgnd_core.graph import Igp, backtest_igp
from bgnd_routers.metrics import whole_metrics

_SEARCH_CACHE_BYTES = 500_000_000
_SOURCES = {"metric": "the network's own", "inverse capacity": "inverse capacities", "weight": "the links' weights"}


class Hop(NamedTuple):
    """A link, in the direction from `start` to `end`."""

    start: int
    link: int
    end: int


def hops_along(nodes: tuple[int, ...], links: tuple[int, ...]) -> list[Hop]:
    return list(map(Hop, nodes, links, nodes[1:]))


class ExportedIgp:
    """The backtest's IGP, under its metrics as whole numbers."""

    def __init__(self, table: Table) -> None:
        network, (self.backtested, self._kind) = table.instance.network, backtest_igp(table.instance)
        self.igp = Igp(network, whole_metrics(network, self.backtested.metrics.astype(float), self._kind == "metric"))
        routers = self.igp.routers
        self._hops = list(map(Hop, routers.tails.tolist(), self.igp.links.tolist(), routers.heads.tolist()))
        self._towards = functools.lru_cache(_SEARCH_CACHE_BYTES // (len(self._hops) + 1))(
            lambda target: self.igp.shares_towards(target) > 0
        )
        self._exits = [
            sorted(routers.out.links[first:last].tolist(), key=lambda arc: self._hops[arc].link)
            for first, last in zip(routers.out.starts, routers.out.starts[1:], strict=False)
        ]

    @property
    def origin(self) -> str:
        """For the user: where the metrics come from."""
        exact, whole = self.backtested.metrics, self.igp.metrics
        if np.array_equal(exact, whole):
            return _SOURCES[self._kind]
        is_scaled = exact.all() and np.allclose(exact / exact.max(), whole / whole.max(), rtol=1e-9, atol=0)
        return f"{_SOURCES[self._kind]}, scaled {'' if is_scaled else 'and rounded '}to whole numbers"

    def exits(self, node: int) -> list[Hop]:
        return [self._hops[arc] for arc in self._exits[node]]

    def next_hops(self, node: int, target: int) -> list[Hop]:
        """The hops among which `node` splits its traffic for `target`; none if no path leads there."""
        shortest = self._towards(target)
        return [self._hops[arc] for arc in self._exits[node] if shortest[arc]]
