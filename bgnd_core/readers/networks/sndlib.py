"""SNDlib networks and demand matrices, in the native format and in XML."""

import re

from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.files.text import HEAD
from bgnd_core.notes import Doubt
from bgnd_core.plugin import Contents, Format, Link, Matrix, Node, TextFile, Topology
from bgnd_core.readers.networks.xml_elements import Element, elements, root_tag
from bgnd_core.readers.words import number, on_line, position

_NATIVE = re.compile(r"^\s*(\?SNDlib|(NODES|DEMANDS)\s*\(\s*$)", re.IGNORECASE | re.MULTILINE)
_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_LINK_COLUMNS = ("capacity", "capacity_cost", "routing_cost", "setup_cost")


class SndlibNative(Format):
    """SNDlib's native text format."""

    name = "sndlib"

    def recognises(self, file: TextFile) -> bool:
        return bool(_NATIVE.search(file.text[:HEAD]))

    def read(self, file: TextFile) -> Contents:
        builder, section, depth = _Builder(), "", 0
        for line, text in file.lines():
            words = text.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split()
            if not words or (not depth and text[0] == "?"):
                continue
            try:
                if not depth:
                    section = words[0].upper()
                    if section not in _SECTIONS or words[1:] not in (["("], ["(", ")"]):
                        raise InputError(f"expected a section such as 'NODES (', not {quoted(text)}")
                elif words != [")"]:
                    _take_row(builder, section, words, line)
            except InputError as error:
                raise on_line(line, error) from None
            if section != "META" or not depth or words == [")"]:  # Free text may have stray brackets.
                depth += words.count("(") - words.count(")")
        if depth:
            raise InputError(f"the section {section} is not closed; is the file truncated?")
        # The native format does not say what its coordinates are.
        points = [node.position for node in builder.topology.nodes.values() if node.position]
        return builder.finish(geographic=all(abs(x) <= 180 and abs(y) <= 90 for x, y in points))


def _take_row(builder: "_Builder", section: str, words: list[str], line: int) -> None:
    match section, words:
        case "NODES", [name] if name != "(":
            builder.topology.add_node(Node(name))
        # The format reserves two lists after the coordinates, which must be empty.
        case "NODES", [name, "(", x, y, ")", *reserved] if "".join(reserved) in ("", "()", "()()"):
            builder.topology.add_node(Node(name, position=position(x, y)))
        case "LINKS", [name, "(", source, target, ")", *values] if values.count("(") == values.count(")") <= 1:
            builder.add_link(name, source, target, dict(zip(_LINK_COLUMNS, values, strict=False)), line)
        case "DEMANDS", [name, "(", source, target, ")", unit, value, hop_limit]:
            builder.add_demand(name, source, target, _volume(value, unit), hop_limit.upper() != "UNLIMITED", line)
        case "ADMISSIBLE_PATHS", _:
            builder.restricted = True
        case "NODES" | "LINKS" | "DEMANDS", _:
            raise InputError(f"this is not a whole row of the section {section}: {quoted(' '.join(words))}")


class SndlibXml(Format):
    """SNDlib's XML format."""

    name = "sndlib-xml"

    def recognises(self, file: TextFile) -> bool:
        return root_tag(file.text) == "network"

    def read(self, file: TextFile) -> Contents:
        builder, geographic = _Builder(), False
        for element in elements(file.text, ("node", "link", "demand", "meta")):
            try:
                if element.tag == "nodes":
                    geographic = element.attributes.get("coordinatesType") == "geographical"
                _take_element(builder, element)
            except InputError as error:
                raise on_line(element.line, error) from None
        return builder.finish(geographic)


def _take_element(builder: "_Builder", element: Element) -> None:
    if element.tag == "node":
        where = element.find("coordinates")
        point = position(where.text_of("x"), where.text_of("y")) if where else None
        builder.topology.add_node(Node(element.attribute("id"), position=point))
    elif element.tag in ("link", "demand"):
        name, source, target = element.attribute("id"), element.text_of("source"), element.text_of("target")
        if element.tag == "demand":
            limited = bool(element.find("maxPathLength") or element.find("admissiblePaths"))
            unit = element.text_of("routingUnit") if element.find("routingUnit") else "1"
            volume = _volume(element.text_of("demandValue"), unit)
            builder.add_demand(name, source, target, volume, limited, element.line)
        else:
            module = element.find("preInstalledModule") or Element("", {}, 0)
            found = module.find("capacity"), module.find("cost"), element.find("routingCost"), element.find("setupCost")
            values = {column: child.text if child else "0" for column, child in zip(_LINK_COLUMNS, found, strict=True)}
            builder.add_link(name, source, target, values, element.line)


def _volume(value: str, unit: str) -> float:
    """A demand's value counts multiples of its routing unit."""
    volume = number(value, "the demand value") * number(unit, "the routing unit", least=1)
    return number(volume, "the demand value times the routing unit")


class _Builder:
    def __init__(self) -> None:
        self.topology, self.matrix, self.restricted = Topology(directed=None), Matrix(), False
        self._demand_ids: set[str] = set()

    def add_link(self, name: str, source: str, target: str, attributes: dict[str, str], line: int) -> None:
        for end in (source, target):
            if end not in self.topology.nodes:
                raise unknown("node", end, self.topology.nodes)
        self.topology.add_link(Link(source, target, f"line {line}", attributes, name))

    def add_demand(self, name: str, source: str, target: str, volume: float, restricted: bool, line: int) -> None:
        if name in self._demand_ids:
            raise InputError(f"another demand has the id {quoted(name)}")
        self._demand_ids.add(name)
        self.matrix.add(source, target, volume, line)
        self.restricted |= restricted

    def finish(self, geographic: bool) -> Contents:
        self.topology.coordinates = "geographic" if geographic else "drawing"
        notes: list[str] = [Doubt("The hop limits and admissible paths are not applied.")] if self.restricted else []
        # A file of nodes alone is a matrix from a quiet moment.
        matrices = [self.matrix] if self.matrix.entries or not self.topology.links else []
        return Contents(self.topology if self.topology.links else None, matrices, notes=notes)
