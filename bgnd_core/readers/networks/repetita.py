"""REPETITA's `.graph` and `.demands` files."""

import re

from bgnd_core.errors import InputError, quoted
from bgnd_core.files.text import HEAD
from bgnd_core.plugin import Contents, Format, Link, Matrix, Node, TextFile, Topology
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.words import check_declared, number, on_line, position, whole

_START = re.compile(r"\s*(NODES|DEMANDS)[ \t]+\d+\s*\n\s*label\s", re.IGNORECASE)
_COLUMNS = {"NODES": {"label", "x", "y"}, "EDGES": {"label", "src", "dest", "weight"}, "DEMANDS": {"src", "dest", "bw"}}


class Repetita(Format):
    """REPETITA topologies and demand matrices."""

    name = "repetita"

    def recognises(self, file: TextFile) -> bool:
        return file.suffix == ".demands" or bool(_START.match(file.text[:HEAD]))

    def read(self, file: TextFile) -> Contents:
        topology, matrix = (
            # Its delays are in one unit in some files, and in another in others, so they are read only on request.
            DetailedTopology(directed=True, weight="weight", roles={"metric": "weight", "latency": ""}),
            Matrix(nodes_by="place"),
        )
        declared: dict[str, int] = {}
        section, columns = "", list[str]()
        for line, text in file.lines():
            words = text.split()
            try:
                if len(words) == 2 and words[0].upper() in _COLUMNS.keys() - declared.keys():
                    section, columns = words[0].upper(), []
                    declared[section] = whole(words[1], f"the number of {section}")
                elif not section:
                    raise InputError(f"expected NODES or DEMANDS and a count, not {quoted(text)}")
                elif not columns:
                    columns = [word.lower() for word in words]
                    if not _COLUMNS[section] <= set(columns):
                        raise InputError(f"expected the column names {', '.join(sorted(_COLUMNS[section]))}")
                elif len(words) != len(columns):
                    raise InputError(f"expected {len(columns)} values ({' '.join(columns)}), not {len(words)}")
                else:
                    _take(section, dict(zip(columns, words, strict=True)), line, topology, matrix)
            except InputError as error:
                raise on_line(line, error) from None
        for section, found in (("NODES", topology.nodes), ("EDGES", topology.links), ("DEMANDS", matrix.entries)):
            check_declared(declared.get(section), len(found), section.lower())
        return Contents(topology if "NODES" in declared else None, [matrix] if "DEMANDS" in declared else [])


def _take(section: str, row: dict[str, str], line: int, topology: Topology, matrix: Matrix) -> None:
    if section == "NODES":
        point = position(row["x"], row["y"])
        topology.add_node(Node(str(len(topology.nodes)), row["label"], point if any(point) else None))
        return
    source, target = (str(whole(row.pop(end), "a node")) for end in ("src", "dest"))
    if section == "DEMANDS":
        matrix.add(source, target, number(row["bw"], "the demand"), line)
    elif source in topology.nodes and target in topology.nodes:
        name = row.pop("label")
        topology.add_link(Link(source, target, f"line {line}", row, name))
    else:
        raise InputError(f"the edge joins {source} and {target}, but the nodes are 0 to {len(topology.nodes) - 1}")
