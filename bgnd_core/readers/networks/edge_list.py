"""networkx's edge lists: two nodes a line, then nothing, a weight, or a dict of attributes."""

import ast
import re
from itertools import islice
from typing import Any

from bgnd_core.errors import InputError, quoted
from bgnd_core.plugin import Contents, Format, Link, TextFile
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.tables.columns import with_header
from bgnd_core.readers.tables.sheet import sheets
from bgnd_core.readers.words import on_line

_ROW = re.compile(r"([^\s,;]+)[ \t]+([^\s,;]+)(?:[ \t]+(\{.*\}|[-+.\deE]+))?(?:\s+#.*)?")
# numpy 2 prints its numbers so, and networkx writes what is printed.
_NUMPY_NUMBER = re.compile(r"np\.\w+\(([^()]*)\)")
# With another delimiter, names may hold spaces. Only the dict tells such a row from CSV.
_DELIMITED_ROW = re.compile(r"([^\t,;]+)[\t,;]([^\t,;]+)[\t,;](\{.*\})")
# How SNAP and KONECT say so, in a comment at the top.
_DIRECTED = re.compile(r"#\s*Directed graph\b|%\s*asym\b")
_EXAMINED_ROWS = 40


class EdgeList(Format):
    """An edge list as networkx writes it."""

    name = "edgelist"

    def recognises(self, file: TextFile) -> bool:
        texts = [text for _, text in islice(file.lines(), _EXAMINED_ROWS) if text[0] not in "#%"]
        rows, by_suffix = list(map(_row, texts)), file.suffix in (".edgelist", ".edges")
        if rows and all(rows) and _DIRECTED.match(file.text):  # SNAP's comments go on to what looks like a header.
            return True
        if not rows or not (rows[0] or by_suffix) or any(map(with_header, sheets(file))):
            return False
        if not rows[0]:  # Unless it may be CSV, the fault is best told in this format's terms.
            return not re.search('[\t,;|"]', texts[0])
        has_dicts, two_numbers = (
            (rows[0][3] or "").startswith("{"),
            all(row and not row[3] and row[1].isdigit() for row in rows),
        )
        return has_dicts or two_numbers or by_suffix

    def read(self, file: TextFile) -> Contents:
        topology = DetailedTopology(directed=None, weight="weight", ordered=False)
        for line, text in file.lines():
            if not topology.links and _DIRECTED.match(text):
                topology.directed = True
            elif text[0] not in "#%":
                if not (row := _row(text)):
                    raise on_line(line, f"expected two nodes, then nothing, a weight or a dict, not {quoted(text)}")
                try:
                    ends, attributes = (row[1].strip(), row[2].strip()), _attributes(row[3])
                    topology.add_link(Link(*ends, f"line {line}", attributes, both_ways=not topology.directed))
                except InputError as error:
                    raise on_line(line, error) from None
        return Contents(topology)

    def read_demand(self, file: TextFile) -> Contents:
        from bgnd_core.readers.tables.layouts import Csv

        return Csv().read_demand(file)


def _row(text: str) -> re.Match[str] | None:
    return _ROW.fullmatch(text) or _DELIMITED_ROW.fullmatch(text)


def _attributes(data: str | None) -> dict[str, Any]:
    if not data or not data.startswith("{"):
        return {"weight": data} if data else {}
    try:
        attributes = ast.literal_eval(_NUMPY_NUMBER.sub(r"\1", data))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        attributes = None
    if not isinstance(attributes, dict):
        raise InputError(f"{quoted(data)} is not a dict of plain values")
    return attributes
