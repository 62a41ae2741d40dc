"""Gathers the report's parts, and fills in the page."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from bgnd_core.analysis import wording
from bgnd_core.analysis.bounding import proven_bounds
from bgnd_core.analysis.checked import CheckedTable, check_table, in_its_file, states_cost
from bgnd_core.analysis.equilibrium import Roads, has_equilibrium
from bgnd_core.analysis.evaluation import costliest
from bgnd_core.analysis.tuning import REPORT
from bgnd_core.building.options import options_among
from bgnd_core.building.sources import Paths, listed_paths
from bgnd_core.engine.dispatcher import Dispatcher
from bgnd_core.engine.run import Run, Settings
from bgnd_core.errors import InputError, located
from bgnd_core.files.output import write_file
from bgnd_core.files.text import FilePath
from bgnd_core.graph.metrics import capacities_of, metric_kind
from bgnd_core.methods.independent import answers_alone
from bgnd_core.model.arrays import Floats
from bgnd_core.model.fields import as_list, as_number, require_keys
from bgnd_core.model.instance import Instance
from bgnd_core.model.link_results import caveat, in_users_terms
from bgnd_core.model.table import Table
from bgnd_core.plugin.choice import OracleChoice, make_executor
from bgnd_core.plugin.executor import Executor
from bgnd_core.report import maps
from bgnd_core.report.rendering import rendered
from bgnd_core.report.table import charts
from bgnd_core.report.table.backtests import Span, backtests, mean_ecmp_loads
from bgnd_core.report.table.peak_setters import peak_setters
from bgnd_core.report.table.routes import listed_routes


def write_report(
    table: Table,
    path: FilePath,
    *,
    replay: Paths = (),
    decimal: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    missing: str | None = None,
    sum: bool = False,
    scale: float | Sequence[float] | None = None,
    oracle: OracleChoice = None,
    where: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | str | None = None,
    drop_unknown: bool = False,
    max_volume: float | str | None = None,
    hours: float | None = None,
) -> None:
    """Write the verdict, the peak over time, the loaded network, each agent's routes, and the course of the run.

    Args:
        table: From `solve` or `read_table`.
        path: The HTML file to write.
        replay: Files or folders of matrices to judge the table on, in place of any that were held out. The options
            from `decimal` on say how to read them.
        oracle: `NAME`, `NAME:key=value,…` or an `Oracle` subclass, for whatever needs new routes.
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

    Raises:
        InputError: If the table has been changed since it was solved, or a file or an option is wrong.
    """
    options = options_among(locals())
    checked, paths = check_table(table, oracle), listed_paths(replay)
    instance, costs, planned = checked.instance, checked.costs(), checked.loads()
    with closing(make_executor("threads", None)) as threads:
        with in_its_file(table):
            summary = _checked_summary(table, checked, threads)
        # Drivers do not follow ECMP, so roads are set against it only on request.
        spans = backtests(table, checked, paths, options, threads) if paths or not has_equilibrium(checked) else []
        title, baseline, saving = _baseline(checked, summary, spans, threads)
    loads, routes = {title: baseline, "With the table": planned}, listed_routes(checked)
    terms, objective = in_users_terms(instance, planned), instance.objective
    total = {"expected_cost": summary["expected_cost"], "cost_error": checked.load_model.cost_error(checked.actions)}
    page = rendered(
        "table/page.html.jinja",
        {"cost": partial(wording.cost_figure, objective=objective)},
        objective=objective,
        instance=instance,
        summary=summary,
        spans=spans,
        verdict=wording.verdict(spans[-1].replay) if spans and not has_equilibrium(checked) else None,
        metric=metric_kind(instance),
        caveat=caveat(instance),
        total=wording.total_cost(total | terms, objective),
        saving=saving,
        nearness=wording.nearness(summary, instance),
        over_time=charts.over_time([span for span in spans if span.kind != "mean"]),
        drawing=maps.drawing(instance.network, capacities_of(instance), loads, routes["resources"])
        if instance.problem.on_graph
        else None,
        bars=_bars(instance, loads),
        setters=peak_setters(checked),
        utilisation=terms.get("utilisation"),
        volume_unit=terms.get("units", {}).get("volume"),
        routes=routes,
        agent_count=len(instance.agents.ids),
        costliest=costliest(checked, costs, planned, REPORT.costliest),
        course=charts.course(summary["history"], objective.in_percent),
        rounds=charts.rounds(summary.get("trace", [])),
    )
    write_file(path, page)


def _baseline(
    checked: CheckedTable, summary: dict[str, Any], spans: list[Span], executor: Executor
) -> tuple[str, Floats, str]:
    """The title and the mean loads of what the table is drawn beside, and the table's saving in words."""
    if has_equilibrium(checked):
        roads = Roads(checked, executor)
        flow = roads.equilibrium()
        return "The drivers' own equilibrium", flow.loads, wording.against_drivers(roads.against_equilibrium(flow))
    if (
        spans
        and all(span.rival == "ecmp" for span in spans)
        and (under_ecmp := mean_ecmp_loads(checked.instance)) is not None
    ):
        return "ECMP", under_ecmp, wording.saving(summary, checked.instance.objective)
    run = Run(checked.instance, Dispatcher(checked.instance.agents, checked.oracle, executor), Settings())
    return (
        "Everyone acting alone",
        checked.load_model.mean_loads(answers_alone(run)[0].rows),
        wording.saving(summary, checked.instance.objective),
    )


def _checked_summary(table: Table, checked: CheckedTable, executor: Executor) -> dict[str, Any]:
    cost = float(checked.costs().sum())
    summary: dict[str, Any] = {"method": "not stated", "expected_cost": cost, **table.summary}
    if "lower_bound" not in summary:
        summary |= proven_bounds(checked, executor)
    with located("the table's summary"):
        require_keys(summary, "it", ("method", "expected_cost", "independent_cost", "lower_bound", "gap"))
        for key in ("expected_cost", "independent_cost", "lower_bound"):
            as_number(summary[key], key)
        if summary["gap"] is not None:
            as_number(summary["gap"], "gap", least=-1e-6)
        if "expected_cost" in table.summary and not states_cost(table, cost):
            raise InputError(
                f"it is out of date, since the cost is now {wording.figure(cost)}; solve again, with --start"
            )
        rows = [as_list(row, "a row of the history", least=3) for row in as_list(summary.get("history", []), "history")]
        rows = [[as_number(value, "the history", least=-math.inf) for value in row[:3]] for row in rows]
        # Under steep costs, earlier releases could record a negative cost, which is rounding error and no table's.
        summary["history"] = [row for row in rows if min(row) >= 0]
        for row in as_list(summary.get("trace", []), "the trace"):
            require_keys(row, "a row of the trace", ("potential", "expected_cost"))
            as_number(row["expected_cost"], "the trace's cost")
            as_number(row["potential"] or 0, "the trace's potential")
    return summary


def _bars(instance: Instance, loads: dict[str, Floats]) -> dict[str, Any]:
    alone, planned = loads.values()
    busiest = np.argsort(-np.maximum(alone, planned), kind="stable")[: REPORT.bars]
    rows = [(instance.network.resource_ids[resource], alone[resource], planned[resource]) for resource in busiest]
    return {"rows": rows, "peak": max(alone.max(), planned.max()) or 1.0}
