"""What a reader must offer, and what it hands back."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.arrays import Floats, Ints, objects


@attrs.frozen
class TextFile:
    """A user's file, already unpacked and decoded. Every line of `text` ends in a plain line feed."""

    name: str
    #: The extension, in lower case and without `.gz`, such as ".csv".
    suffix: str
    text: str = attrs.field(repr=False)
    #: "point" or "comma", if the user has said which marks decimals.
    decimal: str | None = None
    #: What the user wrote after `#` in its name. Only a format that `has_parts` is given one.
    part: str | None = attrs.field(default=None, kw_only=True)

    def lines(self) -> Iterator[tuple[int, str]]:
        """The lines that are not blank, stripped, each with its number."""
        number, start = 0, 0
        while start < len(self.text):
            # A block at a time, so that a limit is met before a huge file has been copied.
            end = self.text.find("\n", start + 2**20)
            end = len(self.text) if end < 0 else end
            for line in self.text[start:end].split("\n"):
                number += 1
                if line := line.strip():
                    yield number, line
            start = end + 1


@attrs.define
class Node:
    """A node of a `Topology`. Unless `transit`, a path may pass through it only for a request that names it."""

    id: str
    #: The name that users know, where that is not the id. Labels are used if all nodes have distinct ones.
    label: str | None = None
    position: tuple[float, float] | None = None
    transit: bool = True
    #: Whether it is no router, but the shared medium that joins some.
    lan: bool = attrs.field(default=False, kw_only=True)
    #: Other names by which traffic may call it.
    aliases: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    #: Whatever else is known of it, which commands get as `MeasuredNetwork.node_attributes`.
    attributes: dict[str, Any] = attrs.field(factory=dict, kw_only=True)


@attrs.define
class Link:
    """A link of a `Topology`, between the nodes with these ids."""

    source: str
    target: str
    #: Where the file has it, for messages: a line number, or a few words.
    place: int | str
    #: What `--weight` may choose from. Values are checked only if chosen.
    attributes: dict[str, Any] = attrs.field(factory=dict)
    id: str | None = None
    #: In a directed network: whether this stands for an arc each way.
    both_ways: bool = False
    #: (coefficient, exponent) pairs, where the format has a cost model of its own.
    terms: list[tuple[float, float]] | None = None


def lists_both_directions(links: list[Link]) -> bool:
    return Counter((link.source, link.target) for link in links) == Counter(
        (link.target, link.source) for link in links
    )


@attrs.define
class Topology:
    """A network as its file describes it, before its links are priced."""

    #: None if the format cannot say.
    directed: bool | None = False
    #: Whether positions give lengths: as (longitude, latitude), on a plane, or not at all.
    coordinates: Literal["geographic", "plane", "drawing"] = "drawing"
    #: The attribute that prices links, unless the user chooses another.
    weight: str | None = None
    nodes: dict[str, Node] = attrs.field(factory=dict)
    links: list[Link] = attrs.field(factory=list)
    #: Whether capacities may be lacking by the format's nature, so that `--capacity N` only fills them in.
    lacks_capacities: bool = attrs.field(default=False, kw_only=True)

    def add_node(self, node: Node) -> None:
        if node.id in self.nodes:
            raise InputError(f"the node {quoted(node.id)} is declared twice")
        limits.check_count(len(self.nodes) + 1, limits.NODES, "nodes")
        self.nodes[node.id] = node

    def add_link(self, link: Link) -> None:
        """Add `link`, and any end of it that is not yet a node."""
        limits.check_count(len(self.links) + 1, limits.RESOURCES, "links")
        for end in (link.source, link.target):
            if end not in self.nodes:
                self.add_node(Node(end))
        self.links.append(link)


@attrs.frozen(eq=False)
class Entries:
    """Some of a matrix's entries, in columns. `sources` and `targets` index `names`."""

    names: Sequence[str]
    sources: Ints
    targets: Ints
    volumes: Floats
    places: NDArray[Any]


@attrs.define
class Matrix:
    """The volumes between pairs of nodes at one time. The volumes of a repeated pair add up."""

    #: The time, if the file has several.
    name: str = ""
    #: How nodes are given: as users know them, by their ids in the network's file, or by their places in it from 0.
    nodes_by: Literal["name", "id", "place"] = "name"
    #: (source, target, volume, place) from `add`, where a place is a line number or a few words.
    entries: list[tuple[str, str, float, int | str]] = attrs.field(factory=list)
    _in_columns: list[Entries] = attrs.field(factory=list, init=False, repr=False)

    def add(self, source: str, target: str, volume: float, place: int | str) -> None:
        limits.check_count(len(self.entries) + 1, limits.TYPES, "demands in one matrix")
        self.entries.append((source, target, volume, place))

    def add_batch(
        self, names: Sequence[str], sources: ArrayLike, targets: ArrayLike, volumes: ArrayLike, places: ArrayLike
    ) -> None:
        """Add many entries without an object for each. `sources` and `targets` are indices into `names`.

        `places` has a line number or a few words for each entry, or one for all. `entries` does not list these.
        """
        ends, amounts = (np.asarray(sources), np.asarray(targets)), np.asarray(volumes, float)
        for end in ends:
            in_range = not end.size or (end.dtype.kind in "iu" and 0 <= end.min() <= end.max() < len(names))
            if amounts.ndim != 1 or end.shape != amounts.shape or not in_range:
                raise ValueError("sources and targets must be indices into names, one for each volume")
        count = len(self.entries) + len(amounts) + sum(len(each.volumes) for each in self._in_columns)
        limits.check_count(count, limits.TYPES, "demands in one matrix")
        if len(amounts):
            self._in_columns.append(Entries(names, *ends, amounts, np.broadcast_to(places, len(amounts))))


def entries_of(matrix: Matrix) -> list[Entries]:
    """All the entries, however they were added."""
    if not matrix.entries:
        return matrix._in_columns
    numbers: dict[str, int] = {}
    *ends, volumes, places = zip(*matrix.entries, strict=True)
    sources, targets = (np.array([numbers.setdefault(name, len(numbers)) for name in end]) for end in ends)
    return [*matrix._in_columns, Entries(list(numbers), sources, targets, np.array(volumes, float), objects(places))]


@attrs.frozen
class Record:
    """One line of a request log: `agent` asked to join these `pairs`, or these `terminals`, or was idle."""

    agent: str
    place: int | str
    pairs: tuple[tuple[str, str], ...] = ()
    terminals: tuple[str, ...] = ()
    volume: float = 1.0
    #: How often, relative to her other records.
    count: float = 1.0
    #: Instead of a count: an agent's probabilities must sum to 1.
    probability: float | None = None
    type: str | None = None


@attrs.define
class Contents:
    """All that a reader found. `notes` are its assumptions, one sentence each."""

    topology: Topology | None = None
    matrices: list[Matrix] = attrs.field(factory=list)
    records: list[Record] = attrs.field(factory=list)
    notes: list[str] = attrs.field(factory=list)


class Format(ABC):
    """A reader of networks, of demand, or of both. The first line of a subclass's docstring is its help."""

    name: ClassVar[str]
    #: Whether a file may hold several networks, among which `FILE#part` chooses.
    has_parts: ClassVar[bool] = False

    @abstractmethod
    def recognises(self, file: TextFile) -> bool:
        """Whether `file` looks like this format. Be quick, and never raise: any file may be offered."""

    @abstractmethod
    def read(self, file: TextFile) -> Contents:
        """Read a network, with any demand in its file. Raise `InputError` with the place; the file's name is added."""

    def read_demand(self, file: TextFile) -> Contents:
        """Read a file given as demand. Override it where the same text could be either."""
        return self.read(file)
