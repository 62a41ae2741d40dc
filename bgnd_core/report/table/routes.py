"""Requests in words, and the agents' actions for the page's script."""

from typing import Any

import numpy as np

from bgnd_core.analysis.checked import CheckedTable
from bgnd_core.analysis.tuning import REPORT
from bgnd_core.errors import printable
from bgnd_core.model.declared import declares_paths, paths_of
from bgnd_core.model.document import written_requests
from bgnd_core.model.instance import Instance


def listed_routes(checked: CheckedTable) -> dict[str, Any]:
    """What the page's script needs to show an agent: any agent, or in a large table one of the largest, in order."""
    instance, actions, agents = checked.instance, checked.actions, checked.instance.agents
    traffic = np.add.reduceat(agents.mean_volumes, agents.starts[:-1])
    largest = np.argsort(-traffic, kind="stable")[: REPORT.listed_types]
    firsts, lasts = agents.starts[largest], agents.starts[largest + 1]
    items = np.cumsum(actions.starts[lasts] - actions.starts[firsts])
    fitting = (np.cumsum(lasts - firsts) <= REPORT.listed_types) & (items <= REPORT.listed_items)

    def row(type_: int) -> list[Any]:
        chance, volume = round(float(agents.probabilities[type_]), 4), float(f"{agents.volumes[type_]:.6g}")
        action = actions[type_].tolist()
        paths = paths_of(instance.problem, agents.request(type_), action) if declares_paths(instance.problem) else []
        shown = [(" → ".join(path.named(instance.network)["nodes"]), path.links) for path in paths]
        return [agents.type_name(type_), chance, volume, request_of(instance, type_), shown, action]

    strategies = [(agents.ids[k], list(map(row, agents.types_of(k)))) for k in largest[fitting].tolist()]
    used = sorted({resource for _, types in strategies for *_, action in types for resource in action})
    return {"resources": {resource: instance.network.resource_ids[resource] for resource in used}, "agents": strategies}


def request_of(instance: Instance, type_: int) -> str:
    return printable(in_words(written_requests(instance, type_, type_ + 1)[0]))


def in_words(written: Any) -> str:
    """A request, from its JSON form."""
    match written:
        case None:
            return "idle"
        case {"source": str(source), "target": str(target), **others} if not others:
            return f"{source} → {target}"
        case {"pairs": [*pairs], **others} if not others and all(map(_is_pair, pairs)):
            return ", ".join(f"{source} → {target}" for source, target in pairs)
        case {"terminals": terminals, **others} if not others:
            return _spelt(terminals)
    return _spelt(written)


def _is_pair(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(isinstance(end, str) for end in value)


def _spelt(value: Any, within: type | None = None) -> str:
    """Any JSON value, with brackets only where the nesting would be lost without them."""
    if isinstance(value, dict):
        text = "; ".join(f"{key}: {_spelt(each, dict)}" for key, each in value.items())
        return f"({text})" if within else text
    if isinstance(value, list | tuple):
        text = ", ".join(_spelt(each, list) for each in value) or "none"
        return f"({text})" if within is list else text
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else str(value)
