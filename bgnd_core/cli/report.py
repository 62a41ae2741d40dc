"""`bgnd report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bgnd
from bgnd_core.cli.options import OracleName, ReplayOptions, TableFile
from bgnd_core.command.console import remark
from bgnd_core.command.streams import output_path
from bgnd_core.files.output import check_writable


def report(
    table: TableFile,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE.html", parser=output_path, help="Where to save the report.")
    ],
    reading: ReplayOptions,
    more: Annotated[
        list[Path] | None, Argument(metavar="[FILE…]", help="Further files for --replay.", show_default=False)
    ] = None,
    replay: Annotated[
        list[Path] | None, Option(metavar="FILE…", help="Judge the table on these matrices: files or folders.")
    ] = None,
    oracle: OracleName = None,
) -> None:
    if more and not replay:
        raise bgnd.InputError(f"unexpected argument {more[0]}; to replay it, put --replay before it")
    paths = [*(replay or ()), *(more or ())]
    check_writable(output, [table, *paths])
    bgnd.write_report(
        bgnd.read_table(table),
        output,
        replay=paths,
        **reading.options,
        oracle=oracle,
    )
    remark(f"Wrote {output}")
