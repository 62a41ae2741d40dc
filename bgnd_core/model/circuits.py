"""Circuits: the resources that fail together. They are settled once, where a network is made or opened."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable

import attrs
import numpy as np

from bgnd_core.errors import quoted
from bgnd_core.model.arrays import Ints
from bgnd_core.model.network import LinkData, Network

#: What the second direction of a two-way link adds to its id. It is how a stored network says that the two are one.
BACK = ":back"


def with_circuits(network: Network, link_data: LinkData) -> Network:
    return attrs.evolve(network, circuits=_Pairing(network, link_data).circuits())


def pairing_doubt(network: Network, link_data: LinkData) -> str | None:
    """A warning, if parallel links had to be paired with those that run the other way by a guess."""
    if not (guessed := _Pairing(network, link_data).guessed):
        return None
    one, other = (quoted(network.node_ids[ends[guessed[0]]]) for ends in (network.tails, network.heads))
    return (
        f"Parallel links, as between {one} and {other}, are paired with their other directions by capacity and then "
        "by order. A column 'circuit' would say which fail together."
    )


def reverse_arcs(network: Network) -> dict[int, int]:
    """The other direction of each arc whose circuit has one.

    Args:
        network: Its `circuits` say which links belong together.

    Returns:
        From each such link's number to its opposite's. It is empty for an undirected network.
    """
    reverses, waiting = dict[int, int](), defaultdict[tuple[int, int, int], list[int]](list)
    rows = zip(network.circuits.tolist(), network.tails.tolist(), network.heads.tolist(), strict=False)
    for arc, (circuit, tail, head) in enumerate(rows) if network.directed else ():
        if tail != head and waiting.get((circuit, head, tail)):
            other = waiting[circuit, head, tail].pop(0)
            reverses[arc], reverses[other] = other, arc
        else:
            waiting[circuit, tail, head].append(arc)
    return reverses


class _Pairing:
    """By the stated names; then a two-way link's directions; then opposite arcs, by capacity and at last by order."""

    def __init__(self, network: Network, link_data: LinkData) -> None:
        self._stated, firsts = link_data.circuit, dict[str, int]()
        self._leaders = list(range(len(network.resource_ids)))
        for resource in sorted(self._stated):
            self._leaders[resource] = firsts.setdefault(self._stated[resource], resource)
        #: The arcs that had a choice of partners.
        self.guessed: list[int] = []
        if not network.directed:
            return
        self._ends = list(zip(network.tails.tolist(), network.heads.tolist(), strict=True))
        sizes = Counter(self._leaders)
        self._single = {arc: None for arc, (tail, head) in enumerate(self._ends) if tail != head and sizes[arc] == 1}
        for arc in list(self._single):
            back = network._resource_numbers.get(network.resource_ids[arc] + BACK, -1)
            if arc in self._single and back in self._single and self._ends[back] == self._ends[arc][::-1]:
                self._join(arc, back)
        counts, undecided = Counter(self._ends[arc] for arc in self._single), list(self._single)
        self._pair_by(np.nan_to_num(link_data.capacity).tolist().__getitem__)
        self._pair_by(lambda _: None)
        self.guessed = [arc for arc in undecided if arc not in self._single and counts[self._ends[arc]] > 1]

    def circuits(self) -> Ints:
        return np.unique(self._leaders, return_inverse=True)[1]

    def _pair_by(self, key: Callable[[int], Hashable]) -> None:
        waiting = defaultdict[Hashable, list[int]](list)
        for arc in list(self._single):
            tail, head = self._ends[arc]
            opposite = waiting.get((head, tail, key(arc)))
            if opposite and self._join(opposite[0], arc):
                del opposite[0]
            else:
                waiting[tail, head, key(arc)].append(arc)

    def _join(self, one: int, other: int) -> bool:
        """Unless they state different circuits."""
        if one in self._stated and other in self._stated:
            return False
        self._leaders[one] = self._leaders[other] = min(one, other)
        del self._single[one], self._single[other]
        return True
