"""Bases for compiled oracles on graphs."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bgnd_core.graph.adjacency import open_weights
from bgnd_core.graph.problems import GraphProblem, trusted_pairs
from bgnd_core.model.arrays import Bools, Floats, Ints
from bgnd_core.model.problem import Problem
from bgnd_core.plugin.oracle import Answer, Oracle


class GraphOracle(Oracle):
    """An oracle for a `GraphProblem` that keeps no state between calls.

    A subclass defines `join`, and is spared empty requests, repeats, and nodes that refuse transit.
    """

    thread_safe = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        if not isinstance(problem, GraphProblem):
            raise TypeError(f"{problem.name} is not a GraphProblem")
        self.problem: GraphProblem = problem
        self.graph = problem.graph
        self._pairs_of = trusted_pairs(problem)

    def join(self, pairs: Ints, weights: Floats) -> tuple[Bools, float]:
        """Flags on links that join the `pairs`, and a lower bound. Links that may not be used weigh infinity."""
        raise NotImplementedError("a GraphOracle must define join, or else solve_batch")

    def solve(self, request: Any, weights: Floats) -> Iterable[int] | Answer:
        if type(self).join is GraphOracle.join and type(self).solve_batch is not Oracle.solve_batch:
            return super().solve(request, weights)
        pairs = self.pairs(request)
        if not len(pairs):
            return Answer(np.empty(0, np.int64), 0.0)
        chosen, bound = self.join(pairs, open_weights(self.network, weights, self._pairs_of(request)))
        return Answer(chosen.nonzero()[0], bound)

    def pairs(self, request: Any) -> Ints:
        """The request's distinct pairs, one a row, without those from a node to itself."""
        either_way = not self.network.directed
        distinct: dict[tuple[int, int], tuple[int, int]] = {}
        for source, target in self._pairs_of(request):
            if source != target:
                distinct.setdefault(
                    (target, source) if either_way and target < source else (source, target), (source, target)
                )
        return np.array(list(distinct.values()), np.int32).reshape(-1, 2)


def lightest(weights: Floats, candidates: Iterable[Bools]) -> Bools:
    """The first of the lightest among several sets of flags.

    Args:
        weights: Each link's weight.
        candidates: At least one array with a flag for each link.

    Returns:
        The candidate whose flagged links weigh least.
    """
    return min(candidates, key=lambda chosen: weights[chosen].sum())
