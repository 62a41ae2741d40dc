"""Choosing the format of a file."""

import logging

from bgnd_core.errors import BgndError, blamed_on
from bgnd_core.plugin.discovery import installed
from bgnd_core.plugin.format import Format, TextFile
from bgnd_core.readers.format_calls import is_standard
from bgnd_core.readers.networks.edge_list import EdgeList
from bgnd_core.readers.networks.node_link import NodeLink
from bgnd_core.readers.tables.layouts import Csv, layout_of

_TABLE_SUFFIXES = ".csv", ".tsv", ".edgelist", ".edges"
_PLAIN_SUFFIXES = "", ".txt", ".dat"


def recognised(file: TextFile, warned: set[str]) -> Format | None:
    """The first format that recognises `file`, standard ones first; but a mere guess comes after all the others.

    A plugin's format that raises is passed over. Its name joins `warned`, so that a folder gives one warning.
    """
    guess = None
    for name, cls in installed().all("format").items():
        if guess and is_standard(cls):
            continue
        try:
            reader = claiming(cls, file)
        except BgndError as fault:
            if is_standard(cls):
                raise
            if name not in warned:
                logging.getLogger("bgnd").warning("%s: a format is passed over: %s", file.name, fault)
            warned.add(name)
            continue
        if reader and not _is_guess(reader, file):
            return reader
        guess = guess or reader
    return guess


def claiming(cls: type[Format], file: TextFile) -> Format | None:
    """A reader of this format, if it recognises the file."""
    with blamed_on(f"the format {cls.name!r}: its `recognises`"):
        reader = cls()
        return reader if reader.recognises(file) else None


def _is_guess(reader: Format, file: TextFile) -> bool:
    """Tables and edge lists have no mark of their own, and many other formats look like them. Many are JSON, too."""
    if type(reader) is NodeLink:
        return '"nodes"' not in file.text
    if type(reader) not in (Csv, EdgeList) or file.suffix in _TABLE_SUFFIXES:
        return False
    found = layout_of(file, "weight", []) if file.suffix in _PLAIN_SUFFIXES else None
    if not (found and found[0].line):
        return True
    # In a printout, some line is bound to look like a header, but what follows it is no table.
    return any(len(cells) > len(found[0].headers) for line, cells in found[0].sheet.top if line > found[0].line)
