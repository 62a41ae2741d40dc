"""The matrices that an instance was made from."""

import numpy as np

from bgnd_core.analysis.backtest.pair_traffic import single_pairs
from bgnd_core.graph.problems import GraphProblem
from bgnd_core.model.agents import IDLE
from bgnd_core.model.arrays import Ints
from bgnd_core.model.instance import Instance
from bgnd_core.model.scenarios import Traffic


def own_traffic(instance: Instance) -> Traffic | None:
    """Its scenarios, or else its mean matrix. None unless all its traffic is between pairs."""
    if (asked := asked_pairs(instance)) is None:
        return None
    (types, pairs, places), agents, scenarios = asked, instance.agents, instance.agents.scenarios
    if scenarios is None:
        return Traffic(pairs, np.bincount(places, agents.mean_volumes[types]).astype(float)[:, None], ["the mean"])
    volumes = np.zeros((len(pairs), len(scenarios.times)))
    # The parts of a pair share a row, so each row is added once, times their number.
    shared, counts = np.unique(np.column_stack([places, scenarios.by_type.rows[types]]), axis=0, return_counts=True)
    for (place, row), count in zip(shared.tolist(), counts.tolist(), strict=True):
        volumes[place] += count * scenarios.by_type.volumes[row]
    return Traffic(pairs, volumes, list(scenarios.times))


def asked_pairs(instance: Instance) -> tuple[Ints, Ints, Ints] | None:
    """The types with traffic, their distinct pairs, and each one's place among those; None if any asks for more."""
    problem, agents = instance.problem, instance.agents
    if not isinstance(problem, GraphProblem) or len(problem.pairs(problem.joining([(0, 1)]))) != 1:
        return None
    types = np.flatnonzero(agents.mean_volumes > 0)
    ends = single_pairs(agents, problem)[types].astype(np.int64)
    if (ends == IDLE).any():
        return None
    types, ends = types[ends[:, 0] != ends[:, 1]], ends[ends[:, 0] != ends[:, 1]]
    keys = ends[:, 0] * len(instance.network.node_ids) + ends[:, 1]
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return (types, ends[firsts].astype(np.int32), places) if len(types) else None
