"""`bgnd evaluate`."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import bgnd
from bgnd_core.analysis.wording import (
    against_drivers,
    cost_figure,
    figure,
    nearness,
    percent,
    settled_figure,
    splitting_gain,
    time_alone,
    total_cost,
    verdict,
)
from bgnd_core.cli.backtest import print_backtest
from bgnd_core.cli.options import ExecutorName, OracleName, ReplayOptions, TableFile
from bgnd_core.command.console import say, say_json, say_notes, say_table, say_warning
from bgnd_core.command.options import AsJson, Seed, Workers
from bgnd_core.model.link_results import named
from bgnd_core.notes import counted

_LISTED_FAILURES = 10


def evaluate(
    table: TableFile,
    reading: ReplayOptions,
    more: Annotated[
        list[Path] | None, Argument(metavar="[FILE…]", help="Further files for --replay.", show_default=False)
    ] = None,
    samples: Annotated[int | None, Option(metavar="N", help="Estimate the spread over N drawn profiles.")] = None,
    replay: Annotated[
        list[Path] | None, Option(metavar="FILE…", help="Carry these matrices: files or folders.")
    ] = None,
    failures: Annotated[
        bool, Option("--failures", help="Lose each link in turn, and plan its users' routes anew.")
    ] = False,
    oracle: OracleName = None,
    seed: Seed = 0,
    workers: Workers = None,
    executor: ExecutorName = "threads",
    as_json: AsJson = False,
) -> None:
    if more and not replay:
        raise bgnd.InputError(f"unexpected argument {more[0]}; to replay it, put --replay before it")
    loaded = bgnd.read_table(table)
    result: Mapping[str, Any] = bgnd.evaluate(
        loaded,
        samples=samples,
        replay=[*(replay or ()), *(more or ())],
        failures=failures,
        oracle=oracle,
        seed=seed,
        workers=workers,
        executor=executor,
        **reading.options,
    )
    say_notes(result.get("replay", {}).get("notes", ()))
    if result["stated_cost"] is not None and not result["matches_summary"]:
        say_warning(f"{table} states the cost {result['stated_cost']}; it has been changed since it was solved")
    if as_json:
        say_json(result)
        return
    objective = loaded.instance.objective
    peak, exact = not objective.is_sum, objective.is_sum and not {"cost_error", "caveat"} & result.keys()
    cost = f"{'exact ' * exact}{objective.label}"
    if "replay" in result:
        say(verdict(result["replay"]))
    say(f"Every action satisfies its request. The {cost} is {total_cost(result, objective)}.")
    if "lower_bound" in result:
        say(
            f"It is {nearness(result, loaded.instance)} (lower bound {cost_figure(result['lower_bound'], objective)}); "
            f"bgnd's own table costs {cost_figure(result['solved_cost'], objective)}."
        )
    if drivers := result.get("equilibrium"):
        demand = "" if math.isclose(drivers["table_cost"], result["expected_cost"]) else "Under the mean demand, "
        say(
            f"{demand}{'that' if demand else 'That'} is {against_drivers(drivers)} ({settled_figure(drivers)}, at a "
            f"relative gap of {drivers['relative_gap']:.1g})."
        )
        if "time" in drivers:
            say(time_alone(drivers))
        say(f"{demand}{splitting_gain(result['optimum'])}.".capitalize())
    if "caveat" in result:
        say(result["caveat"])
    if "failures" in result:
        say(_worst_failure(result["failures"], peak))
    if busiest := result.get("utilisation", {}).get("busiest"):
        say()
        rows = [(named(row), row["expected_load"], row["capacity"], f"{row['utilisation']:.1%}") for row in busiest]
        say_table(("Busiest links", ">Expected load", ">Capacity", ">Utilisation"), rows)
    say()
    _print_costliest(result["costliest"], peak)
    print_failures = partial(_print_failures, left_out=result.get("failures_left_out", 0), peak=peak)
    print_replay = partial(print_backtest, with_verdict=False)
    for key, show in (("samples", _print_samples), ("replay", print_replay), ("failures", print_failures)):
        if key in result:
            say()
            show(result[key])


def _worst_failure(failures: list[dict[str, Any]], peak: bool) -> str:
    if not failures:
        return "No resource is in use, so no loss matters."
    worst = max(failures, key=lambda row: (row["cut_off_volume"], row["cut_off"], row["added_cost"]))
    if worst["cut_off"]:
        return f"The worst loss, of {_lost(worst)}, cuts off {counted(worst['cut_off'], 'request')}."
    added = f"{percent(worst['added_cost'])} to the mean peak" if peak else f"{figure(worst['added_cost'])} to the cost"
    return f"With routes planned anew, the worst loss, of {_lost(worst)}, adds {added}."


def _print_costliest(costliest: list[dict[str, Any]], peak: bool) -> None:
    if peak:
        headers = "Links that set the peak", ">Expected load", ">Share of the mean peak"
        say_table(headers, [(named(row), row["expected_load"], f"{row['share']:.1%}") for row in costliest])
    else:
        rows = [(named(row), row["expected_load"], row["expected_cost"], f"{row['share']:.1%}") for row in costliest]
        say_table(("Costliest resources", ">Expected load", ">Expected cost", ">Share"), rows)


def _print_samples(samples: dict[str, Any]) -> None:
    rows = [
        (label, each["mean"], " to ".join(map(figure, each["interval"])), each["p5"], each["median"], each["p95"])
        for label, each in (("Cost", samples["cost"]), ("Peak load", samples["peak_load"]))
    ]
    say_table(
        (
            f"Estimates from {samples['profiles']:,} profiles",
            ">Mean",
            ">95% interval of the mean",
            ">5%",
            ">Median",
            ">95%",
        ),
        rows,
    )
    planner = samples["planner"]
    low, high = ("an unknown number" if ratio is None else f"{ratio:.3f}" for ratio in planner["ratio"])
    say(
        f"From {planner['profiles']} solved profiles: the table costs {low} to {high} times what an all-seeing "
        "planner pays. Unless those are all the profiles, the range includes their sampling error, at 95%."
    )


def _print_failures(failures: list[dict[str, Any]], left_out: int, peak: bool) -> None:
    links = list({frozenset((row["resource"], row["reverse"])): row for row in reversed(failures)}.values())[::-1]
    cutting = [row for row in links if row["cut_off"]]
    if cutting:
        rows = [(_lost(row), row["cut_off"], row["cut_off_volume"]) for row in cutting[:_LISTED_FAILURES]]
        say_table((f"Losses that cut requests off ({len(cutting):,})", ">Requests", ">Expected volume"), rows)
    else:
        say(f"No single loss{f' of the {len(failures):,} busiest resources' * bool(left_out)} cuts a request off.")
    if any(row["survived"] for row in links):
        rerouted = any(row["rerouted"] for row in links)
        say(f"{'Some' if rerouted or cutting else 'All'} damaged actions still serve, and need no rerouting.")
        if not rerouted:
            return
    say()
    dearest = sorted(links, key=lambda row: -row["added_cost"])[:_LISTED_FAILURES]
    say_table(
        ("Dearest losses", ">Added to the mean peak" if peak else ">Added cost", ">Requests rerouted"),
        [(_lost(row), percent(row["added_cost"]) if peak else row["added_cost"], row["rerouted"]) for row in dearest],
    )
    say(
        "Each figure assumes that the routes are planned anew and deployed after the loss; the best such plan may cost "
        "less. Until then, routers can do far worse: bgnd simulate NETWORK --plan TABLE shows what they do."
    )


def _lost(row: dict[str, Any]) -> str:
    return named(row) if row["reverse"] is None else f"{named(row)} and its reverse {row['reverse']}"
