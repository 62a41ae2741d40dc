"""A solve's result in the terminal."""

import shlex
from functools import partial
from pathlib import Path

import bgnd
from bgnd_core.analysis.wording import cost_figure, figure, nearness, saving, total_cost
from bgnd_core.cli.backtest import print_backtest
from bgnd_core.command.console import say
from bgnd_core.files.output import is_stream
from bgnd_core.model.link_results import is_travel_time, named

_STRETCHES = {"stretch": "fewest hops", "metric_stretch": "least metric", "latency_stretch": "least latency"}
_ENDINGS = {
    "converged": "it ran to its end",
    "gap": "the gap is small enough",
    "stalled": "it stopped improving (--effort tries harder)",
    "round-limit": "it reached its limit on rounds",
    "time-limit": "it reached the time limit (--start continues from the table)",
    "interrupted": "it was interrupted (--start continues from the table)",
}


def print_summary(table: bgnd.Table, output: Path | None) -> None:
    summary, instance = table.summary, table.instance
    agents, resources = len(instance.agents.ids), len(instance.network.resource_ids)
    objective = instance.objective
    cost = partial(cost_figure, objective=objective)
    say(f"Instance       {instance.problem.name}; agents: {agents:,}; resources: {resources:,}")
    say(f"{objective.label.removesuffix(' utilisation').capitalize():15}{total_cost(summary, objective)}")
    if "caveat" in summary:
        say(f"               {summary['caveat']}")
    say(f"Saving         {saving(summary, objective)} ({cost(summary['independent_cost'])})")
    if is_travel_time(instance):
        say("               Drivers do better than that by themselves: bgnd evaluate compares with their equilibrium.")
    if busiest := summary.get("utilisation", {}).get("busiest"):
        say("Busiest links  " + "; ".join(f"{named(row)} {row['utilisation']:.1%}" for row in busiest[:3]))
    say(f"Quality        {nearness(summary)} (lower bound {cost(summary['lower_bound'])})")
    if "stretch" in summary:
        times = [f"{figure(summary[key], 4)} times the {least}" for key, least in _STRETCHES.items() if key in summary]
        say(f"Stretch        the traffic takes {', and '.join(times)}")
    if summary["method"] == "abrd" and summary["guarantee"]:
        say(f"Guarantee      at most {figure(summary['guarantee'])} times the cost of a planner who sees every request")
    say(f"Run            {summary['method']}, {summary['seconds']:.1f} s; {_ENDINGS[summary['stopped']]}")
    if output and is_stream(output):
        say(f"Table          written to {output}")
    elif output:
        words = [str(output), instance.agents.ids[0], instance.agents.type_name(0)]
        example = shlex.join(["--"] * any(word.startswith("-") for word in words) + words)
        say(f"Table          {output}; try: bgnd lookup {example}")
    else:
        say("Table          not saved; add -o FILE to keep it")
    if "replay" in summary:
        say()
        print_backtest(summary["replay"])
