"""`bgnd solve`."""

import sys
import tempfile
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import attrs
from typer import Exit, Option

import bgnd
from bgnd_core.analysis.checked import trusted_table
from bgnd_core.analysis.equilibrium import RoadFigures, road_figures
from bgnd_core.analysis.file_size import check_fits_json
from bgnd_core.analysis.wording import is_road_table
from bgnd_core.building.options import TRAFFIC
from bgnd_core.cli.options import METHOD, ExecutorName, InstanceInputs, OracleName
from bgnd_core.cli.progress import solve_progress
from bgnd_core.cli.summary import print_summary
from bgnd_core.command.console import INTERRUPTED, remark, say_json, say_notes, say_warning
from bgnd_core.command.options import OUTPUT, AsJson, Seed, Workers
from bgnd_core.command.streams import clear_of, discard, output_path
from bgnd_core.engine.interruption import Manner, listening
from bgnd_core.errors import located
from bgnd_core.exporters.csv_files import trace_csv
from bgnd_core.files.output import is_stream, write_file
from bgnd_core.files.stored import COMPACT, TooLargeForJson, is_compact_name
from bgnd_core.graph.problems import SinglePairProblem
from bgnd_core.methods.solve import METHODS
from bgnd_core.model.units import unit_named
from bgnd_core.plugin.choice import make_executor
from bgnd_core.results import Replay


def _of_method(metavar: str, help: str) -> Any:
    return Option(metavar=metavar, help=help, rich_help_panel=METHOD)


def solve(
    problem: str,
    inputs: InstanceInputs,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="TABLE",
            parser=output_path,
            help="Where to save it: JSON, or compact for .bgnd.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    method: Annotated[str, _of_method("M", f"{', '.join(METHODS)}.")] = "abrd-social",
    oracle: OracleName = None,
    seed: Seed = 0,
    gap: Annotated[
        float, _of_method("G", "Stop abrd-social, and any proving, once this near the best; 0.01 is 1%.")
    ] = 0.001,
    effort: Annotated[float, _of_method("X", "Scale the work spent before giving up on that gap.")] = 1.0,
    time_limit: Annotated[float | None, _of_method("SECONDS", "Return the best table found by then.")] = None,
    max_rounds: Annotated[int | None, _of_method("N", "Stop abrd or abrd-exact after N updates.")] = None,
    workers: Workers = None,
    executor: ExecutorName = "threads",
    start: Annotated[Path | None, _of_method("TABLE", "Continue from this table.")] = None,
    trace: Annotated[
        Path | None,
        Option(
            metavar="FILE.csv",
            parser=output_path,
            help="Write a row for each update of abrd or abrd-exact.",
            rich_help_panel=OUTPUT,
        ),
    ] = None,
    as_json: AsJson = False,
    holdout: Annotated[
        float | None,
        Option(
            metavar="F",
            help="Learn from all but the last share F of a series, and test on that.",
            rich_help_panel=TRAFFIC,
        ),
    ] = None,
) -> None:
    if gap >= 1:
        remark(f"warning: --gap {gap:g} means {gap:.0%}; for {gap:g}%, write --gap {gap / 100:g}")
    if output:
        inputs.protect_stored(output)
    if trace:
        inputs.protect(trace, [start])
        if output and trace.resolve() == output.resolve():
            raise bgnd.InputError(f"{trace}: the trace and the table need a file each")
    instance = inputs.read(problem, seed, holdout)
    if "directed" not in inputs.options and _adds_duplex_directions(instance):
        say_warning(
            "Both directions of a link are added to one load, so utilisations are overstated. --directed keeps them "
            "apart, --cost peak also plans for the busiest link, and bgnd plan does that for real routers."
        )
    if output and not is_compact_name(output):
        with located(output):
            check_fits_json(instance, oracle)
    earlier = bgnd.read_table(start) if start else None
    options: dict[str, Any] = {"oracle": oracle, "executor": executor, "workers": workers}
    table = None
    with listening() as interruption, interruption.taken(Manner.NOTHING):
        try:
            with solve_progress() as progress:
                table = bgnd.solve(
                    instance,
                    method=method,
                    seed=seed,
                    gap=gap,
                    effort=effort,
                    time_limit=time_limit,
                    start=earlier,
                    progress=progress,
                    trace=trace is not None,
                    max_rounds=max_rounds,
                    checkpoint=partial(_save_checkpoint, output) if output and not is_stream(output) else None,
                    **options,
                )
            if holdout and not interruption.number:
                with interruption.taken(Manner.AT_ONCE):
                    table = _with_backtest(table, bgnd.evaluate(table, **options)["replay"])
        except BaseException as error:
            table = table or getattr(error, "table", None)
            if table is None or not isinstance(error, KeyboardInterrupt):
                if table and output:
                    _save_after_failure(table, output)
                raise
        if output:
            _save(table, output)
        if trace:
            write_file(trace, trace_csv(table.summary["trace"]))
    roads = None if interruption.number else _road_figures(table, oracle, workers)
    with clear_of(trace):
        _print(table, output, as_json, roads)
    if interruption.number:
        raise Exit(INTERRUPTED)


def _adds_duplex_directions(instance: bgnd.Instance) -> bool:
    """A link that is rated in bit/s carries that much each way."""
    unit, bits = unit_named(instance.description.units.volume or ""), unit_named("bit/s")
    is_rated = unit and bits and unit.measure == bits.measure and (instance.link_data.capacity > 0).any()
    return bool(is_rated) and isinstance(instance.problem, SinglePairProblem) and not instance.network.directed


def _road_figures(table: bgnd.Table, oracle: str | None, workers: int | None) -> RoadFigures | None:
    if not is_road_table(table.instance):
        return None
    with closing(make_executor("threads", workers)) as threads:
        return road_figures(trusted_table(table, oracle), threads, brief=True)


def _with_backtest(table: bgnd.Table, replay: Replay) -> bgnd.Table:
    say_notes(replay["notes"])
    return attrs.evolve(table, summary={**table.summary, "replay": replay})


def _save(table: bgnd.Table, output: Path) -> None:
    try:
        bgnd.write_table(table, output)
    # It is too large for JSON after all, or the disk has filled, or the folder or the reader has gone.
    except (bgnd.BgndError, BrokenPipeError) as error:
        name = output.name + COMPACT * isinstance(error, TooLargeForJson)
        rescue = Path(tempfile.mkdtemp(prefix="bgnd-")) / name
        bgnd.write_table(table, rescue)
        cause = f"{output}: nobody reads it" if isinstance(error, BrokenPipeError) else error
        raise bgnd.BgndError(f"{cause}; the table is saved as {rescue} instead") from None


def _save_checkpoint(output: Path, table: bgnd.Table) -> None:
    try:
        bgnd.write_table(table, output)
    except bgnd.BgndError as error:
        remark(f"warning: no checkpoint was saved: {error}")


def _save_after_failure(table: bgnd.Table, output: Path) -> None:
    try:
        _save(table, output)
        remark(f"note: The best table so far is saved as {output}; --start continues from it.")
    except bgnd.BgndError as error:
        remark(f"warning: {error}")


def _print(table: bgnd.Table, output: Path | None, as_json: bool, roads: RoadFigures | None) -> None:
    try:
        with clear_of(output):
            say_json(table.summary) if as_json else print_summary(table, output, roads)
        sys.stdout.flush()
    except BrokenPipeError:
        if not output:
            raise
        discard(sys.stdout.fileno())  # The result is safe, and its summary is not wanted.
