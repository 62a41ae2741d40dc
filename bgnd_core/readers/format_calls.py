"""Calling a format, and checking what a plugin's reader hands back.

A number out of range is the file's fault, and is refused with its place. Any other fault names the format's method.
"""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import PluginError, blamed_on, located, quoted
from bgnd_core.model.arrays import first_true
from bgnd_core.model.fields import as_number
from bgnd_core.plugin.format import Contents, Format, Link, Matrix, Node, Record, TextFile, Topology, entries_of

_LIST = list, tuple
_NAME = str, Integral
_FLAG = Integral, np.bool_


def is_standard(reader: Format | type[Format]) -> bool:
    return reader.__module__.startswith("bgnd_core.")


def contents_of(reader: Format, file: TextFile, as_demand: bool) -> Contents:
    method = "read_demand" if as_demand and type(reader).read_demand is not Format.read_demand else "read"
    culprit = f"reading {file.name}, the format {reader.name!r}: its `{method}`"
    with blamed_on(culprit):
        contents = reader.read_demand(file) if as_demand else reader.read(file)
        # The standard readers check each value as they meet it.
        if not is_standard(reader):
            _Checker(culprit).contents(contents)
    return contents


class _Checker:
    def __init__(self, culprit: str) -> None:
        self._culprit = culprit

    def contents(self, contents: Contents) -> None:
        self._expect(contents, Contents, "its result", "a Contents")
        self._each(contents.notes, str, "`notes`", "a sentence")
        if contents.topology is not None:
            self._topology(contents.topology)
        for matrix in self._each(contents.matrices, Matrix, "`matrices`", "a Matrix"):
            self._matrix(matrix)
        for record in self._each(contents.records, Record, "`records`", "a Record"):
            self._record(record)

    def _topology(self, topology: Topology) -> None:
        self._expect(topology, Topology, "`topology`", "a Topology")
        self._expect(topology.directed, (*_FLAG, type(None)), "`directed`", "True, False or None")
        self._one_of(topology.coordinates, ("geographic", "plane", "drawing"), "`coordinates`")
        self._expect(topology.weight, str | None, "`weight`", "an attribute's name")
        self._expect(topology.nodes, Mapping, "`nodes`", "a dict")
        for key, node in topology.nodes.items():
            self._node(key, node)
        for link in self._each(topology.links, Link, "`links`", "a Link"):
            self._link(link, topology)

    def _node(self, key: str, node: Node) -> None:
        place = f"node {quoted(key)}"
        self._expect(node, Node, place, "a Node")
        self._expect(node.id, str, "a node's id", "a string")
        self._one_of(node.id, (key,), f"the id of {place}")
        self._expect(node.label, str | None, f"the label of {place}", "a string")
        self._expect(node.transit, _FLAG, f"`transit` of {place}", "True or False")
        self._expect(node.lan, _FLAG, f"`lan` of {place}", "True or False")
        self._each(node.aliases, str, f"the aliases of {place}", "a string")
        self._expect(node.attributes, Mapping, f"the attributes of {place}", "a dict")
        if node.position is not None:
            for value in self._two(node.position, f"the position of {place}"):
                self._number(value, "a coordinate", place, least=-np.inf)

    def _link(self, link: Link, topology: Topology) -> None:
        link.place = place = _spelt(link.place)
        for end in (link.source, link.target):
            if not (isinstance(end, str) and end in topology.nodes):
                raise self._fault(end, f"a link's end at {place}", "the id of a node, as `add_link` ensures")
        self._expect(link.id, (*_NAME, type(None)), f"the link's id at {place}", "a string")
        self._expect(link.both_ways, _FLAG, f"`both_ways` at {place}", "True or False")
        self._expect(link.attributes, Mapping, f"`attributes` at {place}", "a dict")
        for term in () if link.terms is None else self._each(link.terms, object, f"`terms` at {place}", "a term"):
            coefficient, exponent = self._two(term, f"a term at {place}")
            self._number(coefficient, "the coefficient", place)
            self._number(exponent, "the exponent", place, 1, limits.EXPONENT)

    def _matrix(self, matrix: Matrix) -> None:
        self._expect(matrix.name, str | None, "a matrix's name", "a string")
        self._one_of(matrix.nodes_by, ("name", "id", "place"), "`nodes_by`")
        for entry in self._each(matrix.entries, _LIST, "`entries`", "(source, target, volume, place)"):
            if len(entry) != 4:
                raise self._fault(entry, "an entry", "(source, target, volume, place)")
            if type(entry[2]) is not float:
                self._number(entry[2], "the volume", _spelt(entry[3]))
        for entries in entries_of(matrix):
            for name in entries.names:
                self._expect(name, str, "a node in a matrix", "a string")
            if (fault := first_true(~(np.isfinite(entries.volumes) & (entries.volumes >= 0)))) is not None:
                self._number(entries.volumes[fault], "the volume", _spelt(entries.places[fault]))

    def _record(self, record: Record) -> None:
        place = _spelt(record.place)
        self._expect(record.agent, _NAME, f"the agent at {place}", "a string")
        self._expect(record.type, (*_NAME, type(None)), f"the type at {place}", "a string")
        self._each(record.terminals, str, f"`terminals` at {place}", "a string")
        for pair in self._each(record.pairs, _LIST, f"`pairs` at {place}", "a pair"):
            self._each(self._two(pair, f"a pair at {place}"), str, f"a pair at {place}", "a string")
        self._number(record.volume, "the volume", place)
        self._number(record.count, "the count", place)
        if record.probability is not None:
            self._number(record.probability, "the probability", place)

    def _number(self, value: Any, what: str, place: str, least: float = 0.0, most: float = np.inf) -> None:
        self._expect(value, Real, f"{what} at {place}", "a number")
        with located(place):
            as_number(float(value), what, least, most)

    def _two(self, values: Any, what: str) -> Sequence[Any]:
        if not (isinstance(values, (*_LIST, np.ndarray)) and len(values) == 2):
            raise self._fault(values, what, "two values")
        return list(values)

    def _each(self, values: Any, kind: Any, what: str, wanted: str) -> Sequence[Any]:
        self._expect(values, _LIST, what, "a list")
        for value in values:
            if not isinstance(value, kind):
                raise self._fault(value, f"an item of {what}", wanted)
        return values

    def _one_of(self, value: Any, choices: tuple[str, ...], what: str) -> None:
        if value not in choices:
            raise self._fault(value, what, " or ".join(map(repr, choices)))

    def _expect(self, value: Any, kind: Any, what: str, wanted: str) -> None:
        if not isinstance(value, kind):
            raise self._fault(value, what, wanted)

    def _fault(self, value: Any, what: str, wanted: str) -> PluginError:
        return PluginError(f"{self._culprit} gave {quoted(value)} as {what}, not {wanted}")


def _spelt(place: object) -> str:
    return place if isinstance(place, str) else f"line {place}"
