"""JSON, read strictly. The long lists of a large document can be taken an item at a time."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

from bgnd_core import limits
from bgnd_core.errors import InputError, located
from bgnd_core.files.text import FilePath, read_text
from bgnd_core.model.json_values import paused_collector, too_deep, unique_keys

#: By the keys that lead to a list or an object: its opening bracket, and what takes each item or (key, value).
Streams = Mapping[tuple[str, ...], tuple[str, Callable[[Any], None]]]
#: Stands in the document for what a stream has taken.
STREAMED = object()

_SPACE = re.compile(r"[ \t\n\r]*")


def parse_json(text: str, streams: Streams | None = None) -> Any:
    """The standard library's parser, since faster ones let a repeated key overwrite the first without a word."""
    try:
        with paused_collector():
            return _Walk(text, streams or {}).document()
    except json.JSONDecodeError as error:
        cut_short = error.msg.startswith("Unterminated") or _SPACE.fullmatch(text, error.pos)
        cause = "the JSON ends too soon; is the file truncated?" if cut_short else f"not valid JSON: {error.msg}"
        raise InputError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except RecursionError:
        raise too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def check_counts(text: str | bytes, keys: Mapping[str, tuple[int, str]]) -> None:
    """Refuse a document with too many of some key before parsing it, which would take many times its size."""
    for key, (limit, things) in keys.items():
        if len(text) > limit * len(key):
            mark = f'"{key}":'
            limits.check_count(text.count(mark) if isinstance(text, str) else text.count(mark.encode()), limit, things)


class _Walk:
    """Steps through the objects that lead to a stream, and leaves every other value to the library."""

    def __init__(self, text: str, streams: Streams) -> None:
        self._text, self._streams, self._place = text, streams, 0
        self._decode = json.JSONDecoder(object_pairs_hook=unique_keys).raw_decode

    def document(self) -> Any:
        value = self._value(())
        if self._next():
            raise json.JSONDecodeError("Extra data", self._text, self._place)
        return value

    def _value(self, path: tuple[str, ...]) -> Any:
        opening = self._next()
        if path in self._streams and opening == self._streams[path][0]:
            take = self._streams[path][1]
            self._each(lambda: take(self._whole() if opening == "[" else (self._key(), self._whole())))
            return STREAMED
        if opening == "{" and any(len(stream) > len(path) and stream[: len(path)] == path for stream in self._streams):
            pairs: list[tuple[str, Any]] = []
            self._each(lambda: pairs.append((key := self._key(), self._value((*path, key)))))
            return unique_keys(pairs)
        return self._whole()

    def _whole(self) -> Any:
        self._next()
        value, self._place = self._decode(self._text, self._place)
        return value

    def _key(self) -> str:
        if self._next() != '"':
            raise json.JSONDecodeError("Expecting property name enclosed in double quotes", self._text, self._place)
        key = self._whole()
        self._expect(":")
        return key

    def _each(self, read_item: Callable[[], None]) -> None:
        closing = "]" if self._next() == "[" else "}"
        self._place += 1
        if self._next() != closing:
            read_item()
        while self._next() != closing:
            self._expect(",")
            read_item()
        self._place += 1

    def _expect(self, mark: str) -> None:
        if self._next() != mark:
            raise json.JSONDecodeError(f"Expecting {mark!r} delimiter", self._text, self._place)
        self._place += 1

    def _next(self) -> str:
        """Move to the next character that is no space, and return it; nothing at the end."""
        if self._text[self._place : self._place + 1].isspace():
            self._place = _SPACE.match(self._text, self._place).end()  # type: ignore[union-attr]
        return self._text[self._place : self._place + 1]


def read_json(path: FilePath) -> Any:
    """Read a user's JSON file, in any encoding that bgnd reads, and gzipped or not.

    Args:
        path: The file.

    Returns:
        Its value.

    Raises:
        InputError: With the file and the line, if it cannot be read, is not JSON, or repeats a key.
    """
    text = read_text(path, []).text
    with located(path):
        return parse_json(text)
