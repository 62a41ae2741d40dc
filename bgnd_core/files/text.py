"""The one place where bytes become text: size limits, gzip, encodings and line ends."""

import codecs
import gzip
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, cast

import attrs

from bgnd_core import limits
from bgnd_core.errors import BgndError, InputError, located, nearest
from bgnd_core.plugin.format import TextFile

FilePath = str | os.PathLike[str]

#: Recognising a format looks at this much of a file.
HEAD = 20_000
#: A table of traffic that is at least this large is never held whole.
STREAMED_BYTES = 2**25
_CHUNK, _PIECE = 2**22, 2**20
# Longest first: a UTF-32 mark begins like a UTF-16 one.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
# Western text has the odd accent. Whole words beyond ASCII mean some other code page, which cannot be guessed.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}")
_PACKED = {
    b"PK\x03\x04": "a zip archive; unpack it",
    b"\xd0\xcf\x11\xe0": "an Office file where none can be read; save it as CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it, or use gzip",
    b"BZh91AY": "compressed with bzip2; unpack it, or use gzip",
    b"SQLite format 3": "an SQLite database, such as an AequilibraE project; "
    "export its tables of links and nodes as CSV",
    b"PAR1\x15": "a Parquet file where none can be read; unpack it, or save it as CSV",
    b"\x89HDF": "an HDF5 file; an OMX matrix goes after --demand, and unpacked",
    b"\x00\x00\x27\x0a": "a shapefile; export its table of attributes as CSV, with each link's two nodes",
}
_NEVER_DATA = (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff", b"GIF8")


class NotText(InputError):
    """A picture, a PDF or the like, which a folder of traffic may well hold besides."""


class NotStreamable(BgndError):
    """The rest of a large file is not plain UTF-8, so it must be read whole."""


@attrs.frozen
class UserFile(TextFile):
    """A file with the user's `--column` choices. Of a streamed one, `text` is only the start."""

    choices: Any = None
    stream: Callable[[], Iterator[str]] | None = None


def is_streamed(file: TextFile) -> bool:
    return isinstance(file, UserFile) and file.stream is not None


def pieces_of(file: TextFile) -> Iterator[str]:
    """All the text, in pieces of whole lines."""
    if isinstance(file, UserFile) and file.stream:
        yield from file.stream()
        return
    start = 0
    while start < len(file.text):
        end = file.text.find("\n", start + _PIECE) + 1 or len(file.text)
        yield file.text[start:end]
        start = end


def streamed_text(path: FilePath, decimal: str | None, choices: Any) -> UserFile | None:
    """A large file of UTF-8, to be read a piece at a time; or None for any other.

    Such a file may pass the size limit.
    """
    if not os.path.isfile(path):
        return None
    with suppress(InputError), _opened(Path(path)) as stream:
        has_lines = [
            b"\n" in piece for piece in islice(iter(partial(stream.read, _PIECE), b""), STREAMED_BYTES // _PIECE)
        ]
        if stream.tell() >= STREAMED_BYTES and any(has_lines[:16]):
            head = "".join(islice(_stream(Path(path)), 4))
            return UserFile(str(path), suffix_of(path), head, decimal, choices, partial(_stream, Path(path)))
    return None


def _stream(path: Path) -> Iterator[str]:
    size = 0
    with _opened(path) as stream:
        while data := stream.read(_PIECE) + stream.readline(limits.file_bytes()):
            try:
                text = data.decode("utf-8" if size else "utf-8-sig")
            except UnicodeDecodeError:
                raise NotStreamable from None
            if "\0" in text:
                raise NotStreamable
            size += len(data)
            limits.check_compact_size(len(data), size)
            yield _with_plain_line_ends(text).removesuffix("\x1a")


def _with_plain_line_ends(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_text(
    path: FilePath, notes: list[str], decimal: str | None = None, screen: Callable[[bytes], None] | None = None
) -> TextFile:
    """`screen` may refuse the bytes before they are decoded, which takes as much memory again."""
    with located(path):
        text = _decode(_read_bytes(Path(path), screen), str(path), notes)
        text = _with_plain_line_ends(text).lstrip("\ufeff").removesuffix("\x1a")
        if "\0" in text:
            raise NotText("this is not a text file")
        if not text or text.isspace():
            raise InputError("the file is empty")
    return TextFile(str(path), suffix_of(path), text, decimal)


def suffix_of(path: FilePath) -> str:
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def _read_bytes(path: Path, screen: Callable[[bytes], None] | None) -> bytes:
    with _opened(path) as stream:
        size = path.stat().st_size
        if isinstance(stream, gzip.GzipFile) and size:
            # Measure first, so that a small file that unpacks to a huge one takes no memory.
            size = sum(map(len, _chunks(stream)))
            stream.seek(0)
        _check_size(size)
        # In one piece, which joining does not copy. Only a pipe, or a file that grows, has more.
        data = b"".join(filter(None, [stream.read(size), *_chunks(stream)]))
    if screen:
        screen(data)
    return data


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    """The file's bytes, unpacked if they are gzip."""
    try:
        with path.open("rb") as raw:
            yield cast(BinaryIO, gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw)
    except FileNotFoundError:
        neighbours = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        match = nearest(path.name, neighbours, likeness=0.8)
        raise InputError("no such file" + (f"; did you mean {path.with_name(match)}?" if match else "")) from None
    except IsADirectoryError:
        raise InputError("this is a folder, not a file") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("the gzip data is truncated or damaged") from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _chunks(stream: BinaryIO) -> Iterator[bytes]:
    size = 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        _check_size(size)
        yield chunk


def _check_size(size: int) -> None:
    if size > limits.file_bytes():
        raise InputError(
            f"the file is larger than the limit of {limits.file_bytes():,} bytes, unpacked; "
            f"{limits.FILE_BYTES_VARIABLE} raises it"
        )


def _decode(data: bytes, name: str, notes: list[str]) -> str:
    if data.startswith(_NEVER_DATA) or (data.startswith(b"PK") and name.lower().endswith((".docx", ".pptx"))):
        raise NotText("this is not a text file")
    for signature, what in _PACKED.items():
        if data.startswith(signature):
            raise InputError(f"this is {what}")
    if name.lower().endswith(".aem") and b"\0" in data[:HEAD]:
        raise InputError("this is AequilibraE's binary matrix; export it as OMX, with its method `export`")
    encoding = _marked_encoding(data)
    # Text that is valid UTF-8 was saved so, whatever it still declares; but an escape code is valid in any.
    if (
        not encoding
        and b"\x1b$" in data
        and (declared := _DECLARED.match(data))
        and declared[1].lower().startswith(b"iso-2022")
    ):
        with suppress(UnicodeError, LookupError):
            return data.decode(declared[1].decode())
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        fault = InputError(f"line {line}: the text is not valid {error.encoding.upper()}; save the file as UTF-8")
    declared = None if encoding else _DECLARED.match(data)
    stated = declared[1].decode() if declared and declared[1].lower() != b"utf-8" else None
    # Some valid UTF-8 among the rest means a damaged or mixed file, not another encoding.
    if encoding or not (stated or (data.decode("utf-8", "ignore").isascii() and not _NOT_WESTERN.search(data))):
        raise NotText("this is not a text file") if b"\0" in data[:HEAD] and not encoding else fault
    try:
        text = data.decode(stated or "Windows-1252")
    except (UnicodeError, LookupError):
        raise fault from None
    if not stated:
        notes.append(f"{name} is not UTF-8, so it is read as Windows-1252. If names look wrong, save it as UTF-8.")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: mostly ASCII, so every other byte is zero.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
