"""Traffic with a row for each pair: one matrix, or with a time column a series."""

import re
from collections.abc import Iterator

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.arrays import Bools, Floats, Ints, first_true
from bgnd_core.model.units import unit_in
from bgnd_core.notes import Doubt, counted
from bgnd_core.plugin import Matrix
from bgnd_core.readers.entries import NameNumbers, PairNumbers
from bgnd_core.readers.findings import DetailedContents, NodesBy, Rows, Samples
from bgnd_core.readers.tables.blocks import Block
from bgnd_core.readers.tables.columns import Columns, listed
from bgnd_core.readers.tables.long_times import doubts_about, first_rows, time_columns
from bgnd_core.readers.tables.numbers import Volumes
from bgnd_core.readers.tables.repeats import Label, Repeats, different_things, settle_times, split_by_labels, words_in
from bgnd_core.readers.tables.roles import could_mean
from bgnd_core.readers.tables.sheet import cleaned
from bgnd_core.readers.tables.times import instants
from bgnd_core.readers.words import on_line

# Repeats are found by ticking cells off, unless there are this many times as many cells as rows.
_SPARSE = 16


def read_long(columns: Columns, notes: list[str]) -> DetailedContents:
    volume = _volume_column(columns, notes)
    if not {"from", "to"} <= columns.roles.keys():
        raise on_line(columns.line, "traffic needs two ends; name them with --column from=HEADER --column to=HEADER")
    first = first_rows(columns)
    when = time_columns(columns, first)
    columns.check_rows(*((limits.SERIES_CELLS, "rows") if when else (limits.TYPES, "demands in one matrix")))
    table = _LongTable(columns, volume, when, notes)
    contents = DetailedContents(notes=notes, nodes_by=nodes_by(columns))
    if when:
        contents.series, repeated = table.series()
    else:
        contents.matrices, repeated = table.matrices()
    if not columns.choices.rows.adds:
        unread = [label for column, label in first.items() if column not in (*columns.roles.values(), *when)]
        notes += doubts_about(unread, repeated, columns.choices.gives("volume"))
    contents.unit = table.volumes.unit
    return contents


class _LongTable:
    def __init__(self, columns: Columns, volume: int | None, when: list[int], notes: list[str]) -> None:
        self._columns, self._volume, self._when, self._notes = columns, volume, when, notes
        self._nodes, self._times = NameNumbers(cleaned), NameNumbers(cleaned)
        unit = None if volume is None else unit_in(columns.headers[volume])
        unit = unit if unit and unit.measure not in ("length", "time", "speed") else columns.title_unit()
        self.volumes = Volumes(columns.numbers([] if volume is None else [volume], notes), unit)
        # Without volumes, it is the rows that are counted.
        self._adds = volume is None or columns.choices.rows.adds or columns.choices.turns_off("time")

    def matrices(self) -> tuple[list[Matrix], bool]:
        """The matrix, if there are any rows, and whether some repeat a pair."""
        parts = [(*read[1:], read[0].lines.astype(np.int32)) for read in self._read()]
        matrix, names = Matrix(), self._nodes.names()
        for part in parts:
            matrix.add_batch(names, *part)
        keyed = [Rows(sources, targets, volumes) for sources, targets, volumes, _ in parts]
        repeated = None if self._adds else _repeated(keyed, len(names), len(names))
        if repeated:
            repeats, labels = self._look_again(keyed, repeated, len(names))
            keys = split_by_labels(repeats, labels, self._notes)
            if extra := len(keys) - int(keys.max()) - 1:
                row = int(np.argmax(np.bincount(keys)[keys] > 1))
                self._notes.append(
                    Doubt(
                        f"{repeats.describe(row)} has several rows, and nothing tells them apart. Such rows are added "
                        "up: "
                        f"{counted(extra, 'repeat')}. --sum says that this is meant."
                    )
                )
        return [matrix] * bool(parts), bool(repeated)

    def series(self) -> tuple[list[Samples], bool]:
        pairs, parts, first_lines, count = PairNumbers(), list[Rows](), list[Ints](), 0
        for block, sources, targets, volumes in self._read():
            numbers, fresh = pairs.of(sources, targets, len(self._nodes.names()))
            first_lines.append(block.lines[fresh])
            parts.append(Rows(_narrowed(numbers), _narrowed(self._times_of(block)), volumes))
            limits.check_count(count := count + len(volumes), limits.SERIES_CELLS, "rows")
        if not parts:
            if self._columns.tests:
                return [], False
            raise InputError("there are no rows under the header")
        name = " and ".join(quoted(self._columns.headers[column] or f"#{column + 1}") for column in self._when)
        samples = Samples(
            self._nodes.names(),
            *pairs.ends(),
            np.concatenate(first_lines),
            self._times.names(),
            parts,
            time_column=name,
            header_line=self._columns.line,
        )
        self._settle_repeats(samples, parts)
        return [samples], bool(samples.repeats)

    def _settle_repeats(self, samples: Samples, parts: list[Rows]) -> None:
        count, moments = len(samples.times), instants(samples.times)
        if moments and len(np.unique(moments.values)) < count:  # One time, spelt in two ways.
            _, firsts, same = np.unique(moments.values, return_index=True, return_inverse=True)
            parts[:] = [rows._replace(times=_narrowed(firsts[same][rows.times])) for rows in parts]
        if not (repeated := _repeated(parts, len(samples.sources), count)):
            return
        keys = np.concatenate([_keys(rows, count)[mask] for rows, mask in zip(parts, repeated, strict=True)])
        samples.repeats = len(keys) - len(np.unique(keys))
        if self._adds:
            self._notes.append(f"{samples.repeats:,} demands repeat a pair of their matrix, and are added to it.")
            return
        repeats, labels = self._look_again(parts, repeated, count)
        times, repeats = keys % count, repeats._replace(keys=split_by_labels(repeats, labels, self._notes))
        duplicates, again = settle_times(repeats, times, moments, count, self._notes)
        second_hour = np.unique(times[again])
        times[again] = count + np.searchsorted(second_hour, times[again])
        samples.times = samples.times + [samples.times[time] for time in second_hour]
        samples.laps = (np.arange(len(samples.times)) >= count).astype(np.int64)
        ends = np.cumsum([np.count_nonzero(mask) for mask in repeated])[:-1]
        changes = zip(repeated, np.split(times, ends), np.split(duplicates, ends), strict=True)
        for place, (mask, own_times, dropped) in enumerate(changes):
            rows, kept = parts[place]._replace(times=parts[place].times.astype(np.int32)), np.ones(len(mask), bool)
            rows.times[mask], kept[mask] = own_times, ~dropped
            parts[place] = Rows(rows.pairs[kept], rows.times[kept], rows.volumes[kept])

    def _look_again(self, parts: list[Rows], repeated: list[Bools], count: int) -> tuple[Repeats, list[Label]]:
        """The rows that repeat, with their unread columns."""
        columns, roles = self._columns, self._columns.roles
        read = {*(column for role, column in roles.items() if role != "unit"), *self._when}
        others = {column: NameNumbers(cleaned) for column in range(len(columns.headers)) if column not in read}
        codes, found = {column: list[Ints]() for column in others}, list[tuple[np.ndarray, ...]]()
        for block, rows, mask in zip(columns.blocks(), parts, repeated, strict=True):
            if mask.any():
                block = block.of_rows(mask)
                ends = (block.numbered(roles[end], self._nodes) for end in ("from", "to"))
                found.append((_keys(rows, count)[mask], rows.volumes[mask], block.lines, *ends))
                for column, values in others.items():
                    codes[column].append(block.numbered(column, values))
        keys, volumes, lines, sources, targets = map(np.concatenate, zip(*found, strict=True))
        names, times = self._nodes.names(), self._times.names()

        def describe(row: int) -> str:
            time = f" at {times[keys[row] % count]}" if self._when else ""
            return f"line {lines[row]}: {quoted(names[sources[row]])} to {quoted(names[targets[row]])}{time}"

        return Repeats(keys, volumes, describe), [
            Label(columns.headers[column] or f"#{column + 1}", values.names(), np.concatenate(codes[column]))
            for column, values in others.items()
        ]

    def _read(self) -> Iterator[tuple[Block, Ints, Ints, Floats]]:
        columns, nodes, line = self._columns, self._nodes, self._columns.line
        for block in columns.blocks():
            sources, targets = (block.numbered(columns.roles[end], nodes) for end in ("from", "to"))
            if "" in nodes and not columns.choices.rows.drops_unknown:
                row = first_true((sources == nodes[""]) | (targets == nodes[""])) or 0
                end = "source" if sources[row] == nodes[""] else "target"
                raise on_line(block.lines[row], f"the {end} is missing; --drop-unknown leaves out such rows")
            line = int(block.lines[-1])
            yield block, sources, targets, self._volumes_of(block)
        if self._volume is not None:
            columns.check_last_row(line, self._volume + 1)

    def _volumes_of(self, block: Block) -> Floats:
        if self._volume is None:
            return np.ones(len(block.lines))
        if "unit" not in self._columns.roles:
            return self.volumes.read_columns(block, np.array([self._volume]), lambda _: "the volume")[:, 0]
        cells = [
            f"{cell} {unit}" if unit_in(unit) and cell.strip() else cell
            for cell, unit in zip(block.cells([self._volume]), block.cells([self._columns.roles["unit"]]), strict=True)
        ]
        return self.volumes.read_all(cells, lambda row: (int(block.lines[row]), "the volume"))

    def _times_of(self, block: Block) -> Ints:
        times: Ints = np.zeros(len(block.lines), np.int64)
        labels = [""]
        for column in self._when:
            codes = block.numbered(column, own := NameNumbers(cleaned))
            if "" in own:
                raise on_line(block.lines[np.argmax(codes == own[""])], "the time is missing")
            if labels == [""]:
                times, labels = codes, own.names()
                continue
            both, firsts, times = np.unique(
                times.astype(np.int64) << 32 | codes, return_index=True, return_inverse=True
            )
            labels = [f"{labels[key >> 32]} {own.names()[key & 0xFFFFFFFF]}" for key in both.tolist()]
            self._times.of([labels[place] for place in np.argsort(firsts)])
        return self._times.of(labels).take(times)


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
        _check_no_rival(columns, volume)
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


def _check_no_rival(columns: Columns, volume: int) -> None:
    """Of `value_min`, `value_avg` and `value_max`, only the user can choose."""
    header = columns.headers[volume]
    rivals = [header, *(other for other in columns.unread() if set(words_in(other)) & set(words_in(header)))]
    if not columns.choices.chosen(columns.headers, "volume") and (thing := different_things("", rivals)) and rivals[1:]:
        raise on_line(
            columns.line,
            f"{listed(rivals)} could each be the volume, and differ in {thing}; choose with --column volume=HEADER",
        )


def _keys(rows: Rows, count: int) -> Ints:
    return rows.pairs.astype(np.int64) * count + rows.times


def _repeated(parts: list[Rows], pairs: int, count: int) -> list[Bools] | None:
    """For each part, which rows share their pair and their time with another; or None, if none does."""
    rows = sum(len(part.volumes) for part in parts)
    if pairs * count <= _SPARSE * rows:
        seen = np.zeros(pairs * count, bool)
        for part in parts:
            seen[part.times.astype(np.int64) * pairs + part.pairs] = True
        if np.count_nonzero(seen) == rows:
            return None
    keys = np.sort(np.concatenate([_keys(part, count) for part in parts]))
    twice = np.unique(keys[1:][keys[1:] == keys[:-1]])
    if not len(twice):
        return None
    return [
        twice.take(np.searchsorted(twice, own), mode="clip") == own for own in (_keys(part, count) for part in parts)
    ]


def _narrowed(numbers: Ints) -> Ints:
    """In the fewest bytes, since every row is held until the series' shape is known."""
    return numbers.astype(np.min_scalar_type(int(numbers.max())))
