"""Checking a table, and testing it against chance, real traffic and failures."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from typing import Any, cast

import numpy as np

from bgnd_core.analysis.backtest.replay import replay_held_out, replay_traffic
from bgnd_core.analysis.bounding import proven_bounds
from bgnd_core.analysis.checked import CheckedTable, check_table, states_cost
from bgnd_core.analysis.equilibrium import has_equilibrium, road_figures
from bgnd_core.analysis.failures import failure_cases
from bgnd_core.analysis.sampling import sample_profiles
from bgnd_core.building.options import options_among
from bgnd_core.building.sources import Paths, listed_paths
from bgnd_core.model.arrays import Floats
from bgnd_core.model.fields import as_count
from bgnd_core.model.link_results import caveat, in_users_terms
from bgnd_core.model.table import Table
from bgnd_core.plugin.choice import OracleChoice, make_executor
from bgnd_core.results import Evaluation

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
) -> Evaluation:
    """Check every action, recompute the table's cost, and put it to the tests that are asked for.

    A table whose summary has no `lower_bound`, as from another algorithm, is bounded by solving its instance.

    Args:
        table: From `solve` or `read_table`.
        samples: Estimate the spread of the cost over this many drawn profiles.
        replay: Files or folders of matrices to carry; by default, any that the table's instance holds out. The
            options from `decimal` on say how to read them.
        failures: Lose each resource in turn, and plan its users' actions anew.
        oracle: `NAME`, `NAME:key=value,…` or an `Oracle` subclass, for whatever needs new routes.
        seed: Seeds the samples.
        workers: How many batches run at once; by default, one for each core.
        executor: Where batches run, as `NAME` or `NAME:key=value,…`.
        decimal: The decimal mark in CSV files, `point` or `comma`, where it is ambiguous.
        columns: The header, or headers, for each role, such as `{"volume": "Mbps"}`.
        missing: What to do with samples that a series lacks: `zero`, `fill` or `drop`.
        sum: Add up the files, or the rows, that cover one pair and time.
        scale: Multiply the volumes.
        where: Keep only the rows with these values in these columns.
        units: The units of quantities, such as `{"length": "m"}`.
        drop_unknown: Go on without traffic whose end is blank, or no node.
        max_volume: Treat larger samples as blank.
        hours: The length of the period that the demand is for.

    Returns:
        What `bgnd evaluate --json` prints. docs/commands.md explains each key.

    Raises:
        InputError: If an action does not satisfy its request, or a file or an option is wrong.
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
    is_unbounded = "lower_bound" not in table.summary
    if paths or held_out is not None or samples or failures or is_unbounded or has_equilibrium(checked):
        with closing(make_executor(executor, workers)) as pool:
            if has_equilibrium(checked) and (roads := road_figures(checked, pool)):
                result |= roads._asdict()
            if is_unbounded:
                result |= proven_bounds(checked, pool)
            if paths:
                result["replay"] = replay_traffic(checked, paths, options, pool)
            elif held_out is not None:
                result["replay"] = replay_held_out(checked, held_out, pool)
            if samples:
                result["samples"] = sample_profiles(checked, samples, as_count(seed, "--seed", least=0), pool)
            if failures:
                result["failures"], result["failures_left_out"] = failure_cases(checked, pool)
    return cast(Evaluation, result)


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
