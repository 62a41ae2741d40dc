"""GML. networkx's `read_gml` refuses what real files have: undeclared parallel edges, and text beyond ASCII."""

import html
import re
from collections.abc import Iterator
from typing import Any

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted
from bgnd_core.files.text import HEAD
from bgnd_core.model.json_values import too_deep
from bgnd_core.plugin import Contents, Format, TextFile
from bgnd_core.readers.networks.attributed import GraphBuilder, check_spelling
from bgnd_core.readers.words import check_graph_size, flag, on_line

_START = re.compile(r"^\s*graph\s*\[", re.IGNORECASE | re.MULTILINE)
# A key with its value or opening bracket; a closing bracket; a comment; or anything else, which is an error.
_ITEM = re.compile(r'([^\W\d][\w.-]*)(?:\s*(\[)|\s*"([^"]*)"|\s+([^\s\[\]"]+))|(\])|#[^\n]*|(\S+)')
_OPENING = re.compile(r'"[^"]*"|#[^\n]*|(?<![\w.-])(?:(?P<node>node)|(?P<link>edge))\s*\[')
_ENTITY = re.compile(r"&#?\w+;")
_SINGLE = ("id", "source", "target", "label", "directed")


class Gml(Format):
    """The Graph Modelling Language, as the Topology Zoo, networkx and yEd write it."""

    name = "gml"

    def recognises(self, file: TextFile) -> bool:
        return file.suffix == ".gml" or bool(_START.search(file.text[:HEAD]))

    def read(self, file: TextFile) -> Contents:
        check_graph_size(file.text, _OPENING)
        builder, graphs = GraphBuilder(), list[dict[str, Any]]()
        for line, key, block in _blocks(file.text):
            try:
                if key == "graph":
                    graphs.append(block)
                    for name in block:
                        check_spelling(name, "directed")
                elif key == "node":
                    builder.add_node(_take(block, "id", key), block)
                else:
                    builder.add_edge(_take(block, "source", key), _take(block, "target", key), block, f"line {line}")
            except InputError as error:
                raise on_line(line, error) from None
        if len(graphs) != 1:
            raise InputError(f"the file must hold one 'graph [ … ]', not {len(graphs)}")
        return Contents(builder.finish(flag(graphs[0].get("directed", 0), "'directed'")))


def _take(block: dict[str, Any], key: str, what: str) -> Any:
    if key not in block:
        raise InputError(f"the {what} has no {key}")
    return block.pop(key)


def _blocks(text: str) -> Iterator[tuple[int, str, dict[str, Any]]]:
    """Each node, edge and graph as it closes, with its first line. Values stay text."""
    stack: list[tuple[int, str, dict[str, Any]]] = [(1, "", {})]
    line, counted = 1, 0
    for item in _ITEM.finditer(text):
        key, opening, string, word, closing, stray = item.groups()
        line, counted = line + text.count("\n", counted, item.start()), item.start()
        if opening:
            if len(stack) > limits.NESTING:
                raise on_line(line, too_deep())
            stack.append((line, key.lower(), {}))
        elif key:
            value = word or _ENTITY.sub(lambda entity: html.unescape(entity[0]), string)
            _store(stack[-1][2], key.lower() if key.lower() in _SINGLE else key, value, line)
        elif closing and len(stack) > 1:
            closed = stack.pop()
            if (len(stack), closed[1]) in ((1, "graph"), (2, "node"), (2, "edge")):
                yield closed
            elif closed[1] in ("node", "edge"):
                raise on_line(closed[0], f"this {closed[1]} is not directly inside the graph; is a bracket missing?")
            else:
                _store(stack[-1][2], closed[1], closed[2], line)
        elif closing or stray:
            truncated = "; is the file truncated?" if not text[item.end() :].strip() else ""
            raise on_line(line, f"expected a key and a value, not {quoted(closing or stray)}{truncated}")
    if len(stack) > 1:
        raise on_line(stack[-1][0], f"'{stack[-1][1]} [' is never closed; is the file truncated?")


def _store(block: dict[str, Any], key: str, value: Any, line: int) -> None:
    """A repeated key is GML's way to write a list."""
    if key not in block:
        block[key] = value
    elif key in _SINGLE:
        raise on_line(line, f"the key {key!r} appears twice")
    elif isinstance(block[key], list):
        block[key].append(value)
    else:
        block[key] = [block[key], value]
