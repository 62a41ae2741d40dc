"""Writing an instance or a table in the compact form. docs/formats.md lists the members."""

from typing import Any, BinaryIO

import numpy as np

from bgnd_core.files import container
from bgnd_core.files.instance_json import agent_blocks
from bgnd_core.files.keys import TABLE_FORMAT
from bgnd_core.files.scenarios import write_scenarios
from bgnd_core.model.arrays import rows_between
from bgnd_core.model.document import INSTANCE_FORMAT, version_of, written_requests
from bgnd_core.model.instance import Instance
from bgnd_core.model.names import NumberedNames, PairNames
from bgnd_core.model.opaque import Additions
from bgnd_core.model.table import Table, mean_loads

#: The version of the members' layout. That of their meaning is the JSON form's.
COMPACT_VERSION = 1


def action_dtype(resources: int) -> str:
    return "<u2" if resources <= 2**16 else "<i4"


def write_compact(stream: BinaryIO, instance: Instance, table: Table | None) -> None:
    blocks = agent_blocks(instance.agents)
    with container.writing(stream) as file:
        file.value("header", _header(instance, table, blocks))
        _write_network(file, instance)
        ids = instance.agents.ids
        if isinstance(ids, PairNames):
            file.array("agents/pairs", ids.pairs, "<i4")
            if _has_pair_names(instance):
                file.value("agents/pair_names", ids.node_ids)
        elif not isinstance(ids, NumberedNames):
            file.value("agents/ids", list(ids))
        if instance.agents.scenarios is not None:
            write_scenarios(file, instance.agents.scenarios)
        if table:  # So that a lookup can give a route's time without reading every action.
            file.array("loads", mean_loads(table), "<f8")
        for number, (first, last) in enumerate(blocks):
            _write_agents(file, f"blocks/{number}", instance, first, last)
            if table:
                actions = rows_between(table.actions, *instance.agents.starts[[first, last]])
                file.array(f"blocks/{number}/action_sizes", actions.sizes, "<i4")
                file.array(f"blocks/{number}/actions", actions.items, action_dtype(len(instance.network.resource_ids)))


def _has_pair_names(instance: Instance) -> bool:
    """Whether the nodes go by other names in the agents' ids, as zones do."""
    ids = instance.agents.ids
    return isinstance(ids, PairNames) and ids.node_ids != instance.network.node_ids


def _header(instance: Instance, table: Table | None, blocks: list[tuple[int, int]]) -> dict[str, Any]:
    agents, ids = instance.agents, instance.agents.ids
    header = {
        "format": TABLE_FORMAT if table else INSTANCE_FORMAT,
        "version": version_of(instance),
        "compact_version": COMPACT_VERSION,
        "problem": instance.problem.name,
        "directed": instance.network.directed,
        "cost_family": instance.costs.name,
        "agent_ids": {PairNames: "pairs", NumberedNames: "numbered"}.get(type(ids), "listed"),
        "parts": ids.parts if isinstance(ids, PairNames) else 1,
        "blocks": [[last - first, int(agents.starts[last] - agents.starts[first])] for first, last in blocks],
        "has": [name for name in ("type_ids", "shares", "ranges") if getattr(agents, name) is not None]
        + ["pairs" if agents.requests.ndim == 2 else "requests"]
        + [key for key, values in instance.link_data.columns().items() if not np.isnan(values).all()]
        + ["pair_names"] * _has_pair_names(instance)
        + ["scenarios"] * (agents.scenarios is not None)
        + ["loads"] * (table is not None),
    }
    if table:
        file_keys = {"summary": table.summary, "extras": table.extras}
        header |= file_keys | {"strategy_meta": list(table.strategy_meta.items())}
    return header


def _write_network(file: container.ContainerWriter, instance: Instance) -> None:
    network, opaque = instance.network, instance.opaque
    file.value("network/ids", {"nodes": network.node_ids, "resources": network.resource_ids})
    lans = dict.fromkeys(np.flatnonzero(network.lans).tolist(), True)
    kept = {
        "nodes": _merged(opaque.nodes, {"lan": lans}),
        "resources": _merged(opaque.resources, instance.link_data.names()),
    }
    file.value(
        "network/kept",
        {"listed_nodes": opaque.listed_nodes, "instance": instance.description.keys(network) | opaque.instance, **kept},
    )
    file.array("network/ends", np.column_stack([network.tails, network.heads]), "<i4")
    file.array("network/transit", network.transit, "|u1")
    file.array("network/positions", network.positions, "<f8")
    for key, values in instance.link_data.columns().items():
        if not np.isnan(values).all():
            file.array(f"network/{key}", values, "<f8")
    terms = [
        () if "cost" in opaque.resources.get(number, ()) else instance.costs.parameters[number]
        for number in range(len(network.resource_ids))
    ]
    file.array("network/term_counts", np.array([len(row) for row in terms]), "<i4")
    file.array("network/terms", np.array([term for row in terms for term in row]).reshape(-1, 2), "<f8")


def _merged(additions: Additions, values: dict[str, dict[int, Any]]) -> list[tuple[int, Any]]:
    """Values that few objects have are stored among those that are only kept."""
    merged = dict(additions)
    for key, each in values.items():
        merged |= {number: merged.get(number, {}) | {key: value} for number, value in each.items()}
    return list(merged.items())


def _write_agents(file: container.ContainerWriter, block: str, instance: Instance, first: int, last: int) -> None:
    agents, opaque = instance.agents, instance.opaque
    low, high = agents.starts[[first, last]].tolist()
    file.array(f"{block}/type_counts", np.diff(agents.starts[first : last + 1]), "<i4")
    file.array(f"{block}/probabilities", agents.probabilities[low:high], "<f8")
    file.array(f"{block}/volumes", agents.volumes[low:high], "<f8")
    file.array(f"{block}/stated_volumes", agents.stated_volumes[low:high], "|u1")
    if agents.requests.ndim == 2:
        file.array(f"{block}/pairs", agents.requests[low:high], "<i4")
    else:
        file.value(f"{block}/requests", written_requests(instance, low, high))
    if agents.type_ids is not None:
        file.value(f"{block}/type_ids", agents.type_names(low, high))
    if agents.shares is not None:
        file.array(f"{block}/shares", agents.shares[first:last], "<f8")
    if agents.ranges is not None:
        file.array(f"{block}/ranges", agents.ranges[low:high], "<f8")
    kept = {
        "agents": _within(opaque.agents, first, last),
        "types": _within(opaque.types, low, high),
        "requests": _within(opaque.requests, low, high),
    }
    file.value(f"{block}/kept", kept)


def _within(additions: Additions, first: int, last: int) -> list[tuple[int, Any]]:
    return [(k - first, additions[k]) for k in range(first, last) if k in additions] if additions else []
