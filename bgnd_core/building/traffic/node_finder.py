"""From the names in a file of traffic to the network's nodes."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np

from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.model.arrays import Ints
from bgnd_core.readers.tables.wide import PAIR_JOINS
from bgnd_core.readers.words import loosened

UNKNOWN = -1


class NodeFinder:
    """Node numbers by name. A node's other name, its id or label, serves too where it cannot be mistaken."""

    def __init__(
        self,
        names: Sequence[str],
        ids: Sequence[str],
        labels: Sequence[str | None],
        zones: dict[str, int],
        notes: list[str],
        ordered: bool = True,
        unlinked_zones: Sequence[str] = (),
        aliases: Sequence[Sequence[str]] = (),
    ) -> None:
        self.has_zones, self._unlinked = bool(zones), set(map(loosened, unlinked_zones))
        self.names, self._notes, self._ordered = names, notes, ordered
        known = {name: number for number, name in enumerate(names)}
        composed = [unicodedata.normalize("NFC", name) for name in names]
        for others in (ids, labels, composed):
            counts = Counter(others)
            unique = {other: number for number, other in enumerate(others) if other and counts[other] == 1}
            if all(known.get(alias, number) == number for alias, number in unique.items()):
                known |= unique
        counts = Counter(alias for own in aliases for alias in set(own))
        known |= {
            alias: k for k, own in enumerate(aliases) for alias in own if counts[alias] == 1 and alias not in known
        }
        self._numbers_by = {
            "name": known,
            "id": {name: number for number, name in enumerate(ids)},
            "place": {str(number): number for number in range(len(ids))},
            "zone": zones,
        }
        self._loose: dict[str, dict[str, int]] = {}
        #: The ways in which traffic has named its nodes.
        self.ways: set[str] = set()

    def way_for(self, names: Sequence[str], stated: str | None, otherwise: str) -> str:
        """How to read these names. Where there are zones, they are zones unless the file shows that they are not."""
        zones, way = self._numbers_by["zone"], otherwise
        if zones and stated != "node" and otherwise != "place":
            as_zones, as_nodes = self.numbers(names, "zone"), self.numbers(names, otherwise)
            plainly_nodes = (
                (as_zones == UNKNOWN).any()
                and (as_nodes != UNKNOWN).all()
                and ((as_zones == UNKNOWN) | (as_zones == as_nodes)).all()
            )
            way = otherwise if stated != "zone" and plainly_nodes else "zone"
        self.ways.add(way)
        return way

    def in_order(self, count: int) -> Ints:
        """The nodes of a matrix that has this many rows, and no names."""
        zones = self._numbers_by["zone"]
        by_zone = len(zones) == count
        names = list(zones) if by_zone else list(self.names)
        if len(names) != count:
            advice = "; list theirs, one a line and in order, in --nodes FILE" * (count < len(names) and not zones)
            raise InputError(f"its matrices are for {count:,} nodes, but the network has {len(names):,}{advice}")
        order = list(range(count))
        # Links only happen to name their nodes in some order. Zones come from a file that states one.
        if not (self._ordered or by_zone) and all(map(str.isdecimal, names)):
            order.sort(key=lambda place: int(names[place]))
        self.ways.add("zone" if by_zone else "name")
        listed = ", ".join(names[place] for place in order[:6]) + ", …" * (count > 6)
        self._note(
            f"The matrices name no nodes, and are read row by row in this order: {listed}. "
            "--nodes FILE, with one name a line, gives another."
        )
        return np.array(list(zones.values()) if by_zone else range(count), np.int32)[order]

    def split_pair(self, text: str, lenient: bool = False) -> tuple[str, str]:
        """`A>B` as its two names, which may themselves hold the mark that joins them."""
        source, arrow, target = text.partition(">")
        if arrow and source in self._numbers_by["name"] and target in self._numbers_by["name"] and ">" not in target:
            return source, target
        readings = [
            (text[:place].strip(), text[place + len(join) :].strip())
            for join in PAIR_JOINS
            if join in text
            for place in range(1, len(text))
            if text.startswith(join, place)
        ]
        known = {
            pair
            for pair in readings
            if all(self._number(name, "zone") >= 0 or self._number(name, "name") >= 0 for name in pair)
        }
        if len(known) > 1:
            one, other = (" to ".join(map(quoted, pair)) for pair in sorted(known)[:2])
            raise InputError(f"the column {quoted(text)} could be {one}, or {other}; write pairs as A>B")
        if not (readings or lenient):
            raise InputError(f"the column {quoted(text)} is no pair; write pairs as A>B, or add --drop-unknown")
        return known.pop() if known else readings[0] if readings else (text, text)

    def is_unlinked(self, name: str, by: str) -> bool:
        return by == "zone" and loosened(name) in self._unlinked

    def clash(self, by: str) -> str | None:
        """A name that stands for one node when read `by` id or place, and is another node's own."""
        names = self._numbers_by["name"]
        return next((name for name, number in self._numbers_by[by].items() if names.get(name, number) != number), None)

    def find(self, name: str, by: str = "name", advice: str = "") -> int:
        if (number := self._number(name, by)) != UNKNOWN:
            return number
        if self.is_unlinked(name, by):
            raise InputError(f"the zone {quoted(name)} has no links; --drop-unreachable goes on without its trips")
        if by == "zone" and self._number(name, "name") != UNKNOWN:
            raise InputError(
                f"{quoted(name)} is a node, but not a zone that has links; "
                "if the traffic is between nodes, add --column zone= --column centroid="
            )
        raise unknown("zone" if by == "zone" else "node", name, self._numbers_by[by], advice)

    def numbers(self, names: Sequence[str], by: str) -> Ints:
        """Each name's node, or `UNKNOWN`."""
        return np.array([self._number(name, by) for name in names], np.int32)

    def _number(self, name: str, by: str) -> int:
        known = self._numbers_by[by]
        for spelling in (name, unicodedata.normalize("NFC", name)):
            if spelling in known:
                return known[spelling]
        if by not in self._loose:
            counts = Counter(map(loosened, known))
            self._loose[by] = {loosened(each): number for each, number in known.items() if counts[loosened(each)] == 1}
        if (number := self._loose[by].get(loosened(name), UNKNOWN)) != UNKNOWN:
            self._note("Ids that end in .0 are matched with the same whole numbers without it.")
        return number

    def _note(self, sentence: str) -> None:
        if sentence not in self._notes:
            self._notes.append(sentence)
