"""Demand as read from files: where each part came from, and what it must be multiplied by."""

import re
import unicodedata
from collections.abc import Iterable

import attrs

from bgnd_core.building.options import Options
from bgnd_core.errors import InputError, located, quoted
from bgnd_core.model.units import Unit, unit_named
from bgnd_core.notes import warn
from bgnd_core.plugin.format import Contents, Record
from bgnd_core.readers.findings import DetailedContents, detailed_contents
from bgnd_core.readers.tables.numbers import conversion

_BEFORE_A_DOMAIN = re.compile(r"\.(?=[a-z][\w.-]*$)")
_TRAILING_POINT = re.compile(r"\.0*$")


def place_in(file: str, place: int | str) -> str:
    return f"{file}: {place}" if isinstance(place, str) else f"{file}: line {place}"


def note_lookalikes(names: Iterable[str], things: str, notes: list[str]) -> None:
    """Names that differ only in case, width, domain or an ending such as ".0" stay apart, but one may be a slip."""
    first: dict[str, str] = {}
    alike = [
        (other, name)
        for name in names
        if (other := first.setdefault(_TRAILING_POINT.sub("", unicodedata.normalize("NFKC", name).casefold()), name))
        != name
    ]
    for plain, name in first.items():
        hosts = (plain[: dot.start()] for dot in _BEFORE_A_DOMAIN.finditer(plain)) if "." in plain else ()
        alike += [(first[host], name) for host in hosts if host in first]
    if alike:
        more = f", as are {len(alike) - 1:,} more such pairs" * (len(alike) > 1)
        warn(
            notes,
            f"The {things} {quoted(alike[0][0])} and {quoted(alike[0][1])} look alike, but are read as two{more}. If "
            "they are one, spell it one way.",
        )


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
    #: `--max-volume`, in the unit that `convert` has chosen.
    largest: float | None = None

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

    def convert(
        self, wanted: Unit | None, options: Options, notes: list[str], hours: float | None = None
    ) -> Unit | None:
        """Bring all volumes to one unit: the `wanted` one, or else the first that a file gives. Returns it.

        `hours` is the period that the network's capacities are for, where they have been made so.
        """
        for source in self.sources:
            source.contents.unit = (options.units or {}).get("volume", source.contents.unit)
            _over_the_period(source, hours, options.hours)
        stated, scaled = [source for source in self.sources if source.contents.unit], bool(options.scale)
        unit = wanted or next((source.contents.unit for source in stated), None)
        self.largest = None if options.max_volume is None else _amount_in(options.max_volume, unit)
        for source in stated:
            own = source.contents.unit
            if own and unit and own.measure == unit.measure:
                source.factor *= own.size / unit.size
            elif own and unit and not scaled:
                raise InputError(
                    f"{source.file}: its volumes are in {own.name}, which cannot be converted to {unit.name}; "
                    "give the factor that converts them with --scale X"
                    + ", or their period with --hours H"
                    * (own.measure == "data")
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


def _over_the_period(source: Source, hours: float | None, given: float | None) -> None:
    """Vehicles an hour become the period's vehicles, as its capacities are; and an amount of data becomes a rate."""
    own = source.contents.unit
    if hours and own and own.measure == "vehicle flow":
        source.factor, source.contents.unit = source.factor * own.size * hours, None
    elif given and own and own.measure == "data":
        source.factor, source.contents.unit = source.factor * own.size / (3600 * given), unit_named("bit/s")
    elif given and (own or not hours):
        what = f"are in {own.name}, which is a rate already" if own else "state no unit, and the capacities are set"
        raise InputError(f"{source.file}: --hours has no use, since its volumes {what}; --scale X multiplies them")


def _amount_in(given: tuple[float, Unit | None], wanted: Unit | None) -> float:
    amount, unit = given
    if unit and not wanted:
        raise InputError(f"--max-volume is in {unit.name}, but the traffic states no unit; give a plain number")
    with located("--max-volume"):
        return amount * (conversion(unit, wanted) if unit and wanted else 1.0)


def holds_demand(contents: Contents) -> bool:
    return bool(contents.matrices or contents.records or detailed_contents(contents).series)
