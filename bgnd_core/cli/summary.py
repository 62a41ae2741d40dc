"""A solve's result in the terminal."""

import shlex
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import bgnd
from bgnd_core.analysis.equilibrium import RoadFigures
from bgnd_core.analysis.wording import (
    against_drivers,
    cost_figure,
    figure,
    is_road_table,
    nearness,
    saving,
    settled_figure,
    splitting_gain,
    time_alone,
    total_cost,
    verdict,
)
from bgnd_core.cli.backtest import print_backtest
from bgnd_core.command.console import say
from bgnd_core.files.output import is_stream
from bgnd_core.model.link_results import named
from bgnd_core.model.names import PairNames, UnevenPairNames
from bgnd_core.model.pair_views import pair_of
from bgnd_core.notes import counted

_STRETCHES = {"stretch": "fewest hops", "metric_stretch": "least metric", "latency_stretch": "least latency"}
_WIDE_GAP = 0.05
_ENDINGS = {
    "converged": "it ran to its end",
    "gap": "the gap is small enough",
    "stalled": "it stopped improving (--effort tries harder)",
    "round-limit": "it reached its limit on rounds",
    "time-limit": "it reached the time limit (--start continues from the table)",
    "interrupted": "it was interrupted (--start continues from the table)",
}


def print_summary(table: bgnd.Table, output: Path | None, roads: RoadFigures | None) -> None:
    summary, instance = table.summary, table.instance
    objective = instance.objective
    cost = partial(cost_figure, objective=objective)
    if "replay" in summary:
        say(verdict(summary["replay"]))
        say()
    learnt = " on the traffic learnt from" * ("replay" in summary)
    say(f"{objective.label.removesuffix(' utilisation').capitalize():15}{total_cost(summary, objective)}{learnt}")
    if roads:
        demand = "" if instance.agents.certain else "under the mean demand, "
        say(f"Saving         {demand}{against_drivers(roads.equilibrium)} ({settled_figure(roads.equilibrium)})")
        if "time" in roads.equilibrium:
            say(f"               {time_alone(roads.equilibrium)}")
    elif is_road_table(instance):
        say("Saving         not computed at this size; bgnd evaluate compares with the drivers' own equilibrium")
    else:
        say(f"Saving         {saving(summary, objective)} ({cost(summary['independent_cost'])})")
    splitting = f"; {splitting_gain(roads.optimum)}" if roads else ""
    say(f"Quality        {nearness(summary, instance)} (lower bound {cost(summary['lower_bound'])}){splitting}")
    if summary["method"] != "abrd-social" and objective.is_sum and (summary["gap"] or 0) > _WIDE_GAP:
        say("               Part of that gap may be the bound's: --effort 2, or bgnd compare, proves more.")
    if summary["guarantee"]:
        say(f"Guarantee      at most {figure(summary['guarantee'])} times the cost of a planner who sees every request")
    if "caveat" in summary:
        say(f"Caveat         {summary['caveat']}")
    if "utilisation" in summary:
        busiest: list[Any] = summary["utilisation"]["busiest"]
        say("Busiest links  " + "; ".join(f"{named(row)} {row['utilisation']:.1%}" for row in busiest[:3]))
    if "stretch" in summary:
        known: Mapping[str, Any] = summary
        times = [f"{figure(known[key], 4)} times the {least}" for key, least in _STRETCHES.items() if key in known]
        say(f"Stretch        the traffic takes {', and '.join(times)}")
    say(f"Instance       {instance.problem.name}; {_size(instance)}")
    say(f"Run            {_search(table)}, {summary['seconds']:.1f} s; {_ending(table)}")
    if output and is_stream(output):
        say(f"Table          written to {output}")
    elif output:
        first = instance.agents
        words = [str(output), pair_of(first, 0), *[first.type_name(0)] * (len(first.types_of(0)) > 1)]
        example = shlex.join(["--"] * any(word.startswith("-") for word in words) + words)
        say(f"Table          {output}; try: bgnd lookup {example}")
    else:
        say("Table          not saved; add -o FILE to keep it")
    if "replay" in summary:
        say()
        print_backtest(summary["replay"], with_verdict=False)


def _search(table: bgnd.Table) -> str:
    method, objective = table.summary["method"], table.instance.objective
    if method in ("abrd", "abrd-exact"):
        return f"{method}, {counted(table.summary['updates'], 'round')}"
    return method if objective.is_sum or method == "independent" else f"the {objective.name} search"


def _ending(table: bgnd.Table) -> str:
    constants: Mapping[str, Any] = table.summary["parameters"] or {}
    slack = constants.get("eta_lower", 1) * constants.get("eta_upper", 1)
    if table.summary["stopped"] == "converged" and slack > 1:
        return f"no reply is {slack:.3g} times cheaper, which is the paper's slack η (--method abrd-exact has none)"
    return _ENDINGS[table.summary["stopped"]]


def _size(instance: bgnd.Instance) -> str:
    """In the terms of the input."""
    agents, ids = instance.agents, instance.agents.ids
    counts = [counted(len(instance.network.resource_ids), "link" if instance.problem.on_graph else "resource")]
    if not isinstance(ids, PairNames | UnevenPairNames):
        return ", ".join([*counts, counted(len(ids), "agent"), counted(agents.type_count, "type")])
    is_even = isinstance(ids, PairNames)
    pairs = len(ids.pairs if isinstance(ids, PairNames) else ids.whole)
    counts += [counted(len(instance.description.zones), "zone")] * bool(instance.description.zones)
    counts.append(counted(pairs, "pair") + f" in {'up to ' * (not is_even)}{ids.parts} parts each" * (ids.parts > 1))
    if agents.scenarios is not None:
        counts.append(counted(len(agents.scenarios.times), "matrix", "matrices"))
    elif is_road_table(instance):
        counts.append(f"{figure(float(agents.mean_volumes.sum()))} trips")
    return ", ".join(counts)
