"""The resources that agents share."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from bgnd_core.errors import unknown
from bgnd_core.model.arrays import Bools, Floats, Ints
from bgnd_core.model.fields import as_name


@attrs.frozen(eq=False, slots=False, repr=False)
class Network:
    """Resources and nodes, both numbered from 0 in the order of their ids.

    Resource `e` is a link from node `tails[e]` to node `heads[e]`. In a problem with no graph there are no
    nodes, and those arrays are empty. `positions` has one row a node, which is NaN where none is known.
    Resources with one number in `circuits` fail together, as a link's two directions do. A node that is marked in
    `lans` is no router, but the shared medium that joins some.
    """

    resource_ids: tuple[str, ...]
    node_ids: tuple[str, ...]
    tails: Ints
    heads: Ints
    directed: bool
    transit: Bools
    positions: Floats
    circuits: Ints = attrs.Factory(lambda self: np.arange(len(self.resource_ids)), takes_self=True)
    lans: Bools = attrs.Factory(lambda self: np.zeros(len(self.node_ids), bool), takes_self=True)

    def node(self, name: Any) -> int:
        """The number of the node called `name`; an input error if there is none."""
        numbers = self._node_numbers
        return numbers[name] if type(name) is str and name in numbers else _find(numbers, name, "node")

    def resource(self, name: Any) -> int:
        """The number of the resource called `name`; an input error if there is none."""
        return _find(self._resource_numbers, name, "resource")

    @cached_property
    def _node_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.node_ids)}

    @cached_property
    def _resource_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.resource_ids)}

    def __repr__(self) -> str:
        return f"<Network of {len(self.resource_ids)} resources and {len(self.node_ids)} nodes>"


_COLUMNS = ("capacity", "metric", "length", "charge", "latency")


@attrs.frozen(eq=False)
class LinkData:
    """What is known of each resource beside its cost, by the key that a file gives it. NaN is for not known."""

    capacity: Floats
    #: What a routing protocol takes for its length.
    metric: Floats
    length: Floats
    #: Under `bpr`: what tolls and distance add to its price, and which is no travel time.
    charge: Floats
    #: One way, in milliseconds.
    latency: Floats
    #: For the resources that state them: the name of the circuit, and those of the shared-risk groups.
    circuit: dict[int, str] = attrs.field(factory=dict)
    groups: dict[int, list[str]] = attrs.field(factory=dict)

    @classmethod
    def unknown(cls, resources: int) -> "LinkData":
        columns: dict[str, Any] = {key: np.full(resources, np.nan) for key in _COLUMNS}
        return cls(**columns)

    def followed_by_free(self, count: int) -> "LinkData":
        """With more links, which have no length and no limit."""
        columns: dict[str, Any] = {}
        for key, values in self.columns().items():
            adds_up = key in ("length", "metric", "latency") and not np.isnan(values).any()
            columns[key] = np.append(values, [0.0 if adds_up else np.nan] * count)
        return attrs.evolve(self, **columns)

    def columns(self) -> dict[str, Floats]:
        return {key: getattr(self, key) for key in _COLUMNS}

    def names(self) -> dict[str, dict[int, Any]]:
        return {"circuit": self.circuit, "groups": self.groups}

    def take_names(self, kept: dict[int, dict[str, Any]]) -> set[str]:
        """Move the names out of the keys that a file's resources have besides. Returns the keys that had some."""

        def is_name(value: Any) -> bool:
            return isinstance(value, str) and bool(value)

        for resource, keys in kept.items():
            if is_name(keys.get("circuit")):
                self.circuit[resource] = keys.pop("circuit")
            if isinstance(keys.get("groups"), list) and all(map(is_name, keys["groups"])):
                self.groups[resource] = keys.pop("groups")
        return {key for key, names in self.names().items() if names}


def _find(numbers: dict[str, int], name: Any, kind: str) -> int:
    name = as_name(name, f"a {kind}")
    if name not in numbers:
        raise unknown(kind, name, numbers)
    return numbers[name]
