"""Reading a compact file, whole or one block of agents. Nothing in it is trusted before it is checked."""

import math
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import Any, cast

import attrs
import numpy as np
from numpy.typing import NDArray

from bgnd_core import limits
from bgnd_core.errors import blamed_on
from bgnd_core.files.agents_json import parsed_request
from bgnd_core.files.compact_writer import COMPACT_VERSION, action_dtype
from bgnd_core.files.container import ContainerReader, damaged
from bgnd_core.files.instance_json import classes_of, parsed_cost, take_lans
from bgnd_core.files.keys import check_header, check_version
from bgnd_core.files.scenarios import read_scenarios
from bgnd_core.graph.problems import SinglePairProblem
from bgnd_core.model.agents import IDLE, Agents
from bgnd_core.model.arrays import Ints, Ragged, objects, offsets
from bgnd_core.model.checks import check_actions, checked_instance, outside
from bgnd_core.model.circuits import with_circuits
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.description import described
from bgnd_core.model.family_calls import calling
from bgnd_core.model.fields import as_count, as_list, as_mapping, as_object
from bgnd_core.model.instance import Instance
from bgnd_core.model.joint import fits, with_needed_scenarios, with_scenarios
from bgnd_core.model.names import ListedNames, Names, NumberedNames, PairNames
from bgnd_core.model.network import LinkData, Network
from bgnd_core.model.opaque import Additions, Opaque
from bgnd_core.model.polynomial import Polynomial
from bgnd_core.model.problem import bound_problem
from bgnd_core.model.table import ALL_STRATEGIES, Table
from bgnd_core.results import Summary

_HEADER_KEYS = ("format", "version", "compact_version", "problem", "directed", "cost_family", "agent_ids", "parts")
_TABLE_KEYS = ("summary", "extras", "strategy_meta")


class CompactReader:
    """Errors are for the caller to locate. Opening reads the network and the agents' ids."""

    def __init__(self, file: ContainerReader, expected: str) -> None:
        self._file = file
        header = self._header = file.value("header")
        check_header(header, expected)
        check_version(header.get("compact_version"), COMPACT_VERSION, "compact")
        as_object(header, "the header", (*_HEADER_KEYS, "blocks", "has"), _TABLE_KEYS)
        self._has = as_list(header["has"], "'has'")
        sizes = [as_list(block, "a block", least=2) for block in as_list(header["blocks"], "'blocks'", least=1)]
        self._agent_counts = [as_count(block[0], "a block's agents") for block in sizes]
        self._type_counts = [as_count(block[1], "a block's types") for block in sizes]
        limits.check_count(max(sum(self._type_counts), sum(self._agent_counts)), limits.TYPES, "types")
        self._first_agents = offsets(np.array(self._agent_counts))
        problem_class, family, directed = classes_of(header)
        network = self._network(directed, problem_class.on_graph)
        self._opaque = self._network_opaque(network)
        self._link_data = self._read_link_data(len(network.resource_ids))
        network = attrs.evolve(network, lans=take_lans(self._opaque.nodes, len(network.node_ids)))
        self._problem = bound_problem(problem_class, with_circuits(network, self._link_data))
        self._costs, self._ids = self._read_costs(family, network), self._agent_ids(network)

    def blocks(self, agents: Sequence[str] | None = None) -> range:
        """All the blocks; or the block of the first of `agents` who exists, and failing that the first block."""
        if agents is None:
            return range(len(self._agent_counts))
        found = next((number for name in agents if (number := self._ids.find(name)) is not None), 0)
        block = int(np.searchsorted(self._first_agents, found, side="right")) - 1
        return range(block, block + 1)

    def instance(self, blocks: range) -> Instance:
        """The network, with the agents of these blocks."""
        kept: dict[str, Additions] = {"agents": {}, "types": {}, "requests": {}}
        for block in blocks:
            stored = as_object(self._file.value(f"blocks/{block}/kept"), "what is kept", tuple(kept))
            for key, additions in kept.items():
                counts = self._agent_counts if key == "agents" else self._type_counts
                additions |= _additions(stored[key], counts[block], sum(counts[blocks.start : block]))
        description, others = described(self._opaque.instance, self._problem.network)
        opaque = attrs.evolve(self._opaque, instance=others, **kept)  # type: ignore[arg-type]
        instance = Instance(self._problem, self._costs, self._agents(blocks), self._link_data, description, opaque)
        instance = checked_instance(instance, "instance")
        if len(blocks) < len(self._agent_counts):
            return instance
        if "scenarios" not in self._has:
            return with_needed_scenarios(instance)
        scenarios = read_scenarios(self._file, instance.agents)
        _require(fits(instance, scenarios), "the scenarios do not fit the agents")
        return checked_instance(with_scenarios(instance, scenarios), "instance")

    def table(self, blocks: range) -> Table:
        instance, header = self.instance(blocks), self._header
        dtype = action_dtype(len(instance.network.resource_ids))
        sizes = self._per_type(blocks, "action_sizes", "<i4")
        starts = offsets(sizes.astype(np.int64))
        room = sum(self._file.size(f"blocks/{block}/actions") for block in blocks)
        _require(sizes.min() >= 0 and starts[-1] * np.dtype(dtype).itemsize < room, "an action's size is wrong")
        actions = Ragged(starts, np.empty(starts[-1], np.int32))
        cuts = starts[offsets(np.array(self._type_counts[blocks.start : blocks.stop]))].tolist()
        for block, (low, high) in zip(blocks, pairwise(cuts), strict=True):
            actions.items[low:high] = self._file.array(f"blocks/{block}/actions", dtype, high - low)
        check_actions(instance, actions)
        summary = cast(Summary, as_mapping(header.get("summary"), "'summary'"))
        extras = as_mapping(header.get("extras"), "'extras'")
        meta = _numbered(header.get("strategy_meta"), ALL_STRATEGIES, len(self._ids))
        if len(blocks) == len(self._agent_counts):
            return Table(instance, actions, summary, extras, meta)
        count = len(instance.network.resource_ids)
        loads = self._file.array("loads", "<f8", count) if "loads" in self._has else np.full(count, np.nan)
        return Table(instance, actions, summary, extras, whole_loads=loads)

    def _network(self, directed: bool, on_graph: bool) -> Network:
        ids = as_object(self._file.value("network/ids"), "the network's ids", ("nodes", "resources"))
        nodes, resources = _names(ids["nodes"]), _names(as_list(ids["resources"], "'resources'", least=1))
        limits.check_count(len(nodes), limits.NODES, "nodes")
        limits.check_count(len(resources), limits.RESOURCES, "resources")
        ends = self._file.array("network/ends", "<i4", len(resources) * on_graph, 2)
        _require(_within(ends, len(nodes)), "a link ends at no node")
        transit = self._file.array("network/transit", "|u1", len(nodes)) > 0
        positions = self._file.array("network/positions", "<f8", len(nodes), 2)
        _require((np.isfinite(positions).all(1) | np.isnan(positions).all(1)).all(), "a position is not finite")
        return Network(resources, nodes, ends[:, 0].copy(), ends[:, 1].copy(), directed, transit, positions)

    def _read_link_data(self, resources: int) -> LinkData:
        link_data = LinkData.unknown(resources)
        for key, values in link_data.columns().items():
            if key in self._has:
                values[:] = self._file.array(f"network/{key}", "<f8", resources)
                _require(not (outside(values) & ~np.isnan(values)).any(), f"a link's {key} is out of range")
        link_data.take_names(self._opaque.resources)
        return link_data

    def _network_opaque(self, network: Network) -> Opaque:
        keys = "listed_nodes", "instance", "nodes", "resources"
        kept = as_object(self._file.value("network/kept"), "what is kept", keys)
        listed = kept["listed_nodes"]
        return Opaque(
            None if listed is None else as_count(listed, "'listed_nodes'", 0, len(network.node_ids)),
            as_mapping(kept["instance"], "'instance'"),
            _additions(kept["nodes"], len(network.node_ids)),
            _additions(kept["resources"], len(network.resource_ids)),
        )

    def _read_costs(self, family: type[CostFamily], network: Network) -> CostFamily:
        counts = self._file.array("network/term_counts", "<i4", len(network.resource_ids))
        starts = offsets(counts.astype(np.int64)).tolist()
        terms = self._file.array("network/terms", "<f8", starts[-1], 2)
        faulty = counts.min() < 0 or (outside(terms[:, 0]) | outside(terms[:, 1], 1, limits.EXPONENT)).any()
        _require(not faulty, "a cost term is out of range")
        flat = list(map(tuple, terms.tolist()))
        parameters: list[Any] = [flat[start:end] for start, end in pairwise(starts)]
        stated = {number: kept["cost"] for number, kept in self._opaque.resources.items() if "cost" in kept}
        _require(family is Polynomial or len(stated) == len(parameters), "a resource has no cost")
        with calling(family, "__init__"):
            for number, cost in stated.items():
                parameters[number] = parsed_cost(family, cost, network.resource_ids[number])
            return family(parameters)

    def _agent_ids(self, network: Network) -> Names:
        rule, count = self._header["agent_ids"], int(self._first_agents[-1])
        ids: Names = NumberedNames(count)
        if rule == "pairs":
            pairs = self._file.array("agents/pairs", "<i4", -1, 2)
            labels = (
                tuple(as_list(self._file.value("agents/pair_names"), "the names"))
                if "pair_names" in self._has
                else network.node_ids
            )
            _require(len(labels) == len(network.node_ids) and set(map(type, labels)) <= {str}, "a node's name is wrong")
            ids = PairNames(labels, pairs, as_count(self._header["parts"], "'parts'", most=limits.TYPES))
            _require(
                _within(pairs, len(network.node_ids)) and not ids.pair_index.has_repeats, "an agent's pair is wrong"
            )
        elif rule != "numbered":
            ids = ListedNames(_names(self._file.value("agents/ids")))
        _require(len(ids) == count, "the agents and their ids differ in number")
        return ids

    def _agents(self, blocks: range) -> Agents:
        counts = [self._file.array(f"blocks/{k}/type_counts", "<i4", self._agent_counts[k]) for k in blocks]
        for block, each in zip(blocks, counts, strict=True):
            _require(each.min() > 0 and each.sum() == self._type_counts[block], "an agent's count of types is wrong")
        first, last = self._first_agents[[blocks.start, blocks.stop]]
        shares = (self._file.array(f"blocks/{k}/shares", "<f8", self._agent_counts[k]) for k in blocks)
        agents = Agents(
            self._ids if last - first == len(self._ids) else ListedNames(self._ids[first:last]),
            offsets(np.concatenate(counts).astype(np.int64)),
            self._per_type(blocks, "probabilities", "<f8"),
            self._per_type(blocks, "volumes", "<f8"),
            self._requests(blocks),
            self._per_type(blocks, "stated_volumes", "|u1") > 0,
            objects(_names(self._listed_per_type(blocks, "type_ids"))) if "type_ids" in self._has else None,
            np.concatenate(list(shares)) if "shares" in self._has else None,
            self._per_type(blocks, "ranges", "<f8", 2) if "ranges" in self._has else None,
        )
        loaded = np.count_nonzero(agents.volumes)
        _require(np.count_nonzero(agents.volumes[agents.active]) == loaded, "a null type has a volume")
        _require((agents.stated_volumes | (agents.volumes == 1))[agents.active].all(), "a volume is not stated")
        return agents

    def _requests(self, blocks: range) -> NDArray[Any]:
        """In the form that the installed problem takes, which need not be that in which they were stored."""
        problem, names = self._problem, self._problem.network.node_ids
        if "pairs" in self._has:
            pairs = self._per_type(blocks, "pairs", "<i4", 2)
            asked = pairs[(pairs != IDLE).any(1)] if pairs.min() < 0 else pairs
            _require(_within(asked, len(names)), "a request names no node")
            if isinstance(problem, SinglePairProblem):
                return pairs
            written = [None if u == IDLE else {"source": names[u], "target": names[v]} for u, v in pairs.tolist()]
        else:
            written = self._listed_per_type(blocks, "requests")
        with blamed_on(f"the problem {problem.name!r}"):
            parsed = [parsed_request(problem, each, lambda: "a request") for each in written]
        if isinstance(problem, SinglePairProblem):
            return np.array([each or (IDLE, IDLE) for each in parsed], np.int32)
        return objects(parsed)

    def _per_type(self, blocks: range, name: str, dtype: str, *width: int) -> NDArray[Any]:
        return np.concatenate(
            [self._file.array(f"blocks/{block}/{name}", dtype, self._type_counts[block], *width) for block in blocks]
        )

    def _listed_per_type(self, blocks: range, name: str) -> list[Any]:
        lists = [as_list(self._file.value(f"blocks/{block}/{name}"), repr(name)) for block in blocks]
        _require(list(map(len, lists)) == self._type_counts[blocks.start : blocks.stop], f"{name} has the wrong size")
        return list(chain.from_iterable(lists))


def _require(condition: Any, cause: str) -> None:
    if not condition:
        raise damaged(cause)


def _within(numbers: Ints, count: int) -> bool:
    return not numbers.size or bool(0 <= numbers.min() <= numbers.max() < count)


def _names(value: Any) -> tuple[str, ...]:
    names = tuple(as_list(value, "the ids"))
    _require(set(map(type, names)) <= {str} and all(names), "an id is not a name")
    return names


def _numbered(entries: Any, least: int, count: float = math.inf) -> dict[int, Any]:
    """A list of [number, value] as a dict."""
    pairs = [as_list(entry, "an entry", least=2) for entry in as_list(entries, "what is kept")]
    return {as_count(pair[0], "an entry's number", least, count - 1): pair[1] for pair in pairs}


def _additions(entries: Any, count: int, offset: int = 0) -> Additions:
    return {offset + number: as_mapping(kept, "an entry") for number, kept in _numbered(entries, 0, count).items()}
