"""`bgnd simulate`."""

from pathlib import Path
from typing import Annotated, cast

from typer import Option

from bgnd_core.command import (
    AsJson,
    InputOptions,
    Inputs,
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
from bgnd_routers.simulation.api import run_simulation
from bgnd_routers.simulation.failures import DEFAULT_KINDS
from bgnd_routers.simulation.report import labelled
from bgnd_routers.simulation.verdict import failure_rows, peak_rows

_LISTED_FAILURES = 5


def simulate(
    inputs: Inputs,
    plan: Annotated[
        Path | None, Option(metavar="FILE", help="Also simulate this plan or table, beside the IGP.")
    ] = None,
    failures: Failures = DEFAULT_KINDS,
    target: Annotated[float, Option(metavar="U", help="The highest utilisation wanted; 1 is full.")] = 1.0,
    holdout: Annotated[
        float | None, Option(metavar="F", help="Simulate only the last share F of the series, as `plan` would test on.")
    ] = None,
    report: Report = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE.csv",
            parser=output_path,
            help="Write a row for each link.",
            rich_help_panel="Output",
        ),
    ] = None,
    workers: Workers = None,
    as_json: AsJson = False,
) -> None:
    if output and output.suffix.lower() in (".html", ".json"):
        raise InputError(f"{output}: this output is CSV; --report writes a page, and --json prints everything")
    protect(inputs, output, report, [plan])
    with showing_progress() as progress:
        options = cast(InputOptions, inputs.options)
        result, compared = run_simulation(
            inputs.source, plan, failures, target, holdout, report, output, workers, progress, options
        )
    with clear_of(output), clear_of(report):
        if as_json:
            say_json(result)
        else:
            for sentence in result["verdict"]:
                say(sentence)
            for headers, rows in (peak_rows(labelled(*compared)), failure_rows(*compared, _LISTED_FAILURES)):
                if rows:
                    say()
                    say_table(headers, rows)
    say_notes(result["notes"])
