"""GraphML. It is read here, and not by networkx, so that a fault has a line and a repeated id is noticed."""

from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.plugin import Contents, Format, TextFile
from bgnd_core.readers.networks.attributed import GraphBuilder
from bgnd_core.readers.networks.xml_elements import Element, elements, root_tag
from bgnd_core.readers.words import on_line

_DIRECTIONS = ("directed", "undirected")


class GraphMl(Format):
    """GraphML, with one graph. Groups, as yEd makes them, are flattened."""

    name = "graphml"

    def recognises(self, file: TextFile) -> bool:
        return file.suffix == ".graphml" or root_tag(file.text) == "graphml"

    def read(self, file: TextFile) -> Contents:
        reader = _Reader()
        for element in elements(file.text, ("key", "node", "edge", "data")):
            try:
                reader.take(element)
            except InputError as error:
                raise on_line(element.line, error) from None
        for name in reader.groups.keys() & reader.ends:
            raise on_line(
                reader.groups[name], f"an edge ends at the group {quoted(name)}; join it to a node in the group"
            )
        notes = [f"{len(reader.groups):,} groups are no nodes; what they hold is read."] if reader.groups else []
        return Contents(reader.builder.finish(bool(reader.directed)), notes=notes)


class _Reader:
    def __init__(self) -> None:
        self.builder = GraphBuilder()
        self.directed: bool | None = None
        #: The line of each group, and the nodes at which edges end.
        self.groups: dict[str, int] = {}
        self.ends: set[str] = set()
        self._names: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}

    def take(self, element: Element) -> None:
        if element.tag == "hyperedge" or (element.tag == "graph" and self.directed is not None):
            raise InputError("hyperedges and further graphs are not supported")
        if element.tag == "graph":
            direction = element.attributes.get("edgedefault", "undirected")
            if direction not in _DIRECTIONS:
                raise unknown("edgedefault", direction, _DIRECTIONS)
            self.directed = direction == "directed"
        elif element.tag == "key":
            self._declare(element)
        elif element.tag == "node":
            if inner := element.find("graph"):
                self.groups[element.attribute("id")] = element.line
                self._take_group(inner)
            else:
                self.builder.add_node(element.attribute("id"), self._data(element))
        elif element.tag == "edge":
            data = {key: element.attributes.get(key) for key in ("id", "directed")} | self._data(element)
            ends = element.attribute("source"), element.attribute("target")
            if element.find("graph"):
                raise InputError("a graph inside an edge is not supported")
            self.ends.update(ends)
            self.builder.add_edge(*ends, data, f"line {element.line}")

    def _take_group(self, graph: Element) -> None:
        direction = graph.attributes.get("edgedefault")
        for child in graph.children:
            if child.tag == "edge" and direction in _DIRECTIONS:
                child.attributes.setdefault("directed", str(direction == "directed"))
            self.take(child)

    def _declare(self, key: Element) -> None:
        name = key.attributes.get("attr.name", key.attribute("id"))
        if self._names.setdefault(key.attribute("id"), name) != name:
            raise InputError(f"another key has the id {quoted(key.attribute('id'))}")
        for kind, defaults in self._defaults.items():
            if (default := key.find("default")) and default.text and key.attributes.get("for", "all") in (kind, "all"):
                defaults[name] = default.text

    def _data(self, element: Element) -> dict[str, str]:
        given: dict[str, str] = {}
        for data in element.children:
            if data.tag == "data" and data.text:
                name = self._names.get(data.attribute("key"), data.attribute("key"))
                if given.setdefault(name, data.text) != data.text:
                    raise InputError(f"the {element.tag} has two values for {quoted(name)}")
        # yEd keeps a node's label inside its drawing.
        drawn = (part for data in element.children for shape in data.children for part in shape.children)
        label = next((part.text for part in drawn if part.tag == "NodeLabel" and part.text), None)
        return self._defaults[element.tag] | ({"label": label} if label else {}) | given
