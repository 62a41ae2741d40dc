"""Printing. Results go to standard output and all else to standard error; users' names are only ever text."""

import json
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from bgnd_core.analysis.wording import figure
from bgnd_core.errors import printable
from bgnd_core.model.json_values import encode_json
from bgnd_core.notes import Warned

INTERRUPTED = 130
# Where standard error is a file, progress is a line this often.
_SECONDS_PER_LINE = 10


def say(text: str = "") -> None:
    """Print a line of the result.

    Args:
        text: Its control characters are spelt out, so that no name can steer a terminal.
    """
    print(printable(text))


def say_json(value: Any) -> None:
    """Print the result for `--json`.

    Args:
        value: Any JSON value. A number that is not finite becomes null.
    """
    text = encode_json(value).decode()
    print(text if text.isascii() else json.dumps(json.loads(text)))


def say_table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table. Nothing is cut to fit the terminal.

    Args:
        headers: A column whose header starts with ">" is aligned to the right.
        rows: Their cells may be text or numbers.
    """
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False)
    for header in headers:
        table.add_column(header.lstrip(">"), justify="right" if header.startswith(">") else "left")
    for row in rows:
        table.add_row(*(Text(figure(cell) if isinstance(cell, float) else printable(str(cell))) for cell in row))
    console = Console(width=100_000)
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()))


def say_notes(notes: Iterable[str]) -> None:
    """Tell the user of assumptions, on standard error.

    Args:
        notes: Sentences. Those from `warn` have been shown already, and are passed over.
    """
    for note in notes:
        if not isinstance(note, Warned):
            remark(f"note: {note}")


def remark(text: str, lines: bool = False) -> None:
    with suppress(RuntimeError):  # A signal's handler may call this in the middle of another write.
        print("\n".join(map(printable, text.split("\n"))) if lines else printable(text), file=sys.stderr)


class LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """Show how long work is getting on: live on a terminal, and otherwise as a line now and then.

    Yields:
        A function to call with a few words, as often as is convenient.
    """
    if not sys.stderr.isatty():
        yield _occasional_lines()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.BarColumn(16), bars.TimeElapsedColumn(), bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda words: bar.update(task, description=words)


def _occasional_lines() -> Callable[[str], None]:
    began = time.monotonic()
    due = began + _SECONDS_PER_LINE

    def show(words: str) -> None:
        nonlocal due
        if (now := time.monotonic()) > due:
            due = now + _SECONDS_PER_LINE
            remark(f"{now - began:.0f} s, {words}")

    return show
