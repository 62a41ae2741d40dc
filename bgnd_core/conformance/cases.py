"""Small cases for the conformance kit, with all that an oracle is apt to overlook."""

import json
from contextlib import suppress
from typing import Any

import numpy as np

from bgnd_core.errors import ConformanceError, InputError, PluginError
from bgnd_core.model.arrays import Floats
from bgnd_core.model.network import Network
from bgnd_core.model.problem import Problem
from bgnd_core.model.problem_calls import drawn, parsed, written

# Brute force tries every subset of the resources.
_MOST_RESOURCES = 12
_REQUESTS = 3


def draw_network(problem: type[Problem], rng: np.random.Generator, growth: float) -> Network:
    """A connected core with further links, which may be parallel or loops; and at times stray or closed nodes."""
    resources = 3 + round(growth * (_MOST_RESOURCES - 3))
    if not problem.on_graph:
        nothing = np.empty(0, np.int32)
        return Network(
            tuple(map(str, range(min(resources, 9)))), (), nothing, nothing, False, np.empty(0, bool), np.empty((0, 2))
        )
    directed = bool(rng.integers(2)) if problem.directed is None else problem.directed
    core = int(rng.integers(max(2, resources // 3), resources // 2 + 2))
    links = [(node, (node + 1) % core) for node in range(core if directed else core - 1)]
    nodes = core + int(rng.choice([0, 0, 1, 2]))
    if nodes == core + 2:
        links.append((core, core + 1))
    while len(links) < resources:
        tail, head = rng.choice(core, 2, replace=rng.random() < 0.3).tolist()
        links.append((tail, head))
    tails, heads = np.ascontiguousarray(rng.permutation(nodes)[rng.permutation(links)].T, np.int32)
    transit = rng.random(nodes) > rng.choice([0, 0, 0.3])
    names = tuple(map(str, range(len(links)))), tuple(map(str, range(nodes)))
    return Network(*names, tails, heads, directed, transit, np.full((nodes, 2), np.nan))


def draw_weights(network: Network, rng: np.random.Generator, turn: int) -> Floats:
    count = len(network.resource_ids)
    kinds = (
        rng.uniform(1, 2, count),  # Near-equal weights are what make approximations err.
        rng.exponential(1, count),
        rng.integers(0, 3, count),  # Ties, zeros, and cycles of weight 0.
        rng.integers(2, 6, count),
        10.0 ** rng.uniform(-12, 12, count),
        rng.uniform(1, 3, count) * 10.0 ** rng.choice([-12, 12]),
        np.full(count, rng.integers(2)),
    )
    return np.array(kinds[turn % len(kinds)], float)


def draw_requests(problem: Problem, rng: np.random.Generator) -> list[Any]:
    return [drawn(problem, rng) for _ in range(_REQUESTS)]


def disturbed_requests(problem: Problem, requests: list[Any], rng: np.random.Generator) -> list[Any]:
    """Some of the requests with nodes swapped, so that they repeat nodes or name closed ones."""
    disturbed = []
    for request in requests[:2] if problem.on_graph else ():
        with suppress(InputError):
            disturbed.append(parsed(problem, _disturbed(written(problem, request), problem.network, rng)))
    return disturbed


def failure(message: str, problem: Problem, request: Any = None, weights: Floats | None = None) -> ConformanceError:
    """The error for a failing case, which it shows."""
    network, case, resources = problem.network, dict[str, Any](), []
    if request is not None:
        case["request"] = repr(request)
        with suppress(PluginError, InputError):
            case["request"] = written(problem, request)
    if problem.on_graph:
        case |= {"directed": network.directed, "no_transit": [str(node) for node in np.flatnonzero(~network.transit)]}
    for resource, name in enumerate(network.resource_ids):
        ends = {"from": str(network.tails[resource]), "to": str(network.heads[resource])} if problem.on_graph else {}
        resources.append({"id": name, **ends} | ({} if weights is None else {"weight": float(weights[resource])}))
    lines = [f"{key}: {json.dumps(value)}" for key, value in case.items()] + [json.dumps(each) for each in resources]
    return ConformanceError("\n  ".join([message, *lines]), case | {"resources": resources})


def _disturbed(value: Any, network: Network, rng: np.random.Generator) -> Any:
    """A request's JSON, with some node names replaced and some lists cut short or repeating an item."""
    if isinstance(value, dict):
        return {key: _disturbed(_resized(item, rng), network, rng) for key, item in value.items()}
    if isinstance(value, list):
        return [_disturbed(item, network, rng) for item in value]
    return (
        network.node_ids[rng.integers(len(network.node_ids))]
        if value in network.node_ids and rng.random() < 0.3
        else value
    )


def _resized(value: Any, rng: np.random.Generator) -> Any:
    return (value[:1], value + value[:1], value, value)[rng.integers(4)] if isinstance(value, list) else value
