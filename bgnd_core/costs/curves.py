"""An instance's costs in the form that kernels read."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from bgnd_core import limits
from bgnd_core.costs.tabulation import tabulate
from bgnd_core.costs.tuning import PRICING
from bgnd_core.kernels import inline, routine
from bgnd_core.model.agents import Agents, LoadRange
from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.model.family_calls import has_closed_forms, promises_convexity
from bgnd_core.model.instance import Instance
from bgnd_core.model.polynomial import Polynomial

# The price rules: the exact marginal cost, the exact share, and the paper's estimate of that share.
MARGINAL, SHARE, ESTIMATE = 0, 1, 2

_MOST_FACTORS, _MOST_POWERS = 32, 8


class Curves(NamedTuple):
    """Power terms, resource `e`'s from `starts[e]`; or else, for any other family, its values `table[e]` at some loads.

    Those are the multiples of `step`. Where that is 0 they are the `knots`, and the table only approximates.
    The last three fields are the range of the loads.
    """

    starts: Ints
    coefficients: Floats
    exponents: Floats
    table: Floats
    #: The same terms again where all exponents are small and whole: `by_power[e, n]` multiplies `l^(n+1)`.
    by_power: Floats
    #: 0, and then loads that rise by a fixed ratio from the smallest.
    knots: Floats
    #: Whether the costs are convex, where there is a table.
    convex: bool
    smallest: float
    largest: float
    step: float


def curves_of(instance: Instance, loads: LoadRange | None = None) -> Curves:
    """The costs over these `loads`, or else over those of the prior."""
    loads = loads or instance.agents.loads
    costs, resources = instance.objective.priced_by(loads.largest), len(instance.network.resource_ids)
    if isinstance(costs, Polynomial) and has_closed_forms(costs):
        terms = costs._starts, costs._coefficients, costs._exponents
        return Curves(*terms, np.empty((resources, 0)), _by_power(costs, loads.largest), np.empty(0), False, *loads)
    on_grid = loads.step and (round(loads.largest / loads.step) + 1) * resources <= limits.TABULATED_COSTS
    points: Any
    if on_grid:
        points, knots = loads.step * np.arange(round(loads.largest / loads.step) + 1), np.empty(0)
    else:
        count = int(np.clip(PRICING.most_knots // resources, *PRICING.knots_each))
        loads = loads._replace(step=0.0)
        points = knots = np.append(
            0.0, np.geomspace(loads.smallest, max(loads.largest, loads.smallest * (1 + 1e-6)), count)
        )
    table = tabulate(costs, instance.network.resource_ids, points)
    convex = all((np.diff(row, 2) >= -1e-12 * row[2:]).all() for row in table) if on_grid else promises_convexity(costs)
    no_terms = np.zeros(resources + 1, np.int64), np.empty(0), np.empty(0)
    return Curves(*no_terms, table, np.empty((resources, 0)), knots, convex, *loads)


def loads_with(agents: Agents, agent: int, volume: float) -> LoadRange:
    """The loads that can occur if `agent` may also bring this volume."""
    smallest, largest, step = agents.loads
    own = 0.0 if agents.scenarios is not None else float(agents.volumes[agents.types_of(agent)].max())
    if step:
        steps = Fraction(volume / step).limit_denominator(PRICING.finer_grid)
        step = step / steps.denominator if abs(steps * step - volume) <= 1e-14 * volume else 0.0
    return LoadRange(min(smallest, volume), largest + max(volume - own, 0.0), step)


def is_approximate(curves: Curves) -> bool:
    return len(curves.knots) > 0


def exponents_of(curves: Curves) -> list[float]:
    """The distinct exponents with a positive coefficient, in rising order."""
    return np.unique(curves.exponents[curves.coefficients > 0]).tolist()


def is_tabulated(curves: Curves) -> bool:
    return curves.table.shape[1] > 0


def is_polynomial(curves: Curves) -> bool:
    """Whether the costs are the paper's: powers from 1 up."""
    return not is_tabulated(curves) and 0 not in exponents_of(curves)


def is_convex(curves: Curves) -> bool:
    return curves.convex if is_tabulated(curves) else is_polynomial(curves)


def _by_power(costs: Polynomial, largest_load: float) -> Floats:
    exponents, resources = costs._exponents, len(costs._starts) - 1
    highest = int(exponents.max())
    # Every power is computed for every resource, so none may overflow.
    if not np.isin(exponents, range(1, _MOST_POWERS + 1)).all() or largest_load > 1e30:
        return np.empty((resources, 0))
    coefficients = np.zeros((resources, highest))
    np.add.at(coefficients, (costs._owners, exponents.astype(int) - 1), costs._coefficients)
    return coefficients


@inline
def unit_price(rule: int, curves: Curves, resource: int, load: float, volume: float, idle: float) -> float:
    """What a request of this volume pays for each unit, on top of the others' `load`."""
    if rule == MARGINAL:
        return rise_per_unit(curves, resource, load, volume, idle)
    return cost_at(curves, resource, load + volume) / (load + volume)


@inline
def cost_at(curves: Curves, resource: int, load: float) -> float:
    """`F_e(load)`. A table is read along straight lines between its points."""
    if curves.table.shape[1]:
        below, start, slope = _segment(curves, resource, load)
        return curves.table[resource, below] + (load - start) * slope
    total = 0.0
    if load > 0:
        for term in range(curves.starts[resource], curves.starts[resource + 1]):
            total += curves.coefficients[term] * power(load, curves.exponents[term])
    return total


@routine
def _segment(curves: Curves, resource: int, load: float) -> tuple[int, float, float]:
    """The point of the table at which the load's line begins, the load there, and the line's slope."""
    last = curves.table.shape[1] - 2
    if curves.step:
        below = int(min(load / curves.step, last))
        start, width = below * curves.step, curves.step
    else:
        place = np.log(load / curves.knots[1]) / np.log(curves.knots[2] / curves.knots[1]) + 1
        below = int(min(place, last)) if place >= 1 else 0
        start, width = curves.knots[below], curves.knots[below + 1] - curves.knots[below]
    return below, start, (curves.table[resource, below + 1] - curves.table[resource, below]) / width


@inline
def power(base: float, exponent: float) -> float:
    """`base ** exponent`, by multiplication where that is quicker."""
    if not 0 <= exponent <= _MOST_FACTORS or int(exponent) != exponent:
        return base**exponent
    result = 1.0
    for _ in range(int(exponent)):
        result *= base
    return result


@inline
def rise_per_unit(curves: Curves, resource: int, load: float, volume: float, idle: float) -> float:
    """`(F_e(load + volume) − F_e(load)) / volume`, charging any startup cost with probability `idle`."""
    if curves.table.shape[1]:
        below, start, slope = _segment(curves, resource, load)
        above, end, last_slope = _segment(curves, resource, load + volume)
        between = curves.table[resource, above] - curves.table[resource, below]
        return (
            slope
            if above == below
            else max(between + (load + volume - end) * last_slope - (load - start) * slope, 0.0) / volume
        )
    total = 0.0
    for term in range(curves.starts[resource], curves.starts[resource + 1]):
        exponent = curves.exponents[term]
        rise = idle / volume if exponent == 0 else _power_rise(load, volume, exponent)
        total += curves.coefficients[term] * rise
    return total


@inline
def rise_by_power(curves: Curves, resource: int, load: float, volume: float) -> float:
    """`rise_per_unit` from `by_power`. It has no branch that depends on the resource, and is several times as quick."""
    total, rise, lower = curves.by_power[resource, 0], 1.0, 1.0
    for n in range(1, curves.by_power.shape[1]):
        lower *= load
        rise = rise * (load + volume) + lower
        total += curves.by_power[resource, np.uint32(n)] * rise
    return total


@inline
def _power_rise(load: float, volume: float, exponent: float) -> float:
    """`((load + volume)^exponent − load^exponent) / volume`, without subtracting near-equal numbers."""
    if exponent == int(exponent):
        rise, lower = 1.0, 1.0
        for _ in range(int(exponent) - 1):
            lower *= load
            rise = rise * (load + volume) + lower
        return rise
    if volume < 1e-4 * load:
        return exponent * (load + volume / 2) ** (exponent - 1)
    return ((load + volume) ** exponent - load**exponent) / volume
