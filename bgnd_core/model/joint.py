"""Giving an instance its scenarios: those that were stored with it, or drawn ones where its cost needs some."""

import attrs
import numpy as np

from bgnd_core import limits
from bgnd_core.model.agents import Agents
from bgnd_core.model.document import written_requests
from bgnd_core.model.instance import Instance
from bgnd_core.model.scenarios import Scenarios

MISFIT = "The scenarios no longer fit the agents, so they are dropped, and the agents are read as independent."
_DRAWN_PROFILES = 500


def fits(instance: Instance, scenarios: Scenarios) -> bool:
    """Whether the scenarios give every type its probability and its volume, and a flow's agents the same requests."""
    agents, counts = instance.agents, scenarios.type_counts
    if (counts[scenarios.flows] != np.diff(agents.starts)).any():
        return False
    if (counts != 1).any() if scenarios.ranks is None else (scenarios.ranks.max(1) >= counts).any():
        return False
    stated = agents.probabilities, agents.probabilities * agents.volumes
    if not np.allclose(scenarios.marginals(), stated, rtol=1e-9, atol=0):
        return False
    volumes, rows = scenarios.by_type
    leaders = np.empty(len(volumes), np.int64)
    leaders[rows] = np.arange(len(rows))
    if agents.requests.ndim == 2:
        return np.array_equal(agents.requests, agents.requests[leaders[rows]])
    written = written_requests(instance, 0, len(rows))
    return all(request == written[leader] for request, leader in zip(written, leaders[rows].tolist(), strict=True))


def with_scenarios(instance: Instance, scenarios: Scenarios) -> Instance:
    return attrs.evolve(instance, agents=attrs.evolve(instance.agents, scenarios=scenarios))


def with_needed_scenarios(instance: Instance, seed: int = 0) -> Instance:
    """Where the objective needs scenarios, independent agents get some: their one outcome, or else drawn ones."""
    agents = instance.agents
    if agents.scenarios is not None or not instance.objective.needs_scenarios:
        return instance
    scenarios = _drawn(agents, 1 if agents.certain else _DRAWN_PROFILES, np.random.default_rng(seed))
    if agents.certain:
        return with_scenarios(instance, scenarios)
    note = f"The peak needs scenarios, so {_DRAWN_PROFILES} profiles are drawn from the prior, and take its place."
    agents = attrs.evolve(agents, probabilities=scenarios.marginals()[0], scenarios=scenarios)
    return attrs.evolve(instance, agents=agents, notes=(*instance.notes, note))


def _drawn(agents: Agents, count: int, rng: np.random.Generator) -> Scenarios:
    limits.check_count(agents.type_count * count, limits.SERIES_CELLS, "types times scenarios")
    types = np.column_stack([agents.draw(rng) for _ in range(count)])
    ranks = None if agents.type_count == len(agents.ids) else types - agents.starts[:-1, None]
    times = [f"profile {number + 1}" for number in range(count)]
    return Scenarios(times, agents.volumes[types], ranks, np.arange(len(agents.ids)), agents.starts)
