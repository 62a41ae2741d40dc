"""What a table does to each resource, as the exports name it."""

import logging
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from bgnd_core.analysis.checked import CheckedTable
from bgnd_core.analysis.equilibrium import Roads, has_equilibrium
from bgnd_core.analysis.tuning import EQUILIBRIUM
from bgnd_core.exporters.spelling import speller
from bgnd_core.model.link_results import link_times, utilisations
from bgnd_core.plugin.choice import make_executor


def link_rows(checked: CheckedTable) -> Iterator[dict[str, Any]]:
    instance, loads = checked.instance, checked.loads()
    columns = {"expected_load": loads, "expected_cost": checked.costs()}
    if (shares := utilisations(instance, loads)) is not None:
        columns |= {"capacity": instance.link_data.capacity, "utilisation": shares}
    if (times := link_times(instance, loads)) is not None:
        columns["time"] = times
    if has_equilibrium(checked):
        columns |= _road_columns(checked)
    node_name = speller(instance.network.node_ids)
    spellers = {"resource": speller(instance.network.resource_ids), "from": node_name, "to": node_name}
    for resource, row in enumerate(np.column_stack(list(columns.values())).tolist()):
        names = {key: spellers[key](name) for key, name in checked.describe(resource).items()}
        yield names | dict(zip(columns, row, strict=True))


def _road_columns(checked: CheckedTable) -> dict[str, Any]:
    with closing(make_executor("threads", None)) as threads:
        roads = Roads(checked, threads)
        drivers, best = roads.equilibrium(), roads.optimum()
    if (gap := max(drivers.relative_gap, best.relative_gap)) > EQUILIBRIUM.loose_gap:
        logging.getLogger("bgnd").warning("the equilibrium and the tolls are rough: their relative gap is %.1g", gap)
    return {
        "equilibrium_volume": drivers.loads,
        "equilibrium_time": link_times(checked.instance, drivers.loads),
        "optimum_volume": best.loads,
        "toll": roads.tolls(best.loads),
    }
