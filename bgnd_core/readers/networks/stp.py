"""SteinLib's STP format, with its PACE and Steiner-forest dialects."""

import math
import re

from bgnd_core.errors import InputError, quoted
from bgnd_core.files.text import HEAD
from bgnd_core.plugin import Contents, Format, Link, Node, Record, TextFile, Topology
from bgnd_core.readers.words import check_declared, number, on_line, position, whole

_SECTION = re.compile(r"^\s*(33d32945|section\s+(graph|comment)\s*$)", re.IGNORECASE | re.MULTILINE)
# Each keyword for an arc, with how many costs for the way back may follow.
_ARCS = (("a", 0), ("a", 1), ("aa", 1))


class Stp(Format):
    """SteinLib, PACE and Steiner-forest files. The terminals or pairs are one agent's one request."""

    name = "stp"

    def recognises(self, file: TextFile) -> bool:
        return bool(_SECTION.search(file.text[:HEAD]))

    def read(self, file: TextFile) -> Contents:
        parser, section = _Parser(), None
        for line, text in file.lines():
            keyword, *values = text.partition("#")[0].lower().split() or ["#"]
            try:
                if keyword == "section" and section is None:
                    section = " ".join(values)
                elif keyword == "section":
                    raise InputError(f"the section {section!r} has no END")
                elif keyword == "end":
                    section = None
                elif section is not None and keyword != "#":
                    parser.take(section, keyword, values, line)
                elif keyword not in ("#", "eof", "33d32945"):
                    raise InputError(f"{quoted(text)} is outside any section")
            except InputError as error:
                raise on_line(line, error) from None
        if section is not None:
            raise InputError(f"the section {section!r} has no END; is the file truncated?")
        return parser.finish()


class _Parser:
    def __init__(self) -> None:
        self.topology = Topology(weight="weight")
        self.counts: dict[str, int] = {}
        self.link_lines = self.reversed_arcs = self.request_line = 0
        self.root: str | None = None
        self.terminals: list[str] = []
        self.pairs: list[tuple[str, str]] = []
        self.skipped: list[str] = []

    def take(self, section: str, keyword: str, values: list[str], line: int) -> None:
        match section, keyword, values:
            case ("graph", "nodes" | "edges" | "arcs", [count]) | ("terminals", "terminals", [count]):
                self.counts[keyword] = whole(count, f"the number of {keyword}")
            case "graph", "e", [tail, head, weight]:
                self._link(tail, head, weight, line, both_ways=True)
                self.link_lines += 1
            case "graph", "a" | "aa", [tail, head, weight, *back] if (keyword, len(back)) in _ARCS:
                self.topology.directed = True
                self._link(tail, head, weight, line, both_ways=False)
                for back_weight in back:
                    self._link(head, tail, back_weight, line, both_ways=False)
                self.link_lines, self.reversed_arcs = self.link_lines + 1, self.reversed_arcs + len(back)
            case "terminals", "t", [node]:
                self.terminals.append(self._node(node))
            case "terminals", "tp", [source, target]:
                self.pairs.append((self._node(source), self._node(target)))
            case "terminals", "root", [node] if self.root is None:
                self.root = self._node(node)
            case "coordinates", "dd", [node, x, y]:
                self.topology.nodes[self._node(node)].position = position(x, y)
            case "graph" | "terminals", _, _:
                raise InputError(f"the {section} section cannot hold {quoted(' '.join([keyword.upper(), *values]))}")
            case _ if section not in ("comment", "coordinates", *self.skipped):
                self.skipped.append(section)
        if section == "terminals":
            self.request_line = self.request_line or line

    def finish(self) -> Contents:
        declared = [self.counts[key] for key in ("edges", "arcs") if key in self.counts]
        check_declared(sum(declared) if declared else None, self.link_lines, "links")
        if self.pairs and self.counts.get("terminals") == len(self.terminals) + len(self.pairs):
            raise InputError(
                "each TP line counts as one terminal, so these are prizes and not pairs; they are not supported"
            )
        check_declared(self.counts.get("terminals"), len(self.terminals) + 2 * len(self.pairs), "terminals")
        if self.terminals and self.pairs:
            raise InputError("the terminals section mixes T and TP lines")
        contents = Contents(self.topology, notes=[f"The section {name!r} is not read." for name in self.skipped])
        if len(self.topology.nodes) > self.counts.get("nodes", math.inf):
            raise InputError(f"the file declares {self.counts['nodes']:,} nodes but names {len(self.topology.nodes):,}")
        if self.reversed_arcs:
            contents.notes.append(f"The second cost on {self.reversed_arcs:,} arcs is read as that of an arc back.")
        if self.root is not None:
            self.pairs += [(self.root, terminal) for terminal in self.terminals if terminal != self.root]
        if self.pairs or self.terminals:
            terminals = () if self.pairs else tuple(self.terminals)
            contents.records.append(Record("a0", self.request_line, tuple(self.pairs), terminals))
        return contents

    def _link(self, tail: str, head: str, weight: str, line: int, both_ways: bool) -> None:
        attributes = {"weight": number(weight, "the weight")}
        self.topology.add_link(
            Link(self._node(tail), self._node(head), f"line {line}", attributes, both_ways=both_ways)
        )

    def _node(self, text: str) -> str:
        name = str(whole(text, "a node"))
        if name not in self.topology.nodes:
            self.topology.add_node(Node(name))
        return name
