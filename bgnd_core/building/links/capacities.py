"""The links' capacities: for a lane or the whole link, in bundles, in units, and for the demand's period."""

import re
from typing import Any

import numpy as np

from bgnd_core.building.links.cells import ArcCells, quantity
from bgnd_core.building.options import Options
from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.model.arrays import Floats, first_true
from bgnd_core.model.units import Unit, split_quantity, unit_in, unit_named
from bgnd_core.notes import counted, note, warn
from bgnd_core.readers.tables.numbers import conversion, marks_of
from bgnd_core.readers.tables.roles import spelling
from bgnd_core.readers.words import number

_BUNDLE = re.compile(r"(?P<count>\d{1,4}) ?[x×*] ?(?P<each>\d.*)", re.IGNORECASE)
_BUNDLE_BACKWARDS = re.compile(r"(?P<each>\d.*?[a-z/]) ?[x×*] ?(?P<count>\d{1,4})", re.IGNORECASE)
_WHOLE_LINK = re.compile(r"(?i)vdf[\W_]*cap")
# No lane carries this many vehicles an hour.
_FULLEST_LANE = 2600
# The Topology Zoo and SNMP state these units nowhere in their files.
_FIXED_UNITS = {"linkspeedraw": "bps", "ifspeed": "bps", "ifhighspeed": "Mbps"}


def capacities_of(cells: ArcCells, options: Options, notes: list[str]) -> tuple[Floats, Unit | None, float | None]:
    """NaN or 0 where there is none. Also their unit, and the hours that they have been multiplied by."""
    attributes, given = cells.attributes, options.capacity
    name = attributes.named(given) if isinstance(given, str) else None if given else attributes.in_role("capacity")
    if not given and name is None and (speed := attributes.in_role("speed")) and _has_rates(cells, speed):
        name = speed
    if given and name is None and cells.topology.lacks_capacities and (own := attributes.in_role("capacity")):
        return _filled_in(cells, own, given, notes)
    if name is None and not given:
        return np.full(len(cells.arcs), np.nan), None, None
    is_whole = bool(name and _WHOLE_LINK.match(name))
    if name is None:
        amount, unit = _one_for_all(cells, given)
        capacities = amount * _lanes(cells, False, notes)
    else:
        capacities, unit = _quantities(cells, name)
        is_per_lane = spelling(name, "capacity") in ("capacityperlane", "lanecapacity")
        capacities *= _lanes(cells, is_per_lane or (not is_whole and _is_per_lane(cells, capacities, notes)), notes)
        if is_whole and (per_lane := attributes.named("capacity")) and not (capacities > 0).all():
            capacities = np.where(
                capacities > 0, capacities, _quantities(cells, per_lane)[0] * _lanes(cells, True, notes)
            )
        if (capacities > 0).any():
            lacking = np.count_nonzero(~(capacities > 0))
            in_unit, but = f", in {unit.name}" if unit else "", f"; {lacking:,} links have none" * bool(lacking)
            note(notes, f"Capacities come from {quoted(name)}{in_unit}{but}.")
    if unit and unit.measure != "vehicle flow":
        return capacities, unit, None
    return _for_the_period(cells, capacities, unit, options.hours, is_whole, notes)


def _filled_in(cells: ArcCells, name: str, given: Any, notes: list[str]) -> tuple[Floats, Unit | None, None]:
    (capacities, unit), (filling, its_unit) = _quantities(cells, name), _one_for_all(cells, given)
    with located("--capacity"):
        filling *= conversion(its_unit, unit) if its_unit and unit else 1.0
    lacking, in_unit = ~(capacities > 0), f" {unit.name}" if unit else ""
    note(
        notes,
        f"--capacity gives {filling[0]:g}{in_unit} to the links that have none: {np.count_nonzero(lacking):,} of "
        f"{len(lacking):,}.",
    )
    return np.where(lacking, filling, capacities), unit or its_unit, None


def _for_the_period(
    cells: ArcCells, hourly: Floats, unit: Unit | None, hours: float | None, is_whole: bool, notes: list[str]
) -> tuple[Floats, Unit | None, float | None]:
    name = cells.attributes.in_role("load_factor") if not is_whole else None
    factors = np.nan_to_num(cells.values(name, "load_factor", False), nan=1.0) if name else np.ones(len(hourly))
    if (resource := first_true((factors <= 0) | (factors > 1))) is not None:
        raise cells.refusal(
            resource, f"a peak load factor is above 0 and at most 1, but {quoted(name)} is {factors[resource]:g}"
        )
    if (factors != 1).any():
        note(notes, f"Capacities are multiplied by {quoted(name)}, since demand is not even over its period.")
    stated, source = cells.topology.period or (None, "")
    if hours is None and stated not in (None, 1) and is_whole:
        warn(
            notes,
            f"{source} gives a period of {stated:g} hours, and VDF_cap is taken to be for all of it; if it is for one "
            f"hour, add --hours {stated:g}.",
        )
    elif hours := hours or stated:
        by = "--hours" if hours != stated else source
        note(notes, f"By {by} the demand is for {hours:g} hours, so hourly capacities are multiplied by that.")
        return hourly * factors * hours * (unit.size if unit else 1.0), None, hours
    return hourly * factors, unit, None


def _one_for_all(cells: ArcCells, given: Any) -> tuple[Floats, Unit | None]:
    text, unit = split_quantity(given, rate=True) if isinstance(given, str) else (given, None)
    if isinstance(text, str) and not marks_of(text.strip()):
        raise InputError(
            f"--capacity: {unknown('link attribute', given, cells.attributes.keys, 'a number will also do')}"
        )
    return np.full(len(cells.arcs), number(text, "--capacity", least=1e-100)), unit or cells.attributes.stated_unit(
        "capacity"
    )


def _is_per_lane(cells: ArcCells, capacities: Floats, notes: list[str]) -> bool:
    """GMNS says so, but some of the tools that write it give the whole link's."""
    topology, attributes = cells.topology, cells.attributes
    if topology.flavour != "gmns" or attributes.chosen("lanes") or not (name := attributes.in_role("lanes")):
        return bool(topology.per_lane)
    lanes = cells.values(name, "lanes", False)
    several = (lanes > 1) & (capacities > 0)
    too_full = several.any() and np.median(capacities[several]) > _FULLEST_LANE
    if topology.per_lane is False and (too_full or not _stays_as_lanes_grow(capacities, lanes)):
        note(
            notes,
            "Capacities are read as the whole link's, as osm2gmns writes them; if they are one lane's, add --column "
            f"lanes={name}.",
        )
        return False
    if (
        too_full
        and np.median(capacities[several] / lanes[several]) <= _FULLEST_LANE
        and not attributes.stated_unit("capacity")
    ):
        warn(
            notes,
            f"Capacities are multiplied by {quoted(name)}, as GMNS says, but {np.median(capacities[several]):,.0f} is "
            "more than a "
            "lane carries in an hour. If they are the whole link's, add --column lanes=",
        )
    return True


def _stays_as_lanes_grow(capacities: Floats, lanes: Floats) -> bool:
    known = (lanes > 0) & (capacities > 0)
    return len(np.unique(capacities[known])) < len(np.unique(np.round(capacities[known] / lanes[known], 6)))


def _lanes(cells: ArcCells, by_default: bool, notes: list[str]) -> Floats | float:
    attributes = cells.attributes
    if name := attributes.chosen("lanes") or (attributes.in_role("lanes") if by_default else None):
        note(
            notes, f"A capacity is that of one lane, and is multiplied by {quoted(name)}; --column lanes= undoes that."
        )
        lanes = cells.values(name, "lanes", False)
        if blank := int(np.isnan(lanes).sum()):
            note(notes, f"{quoted(name)} is blank, and is taken as 1, for {counted(blank, 'link')}.")
        return np.nan_to_num(lanes, nan=1.0)
    if cells.topology.flavour != "gmns" and (name := attributes.in_role("lanes")):
        # Road tools' own formats say whose capacity it is.
        tell = warn if cells.topology.flavour == "table" else note
        tell(notes, f"{quoted(name)} is not applied; if the capacities are for one lane, add --column lanes={name}.")
    return 1.0


def _has_rates(cells: ArcCells, name: str) -> bool:
    value = cells.attributes.value(name, (0, False))
    unit = unit_in(name) or (split_quantity(value, rate=True)[1] if isinstance(value, str) else None)
    return unit is not None and unit.measure == "data rate"


def _quantities(cells: ArcCells, name: str) -> tuple[Floats, Unit | None]:
    """In the unit of their header, or else of the first that has one."""
    stated = cells.attributes.unit("capacity", name) or unit_named(_FIXED_UNITS.get(name.lower(), ""))
    units, forms = [stated] if stated else [], set[bool]()

    def read(value: Any, what: str) -> float:
        bundle = isinstance(value, str) and (_BUNDLE.fullmatch(value) or _BUNDLE_BACKWARDS.fullmatch(value))
        amount, unit = quantity(value, what, True, bundle["each"] if bundle else None)
        units.extend([unit] if unit and not units else [])
        if amount and not stated:
            forms.add(unit is None)
        if len(forms) > 1:
            raise InputError(f"some values of {what} have a unit, and others do not")
        return amount * (int(bundle["count"]) if bundle else 1) * (conversion(unit, units[0]) if unit else 1.0)

    return cells.values(name, "capacity", False, read=read), units[0] if units else None
