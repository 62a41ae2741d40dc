"""pandas data frames: long ones are read as the CSV file that they would make; square and wide ones as arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bgnd_core.errors import InputError, quoted
from bgnd_core.files.text import UserFile
from bgnd_core.model.arrays import Floats
from bgnd_core.plugin.format import Contents, Matrix
from bgnd_core.readers.entries import NameNumbers
from bgnd_core.readers.findings import DetailedContents, Samples
from bgnd_core.readers.tables.layouts import Csv
from bgnd_core.readers.tables.roles import RoleChoices
from bgnd_core.readers.tables.wide import settle_repeated_rows

_SHAPES = (
    "a data frame must be long (columns for the source, the target and the volume, and perhaps the time), wide (a row "
    "for each time, and a column for each pair) or square (sources in its index, and targets as its columns)"
)


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_csv")


def frame_as_csv(frame: Any) -> str:
    """An index that only counts the rows is left out. Rows are numbered as lines, so the first is line 2."""
    counts_rows = frame.index.names == [None] and frame.index.dtype.kind in "iu" and frame.index.is_unique
    return frame.to_csv(index=not counts_rows, lineterminator="\n")


def frame_contents(
    frame: Any,
    name_of: Callable[[Any], str],
    choices: RoleChoices,
    nodes: int = 0,
    is_node: Callable[[Any], bool] = lambda _: False,
) -> Contents:
    """`name_of` gives a node's name, and refuses a value that is no node. `nodes` counts them, where that is known."""
    if frame.empty:
        raise InputError("the data frame is empty")
    flat = frame.reset_index() if any(frame.index.names) and not set(frame.index.names) & set(frame.columns) else frame
    if all(choices.columns(list(map(str, flat.columns)), end) for end in ("from", "to")) and not _is_grid(frame):
        return _long(flat, name_of, choices)
    if all(isinstance(label, tuple) and len(label) == 2 and not is_node(label) for label in frame.columns):
        numbers = NameNumbers()
        ends = [numbers.of([name_of(label[end]) for label in frame.columns]) for end in (0, 1)]
        places = np.array([f"column {quoted(label)}" for label in frame.columns], object)
        samples, notes = (
            Samples(numbers.names(), ends[0], ends[1], places, list(map(str, frame.index)), _numbers(frame).T),
            list[str](),
        )
        samples.timed = bool(frame.index.name) or list(frame.index) != list(range(len(frame)))
        settle_repeated_rows(samples, np.arange(len(frame)) + 2, choices.rows.adds, notes)
        return DetailedContents(series=[samples], notes=notes)
    if any(isinstance(label, str) and ">" in label for label in frame.columns) or frame.index.dtype.kind == "M":
        return _as_csv(frame.to_csv(lineterminator="\n"), choices)
    if (
        list(frame.columns) == [0, 1, 2]
        and list(frame.index) == list(range(len(frame)))
        and not len(frame) == nodes == 3
    ):
        return _long(frame.set_axis(["source", "target", "volume"], axis=1), name_of, choices)
    if not (frame.index.is_unique and frame.columns.is_unique):
        raise InputError("a node heads two rows or two columns of the data frame; for a series, give a list of frames")
    return Contents(matrices=[_square(frame, name_of)])


def _is_grid(frame: Any) -> bool:
    """Nodes called A and B are no headers."""
    return len(frame) > 1 and set(frame.index) <= set(frame.columns)


def _long(frame: Any, name_of: Callable[[Any], str], choices: RoleChoices) -> Contents:
    named, headers = frame.copy(deep=False), list(map(str, frame.columns))
    for column in (frame.columns[choices.columns(headers, end)[0]] for end in ("from", "to")):
        codes, values = frame[column].factorize()
        named[column] = np.array([*map(name_of, values.tolist()), ""], object)[codes]
    return _as_csv(frame_as_csv(named), choices)


def _as_csv(text: str, choices: RoleChoices) -> Contents:
    return Csv().read_demand(UserFile("the demand", ".csv", text, "point", choices))


def _square(frame: Any, name_of: Callable[[Any], str]) -> Matrix:
    try:
        names = [name_of(label) for label in (*frame.index, *frame.columns)]
    except InputError as error:
        raise InputError(f"{error}; {_SHAPES}") from None
    volumes, matrix = _numbers(frame), Matrix(nodes_by="id")
    sources, targets = np.nonzero(volumes)
    matrix.add_batch(names, sources, len(frame) + targets, volumes[sources, targets], "the data frame")
    return matrix


def _numbers(frame: Any) -> Floats:
    try:
        return frame.to_numpy(dtype=float, na_value=np.nan, copy=True)
    except (TypeError, ValueError):
        raise InputError(f"some volumes are not numbers; {_SHAPES}") from None
