"""An instance as JSON values, built from its arrays on request."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from bgnd_core.model.agents import Agents
from bgnd_core.model.arrays import Ragged, offsets
from bgnd_core.model.opaque import Additions
from bgnd_core.model.parts import InstanceParts
from bgnd_core.model.problem_calls import broken, calling
from bgnd_core.model.scenarios import Scenarios

INSTANCE_FORMAT, LATEST_VERSION = "bgnd-instance", 2


def version_of(instance: InstanceParts) -> int:
    """The lowest that holds it. A reader of version 1 would take the agents of a joint prior for independent."""
    return 1 if instance.agents.scenarios is None else 2


def head_of(instance: InstanceParts) -> dict[str, Any]:
    """The document without its `agents` and `scenarios`."""
    head = {
        "format": INSTANCE_FORMAT,
        "version": version_of(instance),
        "problem": instance.problem.name,
        "directed": instance.network.directed,
        "cost_family": instance.costs.name,
        **instance.description.keys(instance.network),
        **instance.opaque.instance,
    }
    if instance.opaque.listed_nodes is not None:
        head["nodes"] = _added(_node_objects(instance, instance.opaque.listed_nodes), instance.opaque.nodes)
    return head | {"resources": _added(_resource_objects(instance), instance.opaque.resources)}


def agent_objects(instance: InstanceParts, first: int, last: int) -> list[dict[str, Any]]:
    agents = instance.agents
    starts = agents.starts[first : last + 1]
    types = _type_objects(instance, int(starts[0]), int(starts[-1]))
    listed = [
        {"id": name, "types": types[start:end]}
        for name, (start, end) in zip(agents.ids[first:last], pairwise((starts - starts[0]).tolist()), strict=True)
    ]
    if agents.shares is not None:
        _set_known(listed, "share", agents.shares[first:last])
    return _added(listed, instance.opaque.agents, first)


def flow_objects(agents: Agents, scenarios: Scenarios) -> Iterator[dict[str, Any]]:
    names = np.fromiter(agents.ids, object)
    members = Ragged(offsets(np.bincount(scenarios.flows)), np.argsort(scenarios.flows, kind="stable"))
    for flow, volumes in enumerate(scenarios.volumes):
        types = {} if scenarios.ranks is None else {"types": scenarios.ranks[flow].tolist()}
        yield {"agents": names[members[flow]].tolist(), "volumes": volumes.tolist(), **types}


def written_requests(instance: InstanceParts, first: int, last: int) -> list[Any]:
    problem, requests = instance.problem, instance.agents.listed_requests(slice(first, last))
    with calling(problem, "write"):
        values = [None if each is None else problem.write(each) for each in requests]
    if sum(each is None for each in values) > sum(each is None for each in requests):
        raise broken(problem, "write", "returned None, and null stands for no request")
    return values


def _type_objects(instance: InstanceParts, first: int, last: int) -> list[dict[str, Any]]:
    agents, volumes = instance.agents, instance.agents.volumes[first:last]
    requests = _added(written_requests(instance, first, last), instance.opaque.requests, first)
    columns = agents.type_names(first, last), agents.probabilities[first:last].tolist(), requests
    types = [
        {"id": name, "probability": probability, "request": request}
        for name, probability, request in zip(*columns, strict=True)
    ]
    _set_known(types, "volume", np.where(agents.stated_volumes[first:last], volumes, np.nan))
    if agents.ranges is not None:
        _set_known(types, "range", agents.ranges[first:last])
    return _added(types, instance.opaque.types, first)


def _node_objects(instance: InstanceParts, count: int) -> list[dict[str, Any]]:
    network = instance.network
    nodes: list[dict[str, Any]] = [{"id": name} for name in network.node_ids[:count]]
    for number in np.flatnonzero(~network.transit[:count]).tolist():
        nodes[number]["transit"] = False
    for number in np.flatnonzero(network.lans[:count]).tolist():
        nodes[number]["lan"] = True
    _set_known(nodes, "position", network.positions[:count])
    return nodes


def _resource_objects(instance: InstanceParts) -> list[dict[str, Any]]:
    network, additions = instance.network, instance.opaque.resources
    resources: list[dict[str, Any]] = [{"id": name} for name in network.resource_ids]
    for resource, tail, head in zip(resources, network.tails.tolist(), network.heads.tolist(), strict=False):
        resource["from"], resource["to"] = network.node_ids[tail], network.node_ids[head]
    for number, resource in enumerate(resources):
        if "cost" not in additions.get(number, ()):
            terms = instance.costs.parameters[number]
            resource["cost"] = [{"coefficient": coefficient, "exponent": exponent} for coefficient, exponent in terms]
    for key, values in instance.link_data.columns().items():
        _set_known(resources, key, values)
    for key, names in instance.link_data.names().items():
        for number, name in names.items():
            resources[number][key] = name
    return resources


def _set_known(objects: list[dict[str, Any]], key: str, values: np.ndarray) -> None:
    """Give each object its value, or its row of values, unless that is NaN."""
    known = np.flatnonzero(~np.isnan(values.reshape(len(values), math.prod(values.shape[1:]))[:, 0]))
    for number, value in zip(known.tolist(), values[known].tolist(), strict=True):
        objects[number][key] = value


def _added(objects: list[Any], additions: Additions, first: int = 0) -> list[Any]:
    for number in range(first, first + len(objects)) if additions else ():
        if number in additions:
            objects[number - first] = objects[number - first] | additions[number]
    return objects
