"""Whether what routers do is a fair baseline for a problem."""

from typing import Any

import numpy as np

from bgnd_core.building.traffic.priors import requests_joining
from bgnd_core.graph.problems import GraphProblem
from bgnd_core.graph.search import distances_from
from bgnd_core.model.arrays import Floats, Ints, Ragged, offsets
from bgnd_core.model.problem_calls import served


def one_path_serves(problem: GraphProblem, metric: Floats, pairs: Ints) -> bool:
    """Whether a shortest path satisfies each pair's request. ECMP gives a unit of traffic no more than that."""
    by_source = np.argsort(pairs[:, 0], kind="stable")
    for some in np.split(pairs[by_source], np.flatnonzero(np.diff(pairs[by_source, 0])) + 1):
        requests: Any = requests_joining(problem, some)
        paths = _shortest_paths(problem, metric, int(some[0, 0]), some[:, 1])
        if not served(problem, requests if requests.ndim == 2 else requests.tolist(), paths).all():
            return False
    return True


def _shortest_paths(problem: GraphProblem, metric: Floats, source: int, targets: Ints) -> Ragged:
    """In travel order; empty where there is none."""
    arcs, passable = problem.graph.out, problem.network.transit.copy()
    passable[source] = True
    # Each arc gets a weight of its own, so that a path may end at a closed node and never go on from it.
    origins = np.repeat(np.arange(len(passable)), np.diff(arcs.starts).astype(np.int64))
    weights = np.where(passable[origins], metric[arcs.links], np.inf)
    search = distances_from(arcs._replace(links=np.arange(len(weights), dtype=np.uint32)), weights, source)
    nodes, steps = np.where(np.isfinite(search.distances[targets]), targets, source), []
    while (going := nodes != source).any():
        steps.append(np.where(going, search.links[nodes], -1))
        nodes = np.where(going, search.parents[nodes], source)
    taken = np.array(steps[::-1], np.int64).reshape(len(steps), len(targets)).T
    return Ragged(offsets((taken >= 0).sum(1)), arcs.links[taken[taken >= 0]].astype(np.int32))
