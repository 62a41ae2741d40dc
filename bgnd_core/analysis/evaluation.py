"""Checking a table, and testing it against chance, real traffic and failures."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from bgnd_core.analysis.backtest.replay import replay_held_out, replay_traffic
from bgnd_core.analysis.checked import CheckedTable, check_table, states_cost
from bgnd_core.analysis.equilibrium import equilibrium, has_equilibrium
from bgnd_core.analysis.failures import failure_cases
from bgnd_core.analysis.sampling import sample_profiles
from bgnd_core.building.options import options_among
from bgnd_core.building.sources import Paths, listed_paths
from bgnd_core.model.arrays import Floats
from bgnd_core.model.fields import as_count
from bgnd_core.model.link_results import caveat, in_users_terms
from bgnd_core.model.table import Table
from bgnd_core.plugin.choice import OracleChoice, make_executor

_COSTLIEST = 10
_MOST_SAMPLES = 10_000_000


def evaluate(
    table: Table,
    *,
    samples: int | None = None,
    replay: Paths = (),
    failures: bool = False,
    oracle: OracleChoice = None,
    seed: int = 0,
    decimal: str | None = None,
    workers: int | None = None,
    executor: str = "threads",
    columns: Mapping[str, str | Sequence[str]] | None = None,
    missing: str | None = None,
    sum: bool = False,
    scale: float | Sequence[float] | None = None,
    where: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | str | None = None,
    drop_unknown: bool = False,
    max_volume: float | str | None = None,
    hours: float | None = None,
) -> dict[str, Any]:
    """Recompute the table's cost and list its costliest resources. An infeasible action is an input error.

    `samples` draws that many type profiles; `replay` names matrices to carry; `failures` loses each resource in
    turn. Each adds a key of the same name to the result, which docs/commands.md describes. Under `bpr`,
    `equilibrium` compares the table with drivers who each take their quickest route. With no `replay`, the
    matrices that the table's instance holds out are replayed, if it has any.
    """
    options = options_among(locals())
    if samples is not None:
        as_count(samples, "--samples", least=2, most=_MOST_SAMPLES)
    checked = check_table(table, oracle)
    costs, loads, error = checked.costs(), checked.loads(), checked.load_model.cost_error(checked.actions)
    cost, stated = float(costs.sum()), table.summary.get("expected_cost")
    result: dict[str, Any] = {
        "feasible": True,
        "expected_cost": cost,
        "cost_family": checked.instance.costs.name,
        "stated_cost": stated,
        "matches_summary": states_cost(table, cost),
        "costliest": costliest(checked, costs, loads, _COSTLIEST),
        **({"cost_error": error} if error else {}),
        **({"caveat": text} if (text := caveat(table.instance)) else {}),
        **in_users_terms(checked.instance, loads),
    }
    paths, held_out = listed_paths(replay), table.instance.held_out
    if paths or held_out is not None or samples or failures or has_equilibrium(checked):
        with closing(make_executor(executor, workers)) as pool:
            if has_equilibrium(checked):
                result["equilibrium"] = equilibrium(checked, pool)[0]
            if paths:
                result["replay"] = replay_traffic(checked, paths, options, pool)
            elif held_out is not None:
                result["replay"] = replay_held_out(checked, held_out, pool)
            if samples:
                result["samples"] = sample_profiles(checked, samples, as_count(seed, "--seed", least=0), pool)
            if failures:
                result["failures"], result["failures_left_out"] = failure_cases(checked, pool)
    return result


def costliest(checked: CheckedTable, costs: Floats, loads: Floats, count: int) -> list[dict[str, Any]]:
    return [
        checked.describe(resource)
        | {
            "expected_load": float(loads[resource]),
            "expected_cost": float(costs[resource]),
            "share": float(costs[resource] / costs.sum()),
        }
        for resource in np.argsort(-costs, kind="stable")[:count].tolist()
        if costs[resource] > 0
    ]
