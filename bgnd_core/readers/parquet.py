"""Parquet: any table, as the CSV file that it would make. Its first row is then line 2."""

import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from bgnd_core import limits
from bgnd_core.errors import InputError, located
from bgnd_core.files.text import STREAMED_BYTES, UserFile
from bgnd_core.notes import Unread
from bgnd_core.readers.binary import library, text_of
from bgnd_core.readers.tables.columns import listed

_CELLS_AT_ONCE = 2**17
_UNNAMED_INDEX = "__index_level_0__"


def is_parquet(path: Path) -> bool:
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as stream:
            return stream.read(5) == b"PAR1\x15"
    except OSError:
        return False


def parquet_text(path: Path, choices: Any, notes: list[str], may_stream: bool = False) -> UserFile:
    """A large table that `may_stream` is not held whole."""
    pieces, size = list[str](), 0
    with located(path):
        for piece in _pieces(path, notes):
            pieces.append(piece)
            size += len(piece)
            if may_stream and size >= STREAMED_BYTES // 8:
                return UserFile(str(path), ".csv", "".join(pieces), "point", choices, partial(_pieces, path, []))
            limits.check_compact_size(size, size)
    return UserFile(str(path), ".csv", "".join(pieces), "point", choices)


def _pieces(path: Path, notes: list[str]) -> Iterator[str]:
    arrow = library("pyarrow", "parquet", "Parquet files")
    parquet, csv = (library(f"pyarrow.{part}", "parquet", "Parquet files") for part in ("parquet", "csv"))
    try:
        with parquet.ParquetFile(path) as file:
            names = _columns(arrow, file.schema_arrow, notes)
            headers = ("" if name == _UNNAMED_INDEX else name.replace('"', '""') for name in names)
            yield ",".join(f'"{header}"' for header in headers) + "\n"
            for batch in file.iter_batches(max(16, _CELLS_AT_ONCE // len(names)), columns=names):
                columns, text = [_plain(arrow, batch.column(name)) for name in names], io.BytesIO()
                csv.write_csv(arrow.table(columns, names=names), text, csv.WriteOptions(include_header=False))
                yield text.getvalue().decode()
    except (arrow.ArrowException, OSError, KeyError, ValueError) as error:
        raise InputError(f"the Parquet file is damaged or truncated: {str(error).partition(chr(10))[0]}") from None


def _columns(arrow: Any, schema: Any, notes: list[str]) -> list[str]:
    """Those that a CSV file can hold. A data frame's index is stored last, but comes first."""
    types, index = arrow.types, (schema.pandas_metadata or {}).get("index_columns", [])
    odd = [each.name for each in schema if types.is_nested(each.type) or each.name.lower() in ("geometry", "geom")]
    names = [name for name in schema.names if name not in odd]
    if (
        odd
        and (sentence := Unread(f"These columns hold lists or shapes, and are not read: {listed(odd)}.")) not in notes
    ):
        notes.append(sentence)
    if not names or len(set(names)) < len(names):
        raise InputError("the table needs columns of plain values, each with a name of its own")
    return sorted(names, key=lambda name: name not in index)


def _plain(arrow: Any, column: Any) -> Any:
    if arrow.types.is_duration(column.type):
        return arrow.array([None if each is None else text_of(each) for each in column.to_pylist()])
    return column.dictionary_decode() if arrow.types.is_dictionary(column.type) else column
