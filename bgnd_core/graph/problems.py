"""Problems whose requests ask that pairs of nodes be joined."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import chain, pairwise
from typing import Any, final

import numpy as np

from bgnd_core.errors import InputError, quoted
from bgnd_core.graph.adjacency import Graph, graph_of, networkx_view
from bgnd_core.graph.reach import hub_reach, joined_by, unreachable_places
from bgnd_core.model.arrays import Bools, Ints, Ragged
from bgnd_core.model.fields import as_list, as_object
from bgnd_core.model.overrides import honour_overrides, mark_derived
from bgnd_core.model.problem import Problem
from bgnd_core.model.problem_calls import batched, first_impossible, pairs_of, parsed, request_joining, written

#: A source and a target, as node numbers.
Pair = tuple[int, int]

# How many pairs or terminals a drawn request has, as far as the network and its traffic allow.
_USUAL_SIZES = 3, 5
# How often a request is drawn again: at its usual size, and in all. Where one pair in fifty can be served, all these
# tries fail once in 10⁸ draws.
_TRIES_AT_FULL_SIZE, _TRIES = 30, 1000


def spanning_pairs(terminals: Sequence[int], directed: bool) -> list[Pair]:
    """Pairs whose paths let each terminal reach every other: a cycle through them, or a star from the first."""
    first, *others = dict.fromkeys(terminals)
    return list(pairwise([first, *others, first])) if directed or not others else [(first, node) for node in others]


class GraphProblem(Problem):
    """A problem in which an action must hold a path for each of the request's `pairs`.

    Paths may pass through a node that refuses transit only if the request names it. Since all such problems have
    the same inputs, any of them can be built from a network file and its traffic.

    A subclass that asks for more overrides `satisfies`, in which `super().satisfies` tests that the pairs are joined.
    `satisfies_batch`, `find_impossible` and `draw` then follow it.
    """

    on_graph = True
    #: The least and the most pairs or terminals of a drawn request, where the user has set them.
    _drawn_sizes: tuple[int, int] | None = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        honour_overrides(cls)

    @abstractmethod
    def pairs(self, request: Any) -> Sequence[Pair]:
        """The (source, target) pairs to join. Together they hold every node that the request names."""

    @abstractmethod
    def joining(self, pairs: Sequence[Pair]) -> Any:
        """The least request that joins these pairs. Raise `InputError` if there is none."""

    @cached_property
    def graph(self) -> Graph:
        return graph_of(self.network)

    def draw(self, rng: np.random.Generator, popular: Sequence[Pair] = ()) -> Any:
        """A random request that can be served. `popular` holds pairs drawn from the traffic matrix, if there is one."""
        if asks_only_for_paths(self):
            return self._draw_any(rng, popular)
        refused: dict[Any, str] = {}
        for attempt in range(_TRIES):
            full_size = attempt < _TRIES_AT_FULL_SIZE or self._drawn_sizes
            draw = type(self)._draw_any if full_size else GraphProblem._draw_any
            try:
                request = parsed(self, written(self, draw(self, rng, popular[attempt:])))
            except InputError as error:  # No request joins these pairs.
                reason = str(error)
                continue
            if request not in refused:
                if (fault := first_impossible(self, batched(self, [request]))) is None:
                    return request
                refused[request] = fault[1]
            reason = refused[request]
        raise InputError(f"none of {_TRIES:,} random {self.name} requests can be served; for the last, {reason}")

    def _draw_any(self, rng: np.random.Generator, popular: Sequence[Pair]) -> Any:
        return request_joining(self, popular[:1] or [self._draw_pair(rng)])

    def satisfies_batch(self, requests: Sequence[Any], actions: Ragged) -> Bools:
        ends = self._ends(requests)
        return joined_by(self.graph, self.network.transit, ends.starts, ends.items, actions.starts, actions.items)

    def satisfies(self, request: Any, action: Sequence[int]) -> bool:
        """Whether `action` joins the request's pairs."""
        return bool(GraphProblem.satisfies_batch(self, [request], Ragged.of([action]))[0])

    mark_derived(satisfies)

    def find_impossible(self, requests: Sequence[Any]) -> tuple[int, str] | None:
        ends = self._ends(requests)
        rows, places = self._unreachable(ends, most=1)
        if not len(rows):
            return None
        pair, all_open = ends[rows[0]][2 * places[0] : 2 * places[0] + 2], np.ones_like(self.network.transit)
        source, target = (quoted(self.network.node_ids[node]) for node in pair)
        if unreachable_places(self.graph, all_open, np.array([0, 2]), pair, np.zeros(1, np.int64), 1)[0] < 0:
            return int(rows[0]), f"every path from {source} to {target} passes through a node that refuses transit"
        return int(rows[0]), f"no path leads from {source} to {target}"

    def _unreachable(self, ends: Ragged, most: int) -> tuple[Ints, Ints]:
        """Up to `most` rows with a pair that nothing joins, and that pair's place in each."""
        to_hub, from_hub = self._hub_reach
        # Most pairs can meet at one open hub, and then need no search of their own.
        apart = np.flatnonzero(~(to_hub[ends.items[0::2]] & from_hub[ends.items[1::2]]))
        if not len(apart):
            return apart, apart
        rows = np.flatnonzero(np.bincount(np.searchsorted(ends.starts, 2 * apart, side="right") - 1))
        places = unreachable_places(self.graph, self.network.transit, ends.starts, ends.items, rows, most)
        return rows[places >= 0], places[places >= 0]

    @cached_property
    def _hub_reach(self) -> tuple[Bools, Bools]:
        return hub_reach(self.graph, self.network.transit)

    def _ends(self, requests: Sequence[Any]) -> Ragged:
        """For each request: source, target, source, target…"""
        numbers = {request: number for number, request in enumerate(dict.fromkeys(requests))}
        pairs = trusted_pairs(self)
        distinct = Ragged.of([[node for pair in pairs(request) for node in pair] for request in numbers])
        return distinct.take(np.fromiter(map(numbers.__getitem__, requests), np.int64, len(requests)))

    def _draw_size(self, rng: np.random.Generator) -> int:
        least, most = self._drawn_sizes or _USUAL_SIZES
        return int(rng.integers(least, most + 1))

    def _draw_pair(self, rng: np.random.Generator) -> Pair:
        source, target = self._draw_nodes(rng, 2)
        return source, target

    def _draw_nodes(self, rng: np.random.Generator, count: int) -> list[int]:
        """Up to `count` distinct nodes, at least two, that can all reach one another."""
        islands, ends = self._islands
        if not islands:  # Nothing leads back, as in a one-way network: take the ends of a walk.
            return self._draw_walk(rng)
        island = islands[np.searchsorted(ends, rng.integers(ends[-1]), side="right")]
        return rng.choice(island, min(count, len(island)), replace=False).tolist()

    def _draw_walk(self, rng: np.random.Generator) -> list[int]:
        arcs = self.graph.out
        if not len(arcs.links):
            raise InputError("no link joins two nodes, so no request can be drawn")
        link = rng.choice(arcs.links)
        source, node = int(self.network.tails[link]), int(self.network.heads[link])
        while self.network.transit[node] and arcs.starts[node] < arcs.starts[node + 1] and rng.random() < 0.8:
            node = int(arcs.ends[rng.integers(arcs.starts[node], arcs.starts[node + 1])])
        return [source, node]

    @cached_property
    def _islands(self) -> tuple[list[Ints], Ints]:
        """The strong components of the open nodes, each with the closed nodes that lead in and out of it."""
        import networkx

        network, arcs = self.network, self.graph
        view = networkx_view(network, np.zeros(len(network.resource_ids)), np.flatnonzero(network.transit))
        find = networkx.strongly_connected_components if network.directed else networkx.connected_components
        members = sorted(sorted(component) for component in find(view))
        island_of = {node: island for island, nodes in enumerate(members) for node in nodes}
        for node in np.flatnonzero(~network.transit).tolist():
            out, into = (
                side.ends[side.starts[node] : side.starts[node + 1]].tolist() for side in (arcs.out, arcs.into)
            )
            for island in {island_of.get(end, -1) for end in out} & {island_of.get(end, -2) for end in into}:
                members[island].append(node)
        islands = [np.array(nodes) for nodes in members if len(nodes) > 1]
        # An island is drawn as often as its pairs would be.
        return islands, np.cumsum([len(island) * (len(island) - 1) for island in islands])


def _inherits(problem: GraphProblem, *methods: str) -> bool:
    return all(getattr(type(problem), name).__module__ == __name__ for name in methods)


def asks_only_for_paths(problem: GraphProblem) -> bool:
    """Whether any pairs that paths join make a request that can be served."""
    return _inherits(problem, "pairs", "joining", "find_impossible")


def trusted_pairs(problem: GraphProblem) -> Callable[[Any], Sequence[Pair]]:
    """The problem's `pairs`, checked unless the requests are the toolkit's own."""
    return problem.pairs if _inherits(problem, "pairs", "parse") else partial(pairs_of, problem)


def apart_by_paths(problem: GraphProblem, requests: Sequence[Any]) -> Bools:
    """Which requests have a pair that no path joins."""
    rows, _ = problem._unreachable(problem._ends(requests), most=len(requests))
    return np.bincount(rows, minlength=len(requests)) > 0


def draw_pairs(problem: GraphProblem, rng: np.random.Generator, count: int) -> Ints:
    """A row for each of `count` pairs, as so many calls of `GraphProblem.draw` would give them."""
    islands, ends = problem._islands
    if len(islands) != 1:
        return np.array([problem._draw_pair(rng) for _ in range(count)], np.int32)
    # The island's draw, two of Floyd's sampling without replacement, and one that shuffles the sample.
    size = len(islands[0])
    _, first, second, kept = rng.integers(0, [ends[-1], size - 1, size, 2], (count, 4)).T
    second = np.where(second == first, size - 1, second)
    return islands[0].astype(np.int32)[np.where(kept, [first, second], [second, first]).T]


class SinglePairProblem(GraphProblem):
    """Requests of the form `{"source": u, "target": v}`, held as `(source, target)`.

    The core keeps them in one array. `satisfies_batch`, `find_impossible` and `arrange` may be given rows of it in
    place of a list; `as_pairs` takes either.
    """

    _in_rows = True

    @final
    def parse(self, value: Any) -> Pair:
        request = as_object(value, "the request", ("source", "target"))
        return self.network.node(request["source"]), self.network.node(request["target"])

    @final
    def write(self, request: Pair) -> dict[str, str]:
        ids = self.network.node_ids
        return {"source": ids[request[0]], "target": ids[request[1]]}

    @final
    def pairs(self, request: Pair) -> Sequence[Pair]:
        return (request,)

    @final
    def joining(self, pairs: Sequence[Pair]) -> Pair:
        if len(pairs) != 1:
            raise InputError(
                f"a {self.name} request joins one pair of nodes, not {len(pairs)}; "
                "for more, choose multi-routing or set-connectivity"
            )
        return pairs[0]

    def _ends(self, requests: Sequence[Any]) -> Ragged:
        return Ragged(np.arange(0, 2 * len(requests) + 1, 2), as_pairs(requests).ravel())


def as_pairs(requests: Sequence[Pair] | Ints) -> Ints:
    """The requests of a `SinglePairProblem` as an array.

    Args:
        requests: A list of them, or such an array already.

    Returns:
        A row (source, target) for each.
    """
    if isinstance(requests, np.ndarray):
        return np.ascontiguousarray(requests, np.int32)
    return np.fromiter(chain.from_iterable(requests), np.int32, 2 * len(requests)).reshape(-1, 2)


class PairsProblem(GraphProblem):
    """Requests of the form `{"pairs": [[u, v], …]}`, held as tuples of pairs of node numbers."""

    def parse(self, value: Any) -> tuple[Pair, ...]:
        pairs = as_list(as_object(value, "the request", ("pairs",))["pairs"], "'pairs'", least=1)
        for pair in pairs:
            if len(as_list(pair, "a pair")) != 2:
                raise InputError(f"a pair must have two nodes, not {quoted(pair)}")
        return tuple((self.network.node(source), self.network.node(target)) for source, target in pairs)

    def write(self, request: Sequence[Pair]) -> dict[str, Any]:
        ids = self.network.node_ids
        return {"pairs": [[ids[source], ids[target]] for source, target in request]}

    def pairs(self, request: Sequence[Pair]) -> Sequence[Pair]:
        return request

    def joining(self, pairs: Sequence[Pair]) -> tuple[Pair, ...]:
        return tuple(pairs)

    def _draw_any(self, rng: np.random.Generator, popular: Sequence[Pair]) -> tuple[Pair, ...]:
        count = self._draw_size(rng)
        if self._drawn_sizes:  # Then none may be there twice.
            distinct: dict[Any, Pair] = {}
            for pair in chain(popular, (self._draw_pair(rng) for _ in range(_TRIES * count))):
                distinct.setdefault(pair if self.network.directed else frozenset(pair), pair)
                if len(distinct) == count:
                    return request_joining(self, list(distinct.values()))
            raise InputError(f"--request-size: only {len(distinct):,} pairs of nodes that a path joins were found")
        return request_joining(self, popular[:count] or [self._draw_pair(rng) for _ in range(count)])


class TerminalsProblem(GraphProblem):
    """Requests of the form `{"terminals": [u, …]}`, held as tuples of node numbers. Each must reach every other."""

    def parse(self, value: Any) -> tuple[int, ...]:
        terminals = as_list(as_object(value, "the request", ("terminals",))["terminals"], "'terminals'", least=1)
        return tuple(map(self.network.node, terminals))

    def write(self, request: Sequence[int]) -> dict[str, Any]:
        return {"terminals": [self.network.node_ids[node] for node in request]}

    def pairs(self, request: Sequence[int]) -> Sequence[Pair]:
        return spanning_pairs(request, self.network.directed)

    def joining(self, pairs: Sequence[Pair]) -> tuple[int, ...]:
        return tuple(dict.fromkeys(node for pair in pairs for node in pair))

    def _draw_any(self, rng: np.random.Generator, popular: Sequence[Pair]) -> tuple[int, ...]:
        count = self._draw_size(rng)
        request = request_joining(self, popular)[:count] if popular else ()
        if len(request) >= (count if self._drawn_sizes else 1) and first_impossible(self, [request]) is None:
            return request
        if self._drawn_sizes:
            if not (roomy := [island for island in self._islands[0] if len(island) >= count]):
                raise InputError(f"--request-size: no {count:,} nodes can all reach one another")
            return tuple(rng.choice(roomy[rng.integers(len(roomy))], count, replace=False).tolist())
        nodes = self._draw_nodes(rng, count)
        return tuple(nodes if self._islands[0] or not self.network.directed else nodes[:1])


def drawing_sizes(problem: Problem, sizes: tuple[int, int]) -> Problem:
    """The same problem, but that `draw` gives requests of these sizes."""
    if not isinstance(problem, PairsProblem | TerminalsProblem) or type(problem).draw is not GraphProblem.draw:
        raise InputError(
            f"--request-size is for lists of pairs or terminals, as in multi-routing and set-connectivity; "
            f"{problem.name} draws its requests in its own way"
        )
    sized = copy.copy(problem)
    sized._drawn_sizes = sizes
    return sized
