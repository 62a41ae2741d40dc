"""Laying strips on one array: what is dropped on the way, and what it means where two files cover one cell."""

import os
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from bgnd_core import limits
from bgnd_core.building.options import Options
from bgnd_core.building.traffic.demand import place_in
from bgnd_core.building.traffic.node_finder import NodeFinder
from bgnd_core.building.traffic.strips import Grid, Strip
from bgnd_core.errors import InputError, located, quoted
from bgnd_core.model.arrays import Bools, Floats, Ints
from bgnd_core.notes import counted, note, warn
from bgnd_core.readers.entries import KeyNumbers
from bgnd_core.readers.tables.columns import listed
from bgnd_core.readers.tables.repeats import are_varied, different_things, same_volumes

# Dropping more than this share of the traffic is worth a warning.
_MUCH = 0.05


class _Laid(NamedTuple):
    strip: Strip
    grid: Grid
    #: Its rows that have traffic between two nodes, and the number of each one's pair.
    rows: Ints
    pairs: Ints


class Gatherer:
    def __init__(self, nodes: NodeFinder, times: list[str], options: Options, notes: list[str]) -> None:
        self._nodes, self._times, self._options, self._notes = nodes, times, options, notes
        self.pairs, self._laid, self._dropped = KeyNumbers(), list[_Laid](), Counter[str]()
        #: For each run of pairs that first appear together: the number of its first, its file, and their places.
        self._origins: list[tuple[int, str, np.ndarray]] = []
        self._unknown: dict[str, None] = {}
        self._unknown_volume = self._total = 0.0
        #: How many samples repeated a pair and a time, within a file or between two.
        self.repeats = 0
        self._has_warned_of_parts = False

    def add(self, strip: Strip, columns: Ints) -> None:
        grid, keys = strip.grid(columns), strip.keys
        busy = np.fmax.reduce(grid.volumes, axis=1, initial=0.0) > 0
        # A zone with no trips may well have no links either.
        if len(unknown := np.flatnonzero(busy & (keys < 0))):
            self._drop_unknown(strip, grid, unknown)
        if self._options.drop_unknown or self._options.drop_unreachable:
            self._total += float(np.nansum(grid.volumes))
        known, apart = keys >= 0, keys >> 32 != keys & 0xFFFFFFFF
        if len(self._times) == 1:
            self._dropped["blank"] += int(np.count_nonzero(~busy & np.isnan(grid.volumes[:, 0])))
        self._dropped["zero"] += int(np.count_nonzero(~busy))
        self._dropped["self"] += int(np.count_nonzero(busy & known & ~apart))
        order = np.arange(len(keys), dtype=np.int32)[strip.first_entries(grid)]
        rows, first = order[(busy & known & apart)[order]], self.pairs.count
        pairs, fresh = self.pairs.numbers(keys if len(rows) == len(keys) and not strip.row_count else keys[rows])
        if len(fresh):
            self._origins.append((first, strip.file, strip.places[rows[fresh]]))
        with located(strip.file):
            limits.check_count(self.pairs.count * len(self._times), limits.SERIES_CELLS, "pairs times matrices")
        self._laid.append(_Laid(strip, grid, rows, pairs))
        self.repeats += strip.repeats

    @property
    def origin(self) -> Callable[[int], str]:
        """Gives the file and the place where a pair first appears."""
        return partial(_origin, self._origins)

    def dense(self) -> tuple[Floats, Bools]:
        """The volumes, and which of them some file mentions."""
        self._say_dropped()
        shape, (_, grid, rows, _) = (self.pairs.count, len(self._times)), self._laid[0]
        if len(self._laid) == 1 and len(rows) == shape[0] and grid.volumes.shape[1] == shape[1] > 1:
            kept = slice(None) if np.array_equal(rows, np.arange(len(grid.volumes))) else rows
            self._laid.clear()
            return grid.volumes[kept], np.ones(shape, bool) if grid.present is None else grid.present[kept]
        volumes, present, repeated = np.zeros(shape), np.zeros(shape, bool), 0
        covered = list[tuple[Strip, Ints]]()
        with np.errstate(over="ignore"):
            while self._laid:
                laid = self._laid.pop(0)
                repeated += self._lay(laid, volumes, present, covered)
                covered.append((laid.strip, laid.grid.columns))
        if repeated and not self._options.sum:
            self._notes.append(f"{repeated:,} demands repeat a pair of their matrix, and are added to it.")
        return volumes, present

    def _lay(self, laid: _Laid, volumes: Floats, present: Bools, covered: list[tuple[Strip, Ints]]) -> int:
        """Returns how many of its rows repeat a pair."""
        strip, grid, rows, pairs = laid
        if len(self._times) == 1 and not (strip.timed and covered):
            before = np.count_nonzero(present)
            np.add.at(volumes[:, 0], pairs, grid.volumes[rows, 0])
            present[pairs] = True
            return len(pairs) - int(np.count_nonzero(present) - before)
        # A pair that is idle or blank in this file may have traffic in another.
        numbers = self.pairs.known(strip.keys)
        rows = np.flatnonzero(numbers >= 0)
        pairs, own, has = numbers[rows], grid.volumes[rows], None if grid.present is None else grid.present[rows]
        if repeats := len(pairs) - len(distinct := np.unique(pairs)):
            pairs, own, has = distinct, *_added(np.searchsorted(distinct, pairs), own, has)
        cells = np.ix_(pairs, grid.columns)
        both, earlier = present[cells] if has is None else present[cells] & has, volumes[cells]
        if (
            both.any()
            and strip.timed
            and not self._options.sum
            and self._are_duplicates(laid, pairs, earlier, own, both, covered)
        ):
            own[both], earlier[both] = np.fmax(earlier[both], own[both]), 0.0
        self.repeats += int(np.count_nonzero(both))
        volumes[cells] = earlier + own
        present[cells] |= True if has is None else has
        return repeats

    def _are_duplicates(
        self, laid: _Laid, pairs: Ints, earlier: Floats, own: Floats, both: Bools, covered: list[tuple[Strip, Ints]]
    ) -> bool:
        """Whether a file repeats what others have at the cells `both`. If not, it adds to them, or is refused."""
        strip, columns = laid.strip, laid.grid.columns
        shared, busy = columns[both.any(0)], both & ((earlier > 0) | (own > 0))
        other, its_columns = next(
            (each, its) for each, its in covered if np.isin(shared, its).any() and strip.shares_pairs(each)
        )
        same = same_volumes(earlier[busy], own[busy])
        compared = ~(np.isnan(earlier) | np.isnan(own))[busy]
        files = f"{other.file} and {strip.file}"
        if same.all() and (not np.array_equal(columns, its_columns) or are_varied(own[busy]) or not compared.any()):
            note(
                self._notes,
                "Where files overlap in time they hold the same volumes, which are counted once; --sum adds them.",
            )
            return True
        names = [os.path.basename(each.file).partition(".")[0] for each in (other, strip)]
        thing = different_things("", names)
        side_by_side = 2 * len(np.intersect1d(columns, its_columns)) > min(len(columns), len(its_columns))
        if (
            side_by_side
            and 2 * np.count_nonzero(same & compared) <= np.count_nonzero(compared)
            and thing in (None, "a mode")
        ):
            if not self._has_warned_of_parts:
                warn(
                    self._notes,
                    f"{files} have the same pairs at the same times, and are added up as classes of traffic. "
                    "--sum says that this is meant.",
                )
            self._has_warned_of_parts = True
            return False
        row, column = np.argwhere(busy)[int(same.argmin())]
        key = int(self.pairs.keys_in_order()[pairs[row]])
        source, target = (quoted(self._nodes.names[node]) for node in divmod(key, 2**32))
        raise InputError(
            f"{files} both have {source} to {target} at {self._times[columns[column]]}, as {earlier[row, column]:g} "
            "and "
            f"{own[row, column]:g}{f', and their names suggest {thing}' if thing else ''}. If these are parts of one "
            "volume, add --sum; if they are exports of the same traffic, keep one, or cut the overlap from it"
        )

    def _drop_unknown(self, strip: Strip, grid: Grid, rows: Ints) -> None:
        ends = list(strip.unknown_ends(rows))
        if not self._options.drop_unknown:
            for row in rows if not all(map(self._is_unreachable, ends)) else ():
                with located(place_in(strip.file, strip.places[row])):
                    for end in filterfalse(self._is_unreachable, strip.unknown_ends(np.array([row]))):
                        self._nodes.find(*end, advice="--drop-unknown leaves out such traffic")
        self._unknown |= dict.fromkeys(name for name, _ in ends)
        self._unknown_volume += float(np.nansum(grid.volumes[rows]))

    def _is_unreachable(self, end: tuple[str, str]) -> bool:
        """Whether it is a zone that has no links, and the user agrees to go on without such."""
        return bool(self._options.drop_unreachable) and self._nodes.is_unlinked(*end)

    def _say_dropped(self) -> None:
        notes, dropped = self._notes, self._dropped
        for by in sorted(self._nodes.ways & {"id", "place"}):
            if clash := self._nodes.clash(by):
                notes.append(
                    f"The demand gives nodes by {by} in the network's file, so its {clash} is not the node named "
                    f"{clash}."
                )
        if (zeros := dropped["zero"] - dropped["blank"]) or dropped["self"]:
            notes.append(f"Dropped: {zeros:,} demands of 0, and {dropped['self']:,} from a node to itself.")
        if dropped["blank"]:
            notes.append(f"{dropped['blank']:,} volumes are blank, and count as 0.")
        if self._unknown:
            share, ends = self._unknown_volume / self._total, [name or "(blank)" for name in self._unknown]
            (warn if share > _MUCH else note)(
                notes,
                f"{share:.1%} of the traffic, a volume of {self._unknown_volume / len(self._times):.6g}, is dropped, "
                "since "
                f"it has an end with no links in the network: {counted(len(ends), 'name')}, {listed(ends)}.",
            )


def _origin(origins: list[tuple[int, str, np.ndarray]], pair: int) -> str:
    first, file, places = next(each for each in reversed(origins) if each[0] <= pair)
    return place_in(file, places[pair - first])


def _added(groups: Ints, volumes: Floats, present: Bools | None) -> tuple[Floats, Bools | None]:
    """The rows of each group, as one."""
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    return np.add.reduceat(volumes[order], starts), None if present is None else np.logical_or.reduceat(
        present[order], starts
    )
