"""Saving and opening instances and tables. A name that ends in `.bgnd` gets the compact form, and any other JSON."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import attrs

from bgnd_core import limits
from bgnd_core.errors import InputError, located
from bgnd_core.files import container
from bgnd_core.files.agents_json import AgentColumns
from bgnd_core.files.compact_reader import CompactReader
from bgnd_core.files.compact_writer import write_compact
from bgnd_core.files.instance_json import instance_chunks, instance_from
from bgnd_core.files.json_text import check_counts, parse_json
from bgnd_core.files.keys import TABLE_FORMAT
from bgnd_core.files.output import atomic_stream, write_atomically
from bgnd_core.files.table_json import check_additions, table_chunks, table_from
from bgnd_core.files.text import HEAD, FilePath, read_text, suffix_of
from bgnd_core.model.document import INSTANCE_FORMAT
from bgnd_core.model.instance import Instance
from bgnd_core.model.json_values import paused_collector
from bgnd_core.model.table import Table
from bgnd_core.plugin.format import TextFile

COMPACT = ".bgnd"
_OUR_MARK = re.compile(r'"format"\s*:\s*"bgnd-')
_OUR_KEYS, _GRAPH_KEYS = (re.compile(rf'"({keys})"\s*:\s*\[') for keys in ("agents|resources", "links|edges"))


class TooLargeForJson(InputError):
    """bgnd never writes a file that it would refuse to open."""


def write_instance(instance: Instance, path: FilePath) -> None:
    """Save an instance, for `read_instance` to open.

    Args:
        instance: What to save.
        path: A name that ends in `.bgnd` gets the compact form, and any other JSON, gzipped for `.gz`. An older file is
            replaced only once the new one is whole.

    Raises:
        InputError: The file cannot be written, or would be too large to open again.
    """
    _write(path, instance, None, chain(instance_chunks(instance), [b"\n"]))


def write_table(table: Table, path: FilePath) -> None:
    """Save a table with its instance, for `read_table` to open.

    Args:
        table: What to save.
        path: A name that ends in `.bgnd` gets the compact form, and any other JSON, gzipped for `.gz`. An older file is
            replaced only once the new one is whole.

    Raises:
        InputError: The file cannot be written or would be too large to open again, or something that was added to the
            table cannot be stored.
    """
    with located(path):
        check_additions(table)
    _write(path, table.instance, table, table_chunks(table))


def read_table(path: FilePath) -> Table:
    """Open a saved table. Its form is checked; `evaluate` also checks its actions and its cost.

    Args:
        path: A file from `write_table` or `bgnd solve`, in either form.

    Returns:
        The table, with its instance. Nodes and agents are named by strings.

    Raises:
        InputError: The file cannot be read, is no sound table, is from a later release, or needs a plugin that is not
            installed.
    """
    return read_table_of(path, None)


def read_table_of(path: FilePath, agents: Sequence[str] | None) -> Table:
    """The table; but of a compact file, only the block that holds the first of `agents` who exists."""
    if not is_compact(path):
        return table_from(read_text(path, [], screen=check_json_counts).text, str(path))
    with located(path), paused_collector(), container.reading(path) as file:
        reader = CompactReader(file, TABLE_FORMAT)
        return attrs.evolve(reader.table(reader.blocks(agents)), file=str(path))


def read_compact_instance(path: FilePath) -> Instance:
    with located(path), paused_collector(), container.reading(path) as file:
        reader = CompactReader(file, INSTANCE_FORMAT)
        return reader.instance(reader.blocks())


def read_dict_instance(document: Mapping[str, Any], notes: list[str]) -> Instance:
    return instance_from(dict(document), "the instance", notes)


def read_json_instance(file: TextFile, notes: list[str]) -> Instance:
    agents = AgentColumns()
    with located(file.name):
        document = parse_json(file.text, {("agents",): ("[", agents.add)})
    return instance_from(document, file.name, notes, agents)


def is_compact(path: FilePath) -> bool:
    """By its contents: an earlier release wrote JSON under any name, and a compact file may have been renamed."""
    with suppress(OSError, ValueError):
        if os.path.isfile(path):
            with open(path, "rb") as stream:
                start = stream.read(64)
            named = suffix_of(path) == COMPACT and not (start.startswith(b"\x1f\x8b") or b"{" in start[:8])
            return named or (start.startswith(b"PK\x03\x04") and b"header.json" in start)
    return False


def check_json_counts(data: bytes) -> None:
    if data[:HEAD].lstrip().startswith(b"{"):
        check_counts(data, {"probability": (limits.TYPES, "types"), "cost": (limits.RESOURCES, "resources")})


def is_our_json(file: TextFile) -> bool:
    """By its mark; or, so that a missing mark is named as the fault, by its keys, unless it also has a graph's."""
    if not file.text[:HEAD].lstrip().startswith("{"):
        return False
    return bool(_OUR_MARK.search(file.text) or (_OUR_KEYS.search(file.text) and not _GRAPH_KEYS.search(file.text)))


def is_compact_name(path: FilePath) -> bool:
    """Whether an output of this name gets the compact form."""
    return str(path).lower().endswith(COMPACT)


def too_large_for_json(size: str) -> InputError:
    return InputError(
        f"as JSON this would take {size}, and bgnd opens no more than {limits.file_bytes():,} bytes; "
        f"end the name in {COMPACT} for the compact form, or raise {limits.FILE_BYTES_VARIABLE}"
    )


def _write(path: FilePath, instance: Instance, table: Table | None, as_json: Iterable[bytes]) -> None:
    with paused_collector():
        if is_compact_name(path):
            with atomic_stream(path) as stream, located(path):
                write_compact(stream, instance, table)
        else:
            write_atomically(path, _within_the_limit(as_json, path))


def _within_the_limit(chunks: Iterable[bytes], path: FilePath) -> Iterator[bytes]:
    size = 0
    for chunk in chunks:
        size += len(chunk)
        if size > limits.file_bytes():
            raise TooLargeForJson(f"{path}: {too_large_for_json('too much room')}")
        yield chunk
