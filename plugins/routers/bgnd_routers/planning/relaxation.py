"""Routes whose weights are free, for one state or for all that drop no list. Their only use is to find prices."""

from typing import NamedTuple

import numpy as np

from bgnd_core.plugin import Bools, Floats, Ints, routine, vectorised
from bgnd_routers.planning.tuning import BOUNDING
from bgnd_routers.routing import Policies, offsets

_NONE = -1
# Pairs are priced in blocks of about so many arcs' costs.
_BLOCK_CELLS = 2_000_000


class Arcs(NamedTuple):
    """The steps that a route can take, node segments or links, in the order of their tails."""

    tails: Ints
    heads: Ints
    #: Arc `a` adds the `amounts` from `starts[a]` to the utilisation of those `rows`, for each unit of traffic.
    starts: Ints
    rows: Ints
    amounts: Floats


class FreeRoutes:
    """A route has at most `depth` arcs, and passes only through the nodes that are `passable`."""

    def __init__(self, arcs: Arcs, passable: Bools, depth: int, pairs: Ints) -> None:
        self._arcs, self._passable, self._depth, self._pairs = arcs, passable, depth, pairs
        self._firsts = offsets(np.bincount(arcs.tails, minlength=len(passable)))
        #: Each route's arcs from the last, its pair, and its share of that pair.
        self._routes, self.owners, self.shares = np.empty((0, 1), np.int32), np.empty(0, np.int64), np.empty(0)

    def use(self, volumes: Floats) -> None:
        """Carry `volumes[pair, matrix]` from now on."""
        self._volumes, self._on_arcs = volumes, np.zeros((len(self._arcs.tails), volumes.shape[1]))

    @property
    def step_cells(self) -> int:
        return (self._routes.size + len(self._arcs.rows) + len(self._arcs.tails)) * (self._volumes.shape[1] + 2)

    @property
    def pricing_cells(self) -> float:
        count, matrices = self._volumes.shape
        return len(self._arcs.tails) * (count * (6 + matrices / 16) if matrices > 1 else 6 * len(self._passable))

    def add_direct(self) -> None:
        """Start each pair on the arc between its ends, if any. Each tail's arcs must be in the order of their heads."""
        arcs, pairs = (ends[0] * len(self._passable) + ends[1] for ends in (self._arcs[:2], self._pairs.T))
        self.owners = np.flatnonzero(np.isin(pairs, arcs))
        self._routes = np.searchsorted(arcs, pairs[self.owners]).astype(np.int32)[:, None]
        self.shares = np.ones(len(self.owners))

    def as_policies(self, least_share: float) -> Policies:
        """Each arc is a node segment. A pair is left out unless some longer route has that share."""
        lengths = (self._routes != _NONE).sum(1)
        is_kept = (self.shares > least_share) & np.isin(
            self.owners, self.owners[(lengths > 1) & (self.shares > least_share)]
        )
        kept = np.flatnonzero(is_kept)[np.argsort(self.owners[is_kept], kind="stable")]
        (owners, counts), arcs = np.unique(self.owners[kept], return_counts=True), self._routes[kept, ::-1]
        segments = self._arcs.heads[arcs[arcs != _NONE]]
        return Policies(self._pairs[owners], offsets(counts), self.shares[kept], offsets(lengths[kept]), segments)

    def carry(self, shares: Floats, utilisations: Floats) -> None:
        """Add to `utilisations[row, matrix]`."""
        self._on_arcs[:] = 0.0
        _carry(self._arcs, self._routes, self.owners, shares, self._volumes, self._on_arcs, utilisations)

    def route_prices(self, prices: Floats) -> Floats:
        """What each route would pay for all of its pair, at `prices[row, matrix]`."""
        paid = np.zeros(len(self.owners))
        self._on_arcs[:] = 0.0
        _price(self._arcs, self._routes, self.owners, self._volumes, prices, self._on_arcs, paid)
        return paid

    def add_cheapest(self, prices: Floats, share: float) -> float:
        """Give each pair its cheapest route of all. Returns what they pay together, which no routing pays less than."""
        known = np.full(len(self._pairs), np.inf)
        np.minimum.at(known, self.owners, self.route_prices(prices))
        least, routes = self._cheapest()
        new = np.flatnonzero(least < known * (1 - 1e-9))
        kept = self.shares > BOUNDING.least_share
        width = max(routes.shape[1], self._routes.shape[1])
        self._routes = np.vstack([_widened(self._routes[kept], width), _widened(routes[new], width)])
        self.owners = np.append(self.owners[kept], new)
        shares = np.append(np.maximum(self.shares[kept], 10 * BOUNDING.least_share), [share] * len(new))
        self.shares = shares / np.bincount(self.owners, shares)[self.owners]
        return float(least[least < np.inf].sum())

    def _cheapest(self) -> tuple[Floats, Ints]:
        (count, matrices), nodes, blocks = self._volumes.shape, len(self._passable), []
        least, block = np.empty(count), max(1, _BLOCK_CELLS // max(self._depth, len(self._on_arcs) * (matrices > 1)))
        room = np.empty((2, nodes)), np.empty((self._depth + 1, nodes), np.int32)
        for first in range(0, count, block):
            span = slice(first, first + block)
            # With one matrix all pairs have the same costs, but for a factor.
            costs = self._volumes[span] @ self._on_arcs.T if matrices > 1 else self._on_arcs.reshape(1, -1)
            routes = np.full((len(least[span]), self._depth), _NONE, np.int32)
            _search(self._arcs, self._firsts, self._passable, self._pairs[span], costs, *room, least[span], routes)
            blocks.append(routes[:, : max(1, (routes != _NONE).any(0).sum())].copy())
        width = max(each.shape[1] for each in blocks)
        return least * (1 if matrices > 1 else self._volumes[:, 0]), np.vstack(
            [_widened(each, width) for each in blocks]
        )


def _widened(routes: Ints, width: int) -> Ints:
    return np.pad(routes, ((0, 0), (0, width - routes.shape[1])), constant_values=_NONE)


@vectorised
def _carry(
    arcs: Arcs, routes: Ints, owners: Ints, shares: Floats, volumes: Floats, on_arcs: Floats, sums: Floats
) -> None:
    for route in range(len(routes)):
        owner, share = owners[route], shares[route]
        for step in range(routes.shape[1]):
            arc = routes[route, step]
            if arc == _NONE:
                break
            for moment in range(volumes.shape[1]):
                on_arcs[arc, moment] += share * volumes[owner, moment]
    for arc in range(len(on_arcs)):
        for entry in range(arcs.starts[arc], arcs.starts[arc + 1]):
            row, amount = arcs.rows[entry], arcs.amounts[entry]
            for moment in range(volumes.shape[1]):
                sums[row, moment] += amount * on_arcs[arc, moment]


@vectorised
def _price(
    arcs: Arcs, routes: Ints, owners: Ints, volumes: Floats, prices: Floats, on_arcs: Floats, paid: Floats
) -> None:
    for arc in range(len(on_arcs)):
        for entry in range(arcs.starts[arc], arcs.starts[arc + 1]):
            row, amount = arcs.rows[entry], arcs.amounts[entry]
            for moment in range(volumes.shape[1]):
                on_arcs[arc, moment] += amount * prices[row, moment]
    for route in range(len(routes)):
        owner, total = owners[route], 0.0
        for step in range(routes.shape[1]):
            arc = routes[route, step]
            if arc == _NONE:
                break
            for moment in range(volumes.shape[1]):
                total += on_arcs[arc, moment] * volumes[owner, moment]
        paid[route] = total


@routine
def _search(
    arcs: Arcs,
    firsts: Ints,
    passable: Bools,
    pairs: Ints,
    costs: Floats,
    reached: Floats,
    last_arcs: Ints,
    least: Floats,
    routes: Ints,
) -> None:
    """Bellman and Ford. `last_arcs[k, node]` ends the cheapest route of `k` arcs, if that beats any shorter one."""
    rounds = 0
    for pair in range(len(pairs)):
        source, node = pairs[pair, 0], pairs[pair, 1]
        if len(costs) > 1 or pair == 0 or source != pairs[pair - 1, 0]:
            own, rounds, is_moving = costs[min(pair, len(costs) - 1)], 0, True
            for each in range(len(passable)):
                reached[1, each] = 0.0 if each == source else np.inf
            while is_moving and rounds < len(last_arcs) - 1:
                rounds, is_moving = rounds + 1, False
                for each in range(len(passable)):
                    reached[0, each], last_arcs[rounds, each] = reached[1, each], _NONE
                for tail in range(len(passable)):
                    if tail == source if rounds == 1 else passable[tail] and last_arcs[rounds - 1, tail] != _NONE:
                        for arc in range(firsts[tail], firsts[tail + 1]):
                            if reached[0, tail] + own[arc] < reached[1, arcs.heads[arc]]:
                                reached[1, arcs.heads[arc]], is_moving = reached[0, tail] + own[arc], True
                                last_arcs[rounds, arcs.heads[arc]] = arc
        least[pair], count = reached[1, node], 0
        for level in range(rounds, 0, -1):
            if last_arcs[level, node] != _NONE:
                routes[pair, count] = last_arcs[level, node]
                node, count = arcs.tails[last_arcs[level, node]], count + 1
