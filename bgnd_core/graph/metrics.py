"""The lengths by which a network's routers choose their paths."""

import numpy as np

from bgnd_core.graph.igp import Igp
from bgnd_core.model.arrays import Floats
from bgnd_core.model.description import BY_CAPACITY
from bgnd_core.model.family_calls import values_of
from bgnd_core.model.instance import Instance
from bgnd_core.model.polynomial import Polynomial


def capacities_of(instance: Instance) -> Floats:
    """Infinite for a link that has none."""
    capacities = instance.objective.capacities(instance.link_data.capacity)
    return np.where(capacities > 0, capacities, np.inf)


def metric_kind(instance: Instance) -> str:
    """Where `igp_metric` comes from: "metric", "inverse capacity" or "weight"."""
    if not np.isnan(instance.link_data.metric).any():
        return "metric"
    by_capacity = {instance.description.cost_model, instance.costs.name} & BY_CAPACITY
    return "inverse capacity" if by_capacity and np.isfinite(capacities_of(instance)).any() else "weight"


def igp_metric(instance: Instance) -> Floats:
    """Each link's stated metric; else its inverse capacity under a capacity model, and its weight under any other."""
    kind, capacities, costs = metric_kind(instance), capacities_of(instance), instance.costs
    if kind == "metric":
        return instance.link_data.metric
    if kind == "inverse capacity":
        return inverse_capacities(capacities)
    if isinstance(costs, Polynomial):
        # The term that rules under light load, which under BPR is the free-flow time.
        lowest = costs._exponents == np.minimum.reduceat(costs._exponents, costs._starts[:-1])[costs._owners]
        return np.add.reduceat(costs._coefficients * lowest, costs._starts[:-1])
    volumes = instance.agents.volumes[instance.agents.volumes > 0]
    return values_of(costs, np.full(len(capacities), volumes.min() if len(volumes) else 1.0))


def inverse_capacities(capacities: Floats) -> Floats:
    return capacities[np.isfinite(capacities)].max() / capacities  # A link with none is a free connector.


def backtest_igp(instance: Instance) -> tuple[Igp, str]:
    """The IGP that a table is judged against.

    Args:
        instance: The table's.

    Returns:
        The IGP, and what its metrics are: "metric" for the stated ones, "inverse capacity" or "weight".
    """
    return Igp(instance.network, igp_metric(instance)), metric_kind(instance)
