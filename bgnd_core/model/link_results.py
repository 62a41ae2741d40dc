"""What a table's mean loads come to in the user's terms: utilisation, congested times, and the time of a route."""

from typing import Any

import numpy as np

from bgnd_core.model.arrays import Floats
from bgnd_core.model.draining import MAX_METRIC, drained_links
from bgnd_core.model.instance import Instance
from bgnd_core.model.polynomial import Polynomial

_BUSIEST = 5
INDEPENDENCE_CAVEAT = (
    "This cost takes measured volumes as independent, each at the mean of its band. They rise and fall together, so "
    "the true cost may be far higher: --replay gives it, and --prior joint solves for it."
)


def utilisations(instance: Instance, loads: Floats) -> Floats | None:
    """NaN where a resource has no capacity, and None if none has."""
    capacities = instance.link_data.capacity
    known = capacities > 0
    return np.divide(loads, capacities, out=np.full(loads.shape, np.nan), where=known) if known.any() else None


def is_travel_time(instance: Instance) -> bool:
    return instance.description.cost_model == "bpr" and type(instance.costs) is Polynomial


def link_times(instance: Instance, loads: Floats) -> Floats | None:
    """Each link's congested time, where the cost is total travel time."""
    if not (is_travel_time(instance) and isinstance(costs := instance.costs, Polynomial)):
        return None
    paid = np.add.reduceat(costs._coefficients * loads[costs._owners] ** (costs._exponents - 1), costs._starts[:-1])
    return np.maximum(paid - np.nan_to_num(instance.link_data.charge), 0.0)


def route_measures(instance: Instance, loads: Floats | None) -> dict[str, Floats]:
    """What adds up along a route, for each link: its `time` and its `length`, where those are known."""
    times, lengths = None if loads is None else link_times(instance, loads), instance.link_data.length
    measures = {"time": times, "length": None if np.isnan(lengths).any() else lengths}
    return {name: values for name, values in measures.items() if values is not None}


def route_totals(measures: dict[str, Floats], links: list[int]) -> dict[str, float]:
    """Those of `route_measures` that are known for all of a route's links, added up."""
    return {name: total for name, each in measures.items() if not np.isnan(total := float(each[links].sum()))}


def cost_unit(instance: Instance) -> str | None:
    """The unit of a total cost, where the files gave one."""
    time = instance.description.units.time
    return f"vehicle-{time}" if time and is_travel_time(instance) else None


def describe_resource(instance: Instance, resource: int) -> dict[str, Any]:
    network = instance.network
    row = {"resource": network.resource_ids[resource]}
    if instance.problem.on_graph:
        row |= {"from": network.node_ids[network.tails[resource]], "to": network.node_ids[network.heads[resource]]}
    return row


def in_users_terms(instance: Instance, loads: Floats) -> dict[str, Any]:
    """The keys `units` and `utilisation` of a summary or an evaluation, where they are known."""
    unit, shares = cost_unit(instance), utilisations(instance, loads)
    units = instance.description.units.known() | ({"cost": unit} if unit else {})
    terms: dict[str, Any] = {"units": units} if units else {}
    if shares is not None:
        known = np.flatnonzero(~np.isnan(shares))
        busiest = [
            describe_resource(instance, resource)
            | {"expected_load": float(loads[resource]), "capacity": float(instance.link_data.capacity[resource])}
            | {"utilisation": float(shares[resource])}
            for resource in known[np.argsort(-shares[known], kind="stable")[:_BUSIEST]].tolist()
        ]
        over = int((shares[known] > 1 + 1e-9).sum())
        terms["utilisation"] = {"peak": busiest[0]["utilisation"], "over_capacity": over, "busiest": busiest}
    return terms


def named(row: dict[str, Any]) -> str:
    """A described resource, in words."""
    return f"{row['resource']} ({row['from']}, {row['to']})" if "from" in row else row["resource"]


def overload_warning(instance: Instance, terms: dict[str, Any]) -> str | None:
    """From the result of `in_users_terms`."""
    if not (count := terms.get("utilisation", {}).get("over_capacity")):
        return None
    worst = terms["utilisation"]["busiest"][0]
    others = f", and {count - 1:,} more {'links are above theirs' if count > 2 else 'is above its own'}" * (count > 1)
    advice = "; --cost peak keeps the busiest link as cool as it can" * (
        instance.description.cost_model not in ("peak", "bpr")
    )
    return f"the link {named(worst)} carries {worst['utilisation']:.0%} of its capacity{others}{advice}"


def draining_warning(instance: Instance, loads: Floats) -> str | None:
    metrics = instance.link_data.metric
    if not len(used := np.flatnonzero((drained_links(metrics) | (metrics == MAX_METRIC)) & (loads > 0))):
        return None
    others = f", and over {len(used) - 1:,} more such links" * (len(used) > 1)
    return (
        f"The table sends traffic over {named(describe_resource(instance, int(used[0])))}, whose metric "
        f"{metrics[used[0]]:,.0f} says that it is being drained{others}. To keep off, mark it down in a status column."
    )


def caveat(instance: Instance) -> str | None:
    """Parts with bands can only have come from a series, even where the file does not say so."""
    agents = instance.agents
    from_series = agents.scenarios is None and agents.shares is not None and agents.ranges is not None
    return instance.description.caveat or (INDEPENDENCE_CAVEAT if from_series and not agents.certain else None)
