"""Many rows of a table at once: as strings, or for a large file as places in its bytes."""

from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np

from bgnd_core.model.arrays import Bools, Floats, Ints
from bgnd_core.readers.entries import NameNumbers
from bgnd_core.readers.tables import scanning


class Block(Protocol):
    """Rows of one width. Their cells may still need to be `cleaned`."""

    @property
    def lines(self) -> Ints: ...

    def cells(self, columns: Sequence[int] | Ints) -> list[str]:
        """Those of these rising columns, row by row."""

    def numbered(self, column: int, numbers: NameNumbers) -> Ints:
        """The number of each of the column's cells."""

    def of_rows(self, kept: Bools) -> "Block": ...


@attrs.frozen(eq=False)
class TextBlock:
    lines: Ints
    _cells: list[str]

    def cells(self, columns: Sequence[int] | Ints) -> list[str]:
        width = len(self._cells) // len(self.lines)
        if len(columns) == 1:
            return self._cells[columns[0] :: width]
        cells = self._cells.copy()
        for column in sorted(set(range(width)) - set(np.asarray(columns).tolist()), reverse=True):
            del cells[column::width]
            width -= 1
        return cells

    def numbered(self, column: int, numbers: NameNumbers) -> Ints:
        return numbers.of(self.cells([column]))

    def of_rows(self, kept: Bools) -> "TextBlock":
        rows = np.array(self._cells, object).reshape(len(self.lines), -1)
        return TextBlock(self.lines[kept], rows[kept].ravel().tolist())


@attrs.frozen(eq=False)
class ScannedBlock:
    lines: Ints
    _data: scanning.Bytes
    #: Where each cell starts and ends, with a row for each of the table's.
    _starts: Ints
    _ends: Ints

    def cells(self, columns: Sequence[int] | Ints) -> list[str]:
        return self._texts(self._starts[:, columns].ravel(), self._ends[:, columns].ravel())

    def numbered(self, column: int, numbers: NameNumbers) -> Ints:
        starts, ends = self._starts[:, column], self._ends[:, column]
        slots = np.full(1 << (len(starts) * 5 // 4).bit_length(), -1, np.int32)
        codes, firsts = np.empty(len(starts), np.int32), np.empty(len(starts), np.int32)
        firsts = firsts[: scanning.number_spellings(self._data, starts, ends, slots, codes, firsts)]
        return numbers.of(self._texts(starts[firsts], ends[firsts])).take(codes)

    def of_rows(self, kept: Bools) -> "ScannedBlock":
        return ScannedBlock(self.lines[kept], self._data, self._starts[kept], self._ends[kept])

    def plain_numbers(self, columns: Ints, mark: str | None) -> tuple[Floats, Ints, list[str]]:
        """The cells of these columns, row by row; and the indices and texts of those that are left for Python."""
        values, width = np.empty(len(self.lines) * len(columns)), self._starts.shape[1]
        starts, ends = self._starts.ravel(), self._ends.ravel()
        scanning.read_numbers(self._data, starts, ends, width, columns, ord(mark) if mark else -1, values)
        left = np.flatnonzero(values == scanning.UNREAD)
        cells = left // len(columns) * width + columns[left % len(columns)]
        return values, left, self._texts(starts[cells], ends[cells])

    def _texts(self, starts: Ints, ends: Ints) -> list[str]:
        text = np.empty(len(self._data), np.uint8)
        return text[: scanning.join_cells(self._data, starts, ends, text)].tobytes().decode().split("\n")[:-1]


def scanned_block(text: str, delimiter: str, first_line: int, width: int) -> ScannedBlock | None:
    """All of `text`, if every line is a row of this width that is neither empty nor a comment."""
    data = np.frombuffer((text if text.endswith("\n") else text + "\n").encode(errors="replace"), np.uint8)
    most = min(int(np.count_nonzero(data == ord("\n"))) * width, len(data))
    starts, ends = np.empty(most, np.int32), np.empty(most, np.int32)
    if (count := scanning.find_cells(data, ord(delimiter), width, starts, ends)) <= 0:
        return None
    lines = np.arange(first_line, first_line + count // width)
    return ScannedBlock(lines, data, starts[:count].reshape(-1, width), ends[:count].reshape(-1, width))


def split_block(text: str, mark: str, first_line: int, width: int) -> TextBlock | None:
    """The same without a kernel, which is not worth loading for a small file."""
    text = text.removesuffix("\n")
    if "#" in text or f"\n{mark * (width - 1)}\n" in f"\n{text}\n":
        return None
    characters = np.frombuffer((text + "\n").encode("ascii", "replace"), np.uint8)
    breaks = np.flatnonzero((characters == ord(mark)) | (characters == ord("\n")))
    ends = characters[breaks] == ord("\n")
    if len(ends) % width or ends.sum() * width != len(ends) or not ends[width - 1 :: width].all():
        return None
    if '"' in text:
        quotes = np.flatnonzero(characters == ord('"'))
        cells = np.searchsorted(breaks, quotes[0::2])
        opening, closing = np.append(-1, breaks)[cells] + 1, breaks[cells] - 1
        if not (np.array_equal(quotes[0::2], opening) and np.array_equal(quotes[1::2], closing)):
            return None
        text = text.replace('"', "")
    return TextBlock(np.arange(first_line, first_line + len(ends) // width), text.replace("\n", mark).split(mark))
