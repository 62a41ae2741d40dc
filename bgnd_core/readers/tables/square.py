"""A traffic matrix with the nodes along its sides."""

import re
from collections.abc import Iterator

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import quoted
from bgnd_core.model.arrays import Floats, Ints, first_true
from bgnd_core.model.units import unit_in
from bgnd_core.plugin import Matrix
from bgnd_core.readers.findings import DetailedContents
from bgnd_core.readers.tables.columns import Columns
from bgnd_core.readers.tables.numbers import DASHES, NOT_SAMPLED, Volumes, marks_of
from bgnd_core.readers.tables.roles import could_mean
from bgnd_core.readers.tables.sheet import Sheet, cleaned
from bgnd_core.readers.words import on_line

_Part = tuple[Ints, Ints, Floats, Ints]

TOTAL = re.compile(r"(?i)((grand|row|col(umn)?) )?(totals?|sum):?")
_ON_THE_DIAGONAL = ("na", "n/a", "nan", "x")
_NUMERIC = re.compile(r"[+-]?([.,]?\d|nan$|inf$)", re.IGNORECASE)


def plainly_square(sheet: Sheet) -> Columns | None:
    """The sheet, if a row near its top lists the nodes that begin the rows under it."""
    for line, cells, below in _possible_headers(sheet):
        labels = {row[0] for row in below}
        if cells[0] in labels and labels <= set(cells) and max(map(len, below)) == len(cells) + 1:
            return Columns(sheet, line, ["", *cells])  # R leaves the corner out.
        if (
            {label for label in labels if not TOTAL.fullmatch(label)} <= set(cells[1:])
            and not marks_of(cells[0])
            and _mostly_numbers(below)
        ):
            return Columns(sheet, line, cells)
    return None


def loosely_square(sheet: Sheet) -> Columns | None:
    """The sheet, if it is numbers under a corner that is empty or names the sources, as a pivot table has."""
    for line, cells, below in _possible_headers(sheet):
        cornered = not cells[0] or (could_mean(cells[0], "from") and len(cells[0]) > 1)
        if cornered and all(is_traffic(cell) for row in below for cell in row[1:]):
            return Columns(sheet, line, cells)
    return None


def is_traffic(cell: str) -> bool:
    return cell in DASHES or cell.lower() in NOT_SAMPLED or cell.lower() == "x" or bool(_NUMERIC.match(cell))


def read_square(columns: Columns, notes: list[str]) -> DetailedContents:
    targets = columns.headers[1:]
    numbers = {name: number for number, name in enumerate(targets)}
    if len(numbers) < len(targets):
        raise on_line(columns.line, "a node heads two columns")
    columns.check_numbers(limits.TYPES, "demands in one matrix")
    corner_and_title = [columns.headers[0], *(cells[0] for line, cells in columns.sheet.top if line < columns.line)]
    unit = next((unit for text in corner_and_title if (unit := unit_in(text)) and "data" in unit.measure), None)
    reader = Volumes(columns.numbers(range(1, len(columns.headers)), notes), unit)
    sources, parts, line = set[str](), list[_Part](), columns.line
    for block in columns.blocks():
        rows, cells = [], block.cells(range(len(columns.headers)))
        for place, (line, source) in enumerate(zip(block.lines.tolist(), map(cleaned, block.cells([0])), strict=True)):
            if source in sources:
                raise on_line(line, f"{quoted(source)} heads two rows")
            sources.add(source)
            rows.append(numbers.setdefault(source, len(numbers)))
            diagonal = place * len(columns.headers) + 1 + rows[-1]
            if rows[-1] < len(targets) and cleaned(cells[diagonal]).lower() in _ON_THE_DIAGONAL:
                cells[diagonal] = ""
        del cells[:: len(columns.headers)]

        def place_of(index: int, lines: np.ndarray = block.lines) -> tuple[int, str]:
            return int(lines[index // len(targets)]), f"the volume to {quoted(targets[index % len(targets)])}"

        volumes = reader.read_all(cells, place_of)
        # An empty cell is how a square says that there is no traffic. A word such as NaN is a sample not taken.
        empty = [index for index in np.flatnonzero(np.isnan(volumes)).tolist() if not cleaned(cells[index])]
        kept = np.delete(np.arange(len(volumes), dtype=np.int32), empty)
        down, across = np.divmod(kept, len(targets))
        parts.append((np.array(rows, np.int32)[down], across, volumes[kept], block.lines.astype(np.int32)[down]))
    columns.check_last_row(line, len(columns.headers))
    notes.append("The matrix is read with sources down its side and targets along its top.")
    sources, across_top = ({name for name in side if not TOTAL.fullmatch(name)} for side in (sources, targets))
    if sources < across_top or sources > across_top:
        notes.append(f"It has {len(sources):,} rows but {len(across_top):,} columns. Is the file whole?")
    matrix, names = Matrix(), list(numbers)
    for part in _without_totals(names, parts, notes):
        matrix.add_batch(names, *part)
    return DetailedContents(matrices=[matrix], notes=notes, unit=reader.unit)


def _without_totals(names: list[str], parts: list[_Part], notes: list[str]) -> list[_Part]:
    """A row or a column that is headed like a total is one, if it adds up."""
    totals = [number for number, name in enumerate(names) if TOTAL.fullmatch(name)]
    if not (totals and parts):
        return parts
    sources, targets, volumes, lines = map(np.concatenate, zip(*parts, strict=True))
    below, beside = np.isin(sources, totals), np.isin(targets, totals)
    kept = ~below & ~beside
    for stated, ends in ((below & ~beside, targets), (beside & ~below, sources)):
        sums = np.bincount(ends[kept], np.nan_to_num(volumes[kept]), len(names))[ends[stated]]
        # Each cell may have been rounded to a whole number.
        wrong = np.abs(sums - volumes[stated]) > 0.01 * sums + 0.5 * len(names) * (sums > 10 * len(names))
        if (fault := first_true(wrong)) is not None:
            raise on_line(
                lines[stated][fault],
                f"{quoted(names[totals[0]])} looks like a total, but is {volumes[stated][fault]:g} for "
                f"{quoted(names[ends[stated][fault]])}, whose cells add up to {sums[fault]:g}; mend or delete it",
            )
    notes.append(f"{quoted(names[totals[0]])} holds the matrix's totals, and is left out.")
    return [(sources[kept], targets[kept], volumes[kept], lines[kept])]


def _possible_headers(sheet: Sheet) -> Iterator[tuple[int, list[str], list[list[str]]]]:
    for place, (line, cells) in enumerate(sheet.top):
        below = [row for _, row in sheet.top[place + 1 :]]
        labels = {row[0] for row in below} - {""}
        if len(labels) == len(below) > 1 and len(cells) > 2 and all(cells[1:]):
            yield line, cells, below


def _mostly_numbers(rows: list[list[str]]) -> bool:
    cells = [cell for row in rows for cell in row[1:]]
    return 3 * sum(map(is_traffic, cells)) >= 2 * len(cells)
