"""A table from JSON text, and back."""

from array import array
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.files.agents_json import AgentColumns
from bgnd_core.files.instance_json import agent_blocks, instance_chunks, instance_from
from bgnd_core.files.json_text import STREAMED, parse_json
from bgnd_core.files.keys import TABLE_FORMAT, check_header
from bgnd_core.model.arrays import Ints, Ragged, first_true, objects, offsets, rows_between
from bgnd_core.model.checks import check_actions
from bgnd_core.model.document import version_of
from bgnd_core.model.fields import as_count, as_list, as_mapping, as_name, require_keys
from bgnd_core.model.instance import Instance
from bgnd_core.model.json_values import check_storable, encode_json
from bgnd_core.model.table import ALL_STRATEGIES, Table

_KEYS = ("format", "version", "instance", "strategies", "summary")
_MISSING = -1


def table_from(text: str, name: str) -> Table:
    agents, strategies = AgentColumns(), _StrategyColumns()
    with located(name):
        if not text[:1000].lstrip().startswith("{"):
            raise InputError("this is not a table; `bgnd solve … -o FILE` makes one")
        streams = {("instance", "agents"): ("[", agents.add), ("strategies",): ("{", strategies.add)}
        document = parse_json(text, streams)
        check_header(document, TABLE_FORMAT)
        require_keys(document, "the table", _KEYS[:-1])
        instance = instance_from(document["instance"], "instance", [], agents)
        with located("strategies"):
            if document["strategies"] is not STREAMED:
                as_mapping(document["strategies"], "'strategies'")
            actions, meta = strategies.finish(instance)
        summary = check_storable(as_mapping(document.get("summary", {}), "the summary"))
        extras = {key: check_storable(value) for key, value in document.items() if key not in _KEYS}
        return Table(instance, actions, summary, extras, meta, name)


def check_additions(table: Table) -> None:
    """Refuse to write what would not open again. In Python, a table can be given any summary, extras and `meta`."""
    with located("the summary"):
        check_storable(parse_json(encode_json(table.summary).decode()))
    for key, value in table.extras.items():
        if key in _KEYS:
            raise InputError(f"the key {key!r} is the table's own, and cannot be among its extras")
        with located(quoted(key)):
            check_storable(value)
    agents = table.instance.agents
    for number, value in table.strategy_meta.items():
        with located("the strategies' 'meta'"):
            check_storable(value)
            as_count(number, "an agent's number", ALL_STRATEGIES, len(agents.ids) - 1)
            beside = agents.ids if number == ALL_STRATEGIES else map(agents.type_name, agents.types_of(number))
            if "meta" in beside:
                raise InputError("an agent or a type has that name too")


def table_chunks(table: Table) -> Iterator[bytes]:
    head = {"format": TABLE_FORMAT, "version": version_of(table.instance), "summary": table.summary, **table.extras}
    yield encode_json(head)[:-1] + b',\n"instance":'
    yield from instance_chunks(table.instance)
    yield b',\n"strategies":{'
    if ALL_STRATEGIES in table.strategy_meta:
        yield b'"meta":' + encode_json(table.strategy_meta[ALL_STRATEGIES]) + b","
    agents, names = table.instance.agents, objects(table.instance.network.resource_ids)
    for first, last in agent_blocks(agents):
        starts = agents.starts[first : last + 1].tolist()
        actions = rows_between(table.actions, starts[0], starts[-1])
        used = names[actions.items].tolist()
        rows = (used[start:end] for start, end in pairwise(actions.starts.tolist()))
        entries = list(zip(agents.type_names(starts[0], starts[-1]), rows, strict=True))
        strategies = [dict(entries[start - starts[0] : end - starts[0]]) for start, end in pairwise(starts)]
        for agent in table.strategy_meta.keys() & range(first, last) if table.strategy_meta else ():
            strategies[agent - first]["meta"] = table.strategy_meta[agent]
        yield (b"," if first else b"") + encode_json(dict(zip(agents.ids[first:last], strategies, strict=True)))[1:-1]
    yield b"}}\n"


class _StrategyColumns:
    """The `strategies`, an agent at a time. They may come before the instance, so names are matched at the end."""

    def __init__(self) -> None:
        #: For each agent: the row of each of her types.
        self._rows: dict[str, dict[str, int]] = {}
        self._sizes, self._items, self._resources = array("q"), array("i"), dict[str, int]()
        # Values that are no strategy or no action, and whatever is under the key `meta`, which may be an id too.
        self._odd: dict[tuple[str, ...], Any] = {}

    def add(self, member: tuple[str, Any]) -> None:
        agent, strategy = member
        if agent in self._rows:
            raise InputError(f"the key {quoted(agent)} appears twice in 'strategies'")
        rows = self._rows[agent] = {}
        if agent == "meta" or not isinstance(strategy, dict):
            self._odd[agent,] = strategy
        for name, action in strategy.items() if isinstance(strategy, dict) else ():
            try:
                numbers = self._numbers(action)
            except InputError:
                rows[name], self._odd[agent, name] = _MISSING, action
                continue
            if name == "meta":
                self._odd[agent, name] = action
            rows[name] = len(self._sizes)
            self._items.extend(numbers)
            self._sizes.append(len(numbers))

    def finish(self, instance: Instance) -> tuple[Ragged, dict[int, Any]]:
        """Each type's action, and the `meta` of the strategies."""
        agents, meta = instance.agents, dict[int, Any]()
        rows = np.fromiter(self._matched_rows(instance, meta), np.int64, agents.type_count)
        if (missing := first_true(rows[agents.active] == _MISSING)) is not None:
            raise InputError(f"{agents.describe(agents.active[missing])}: the action is missing")
        for agent in self._rows:
            if agent != "meta":
                raise unknown("agent", agent, agents.ids)
            meta[ALL_STRATEGIES] = check_storable(self._odd[agent,])
        self._sizes.append(0)  # The last row is the empty action of a null type that is left out.
        actions = Ragged(offsets(np.array(self._sizes)), np.frombuffer(self._items, np.int32))
        if np.array_equal(rows, np.arange(len(actions) - 1)):
            actions = rows_between(actions, 0, len(rows))
        else:
            actions = actions.take(rows % len(actions))
        actions = Ragged(actions.starts, self._resolved(instance, actions))
        check_actions(instance, actions)
        return actions, meta

    def _numbers(self, action: Any) -> list[int]:
        known = self._resources
        try:
            return [known[name] for name in as_list(action, "the action")]
        except (KeyError, TypeError):
            return [known.setdefault(as_name(name, "a resource"), len(known)) for name in action]

    def _matched_rows(self, instance: Instance, meta: dict[int, Any]) -> Iterator[int]:
        """Each type's row. The strategies that it has matched are forgotten, and their `meta` put in `meta`."""
        agents = instance.agents
        names = iter(agents.type_names(0, agents.type_count))
        for number, (agent, count) in enumerate(zip(agents.ids, np.diff(agents.starts).tolist(), strict=True)):
            hers, types = self._rows.pop(agent, {}), [next(names) for _ in range(count)]
            as_mapping(self._odd.get((agent,), {}), "the strategy of " + quoted(agent))
            for name in hers.keys() - set(types):
                if name != "meta":
                    raise InputError(f"agent {quoted(agent)}: {unknown('type', name, types)}")
                meta[number] = check_storable(self._odd[agent, name])
            for name in types:
                if hers.get(name) == _MISSING and self._odd[agent, name] is not None:
                    with located(f"agent {quoted(agent)}, type {quoted(name)}"):
                        self._numbers(self._odd[agent, name])
                yield hers.get(name, _MISSING)

    def _resolved(self, instance: Instance, actions: Ragged) -> Ints:
        known = {name: number for number, name in enumerate(instance.network.resource_ids)}
        names = list(self._resources)
        items = np.array([known.get(name, _MISSING) for name in names], np.int32)[actions.items]
        if (place := first_true(items == _MISSING)) is not None:
            with located(instance.agents.describe(int(np.searchsorted(actions.starts, place, side="right")) - 1)):
                instance.network.resource(names[actions.items[place]])
        return items
