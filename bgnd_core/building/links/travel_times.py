"""The links' free-flow times: as stated, or from their lengths and speeds."""

import re
from typing import Any

import numpy as np

from bgnd_core.building.links.cells import ArcCells, plain_number
from bgnd_core.building.links.lengths import metres_in_a_length
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.arrays import Floats, first_true
from bgnd_core.model.units import Unit, unit_named
from bgnd_core.notes import counted, note, warn

_MINUTES = Unit("minutes", "time", 60.0)
_IN_MINUTES = re.compile(r"(?i)vdf[\W_]*fftt")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)")
# A typical link that takes longer than this many minutes shows that length and speed are in different units.
_LONGEST_TYPICAL_LINK = 30


def free_flow_times(cells: ArcCells, name: str | None, notes: list[str]) -> tuple[Floats, Unit | None]:
    """Those in the attribute `name`, if there is one, and their unit."""
    attributes = cells.attributes
    length, speed = (
        attributes.in_role(role) if name is None or cells.topology.flavour == "gmns" else None
        for role in ("length", "speed")
    )
    if name is None:
        if not (length and speed):
            raise InputError(
                "the links have no free-flow time, nor a length and a speed; name the time with --column "
                "free_flow_time=HEADER"
            )
        return _by_speed(cells, length, speed, notes)
    unit = attributes.unit("free_flow_time", name) or (_MINUTES if _IN_MINUTES.match(name) else None)
    unit = unit if unit and unit.measure == "time" else None
    clocks: set[bool] = set()

    def read(value: Any, what: str) -> float:
        clock = _CLOCK.fullmatch(value) if isinstance(value, str) else None
        amount = (
            (3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])) / (unit or _MINUTES).size
            if clock
            else plain_number(value, what)
        )
        clocks.update([bool(clock)] * bool(amount))
        if len(clocks) > 1 and not unit:
            raise InputError(
                f"some values of {what} are times of the clock, and others are plain numbers; add --units time=min"
            )
        return amount

    times = cells.values(name, "free_flow_time", not (length and speed and unit), "fill it in", read)
    if length and speed and unit and len(blank := np.flatnonzero(np.isnan(times))):
        others = ArcCells(cells.topology, [cells.arcs[resource] for resource in blank], attributes)
        minutes, known = _by_speed(others, length, speed, [])
        if known is None:
            raise others.refusal(
                0,
                f"{others.link(0)} has no {quoted(name)}, and the units of its length and speed are not clear; add "
                "--units length=m,speed=km/h",
            )
        times[blank] = minutes * _MINUTES.size / unit.size
        note(
            notes,
            f"Where {quoted(name)} is blank, the time is {quoted(length)} over {quoted(speed)}: "
            f"{counted(len(blank), 'link')}.",
        )
    return times, unit or (_MINUTES if True in clocks else None)


def _by_speed(cells: ArcCells, length: str, speed: str, notes: list[str]) -> tuple[Floats, Unit | None]:
    lengths, speeds = (
        cells.values(name, role, True, "fill it in") for name, role in ((length, "length"), (speed, "speed"))
    )
    if (stopped := first_true((speeds == 0) & (lengths > 0))) is not None:
        raise cells.refusal(stopped, f"{cells.link(stopped)} has the speed 0; fill it in, or remove the link")
    ratios = np.divide(lengths, speeds, out=np.zeros(len(lengths)), where=speeds > 0)
    source, is_too_slow = (
        f"Free-flow times are {quoted(length)} over {quoted(speed)}",
        np.median(60 * ratios) > _LONGEST_TYPICAL_LINK,
    )
    if cells.topology.from_osm2gmns and not cells.attributes.unit("length", length):
        metres = metres_in_a_length(cells.topology, lengths, [place for place, _ in cells.arcs])
        if is_too_slow if metres is None else 0.2 < metres < 2:
            cells.topology.units |= {
                role: unit for role, word in (("length", "m"), ("speed", "km/h")) if (unit := unit_named(word))
            }
            note(
                notes,
                "Lengths are read as metres and speeds as km/h, as osm2gmns writes them; --units "
                "length=UNIT,speed=UNIT states others.",
            )
    of_length, of_speed = cells.attributes.unit("length", length), cells.attributes.unit("speed", speed)
    if of_length and of_length.name in ("m", "feet") and not of_speed and is_too_slow:
        of_speed = unit_named("km/h" if of_length.name == "m" else "mph")
        warn(
            notes,
            f"Lengths are in {of_length.name}, so speeds are taken to be in {of_speed and of_speed.name}; --units "
            "speed=UNIT states their unit.",
        )
    if of_length and of_speed and (of_length.measure, of_speed.measure) == ("length", "speed"):
        note(notes, f"{source}, in minutes.")
        return ratios * of_length.size / of_speed.size / 60, _MINUTES
    if is_too_slow:
        warn(
            notes,
            f"{source}, times 60. Their units do not seem to match, since the typical link would take "
            f"{np.median(ratios):,.3g} hours. "
            "So the times have no unit; state both, as in --units length=m,speed=km/h.",
        )
        return 60 * ratios, None
    note(notes, f"{source}, in minutes: the speed is taken to be in lengths an hour.")
    return 60 * ratios, _MINUTES
