"""Each resource's numbers, from its link's attributes: weights, capacities, times, metrics and lengths."""

import re
from functools import cached_property
from typing import Any

import numpy as np

from bgnd_core.building.links.attributes import Arcs, Attributes
from bgnd_core.building.links.capacities import capacities_of
from bgnd_core.building.links.cells import ArcCells, quantity
from bgnd_core.building.links.lengths import lengths_from_positions
from bgnd_core.building.links.travel_times import free_flow_times
from bgnd_core.building.options import Options
from bgnd_core.errors import InputError, nearest, quoted, unknown
from bgnd_core.model.arrays import Floats, first_true
from bgnd_core.model.units import Unit
from bgnd_core.notes import note, warn
from bgnd_core.plugin.cost_model import LinkColumns
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.tables.numbers import conversion
from bgnd_core.readers.tables.roles import NAMES
from bgnd_core.readers.words import number

_DEFAULT_EXPONENT = 2.0
_MILLISECOND = Unit("ms", "time", 1e-3)
# Spelt like "weight", and no slip.
_REAL_WORDS = {"height"}
_LENGTHS = ("length", "dist")


class ArcColumns(LinkColumns):
    def __init__(
        self, topology: DetailedTopology, arcs: Arcs, attributes: Attributes, options: Options, notes: list[str]
    ) -> None:
        self._topology, self._arcs, self._attributes = topology, arcs, attributes
        self._options, self._notes, self._cells = options, notes, ArcCells(topology, arcs, attributes)
        #: The options that a cost model has asked for.
        self.asked: set[str] = set()
        self.capacity_unit: Unit | None = None
        #: The period, in hours, that the capacities have been made for.
        self.hours: float | None = None
        #: The free-flow times, once a cost model has asked for them.
        self.times: Floats | None = None
        self.time_unit: Unit | None = None

    def __len__(self) -> int:
        return len(self._arcs)

    def note(self, sentence: str) -> None:
        note(self._notes, sentence)

    def refusal(self, resource: int, cause: str) -> InputError:
        return self._cells.refusal(resource, cause)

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
        values = np.full(len(self), np.nan) if found is None else self._cells.values(found, name, default is None, "")
        if lacking := np.isnan(values).sum():
            self.note(f"{lacking:,} links state no {name}, and get {default:g}.")
        return np.where(np.isnan(values), default or 0.0, values)

    def capacities(self, default: float | None = None) -> Floats:
        capacities = self._capacities
        lacking = ~(capacities > 0)
        if default is None and lacking.any() and self._topology.lacks_capacities:
            first = first_true(lacking) or 0
            raise self.refusal(
                first,
                f"{self._cells.link(first)} has no bandwidth ({lacking.sum():,} of {len(self):,} lack one); "
                "fill those in with --capacity, such as 10G, or from a table with --links FILE",
            )
        if default is None and lacking.all():
            names = ", ".join(map(quoted, self._attributes.keys)) or "none"
            raise InputError(
                f"the links have no capacities; give --capacity an attribute (there are: {names}), or one number "
                "for all"
            )
        if default is None and (resource := first_true(lacking)) is not None:
            raise self.refusal(
                resource,
                f"{self._cells.link(resource)} has no capacity ({lacking.sum():,} of {len(self):,} lack one); "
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
            return np.full(len(self), np.nan)

    def has_travel_times(self) -> bool:
        roles = self._attributes.in_role
        return bool(roles("free_flow_time") or (roles("length") and roles("speed")))

    def free_flow_times(self) -> Floats:
        self.asked.add("weight")
        name = self._named(self._options.weight, "--weight") or self._attributes.in_role("free_flow_time")
        self.times, self.time_unit = free_flow_times(self._cells, name, self._notes)
        return self.times.copy()

    def metrics(self) -> Floats:
        if self._options.metric == "hops":
            return np.ones(len(self))
        chosen = self._attributes.in_role if self._options.for_routers else self._attributes.chosen
        if name := self._named(self._options.metric, "--metric") or chosen("metric"):
            return self._cells.values(name, "metric", True, "fill it in, or choose another --metric, such as hops")
        return self._if_sound("metric")[0]

    def look_like_roads(self) -> bool:
        has = self._attributes.has_values
        in_vehicles = any("veh" in header.casefold() for header in self._attributes.keys)
        return (has("speed") or has("free_flow_time")) and (has("lanes") or in_vehicles)

    def warn(self, sentence: str) -> None:
        warn(self._notes, sentence)

    def latencies(self) -> Floats:
        """In milliseconds. Where the user has not chosen the column, a fault in it only leaves it out."""
        try:
            if (name := self._attributes.in_role("latency")) is None:
                return np.full(len(self), np.nan)
            stated = self._attributes.unit("latency", name) or _MILLISECOND
            if re.search(r"(?i)rtt|round.?trip", name):
                warn(self._notes, f"{quoted(name)} is taken as the latency one way; if it is a round trip's, halve it.")

            def read(value: Any, what: str) -> float:
                amount, unit = quantity(value, what, rate=False)
                return amount * conversion(unit or stated, _MILLISECOND)

            return self._cells.values(name, "latency", True, "fill it in", read)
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
                return self._cells.values(name, role, True, ""), name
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
            return quoted(name), self._cells.values(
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
        capacities, self.capacity_unit, self.hours = capacities_of(self._cells, self._options, self._notes)
        return capacities


def _is_number(value: Any) -> bool:
    try:
        return number(value, "") >= 0
    except InputError:
        return False
