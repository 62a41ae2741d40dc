"""Files that are not text: OMX matrices, numpy arrays and workbooks."""

import csv
import datetime
import html
import importlib
import io
import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.plugin import Matrix
from bgnd_core.readers.findings import DetailedContents
from bgnd_core.readers.tables.columns import listed
from bgnd_core.readers.tables.numbers import marks_of
from bgnd_core.readers.tables.roles import RoleChoices
from bgnd_core.readers.tables.wide import stacked_samples

_SIGNATURES = {b"\x89HDF\r\n\x1a\n": "omx", b"\x93NUMPY": "npy", b"\xd0\xcf\x11\xe0": "workbook"}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_FORMULA_OR_ERROR = re.compile(
    rb"<c ([^<>]*)(?<!/)>(?:<f\b[^<>]*(?:/>|>[^<]*</f>)|(?=<v>#))(?:<v>([^<]*)</v>|<v ?/>)?</c>"
)
_CELL_PLACE = re.compile(rb'\br="([A-Z]{1,3})([1-9]\d{0,6})"')
_COMMA_NUMBER = re.compile(r"[\d.]*\d,\d+")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods")


def binary_format(path: Path) -> str | None:
    """ "omx", "npy" or "workbook", by the file's first bytes."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            start = stream.read(8)
        if start.startswith(b"PK") and path.suffix.lower() not in _WORKBOOK_SUFFIXES:
            with zipfile.ZipFile(path) as archive:
                return "workbook" if _WORKBOOK_MEMBERS & set(archive.namelist()) and path.suffix != ".odt" else None
    except (OSError, zipfile.BadZipFile):
        return None
    if start.startswith(b"\xd0\xcf") and path.suffix.lower() in (".doc", ".ppt", ".msg"):
        return None
    return (
        "workbook"
        if start.startswith(b"PK")
        else next((name for mark, name in _SIGNATURES.items() if start.startswith(mark)), None)
    )


def read_omx(path: Path, wanted: str | None, every: bool, choices: RoleChoices) -> DetailedContents:
    """The matrix called `wanted`; or `every` matrix, to be added up; or the only one."""
    h5py = _library("h5py", "omx", "OMX files")
    try:
        with h5py.File(path, "r") as file:
            groups = [_datasets(h5py, file, name) for name in ("data", "lookup")]
            if not groups[0]:
                raise InputError("this is an HDF5 file, but not OMX: it has no matrix under /data")
            if wanted is not None and wanted not in groups[0]:
                raise unknown("matrix", wanted, groups[0])
            names = [wanted] if wanted is not None else list(groups[0])
            if len(names) > 1 and not every:
                raise InputError(
                    f"it holds the matrices {listed(names)}; "
                    f"name one, as in {path.name}#{names[0]}, or add them all with --sum"
                )
            notes: list[str] = []
            zones = _zones(groups[1], _side(groups[0][names[0]]), choices, notes)
            matrices = [_matrix(groups[0][name], name, zones) for name in names]
    except (OSError, KeyError, RuntimeError, TypeError) as error:
        raise InputError(f"the OMX file is damaged or truncated: {str(error).partition(chr(10))[0]}") from None
    notes.append(f"The OMX matrix {listed(names)} is read with origins down its side.")
    return DetailedContents(matrices=matrices, notes=notes, nodes_by="zone")


def read_npy(path: Path) -> DetailedContents:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # numpy's errors for a bad header are of many classes.
        raise InputError(f"the array is damaged, truncated, or holds objects: {error}") from None
    return array_contents(array)


def array_contents(array: np.ndarray) -> DetailedContents:
    """From one square matrix, a stack of them, or a flattened one in each row."""
    square = array.ndim in (2, 3) and array.shape[-1] == array.shape[-2]
    flat = array.ndim == 2 and math.isqrt(array.shape[1]) ** 2 == array.shape[1]
    if array.dtype.kind not in "iuf" or not (square or flat) or not array.size:
        raise InputError(
            f"expected numbers in the shape (n, n), (times, n, n) or (times, n·n), not {array.dtype} in the shape "
            f"{array.shape}"
        )
    limits.check_count(array.size, limits.SERIES_CELLS, "pairs times matrices")
    cells = array.shape[-1] ** 2 if square else array.shape[1]
    return DetailedContents(series=[stacked_samples(np.array(array.reshape(-1, cells), float).T)])


def sheet_texts(path: Path, wanted: str | None, decimal: str | None) -> dict[str, str]:
    """The sheet called `wanted`, or each one that is not empty, as CSV with the same row numbers."""
    calamine = _library("python_calamine", "excel", "Workbooks")
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                limits.check_compact_size(sum(member.file_size for member in archive.infolist()), 0)
        with path.open("rb") as stream:
            book = calamine.CalamineWorkbook.from_filelike(stream)
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown("sheet", wanted, book.sheet_names)
        names = [wanted] if wanted is not None else book.sheet_names
        texts = {}
        for name in names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            _restore_faulty_cells(rows, _sheet_xml(path, name))
            texts[name] = _as_csv(rows, decimal)
    except InputError:
        raise
    except BaseException as error:  # The library's own errors, and its panics, which are no Exception.
        if isinstance(error, KeyboardInterrupt | MemoryError):
            raise
        raise InputError(f"the workbook is damaged, truncated or locked with a password: {error}") from None
    return {name: text for name, text in texts.items() if text.strip(",\n")}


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


def _library(module: str, extra: str, things: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise InputError(
            f"{things} need the library {package}, bgnd's extra {extra!r}: pip install {package}"
        ) from None


def _datasets(h5py: ModuleType, file: Any, name: str) -> dict[str, Any]:
    """Only what the file itself holds: a link or an external dataset could name any other file."""

    def own(parent: Any, key: str) -> bool:
        return isinstance(parent.get(key, getlink=True), h5py.HardLink)

    group = file[name] if own(file, name) and isinstance(file[name], h5py.Group) else {}
    found = {key: group[key] for key in group if own(group, key)}
    return {
        key: each
        for key, each in found.items()
        if isinstance(each, h5py.Dataset) and not (each.external or each.is_virtual)
    }


def _side(dataset: Any) -> int:
    if len(dataset.shape) != 2 or dataset.shape[0] != dataset.shape[1] or dataset.dtype.kind not in "iuf":
        raise InputError(
            f"the matrix {quoted(dataset.name)} must be square and of numbers, but its shape is {dataset.shape}"
        )
    limits.check_count(dataset.shape[0] ** 2, limits.SERIES_CELLS, "cells in one matrix")
    return dataset.shape[0]


def _zones(lookups: dict[str, Any], count: int, choices: RoleChoices, notes: list[str]) -> list[str]:
    names = [name for name, each in lookups.items() if each.shape in ((count,), (count, 1), (1, count))]
    choices.meet(names)
    spelt = {name: [_text(value).strip() for value in lookups[name][()].ravel().tolist()] for name in names}
    # A lookup that repeats a value groups zones into districts, and cannot be their ids.
    usable = [names[k] for k in choices.chosen(names, "zone")] or [
        name for name in names if len(set(spelt[name])) == count
    ]
    if not usable:
        notes.append(f"The OMX file has no lookup of its zones, so they are read as 1 to {count:,}.")
        return [str(zone + 1) for zone in range(count)]
    if any(spelt[name] != spelt[usable[0]] for name in usable):
        raise InputError(f"its lookups {listed(usable)} name the zones differently; choose with --column zone=NAME")
    notes.append(f"Its zones come from the lookup {quoted(usable[0])}.")
    return spelt[usable[0]]


def _matrix(dataset: Any, name: str, zones: list[str]) -> Matrix:
    if _side(dataset) != len(zones):
        raise InputError(f"the matrix {quoted(name)} differs in size from the others")
    volumes, matrix = np.asarray(dataset[()], float), Matrix(name, nodes_by="id")
    if "NA" in dataset.attrs:  # The value that the format lets a matrix use for no data.
        with suppress(ValueError):  # A word, such as "NA", is in no cell.
            no_data = np.asarray(dataset.attrs["NA"], dataset.dtype if dataset.dtype.kind == "f" else float)
            volumes[np.isin(volumes, no_data)] = np.nan
    sources, targets = (ends.astype(np.int32) for ends in np.nonzero(volumes))
    matrix.add_batch(zones, sources, targets, volumes[sources, targets], f"matrix {quoted(name)}")
    return matrix


def _as_csv(rows: list[list[Any]], decimal: str | None) -> str:
    has_commas = any(isinstance(cell, str) and _COMMA_NUMBER.match(cell) for row in rows for cell in row)

    def spelt(cell: Any) -> str:
        text = _text(cell).replace("\n", " ")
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


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        with suppress(UnicodeDecodeError):
            return value.decode()
        return value.decode("Windows-1252", "replace")
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return value.isoformat(" ") if isinstance(value, datetime.datetime) else str(value)
