"""The errors that a user is meant to read."""

import difflib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

_LONGEST_QUOTE = 60
_MOST_LISTED = 12
_MOST_COMPARED = 50_000
_UNSAFE = ("Cc", "Cs", "Zl", "Zp")
_BIDI = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


class BgndError(Exception):
    """A failure with a message that needs no traceback."""

    #: If it ended a solve, the best table so far; None where some request had no answer yet.
    table: Any = None


class InputError(BgndError, ValueError):
    """A file, an option or a name is wrong. The command line exits with status 2."""


class PluginError(BgndError):
    """A plugin raised an error or broke its contract. The command line exits with status 1."""


class ConformanceError(BgndError, AssertionError):
    """An oracle failed the conformance kit. `case` holds the failing request, network and weights, as JSON values."""

    def __init__(self, message: str, case: dict[str, object] | None = None) -> None:
        super().__init__(message)
        self.case = case


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any input error raised inside.

    Args:
        place: Where the input comes from, such as a file's name or "line 3".

    Raises:
        InputError: The one that was raised inside, with its message now `PLACE: MESSAGE`.
    """
    try:
        yield
    except InputError as error:
        error.args = (f"{place}: {error}",)
        raise error from None


@contextmanager
def blamed_on(culprit: str) -> Iterator[None]:
    """Turn an unexpected error in a plugin's code into one that names the plugin's object."""
    try:
        yield
    except (BgndError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(f"{culprit} failed: {type(error).__name__}: {error}") from error


def quoted(value: object) -> str:
    """A user's value, short enough for a message.

    Args:
        value: Anything.

    Returns:
        Its `repr`. Past 60 characters, that is cut and ends in "…".
    """
    text = repr(value)
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that a name cannot steer a terminal. It is only for display."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in _UNSAFE or character in _BIDI else character
        for character in text
    )


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that `name` most resembles, if any does."""
    folded = {candidate.casefold(): candidate for candidate in islice(known, _MOST_COMPARED)}
    matches = difflib.get_close_matches(name.casefold()[:200], folded, n=1, cutoff=likeness)
    return folded[matches[0]] if matches else None


def unknown(kind: str, name: object, known: Iterable[str], advice: str = "") -> InputError:
    """The error for a name that is not among the `known` ones.

    Args:
        kind: What the name should stand for, such as "node".
        name: What the user gave.
        known: The names that would do.
        advice: What to do about it. It is left out if a known name is a likely match.

    Returns:
        An error to raise, which suggests the nearest known name, or else lists the first few.
    """
    names = list(islice(known, _MOST_COMPARED))
    message = f"unknown {kind} {quoted(name)}"
    if match := nearest(str(name), names):
        return InputError(f"{message}; did you mean {quoted(match)}?")
    if names:
        listed = ", ".join(names[:_MOST_LISTED]) + (", …" if len(names) > _MOST_LISTED else "")
        message += f" (known: {listed})"
    return InputError(f"{message}; {advice}" if advice else message)
