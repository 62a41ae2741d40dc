"""A file's matrices with their nodes found: a strip of pairs by times, which is then laid on the one time axis."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bgnd_core import limits
from bgnd_core.building.traffic.demand import Source, place_in
from bgnd_core.building.traffic.node_finder import UNKNOWN, NodeFinder
from bgnd_core.errors import located
from bgnd_core.model.arrays import Bools, Floats, Ints, first_true, spans
from bgnd_core.model.fields import as_number
from bgnd_core.plugin.format import Matrix, entries_of
from bgnd_core.readers.entries import NameNumbers
from bgnd_core.readers.findings import Rows, Samples
from bgnd_core.readers.tables.times import instants

_CELLS_AT_ONCE = 2**16


class Grid(NamedTuple):
    """A strip's volumes: a row for each of its pairs, and a column for each of `columns` of the axis."""

    columns: Ints
    volumes: Floats
    #: False where a pair had no row. None if every pair always has one.
    present: Bools | None = None


class _Ends(NamedTuple):
    names: Sequence[str]
    way: str
    sources: Ints
    targets: Ints


class Strip(ABC):
    times: list[str]
    timed: bool
    #: For each time, how often the clock had gone round or back before it.
    laps: Ints
    #: Whether every pair has a volume at every time.
    is_full = True
    #: How many rows repeated a pair and a time.
    repeats = 0
    #: Of a long table: the column that gave its times, the line of its header, and the number of its rows.
    time_column, header_line, row_count = "", 0, 0

    def __init__(self, source: Source, nodes: NodeFinder, ends: list[_Ends], places: np.ndarray) -> None:
        self.file, self.factor, self.places = source.file, source.factor, places
        self._nodes, self._ends = nodes, ends
        keys = [np.empty(0, np.int64)]
        numbers = {
            id(names): nodes.in_order(len(names)) if way == "order" else nodes.numbers(names, way)
            for names, way in {id(each.names): each[:2] for each in ends}.values()
        }
        for names, _, sources, targets in ends:
            keys.append(numbers[id(names)][sources].astype(np.int64) << 32 | numbers[id(names)][targets])
        #: One number for each pair's two nodes, which is negative if either is unknown.
        self.keys: Ints = keys[1] if len(keys) == 2 else np.concatenate(keys)

    @abstractmethod
    def grid(self, columns: Ints) -> Grid:
        """Once only, so that a long series is not held twice over. `columns` has each of its times'."""

    def polls(self) -> Iterator[tuple[Ints, Ints]]:
        """The keys and the times of volumes that were measured, or of enough of them to show the rhythm."""
        yield self.keys, np.zeros(len(self.keys), np.int64)

    def first_entries(self, grid: Grid) -> Ints | slice:
        """Its pairs, in the order in which their traffic first comes."""
        return slice(None)

    def shares_pairs(self, other: "Strip") -> bool:
        return bool(np.isin(self.keys[self.keys >= 0], other.keys).any())

    def unknown_ends(self, rows: Ints) -> Iterator[tuple[str, str]]:
        """The names that are no nodes among these rising pairs, each with the way in which it was sought."""
        first = 0
        for names, way, sources, targets in self._ends:
            own = rows[(first <= rows) & (rows < first + len(sources))] - first
            named = dict.fromkeys(np.column_stack([sources[own], targets[own]]).ravel().tolist())
            yield from ((names[k], way) for k in named if self._nodes.numbers([names[k]], way)[0] == UNKNOWN)
            first += len(sources)

    def _check(self, volumes: Floats) -> None:
        if volumes.size and (np.fmin.reduce(volumes, None) < 0 or np.fmax.reduce(volumes, None) == np.inf):
            pair, time = divmod(first_true(((volumes < 0) | np.isinf(volumes)).ravel()) or 0, volumes.shape[1])
            with located(place_in(self.file, self.places[pair])):
                what = f"a volume at the time {self.times[time]}" if len(self.times) > 1 else "the volume"
                as_number(float(volumes[pair, time]), what)


class _MatrixStrip(Strip):
    def __init__(self, source: Source, matrix: Matrix, nodes: NodeFinder) -> None:
        parts = entries_of(matrix)
        lists = {id(each.names): each.names for each in parts}
        ways = {key: nodes.way_for(names, source.contents.nodes_by, matrix.nodes_by) for key, names in lists.items()}
        ends = [_Ends(each.names, ways[id(each.names)], each.sources, each.targets) for each in parts]
        super().__init__(source, nodes, ends, _end_to_end([each.places for each in parts]))
        self.times, self.laps = [matrix.name or os.path.basename(source.file)], np.zeros(1, np.int64)
        self.timed = bool(matrix.name and (moments := instants([matrix.name])) and moments.kind == "date")
        self._volumes = _end_to_end([each.volumes for each in parts])[:, None]
        self._check(self._volumes)

    def grid(self, columns: Ints) -> Grid:
        return Grid(columns, self._volumes if self.factor == 1 else self._volumes * self.factor)


class _SeriesStrip(Strip):
    def __init__(self, source: Source, samples: Samples, nodes: NodeFinder, lenient: bool) -> None:
        names, sources, targets = samples.names, samples.sources, samples.targets
        with located(source.file):
            if targets is None:
                with located(f"line {samples.places[0]}" if samples.places.dtype != object else samples.places[0]):
                    split, numbering = [nodes.split_pair(name, lenient) for name in names], NameNumbers()
                (sources, targets), names = (numbering.of(each) for each in zip(*split, strict=True)), numbering.names()
            way = (
                "order"
                if samples.nodes_by == "order"
                else nodes.way_for(names, source.contents.nodes_by, samples.nodes_by)
            )
            super().__init__(source, nodes, [_Ends(names, way, sources, targets)], samples.places)
        self.times, self.timed, self.repeats = samples.times, samples.timed, samples.repeats
        self.laps = np.zeros(len(self.times), np.int64) if samples.laps is None else samples.laps
        self.time_column, self.header_line, self._volumes = samples.time_column, samples.header_line, samples.volumes
        if isinstance(self._volumes, list):
            self.row_count = sum(len(rows.volumes) for rows in self._volumes)
            self.is_full = self.row_count - self.repeats >= len(self.keys) * len(self.times)
        else:
            self._check(self._volumes)
            self.is_full = not np.isnan(self._volumes).any()

    def grid(self, columns: Ints) -> Grid:
        held, self._volumes = self._volumes, []
        distinct, own = np.unique(columns, return_inverse=True)
        with located(self.file):
            limits.check_count(len(self.keys) * len(distinct), limits.SERIES_CELLS, "pairs times matrices")
        with np.errstate(over="ignore"):
            if isinstance(held, list):
                grid = Grid(distinct, *_from_rows(held, own, len(self.keys), self.is_full))
            else:
                grid = Grid(distinct, _in_columns(held, own))
            if self.factor != 1:
                np.multiply(grid.volumes, self.factor, out=grid.volumes)
        return grid

    def polls(self) -> Iterator[tuple[Ints, Ints]]:
        if isinstance(self._volumes, list):
            yield from ((self.keys[rows.pairs], rows.times) for rows in self._volumes)
            return
        # Series that were polled apart, and joined by time, leave cells blank.
        step = 1 + self._volumes.size // _CELLS_AT_ONCE // 16
        pairs, times = np.nonzero(~np.isnan(self._volumes[::step]))
        yield self.keys[::step][pairs], times

    def first_entries(self, grid: Grid) -> Ints | slice:
        return np.argsort((grid.volumes > 0).argmax(1), kind="stable") if self.row_count else slice(None)


def strips_of(source: Source, nodes: NodeFinder, lenient: bool) -> list[Strip]:
    """Where `lenient`, a column that is no pair is one of unknown nodes."""
    strips: list[Strip] = [_MatrixStrip(source, matrix, nodes) for matrix in source.contents.matrices]
    strips += [_SeriesStrip(source, samples, nodes, lenient) for samples in source.contents.series]
    source.contents.series = []
    return strips


def _end_to_end(arrays: list[np.ndarray]) -> np.ndarray:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays or [np.empty(0)])


def _in_columns(volumes: Floats, columns: Ints) -> Floats:
    """With each column moved to its place. Of those that share one, the samples are added, and blanks yield."""
    if (np.diff(columns) > 0).all():
        return np.ascontiguousarray(volumes)
    order = np.argsort(columns, kind="stable")
    starts = np.flatnonzero(np.diff(columns[order], prepend=-1))
    moved = np.empty((len(volumes), len(starts)))
    for first, last in spans(len(volumes), max(1, _CELLS_AT_ONCE // len(columns))):
        part = volumes[first:last, order]
        if len(starts) < len(columns):
            blank = np.logical_and.reduceat(np.isnan(part), starts, axis=1)
            part = np.where(blank, np.nan, np.add.reduceat(np.nan_to_num(part), starts, axis=1))
        moved[first:last] = part
    return moved


def _from_rows(parts: list[Rows], columns: Ints, pairs: int, is_full: bool) -> tuple[Floats, Bools | None]:
    """The volumes, and unless all do, which have a row. It empties `parts`."""
    volumes = np.zeros((pairs, columns.max() + 1))
    present = None if is_full else np.zeros(volumes.shape, bool)
    while parts:
        rows = parts.pop(0)
        cells = rows.pairs.astype(np.int64) * volumes.shape[1] + columns.take(rows.times)
        np.add.at(volumes.reshape(-1), cells, rows.volumes)
        if present is not None:
            present.reshape(-1)[cells] = True
    return volumes, present
