"""A problem to solve."""

import json
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import attrs

from bgnd_core.errors import InputError, quoted
from bgnd_core.model.document import agent_objects, flow_objects, head_of
from bgnd_core.model.family_calls import check_terms
from bgnd_core.model.json_values import encode_json, paused_collector
from bgnd_core.model.names import Names, PairNames, UnevenPairNames
from bgnd_core.model.parts import InstanceParts
from bgnd_core.model.scenarios import Traffic


@attrs.frozen(slots=False)
class Labels:
    """A networkx graph's own names for the nodes and links."""

    nodes: Sequence[Hashable]
    edges: Sequence[tuple[Hashable, ...]]

    def agent_number(self, ids: Names, key: Hashable) -> int | None:
        """The agent of a pair, given as `(u, v)`; or with several parts, as `(u, v, part)`."""
        if not (isinstance(key, tuple) and len(key) in (2, 3) and all(node in self._numbers for node in key[:2])):
            return None
        source, target, part = self._numbers[key[0]], self._numbers[key[1]], key[2] if len(key) == 3 else None
        if isinstance(ids, UnevenPairNames) and (part is None or part in range(1, ids.parts + 1)):
            return ids.number(source, target, part and int(part))
        if isinstance(ids, PairNames) and (part in range(1, ids.parts + 1) if ids.parts > 1 else part is None):
            return ids.number(source, target, int(part or 1))
        return None

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return {node: number for number, node in enumerate(self.nodes)}


@attrs.frozen(eq=False, slots=False, repr=False)
class Instance(InstanceParts):
    """A network, its costs, and the agents' priors. Make one with `read_instance` or `from_networkx`."""

    #: The assumptions made in reading it, one sentence each.
    notes: tuple[str, ...] = ()
    labels: Labels | None = None
    #: What `holdout` kept from the prior. It is not stored.
    held_out: Traffic | None = None

    def __attrs_post_init__(self) -> None:
        ids = self.network.resource_ids
        check_terms(self.costs, lambda resource, cause: InputError(f"resource {quoted(ids[resource])}: {cause}"))

    @cached_property
    def agent_ids(self) -> tuple[str, ...]:
        return tuple(self.agents.ids)

    def to_dict(self) -> dict[str, Any]:
        """The instance as its JSON file holds it. Change it at will, and hand it to `read_instance`.

        Returns:
            A new dict of plain JSON values.
        """
        with paused_collector():
            document = head_of(self) | {"agents": agent_objects(self, 0, len(self.agents.ids))}
            if (scenarios := self.agents.scenarios) is not None:
                document["scenarios"] = {"times": scenarios.times, "flows": list(flow_objects(self.agents, scenarios))}
            return json.loads(encode_json(document))

    def __repr__(self) -> str:
        resources = len(self.network.resource_ids)
        return f"<Instance of {self.problem.name}: {len(self.agents.ids)} agents, {resources} resources>"
