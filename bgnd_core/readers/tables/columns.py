"""Finding a sheet's header, and the role of each of its columns."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain

import attrs
import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, nearest, quoted
from bgnd_core.files.text import UserFile
from bgnd_core.model.units import Unit, is_unit, unit_in, unit_named
from bgnd_core.notes import Unread, counted
from bgnd_core.plugin import TextFile
from bgnd_core.readers.entries import NameNumbers
from bgnd_core.readers.tables.blocks import Block, TextBlock
from bgnd_core.readers.tables.numbers import DASHES, Numbers, marks_of
from bgnd_core.readers.tables.roles import NAMES, RoleChoices, spelling
from bgnd_core.readers.tables.sheet import Row, Sheet, cleaned
from bgnd_core.readers.words import on_line

# A near miss for one of these is more likely a slip than another word.
_CHECKED_FOR_SLIPS = (
    "from",
    "to",
    "weight",
    "id",
    "oneway",
    "twoway",
    "type",
    "agent",
    "volume",
    "count",
    "probability",
    "terminals",
    "pairs",
    "time",
    "date",
    "transit",
    "overload",
)
_REAL_WORDS = ("transmit", "height", "county", "country")
_MOST_LISTED = 20
# A row with more cells is one of a matrix, or of a series.
_WIDEST_HEADER = 2_000
# What a row of units may say of a column that has none, and what a row of types says.
_DESCRIBES = re.compile(
    r"(?i)|id|name|node|units?|text|str(ing)?|u?int(eger)?\d*|long|float\d*|double|real|number|numeric|bool(ean)?"
    r"|date(time\d*)?|time(stamp)?|(nullable|lowcardinality|datetime\d*|decimal|varchar|enum\d*|fixedstring)\(.*"
)
_PERIOD = re.compile(r"(?<![\d:])(\d\d?):(\d\d) ?(?:-|–|to) ?(\d\d?):(\d\d)(?![\d:])")
_HOURS = re.compile(r"(?i)(?<![\d.])(\d\d?(?:\.\d+)?)[ -]?(?:hours?|hrs?|h)\b")
_INFLUX_ANNOTATIONS = ("#group", "#datatype", "#default")


def choices_of(file: TextFile) -> RoleChoices:
    return file.choices if isinstance(file, UserFile) and file.choices else RoleChoices()


@attrs.define
class Columns:
    """A sheet with a header on line `line`, or 0 for none. `roles` gives the column of each role found."""

    sheet: Sheet
    line: int
    headers: list[str]
    roles: dict[str, int] = attrs.field(factory=dict)
    #: The headers as the file has them, and the last line above the data, which may be a row of units.
    _written: list[str] = attrs.field(init=False, default=attrs.Factory(lambda self: self.headers, takes_self=True))
    _above: int = attrs.field(init=False, default=attrs.Factory(lambda self: self.line, takes_self=True))
    #: How many rows `--where` left out, when they were last gone through.
    _left_out: int = attrs.field(init=False, default=0)

    @property
    def choices(self) -> RoleChoices:
        return choices_of(self.sheet.file)

    @property
    def tests(self) -> dict[int, Callable[[str], bool]]:
        return self.choices.rows.tests(self._written)

    def assign(self, roles: Collection[str]) -> None:
        self.choices.meet(self._written)
        for role in roles:
            columns = [each for each in self.choices.columns(self._written, role) if each not in self.roles.values()]
            if len(columns) > 1:
                one, other = (quoted(self.headers[column]) for column in columns[:2])
                raise on_line(
                    self.line, f"both {one} and {other} could be {role!r}; choose with --column {role}=HEADER"
                )
            if columns:
                self.roles[role] = columns[0]
        missing = [role for role in roles if role not in self.roles and not self.choices.gives(role)]
        self.check_spelling(missing)

    def check_spelling(self, roles: Iterable[str]) -> None:
        known = {name: role for role in roles if role in _CHECKED_FOR_SLIPS for name in NAMES[role][:3]}
        for header in self.unread():
            plain = re.sub(r"[\W_]", "", header.lower())
            if len(header) > 3 and plain not in _REAL_WORDS and not any(spelling(header, role) for role in NAMES):
                match = nearest(header, known, likeness=0.82)
                if match and match not in plain:
                    advice = f"Say so with --column {known[match]}={header}, or not with --column {known[match]}="
                    raise on_line(self.line, f"unknown column {quoted(header)}; did you mean {match!r}? {advice}")

    def take_units_row(self, notes: list[str]) -> None:
        """A row of units or types under the header is no data. Its units join their headers."""
        line, cells = next(self._data_rows(self.sheet.rows(after=self._above)), (0, []))
        units = [column for column, cell in enumerate(cells) if is_unit(cell) and column not in self._ends]
        others = (cell for column, cell in enumerate(cells) if column not in units)
        if not all(_DESCRIBES.fullmatch(cell.strip("()[]")) or cell in DASHES for cell in others):
            return
        # With no unit, only a column that must hold numbers shows that these are not the names of nodes.
        if units or any(cell and cell not in DASHES for column, cell in enumerate(cells) if column not in self._ends):
            self.headers = [
                f"{header} ({cells[column].strip('()[] ')})" if column in units else header
                for column, header in enumerate(self.headers)
            ]
            self._above = line
            notes.append(f"Line {line} is read as a row of {'units' if units else 'types'}.")

    def title_unit(self) -> Unit | None:
        """A unit of data that is stated above the header, as the label of a graph's axis is."""
        above = [cell for line, cells in self.sheet.top if line < self.line for cell in cells[:2]]
        units = {unit for cell in above if (unit := unit_named(cell) or unit_in(cell)) and "data" in unit.measure}
        return units.pop() if len(units) == 1 else None

    def title_hours(self) -> float | None:
        """The length of a period that a title states, as `07:00-10:00` or `3 hours`."""
        title = " ".join(cell for line, cells in self.sheet.top if line < self.line for cell in cells)
        if clocks := _PERIOD.search(title):
            return (int(clocks[3]) - int(clocks[1]) + (int(clocks[4]) - int(clocks[2])) / 60) % 24 or 24
        return float(hours[1]) if (hours := _HOURS.search(title)) else None

    def check_one_table(self, notes: list[str]) -> None:
        """Rows above the header are a title, unless they are a table themselves."""
        above = [(line, cells) for line, cells in self.sheet.top if line < self.line and not cells[0].startswith("#")]
        tabular = [line for line, cells in above if len(cells) > 2 and any(map(marks_of, cells[1:]))]
        if len(tabular) > 1 and self.sheet.delimiter != " ":
            raise on_line(
                self.line,
                f"this header is under {len(tabular)} rows of another table, from line {tabular[0]}; "
                "put each table in a file of its own",
            )
        if above:
            notes.append(f"{len(above):,} lines above the header are read as a title.")

    def unread(self) -> list[str]:
        taken = {*self.roles.values(), *self.tests}
        return [header for column, header in enumerate(self.headers) if header and column not in taken]

    def unread_note(self) -> list[str]:
        return [Unread(f"These columns are not read: {listed(self.unread())}.")] if self.unread() else []

    def where_note(self) -> list[str]:
        return [f"--where leaves out {counted(self._left_out, 'row')} of {self.sheet.file.name}."] * bool(
            self._left_out
        )

    def described(self) -> dict[str, str | None]:
        by_column = dict.fromkeys(self.tests, "where") | {column: role for role, column in self.roles.items()}
        return {header or f"#{column + 1}": by_column.get(column) for column, header in enumerate(self.headers)}

    def rows(self) -> Iterator[Row]:
        """The rows under the header that `--where` keeps, each as wide as it: no comments, nor the header again."""
        tests, left_out = self.tests.items(), 0
        for line, cells in self._data_rows(self.sheet.rows(after=self._above)):
            if not tests or min(meets(cells[column]) for column, meets in tests):
                yield line, cells
            else:
                left_out += 1
        self._left_out = left_out

    def blocks(self) -> Iterator[Block]:
        """The same rows, many at a time, which is several times as quick."""
        tests, left_out = self.tests.items(), 0
        for block in self._all_blocks():
            kept = np.ones(len(block.lines), bool)
            for column, meets in tests:
                codes = block.numbered(column, values := NameNumbers(cleaned))
                kept &= np.array(list(map(meets, values.names())))[codes]
            left_out += len(kept) - int(np.count_nonzero(kept))
            if kept.any():
                yield block if kept.all() else block.of_rows(kept)
        self._left_out = left_out

    def _all_blocks(self) -> Iterator[Block]:
        longest = max(self._written, key=len)
        # Short headers, such as a square matrix's, are bound to occur among the numbers.
        sign_of_header = longest if self.line and not marks_of(longest) else "\0"
        for line, text in self.sheet.pieces(self._above):
            # Looking for one letter is far quicker than for a word, and most tables lack some letter of their header.
            has_header = all(letter in text for letter in sign_of_header[:8]) and sign_of_header in text
            block = None if has_header else self.sheet.plain_block(text, line, len(self.headers))
            if block is None and (rows := list(self._data_rows(self.sheet.rows_in([text], line)))):
                block = TextBlock(np.array([row[0] for row in rows]), list(chain.from_iterable(row[1] for row in rows)))
            if block is not None:
                yield block

    @property
    def most_rows(self) -> int:
        return max(self.sheet.line_count - self._above, 0)

    def check_rows(self, limit: int, things: str) -> None:
        """Refuse at once if too many lines start with a name or a number."""
        if not self.tests and self.sheet.line_count >= limit:
            text = self.sheet.file.text
            not_rows = self._above - 2 + text.count(max(self._written, key=len)) if self.line else 0
            limits.check_count(self.sheet.count_openings("\n", str.isalnum) - not_rows, limit, things)

    def check_numbers(self, limit: int, things: str) -> None:
        """Refuse at once if too many cells under the header, and not first in their rows, start with a digit."""
        if not self.tests and self.sheet.line_count * len(self.headers) > limit:
            above = self.line * len(self.headers)
            limits.check_count(self.sheet.count_openings(self.sheet.delimiter, str.isdigit) - above, limit, things)

    def check_last_row(self, line: int, width: int) -> None:
        """Refuse a file that stops in the middle of a row, before it has this many cells."""
        unended = self.sheet.unended
        if unended.strip() and unended[0] != "#" and unended.count(self.sheet.delimiter) < width - 1:
            raise on_line(line, "the last row is short; is the file truncated?")

    def ends(self, cells: list[str]) -> tuple[str, str]:
        source, target = cells[self.roles["from"]], cells[self.roles["to"]]
        if not (source and target):
            raise InputError(f"the {'target' if source else 'source'} is missing")
        return source, target

    def numbers(self, columns: Collection[int], notes: list[str]) -> Numbers:
        return Numbers(self.sheet, lambda: (cells[column] for _, cells in self.rows() for column in columns), notes)

    @property
    def _ends(self) -> list[int]:
        return [self.roles[role] for role in ("from", "to") if role in self.roles]

    def _data_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        width = len(self.headers)
        for line, cells in rows:
            if cells == self._written or _is_comment(cells):
                continue
            if len(cells) > width:
                hint = "; quote numbers that have a decimal comma" if self.sheet.delimiter == "," else ""
                raise on_line(line, f"the row has {len(cells)} values, but the header has {width}{hint}")
            yield line, cells + [""] * (width - len(cells))


def _is_comment(cells: list[str]) -> bool:
    return (
        cells[0].startswith("# ") or cells[0] in _INFLUX_ANNOTATIONS or (len(cells) == 1 and cells[0].startswith("#"))
    )


def listed(headers: list[str]) -> str:
    return ", ".join(map(quoted, headers[:_MOST_LISTED])) + ", …" * (len(headers) > _MOST_LISTED)


def with_header(sheet: Sheet) -> Columns | None:
    """The sheet, if a row near its top names the two ends of a link or a request."""
    choices = choices_of(sheet.file)
    for line, cells in sheet.top:
        if len(cells) > _WIDEST_HEADER and not choices.gives("from"):
            continue
        ends = [choices.columns(cells, role) for role in ("from", "to")]
        named = all(choices.chosen(cells, role) for role in ("from", "to"))
        # "A,B" is far more often a link than a header; and titles are prose, which spaces would split into headers.
        lettered = all(ends) and any(
            len(spelling(cells[end[0]], role) or "") == 1 for end, role in zip(ends, ("from", "to"), strict=True)
        )
        if not named and (lettered or sheet.delimiter == " ") and not _plainly_a_header(sheet, line, cells, ends):
            continue
        if all(ends) or (
            choices.columns(cells, "agent") and any(choices.columns(cells, role) for role in ("terminals", "pairs"))
        ):
            return Columns(sheet, line, cells)
    return None


def _plainly_a_header(sheet: Sheet, line: int, cells: list[str], ends: list[list[int]]) -> bool:
    below, columns = [row for number, row in sheet.top if number > line], [end[0] for end in ends if end]
    nodes = {row[column] for row in below for column in columns if column < len(row)}
    if any(map(marks_of, cells)) or any(cells[column] in nodes for column in columns):
        return False
    if sheet.delimiter == " ":
        # Two letters over two columns of other letters are as likely a link.
        a_link = len(cells) == 2 and all(len(name) == 1 and name.isalpha() for name in (*cells, *nodes))
        return bool(below) and all(len(row) == len(cells) for row in below) and not a_link
    # An empty corner is a matrix's, or that of a data frame's index.
    worded = all(len(cells[column]) > 1 for column in columns) or cells[:2] == ["u", "v"]
    return (line == sheet.top[0][0] or worded) and (bool(cells[0]) or worded or cells[1:3] == ["u", "v"])


def without_header(sheet: Sheet, third: str) -> Columns | None:
    """The sheet, if every row near its top is two names and a number."""
    if sheet.top and all(len(cells) == 3 and cells[0] and marks_of(cells[2]) for _, cells in sheet.top):
        return Columns(sheet, 0, ["source", "target", third])
    return None


def no_header(candidates: list[Sheet], wanted: str) -> InputError:
    for sheet in candidates:
        if sheet.fault:
            return sheet.fault
    tops = [sheet.top for sheet in candidates if sheet.top]
    # Under a title, the likeliest header is the first row of several cells.
    line, cells = max(tops[0], key=lambda row: len(row[1]) > 1) if tops else (1, [])
    seen = f". Line {line} has {listed(cells)}; if those are the headers, add --column from=HEADER --column to=HEADER"
    return InputError(f"no header was found: one row must name the columns, such as {wanted}{seen * bool(cells)}")
