"""Printing. Results go to standard output and all else to standard error; users' names are only ever text."""

import json
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

import attrs

from bgnd_core.analysis.wording import figure
from bgnd_core.errors import printable
from bgnd_core.model.json_values import encode_json
from bgnd_core.notes import Warned, counted

INTERRUPTED = 130
# Where standard error is a file, progress is a line this often.
_SECONDS_PER_LINE = 10
# After this long, a warning no longer waits for the answer.
_LONG_WORK = 3


@attrs.define
class _Held:
    """What waits for a command's answer. None is for what is printed at once."""

    warnings: list[str] | None = None
    notes: set[str] | None = None


_held = _Held()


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
    """Tell the user of assumptions, on standard error: in full under `--verbose`, and else as a count at the end.

    Args:
        notes: Sentences. Those from `warn` have been shown already, and are passed over.
    """
    for note in notes:
        if isinstance(note, Warned):
            continue
        if _held.notes is None:
            remark(f"note: {note}")
        else:
            _held.notes.add(note)


@contextmanager
def answer_first(verbose: bool) -> Iterator[None]:
    """Keep warnings until the command inside has printed its answer. Long work shows them sooner."""
    notes = set[str]()
    _held.warnings, _held.notes = (None, None) if verbose else ([], notes)
    try:
        yield
        sys.stdout.flush()
    finally:
        _release_warnings()
        _held.notes = None
    if notes:
        remark(
            f"{counted(len(notes), 'note')} on what was assumed; --verbose shows {'them' if len(notes) > 1 else 'it'}"
        )


def say_warning(text: str) -> None:
    if _held.warnings is None:
        remark(f"warning: {text}")
    else:
        _held.warnings.append(text)


def _release_warnings() -> None:
    waiting, _held.warnings = _held.warnings, None
    for text in waiting or ():
        say_warning(text)


def remark(text: str, lines: bool = False) -> None:
    with suppress(RuntimeError):  # A signal's handler may call this in the middle of another write.
        print("\n".join(map(printable, text.split("\n"))) if lines else printable(text), file=sys.stderr)


class LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (say_warning if record.levelno >= logging.WARNING else remark)(record.getMessage())


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """Show how long work is getting on: live on a terminal, and otherwise as a line now and then.

    Yields:
        A function to call with a few words, as often as is convenient.
    """
    due = time.monotonic() + _LONG_WORK

    def show(words: str) -> None:
        if time.monotonic() > due:
            _release_warnings()
        display(words)

    with _live_line() if sys.stderr.isatty() else nullcontext(_occasional_lines()) as display:
        yield show


@contextmanager
def _live_line() -> Iterator[Callable[[str], None]]:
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
