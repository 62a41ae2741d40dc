"""A sheet's numbers: either decimal mark, thousands separators, blanks, and units."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice

import numpy as np

from bgnd_core.errors import InputError, quoted
from bgnd_core.model.units import Unit, split_quantity
from bgnd_core.plugin import Floats, Ints
from bgnd_core.readers.tables.blocks import Block, ScannedBlock
from bgnd_core.readers.tables.sheet import Sheet, cleaned
from bgnd_core.readers.words import number

#: What stands for no value.
BLANKS = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "undefined", "\\n", "<na>", "<nil>", "(null)"))
#: What stands for a sample that was not taken. In other columns, these words may mean something.
NOT_SAMPLED = BLANKS | {"-nan", "nil", "u", "unkn", "unknown", "no data", "nodata", "missing", "n.a.", "ᴺᵁᴸᴸ"}
#: What stands for no traffic.
DASHES = frozenset("-–—")

_MARKS = {"point": ".", "comma": ","}
_SPACED_THOUSANDS = re.compile(r"\d{1,3}([ \xa0\u202f'’]\d{3})+([.,]\d*)?")
_WITH_MARK = {
    ".": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}
_PLAIN = b"0123456789eE+- \n"
_NOT_TAKEN = dict.fromkeys(("", "nan", "NaN", "NA"), "nan")
# A doubtful number is settled by so many others at most. Any later one that disagrees is refused.
_MOST_CONSULTED = 200_000


def marks_of(cell: str) -> list[str]:
    """The decimal marks under which `cell` is a number."""
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(cell) and cell.strip("+-.,eE")]


class Numbers:
    """Reads one file's numbers under one decimal mark. `cells` gives them all again, to settle a doubtful one."""

    def __init__(self, sheet: Sheet, cells: Callable[[], Iterable[str]], notes: list[str]) -> None:
        self.mark = _MARKS.get(sheet.file.decimal or "")
        self._delimiter, self._cells, self._notes = sheet.delimiter, cells, notes

    def read(self, cell: str, what: str, least: float = 0.0) -> float:
        if cell.isdigit() or (
            "," not in cell and self.mark == "." and " " not in cell and cell.isascii() and "'" not in cell
        ):
            return number(cell, what, least)
        plain = _ungrouped(cell)
        marks = marks_of(plain)
        if not marks or not ("," in plain or "." in plain):
            return number(plain if marks else cell, what, least)
        self.mark = self.mark or (marks[0] if len(marks) == 1 else self._settle(plain))
        if self.mark not in marks:
            mark = "point" if self.mark == "." else "comma"
            raise InputError(f"{what} is {quoted(cell)}, but this file's numbers have a decimal {mark}")
        return number(plain.replace("," if self.mark == "." else ".", "").replace(",", "."), what, least)

    def read_plain(self, cells: list[str]) -> Floats | None:
        """All the cells at once, with NaN for a blank; or None, if any needs more care."""
        text = "\n".join(cells)
        others = set(text.encode().translate(None, _PLAIN).decode()) - set("naNA")
        if others and self.mark is None:
            with suppress(InputError, StopIteration):
                self.read(cleaned(next(cell for cell in cells if "." in cell or "," in cell)), "")
        if others - {self.mark}:
            return None
        if "," in others:
            cells = text.replace(",", ".").split("\n")
        for attempt in (cells, map(_NOT_TAKEN.get, cells, cells)):
            with suppress(ValueError):
                values = np.fromiter(map(float, attempt), float, len(cells))
                return None if (values < 0).any() or np.isinf(values).any() else values
        return None

    def _settle(self, cell: str) -> str:
        """`cell` is like 1,234. Another number may show the mark; failing that, the delimiter may."""
        for other in islice(self._cells(), _MOST_CONSULTED):
            if len(marks := marks_of(_ungrouped(split_quantity(other, True)[0]))) == 1:
                return marks[0]
        usual = "," if self._delimiter == ";" else "."
        if usual not in cell or self._delimiter == "\t":  # Tabs are used with either mark.
            digits = cell.replace(",", "").replace(".", "")
            raise InputError(
                f"{quoted(cell)} could be {cell.replace(',', '.')} or {digits}; "
                "say which mark is the decimal one with --decimal point or --decimal comma"
            )
        if usual == ",":
            self._notes.append(
                f"The comma in numbers such as {cell} is read as a decimal mark; --decimal changes that."
            )
        return usual


class Volumes:
    """Reads volumes into one unit: that of the header, or else the first that a value gives."""

    def __init__(self, numbers: Numbers, unit: Unit | None) -> None:
        self._numbers, self.unit = numbers, unit
        self._stated, self._met_bare = unit is not None, False

    def read(self, cell: str, what: str = "the volume") -> float:
        """NaN for a blank."""
        if cell.casefold() in NOT_SAMPLED:
            return math.nan
        text, unit = split_quantity(cell, rate=True)
        value = 0.0 if cell in DASHES else self._numbers.read(text, what)
        if unit:
            self.unit = self.unit or unit
            value *= conversion(unit, self.unit)
        self._met_bare |= bool(value) and not unit
        if self._met_bare and self.unit and not self._stated:
            raise InputError(
                f"some volumes have a unit, such as {self.unit.name}, and others do not; {what} is {quoted(cell)}"
            )
        return value

    def read_columns(self, block: Block, columns: Ints, what: Callable[[int], str]) -> Floats:
        """A row of volumes for each of the block's. `what` names the volume in the nth of the `columns`."""

        def place(index: int) -> tuple[int, str]:
            return int(block.lines[index // len(columns)]), what(index % len(columns))

        if not isinstance(block, ScannedBlock) or (self.unit and not self._stated):
            return self.read_all(block.cells(columns), place).reshape(-1, len(columns))
        values, left, cells = block.plain_numbers(columns, self._numbers.mark)
        self._met_bare = self._met_bare or bool((values > 0).any())
        if cells:
            values[left] = self.read_all(cells, lambda index: place(left[index]))
        return values.reshape(-1, len(columns))

    def read_all(self, cells: list[str], place: Callable[[int], tuple[int, str]]) -> Floats:
        """`place` gives the line of the cell at an index, and what to call it."""
        values = None if self.unit and not self._stated else self._numbers.read_plain(cells)
        if values is not None:
            self._met_bare |= bool((values > 0).any())
            return values
        known: dict[str, float] = {}
        for index, cell in enumerate(cells):
            if cell not in known:
                try:
                    known[cell] = self.read(cleaned(cell), place(index)[1])
                except InputError as error:
                    raise InputError(f"line {place(index)[0]}: {error}") from None
        return np.fromiter(map(known.__getitem__, cells), float, len(cells))


def conversion(unit: Unit, wanted: Unit) -> float:
    if unit.measure != wanted.measure:
        raise InputError(f"{unit.name} cannot be converted to {wanted.name}")
    return unit.size / wanted.size


def _ungrouped(cell: str) -> str:
    cell = cell.replace("\u2212", "-")
    return re.sub(r"[ \xa0\u202f'’]", "", cell) if _SPACED_THOUSANDS.fullmatch(cell) else cell
