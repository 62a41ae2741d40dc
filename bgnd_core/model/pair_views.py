"""A table seen by pair, with a pair's parts put together again."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.model.agents import Agents
from bgnd_core.model.arrays import Ragged
from bgnd_core.model.declared import paths_of, sole_path
from bgnd_core.model.instance import Instance
from bgnd_core.results import LinkUser, PairRoute


def pair_of(agents: Agents, agent: int) -> str:
    """The agent's id, less the number of her part."""
    name = agents.ids[agent]
    stem, _, part = name.rpartition("/")
    return stem if stem and part.isdecimal() and agents.shares is not None and agents.shares[agent] < 1 else name


def parts_of(instance: Instance, pair: Hashable) -> list[int]:
    """The agents who carry a pair, given by its id or by its two nodes."""
    ids, labels = instance.agents.ids, instance.labels
    if isinstance(pair, tuple) and labels:
        found = (labels.agent_number(ids, key) for key in (pair, (*pair, 1)))
        pair = next((pair_of(instance.agents, number) for number in found if number is not None), pair)
    name = ":".join(map(str, pair)) if isinstance(pair, tuple) and len(pair) == 2 else str(pair)
    if (whole := ids.find(name)) is not None:
        return [whole]
    parts = list[int]()
    while (number := ids.find(f"{name}/{len(parts) + 1}")) is not None:
        parts.append(number)
    if not parts:
        raise unknown("agent", name, ids)
    return parts


def routes_of(instance: Instance, actions: Ragged, pair: Hashable, type_: Hashable | None) -> list[PairRoute]:
    agents, network = instance.agents, instance.network
    types = [each for part in parts_of(instance, pair) for each in agents.types_of(part)]
    if type_ is not None:
        names = list(map(agents.type_name, types))
        if not (types := [each for each, name in zip(types, names, strict=True) if name == str(type_)]):
            raise InputError(f"{quoted(pair)}: {unknown('type', str(type_), dict.fromkeys(names))}")
    takers = defaultdict[tuple[object, frozenset[int]], list[int]](list)
    for each in types:
        if (request := agents.request(each)) is not None:
            takers[request, frozenset(actions[each].tolist())].append(each)
    volumes, routes = agents.mean_volumes if type_ is None else agents.volumes, list[PairRoute]()
    for (request, _), some in takers.items():
        action = actions[some[0]].tolist()
        path = sole_path(paths_of(instance.problem, request, action), action)
        routes.append(
            {
                "share": float(volumes[some].sum() / total) if (total := volumes[types].sum()) else 1 / len(takers),
                "volume": float(volumes[some].sum()),
                "nodes": path and [network.node_ids[node] for node in path.nodes],
                "resources": [network.resource_ids[link] for link in (path.links if path else action)],
            }
        )
    return sorted(routes, key=lambda route: -route["share"])


def users_of(instance: Instance, actions: Ragged, resource: int) -> list[LinkUser]:
    agents, carried = instance.agents, defaultdict[str, float](float)
    types = np.searchsorted(actions.starts, np.flatnonzero(actions.items == resource), side="right") - 1
    types = types[agents.mean_volumes[types] > 0]
    totals, wholes = np.add.reduceat(agents.mean_volumes, agents.starts[:-1]), {}
    for agent, volume in zip(agents.owners[types].tolist(), agents.mean_volumes[types].tolist(), strict=True):
        name = pair_of(agents, agent)
        carried[name] += volume
        wholes[name] = float(
            totals[agent] / (1 if agents.shares is None or name == agents.ids[agent] else agents.shares[agent])
        )
    ranked = sorted(carried, key=lambda name: -carried[name])
    return [{"pair": name, "volume": carried[name], "share": min(carried[name] / wholes[name], 1.0)} for name in ranked]
