"""pyNTM's model file: tables of interfaces, nodes and demands, one under another."""

import math
import re
from collections.abc import Iterator

from bgnd_core.errors import InputError, located, quoted
from bgnd_core.files.text import HEAD
from bgnd_core.plugin import Contents, Format, Link, Matrix, TextFile
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.words import number

_TITLE = re.compile(r"^[ \t]*(INTERFACES|NODES|DEMANDS|RSVP_LSP)_TABLE\W*$", re.MULTILINE)
# pyNTM reads by position, whatever the header says. The first so many are needed.
_COLUMNS = {
    "INTERFACES": (5, ("node", "remote", "name", "cost", "capacity", "circuit_id")),
    "NODES": (1, ("name", "lon", "lat")),
    "DEMANDS": (3, ("source", "dest", "traffic", "name")),
    "RSVP_LSP": (0, ()),
}
# Of the rows that agree in these, pyNTM keeps the first.
_KEYS = {"INTERFACES": ("node", "name"), "DEMANDS": ("source", "dest", "name")}


class PyNtm(Format):
    """A pyNTM model: interfaces, which are arcs with a metric and a capacity, and demands."""

    name = "pyntm"

    def recognises(self, file: TextFile) -> bool:
        return bool(_TITLE.search(file.text[:HEAD]))

    def read(self, file: TextFile) -> Contents:
        topology = DetailedTopology(directed=True, weight="cost", roles={"metric": "cost"})
        matrix, tunnels = Matrix(), 0
        seen, repeats = set[tuple[str, ...]](), 0
        for line, table, row in _rows(file):
            if table in _KEYS and row.get("name"):
                if (key := (table, *(row[column] for column in _KEYS[table]))) in seen:
                    repeats += 1
                    continue
                seen.add(key)
            with located(f"line {line}"):
                if table == "INTERFACES":
                    attributes = {
                        column: row[column] for column in ("cost", "capacity", "circuit_id") if row.get(column)
                    }
                    topology.add_link(Link(row["node"], row["remote"], f"line {line}", attributes))
                elif table == "DEMANDS":
                    matrix.add(row["source"], row["dest"], number(row["traffic"], "the traffic"), line)
                elif table == "NODES" and row["name"] in topology.nodes and row.get("lon") and row.get("lat"):
                    x, y = (number(row[axis], "a coordinate", -math.inf) for axis in ("lon", "lat"))
                    topology.nodes[row["name"]].position = (x, y) if x or y else None
            tunnels += table == "RSVP_LSP"
        notes = [f"Its {tunnels:,} RSVP tunnels are today's routes, which a table replaces."] if tunnels else []
        if repeats:
            notes.append(f"{repeats:,} rows repeat an interface or a demand by name, and are left out, as in pyNTM.")
        return Contents(topology if topology.links else None, [matrix] if matrix.entries else [], notes=notes)


def _cells(text: str, needed: int) -> list[str]:
    """pyNTM splits at tabs, so names may hold spaces. Its other versions split at commas, or at any white space."""
    for mark in "\t,;":
        if mark in text and len(cells := text.rstrip(mark).split(mark)) >= needed:
            # An empty cell keeps its place, unless doubled tabs only line the columns up.
            aligned = needed > 1 and mark == "\t" and not cells[1]
            return [cell.strip().strip('"') for cell in cells if cell or not aligned]
    return text.split()


def _rows(file: TextFile) -> Iterator[tuple[int, str, dict[str, str]]]:
    table, headed = "", False
    for line, text in file.lines():
        if title := _TITLE.match(text):
            table, headed = title[1], False
            needed, columns = _COLUMNS[table]
        elif table and text.strip(",; \t"):
            words = _cells(text, needed)
            # In the models with no parallel links, the sixth column is another.
            if not headed and table == "INTERFACES" and not "".join(words[5:6]).lower().startswith("circuit"):
                columns = columns[:5]
            if headed and len(words) < needed:
                raise InputError(f"line {line}: expected {', '.join(columns[:needed])}, not {quoted(text)}")
            if headed:
                yield line, table, dict(zip(columns, words, strict=False))
            headed = True
