"""Files that are not text: telling their kinds, the optional libraries that read them, and numpy's arrays."""

import datetime
import importlib
import math
import zipfile
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bgnd_core import limits
from bgnd_core.errors import InputError
from bgnd_core.readers.findings import DetailedContents
from bgnd_core.readers.tables.wide import stacked_samples

_SIGNATURES = {b"\x89HDF\r\n\x1a\n": "omx", b"\x93NUMPY": "npy", b"\xd0\xcf\x11\xe0": "workbook"}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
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


def library(module: str, extra: str, things: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise InputError(
            f"{things} need the library {package}, bgnd's extra {extra!r}: pip install {package}"
        ) from None


def text_of(value: Any) -> str:
    if isinstance(value, bytes):
        with suppress(UnicodeDecodeError):
            return value.decode()
        return value.decode("Windows-1252", "replace")
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes) // 60}:{int(minutes) % 60:02}:{seconds:09.6f}".removesuffix(".000000")
    return value.isoformat(" ") if isinstance(value, datetime.datetime) else str(value)
