"""Notes are assumptions that a user may look up. A warning is a note that she should act on, and is always shown."""

import logging


class Warned(str):
    """A note that has been logged as a warning."""


class Doubt(str):
    """A reader's warning. It is logged with its file's name, and once for a whole folder."""


class Unread(str):
    """A note that lists columns, sheets or files that were left unread."""


def note(notes: list[str], sentence: str) -> None:
    if sentence not in notes:
        notes.append(sentence)


def warn(notes: list[str], sentence: str) -> None:
    """Tell the user of something to act on, once.

    Args:
        notes: The notes of the work in hand, which the sentence joins.
        sentence: It is logged to `bgnd` as a warning, which a command prints on standard error.
    """
    if sentence not in notes:
        notes.append(Warned(sentence))
        logging.getLogger("bgnd").warning("%s", sentence)


def counted(count: int, noun: str, plural: str = "") -> str:
    """A count with its noun, as in `1 link` and `1,200 links`.

    Args:
        count: How many.
        noun: The singular.
        plural: The plural, unless it only adds an s.

    Returns:
        The words.
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
