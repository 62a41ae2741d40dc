"""What was understood of some files, without solving."""

from typing import Any

import numpy as np

from bgnd_core.building.assembly import PricedNetwork, instance_on
from bgnd_core.building.options import Options
from bgnd_core.building.sources import open_source
from bgnd_core.building.traffic.axis import Axis
from bgnd_core.building.traffic.series import Series
from bgnd_core.model.instance import Instance
from bgnd_core.model.json_values import paused_collector
from bgnd_core.notes import Unread


def inspect_inputs(source: Any, problem: str | None, paths: list[Any], options: Options) -> dict[str, Any]:
    """The keys `network`, `files`, `unread` and `notes`; and `traffic`, if there is any."""
    notes: list[str] = []
    with paused_collector():
        opened = open_source(source, problem, paths, options, notes)
        if isinstance(opened, Instance):
            return {
                "files": [],
                "network": _network(opened),
                "traffic": _traffic(opened, None),
                "unread": [],
                "notes": notes,
            }
        roles = {opened.network.name: opened.network.roles} | {
            each.file: each.contents.headers for each in opened.demand.sources
        }
        files = [
            {"file": name, "format": opened.formats.get(name), "columns": columns} for name, columns in roles.items()
        ]
        found: dict[str, Any] = {"files": files, "network": _network(opened.network)}
        if opened.demand.sources or options.agents:
            found["traffic"] = _traffic(*instance_on(opened.network, opened.demand, options, notes))
        options.columns.check_all_found()
    return found | {"unread": [each for each in notes if isinstance(each, Unread)], "notes": notes}


def _network(built: Instance | PricedNetwork) -> dict[str, Any]:
    network, capacities = built.problem.network, built.link_data.capacity
    known, units = capacities[capacities > 0], built.description.units.known()
    if isinstance(built, PricedNetwork) and built.capacity_unit:
        units["volume"] = built.capacity_unit.name
    return {
        "nodes": len(network.node_ids),
        "closed_nodes": int((~network.transit).sum()),
        "zones": len(built.description.zones),
        "resources": len(network.resource_ids),
        "directed": network.directed,
        "cost": built.description.cost_model or ("power" if isinstance(built, PricedNetwork) else built.costs.name),
        "capacities": {"resources": len(known), "least": float(known.min()), "most": float(known.max())}
        if len(known)
        else None,
        "units": units,
    }


def _traffic(instance: Instance, series: Series | None) -> dict[str, Any]:
    agents = instance.agents
    traffic: dict[str, Any] = {"agents": len(agents.ids), "types": agents.type_count}
    traffic |= {"mean_total": float(agents.mean_volumes.sum()), "unit": instance.description.units.volume}
    if series is not None and len(series.pairs):
        totals: np.ndarray = series.volumes.sum(0)
        traffic |= {
            "pairs": len(series.pairs),
            "matrices": len(series.times),
            "first": series.times[0],
            "last": series.times[-1],
        }
        traffic |= {"least_total": float(totals.min()), "most_total": float(totals.max())}
        if series.axis and len(series.times) > 1:
            traffic["time_axis"] = _time_axis(series.axis, series.repeats)
    return traffic


def _time_axis(axis: Axis, repeats: int) -> dict[str, Any]:
    """Spans and intervals are in seconds, and None where the times have neither a date nor a clock."""
    found: dict[str, Any] = {
        "ordered": axis.disorder is None,
        "span": None,
        "interval": None,
        "gaps": [],
        "repeats": repeats,
    }
    if axis.seconds is not None:
        steps = np.diff(axis.seconds)
        interval = float(np.quantile(steps, 0.5, method="lower"))
        found |= {"span": float(np.ptp(axis.seconds)), "interval": interval}
        found["gaps"] = [
            {"after": axis.times[step], "missing": round(steps[step] / interval) - 1}
            for step in np.flatnonzero(steps >= 1.5 * interval).tolist()
        ]
    return found
