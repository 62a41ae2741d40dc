"""The agents and their priors."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from bgnd_core.errors import quoted, unknown
from bgnd_core.model.arrays import Bools, Floats, Ints, Objects
from bgnd_core.model.names import Names
from bgnd_core.model.scenarios import Scenarios

#: Both ends of a null type's request, where requests are rows.
IDLE = -1
_FINEST_GRID = 10_000
# Among more volumes of scenarios than this, no common step is sought.
_MOST_GRIDDED = 1_000_000
# A type of volume 0 is priced as if it had this share of the smallest real volume.
_SMALL = 1e-6


class LoadRange(NamedTuple):
    """Every load is 0 or lies from `smallest` to `largest`, and is a multiple of `step` unless that is 0."""

    smallest: float
    largest: float
    step: float


@attrs.frozen(eq=False, slots=False, repr=False)
class Agents:
    """All types of all agents in one run: agent `i` has the types from `starts[i]` to `starts[i + 1]`.

    `requests` holds either an object for each type, or a row (source, target) where a request is just that.
    A null type has the volume 0, and the request None or a row of `IDLE`.
    """

    ids: Names
    starts: Ints
    probabilities: Floats
    volumes: Floats
    requests: NDArray[Any]
    #: Which types' volumes a file spells out even where they are 1.
    stated_volumes: Bools
    #: None where every agent's types are `t0`, `t1`, …
    type_ids: Objects | None = None
    #: Each agent's share of her pair's volume; NaN, or None for all, where it is not stated.
    shares: Floats | None = None
    #: The least and the most volume that each type stands for; NaN, or None for all, where they are not stated.
    ranges: Floats | None = None
    #: None where the agents are independent. Otherwise a type's volume is its mean over the scenarios that have it.
    scenarios: Scenarios | None = None

    @property
    def type_count(self) -> int:
        return len(self.probabilities)

    @cached_property
    def owners(self) -> Ints:
        if self.type_count == len(self.ids):
            return self.starts[:-1]
        return np.repeat(np.arange(len(self.ids)), np.diff(self.starts))

    @cached_property
    def active(self) -> Ints:
        """The types that have a request."""
        if self.requests.ndim == 1:
            return np.flatnonzero([request is not None for request in self.requests])
        asking = self.requests[:, 0] != IDLE
        return self.owners if self.type_count == len(self.ids) and asking.all() else np.flatnonzero(asking)

    @cached_property
    def mean_volumes(self) -> Floats:
        """What each type adds to the mean load of a resource that it uses."""
        return self.volumes if self.certain else self.probabilities * self.volumes

    @cached_property
    def priced_volumes(self) -> Floats:
        positive = self.volumes > 0
        return self.volumes if positive.all() else np.where(positive, self.volumes, _SMALL * self.loads.smallest)

    @cached_property
    def median_volume(self) -> float:
        """Of the active types; the higher, where two are in the middle."""
        middle = len(self.active) // 2
        return float(np.partition(self.priced_volumes[self.active], middle)[middle]) if len(self.active) else 1.0

    @cached_property
    def unit_volumes(self) -> bool:
        return bool((self.volumes[self.active] == 1).all())

    @cached_property
    def certain(self) -> bool:
        """Whether no load is random."""
        if self.scenarios is not None and len(self.scenarios.times) > 1:
            return False
        return bool(((self.probabilities == 1) | (self.volumes == 0)).all())

    @cached_property
    def loads(self) -> LoadRange:
        positive = self.volumes[self.volumes > 0]
        if not len(positive):
            return LoadRange(1.0, 1.0, 1.0)
        with np.errstate(over="ignore"):
            largest = float(np.maximum.reduceat(self.volumes, self.starts[:-1]).sum())
        if self.scenarios is not None:
            volumes = self.scenarios.volumes
            least = np.min(volumes, where=volumes > 0, initial=np.inf)
            largest = max(largest, float(self.scenarios.totals.max()))
            if volumes.size > _MOST_GRIDDED:
                return LoadRange(float(min(least, positive.min())), largest, 0.0)
            positive = np.append(positive, volumes[volumes > 0])
        return LoadRange(float(positive.min()), largest, _common_step(positive))

    def draw(self, rng: np.random.Generator) -> Ints:
        """A type for each agent, as if they were independent."""
        ends = np.cumsum(self.probabilities)
        bottoms = np.append(0.0, ends)[self.starts[:-1]]
        return np.minimum(np.searchsorted(ends, bottoms + rng.random(len(bottoms)), side="right"), self.starts[1:] - 1)

    def number(self, agent: str) -> int:
        number = self.ids.find(agent)
        if number is None:
            raise unknown("agent", agent, self.ids)
        return number

    def pair_weights(self, types: Ints, starts: Ints) -> Floats:
        """The proportions in which agents split a pair. Each run of `types`, from one of `starts`, is one agent's.

        Her weight is her stated share, or else her mean volume on those types; never quite 0.
        """
        weights = np.add.reduceat(self.mean_volumes[types], starts)
        if self.shares is not None:
            stated = self.shares[self.owners[types[starts]]]
            weights = np.where(np.isnan(stated), weights, stated)
        return np.where(weights > 0, weights, 1e-100)

    def types_of(self, agent: int) -> range:
        return range(self.starts[agent], self.starts[agent + 1])

    def type_names(self, first: int, last: int) -> list[str]:
        """The ids of the types from number `first` up to `last`."""
        if self.type_ids is not None:
            return self.type_ids[first:last].tolist()
        return [f"t{rank}" for rank in (np.arange(first, last) - self.starts[self.owners[first:last]]).tolist()]

    def type_name(self, type_: int) -> str:
        return self.type_names(type_, type_ + 1)[0]

    def request(self, type_: int) -> Any:
        return self.listed_requests(slice(type_, type_ + 1))[0]

    def listed_requests(self, types: Ints | slice) -> list[Any]:
        """An object for each request, as an oracle is given it; None for a null type."""
        chosen = self.requests[types].tolist()
        return chosen if self.requests.ndim == 1 else [None if pair[0] == IDLE else tuple(pair) for pair in chosen]

    def batched_requests(self, types: Ints) -> Any:
        """The requests of active types, as a problem's batch methods take them."""
        return self.requests[types].tolist() if self.requests.ndim == 1 else self.requests.take(types, axis=0)

    def describe(self, type_: int) -> str:
        return f"agent {quoted(self.ids[self.owners[type_]])}, type {quoted(self.type_name(type_))}"

    def revealed(self, types: Ints, volumes: Floats) -> "Agents":
        """The same agents, each now certain to have her type in `types`, with this volume."""
        count = len(types)
        names = None if self.type_ids is None else self.type_ids[types]
        return Agents(
            self.ids, np.arange(count + 1), np.ones(count), volumes, self.requests[types], np.ones(count, bool), names
        )


def _common_step(volumes: Floats) -> float:
    """The largest number that divides all the `volumes`, or 0 if only a very fine one would."""
    smallest, parts = float(volumes.min()), 1
    if float(volumes.max()) > _FINEST_GRID * smallest:
        return 0.0
    for ratio in (np.unique(volumes) / smallest).tolist():
        fraction = Fraction(ratio).limit_denominator(_FINEST_GRID)
        parts = math.lcm(parts, fraction.denominator)
        if abs(fraction - ratio) > 1e-14 * ratio or parts * ratio > _FINEST_GRID:
            return 0.0
    return smallest / parts
