"""`bgnd plan`."""

from itertools import islice
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Option

from bgnd_core.command import (
    AsJson,
    InputOptions,
    Inputs,
    Seed,
    Workers,
    clear_of,
    output_path,
    say,
    say_json,
    say_notes,
    say_table,
    showing_progress,
)
from bgnd_core.plugin import InputError
from bgnd_routers.cli.options import Failures, Report, protect
from bgnd_routers.planning.api import Job, run_planning
from bgnd_routers.planning.settings import Settings
from bgnd_routers.planning.verdict import Planned, change_rows, curve_rows, peak_table
from bgnd_routers.results import Planning
from bgnd_routers.simulation.failures import DEFAULT_KINDS

_LISTED_POINTS, _LISTED_CHANGES = 7, 10


def _option(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


_LIMITS, _CHOICE, _RUN = "Routers' limits", "Which plan to take", "The run"


def plan(
    inputs: Inputs,
    failures: Failures = DEFAULT_KINDS,
    failure_weight: Annotated[
        float, Option(metavar="W", help="The weight of the peak after the worst failure; the intact peak has the rest.")
    ] = 0.5,
    holdout: Annotated[
        float | None, Option(metavar="F", help="Plan without the last share F of the series, and test on it.")
    ] = None,
    max_segments: Annotated[int, _option(_LIMITS, "N", "The deepest list, counting its target.")] = 3,
    max_lists: Annotated[int, _option(_LIMITS, "N", "The most lists in a policy.")] = 8,
    parts: Annotated[int, _option(_LIMITS, "N", "The most that a policy's whole weights add up to.")] = 16,
    link_segments: Annotated[
        bool, Option("--link-segments", help="Lists may hold link segments too.", rich_help_panel=_LIMITS)
    ] = False,
    max_policies: Annotated[int | None, _option(_LIMITS, "N", "The most policies.")] = None,
    max_metric_changes: Annotated[
        int | None, _option(_LIMITS, "N", "The most directions of links with a new metric. By default none changes.")
    ] = None,
    max_extra_latency: Annotated[
        float | None, _option(_LIMITS, "MS", "How much slower any pair's slowest intact path may get.")
    ] = None,
    tolerance: Annotated[
        float, _option(_CHOICE, "T", "Take the fewest changes within this share of the best found.")
    ] = 0.01,
    target: Annotated[
        float | None, _option(_CHOICE, "U", "Take the fewest changes that keep every link within U; 1 is full.")
    ] = None,
    start: Annotated[Path | None, _option(_CHOICE, "PLAN", "Go on from this plan, and count changes from it.")] = None,
    max_changes: Annotated[
        int | None, _option(_CHOICE, "N", "Add, alter or remove at most N policies and metrics of --start.")
    ] = None,
    seed: Seed = 0,
    effort: Annotated[float, _option(_RUN, "X", "Scale the work of the search and of the bound.")] = 1.0,
    time_limit: Annotated[float | None, _option(_RUN, "SECONDS", "Take the best plan found by then.")] = None,
    workers: Workers = None,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FILE.json", parser=output_path, help="Write the plan.", rich_help_panel="Output"
        ),
    ] = None,
    report: Report = None,
    as_json: AsJson = False,
) -> None:
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__annotations__})
    if output and output.suffix.lower() in (".html", ".csv", ".bgnd"):
        raise InputError(f"{output}: a plan is JSON, so name it FILE.json; --report writes a page")
    protect(inputs, output, report, [start])
    with showing_progress() as progress:
        job = Job(holdout, output, report, workers, progress)
        result, planned = run_planning(inputs.source, settings, job, cast(InputOptions, inputs.options))
    with clear_of(output), clear_of(report):
        say_json(result) if as_json else _print(result, planned, output)
    say_notes(result["notes"])


def _print(result: Planning, planned: Planned, output: Path | None) -> None:
    for sentence in result["verdict"]:
        say(sentence)
    tables = [peak_table(planned), *[curve_rows(planned, _LISTED_POINTS)] * (len(result["curve"]) > 1)]
    if 0 < result["changes"] <= _LISTED_CHANGES:
        tables.append((["Router", "Change", "To"], list(islice(change_rows(planned), _LISTED_CHANGES))))
    for headers, rows in tables:
        say()
        say_table(headers, rows)
    if result["changes"] and not output:
        say()
        say("The plan was not saved; -o plan.json writes it.")
