"""The options that `simulate` and `plan` share."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from bgnd_core.command import Inputs, output_path
from bgnd_core.plugin import InputError

Failures = Annotated[str, Option(metavar="KINDS", help="Some of links, groups and nodes, joined by commas; or none.")]
Report = Annotated[
    Path | None,
    Option(metavar="FILE.html", parser=output_path, help="Draw the result as a page.", rich_help_panel="Output"),
]


def protect(inputs: Inputs, output: Path | None, report: Path | None, others: list[Path | None]) -> None:
    """Refuse outputs that cannot be written, or that would replace an input or each other."""
    if output and report and os.path.realpath(output) == os.path.realpath(report):
        raise InputError(f"{output}: -o and --report name the same file")
    for path in filter(None, (output, report)):
        inputs.protect(path, others)
