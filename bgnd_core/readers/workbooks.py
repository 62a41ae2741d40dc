"""Workbooks: each sheet as the CSV file that it would make."""

import csv
import html
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

from bgnd_core import limits
from bgnd_core.errors import InputError, unknown
from bgnd_core.readers.binary import library, text_of
from bgnd_core.readers.tables.numbers import marks_of

_FORMULA_OR_ERROR = re.compile(
    rb"<c ([^<>]*)(?<!/)>(?:<f\b[^<>]*(?:/>|>[^<]*</f>)|(?=<v>#))(?:<v>([^<]*)</v>|<v ?/>)?</c>"
)
_CELL_PLACE = re.compile(rb'\br="([A-Z]{1,3})([1-9]\d{0,6})"')
_COMMA_NUMBER = re.compile(r"[\d.]*\d,\d+")


def sheet_texts(path: Path, wanted: str | None, decimal: str | None) -> tuple[dict[str, str], list[str]]:
    """The sheet called `wanted`, or each visible one that is not empty, with the same row numbers; and the hidden."""
    calamine = library("python_calamine", "excel", "Workbooks")
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                limits.check_compact_size(sum(member.file_size for member in archive.infolist()), 0)
        with path.open("rb") as stream:
            book = calamine.CalamineWorkbook.from_filelike(stream)
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown("sheet", wanted, book.sheet_names)
        hidden = [each.name for each in book.sheets_metadata if each.visible != calamine.SheetVisibleEnum.Visible]
        names = [wanted] if wanted is not None else [name for name in book.sheet_names if name not in hidden]
        texts = {}
        for name in names:
            sheet = book.get_sheet_by_name(name)
            rows = sheet.to_python(skip_empty_area=False)
            _restore_faulty_cells(rows, _sheet_xml(path, name))
            _spread_merged_cells(rows, sheet.merged_cell_ranges or ())
            texts[name] = _as_csv(rows, decimal)
    except InputError:
        raise
    except BaseException as error:  # The library's own errors, and its panics, which are no Exception.
        if isinstance(error, KeyboardInterrupt | MemoryError):
            raise
        raise InputError(f"the workbook is damaged, truncated or locked with a password: {error}") from None
    return {name: text for name, text in texts.items() if text.strip(",\n")}, hidden * (wanted is None)


def _spread_merged_cells(rows: list[list[Any]], ranges: Iterable[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A merged value holds for each cell that it covers. One that is alone in its row is a title."""
    width = max(map(len, rows), default=0)
    for (top, left), (bottom, right) in ranges:
        if top < len(rows) and left < len(rows[top]) and sum(cell != "" for cell in rows[top]) > 1:
            for row in rows[top : bottom + 1]:
                row += [""] * (width - len(row))
                row[left : right + 1] = [rows[top][left]] * len(row[left : right + 1])


def _sheet_xml(path: Path, name: str) -> bytes:
    """Empty, unless the workbook is in Excel's XML form."""
    with suppress(zipfile.BadZipFile, KeyError, StopIteration), zipfile.ZipFile(path) as archive:
        listing, links = (archive.read(f"xl/{part}").decode() for part in ("workbook.xml", "_rels/workbook.xml.rels"))
        key = next(tag["id"] for tag in _tags(listing, "sheet") if tag["name"] == name)
        target = next(tag["Target"] for tag in _tags(links, "Relationship") if tag["Id"] == key)
        return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
    return b""


def _tags(xml: str, name: str) -> Iterator[dict[str, str]]:
    for tag in re.findall(rf"<(?:\w+:)?{name} [^<]*", xml):
        yield {key: html.unescape(value) for key, value in re.findall(r'\b(\w+)="([^"]*)"', tag)}


def _restore_faulty_cells(rows: list[list[Any]], xml: bytes) -> None:
    """The library gives an error, or a formula that was never calculated, as an empty cell, which means no traffic."""
    for cell in _FORMULA_OR_ERROR.finditer(xml) if b"<f" in xml or b't="e"' in xml else ():
        tag, value = cell[1], (cell[2] or b"").decode()
        place = _CELL_PLACE.search(tag)
        if place and (b't="e"' in tag or not (value or b't="str"' in tag)):
            row, column = int(place[2]) - 1, reduce(lambda sum_, letter: 26 * sum_ + letter - 64, place[1], 0) - 1
            rows += ([] for _ in range(row + 1 - len(rows)))
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = value or "a formula that was never calculated"


def _as_csv(rows: list[list[Any]], decimal: str | None) -> str:
    has_commas = any(isinstance(cell, str) and _COMMA_NUMBER.match(cell) for row in rows for cell in row)

    def spelt(cell: Any) -> str:
        text = text_of(cell).replace("\n", " ")
        if not isinstance(cell, float):
            return text
        # A true number must keep its value, whichever mark those typed as text have: 1.2340 is never 1234.
        text += "0" * (has_commas and "." in text and "e" not in text and len(marks_of(text)) > 1)
        return text.replace(".", ",") if decimal == "comma" else text

    buffer, first = (
        io.StringIO(),
        min(
            (next(k for k, cell in enumerate(row) if cell != "") for row in rows if any(cell != "" for cell in row)),
            default=0,
        ),
    )
    csv.writer(buffer, lineterminator="\n").writerows(map(spelt, row[first:]) for row in rows)
    return buffer.getvalue()
