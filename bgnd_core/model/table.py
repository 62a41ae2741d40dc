"""A solution."""

from collections.abc import Hashable, Mapping
from typing import Any

import attrs
import numpy as np

from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.model.arrays import Floats, Ragged
from bgnd_core.model.declared import paths_of, sole_path
from bgnd_core.model.instance import Instance
from bgnd_core.model.pair_views import routes_of, users_of
from bgnd_core.results import LinkUser, PairRoute, Summary

ALL_STRATEGIES = -1
# For fewer items than this, numpy is done before numba has started.
_WORTH_A_KERNEL = 10_000_000


@attrs.frozen(eq=False, repr=False)
class Table:
    """One action for every type of every agent. `summary` says how it was made and how good it is.

    Where an agent has a single type, the methods below need not be told it.
    """

    instance: Instance
    actions: Ragged
    summary: Summary
    #: Top-level keys of its file that are kept and not read, such as `meta`.
    extras: Mapping[str, Any] = attrs.field(factory=dict)
    #: The `meta` of some agents' strategies, by their numbers, and of `ALL_STRATEGIES`.
    strategy_meta: Mapping[int, Any] = attrs.field(factory=dict)
    #: The name of the file that it was read from, for messages.
    file: str | None = None
    #: Where this is only a block of a stored table: the mean loads of the whole.
    whole_loads: Floats | None = None

    def lookup(self, agent: Hashable, type: Hashable | None = None) -> list[str]:
        """What an agent uses when she has this type.

        Args:
            agent: Her id; for an instance from networkx, also `(u, v)` or `(u, v, part)`.
            type: The id of her type, if she has several.

        Returns:
            The resources' ids. A path's are in travel order.

        Raises:
            InputError: If there is no such agent or type.
        """
        ids = self.instance.network.resource_ids
        return [ids[resource] for resource in self._action(agent, type)]

    def edges(self, agent: Hashable, type: Hashable | None = None) -> list[tuple[Hashable, ...]]:
        """The links that `lookup` gives, by their ends.

        Args:
            agent: Her id; for an instance from networkx, also `(u, v)` or `(u, v, part)`.
            type: The id of her type, if she has several.

        Returns:
            Pairs of nodes; for an instance from networkx, that graph's own edges.

        Raises:
            InputError: If there is no such agent or type, or the resources are not links.
        """
        network, labels = self.instance.network, self.instance.labels
        action = self._action(agent, type)
        if labels:
            return [labels.edges[link] for link in action]
        if not self.instance.problem.on_graph:
            raise InputError(f"the resources of {self.instance.problem.name} are not links")
        return [(network.node_ids[network.tails[link]], network.node_ids[network.heads[link]]) for link in action]

    def path(self, agent: Hashable, type: Hashable | None = None) -> list[Hashable]:
        """An action that is one path, by its nodes.

        Args:
            agent: Her id; for an instance from networkx, also `(u, v)` or `(u, v, part)`.
            type: The id of her type, if she has several.

        Returns:
            The nodes from the request's source to its target; none for a null type.

        Raises:
            InputError: If there is no such agent or type, or the action is not one path.
        """
        instance, type_ = self.instance, type_number(self.instance, agent, type)
        if (request := instance.agents.request(type_)) is None:
            return []
        action = self.actions[type_].tolist()
        paths = paths_of(instance.problem, request, action)
        if (path := sole_path(paths, action)) is None:
            advice = f"; `paths` gives the {len(paths)} that it holds" if paths else ""
            raise InputError(f"the action of {instance.agents.describe(type_)} is not a path{advice}")
        return self._named(path.nodes)

    def paths(self, agent: Hashable, type: Hashable | None = None) -> list[list[Hashable]]:
        """An action that is made of paths, by their nodes.

        Args:
            agent: Her id; for an instance from networkx, also `(u, v)` or `(u, v, part)`.
            type: The id of her type, if she has several.

        Returns:
            The nodes along each path. There are no paths for a null type, or for a shape such as a tree.

        Raises:
            InputError: If there is no such agent or type.
        """
        instance, type_ = self.instance, type_number(self.instance, agent, type)
        paths = paths_of(instance.problem, instance.agents.request(type_), self.actions[type_].tolist())
        return [self._named(path.nodes) for path in paths]

    def routes(self, pair: Hashable, type: Hashable | None = None) -> list[PairRoute]:
        """How a pair is routed, over all the parts into which it is split.

        Args:
            pair: Its id, such as `"A:B"`; or its nodes, as `(u, v)`. Any agent's id will do too.
            type: The id of one type. By default all count, each by its mean volume.

        Returns:
            The distinct paths, each with its share, largest first. Nodes are given by their ids.

        Raises:
            InputError: If there is no such pair or type.
        """
        return routes_of(self.instance, self.actions, pair, type)

    def users(self, link: str) -> list[LinkUser]:
        """Who uses a link.

        Args:
            link: The id of a resource.

        Returns:
            The pairs, or else the agents, each with its mean volume on the link, largest first.

        Raises:
            InputError: If there is no such link.
        """
        return users_of(self.instance, self.actions, self.instance.network.resource(link))

    def _named(self, nodes: list[int]) -> list[Hashable]:
        names = self.instance.labels.nodes if self.instance.labels else self.instance.network.node_ids
        return [names[node] for node in nodes]

    def _action(self, agent: Hashable, type_: Hashable | None) -> list[int]:
        return self.actions[type_number(self.instance, agent, type_)].tolist()

    def __repr__(self) -> str:
        return f"<Table for {self.instance.problem.name}, of expected cost {self.summary.get('expected_cost')}>"


def mean_loads(table: Table) -> Floats:
    if table.whole_loads is not None:
        return table.whole_loads
    actions, volumes, resources = (
        table.actions,
        table.instance.agents.mean_volumes,
        len(table.instance.network.resource_ids),
    )
    if len(actions.items) < _WORTH_A_KERNEL:
        return np.bincount(actions.items, np.repeat(volumes, actions.sizes), resources).astype(float)
    return actions.spread(volumes, resources)


def agent_number(instance: Instance, agent: Hashable) -> int:
    number = instance.labels.agent_number(instance.agents.ids, agent) if instance.labels else None
    if number is None and instance.agents.ids.find(str(agent)) is None and f"{agent}/1" in instance.agents.ids:
        raise InputError(
            f"the pair {quoted(agent)} is split into parts, such as {quoted(f'{agent}/1')}; `routes` gives them all"
        )
    return instance.agents.number(str(agent)) if number is None else number


def type_number(instance: Instance, agent: Hashable, type_: Hashable | None) -> int:
    hers = instance.agents.types_of(agent_number(instance, agent))
    numbers = dict(zip(instance.agents.type_names(hers.start, hers.stop), hers, strict=True))
    with located(f"agent {quoted(agent)}"):
        if type_ is None and len(numbers) > 1:
            raise InputError(f"say which of her {len(numbers)} types, such as {quoted(next(iter(numbers)))}")
        if type_ is not None and str(type_) not in numbers:
            raise unknown("type", str(type_), numbers)
    return hers.start if type_ is None else numbers[str(type_)]
