"""An instance from a JSON document, and back."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, located, quoted
from bgnd_core.files.agents_json import AgentColumns
from bgnd_core.files.json_text import STREAMED
from bgnd_core.files.keys import KeyChecker, check_header, label_of
from bgnd_core.files.scenarios import scenario_chunks, scenarios_from
from bgnd_core.model.agents import Agents
from bgnd_core.model.arrays import Bools
from bgnd_core.model.checks import check_direction, check_names, checked_instance
from bgnd_core.model.circuits import with_circuits
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.description import described
from bgnd_core.model.document import INSTANCE_FORMAT, agent_objects, head_of
from bgnd_core.model.family_calls import calling
from bgnd_core.model.fields import as_flag, as_list, as_name, as_number, as_two_numbers
from bgnd_core.model.instance import Instance
from bgnd_core.model.joint import MISFIT, fits, with_needed_scenarios, with_scenarios
from bgnd_core.model.json_values import encode_json, paused_collector, stored_copy
from bgnd_core.model.network import LinkData, Network
from bgnd_core.model.opaque import Additions, Opaque
from bgnd_core.model.polynomial import Polynomial
from bgnd_core.model.problem import Problem, bound_problem
from bgnd_core.plugin.discovery import installed

#: Stored files are written and read about this many types at a time.
TYPES_PER_BLOCK = 2**15


def instance_from(document: Any, name: str, notes: list[str], columns: AgentColumns | None = None) -> Instance:
    """Check `document`, but for whether its requests can be served. It is left unchanged.

    `columns` holds its agents, if they were streamed.
    """
    columns = columns or AgentColumns()
    with located(name), paused_collector():
        check_header(document, INSTANCE_FORMAT)
        # In version 1 the key is anyone's, and is kept like any other.
        joint = document["version"] >= 2 and "scenarios" in document
        others = {key: value for key, value in document.items() if not (joint and key == "scenarios")}
        kept = columns.keys.kept(others, "instance")
        problem_class, family, directed = classes_of(document)
        reader = _NetworkReader(document, problem_class.on_graph, columns.keys)
        network, costs, link_data = reader.network(directed, notes), reader.costs(family), reader.link_data()
        problem = bound_problem(problem_class, with_circuits(network, link_data))
        if document["agents"] is not STREAMED:
            for agent in as_list(document["agents"], "'agents'"):
                columns.add(agent)
        agents = columns.finish(problem)
        scenarios = scenarios_from(document["scenarios"], agents) if joint else None
    description, kept = described(kept, problem.network)
    if unread := columns.keys.unread - reader.read_keys - description.keys(problem.network).keys():
        notes.append(f"These keys are kept but not read: {', '.join(map(quoted, sorted(unread)))}.")
    listed = len(document["nodes"]) if "nodes" in document else None
    opaque = Opaque(listed, kept, reader.node_additions, reader.resource_additions, **columns.additions)
    with located(name):
        instance = Instance(problem, costs, agents, link_data, description, opaque, tuple(notes))
    instance = checked_instance(instance, name)
    with located(name):
        if scenarios is None or not fits(instance, scenarios):
            return with_needed_scenarios(attrs.evolve(instance, notes=(*notes, *[MISFIT] * joint)))
    return checked_instance(with_scenarios(instance, scenarios), name)


def instance_chunks(instance: Instance) -> Iterator[bytes]:
    yield encode_json(head_of(instance))[:-1] + b',"agents":['
    for first, last in agent_blocks(instance.agents):
        yield (b"," if first else b"") + encode_json(agent_objects(instance, first, last))[1:-1]
    yield b"]"
    if instance.agents.scenarios is not None:
        yield b',\n"scenarios":'
        yield from scenario_chunks(instance.agents, instance.agents.scenarios)
    yield b"}"


def agent_blocks(agents: Agents) -> list[tuple[int, int]]:
    """The first and last agent of each block."""
    firsts = np.unique(agents.owners[::TYPES_PER_BLOCK]).tolist()
    return list(zip(firsts, [*firsts[1:], len(agents.ids)], strict=True))


def classes_of(header: dict[str, Any]) -> tuple[type[Problem], type[CostFamily], bool]:
    """The problem and the cost family that a stored instance names, and whether its network is directed."""
    problem = installed().get("problem", as_name(header["problem"], "'problem'"))
    family = installed().get("cost family", as_name(header.get("cost_family", "polynomial"), "'cost_family'"))
    directed = as_flag(header["directed"], "'directed'") if "directed" in header else bool(problem.directed)
    check_direction(problem, directed, f", but this one is {'' if directed else 'un'}directed")
    return problem, family, directed


def parsed_cost(family: type[CostFamily], cost: Any, resource: str) -> Any:
    try:
        with calling(family, "parse"):
            return family.parse(cost)
    except InputError as error:
        raise InputError(f"resource {quoted(resource)}: {error}") from None


def take_lans(kept: Additions, nodes: int) -> Bools:
    """Move the marks of LANs out of the keys that a file's nodes have besides."""
    lans = np.zeros(nodes, bool)
    for node, keys in kept.items():
        if keys.get("lan") is True:
            lans[node] = keys.pop("lan")
    return lans


class _NetworkReader:
    """The `nodes` and `resources` of a document."""

    def __init__(self, document: dict[str, Any], on_graph: bool, keys: KeyChecker) -> None:
        self._resources = as_list(document["resources"], "'resources'", least=1)
        self._nodes = as_list(document.get("nodes", []), "'nodes'")
        limits.check_count(len(self._resources), limits.RESOURCES, "resources")
        limits.check_count(len(self._nodes), limits.NODES, "nodes")
        self._on_graph = on_graph
        self._resource_ids, self.resource_additions = _listed(self._resources, "link" if on_graph else "resource", keys)
        self._node_ids, self.node_additions = _listed(self._nodes, "node", keys)
        #: Which of the keys outside version 1 were read after all.
        self.read_keys: set[str] = set()

    def network(self, directed: bool, notes: list[str]) -> Network:
        numbers = {name: number for number, name in enumerate(self._node_ids)}
        ends = [
            numbers.setdefault(as_name(link[key], f"{key!r} of link {name!r}"), len(numbers))
            for name, link in zip(self._resource_ids, self._resources, strict=True)
            for key in ("from", "to") * self._on_graph
        ]
        limits.check_count(len(numbers), limits.NODES, "nodes")
        if 0 < (listed := len(self._nodes)) < len(numbers):
            first = quoted(list(numbers)[listed])
            notes.append(f"Links name {len(numbers) - listed:,} nodes that 'nodes' does not, such as {first}.")
        transit, positions = np.ones(len(numbers), bool), np.full((len(numbers), 2), np.nan)
        for number, (name, node) in enumerate(zip(self._node_ids, self._nodes, strict=True)):
            with located(f"node {quoted(name)}"):
                transit[number] = as_flag(node.get("transit", True), "'transit'")
                if "position" in node:
                    positions[number] = as_two_numbers(node["position"], "'position'", -math.inf)
            if node.get("transit"):  # It goes without saying, but the file said it.
                self.node_additions.setdefault(number, {})["transit"] = True
        tails, heads = np.array(ends[0::2], np.int32), np.array(ends[1::2], np.int32)
        lans = take_lans(self.node_additions, len(numbers))
        self.read_keys |= {"lan"} if lans.any() else set()
        return Network(self._resource_ids, tuple(numbers), tails, heads, directed, transit, positions, lans=lans)

    def costs(self, family: type[CostFamily]) -> CostFamily:
        parameters = []
        with calling(family, "__init__"):
            for number, (name, resource) in enumerate(zip(self._resource_ids, self._resources, strict=True)):
                parameters.append(parsed_cost(family, resource["cost"], name))
                if family is not Polynomial or any("meta" in term for term in resource["cost"]):
                    with located(f"resource {quoted(name)}"):
                        self.resource_additions.setdefault(number, {})["cost"] = stored_copy(resource["cost"])
            return family(parameters)

    def link_data(self) -> LinkData:
        """A value that does not fit its field, such as `"capacity": "unknown"`, stays opaque."""
        link_data = LinkData.unknown(len(self._resources))
        for key, values in link_data.columns().items():
            for number, kept in self.resource_additions.items():
                if key in kept:
                    with suppress(InputError):
                        values[number] = as_number(kept[key], key)
                        del kept[key]
                        self.read_keys.add(key)
        self.read_keys |= link_data.take_names(self.resource_additions)
        self.resource_additions = {number: kept for number, kept in self.resource_additions.items() if kept}
        return link_data


def _listed(items: list[Any], noun: str, keys: KeyChecker) -> tuple[tuple[str, ...], Additions]:
    """The objects' ids, and what is kept of each without being read."""
    ids, additions = [], {}
    for number, item in enumerate(items):
        try:
            if kept := keys.kept(item, noun):
                additions[number] = kept
            ids.append(as_name(item["id"], "the id"))
        except InputError as error:
            raise InputError(f"{noun} {label_of(item, number)}: {error}") from None
    check_names(ids, noun)
    return tuple(ids), additions
