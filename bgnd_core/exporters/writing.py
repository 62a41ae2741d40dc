"""Running an exporter, and writing what it returns. A fault in that names the exporter."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from bgnd_core.analysis.checked import check_actions, in_its_file
from bgnd_core.errors import InputError, PluginError, blamed_on, quoted, unknown
from bgnd_core.exporters.csv_files import CONTENTS
from bgnd_core.files.output import check_writable, write_atomically, write_folder
from bgnd_core.files.text import FilePath, suffix_of
from bgnd_core.model.table import Table
from bgnd_core.plugin.choice import make_exporter
from bgnd_core.plugin.exporter import Exporter

_BY_SUFFIX = {".csv": "csv", ".graphml": "graphml"}
_PLAIN_NAME = re.compile(r"[^/\\:\x00-\x1f\ud800-\udfff]+")


def export(
    table: Table,
    path: FilePath,
    what: str | None = None,
    *,
    to: str | None = None,
    max_segments: int | None = None,
    addresses: FilePath | None = None,
) -> list[str]:
    """Write a table for another tool.

    Args:
        table: What to write.
        path: The file, or under "linux" the folder. Without `to`, a name in `.csv` or `.graphml` chooses the exporter.
        what: What a CSV file holds: "routes" (the default), "loads" or "skims". GraphML holds the loaded network.
        to: The exporter, as `NAME` or `NAME:key=value,…`: "csv", "graphml", "segments", "linux" or a plugin's.
        max_segments: Under "segments", the most segments that a list may have.
        addresses: Under "linux", a JSON file with the address plan.

    Returns:
        The exporter's notes, as sentences.

    Raises:
        InputError: The exporter is unknown, refuses the table or lacks an option that was given; or `path` cannot be
            written.
        PluginError: The exporter fails, or breaks its contract.
    """
    if what is not None and what not in CONTENTS:
        raise unknown("export", what, CONTENTS, "an exporter is named by --to, or to= in Python")
    check_actions(table)
    if to is None and (to := _BY_SUFFIX.get(suffix_of(path))) is None:
        raise InputError(f"{path}: the name must end in .csv or .graphml, unless --to names an exporter")
    if to == "graphml" and what is not None:
        if what != "loads":
            raise InputError(f"{path}: GraphML holds loads; for {what}, name a .csv file")
        what = None
    flags = {"what": what, "max_segments": max_segments, "addresses": None if addresses is None else Path(addresses)}
    exporter, inputs = make_exporter(to, table, flags)
    inputs += [table.file] if table.file else []
    culprit = f"the exporter {exporter.name!r}"
    with in_its_file(table), blamed_on(culprit):
        contents = exporter.export()
    if isinstance(contents, Mapping):
        files = _named_files(contents, culprit)
        return _notes(exporter, culprit) + write_folder(path, files, inputs)
    check_writable(path, inputs)
    write_atomically(path, _pieces(contents, table, exporter, culprit))
    return _notes(exporter, culprit)


def _pieces(contents: Any, table: Table, exporter: Exporter, culprit: str) -> Iterator[bytes]:
    whole = isinstance(contents, str | bytes) or not isinstance(contents, Iterable)
    with in_its_file(table), blamed_on(culprit):
        for piece in [contents] if whole else contents:
            yield _encoded(piece, culprit)
    _notes(exporter, culprit)  # A fault in them must come before the older file is replaced.


def _encoded(piece: Any, culprit: str) -> bytes:
    if not isinstance(piece, str | bytes):
        raise PluginError(f"{culprit}: its `export` gave {quoted(piece)}, where text or bytes belong")
    return piece if isinstance(piece, bytes) else piece.encode(errors="backslashreplace")


def _named_files(contents: Mapping[Any, Any], culprit: str) -> dict[str, bytes]:
    """A name may come from a user's file, and must not lead out of the folder, or to another name's file."""
    with blamed_on(culprit):
        files = {name: _encoded(value, f"{culprit}, for {quoted(name)}") for name, value in contents.items()}
    if not files:
        raise PluginError(f"{culprit}: its `export` gave no file")
    seen = dict[str, str]()
    for name in files:
        if not (isinstance(name, str) and _PLAIN_NAME.fullmatch(name)) or name in (".", ".."):
            raise PluginError(
                f"{culprit}: its `export` gave {quoted(name)}, which is no plain name, free of / \\ and :"
            )
        if (other := seen.setdefault(name.casefold(), name)) != name:
            raise PluginError(f"{culprit}: its files {quoted(other)} and {quoted(name)} differ only in case")
    return files


def _notes(exporter: Exporter, culprit: str) -> list[str]:
    notes = getattr(exporter, "notes", [])
    if not (isinstance(notes, list) and all(isinstance(note, str) for note in notes)):
        raise PluginError(f"{culprit}: its `notes` are {quoted(notes)}, not a list of sentences")
    return notes
