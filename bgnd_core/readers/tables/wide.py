"""A series with a row for each time: a column for each pair, or a whole matrix flattened into a line."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.units import Unit, unit_in
from bgnd_core.notes import Unread
from bgnd_core.plugin import Floats, Ints
from bgnd_core.readers.entries import NameNumbers
from bgnd_core.readers.findings import DetailedContents, Samples
from bgnd_core.readers.tables.columns import Columns, choices_of, listed
from bgnd_core.readers.tables.labelled import labelled_samples, labels_in
from bgnd_core.readers.tables.numbers import Volumes, conversion, marks_of
from bgnd_core.readers.tables.repeats import Label, Repeats, settle_times, split_by_labels
from bgnd_core.readers.tables.sheet import Sheet, cleaned
from bgnd_core.readers.tables.square import is_traffic
from bgnd_core.readers.tables.times import instants, look_like_times
from bgnd_core.readers.words import on_line

#: What may stand between the two nodes of a pair, surest first.
PAIR_JOINS = ("->", "=>", "→", ">", " to ", ":", "_", "-", "|", "/")
_ARROW = re.compile(r".[>→].")
_JOINED = re.compile(rf".({'|'.join(map(re.escape, PAIR_JOINS))}).")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")
# Splunk adds the last two.
_TOTALS = ("total", "sum", "_span", "_spandays")
# A header is judged by so much of what lies under it.
_ROWS_SEEN, _CELLS_SEEN = 40, 200
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average|avg|median|(max|min)(imum)?):?")


def wide(sheet: Sheet) -> Columns | None:
    """The sheet, if a row near its top is a time's header, and then pairs."""
    for place, (line, cells) in enumerate(sheet.top):
        below, timed = [row for _, row in sheet.top[place + 1 : place + _ROWS_SEEN]], _time_columns(sheet, cells)
        others = [cell for column, cell in enumerate(cells) if column not in timed and cell.lower() not in _TOTALS]
        # Beside arrows, a column such as `Other` is an unknown pair, and no reason to doubt the rest.
        arrows = [cell for cell in others if _ARROW.search(cell) or (("=" in cell or "{" in cell) and labels_in(cell))]
        pairs = arrows if timed and 2 * len(arrows) >= len(others) else list(filter(_JOINED.search, others))
        is_stray = (
            bool(timed)
            and 2 * len(pairs) >= len(others)
            and (pairs is arrows or look_like_times([row[0] for row in below]))
        )
        if not (pairs and below and (is_stray or len(pairs) == len(others))):
            continue
        # A line of a title block may be `Start Date,2026-03-02 00:00`.
        if any(map(marks_of, pairs[:3])) or (not arrows and _is_date(pairs[0])):
            continue
        # Split at the wrong delimiter, a header still has cells that look like pairs.
        if re.search("[;\t,]" if sheet.delimiter == " " else "[;\t]", "".join(cells)):
            continue
        chosen = set(pairs[:_CELLS_SEEN])
        data = [
            cell
            for row in below[:3]
            for header, cell in zip(cells[:_CELLS_SEEN], row, strict=False)
            if header in chosen
        ]
        firsts = [row[0] for row in below]
        # Names such as New_York head a pivot table too, whose rows begin with nodes and not with times.
        sure = len(arrows) == len(pairs) or (timed and (cells[0] or look_like_times(firsts) or _are_numbers(firsts)))
        if sure and 3 * sum(map(is_traffic, data)) >= 2 * len(data):
            return Columns(sheet, line, cells)
    return None


def _is_pair(header: str) -> bool:
    return bool(_JOINED.search(header) or labels_in(header))


def _is_date(cell: str) -> bool:
    return bool((moments := instants([cell])) and moments.kind == "date" and ":" in cell)


def _are_numbers(cells: list[str]) -> bool:
    return all(map(marks_of, cells))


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
    notes += [Unread(f"The column {quoted(headers[column])} is no pair, and is not read.") for column in totals]
    columns.take_units_row(notes)
    top = [cells for _, cells in islice(columns.rows(), 3)] if not all(map(_ARROW.search, headers[1:])) else []
    wordy = [
        column
        for column, header in enumerate(headers)
        if not (column in when or column in columns.tests or _ARROW.search(header) or labels_in(header))
        and any(row[column] for row in top)
        and not any(row[column] and is_traffic(row[column]) for row in top)
    ]
    notes += [Unread(f"These columns are not read: {listed([headers[column] for column in wordy])}.")] * bool(wordy)
    skipped = {*when, *totals, *wordy, *columns.tests}
    read = [column for column in range(len(headers)) if column not in skipped]
    names, units = _names_and_units([columns.headers[column] for column in read], columns.line)
    reader = Volumes(columns.numbers(read, notes), units[0] or columns.title_unit())
    times, lines, volumes = _read_rows(columns, reader, when, read, names)
    if units[0] and len(set(units)) > 1:
        volumes *= np.array([conversion(unit, units[0]) for unit in units if unit])[:, None]
    described: dict[str, str | None] = {headers[k] or f"#{k + 1}": "time" for k in when}
    if labels_in(names[0]):
        series, places = (
            [labels_in(name) or {} for name in names],
            [f"line {columns.line}, column {k + 1}" for k in read],
        )
        contents = labelled_samples(series, places, times, volumes, columns.choices, notes)
        contents.headers = described | contents.headers
    else:
        samples = Samples(names, np.arange(len(names)), None, np.full(len(names), columns.line), times, volumes)
        described[f"{names[0]} and {len(names) - 1:,} more"] = "pair"
        contents = DetailedContents(notes=notes, series=[samples], headers=described)
    for samples in contents.series:
        samples.timed = (
            bool(when) and not columns.choices.turns_off("time") and not _only_counts_rows(headers, when, times)
        )
        if samples.timed:
            settle_repeated_rows(samples, lines, columns.choices.rows.adds, notes, _labels(columns, wordy))
    notes += [f"Each of the {len(times):,} rows is a matrix, with a column for each of {len(names):,} pairs."]
    notes += columns.where_note()
    contents.unit = reader.unit or contents.unit
    return contents


def _labels(columns: Columns, wordy: list[int]) -> list[Label]:
    values = {column: NameNumbers(cleaned) for column in wordy}
    codes = [
        [block.numbered(column, own) for column, own in values.items()] for block in (columns.blocks() if wordy else ())
    ]
    return [
        Label(columns.headers[column], own.names(), np.concatenate(parts))
        for (column, own), parts in zip(values.items(), zip(*codes, strict=True), strict=True)
    ]


def _names_and_units(headers: list[str], line: int) -> tuple[list[str], list[Unit | None]]:
    units = [
        unit_in(ending[0]) if header[-1:] in ")]" and (ending := _UNIT.search(header)) else None for header in headers
    ]
    if any(units) and not all(units):
        raise on_line(line, f"{quoted(headers[units.index(None)])} has no unit, though other pairs do")
    names = [_UNIT.sub("", header) if unit else header for header, unit in zip(headers, units, strict=True)]
    if len(set(names)) < len(names):
        raise on_line(line, f"the pair {quoted(Counter(names).most_common(1)[0][0])} heads two columns")
    return names, units


def _only_counts_rows(headers: list[str], when: list[int], times: list[str]) -> bool:
    """As the index of a data frame does."""
    return not any(headers[column] for column in when) and times == list(map(str, range(len(times))))


def settle_repeated_rows(
    samples: Samples, lines: Ints, adds: bool, notes: list[str], labels: Sequence[Label] = ()
) -> None:
    """Rows that share a time are kept apart by their laps, left out as duplicates, left to be added, or refused."""
    times, volumes, moments = samples.times, samples.volumes, instants(samples.times)
    assert isinstance(volumes, np.ndarray)
    _, firsts, keys = np.unique(moments.values if moments else times, return_index=True, return_inverse=True)
    if len(firsts) == len(keys):
        return
    # A row is compared as a whole, by a sum that weighs its cells unevenly.
    rows = np.flatnonzero(np.bincount(keys)[keys] > 1)
    marks = np.linspace(1, 2, len(volumes)) ** 0.5 @ np.nan_to_num(volumes[:, rows])
    found = Repeats(keys[rows], marks, lambda row: f"line {lines[rows[row]]}: the time {times[rows[row]]}")
    if labels and not adds:
        found = found._replace(
            keys=split_by_labels(found, [each._replace(codes=each.codes[rows]) for each in labels], notes)
        )
    if not (labels or (moments and moments.kind == "date")) and np.diff(keys).all():
        notes.append("The times start again, so the rows are kept in the file's order.")
        samples.laps = _laps(keys if moments else NameNumbers().of(times))
        return
    samples.repeats += len(keys) - len(firsts)
    if adds:
        return
    duplicates, again = settle_times(found, firsts[keys[rows]], moments, len(firsts), notes)
    samples.laps = np.zeros(len(keys), np.int64)
    samples.laps[rows] = again
    kept = np.delete(np.arange(len(keys)), rows[duplicates])
    samples.times, samples.volumes, samples.laps = [times[k] for k in kept], volumes[:, kept], samples.laps[kept]


def _laps(keys: Ints) -> Ints:
    """How often the times have gone back before each."""
    return np.append(0, np.cumsum(np.diff(keys) < 0))


def read_flattened(columns: Columns, notes: list[str]) -> DetailedContents:
    reader = Volumes(columns.numbers(range(len(columns.headers)), notes), None)
    *_, volumes = _read_rows(columns, reader, [], list(range(len(columns.headers))), columns.headers)
    return DetailedContents(notes=notes, series=[stacked_samples(volumes)], unit=reader.unit)


def stacked_samples(volumes: Floats) -> Samples:
    """From a row for each cell of a square matrix, in the order of the nodes."""
    nodes = math.isqrt(len(volumes))
    sources, targets = np.divmod(np.arange(len(volumes)), nodes)
    places = np.broadcast_to(np.array("the matrices", object), len(volumes))
    times = [str(moment + 1) for moment in range(volumes.shape[1])]
    names = [str(node) for node in range(nodes)]
    return Samples(names, sources, targets, places, times, volumes, nodes_by="order", timed=False)


def _time_columns(sheet: Sheet, headers: list[str]) -> list[int]:
    """Those with a time's header; failing that, a first column that is no pair."""
    choices = choices_of(sheet.file)
    named = [column for role in ("date", "time") for column in choices.columns(headers[:3], role)[:1]]
    index = [0] if not _is_pair(headers[0]) and 0 not in named else []
    unnamed = [0] if len(headers) > 1 and _ARROW.search(headers[1]) and not _ARROW.search(headers[0]) else []
    return list(dict.fromkeys(index + named)) or unnamed


def _check_times(times: list[str], lines: np.ndarray, volumes: Floats) -> None:
    """Refuse a row, among the last that were read, which is no sample: it would change every pair's mean."""
    blank = np.asarray(np.isnan(volumes).all(1))
    for line, time, is_blank in zip(lines.tolist(), times[-len(lines) :], blank.tolist(), strict=True):
        if not time.strip():
            raise on_line(line, "the time is missing")
        if _SUMMARY.fullmatch(time.strip()):
            raise on_line(line, "this looks like a row of totals, not a time; delete it")
        if is_blank and instants(times[:1]) is not None and instants([time]) is None:
            raise on_line(line, f"{quoted(time)} is no time, and its row has no volumes; delete it")


def _read_rows(
    columns: Columns, reader: Volumes, when: list[int], read: list[int], names: list[str]
) -> tuple[list[str], Ints, Floats]:
    """The times, their lines, and a row of volumes for each column that is `read`."""
    others = len(columns.headers) - len(read)
    columns.check_numbers(limits.SERIES_CELLS + limits.SERIES_CELLS // len(names) * others, "pairs times matrices")
    times, lines, pairs = list[str](), list[Ints](), np.array(read)
    volumes = np.empty((len(names), min(columns.most_rows, limits.SERIES_CELLS // len(names))))
    for block in columns.blocks():
        first = len(times)
        spelt = [list(map(cleaned, block.cells([k]))) for k in when if columns.headers[k] or len(when) == 1]
        counted = map(str, range(first + 1, first + len(block.lines) + 1))
        times += map(" ".join, zip(*spelt, strict=True)) if spelt else counted
        limits.check_count(len(times) * len(names), limits.SERIES_CELLS, "pairs times matrices")
        rows = reader.read_columns(block, pairs, lambda pair: f"the volume of {quoted(names[pair])}")
        volumes[:, first : len(times)] = rows.T
        lines.append(block.lines)
        if spelt:
            _check_times(times, block.lines, rows)
    if not times:
        raise columns.choices.rows.nothing_left() if columns.tests else InputError("there are no rows under the header")
    columns.check_last_row(int(lines[-1][-1]), len(columns.headers))
    return times, np.concatenate(lines), volumes[:, : len(times)]
