"""The agents' ids. Those that follow a rule are spelt out only when asked for."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import overload

import attrs
import numpy as np

from bgnd_core.model.arrays import Ints, PairIndex, objects, offsets, spans

_LONGEST_NUMBER = 18


class Names(Sequence[str]):
    """Distinct names, numbered from 0."""

    @abstractmethod
    def between(self, first: int, last: int) -> list[str]:
        """The names from number `first` up to `last`."""

    def find(self, name: str) -> int | None:
        return self._numbers.get(name)

    def numbers_of(self, others: "Names") -> Ints:
        """The number here of each of `others`, or −1."""
        return np.fromiter((self._numbers.get(name, -1) for name in others), np.int64, len(others))

    @overload
    def __getitem__(self, number: int) -> str: ...
    @overload
    def __getitem__(self, number: slice) -> list[str]: ...
    def __getitem__(self, number: int | slice) -> str | list[str]:
        chosen = range(len(self))[number]
        if isinstance(chosen, range):
            return self.between(chosen.start, chosen.stop) if chosen.step == 1 else [self[k] for k in chosen]
        return self.between(chosen, chosen + 1)[0]

    def __iter__(self) -> Iterator[str]:
        for first, last in spans(len(self)):
            yield from self.between(first, last)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.find(name) is not None

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self)}


@attrs.frozen(eq=False, slots=False, repr=False)
class ListedNames(Names):
    names: Sequence[str]

    def __len__(self) -> int:
        return len(self.names)

    def between(self, first: int, last: int) -> list[str]:
        return list(self.names[first:last])


@attrs.frozen(eq=False, slots=False)
class NumberedNames(Names):
    """`a0`, `a1`, …"""

    size: int

    def __len__(self) -> int:
        return self.size

    def between(self, first: int, last: int) -> list[str]:
        return [f"a{number}" for number in range(first, last)]

    def find(self, name: str) -> int | None:
        number = _plain_number(name[1:]) if name.startswith("a") else None
        return number if number is not None and number < self.size else None

    def numbers_of(self, others: Names) -> Ints:
        if not isinstance(others, NumberedNames):
            return super().numbers_of(others)
        return np.where(np.arange(others.size) < self.size, np.arange(others.size), -1)


@attrs.frozen(eq=False, slots=False, repr=False)
class PairNames(Names):
    """`SOURCE:TARGET` for each of the distinct `pairs` of nodes; with several parts, `SOURCE:TARGET/1` and so on."""

    node_ids: tuple[str, ...]
    pairs: Ints
    parts: int = 1

    def __len__(self) -> int:
        return len(self.pairs) * self.parts

    def between(self, first: int, last: int) -> list[str]:
        low, high = first // self.parts, -(-last // self.parts)
        stems = self._distinct_stems[low:high] if self._ambiguous else self._stems(low, high)
        if self.parts == 1:
            return stems
        return [f"{stems[k // self.parts - low]}/{k % self.parts + 1}" for k in range(first, last)]

    def find(self, name: str) -> int | None:
        if self._ambiguous:
            return super().find(name)
        stem, _, digits = name.rpartition("/") if self.parts > 1 else (name, "", "1")
        source, _, target = stem.partition(":")
        if source not in self._node_numbers or target not in self._node_numbers:
            return None
        return self.number(self._node_numbers[source], self._node_numbers[target], _plain_number(digits) or 0)

    def numbers_of(self, others: Names) -> Ints:
        if not isinstance(others, PairNames) or others.parts != self.parts or self._ambiguous or others._ambiguous:
            return super().numbers_of(others)
        nodes = np.array([self._node_numbers.get(name, -1) for name in others.node_ids])
        rows = self.pair_index.rows_of(nodes[others.pairs])[:, None]
        return np.where(rows < 0, -1, rows * self.parts + np.arange(self.parts)).ravel()

    def number(self, source: int, target: int, part: int) -> int | None:
        """The agent who carries this part, counted from 1, of the traffic between two nodes."""
        row = int(self.pair_index.rows_of(np.array([[source, target]]))[0])
        return row * self.parts + part - 1 if row >= 0 and 1 <= part <= self.parts else None

    @cached_property
    def pair_index(self) -> PairIndex:
        return PairIndex(self.pairs)

    def _stems(self, low: int, high: int) -> list[str]:
        return [f"{source}:{target}" for source, target in self._node_names[self.pairs[low:high]].tolist()]

    @cached_property
    def _ambiguous(self) -> bool:
        """Only where a node's name holds a colon can two pairs be spelt alike."""
        return any(":" in name for name in self.node_ids)

    @cached_property
    def _distinct_stems(self) -> list[str]:
        taken: dict[str, None] = {}
        for stem in self._stems(0, len(self.pairs)):
            while stem in taken:
                stem += "'"
            taken[stem] = None
        return list(taken)

    @cached_property
    def _node_names(self) -> np.ndarray:
        return objects(self.node_ids)

    @cached_property
    def _node_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.node_ids)}


@attrs.frozen(eq=False, slots=False, repr=False)
class UnevenPairNames(Names):
    """As `PairNames`, where pair `k` has the agents from `starts[k]`. One that is not split has no `/1`."""

    whole: PairNames
    starts: Ints

    def __len__(self) -> int:
        return int(self.starts[-1])

    @property
    def parts(self) -> int:
        """The most that a pair has."""
        return int(np.diff(self.starts).max())

    def between(self, first: int, last: int) -> list[str]:
        low, high = int(np.searchsorted(self.starts, first, "right")) - 1, int(np.searchsorted(self.starts, last))
        stems = zip(self.whole.between(low, high), np.diff(self.starts[low : high + 1]).tolist(), strict=True)
        names = [f"{stem}/{k + 1}" if parts > 1 else stem for stem, parts in stems for k in range(parts)]
        return names[first - self.starts[low] : last - self.starts[low]]

    def number(self, source: int, target: int, part: int | None) -> int | None:
        """The agent who carries this part of the traffic between two nodes; for None, all of it."""
        if (row := self.whole.number(source, target, 1)) is None:
            return None
        agents = range(self.starts[row], self.starts[row + 1])
        if part is None:
            return agents[0] if len(agents) == 1 else None
        return agents[part - 1] if 1 <= part <= len(agents) else None


def pair_names(node_ids: tuple[str, ...], pairs: Ints, parts: Ints) -> Names:
    """For pairs that have so many `parts` each."""
    if parts.min() == parts.max():
        return PairNames(node_ids, pairs, int(parts[0]))
    uneven = UnevenPairNames(PairNames(node_ids, pairs), offsets(parts))
    if not any("/" in name for name in node_ids):
        return uneven
    # A whole pair could be spelt like a part of another, so each gets its number.
    return ListedNames(
        [f"{stem}/{k + 1}" for stem, count in zip(uneven.whole, parts, strict=True) for k in range(count)]
    )


def _plain_number(digits: str) -> int | None:
    """The number that is spelt exactly so."""
    plain = digits.isascii() and digits.isdigit() and len(digits) <= _LONGEST_NUMBER and str(int(digits)) == digits
    return int(digits) if plain else None
