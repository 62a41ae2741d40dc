"""Arguments and options that several of the built-in commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import bgnd
from bgnd_core.building.options import DECLARED, REPLAYING
from bgnd_core.command.console import say_notes
from bgnd_core.command.inputs import GivenOptions
from bgnd_core.command.options import RUN
from bgnd_core.files.stored import COMPACT, is_compact_name
from bgnd_core.files.text import suffix_of

METHOD = "The method"

TableFile = Annotated[Path, Argument(metavar="TABLE", help="A table written by `bgnd solve`.", show_default=False)]
OracleName = Annotated[
    str | None,
    Option(metavar="NAME[:key=value,…]", help="The oracle, if not the problem's default.", rich_help_panel=METHOD),
]
ExecutorName = Annotated[
    str, Option(metavar="NAME[:…]", help="Where batches run; `bgnd plugins` lists the places.", rich_help_panel=RUN)
]


class ReplayOptions(GivenOptions):
    """Those that read the traffic of `--replay`."""

    _names = REPLAYING


class InstanceInputs(GivenOptions):
    """INPUT and all the input options."""

    _names = tuple(DECLARED)
    _argument = "INPUT", "An instance, a network's file or folder, topohub:NAME or example:NAME."

    def read(self, problem: str, seed: int, holdout: float | None = None) -> bgnd.Instance:
        """Read the instance, and print the assumptions made."""
        instance = bgnd.read_instance(self.source, problem, seed=seed, holdout=holdout, **self.options)
        say_notes(instance.notes)
        return instance

    def protect_stored(self, output: Path) -> None:
        """Refuse a name that an instance or a table cannot be saved under."""
        if suffix_of(output) in (".csv", ".graphml", ".html"):
            raise bgnd.InputError(
                f"{output}: this output is JSON or .bgnd; `bgnd export` and `bgnd report` make such files from a table"
            )
        if suffix_of(output) == COMPACT and not is_compact_name(output):
            raise bgnd.InputError(f"{output}: a compact file is compressed already; drop the .gz")
        self.protect(output)
