"""`bgnd compare`."""

from typing import Annotated

from typer import Exit, Option

import bgnd
from bgnd_core.analysis.wording import at_most_percent
from bgnd_core.cli.options import ExecutorName, InstanceInputs, OracleName
from bgnd_core.cli.progress import solve_progress
from bgnd_core.command.console import INTERRUPTED, say, say_json, say_table
from bgnd_core.command.options import AsJson, Seed, Workers


def compare(
    problem: str,
    inputs: InstanceInputs,
    oracle: OracleName = None,
    seed: Seed = 0,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each method. [default: 20, or twice abrd-social's time]")
    ] = None,
    workers: Workers = None,
    executor: ExecutorName = "threads",
    as_json: AsJson = False,
) -> None:
    instance = inputs.read(problem, seed)
    with solve_progress() as progress:
        summaries = bgnd.compare(
            instance,
            oracle=oracle,
            seed=seed,
            time_limit=time_limit,
            workers=workers,
            executor=executor,
            progress=progress,
        )
    if as_json:
        say_json(summaries)
    else:
        rows = [
            (
                summary["method"],
                summary["expected_cost"],
                "-" if summary["gap"] is None else at_most_percent(summary["gap"]),
                summary["guarantee"] or "-",
                f"{summary['seconds']:.2f}",
                "cut off" if summary["stopped"] == "time-limit" else summary["stopped"],
            )
            for summary in summaries
        ]
        say_table(("Method", ">Expected cost", ">Gap", ">Guarantee", ">Seconds", "Stopped"), rows)
        say()
        say("Gap: at most how far above the best table. Guarantee: worst-case ratio to an all-seeing planner.")
    if any(summary["stopped"] == "interrupted" for summary in summaries):
        raise Exit(INTERRUPTED)
