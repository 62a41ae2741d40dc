"""CSV and TSV: telling what a sheet holds."""

from collections.abc import Callable
from typing import Literal

import attrs

from bgnd_core.plugin import Contents, Format, TextFile
from bgnd_core.readers.findings import DetailedContents
from bgnd_core.readers.tables.columns import Columns, no_header, with_header, without_header
from bgnd_core.readers.tables.links import read_links
from bgnd_core.readers.tables.logs import read_log
from bgnd_core.readers.tables.long import read_long
from bgnd_core.readers.tables.numbers import marks_of
from bgnd_core.readers.tables.sheet import sheets
from bgnd_core.readers.tables.square import loosely_square, plainly_square, read_square
from bgnd_core.readers.tables.wide import flattened, read_flattened, read_wide, wide

Layout = Literal["rows", "square", "wide", "flattened"]
_MATRIX_READERS: dict[str, Callable[[Columns, list[str]], DetailedContents]] = {
    "square": read_square,
    "wide": read_wide,
    "flattened": read_flattened,
}


class Csv(Format):
    """CSV or TSV: links, a traffic matrix, a series of matrices, or a log of requests."""

    name = "csv"

    def recognises(self, file: TextFile) -> bool:
        return file.suffix in (".csv", ".tsv", ".edgelist", ".edges") or layout_of(file, "weight", []) is not None

    def read(self, file: TextFile) -> Contents:
        notes: list[str] = []
        # DOTE's list of links has no header, and its numbers are capacities.
        if (found := layout_of(file, "capacity" if file.suffix == ".nnet" else "weight", notes)) is None:
            raise no_header(list(sheets(file)), "source, target, length")
        columns, layout = found
        if layout != "rows" or any(header.lower().startswith("agent") for header in columns.headers):
            return self.read_demand(file)
        return DetailedContents(read_links(columns, notes), notes=notes)

    def read_demand(self, file: TextFile) -> Contents:
        notes: list[str] = []
        if (found := layout_of(file, "volume", notes)) is None:
            wanted = "source, target, volume (or name the nodes along both sides of a matrix)"
            raise no_header(list(sheets(file)), wanted)
        columns, layout = found
        if layout != "rows":
            return attrs.evolve(_MATRIX_READERS[layout](columns, notes), hours=columns.title_hours())
        columns.check_one_table(notes)
        columns.assign(("from", "to", "agent", "volume", "count", "probability", "time", "date", "unit"))
        columns.take_units_row(notes)
        contents = read_log(columns, notes) if "agent" in columns.roles else read_long(columns, notes)
        contents.headers, contents.hours = columns.described(), columns.title_hours()
        notes += columns.unread_note() + columns.where_note()
        return contents


def layout_of(file: TextFile, third: str, notes: list[str]) -> tuple[Columns, Layout] | None:
    """The file's columns, and how they are laid out. The surest signs are tried first, under each delimiter."""
    candidates = list(sheets(file))
    square, headed = (next(filter(None, map(find, candidates)), None) for find in (plainly_square, with_header))
    if headed and not (square and square.line <= headed.line):
        return headed, "rows"
    if square:
        return square, "square"
    others: dict[Layout, Callable[..., Columns | None]] = {
        "wide": wide,
        "square": loosely_square,
        "flattened": flattened,
    }
    for layout, find in others.items():
        if found := next(filter(None, map(find, candidates)), None):
            return found, layout
    for sheet in candidates:
        # Three rows of three numbers could as well be a matrix without its labels.
        doubtful = len(sheet.top) == 3 and all(marks_of(cell) for _, cells in sheet.top for cell in cells)
        if not doubtful and (bare := without_header(sheet, third)):
            notes.append(f"The file has no header, so its columns are read as source, target and {third}.")
            return bare, "rows"
    return None
