"""The standard streams, which may be closed, broken or full. That must never cost a result."""

import io
import os
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

from bgnd_core.files.output import check_writable, is_standard_output


class _Remarks(io.FileIO):
    """Standard error, where what cannot be written is dropped."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def prepare_streams() -> None:
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # The next file to be opened would take its number, and get what is printed.
            discard(descriptor)
    if sys.stdout is None:
        sys.stdout = os.fdopen(1, "w", closefd=False)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if os.name == "posix" or sys.stderr is None:  # A Windows console is no plain file.
        remarks = io.BufferedWriter(_Remarks(2, "w", closefd=False))
        sys.stderr = io.TextIOWrapper(remarks, sys.stdout.encoding, "backslashreplace", line_buffering=True)


def discard(descriptor: int) -> None:
    """Send all that is still to be written there to nowhere."""
    nowhere = os.open(os.devnull, os.O_RDWR)
    if nowhere != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


def output_path(name: str) -> Path:
    """The `parser` for an option that names a file to write. A `Path` would forget a final slash.

    Args:
        name: As it was typed.

    Returns:
        The path.

    Raises:
        InputError: If it is the name of a folder.
    """
    if os.path.basename(name) in ("", "."):
        check_writable(name)
    return Path(name)


def clear_of(output: Path | None) -> AbstractContextManager[object]:
    """Keep what is printed out of an output that is `/dev/stdout`.

    Args:
        output: The command's file, if it has one.

    Returns:
        A context in which printing then goes to standard error.
    """
    return redirect_stdout(sys.stderr) if output and is_standard_output(output) else nullcontext()
