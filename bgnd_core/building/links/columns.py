"""Each resource's numbers, from its link's attributes: weights, capacities, times, metrics and lengths."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from bgnd_core.building.links.attributes import Arcs, Attributes, is_blank
from bgnd_core.building.links.lengths import lengths_from_positions
from bgnd_core.building.options import Options
from bgnd_core.errors import InputError, nearest, quoted, unknown
from bgnd_core.model.arrays import Floats, first_true
from bgnd_core.model.units import Unit, split_quantity, unit_in, unit_named
from bgnd_core.notes import note
from bgnd_core.plugin.cost_model import LinkColumns
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.tables.links import Cell
from bgnd_core.readers.tables.numbers import conversion
from bgnd_core.readers.tables.roles import NAMES, spelling
from bgnd_core.readers.words import number

_DEFAULT_EXPONENT = 2.0
_MILLISECOND = Unit("ms", "time", 1e-3)
# Spelt like "weight", and no slip.
_REAL_WORDS = {"height"}
_LENGTHS = ("length", "dist")
# A typical link that takes longer than this many minutes shows that length and speed are in different units.
_LONGEST_TYPICAL_LINK = 30


class ArcColumns(LinkColumns):
    def __init__(
        self, topology: DetailedTopology, arcs: Arcs, attributes: Attributes, options: Options, notes: list[str]
    ) -> None:
        self._topology, self._arcs, self._attributes = topology, arcs, attributes
        self._options, self._notes = options, notes
        #: The options that a cost model has asked for.
        self.asked: set[str] = set()
        self.capacity_unit: Unit | None = None
        self.time_unit: Unit | None = None

    def __len__(self) -> int:
        return len(self._arcs)

    def note(self, sentence: str) -> None:
        note(self._notes, sentence)

    def refusal(self, resource: int, cause: str) -> InputError:
        return InputError(f"{self._topology.links[self._arcs[resource][0]].place}: {cause}")

    def exponent(self) -> float:
        self.asked.add("exponent")
        return _DEFAULT_EXPONENT if self._options.exponent is None else self._options.exponent

    def weights(self) -> Floats:
        self.asked.add("weight")
        what, weights = self._weights
        power = (
            f" × load^{self.exponent():g}; --weight and --exponent change that"
            if self._options.cost in (None, "power")
            else ""
        )
        self.note(f"A link {'costs' if power else 'weighs'} {what}{power}.")
        if free := np.count_nonzero(weights == 0):
            self.note(f"{free:,} links have {what} 0, and cost nothing at any load.")
        return weights.copy()

    def numbers(self, name: str, default: float | None = None) -> Floats:
        found = self._attributes.in_role(name) if name in NAMES else None
        found = found or self._attributes.named(name)
        if found is None and default is None:
            hint = f"name it with --column {name}=HEADER" if name in NAMES else ""
            raise unknown("link attribute", name, self._attributes.keys, hint)
        values = np.full(len(self), np.nan) if found is None else self._values(found, name, default is None, "")
        if lacking := np.isnan(values).sum():
            self.note(f"{lacking:,} links state no {name}, and get {default:g}.")
        return np.where(np.isnan(values), default or 0.0, values)

    def capacities(self, default: float | None = None) -> Floats:
        capacities = self._capacities
        lacking = ~(capacities > 0)
        if default is None and lacking.all():
            names = ", ".join(map(quoted, self._attributes.keys)) or "none"
            raise InputError(
                f"the links have no capacities; give --capacity an attribute (there are: {names}), or one number "
                "for all"
            )
        if default is None and (resource := first_true(lacking)) is not None:
            raise self.refusal(
                resource,
                f"{self._link(resource)} has no capacity ({lacking.sum():,} of {len(self):,} lack one); "
                "fill it in, or give --capacity",
            )
        return np.where(lacking, default or 0.0, capacities)

    def known_capacities(self) -> Floats:
        """NaN where there is none. A faulty column is refused only if the user chose it, or the cost needs it."""
        try:
            if self._topology.flavour == "tntp" and self._options.capacity is None and (self._capacities == 1).all():
                self.note("Every capacity is 1, so the true ones are folded into B, and no utilisation is given.")
                return np.full(len(self), np.nan)
            return np.where(self._capacities > 0, self._capacities, np.nan)
        except InputError as fault:
            if self._options.capacity is not None or self._attributes.chosen("capacity"):
                raise
            self.note(f"Capacities are left out, and with them utilisation: {fault}.")
            self.capacity_unit = None
            return np.full(len(self), np.nan)

    def has_travel_times(self) -> bool:
        roles = self._attributes.in_role
        return bool(roles("free_flow_time") or (roles("length") and roles("speed")))

    def free_flow_times(self) -> Floats:
        self.asked.add("weight")
        attributes = self._attributes
        if name := self._named(self._options.weight, "--weight") or attributes.in_role("free_flow_time"):
            unit = attributes.unit("free_flow_time", name) or (
                unit_named("min") if spelling(name, "free_flow_time") in ("vdffftt", "vdffftt1") else None
            )
            self.time_unit = unit if unit and unit.measure == "time" else None
            return self._values(name, "free_flow_time", True, "fill it in")
        length, speed = attributes.in_role("length"), attributes.in_role("speed")
        if not (length and speed):
            raise InputError(
                "the links have no free-flow time, nor a length and a speed; "
                "name the time with --column free_flow_time=HEADER"
            )
        lengths, speeds = (
            self._values(length, "length", True, "fill it in"),
            self._values(speed, "speed", True, "fill it in"),
        )
        if (stopped := first_true((speeds == 0) & (lengths > 0))) is not None:
            raise self.refusal(stopped, f"{self._link(stopped)} has the speed 0; fill it in, or remove the link")
        ratios = np.divide(lengths, speeds, out=np.zeros(len(self)), where=speeds > 0)
        of_length, of_speed = attributes.unit("length", length), attributes.unit("speed", speed)
        self.time_unit, source = unit_named("min"), f"Free-flow times are {quoted(length)} over {quoted(speed)}"
        if of_length and of_speed and (of_length.measure, of_speed.measure) == ("length", "speed"):
            self.note(f"{source}, in minutes.")
            return ratios * of_length.size / of_speed.size / 60
        if np.median(60 * ratios) > _LONGEST_TYPICAL_LINK:
            self.time_unit = None
            self.note(
                f"{source}, times 60. Their units do not seem to match, so the times have none; "
                "state both, as in 'length (m)'."
            )
        else:
            self.note(f"{source}, in minutes: the speed is taken to be in lengths an hour.")
        return 60 * ratios

    def metrics(self) -> Floats:
        if self._options.metric == "hops":
            return np.ones(len(self))
        chosen = self._attributes.in_role if self._options.for_routers else self._attributes.chosen
        if name := self._named(self._options.metric, "--metric") or chosen("metric"):
            return self._values(name, "metric", True, "fill it in, or choose another --metric, such as hops")
        return self._if_sound("metric")[0]

    def latencies(self) -> Floats:
        """In milliseconds. Where the user has not chosen the column, a fault in it only leaves it out."""
        try:
            if (name := self._attributes.in_role("latency")) is None:
                return np.full(len(self), np.nan)
            stated = self._attributes.unit("latency", name) or _MILLISECOND

            def read(value: Any, what: str) -> float:
                amount, unit = _quantity(value, what, rate=False)
                return amount * conversion(unit or stated, _MILLISECOND)

            return self._values(name, "latency", True, "fill it in", read)
        except InputError as fault:
            if self._attributes.chosen("latency"):
                raise
            self.note(f"The links' latencies are left out: {fault}.")
            return np.full(len(self), np.nan)

    def lengths(self) -> tuple[Floats, Unit | None]:
        lengths, name = self._if_sound("length")
        unit = self._attributes.unit("length", name) if name else None
        return lengths, unit if unit and unit.measure == "length" else None

    def _if_sound(self, role: str) -> tuple[Floats, str | None]:
        """The attribute in a role that only adds to the answers, and so is no reason to refuse a file."""
        try:
            if name := self._attributes.in_role(role):
                return self._values(name, role, True, ""), name
        except InputError as fault:
            self.note(f"The links' {role}s are left out: {fault}.")
        return np.full(len(self), np.nan), None

    def _named(self, name: str | None, flag: str) -> str | None:
        if name is not None and self._attributes.named(name) is None:
            raise InputError(f"{flag}: {unknown('link attribute', name, [*self._attributes.keys, 'hops'])}")
        return None if name is None else self._attributes.named(name)

    @cached_property
    def _weights(self) -> tuple[str, Floats]:
        topology, attributes, wanted = self._topology, self._attributes, self._options.weight
        if wanted == "hops":
            return "1", np.ones(len(self))
        name = attributes.named(wanted) if wanted else self._usual_weight()
        if name is not None:
            return quoted(name), self._values(
                name, "weight", True, "fill it in, or choose another --weight, such as hops"
            )
        lengths = lengths_from_positions(topology, self._notes) if wanted in (None, "length") else None
        if lengths is None:
            self._named(wanted, "--weight")
        usual = topology.weight
        if (
            wanted is None
            and usual
            and (lookalike := nearest(usual, attributes.keys.keys() - _REAL_WORDS, likeness=0.8))
        ):
            raise InputError(f"is the link attribute {quoted(lookalike)} meant to be {usual!r}? Choose with --weight")
        # A wider link is not a dearer one, so a capacity is not offered.
        first, capacity = (
            topology.links[0].attributes,
            attributes.in_role("capacity") if len(attributes.keys) < 50 else None,
        )
        if numeric := [
            name
            for name, key in attributes.keys.items()
            if name not in ("key", capacity) and _is_number(first.get(key))
        ]:
            self.note(f"--weight could also choose among: {', '.join(numeric[:8])}.")
        if lengths is None:
            return "1", np.ones(len(self))
        what = "great-circle km" if topology.coordinates == "geographic" else "straight-line length"
        return what, np.array(lengths)[[place for place, _ in self._arcs]]

    def _usual_weight(self) -> str | None:
        topology, attributes = self._topology, self._attributes
        if topology.headers:
            return attributes.in_role("weight")
        name = attributes.chosen("weight") or attributes.named(topology.weight or "")
        if name is None and topology.coordinates != "drawing":
            # A stated length beats a straight line, and coordinates that may be anything, such as degrees.
            return next((key for key in _LENGTHS if all(key in link.attributes for link in topology.links)), None)
        return name

    @cached_property
    def _capacities(self) -> Floats:
        attributes, given = self._attributes, self._options.capacity
        name = attributes.named(given) if isinstance(given, str) else None if given else attributes.in_role("capacity")
        if given and name is None:
            return self._one_capacity(given) * self._lanes(by_default=False)
        if name is None and (speed := attributes.in_role("speed")) and self._has_rates(speed):
            name = speed
        if name is None:
            return np.full(len(self), np.nan)
        whole = str(spelling(name, "capacity")).startswith("vdf")
        capacities = self._quantities(name) * self._lanes(by_default=self._topology.flavour == "gmns" and not whole)
        if whole and (per_lane := attributes.named("capacity")) and not (capacities > 0).all():
            capacities = np.where(capacities > 0, capacities, self._quantities(per_lane) * self._lanes(by_default=True))
        if (capacities > 0).any():
            unit = f", in {self.capacity_unit.name}" if self.capacity_unit else ""
            lacking = np.count_nonzero(~(capacities > 0))
            self.note(
                f"Capacities come from {quoted(name)}{unit}" + f"; {lacking:,} links have none" * bool(lacking) + "."
            )
        return capacities

    def _one_capacity(self, given: str | float) -> Floats:
        text, self.capacity_unit = split_quantity(given, rate=True) if isinstance(given, str) else (given, None)
        if isinstance(text, str) and not _is_number(text):
            raise InputError(
                f"--capacity: {unknown('link attribute', given, self._attributes.keys, 'a number will also do')}"
            )
        return np.full(len(self), number(text, "--capacity", least=1e-100))

    def _lanes(self, by_default: bool) -> Floats | float:
        name = self._attributes.chosen("lanes") or (self._attributes.in_role("lanes") if by_default else None)
        if name is not None:
            self.note(f"A capacity is that of one lane, and is multiplied by {quoted(name)}.")
            return np.nan_to_num(self._values(name, "lanes", False, ""), nan=1.0)
        if self._topology.flavour != "gmns" and (name := self._attributes.in_role("lanes")):
            self.note(f"{quoted(name)} is not applied; if the capacities are for one lane, add --column lanes={name}.")
        return 1.0

    def _has_rates(self, name: str) -> bool:
        value = self._topology.links[0].attributes.get(self._attributes.keys[name])
        unit = unit_in(name) or (split_quantity(value, rate=True)[1] if isinstance(value, str) else None)
        return unit is not None and unit.measure == "data rate"

    def _quantities(self, name: str) -> Floats:
        """Capacities, in the unit of their header, or else of the first that has one."""
        stated = self._attributes.unit("capacity", name) or (unit_named("bps") if name == "LinkSpeedRaw" else None)
        self.capacity_unit, forms = stated, set[bool]()

        def read(value: Any, what: str) -> float:
            amount, unit = _quantity(value, what, rate=True)
            self.capacity_unit = self.capacity_unit or unit
            if amount and not stated:
                forms.add(unit is None)
            if len(forms) > 1:
                raise InputError(f"some values of {what} have a unit, and others do not")
            return amount * (conversion(unit, self.capacity_unit) if unit and self.capacity_unit else 1.0)

        return self._values(name, "capacity", False, "", read)

    def _values(
        self, name: str, role: str, needed: bool, advice: str, read: Callable[[Any, str], float] | None = None
    ) -> Floats:
        """NaN for a blank, unless it is `needed`."""
        key, links, what, values = self._attributes.keys[name], self._topology.links, quoted(name), []
        for resource, arc in enumerate(self._arcs):
            value = self._attributes.value(name, arc)
            if value is None and needed:
                count = sum(link.attributes.get(key) is None for link in links) or 1
                lack = f"{self._link(resource)} has no {what} ({count:,} of {len(links):,} links lack it)"
                raise self.refusal(resource, f"{lack}; {advice}" if advice else lack)
            try:
                values.append(math.nan if not needed and is_blank(value) else (read or _plain_number)(value, what))
            except InputError as error:
                raise self.refusal(resource, str(error)) from None
        self._attributes.used.setdefault(name, role)
        return np.array(values)

    def _link(self, resource: int) -> str:
        place, back = self._arcs[resource]
        link = self._topology.links[place]
        return (
            f"the link from {quoted(link.target if back else link.source)} to "
            f"{quoted(link.source if back else link.target)}"
        )


def _quantity(value: Any, what: str, rate: bool) -> tuple[float, Unit | None]:
    text, unit = split_quantity(value, rate) if isinstance(value, str) else (value, None)
    return value.numbers.read(text, what) if isinstance(value, Cell) else number(text, what), unit


def _plain_number(value: Any, what: str) -> float:
    if isinstance(value, InputError):
        raise value
    return value.numbers.read(value, what) if isinstance(value, Cell) else number(value, what)


def _is_number(value: Any) -> bool:
    try:
        return number(value, "") >= 0
    except InputError:
        return False
