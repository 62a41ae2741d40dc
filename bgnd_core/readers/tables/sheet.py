"""Delimited text as people save it: any common delimiter, titles, padding, quotations and empty rows."""

import csv
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain, islice

import numpy as np

from bgnd_core.errors import InputError
from bgnd_core.files.text import is_streamed, pieces_of
from bgnd_core.plugin import TextFile
from bgnd_core.readers.tables.blocks import Block, scanned_block, split_block
from bgnd_core.readers.words import on_line

Row = tuple[int, list[str]]

_DELIMITERS = ",;\t| "
_PADDING = " \t\xa0\u200b\ufeff\u202f\u3000"
_TOP_ROWS = 40
# Fewer rows show the layout where each has this many characters.
_TOP_ROWS_IF_WIDE, _WIDE_ROW = 5, 20_000
_END = "\0"
# A link's geometry can be far longer than the library's default allows.
_LONGEST_CELL = 2**30
_SCANNED_FROM = 2**23


def cleaned(cell: str) -> str:
    # An accent may be stored apart from its letter, as macOS does, and still spell the same name.
    return unicodedata.normalize("NFC", cell.strip(_PADDING))


class Sheet:
    """The rows of a file, split at one delimiter. A row has no empty cells at its end, and is not empty."""

    def __init__(self, file: TextFile, delimiter: str) -> None:
        self.file, self.delimiter = file, delimiter
        self.top: list[Row] = []
        self.fault: InputError | None = None
        #: What follows the last line feed, once `pieces` has reached it.
        self.unended = ""
        try:
            for row in islice(self.rows(), _TOP_ROWS):
                self.top.append(row)
                if len(self.top) >= _TOP_ROWS_IF_WIDE and sum(map(len, row[1])) > _WIDE_ROW < sum(
                    map(len, self.top[-4][1])
                ):
                    break
        except InputError as error:
            self.fault = error

    def rows(self, after: int = 0) -> Iterator[Row]:
        return (row for row in self.rows_in(pieces_of(self.file), 1) if row[0] > after)

    def rows_in(self, pieces: Iterable[str], first_line: int) -> Iterator[Row]:
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
        # The last line is a mark that ends up inside a cell if a quotation is left open.
        lines: Iterable[str] = chain(chain.from_iterable(map(_lines, pieces)), [_END])
        if self.delimiter == " ":  # Columns that are lined up for the eye have tabs among their spaces.
            lines = (text.replace("\t", " ") for text in lines)
        reader, line = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True), first_line
        try:
            for raw in reader:
                cells = list(map(cleaned, raw))
                while cells and not cells[-1]:
                    cells.pop()
                if cells and cells[-1].endswith(_END):
                    if cells != [_END]:
                        raise on_line(line, "a quotation mark is never closed; is the file truncated?")
                elif cells:
                    yield line, cells
                line = first_line + reader.line_num
        except csv.Error as error:
            raise on_line(line, f"not valid CSV: {error}; is a quotation mark left open?") from None

    def pieces(self, after: int) -> Iterator[tuple[int, str]]:
        """The text below line `after`, in pieces that end outside any quotation, each with its first line."""
        line, held, quotes = 1, list[str](), 0
        for piece in chain(pieces_of(self.file), [""]):
            held.append(piece)
            quotes += piece.count('"') if '"' in piece else 0
            if quotes % 2 == 0 or not piece:
                text, held, skipped = "".join(held), [], max(after + 1 - line, 0)
                below = text.split("\n", skipped)[skipped:]
                if below and below[0]:
                    yield line + skipped, below[0]
                line, self.unended = line + count_of("\n", text), text[text.rfind("\n") + 1 :] if text else self.unended

    def plain_block(self, text: str, first_line: int, width: int) -> Block | None:
        """All of `text`, if every line is a row of this width, and any quotation is a whole, simple cell."""
        if self.delimiter == " " and ("  " in text or "\n " in f"\n{text}" or "\t" in text):
            return None
        return (scanned_block if self.is_large else split_block)(text, self.delimiter, first_line, width)

    @property
    def is_large(self) -> bool:
        return is_streamed(self.file) or len(self.file.text) >= _SCANNED_FROM

    @cached_property
    def line_count(self) -> int:
        return sum(count_of("\n", piece) + (not piece.endswith("\n")) for piece in pieces_of(self.file))

    def count_openings(self, mark: str, wanted: Callable[[str], bool]) -> int:
        """How often `mark`, outside quotations, is followed by a `wanted` character, quoted or not."""
        count, quoted_now = 0, False
        is_wanted = np.array([wanted(chr(code)) for code in range(128)])
        for number, piece in enumerate(pieces_of(self.file)):
            block = np.frombuffer(("\n" * bool(number) + piece + "  ").encode("ascii", "replace"), np.uint8)
            marks, is_quote, following = block[:-2] == ord(mark), block == ord('"'), block[1:-1]
            if quoted_now or is_quote.any():
                inside = np.bitwise_xor.accumulate(is_quote[:-2]) ^ quoted_now
                marks, quoted_now = marks & ~inside, bool(inside[-1])
                following = np.where(is_quote[1:-1], block[2:], following)
            count += int(is_wanted.take(following[marks]).sum())
        return count


def count_of(mark: str, text: str) -> int:
    """Several times as quick as `str.count`."""
    return int(np.count_nonzero(np.frombuffer(text.encode(errors="replace"), np.uint8) == ord(mark)))


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def sheets(file: TextFile) -> Iterator[Sheet]:
    """The file under each delimiter that it could have."""
    head = file.text[:100_000]
    return (Sheet(file, delimiter) for delimiter in _DELIMITERS if delimiter in head)
