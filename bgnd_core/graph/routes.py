"""A table as routers see it: for each pair of nodes, the paths among which its traffic is split."""

import math
from collections import defaultdict
from typing import NamedTuple

from bgnd_core.errors import InputError, quoted
from bgnd_core.graph.problems import GraphProblem, Pair, trusted_pairs
from bgnd_core.model.agents import Agents
from bgnd_core.model.arrays import Ragged
from bgnd_core.model.network import Network
from bgnd_core.model.table import Table


class Route(NamedTuple):
    """A path that carries this `share` of a pair's traffic, as node and link numbers in travel order."""

    share: float
    nodes: tuple[int, ...]
    links: tuple[int, ...]


#: Some links, in any order.
_Action = frozenset[int]


def pair_routes(table: Table) -> dict[Pair, list[Route]]:
    """Each pair's distinct paths, with the share of its traffic that each carries.

    Args:
        table: One whose requests each name a single pair.

    Returns:
        For each `(source, target)`, its routes, largest share first. The shares are the backtest's, and add up to 1.

    Raises:
        InputError: A request is not for one pair, an action is not one path, or a pair's paths depend on the types that
            agents have.
    """
    network, agents = table.instance.network, table.instance.agents
    routes = {}
    for pair, askers in _askers(table).items():
        actions = {type_: frozenset(table.actions[type_].tolist()) for types in askers.values() for type_ in types}
        paths = {}
        for action, type_ in {action: type_ for type_, action in actions.items()}.items():
            if (path := _as_path(network, pair, action)) is None:
                raise InputError(f"the action of {agents.describe(type_)} is not one path, so it is no pair's route")
            paths[action] = path
        split = _fixed_split(agents, askers, actions)
        if split is None:
            raise _varying(table, pair, askers, actions)
        routes[pair] = [
            Route(share, *paths[action]) for action, share in sorted(split.items(), key=lambda each: -each[1])
        ]
    return routes


def _askers(table: Table) -> dict[Pair, dict[int, list[int]]]:
    """For each pair of distinct nodes: the agents who ask for it, each with her types that do."""
    problem, agents = table.instance.problem, table.instance.agents
    if not isinstance(problem, GraphProblem):
        raise InputError(f"the requests of {problem.name} are not pairs of nodes, so the table holds no routes")
    askers, pairs_in = defaultdict[Pair, dict[int, list[int]]](dict), trusted_pairs(problem)
    for type_, request in zip(agents.active.tolist(), agents.listed_requests(agents.active), strict=True):
        pairs = {(source, target) for source, target in pairs_in(request) if source != target}
        if len(pairs) > 1:
            raise InputError(f"{agents.describe(type_)} joins several pairs at once, so it is no pair's route")
        for pair in pairs:
            askers[pair].setdefault(int(agents.owners[type_]), []).append(type_)
    return askers


def _as_path(network: Network, pair: Pair, action: _Action) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
    """The nodes and the links in travel order, if the action is a path without a repeated node, and no more."""
    exits = defaultdict[int, list[tuple[int, int]]](list)
    for link in action:
        tail, head = int(network.tails[link]), int(network.heads[link])
        exits[tail].append((link, head))
        if not network.directed:
            exits[head].append((link, tail))
    nodes, links = [pair[0]], list[int]()
    while nodes[-1] != pair[1]:
        onward = [(link, end) for link, end in exits.pop(nodes[-1], ()) if link not in links[-1:]]
        if len(onward) != 1:
            return None
        links.append(onward[0][0])
        nodes.append(onward[0][1])
    return (tuple(nodes), tuple(links)) if len(links) == len(action) else None


def _fixed_split(
    agents: Agents, askers: dict[int, list[int]], actions: dict[int, _Action]
) -> dict[_Action, float] | None:
    """Each action's share of the pair, or None if that depends on the agents' types."""
    if len(set(actions.values())) == 1:
        return dict.fromkeys(actions.values(), 1.0)
    if any(_has_other_requests(agents, *asker) for asker in askers.items()):
        return None
    if all(len({actions[type_] for type_ in types}) == 1 for types in askers.values()):
        profiles = [tuple(types[0] for types in askers.values())]
    elif agents.scenarios is not None and len({agents.scenarios.flows[agent] for agent in askers}) == 1:
        # The parts of one flow change type together, so they may swap paths and leave the split as it was.
        profiles = list(zip(*askers.values(), strict=True))
    else:
        return None
    types = Ragged.of(list(askers.values()))
    weights = agents.pair_weights(types.items, types.starts[:-1]).tolist()
    splits = []
    for profile in profiles:
        carried = defaultdict[_Action, list[float]](list)
        for type_, weight in zip(profile, weights, strict=True):
            carried[actions[type_]].append(weight)
        splits.append({action: math.fsum(some) / math.fsum(weights) for action, some in carried.items()})
    return splits[0] if all(split == splits[0] for split in splits) else None


def _has_other_requests(agents: Agents, agent: int, types: list[int]) -> bool:
    hers = agents.types_of(agent)
    return any(agents.request(type_) is not None for type_ in hers if type_ not in types)


def _varying(table: Table, pair: Pair, askers: dict[int, list[int]], actions: dict[int, _Action]) -> InputError:
    agents, (source, target) = table.instance.agents, (table.instance.network.node_ids[node] for node in pair)
    torn = [types for types in askers.values() if len({actions[type_] for type_ in types}) > 1]
    first, *others = torn[0] if torn else list(actions)
    second = next(type_ for type_ in others if actions[type_] != actions[first])
    return InputError(
        f"the pair {quoted(source)} to {quoted(target)} takes one path for {agents.describe(first)}, and another for "
        f"{agents.describe(second)}. Routers see a packet's source and destination, but no type, so this table cannot "
        "be deployed; solve from traffic matrices, without --bands or --agents"
    )
