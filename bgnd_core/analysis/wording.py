"""Figures in words, for the terminal and the report."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from bgnd_core.graph.problems import SinglePairProblem
from bgnd_core.model.instance import Instance
from bgnd_core.model.link_results import is_travel_time
from bgnd_core.model.objective import Objective
from bgnd_core.notes import counted


def figure(value: float, digits: int = 6) -> str:
    """A number for people.

    Args:
        value: The number.
        digits: How many significant digits to show, though all the whole ones are.

    Returns:
        Its text, with commas between thousands.
    """
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e13 else f"{value:,.{digits}g}"


def percent(share: float) -> str:
    """A utilisation for people.

    Args:
        share: 1 is full.

    Returns:
        The percentage, to four significant digits.
    """
    return f"{figure(100 * share, 4)}%"


def cost_figure(value: float, objective: Objective) -> str:
    return percent(value) if objective.in_percent else figure(value)


def at_most_percent(share: float) -> str:
    """A proven gap for people.

    Args:
        share: 0.01 is 1%.

    Returns:
        The percentage, rounded up, since it is a promise.
    """
    if share < 1e-9:
        return "0%"
    digits = 2 if share < 0.1 else 1 if share < 1 else 0
    return f"{math.ceil(round(share * 100 * 10**digits, 6)) / 10**digits:,.{digits}f}%"


def saving(summary: Mapping[str, Any], objective: Objective) -> str:
    cost, alone = summary["expected_cost"], summary["independent_cost"]
    other = objective.baseline
    if math.isclose(cost, alone, rel_tol=1e-9):
        return f"the same as {other}"
    if not alone:
        return f"more than {other}"
    return f"{abs(1 - cost / alone):.1%} {'less' if cost < alone else 'more'} than {other}"


def is_road_table(instance: Instance) -> bool:
    return is_travel_time(instance) and isinstance(instance.problem, SinglePairProblem)


def nearness(summary: Mapping[str, Any], instance: Instance) -> str:
    gap, best = summary["gap"], "the best possible table"
    if is_road_table(instance):
        best += " with one path a pair" if instance.agents.shares is None else " with these parts"
    if gap is None:
        return f"not proven near {best}"
    return f"proven {best}" if gap < 1e-9 else f"at most {at_most_percent(gap)} above {best}"


def settled_figure(flow: Mapping[str, Any]) -> str:
    """An equilibrium's total, with only the digits that its relative gap has settled."""
    digits = min(max(int(-math.log10(5 * flow["relative_gap"] + 1e-12)) + 1, 2), 6)
    return figure(float(f"{flow['cost']:.{digits}g}"), digits)


def time_alone(equilibrium: Mapping[str, Any]) -> str:
    theirs = settled_figure({**equilibrium, "cost": equilibrium["time"]})
    return (
        f"Those include tolls or distance. Travel time alone is {figure(equilibrium['table_time'])}, and at "
        f"equilibrium {theirs}."
    )


def splitting_gain(optimum: Mapping[str, Any]) -> str:
    if optimum["relative_gap"] > 2e-4:  # Its search was cut short, and may have stopped well above the least cost.
        return f"splitting pairs freely would gain at least {math.floor(1000 * optimum['gain']) / 10}%"
    gain = "about 0.1% or less" if optimum["gain"] < 1e-3 else f"{optimum['gain']:.1%}"
    return f"splitting pairs freely would gain {gain}"


def total_cost(result: Mapping[str, Any], objective: Objective) -> str:
    """A summary's or an evaluation's cost, with its unit and its error where it has them."""
    if objective.in_percent:
        return percent(result["expected_cost"])
    error = f" ± {result['cost_error']:.2g}" if result.get("cost_error") else ""
    return f"{figure(result['expected_cost'])}{error} {result.get('units', {}).get('cost', '')}".strip()


def against_drivers(equilibrium: Mapping[str, Any]) -> str:
    share = equilibrium["saving"]
    return f"{abs(share):.1%} {'less' if share >= 0 else 'more'} than at the drivers' own equilibrium"


def rival(replay: Mapping[str, Any]) -> str:
    """The routing that a backtest sets the table against."""
    return "ecmp" if replay.get("ecmp_serves", True) else "shortest_paths"


def verdict(replay: Mapping[str, Any]) -> str:
    """A backtest's table against its rival: by the mean peak where capacities are known, and else by the mean cost."""
    shown: Callable[[float], str]
    other = rival(replay)
    name, its = ("ECMP", "ECMP's") if other == "ecmp" else ("the shortest routes that serve", "their")
    if peaks := replay.get("peak"):
        measure, shown, ours, theirs = "peak utilisation", percent, peaks["table"]["mean"], peaks[other]["mean"]
    else:
        measure, shown, ours, theirs = "cost", figure, replay["mean_cost"]["table"], replay["mean_cost"][other]
    count = replay["matrices"]
    subject = f"over {count:,} matrices its mean {measure}" if count > 1 else f"on this matrix its {measure}"
    # A difference that would print as 0.0% is a tie.
    if math.isclose(ours, theirs, rel_tol=5e-4):
        text = f"The table ties with {name}: {subject} is {shown(ours)} against {its} {shown(theirs)}."
    else:
        outcome, way = ("beats", "lower") if ours < theirs else ("loses to", "higher")
        margin = f", which is {abs(ours / theirs - 1):,.1%} {way} than" if theirs else " against"
        text = f"The table {outcome} {name}: {subject} is {shown(ours)}{margin} {its} {shown(theirs)}."
        if ours > theirs and peaks and other == "ecmp" and isinstance(parts := replay.get("parts"), int):
            text += f" It splits a pair into {counted(parts, 'whole part')}; more --parts can match ECMP's even splits."
    if (bound := replay.get("capacity_bound")) and bound["share"] > 0.5:
        when = f"In {bound['share']:.0%} of the matrices the" if count > 1 else "The"
        way = "into" if bound["direction"] == "in" else "out of"
        text += (
            f" {when} peak is set by the traffic {way} {bound['node']}, spread over all its links, so only more "
            "capacity there can lower it."
        )
    return text
