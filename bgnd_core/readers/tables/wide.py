"""A series with a row for each time: a column for each pair, or a whole matrix flattened into a line."""

import math
import re

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.units import unit_in
from bgnd_core.plugin import Floats
from bgnd_core.readers.findings import DetailedContents, Samples
from bgnd_core.readers.tables.columns import Columns, choices_of
from bgnd_core.readers.tables.numbers import Volumes, conversion, marks_of
from bgnd_core.readers.tables.sheet import Sheet, cleaned
from bgnd_core.readers.tables.square import is_traffic
from bgnd_core.readers.tables.times import instants, look_like_times
from bgnd_core.readers.words import on_line

#: What may stand between the two nodes of a pair, surest first.
PAIR_JOINS = ("->", "=>", "→", ">", " to ", ":", "_", "-", "|", "/")
_ARROW = re.compile(r".[>→].")
_JOINED = re.compile(rf".({'|'.join(map(re.escape, PAIR_JOINS))}).")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
_TOTALS = ("total", "sum")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average|avg|median|(max|min)(imum)?):?")


def wide(sheet: Sheet) -> Columns | None:
    """The sheet, if a row near its top is a time's header, and then pairs."""
    for place, (line, cells) in enumerate(sheet.top):
        below, timed = [row for _, row in sheet.top[place + 1 :]], _time_columns(sheet, cells)
        pairs = [cell for column, cell in enumerate(cells) if column not in timed and cell.lower() not in _TOTALS]
        if not (pairs and below and all(map(_JOINED.search, pairs))) or any(map(marks_of, pairs[:3])):
            continue
        # Split at the wrong delimiter, a header still has cells that look like pairs.
        if any(re.search("[;\t,]" if sheet.delimiter == " " else "[;\t]", cell) for cell in cells):
            continue
        data = [cell for row in below[:3] for column, cell in enumerate(row) if column not in timed]
        firsts = [row[0] for row in below]
        # Names such as New_York head a pivot table too, whose rows begin with nodes and not with times.
        sure = all(map(_ARROW.search, pairs)) or (
            timed and (cells[0] or look_like_times(firsts) or instants(firsts) is not None)
        )
        if sure and 3 * sum(map(is_traffic, data)) >= 2 * len(data):
            return Columns(sheet, line, cells)
    return None


def flattened(sheet: Sheet) -> Columns | None:
    """The sheet, if every line near its top is as many numbers as some square has cells."""
    rows = [cells for _, cells in sheet.top if not cells[0].startswith("#")]
    width = len(rows[0]) if rows else 0
    square = width > 1 and math.isqrt(width) ** 2 == width and all(len(row) == width for row in rows[:2])
    return Columns(sheet, 0, [f"#{k + 1}" for k in range(width)]) if square and all(map(is_traffic, rows[0])) else None


def read_wide(columns: Columns, notes: list[str]) -> DetailedContents:
    headers, when = columns.headers, _time_columns(columns.sheet, columns.headers)
    columns.choices.meet(headers)
    totals = [column for column, header in enumerate(headers) if header.lower() in _TOTALS]
    if totals:
        notes.append(f"The column {quoted(headers[totals[0]])} is no pair, and is not read.")
    columns.take_units_row(notes)
    pairs = [header for column, header in enumerate(columns.headers) if column not in (*when, *totals)]
    units = [unit_in(ending[0]) if (ending := _UNIT.search(header)) else None for header in pairs]
    if any(units) and not all(units):
        raise on_line(columns.line, f"{quoted(pairs[units.index(None)])} has no unit, though other pairs do")
    names = [_UNIT.sub("", header) if unit else header for header, unit in zip(pairs, units, strict=True)]
    if len(set(names)) < len(names):
        raise on_line(
            columns.line, f"the pair {quoted(next(n for n in names if names.count(n) > 1))} heads two columns"
        )
    reader = Volumes(columns.numbers([k for k in range(len(headers)) if k not in when], notes), units[0])
    times, volumes = _read_rows(columns, reader, when, totals, names)
    if units[0] and len(set(units)) > 1:
        volumes *= np.array([conversion(unit, units[0]) for unit in units if unit])[:, None]
    if (moments := instants(times)) is not None and (np.diff(moments) < 0).any():
        if _is_cyclic(times, moments):
            notes.append("The times start again, so the rows are kept in the file's order.")
        else:
            order = np.argsort(moments, kind="stable")
            times, volumes = [times[k] for k in order], volumes[:, order]
    notes.append(f"Each of the {len(times):,} rows is a matrix, with a column for each of {len(names):,} pairs.")
    samples = Samples(names, np.arange(len(names)), None, np.full(len(names), columns.line), times, volumes)
    described = {headers[k] or f"#{k + 1}": "time" for k in when} | {f"{names[0]} and {len(names) - 1:,} more": "pair"}
    return DetailedContents(notes=notes, series=[samples], unit=reader.unit, headers=dict(described))


def read_flattened(columns: Columns, notes: list[str]) -> DetailedContents:
    reader = Volumes(columns.numbers(range(len(columns.headers)), notes), None)
    _, volumes = _read_rows(columns, reader, [], [], columns.headers)
    return DetailedContents(notes=notes, series=[stacked_samples(volumes)], unit=reader.unit)


def stacked_samples(volumes: Floats) -> Samples:
    """From a row for each cell of a square matrix, in the order of the nodes."""
    nodes = math.isqrt(len(volumes))
    sources, targets = np.divmod(np.arange(len(volumes)), nodes)
    places = np.broadcast_to(np.array("the matrices", object), len(volumes))
    times = [str(moment + 1) for moment in range(volumes.shape[1])]
    return Samples([str(node) for node in range(nodes)], sources, targets, places, times, volumes, nodes_by="order")


def _time_columns(sheet: Sheet, headers: list[str]) -> list[int]:
    """Those with a time's header; failing that, a first column that is no pair."""
    choices = choices_of(sheet.file)
    named = [column for role in ("date", "time") for column in choices.columns(headers[:3], role)[:1]]
    index = [0] if not (headers[0] and _JOINED.search(headers[0])) and 0 not in named else []
    unnamed = [0] if len(headers) > 1 and _ARROW.search(headers[1]) and not _ARROW.search(headers[0]) else []
    return list(dict.fromkeys(index + named)) or unnamed


def _is_cyclic(times: list[str], moments: Floats) -> bool:
    """Times of day that run past midnight go back once in a long while, or repeat."""
    return len(set(times)) < len(times) or bool(
        moments.max() <= 86_400 and ":" in times[0] and np.median(np.diff(moments)) > 0
    )


def _check_times(times: list[str], lines: np.ndarray, volumes: Floats) -> None:
    """Refuse a row, among the last that were read, which is no sample: it would change every pair's mean."""
    blank = np.count_nonzero(~np.isnan(volumes), axis=1) == 0
    for line, time, is_blank in zip(lines.tolist(), times[-len(lines) :], blank.tolist(), strict=True):
        if not time.strip():
            raise on_line(line, "the time is missing")
        if _SUMMARY.fullmatch(time.strip()):
            raise on_line(line, "this looks like a row of totals, not a time; delete it")
        if is_blank and instants(times[:1]) is not None and instants([time]) is None:
            raise on_line(line, f"{quoted(time)} is no time, and its row has no volumes; delete it")


def _read_rows(
    columns: Columns, reader: Volumes, when: list[int], skipped: list[int], names: list[str]
) -> tuple[list[str], Floats]:
    """The times, and a row of volumes for each column that is a pair."""
    columns.check_numbers(
        limits.SERIES_CELLS + limits.SERIES_CELLS // len(names) * len(when + skipped), "pairs times matrices"
    )
    times, parts, line = list[str](), list[Floats](), columns.line
    for block in columns.blocks():
        lines, width = block.lines, len(columns.headers)
        spelt = [
            list(map(cleaned, block.column(column))) for column in when if columns.headers[column] or len(when) == 1
        ]
        times += (
            map(" ".join, zip(*spelt, strict=True))
            if spelt
            else map(str, range(len(times) + 1, len(times) + len(lines) + 1))
        )
        for column in sorted(when + skipped, reverse=True):
            del block.cells[column::width]
            width -= 1

        def place_of(index: int, lines: np.ndarray = lines) -> tuple[int, str]:
            return int(lines[index // len(names)]), f"the volume of {quoted(names[index % len(names)])}"

        parts.append(reader.read_all(block.cells, place_of).reshape(-1, len(names)))
        if spelt:
            _check_times(times, lines, parts[-1])
        limits.check_count(len(times) * len(names), limits.SERIES_CELLS, "pairs times matrices")
        line = int(lines[-1])
    if not parts:
        raise InputError("there are no rows under the header")
    columns.check_last_row(line, len(columns.headers))
    return times, np.concatenate(parts).T
