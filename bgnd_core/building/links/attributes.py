"""Which of the links' attributes has which role."""

import math
import re
from typing import Any

from bgnd_core.building.options import Options
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.units import Unit, unit_in, without_unit
from bgnd_core.readers.findings import DetailedTopology, PerDirection
from bgnd_core.readers.tables.numbers import BLANKS
from bgnd_core.readers.tables.roles import spelling

#: For each resource, the place of its link in the topology, and whether it runs against that link.
Arcs = list[tuple[int, bool]]

_ZERO = re.compile(r"0+(\.0*)?([eE][+-]?\d+)?|False")


class Attributes:
    """Finds the attribute that has a role, and remembers which are used."""

    def __init__(self, topology: DetailedTopology, options: Options) -> None:
        self._topology, self._choices = topology, options.columns
        self._units, self.has_one_capacity = options.units or {}, options.capacity is not None
        self.for_routers = options.for_routers
        self.keys = {str(key): key for link in topology.links for key in link.attributes}
        self._choices.meet(list(self.keys) + list(topology.headers))
        #: The role of each attribute that is used.
        self.used: dict[str, str] = {}
        #: The unit that was met beside each attribute's values, and the attributes that have values without one.
        self.met_units: dict[str, Unit] = {}
        self.met_bare: set[str] = set()

    def named(self, name: str) -> str | None:
        """The attribute of this name, in any case, and with or without its unit."""
        for form in (str, str.casefold, lambda key: without_unit(key).casefold()):
            if found := next((key for key in self.keys if form(key) == form(name)), None):
                return found
        return None

    def chosen(self, role: str) -> str | None:
        names = list(self.keys)
        return next((self._whole(names[column]) for column in self._choices.chosen(names, role)), None)

    def in_role(self, role: str) -> str | None:
        """The user's choice, the format's, or the best header. A column of nothing but blanks and zeros has no role."""
        if chosen := self.chosen(role):
            return chosen
        if role in self._topology.roles and not self._choices.gives(role):
            return self.named(self._topology.roles[role])
        names = [name for name in self.keys if self._whole(name) == name]
        while columns := self._choices.columns(names, role):
            filled = [names[k] for k in columns if role in ("alpha", "beta", "open") or not self._is_empty(names[k])]
            if len(filled) > 1:
                one, other = map(quoted, filled[:2])
                raise InputError(f"both {one} and {other} could be {role!r}; choose with --column {role}=HEADER")
            if filled:
                return filled[0]
            names = [name for column, name in enumerate(names) if column not in columns]
        return None

    def all_in_role(self, role: str) -> list[str]:
        names = list(self.keys)
        return [names[column] for column in self._choices.every(names, role)]

    def value(self, name: str, arc: tuple[int, bool]) -> Any:
        value = self._topology.links[arc[0]].attributes.get(self.keys[name])
        return value[arc[1]] if type(value) is PerDirection else value

    def of_each(self, arcs: Arcs) -> list[dict[str, Any]]:
        """Each resource's attributes. An interface and an address go by their roles, and are its own end's."""
        own_end = {name: role for role in ("interface", "address") if (name := self.in_role(role))}
        self.used |= own_end
        found = []
        for place, back in arcs:
            stated = self._topology.links[place].attributes
            values = {str(key): value[back] if type(value) is PerDirection else value for key, value in stated.items()}
            for name, role in own_end.items():
                value = values.pop(name, None)
                values[role] = None if back and type(stated.get(self.keys[name])) is not PerDirection else value
            found.append({key: value for key, value in values.items() if not is_blank(value)})
        return found

    def has_values(self, role: str) -> bool:
        return any(spelling(name, role) and not self._is_empty(name) for name in self.keys)

    def unit(self, role: str, name: str | None) -> Unit | None:
        own = (self.met_units.get(name) or unit_in(name)) if name else None
        return self._units.get(role) or own or self._topology.units.get(role)

    def stated_unit(self, role: str) -> Unit | None:
        return self._units.get(role)

    def has_role(self, role: str) -> bool:
        return role in self.used.values() or role in self._topology.headers.values()

    def turned_off(self, role: str) -> bool:
        return self._choices.turns_off(role) or (role == "closed" and self._choices.turns_off("open"))

    def _whole(self, name: str) -> str:
        """The attribute of which `name` may give only one direction."""
        whole = self._topology.sides.get(name, name)
        return whole if whole in self.keys else name

    def _is_empty(self, name: str) -> bool:
        values = (link.attributes.get(self.keys[name]) for link in self._topology.links)
        return all(
            is_blank(value) or (isinstance(value, int | float | str) and _ZERO.fullmatch(str(value)))
            for value in values
        )


def is_blank(value: Any) -> bool:
    if isinstance(value, str):
        return value.casefold() in BLANKS
    return value is None or (isinstance(value, float) and math.isnan(value))
