"""Local search for any set of pairs, directed or not: reroute some, with the links of the others free."""

from typing import NamedTuple

import numpy as np

from bgnd_core.graph.adjacency import Arcs, Graph
from bgnd_core.graph.search import Search, grow, new_search, restart, seed, trace
from bgnd_core.kernels import kernel, routine
from bgnd_core.model.arrays import Bools, Floats, Ints

#: A link this light beside the whole answer is lost in rounding, so that no search minds a detour over it.
_NEGLIGIBLE = 1e-12


class _Routes(NamedTuple):
    """Pair `k` takes `paths[k, side[k], : lengths[k, side[k]]]`. The other side holds a path on trial."""

    paths: Ints
    lengths: Ints
    side: Ints
    users: Ints
    #: The sum of the keys of each link's users, which tells sets of users apart.
    signatures: Ints
    #: What each link costs the next pair to be routed.
    prices: Floats


@kernel
def rerouted(graph: Graph, weights: Floats, pairs: Ints, start: Bools, most_searches: int) -> Bools:
    """Lighten a set of links that joins some pairs, by local search.

    Args:
        graph: The network as arrays.
        weights: Each link's weight. None is negative, and an infinite one bars its link.
        pairs: A row of source and target for each.
        start: Flags on links that join the pairs. The array is not changed.
        most_searches: About how many shortest paths it may compute. At 0 it only prunes `start`, routing the pairs
            through it one after another.

    Returns:
        Flags on links that join the pairs, and weigh no more than those in `start`.

    Raises:
        ValueError: `start` does not join the pairs.
    """
    search, count = new_search(graph.out), len(pairs)
    routes = _Routes(
        np.empty((count, 2, len(search.goals)), np.int32),
        np.zeros((count, 2), np.int64),
        np.zeros(count, np.int64),
        np.zeros(len(weights), np.int32),
        np.zeros(len(weights), np.int64),
        np.empty(len(weights)),
    )
    for link in range(len(weights)):
        routes.prices[link] = weights[link] if start[link] else np.inf
    for pair in range(count):
        if _route(routes, search, graph.out, pairs, pair, np.inf) == np.inf:
            raise ValueError("the starting links do not join the pairs")
        _use(routes, weights, pair, 1)
    for link in range(len(weights)):
        routes.prices[link] = 0.0 if routes.users[link] else weights[link]

    group, tried = np.empty(count, np.int64), np.empty(len(weights), np.int64)
    trials, link, untried = 0, 0, len(weights)
    while untried and most_searches > 0:
        link, untried = (link + 1) % len(weights), untried - 1
        fresh = routes.users[link] > 0 and weights[link] > 0
        for k in range(trials if fresh else 0):
            fresh &= tried[k] != routes.signatures[link]
        if fresh:
            tried[trials] = routes.signatures[link]
            trials += 1
            members = group[: _users_of(routes, link, group)]
            for detour in range(1 if len(members) == 1 else 2):
                most_searches -= len(members)
                if _try(routes, search, graph.out, weights, pairs, members, link if detour else -1):
                    trials, untried = 0, len(weights)
                    break
    _drop_spare(routes, search, graph.out, weights, pairs, group)
    return routes.users > 0


@routine
def _drop_spare(routes: _Routes, search: Search, arcs: Arcs, weights: Floats, pairs: Ints, group: Ints) -> None:
    """Take the pairs off each weightless link that the other links in use can stand in for. It would carry load."""
    total = 0.0
    for link in range(len(weights)):
        total += weights[link] if routes.users[link] else 0.0
        routes.prices[link] = 0.0 if routes.users[link] else np.inf
    for link in range(len(weights)):
        if routes.users[link] and weights[link] <= _NEGLIGIBLE * total:
            routes.prices[link] = np.inf
            for pair in group[: _users_of(routes, link, group)]:
                routes.side[pair] ^= 1
                if _route(routes, search, arcs, pairs, pair, np.inf) == np.inf:
                    routes.side[pair] ^= 1
                    routes.prices[link] = 0.0
                    break
                _use(routes, weights, pair, 1)
                routes.side[pair] ^= 1
                _use(routes, weights, pair, -1)
                for left in routes.paths[pair, routes.side[pair], : routes.lengths[pair, routes.side[pair]]]:
                    if not routes.users[left]:
                        routes.prices[left] = np.inf
                routes.side[pair] ^= 1


@routine
def _try(
    routes: _Routes, search: Search, arcs: Arcs, weights: Floats, pairs: Ints, members: Ints, avoided: int
) -> bool:
    """Route `members` again: from nothing, or else round the links that have the same users as `avoided`."""
    signature, saved = routes.signatures[avoided], 0.0
    if avoided >= 0:
        for link in routes.paths[
            members[0], routes.side[members[0]], : routes.lengths[members[0], routes.side[members[0]]]
        ]:
            if routes.signatures[link] == signature:
                routes.prices[link] = -1.0
    for pair in members:
        saved += _use(routes, weights, pair, -1)
    for pair in members:
        for link in routes.paths[pair, routes.side[pair], : routes.lengths[pair, routes.side[pair]]]:
            if routes.prices[link] < 0:
                routes.prices[link] = np.inf
            elif avoided < 0 and not routes.users[link]:
                routes.prices[link] = weights[link]

    spent, routed = 0.0, 0
    while routed < len(members) and spent < saved:
        pair = members[routed]
        routes.side[pair] ^= 1
        found = _route(routes, search, arcs, pairs, pair, saved - spent) < np.inf
        spent += _use(routes, weights, pair, 1) if found else np.inf
        routed += 1
    better = routed == len(members) and spent < saved * (1 - 1e-12)
    if not better:
        for pair in members[:routed]:
            _use(routes, weights, pair, -1)
            routes.side[pair] ^= 1
        for pair in members:
            _use(routes, weights, pair, 1)
    for pair in members:
        for side in range(2):
            for link in routes.paths[pair, side, : routes.lengths[pair, side]]:
                routes.prices[link] = 0.0 if routes.users[link] else weights[link]
    return better


@routine
def _route(routes: _Routes, search: Search, arcs: Arcs, pairs: Ints, pair: int, limit: float) -> float:
    """Store the pair's cheapest path and return its price; past `limit`, store none and return infinity."""
    target, side = pairs[pair, 1], routes.side[pair]
    restart(search)
    seed(search, pairs[pair, 0], 0.0)
    search.goals[target] = True
    found = grow(search, arcs, routes.prices, limit) >= 0
    search.goals[target] = False
    routes.lengths[pair, side] = trace(search, target, routes.paths[pair, side]) if found else 0
    return search.distances[target] if found else np.inf


@routine
def _use(routes: _Routes, weights: Floats, pair: int, sign: int) -> float:
    """Put the pair on its path, which makes that free, or take it off. Returns the weight that gained or lost use."""
    changed, key = 0.0, (pair + 1) * (pair + 40_503) % 1_000_003 * 2_654_435_761 % 2**40 + 1
    for link in routes.paths[pair, routes.side[pair], : routes.lengths[pair, routes.side[pair]]]:
        routes.users[link] += sign
        routes.signatures[link] += sign * key
        if routes.users[link] == (sign > 0):
            changed += weights[link]
        if sign > 0:
            routes.prices[link] = 0.0
    return changed


@routine
def _users_of(routes: _Routes, link: int, group: Ints) -> int:
    count = 0
    for pair in range(len(routes.side)):
        for other in routes.paths[pair, routes.side[pair], : routes.lengths[pair, routes.side[pair]]]:
            if other == link:
                group[count] = pair
                count += 1
    return count
