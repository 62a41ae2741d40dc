"""From the matrices of some files to one array of volumes, with a row for each pair and a column for each time."""

import os
from collections import Counter
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from bgnd_core import limits
from bgnd_core.building.options import Options
from bgnd_core.building.traffic.demand import Demand, Source, place_in
from bgnd_core.building.traffic.missing import settle_missing
from bgnd_core.building.traffic.node_finder import UNKNOWN, NodeFinder
from bgnd_core.errors import InputError, located
from bgnd_core.model.arrays import Bools, Floats, Ints, first_true, spans
from bgnd_core.model.fields import as_number
from bgnd_core.model.scenarios import Traffic
from bgnd_core.plugin.format import Matrix, entries_of
from bgnd_core.readers.entries import KeyNumbers, NameNumbers
from bgnd_core.readers.findings import Samples

_CELLS_AT_ONCE = 2**21


@attrs.frozen(eq=False)
class Series:
    """`volumes[k, m]` is the traffic of `pairs[k]` at `times[m]`. Every pair has some, and joins two nodes."""

    pairs: Ints
    volumes: Floats
    times: list[str]
    #: The file and place where a pair first appears.
    origin: Callable[[int], str]

    def of_pairs(self, kept: Bools) -> "Series":
        if kept.all():
            return self
        rows, origin = np.flatnonzero(kept), self.origin
        return Series(self.pairs[rows], self.volumes[rows], self.times, lambda pair: origin(rows[pair]))

    def holding_out(self, share: float) -> tuple["Series", Traffic]:
        """All but the last share of the matrices, and that share."""
        cut = len(self.times) - round(share * len(self.times))
        if not 0 < cut < len(self.times):
            raise InputError(
                f"the series is too short for --holdout {share:g}: of its {len(self.times):,} matrices, that leaves "
                f"none to {'test on' if cut else 'learn from'}"
            )
        early, late = (
            Series(self.pairs, np.ascontiguousarray(self.volumes[:, span]), self.times[span], self.origin).of_pairs(
                np.asarray(self.volumes[:, span].any(1))
            )
            for span in (slice(cut), slice(cut, None))
        )
        if not (len(early.pairs) and len(late.pairs)):
            raise InputError(
                f"--holdout {share:g} leaves no traffic to {'test on' if len(early.pairs) else 'learn from'}"
            )
        return early, Traffic(late.pairs, late.volumes, late.times)


def series_of(demand: Demand, nodes: NodeFinder, options: Options, notes: list[str]) -> Series:
    """The pairs are in the order of their first entries."""
    gatherer, times = _Gatherer(nodes), list[str]()
    for source in demand.sources:
        own = source.contents
        if options.sum and own.series and times and source.matrix_count != len(times):
            raise InputError(
                f"{source.file}: --sum needs as many matrices in each file, but it has {source.matrix_count:,}, and "
                f"the first has {len(times):,}"
            )
        if options.sum and not own.series and len(times) > 1:
            raise InputError(f"{source.file}: --sum cannot add one matrix to a series of {len(times):,}")
        for matrix in own.matrices:
            gatherer.add_matrix(source, matrix, 0 if options.sum else len(times))
            times += [] if options.sum and times else [matrix.name or os.path.basename(source.file)]
        for samples in own.series:
            gatherer.add_samples(source, samples, 0 if options.sum else len(times))
            times += [] if options.sum and times else samples.times
        with located(source.file):
            limits.check_count(gatherer.pairs.count * len(times), limits.SERIES_CELLS, "pairs times matrices")
    singles = [source for source in demand.sources if source.matrix_count == 1]
    if options.sum and sum(source.matrix_count for source in demand.sources) > len(times):
        notes.append("The matrices of the files are added up, because of --sum.")
    elif 1 < len(singles) == len(times):
        notes.append(
            f"The {len(times):,} files are read as a series in time. If they are classes of traffic, add --sum."
        )
    for source in demand.sources:  # So that a long series is not held twice over.
        source.contents.series = []
    volumes, present = gatherer.dense(len(times), quiet=bool(options.sum), notes=notes)
    with located(demand.sources[0].file):
        volumes, times = settle_missing(volumes, present, times, options.missing, notes)
    keys, origins = gatherer.pairs.keys_in_order(), gatherer.origins

    def origin(pair: int) -> str:
        first, file, places = next(each for each in reversed(origins) if each[0] <= pair)
        return place_in(file, places[pair - first])

    pairs = np.empty((len(keys), 2), np.int32)
    pairs[:, 0], pairs[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    return Series(pairs, volumes, times, origin).of_pairs(np.asarray(volumes.any(1)))


class _Gatherer:
    def __init__(self, nodes: NodeFinder) -> None:
        self._nodes, self.pairs, self._dropped = nodes, KeyNumbers(), Counter[str]()
        #: For each run of pairs that first appear together: the number of its first, its file, and their places.
        self.origins: list[tuple[int, str, np.ndarray]] = []
        # By column: the pairs and volumes of a matrix; or the pairs, the samples, their rows and their factor.
        self._matrices: list[tuple[int, Ints, Floats]] = []
        self._series: list[tuple[int, Ints, Samples, Ints, float]] = []
        # The keys of pairs that are stated to have no traffic, from one column up to another.
        self._zeros: list[tuple[int, int, Ints]] = []

    def add_matrix(self, source: Source, matrix: Matrix, column: int) -> None:
        parts, resolved = [], dict[int, tuple[str, Ints]]()
        for entries in entries_of(matrix):
            if id(entries.names) not in resolved:
                way = self._nodes.way_for(entries.names, source.contents.nodes_by, matrix.nodes_by)
                resolved[id(entries.names)] = way, self._nodes.numbers(entries.names, way)
            way, numbers = resolved[id(entries.names)]
            if (fault := first_true((entries.volumes < 0) | np.isinf(entries.volumes))) is not None:
                with located(place_in(source.file, entries.places[fault])):
                    as_number(float(entries.volumes[fault]), "the volume")
            ends = entries.sources, entries.targets
            keys, kept = self._keys(
                source.file, entries.names, way, numbers, ends, entries.volumes != 0, entries.places
            )
            self._zeros.append((column, column + 1, keys[entries.volumes == 0]))
            kept = slice(None) if kept.all() else kept  # type: ignore[assignment]
            parts.append((keys[kept], entries.volumes[kept], entries.places[kept]))
        if parts:
            keys, volumes, places = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
            self._matrices.append(
                (
                    column,
                    self._numbered(source.file, keys, places),
                    volumes if source.factor == 1 else volumes * source.factor,
                )
            )

    def add_samples(self, source: Source, samples: Samples, column: int) -> None:
        names, ends, way = samples.names, (samples.sources, samples.targets), "name"
        with located(source.file):
            if samples.targets is None:
                with located(f"line {samples.places[0]}" if samples.places.dtype != object else samples.places[0]):
                    split, numbering = list(map(self._nodes.split_pair, names)), NameNumbers()
                ends, names = tuple(numbering.of(each) for each in zip(*split, strict=True)), numbering.names()  # type: ignore[assignment]
            if samples.nodes_by == "order":
                numbers = self._nodes.in_order(len(names))
            else:
                way = self._nodes.way_for(names, source.contents.nodes_by, samples.nodes_by)
                numbers = self._nodes.numbers(names, way)
        positive = samples.volumes > 0
        if (fault := first_true(((samples.volumes < 0) | np.isinf(samples.volumes)).any(1))) is not None:
            with located(place_in(source.file, samples.places[fault])):
                moment = first_true((samples.volumes[fault] < 0) | np.isinf(samples.volumes[fault])) or 0
                as_number(float(samples.volumes[fault, moment]), f"a volume at the time {samples.times[moment]}")
        busy = positive.any(1)
        keys, kept = self._keys(source.file, names, way, numbers, ends, busy, samples.places)  # type: ignore[arg-type]
        self._zeros.append((column, column + len(samples.times), keys[~busy]))
        rows = np.flatnonzero(kept)
        if samples.present is not None:
            rows = rows[np.argsort(positive.argmax(1)[rows], kind="stable")]
        self._series.append(
            (column, self._numbered(source.file, keys[rows], samples.places[rows]), samples, rows, source.factor)
        )

    def dense(self, columns: int, quiet: bool, notes: list[str]) -> tuple[Floats, Bools]:
        """The volumes, and which of them some file mentions. `quiet` is for repeats that the user expects."""
        volumes, present = np.zeros((self.pairs.count, columns)), np.zeros((self.pairs.count, columns), bool)
        with np.errstate(over="ignore"):
            for column, pairs, values in self._matrices:
                np.add.at(volumes[:, column], pairs, values)
                present[pairs, column] = True
            repeated = sum(len(pairs) for _, pairs, _ in self._matrices) - np.count_nonzero(present)
            while self._series:
                column, pairs, samples, rows, factor = self._series.pop()
                span, distinct = slice(column, column + len(samples.times)), len(set(pairs.tolist())) == len(pairs)
                for first, last in spans(len(rows), max(1, distinct * _CELLS_AT_ONCE // len(samples.times))):
                    volumes[pairs[first:last], span] += factor * samples.volumes[rows[first:last]]
                    present[pairs[first:last], span] |= (
                        True if samples.present is None else samples.present[rows[first:last]]
                    )
        for first, last, keys in self._zeros if columns > 1 else ():
            present[self.pairs.known(keys), first:last] = True
        for by in sorted(self._nodes.ways & {"id", "place"}):
            if clash := self._nodes.clash(by):
                notes.append(
                    f"The demand gives nodes by {by} in the network's file, so its {clash} is not the node named "
                    f"{clash}."
                )
        if self._dropped["zero"] or self._dropped["self"]:
            notes.append(
                f"Dropped: {self._dropped['zero']:,} demands of 0, and {self._dropped['self']:,} from a node to itself."
            )
        if repeated and not quiet:
            notes.append(f"{repeated:,} demands repeat a pair of their matrix, and are added to it.")
        return volumes, present

    def _keys(
        self,
        file: str,
        names: Sequence[str],
        way: str,
        numbers: Ints,
        ends: tuple[Ints, Ints],
        busy: Bools,
        places: np.ndarray,
    ) -> tuple[Ints, Bools]:
        """One number for each entry's pair, and which entries have traffic between two nodes."""
        sources, targets = numbers[ends[0]], numbers[ends[1]]
        # A zone with no trips may well have no links either.
        if (fault := first_true(busy & ((sources == UNKNOWN) | (targets == UNKNOWN)))) is not None:
            with located(place_in(file, places[fault])):
                for end in ends:
                    self._nodes.find(names[end[fault]], way)
        kept = busy & (sources != targets)
        self._dropped["zero"] += len(busy) - int(busy.sum())
        self._dropped["self"] += int(busy.sum() - kept.sum())
        return sources.astype(np.int64) << 32 | targets, kept

    def _numbered(self, file: str, keys: Ints, places: np.ndarray) -> Ints:
        first = self.pairs.count
        numbers, fresh = self.pairs.numbers(keys)
        if len(fresh):
            self.origins.append((first, file, places[fresh]))
        return numbers
