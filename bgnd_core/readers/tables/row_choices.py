"""What the user has said about a table's rows: which to keep, and what to do with odd ones."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.readers.words import loosened

_MOST_REMEMBERED = 200


def as_conditions(given: Any, flag: str) -> dict[str, list[str]] | None:
    if not isinstance(given, Mapping):
        raise InputError(f"{flag[2:]} must be a dict from columns to values, not {quoted(given)}")
    return {
        str(header).strip(): [
            str(each).strip() for each in (values if isinstance(values, list | tuple | set) else [values])
        ]
        for header, values in given.items()
    } or None


@attrs.define
class RowChoices:
    #: `--where`: a row is kept if, in each of these columns that its table has, it holds one of the values.
    where: dict[str, list[str]] = attrs.field(factory=dict)
    #: `--sum` and `--drop-unknown`.
    adds: bool = False
    drops_unknown: bool = False
    _met: dict[str, dict[str, None]] = attrs.field(factory=dict)
    _matched: set[tuple[str, str]] = attrs.field(factory=set)

    def tests(self, headers: Sequence[str]) -> dict[int, Callable[[str], bool]]:
        """For each of these columns that has a condition, whether a cell meets it."""
        return {
            column: self._test(name)
            for name in self.where
            for column, header in enumerate(headers)
            if name.casefold() in (header.casefold(), f"#{column + 1}")
        }

    def check_all_found(self, headers: Mapping[str, None]) -> None:
        for name, values in self.where.items():
            for value in values:
                if name not in self._met:
                    raise InputError(f"--where {name}={value}: {unknown('column', name, headers)}")
                if (name, value) not in self._matched:
                    raise InputError(f"--where {name}={value}: {unknown('value', value, self._met[name])}")

    def nothing_left(self) -> InputError:
        held = "; ".join(
            f"{quoted(name)} holds {', '.join(map(quoted, [*met][:12]))}" for name, met in self._met.items()
        )
        return InputError(f"--where leaves no row: {held}")

    def _test(self, name: str) -> Callable[[str], bool]:
        met, wanted = self._met.setdefault(name, {}), {_plain(value): value for value in self.where[name]}

        def meets(cell: str) -> bool:
            if len(met) < _MOST_REMEMBERED:
                met[cell] = None
            if (value := wanted.get(_plain(cell))) is not None:
                self._matched.add((name, value))
            return value is not None

        return meets


def _plain(value: str) -> str:
    return loosened(re.sub(r"\s+", " ", value)).casefold()
