"""Turning names into numbers as they are read, and gathering a matrix's entries into columns."""

from array import array
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from bgnd_core import limits
from bgnd_core.plugin import Floats, Ints, Matrix

# Up to this many nodes, a pair's number is looked up in a square table.
_MOST_TABULATED_NODES = 2_000


class NameNumbers(dict[Hashable, int]):
    """Gives each name the next number when it is first looked up. Spellings that `tidy` makes equal share one."""

    def __init__(self, tidy: Callable[[Any], str] = str) -> None:
        self._tidy, self._names = tidy, list[str]()

    def __missing__(self, spelling: Hashable) -> int:
        name = self._tidy(spelling)
        if name not in self:
            self[name] = len(self._names)
            self._names.append(name)
        return self.setdefault(spelling, self[name])

    def of(self, spellings: Sequence[Hashable]) -> Ints:
        return np.fromiter(map(self.__getitem__, spellings), np.int32, len(spellings))

    def names(self) -> list[str]:
        return self._names


class KeyNumbers:
    """Numbers whole-number keys in the order in which they are first met."""

    def __init__(self) -> None:
        self._sorted: Ints = np.empty(0, np.int64)
        self._numbers: Ints = np.empty(0, np.int32)

    @property
    def count(self) -> int:
        return len(self._sorted)

    def numbers(self, keys: Ints) -> tuple[Ints, Ints]:
        """The number of each key, and the places at which new keys first occur."""
        if len(keys) and (keys[1:] > keys[:-1]).all() and not (self.count and keys[0] <= self._sorted[-1]):
            # All are new and in order, as a matrix is usually written.
            places, first = np.arange(len(keys), dtype=np.int32), self.count
            self._sorted, self._numbers = np.append(self._sorted, keys), np.append(self._numbers, first + places)
            return self._numbers[first:].copy(), places
        found = np.searchsorted(self._sorted, keys)
        unseen = np.flatnonzero(self._sorted.take(found, mode="clip") != keys) if self.count else np.arange(len(keys))
        if not len(unseen):
            return self._numbers[found], unseen
        fresh, firsts = np.unique(keys[unseen], return_index=True)
        order, numbers = np.argsort(firsts), np.empty(len(fresh), np.int32)
        numbers[order] = self.count + np.arange(len(fresh))
        gaps = np.searchsorted(self._sorted, fresh)
        self._sorted, self._numbers = np.insert(self._sorted, gaps, fresh), np.insert(self._numbers, gaps, numbers)
        return self._numbers[np.searchsorted(self._sorted, keys)], unseen[firsts[order]]

    def known(self, keys: Ints) -> Ints:
        """The number of each key, or -1."""
        if not self.count:
            return np.full(len(keys), -1)
        found = np.minimum(np.searchsorted(self._sorted, keys), self.count - 1)
        return np.where(self._sorted[found] == keys, self._numbers[found], -1)

    def keys_in_order(self) -> Ints:
        keys = np.empty_like(self._sorted)
        keys[self._numbers] = self._sorted
        return keys


class PairNumbers:
    """Numbers pairs of nodes in the order in which they are first met."""

    def __init__(self) -> None:
        self._keys = KeyNumbers()
        self._known: Ints = np.empty((0, 0), np.int32)

    def of(self, sources: Ints, targets: Ints, nodes: int) -> tuple[Ints, Ints]:
        """The number of each pair, and the places at which new ones first occur."""
        if nodes > _MOST_TABULATED_NODES:
            return self._keys.numbers(sources.astype(np.int64) << 32 | targets)
        if nodes > len(self._known):
            self._known = np.pad(self._known, (0, nodes - len(self._known)), constant_values=-1)
        numbers = self._known.ravel().take(sources * len(self._known) + targets)
        new = np.flatnonzero(numbers < 0)
        numbers[new], fresh = self._keys.numbers(sources[new].astype(np.int64) << 32 | targets[new])
        self._known[sources[new], targets[new]] = numbers[new]
        return numbers, new[fresh]

    def ends(self) -> tuple[Ints, Ints]:
        keys = self._keys.keys_in_order()
        return keys >> 32, keys & 0xFFFFFFFF


class EntryColumns:
    def __init__(self) -> None:
        self._numbers = NameNumbers()
        self._sources, self._targets, self.volumes, self._lines = array("i"), array("i"), array("d"), array("i")

    def add(self, source: Hashable, target: Hashable, volume: float, line: int) -> None:
        limits.check_count(len(self.volumes) + 1, limits.TYPES, "demands in one matrix")
        self._sources.append(self._numbers[source])
        self._targets.append(self._numbers[target])
        self.volumes.append(volume)
        self._lines.append(line)

    def add_from(self, source: Hashable, targets: Iterable[Hashable], volumes: Floats, lines: Ints) -> None:
        self._sources.extend(array("i", [self._numbers[source]]) * len(volumes))
        self._targets.fromlist(list(map(self._numbers.__getitem__, targets)))
        self.volumes.frombytes(volumes.tobytes())
        self._lines.frombytes(lines.astype(np.intc).tobytes())

    def into(self, matrix: Matrix) -> Matrix:
        matrix.add_batch(self._numbers.names(), self._sources, self._targets, self.volumes, self._lines)
        return matrix
