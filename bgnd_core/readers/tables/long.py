"""Traffic with a row for each pair: one matrix, or with a time column a series."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.arrays import first_true
from bgnd_core.model.units import unit_in
from bgnd_core.plugin import Floats, Ints, Matrix
from bgnd_core.readers.entries import KeyNumbers, NameNumbers
from bgnd_core.readers.findings import DetailedContents, NodesBy, Samples
from bgnd_core.readers.tables.columns import Columns, listed
from bgnd_core.readers.tables.numbers import Volumes, marks_of
from bgnd_core.readers.tables.roles import could_mean
from bgnd_core.readers.tables.sheet import Block, cleaned
from bgnd_core.readers.tables.times import instants, look_like_times, sample_numbers
from bgnd_core.readers.words import on_line

_PARTS_OF_A_TIME = re.compile(r"(?i)year|month|week|day|date|hour|minute|second|time|period|epoch")
# Rows that differ only in one of these are parts of one volume.
_CLASSES = re.compile(
    r"(?i)class|mode|purpose|vehicle|commodit|service|protocol|app|type|segment|group|priorit|qos|dscp|port|vlan|vrf"
    r"|name|label|id$|comment|note|remark"
)
# A repeat of a pair, and the jitter of polls, are looked for in about this many of the first rows.
_EXAMINED_ROWS = 2_000_000


class _Rows(NamedTuple):
    sources: Ints
    targets: Ints
    volumes: Floats
    lines: Ints


def read_long(columns: Columns, notes: list[str]) -> DetailedContents:
    volume = _volume_column(columns, notes)
    if not {"from", "to"} <= columns.roles.keys():
        raise on_line(columns.line, "traffic needs two ends; name them with --column from=HEADER --column to=HEADER")
    when = _time_columns(columns)
    columns.check_rows(*((limits.SERIES_CELLS, "rows") if when else (limits.TYPES, "demands in one matrix")))
    reader = _RowReader(columns, volume, notes)
    contents = DetailedContents(notes=notes, nodes_by=nodes_by(columns))
    if when:
        contents.series = [_series(columns, reader, when, notes)]
    else:
        parts, matrix = [reader.read(block) for block in columns.blocks()], Matrix()
        names = reader.nodes.names()
        for part in parts:
            matrix.add_batch(names, *part)
        contents.matrices = [matrix] if parts else []
    if volume is not None:
        columns.check_last_row(reader.last_line, volume + 1)
    contents.unit = reader.volumes.unit
    return contents


class _RowReader:
    def __init__(self, columns: Columns, volume: int | None, notes: list[str]) -> None:
        self._columns, self._volume = columns, volume
        self.nodes, self.last_line = NameNumbers(cleaned), columns.line
        unit = None if volume is None else unit_in(columns.headers[volume])
        unit = unit if unit and unit.measure not in ("length", "time", "speed") else None
        self.volumes = Volumes(columns.numbers([] if volume is None else [volume], notes), unit)

    def read(self, block: Block) -> _Rows:
        roles, self.last_line = self._columns.roles, int(block.lines[-1])
        sources, targets = (self.nodes.of(block.column(roles[end])) for end in ("from", "to"))
        if "" in self.nodes:
            row = first_true((sources == self.nodes[""]) | (targets == self.nodes[""])) or 0
            raise on_line(
                block.lines[row], f"the {'source' if sources[row] == self.nodes[''] else 'target'} is missing"
            )
        if self._volume is None:
            return _Rows(sources, targets, np.ones(len(sources)), block.lines.astype(np.int32))
        cells = block.column(self._volume)
        if "unit" in roles:
            units = block.column(roles["unit"])
            cells = [
                f"{cell} {unit}" if unit_in(unit) and cell.strip() else cell
                for cell, unit in zip(cells, units, strict=True)
            ]
        volumes = self.volumes.read_all(cells, lambda row: (int(block.lines[row]), "the volume"))
        return _Rows(sources, targets, volumes, block.lines.astype(np.int32))


def nodes_by(columns: Columns) -> NodesBy | None:
    header = columns.headers[columns.roles["from"]].lower() if "from" in columns.roles else ""
    return "zone" if re.search("zone|taz", header) else "node" if "node" in header else None


def _volume_column(columns: Columns, notes: list[str]) -> int | None:
    roles, unread = columns.roles, columns.unread()
    if "probability" in roles:
        raise on_line(columns.line, "probabilities belong to agents, but there is no 'agent' column")
    volume = roles.get("volume", roles.get("count"))
    roles.pop("count", None)
    if volume is not None:
        roles["volume"] = volume
        notes.append(f"Volumes come from the column {quoted(columns.headers[volume])}.")
    elif unread and not columns.choices.gives("volume"):
        swapped = any(could_mean(header, "weight") for header in unread)
        advice = "is this the network? It comes first, and traffic after --demand. If not, " * swapped
        raise on_line(
            columns.line,
            f"no column is called volume, demand or traffic; {advice}choose among {listed(unread)} with "
            "--column volume=HEADER",
        )
    else:
        notes.append("There is no volume column, so each row counts as 1.")
    return volume


def _time_columns(columns: Columns) -> list[int]:
    """Those with a time's header, and any other that holds times and tells the repeats of a pair apart.

    Samples must never be added up because their time went unrecognised, so a column that might be one is refused.
    """
    roles = columns.roles
    when = [roles[role] for role in ("date", "time") if role in roles]
    others = [column for column in range(len(columns.headers)) if column not in roles.values()]
    if not others or columns.choices.gives("time"):
        return when
    numbers = {column: NameNumbers(cleaned) for column in (roles["from"], roles["to"], *when, *others)}
    parts, count = {column: list[Ints]() for column in numbers}, 0
    for block in columns.blocks():
        for column, each in numbers.items():
            parts[column].append(each.of(block.column(column)))
        if (count := count + len(block.lines)) > _EXAMINED_ROWS:
            break
    keys = np.zeros(count, np.int64)
    for column in numbers if count else ():
        split = np.unique(keys * len(numbers[column]) + np.concatenate(parts[column]), return_inverse=True)[1]
        if column in others and (
            split.max() == keys.max() or not _is_time(columns, column, numbers[column].names(), count)
        ):
            continue
        keys, when = split, [*when, column] if column in others else when
    if added := [column for column in when if column in others]:
        roles.setdefault("time", added[0])
    return when


def _is_time(columns: Columns, column: int, values: list[str], rows: int) -> bool:
    """Whether a column that tells repeats apart is a time, rather than a class or a row's id."""
    header, values = columns.headers[column], [value for value in values if value]
    if look_like_times(values):
        return True
    wordy = not any(character.isdigit() for value in values[:1000] for character in value)
    if len(values) == rows or (_CLASSES.search(header) and not _PARTS_OF_A_TIME.search(header)):
        return False
    if _PARTS_OF_A_TIME.search(header) and all(value.isdigit() for value in values):
        return True
    # A second measure of the same rows, such as a distance, has values of every sort.
    measured = any(marks_of(value) and not value.isdigit() for value in values[:1000]) or could_mean(header, "volume")
    if (wordy and not _PARTS_OF_A_TIME.search(header)) or measured:
        return False
    name = header or f"#{column + 1}"
    raise on_line(
        columns.line,
        f"pairs repeat, and the column {quoted(name)} tells the repeats apart. If it is the time, add "
        f"--column 'time={name}'; if the repeats are to be added up, add --column time=",
    )


def _series(columns: Columns, reader: _RowReader, when: list[int], notes: list[str]) -> Samples:
    times, pairs, parts = NameNumbers(cleaned), KeyNumbers(), list[tuple[Ints, Ints, Floats]]()
    first_lines, count = list[Ints](), 0
    for block in columns.blocks():
        rows, spelt = reader.read(block), [block.column(column) for column in when]
        for cells in spelt:
            if not all(map(cleaned, set(cells))):
                raise on_line(block.lines[[*map(cleaned, cells)].index("")], "the time is missing")
        labels = times.of(spelt[0] if len(when) == 1 else list(map(" ".join, zip(*spelt, strict=True))))
        numbers, fresh = pairs.numbers(rows.sources.astype(np.int64) << 32 | rows.targets)
        first_lines.append(rows.lines[fresh])
        parts.append((_narrowed(numbers), _narrowed(labels), rows.volumes))
        limits.check_count(count := count + len(labels), limits.SERIES_CELLS, "rows")
    name = " and ".join(quoted(columns.headers[column] or f"#{column + 1}") for column in when)
    if not parts:
        raise InputError("there are no rows under the header")
    if count == pairs.count and len(times.names()) > 1:
        # A pair is 0 at the times that lack it, so a column that only looks like a time would dilute every volume.
        raise on_line(
            columns.line,
            f"{name} would split the rows into a series, but no pair occurs twice; "
            "if it is no time, add --column time= --column date=",
        )
    samples, labels_in_order = _samples(times.names(), parts, notes)
    limits.check_count(pairs.count * len(labels_in_order), limits.SERIES_CELLS, "pairs times matrices")
    volumes, present = (
        np.zeros((pairs.count, len(labels_in_order))),
        np.zeros((pairs.count, len(labels_in_order)), bool),
    )
    with np.errstate(over="ignore"):
        while parts:
            numbers, labels, values = parts.pop(0)
            cells_hit = numbers.astype(np.int64) * volumes.shape[1] + samples[labels]
            np.add.at(volumes.reshape(-1), cells_hit, values)
            present.reshape(-1)[cells_hit] = True
    if len(labels_in_order) > 1:
        notes.append(f"The column {name} splits the rows into {len(labels_in_order):,} matrices.")
    if repeated := count - np.count_nonzero(present):
        notes.append(f"{repeated:,} demands repeat a pair of their matrix, and are added to it.")
    keys = pairs.keys_in_order()
    return Samples(
        reader.nodes.names(),
        keys >> 32,
        keys & 0xFFFFFFFF,
        np.concatenate(first_lines),
        labels_in_order,
        volumes,
        present,
    )


def _narrowed(numbers: Ints) -> Ints:
    """In the fewest bytes, since every row is held until the series' shape is known."""
    return numbers.astype(np.min_scalar_type(int(numbers.max())))


def _samples(labels: list[str], parts: list[tuple[Ints, Ints, Floats]], notes: list[str]) -> tuple[Ints, list[str]]:
    """The sample of each label, and the label of each sample: in order of time, if the labels show it."""
    moments = instants(labels)
    if moments is None:
        return np.arange(len(labels)), labels
    samples: Ints
    distinct, firsts, samples = np.unique(moments, return_index=True, return_inverse=True)
    early = list(islice(parts, max(1, _EXAMINED_ROWS // len(parts[0][0]))))
    pairs, their_labels = (np.concatenate(column, dtype=np.int64) for column in list(zip(*early, strict=True))[:2])
    if (joined := sample_numbers(distinct, pairs, samples[their_labels])) is not None:
        notes.append(f"{len(distinct):,} poll times lie close together, and are read as {joined[-1] + 1:,} samples.")
        samples, firsts = joined[samples], firsts[np.diff(joined, prepend=-1) > 0]
    return samples, [labels[first] for first in firsts]
