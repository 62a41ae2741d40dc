"""The standard cost models, and the family of the one that is no polynomial."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from bgnd_core import limits
from bgnd_core.model.peak import DETOUR, Peak
from bgnd_core.plugin import CostFamily, CostModel, Floats, InputError, LinkColumns, as_number, as_object

Terms = list[tuple[float, float]]


class Power(CostModel):
    """weight × load^A."""

    name = "power"

    def costs(self) -> list[Terms]:
        exponent = self.links.exponent()
        return [[(weight, exponent)] for weight in self.links.weights().tolist()]


class Bpr(CostModel):
    """Total travel time, load × fft × (1 + α·u^β), plus factors on tolls and lengths. The rest fill in blanks."""

    name, per_direction = "bpr", True

    def __init__(
        self,
        links: LinkColumns,
        toll: float = 0.0,
        distance: float = 0.0,
        alpha: float = 0.15,
        beta: float = 4.0,
        capacity: float = 0.0,
    ) -> None:
        super().__init__(links)
        self._factors = {"toll": as_number(toll, "toll"), "length": as_number(distance, "distance")}
        self._defaults = as_number(alpha, "alpha"), as_number(beta, "beta"), as_number(capacity, "capacity")

    def charges(self) -> Floats:
        """What tolls and lengths add to each link's time."""
        parts = (factor * self.links.numbers(role) for role, factor in self._factors.items() if factor)
        return sum(parts, np.zeros(len(self.links)))

    def costs(self) -> list[Terms]:
        links, (alpha, beta, capacity) = self.links, self._defaults
        columns = (
            links.free_flow_times(),
            links.numbers("alpha", alpha),
            links.numbers("beta", beta),
            links.capacities(capacity),
        )
        links.note(
            "A link costs its total travel time, by the BPR function; --cost, --weight or --exponent changes that."
        )
        rows = zip(self.charges().tolist(), *(column.tolist() for column in columns), strict=True)
        return [self._terms(resource, *row) for resource, row in enumerate(rows)]

    def _terms(self, resource: int, charge: float, time: float, alpha: float, beta: float, capacity: float) -> Terms:
        if not (time and alpha):
            return [(time + charge, 1.0)]
        if capacity == 0 and beta > 0:
            raise self.links.refusal(
                resource,
                "the capacity is 0 or missing, but the link's time depends on it; fill it in, name its column with "
                "--column capacity=HEADER, or give such links one with --cost bpr:capacity=N",
            )
        if beta + 1 > limits.EXPONENT:
            raise self.links.refusal(resource, f"the power {beta:g} is above the limit of {limits.EXPONENT - 1}")
        return [(time + charge, 1.0), (_over_capacity(self.links, resource, time * alpha, capacity, beta), beta + 1)]


class Utilisation(CostModel):
    """u^A, where u is the load over the capacity."""

    name, per_direction = "utilisation", True

    def costs(self) -> list[Terms]:
        exponent, capacities = self.links.exponent(), enumerate(self.links.capacities().tolist())
        self.links.note(f"A link costs its utilisation^{exponent:g}; --exponent changes that.")
        return [
            [(_over_capacity(self.links, resource, 1.0, each, exponent), exponent)] for resource, each in capacities
        ]


class Queueing(CostFamily):
    """`{"capacity": c, "knee": k}`: u / (1 − u), along its tangent from u = k. With no capacity, nothing."""

    name, convex = "delay", True

    def __init__(self, parameters: Sequence[tuple[float, float]]) -> None:
        super().__init__(parameters)
        self._capacities, self._knees = np.array(parameters).T

    @classmethod
    def parse(cls, value: Any) -> tuple[float, float]:
        cost = as_object(value, "the cost", (), ("capacity", "knee"))
        capacity = as_number(cost["capacity"], "the capacity", least=1e-100) if "capacity" in cost else math.inf
        return capacity, _checked_knee(cost.get("knee", 0.95))

    def values(self, loads: Floats) -> Floats:
        utilisations = loads / self._capacities
        queueing = np.minimum(utilisations, self._knees)
        return queueing / (1 - queueing) + (utilisations - queueing) / (1 - self._knees) ** 2


class Delay(CostModel):
    """Queueing delay, u / (1 − u), continued along its tangent from u = `knee`."""

    name, family, per_direction = "delay", Queueing, True
    free: ClassVar[Any] = {}

    def __init__(self, links: LinkColumns, knee: float = 0.95) -> None:
        super().__init__(links)
        self._knee = _checked_knee(knee)

    def costs(self) -> list[dict[str, float]]:
        self.links.note(f"A link costs u / (1 − u) at utilisation u, and rises in a line from u = {self._knee:g}.")
        return [{"capacity": capacity, "knee": self._knee} for capacity in self.links.capacities().tolist()]


class PeakUtilisation(CostModel):
    """The highest utilisation of any link, as a mean over the matrices.

    In the search, `detour` prices longer paths, and `hedge` prepares for that share of the pairs to double.
    """

    name, family, per_direction = "peak", Peak, True
    free: ClassVar[Any] = {}

    def __init__(self, links: LinkColumns, detour: float = DETOUR, hedge: float = 0.0) -> None:
        super().__init__(links)
        self._search = {"detour": as_number(detour, "detour", most=1e3)}
        if as_number(hedge, "hedge", most=1):
            self._search["hedge"] = hedge

    def costs(self) -> list[dict[str, float]]:
        self.links.note("The cost is the utilisation of the busiest link, as a mean over the matrices.")
        return [{"capacity": capacity, **self._search} for capacity in self.links.capacities().tolist()]


def _checked_knee(knee: Any) -> float:
    if as_number(knee, "the knee", most=1) == 1:
        raise InputError("the knee must be under 1")
    return float(knee)


def _over_capacity(links: LinkColumns, resource: int, factor: float, capacity: float, exponent: float) -> float:
    try:
        coefficient = factor / capacity**exponent
    except (OverflowError, ZeroDivisionError):
        coefficient = math.inf
    if not 0 < coefficient < math.inf:
        raise links.refusal(resource, "the link's cost would overflow; use other units")
    return coefficient
