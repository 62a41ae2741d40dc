"""`bgnd export`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import bgnd
from bgnd_core.cli.options import TableFile
from bgnd_core.command.console import remark, say
from bgnd_core.command.streams import clear_of
from bgnd_core.files.output import check_writable
from bgnd_core.notes import Warned

_STANDARD_OUTPUT = "/dev/stdout"


def export(
    table: TableFile,
    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A file, or a folder for --to linux. Without --to, a .csv or a .graphml file.",
            show_default=False,
        ),
    ] = None,
    what: Annotated[
        str | None, Option(metavar="routes|loads|skims", help="What a CSV file holds. [default: routes]")
    ] = None,
    to: Annotated[
        str | None, Option(metavar="NAME[:key=value,…]", help="segments, linux, csv, graphml, or a plugin's exporter.")
    ] = None,
    max_segments: Annotated[
        int | None, Option(metavar="N", help="With --to segments: refuse if a list needs more.")
    ] = None,
    addresses: Annotated[
        Path | None, Option(metavar="FILE", help="With --to linux: your address plan, in the form of plan.json.")
    ] = None,
) -> None:
    if output is None and to is None:
        raise bgnd.InputError("name a .csv or .graphml file with --output (-o), or an exporter with --to")
    path = _STANDARD_OUTPUT if output is None else output
    if to is None:  # It is one file, and a large table takes long to read.
        check_writable(path, [table])
    notes = bgnd.export(bgnd.read_table(table), path, what, to=to, max_segments=max_segments, addresses=addresses)
    with clear_of(Path(path)):
        for note in notes:
            if not isinstance(note, Warned):
                say(note)
    if output is not None:
        remark(f"Wrote {output}")
