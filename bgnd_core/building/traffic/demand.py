"""Demand as read from files: where each part came from, and what it must be multiplied by."""

import re
import unicodedata
from collections.abc import Iterable

import attrs

from bgnd_core.errors import InputError, quoted
from bgnd_core.model.units import Unit
from bgnd_core.plugin.format import Contents, Record
from bgnd_core.readers.findings import DetailedContents, detailed_contents

_TRAILING_POINT = re.compile(r"\.0*$")


def place_in(file: str, place: int | str) -> str:
    return f"{file}: {place}" if isinstance(place, str) else f"{file}: line {place}"


def note_lookalikes(names: Iterable[str], things: str, notes: list[str]) -> None:
    """Names that differ only in case, width, or an ending such as ".0" stay apart, though one is probably a slip."""
    first: dict[str, str] = {}
    for name in names:
        other = first.setdefault(_TRAILING_POINT.sub("", unicodedata.normalize("NFKC", name).casefold()), name)
        if other != name:
            notes.append(f"The {things} {quoted(other)} and {quoted(name)} look alike, but are read as two.")
            return


@attrs.define
class Source:
    file: str
    contents: DetailedContents
    #: By `--scale`, and then by a change of unit.
    factor: float = 1.0

    @property
    def matrix_count(self) -> int:
        return len(self.contents.matrices) + sum(len(samples.times) for samples in self.contents.series)


@attrs.define
class Demand:
    sources: list[Source] = attrs.field(factory=list)

    def add(self, file: str, contents: Contents, scale: float = 1.0) -> None:
        if holds_demand(contents):
            self.sources.append(Source(file, detailed_contents(contents), scale))
            if len({bool(source.contents.records) for source in (self.sources[0], self.sources[-1])}) > 1 or (
                contents.records and self.sources[-1].matrix_count
            ):
                raise InputError(f"{file}: traffic matrices and request logs cannot be mixed")

    @property
    def is_log(self) -> bool:
        return bool(self.sources and self.sources[0].contents.records)

    def records(self) -> list[tuple[Source, Record]]:
        return [(source, record) for source in self.sources for record in source.contents.records]

    def convert(self, wanted: Unit | None, scaled: bool, notes: list[str]) -> Unit | None:
        """Bring all volumes to one unit: the `wanted` one, or else the first that a file gives. Returns it."""
        stated = [source for source in self.sources if source.contents.unit]
        unit = wanted or next((source.contents.unit for source in stated), None)
        for source in stated:
            own = source.contents.unit
            if own and unit and own.measure == unit.measure:
                source.factor *= own.size / unit.size
            elif own and unit and not scaled:
                raise InputError(
                    f"{source.file}: its volumes are in {own.name}, which cannot be converted to {unit.name}; "
                    "give the factor that converts them with --scale X"
                )
        if unit and (
            converted := sorted(
                {
                    own.name
                    for source in stated
                    if (own := source.contents.unit) and own != unit and own.measure == unit.measure
                }
            )
        ):
            notes.append(f"Volumes in {' and '.join(converted)} are converted to {unit.name}.")
        if unit and len(stated) < len(self.sources):
            notes.append(f"Volumes that state no unit are taken to be in {unit.name}; --scale X converts them.")
        return unit


def holds_demand(contents: Contents) -> bool:
    return bool(contents.matrices or contents.records or detailed_contents(contents).series)
