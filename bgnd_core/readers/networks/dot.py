"""Graphviz's DOT language, as YATES keeps its topologies in."""

import re
from typing import Any

from bgnd_core import limits
from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.files.text import HEAD
from bgnd_core.model.json_values import too_deep
from bgnd_core.plugin import Contents, Format, TextFile
from bgnd_core.readers.networks.attributed import GraphBuilder
from bgnd_core.readers.words import on_line

_COMMENT = r"//[^\n]*|/\*.*?\*/|^[ \t]*#[^\n]*"
_GAP = rf"(?:\s|{_COMMENT})*+"
_STRING = r'"((?:\\.|[^"\\])*+)"'
# Any character beyond ASCII may be part of a name. An exponent is not DOT, but is how programs print small numbers.
_LETTER = r"(?:[\w.]|[^\x00-\x7f\s])"
_NAME = rf"-?[\d.]++(?:[eE][+-]?\d++)?(?!{_LETTER})|{_LETTER}++"
_START = re.compile(rf"{_GAP}(strict\b{_GAP})?(di)?graph\b{_GAP}(?:{_STRING}|{_NAME})?{_GAP}\{{", re.I | re.S | re.M)
_TOKEN = re.compile(rf"{_COMMENT}|{_STRING}|({_NAME})|(->|--|\S)", re.S | re.M)
_ANGLE = re.compile("[<>]")
_ARROWS = ("forward", "back", "both", "none")
_END = (0, "", "the end of the file")

_Defaults = dict[str, dict[str, str]]


class Dot(Format):
    """Graphviz DOT. A link weighs its `weight`, or else its `cost`."""

    name = "dot"

    def recognises(self, file: TextFile) -> bool:
        return file.suffix in (".dot", ".gv") or bool(_START.match(file.text[:HEAD]))

    def read(self, file: TextFile) -> Contents:
        if not (start := _START.match(file.text)):
            raise InputError("a DOT file begins with 'graph {' or 'digraph {'")
        parser = _Parser(file.text, start.end(), directed=bool(start[2]), strict=bool(start[1]))
        parser.block({"node": {}, "edge": {}}, depth=1)
        return Contents(parser.finish())


class _Parser:
    """A token is (line, mark, word): a mark such as `[`, or else a word."""

    def __init__(self, text: str, offset: int, directed: bool, strict: bool) -> None:
        self._text, self._matches = text, _TOKEN.finditer(text, offset)
        self._directed, self._strict = directed, strict
        self._line, self._counted, self._quoted = 1, 0, False
        self._nodes: dict[str, tuple[int, dict[str, Any]]] = {}
        self._edges: dict[Any, tuple[int, str, str, dict[str, Any]]] = {}
        #: A subgraph that is opened again keeps its nodes and its own defaults. Its name is local to its parent.
        self._subgraphs: dict[tuple[object, ...], tuple[dict[str, None], _Defaults]] = {}
        self._path: tuple[object, ...] = ()
        self._token = _END
        self._advance()

    def block(self, defaults: _Defaults, depth: int) -> list[str]:
        """Read statements up to the closing brace. Returns the nodes that they name."""
        if depth > limits.NESTING:
            raise too_deep()
        named, own = self._subgraphs.setdefault(self._path, ({}, {"node": {}, "edge": {}}))
        defaults = {kind: values | own[kind] for kind, values in defaults.items()}
        while not self._accept("}"):
            keyword = "" if self._quoted or self._token[1] else self._token[2].lower()
            if keyword in ("node", "edge", "graph"):
                self._advance()
                attributes = self._attributes()
                for scope in (defaults, own):
                    scope.get(keyword, {}).update(attributes)
            elif not self._accept(";"):
                named |= dict.fromkeys(self._statement(defaults, depth))
        return list(named)

    def finish(self) -> Any:
        if self._token is not _END:
            raise on_line(self._token[0], "the file must hold one graph, but goes on after it")
        builder = GraphBuilder()
        for name, (line, attributes) in self._nodes.items():
            with located(f"line {line}"):
                builder.add_node(
                    name, {key: value for key, value in attributes.items() if key != "pos"}, labelled=False
                )
        for line, source, target, attributes in self._edges.values():
            arrows = attributes.pop("dir", "") or ("forward" if self._directed else "none")
            if arrows not in _ARROWS:
                raise on_line(line, unknown("dir", arrows, _ARROWS))
            ends = (target, source) if arrows == "back" else (source, target)
            with located(f"line {line}"):
                builder.add_edge(*ends, attributes | {"directed": arrows in ("forward", "back")}, f"line {line}")
        topology = builder.finish(self._directed)
        topology.weight = "weight" if any("weight" in link.attributes for link in topology.links) else "cost"
        return topology

    def _statement(self, defaults: _Defaults, depth: int) -> list[str]:
        line, groups = self._token[0], [self._operand(defaults, depth)]
        while self._accept("->" if self._directed else "--"):
            groups.append(self._operand(defaults, depth))
        attributes = self._attributes()
        for name in groups[0] if len(groups) == 1 else ():
            self._nodes[name][1].update(attributes)
        for sources, targets in zip(groups, groups[1:], strict=False):  # noqa: RUF007
            limits.check_count(len(self._edges) + len(sources) * len(targets), limits.RESOURCES, "links")
            for source, target in ((source, target) for source in sources for target in targets):
                # A strict graph has one edge for a pair of nodes, however often it is written.
                key = (
                    ((source, target) if self._directed else frozenset((source, target)))
                    if self._strict
                    else len(self._edges)
                )
                self._edges.setdefault(key, (line, source, target, dict(defaults["edge"])))[3].update(attributes)
        return [name for group in groups for name in group]

    def _operand(self, defaults: _Defaults, depth: int) -> list[str]:
        """The nodes of a subgraph, or one node; or none, for a setting such as `rankdir=LR`."""
        title: object = object()
        if not self._quoted and self._token[2].lower() == "subgraph":
            self._advance()
            if not self._token[1]:
                title = self._word()
        if self._accept("{"):
            self._path += (title,)
            named = self.block(defaults, depth + 1)
            self._path = self._path[:-1]
            return named
        names: list[str] = []
        while not names or self._accept(","):
            line, name = self._token[0], self._word()
            if self._accept("="):
                self._word()
                return []
            while self._accept(":"):  # A port only says where on the node an edge is drawn.
                self._word()
            self._nodes.setdefault(name, (line, dict(defaults["node"])))
            names.append(name)
        return names

    def _attributes(self) -> dict[str, str]:
        attributes = {}
        while self._accept("["):
            while not self._accept("]"):
                key = self._word()
                attributes[key] = self._word() if self._accept("=") else "true"
                _ = self._accept(",") or self._accept(";")
        return attributes

    def _word(self) -> str:
        line, mark, word = self._token
        if self._token is _END:
            raise on_line(self._line, "the graph is never closed; is the file truncated?")
        if mark:
            raise on_line(line, f"expected a name, not {quoted(mark)}")
        self._advance()
        parts = [word]
        while self._accept("+"):
            if not self._quoted:
                raise on_line(line, "'+' must join two quoted strings")
            parts.append(self._token[2])
            self._advance()
        return "".join(parts)

    def _accept(self, mark: str) -> bool:
        if found := self._token[1] == mark:
            self._advance()
        return found

    def _advance(self) -> None:
        match = next((each for each in self._matches if each.lastindex), None)
        if match is None:
            self._token, self._quoted = _END, False
            return
        self._line, self._counted = self._line + self._text.count("\n", self._counted, match.start()), match.start()
        if match[3] == "<":
            self._token, self._quoted = (self._line, "", self._html(match.end())), True
            return
        self._quoted = match.lastindex == 1
        self._token = self._line, match[3] or "", match[2] or (match[1] or "").replace('\\"', '"').replace("\\\n", "")

    def _html(self, start: int) -> str:
        """The text up to the matching angle bracket, after which tokens go on."""
        depth = 1
        for angle in _ANGLE.finditer(self._text, start):
            if not (depth := depth + (1 if angle[0] == "<" else -1)):
                self._matches = _TOKEN.finditer(self._text, angle.end())
                return self._text[start : angle.start()]
        raise on_line(self._line, "a '<' is never closed; is the file truncated?")
