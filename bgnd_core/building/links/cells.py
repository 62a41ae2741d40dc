"""An attribute's value for each resource, with the place of any fault."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import numpy as np

from bgnd_core.building.links.attributes import Arcs, Attributes, is_blank
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.arrays import Floats
from bgnd_core.model.units import Unit, split_quantity
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.tables.links import Cell
from bgnd_core.readers.tables.numbers import conversion
from bgnd_core.readers.words import number

_MEASURES = {"length": "length", "weight": "length", "speed": "speed"}


def plain_number(value: Any, what: str) -> float:
    if isinstance(value, InputError):
        raise value
    return value.numbers.read(value, what) if isinstance(value, Cell) else number(value, what)


def quantity(value: Any, what: str, rate: bool, text: str | None = None) -> tuple[float, Unit | None]:
    """A value's number and its unit; or those of `text`, which is a part of it."""
    amount, unit = split_quantity(text or value, rate) if isinstance(value, str) else (value, None)
    return value.numbers.read(amount, what) if isinstance(value, Cell) else number(amount, what), unit


@attrs.frozen
class ArcCells:
    topology: DetailedTopology
    arcs: Arcs
    attributes: Attributes

    def values(
        self, name: str, role: str, needed: bool, advice: str = "", read: Callable[[Any, str], float] = plain_number
    ) -> Floats:
        """NaN for a blank, unless it is `needed`."""
        key, links, what, values = self.attributes.keys[name], self.topology.links, quoted(name), []
        if read is plain_number and role in _MEASURES:
            read = partial(self._measured, name, role)
        for resource, arc in enumerate(self.arcs):
            value = self.attributes.value(name, arc)
            if value is None and needed:
                count = sum(link.attributes.get(key) is None for link in links) or 1
                lack = f"{self.link(resource)} has no {what} ({count:,} of {len(links):,} links lack it)"
                raise self.refusal(resource, f"{lack}; {advice}" if advice else lack)
            try:
                values.append(math.nan if not needed and is_blank(value) else read(value, what))
            except InputError as error:
                raise self.refusal(resource, str(error)) from None
        self.attributes.used.setdefault(name, role)
        return np.array(values)

    def _measured(self, name: str, role: str, value: Any, what: str) -> float:
        """A value that may have a unit beside it, in that of its column, or else of the first that has one."""
        unit = split_quantity(value, rate=False)[1] if isinstance(value, str) else None
        if unit is None or unit.measure != _MEASURES[role]:
            amount = plain_number(value, what)
        else:
            wanted = self.attributes.unit(_MEASURES[role], name) or self.attributes.met_units.setdefault(name, unit)
            amount = quantity(value, what, rate=False)[0] * conversion(unit, wanted)
        self.attributes.met_bare.update([name] * bool(amount and not unit))
        if name in self.attributes.met_bare and name in self.attributes.met_units:
            raise InputError(f"some values of {what} have a unit, and others do not")
        return amount

    def refusal(self, resource: int, cause: str) -> InputError:
        return InputError(f"{self.topology.links[self.arcs[resource][0]].place}: {cause}")

    def link(self, resource: int) -> str:
        place, back = self.arcs[resource]
        link = self.topology.links[place]
        source, target = (link.target, link.source) if back else (link.source, link.target)
        return f"the link from {quoted(source)} to {quoted(target)}"
