"""The loads that a series of matrices puts on the network, under a table or under the oracle's own answers."""

import numpy as np

from bgnd_core.analysis.checked import CheckedTable
from bgnd_core.analysis.response import check_answers
from bgnd_core.building.traffic.priors import requests_joining
from bgnd_core.engine.dispatcher import Dispatcher
from bgnd_core.graph.problems import GraphProblem
from bgnd_core.kernels import routine
from bgnd_core.model.agents import IDLE, Agents
from bgnd_core.model.arrays import Floats, Ints, PairIndex, Ragged
from bgnd_core.model.names import PairNames
from bgnd_core.plugin.executor import Executor


def table_loads(checked: CheckedTable, problem: GraphProblem, pairs: Ints, volumes: Floats) -> tuple[Floats, Ints]:
    """`loads[e, m]` from the pairs that the table has an action for, and the places of the other pairs.

    A pair's volume is split among the agents who may ask for it, and each takes the type whose range is nearest.
    """
    agents, loads = checked.instance.agents, np.zeros((checked.load_model.resources, volumes.shape[1]))
    rows, types = _carriers(agents, problem, pairs)
    starts = np.flatnonzero(np.diff(rows, prepend=-1) | np.diff(agents.owners[types], prepend=-1))
    if len(starts):
        shares = agents.pair_weights(types, starts)
        shares /= np.bincount(rows[starts], shares)[rows[starts]]
        ranges = np.repeat(agents.volumes[types, None], 2, axis=1)
        if agents.ranges is not None:
            ranges = np.where(np.isnan(agents.ranges[types]), ranges, agents.ranges[types])
        options, actions = np.append(starts, len(types)), checked.actions
        _carry(actions.starts, actions.items, options, types, ranges, rows[starts], shares, volumes, loads)
    return loads, np.flatnonzero(np.bincount(rows, minlength=len(pairs)) == 0)


def turned_pairs(checked: CheckedTable, problem: GraphProblem, pairs: Ints) -> int:
    """How many of the pairs the table carries only by turning an undirected pair's paths round."""
    rows, types = _carriers(checked.instance.agents, problem, pairs)
    return len(np.unique(rows[single_pairs(checked.instance.agents, problem)[types, 0] != pairs[rows, 0]]))


def reply_loads(
    checked: CheckedTable, problem: GraphProblem, pairs: Ints, volumes: Floats, prices: Floats, executor: Executor
) -> Floats:
    """`loads[e, m]` where each pair takes the oracle's answer at `prices`."""
    count, loads = len(pairs), np.zeros((len(prices), volumes.shape[1]))
    names, ones = PairNames(problem.network.node_ids, pairs), np.ones(count)
    askers = Agents(names, np.arange(count + 1), ones, ones, requests_joining(problem, pairs), np.ones(count, bool))
    dispatcher = Dispatcher(askers, checked.oracle, executor)
    for rows, _, reply in dispatcher.stream(dispatcher.shared_batches(), lambda some: dispatcher.batch(some, prices)):
        actions: Ragged = check_answers(checked, askers.batched_requests(rows), reply.actions)
        each, anything = np.arange(len(rows) + 1), np.zeros((len(rows), 2))
        _carry(actions.starts, actions.items, each, each[:-1], anything, rows, ones, volumes, loads)
    return loads


def single_pairs(agents: Agents, problem: GraphProblem) -> Ints:
    """The pair of each type that asks for just one, and a row of `IDLE` for any other."""
    if agents.requests.ndim == 2:
        return agents.requests
    asked = (() if request is None else problem.pairs(request) for request in agents.requests)
    return np.array([pairs[0] if len(pairs) == 1 else (IDLE, IDLE) for pairs in asked], np.int32)


def _carriers(agents: Agents, problem: GraphProblem, pairs: Ints) -> tuple[Ints, Ints]:
    """Each pair's place, with each type that asks for it, in order. An undirected pair may be turned round."""
    asked, index = single_pairs(agents, problem), PairIndex(pairs)
    rows = index.rows_of(asked)
    types = np.flatnonzero(rows >= 0)
    rows = rows[types]
    if not problem.network.directed:
        turned = index.rows_of(asked[:, ::-1])
        more = np.flatnonzero((turned >= 0) & (np.bincount(rows, minlength=len(pairs))[turned] == 0))
        rows, types = np.append(rows, turned[more]), np.append(types, more)
    order = np.argsort(rows, kind="stable")
    return rows[order], types[order]


@routine
def _carry(
    starts: Ints,
    items: Ints,
    options: Ints,
    types: Ints,
    ranges: Floats,
    rows: Ints,
    shares: Floats,
    volumes: Floats,
    loads: Floats,
) -> None:
    """Carrier `c` has the `types` from `options[c]`, and takes `shares[c]` of the traffic in row `rows[c]`."""
    for carrier in range(len(rows)):
        traffic, share = volumes[rows[carrier]], shares[carrier]
        if options[carrier + 1] - options[carrier] == 1:
            type_ = types[options[carrier]]
            for resource in items[starts[type_] : starts[type_ + 1]]:
                for moment in range(len(traffic)):
                    loads[resource, moment] += share * traffic[moment]
            continue
        for moment in range(len(traffic)):
            volume, type_, least_miss = share * traffic[moment], types[options[carrier]], np.inf
            for option in range(options[carrier], options[carrier + 1]):
                miss = max(ranges[option, 0] - volume, volume - ranges[option, 1], 0.0)
                if miss < least_miss:
                    type_, least_miss = types[option], miss
            for resource in items[starts[type_] : starts[type_ + 1]]:
                loads[resource, moment] += volume
