"""Loads, prices and moves under a joint prior, where each resource has a load in each scenario."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bgnd_core.costs.assignment import TOLERANCE, Assignment, difference
from bgnd_core.costs.curves import MARGINAL, Curves, is_approximate, unit_price
from bgnd_core.kernels import inline, routine, vectorised, wide
from bgnd_core.model.action_store import Rows, replace_action, rows_of
from bgnd_core.model.agents import Agents
from bgnd_core.model.arrays import Bools, Floats, Ints, Ragged, gathered, offsets
from bgnd_core.model.scenarios import TypeVolumes
from bgnd_core.plugin.oracle import Changes

#: In single or double precision.
Reals = NDArray[np.floating[Any]]

# Scenarios are taken this many at a time, so that all the resources' loads stay in the processor's cache.
_STRIP = 512
# The work of one resource's price in one scenario: by whole powers, which vectorise, and otherwise.
_QUICK_WORK, _SLOW_WORK = 0.1, 1.0


def scenario_loads(traffic: TypeVolumes, actions: Ragged | Rows, resources: int) -> Floats:
    """`loads[e, s]`. A flow's agents on one resource are counted, and then added at once."""
    firsts, lasts, items = rows_of(actions)
    used, (volumes, rows) = gathered(items, firsts, lasts - firsts), traffic
    keys, counts = np.unique(np.repeat(rows.astype(np.int64), used.sizes) * resources + used.items, return_counts=True)
    starts = offsets(np.bincount(keys // resources, minlength=len(volumes)))
    loads = np.zeros((resources, volumes.shape[1]))
    add_loads(starts, keys % resources, counts.astype(float), volumes, loads)
    return loads


@vectorised
def add_loads(starts: Ints, resources: Ints, amounts: Reals, volumes: Reals, loads: Reals) -> None:
    """Each row of `volumes` loads its `resources`, from `starts[row]`, each so many times."""
    for first in range(0, volumes.shape[1], _STRIP):
        for row in range(len(volumes)):
            traffic = volumes[row, first : first + _STRIP]
            for k in range(starts[row], starts[row + 1]):
                carried, amount = loads[resources[k], first : first + _STRIP], amounts[k]
                for s in range(len(traffic) if amount else 0):
                    carried[s] += amount * traffic[s]


@vectorised
def add_payments(starts: Ints, resources: Ints, volumes: Reals, prices: Reals, paid: Floats) -> None:
    """The transpose of `add_loads`: what each row pays on each of its resources, at `prices[e, s]`."""
    for first in range(0, volumes.shape[1], _STRIP):
        for row in range(len(volumes)):
            traffic = volumes[row, first : first + _STRIP]
            for k in range(starts[row], starts[row + 1]):
                charged = prices[resources[k], first : first + _STRIP]
                total = traffic[0] * charged[0]
                for s in range(1, len(traffic)):
                    total += traffic[s] * charged[s]
                paid[k] += total


class JointAssignment(Assignment):
    """A type's price is the mean over the scenarios of what it pays there, for each unit of its mean volume."""

    def __init__(self, curves: Curves, agents: Agents, rule: int, traffic: TypeVolumes, exact: bool) -> None:
        super().__init__(curves, agents, rule)
        self._traffic, self._exact = traffic, exact and not is_approximate(curves)
        self._loads = np.zeros((len(self.resources), traffic.volumes.shape[1]))
        count = len(self.resources)
        self._scratch = np.zeros(count, bool), np.empty(count + 1, np.int32)

    @property
    def prices_are_exact(self) -> bool:
        return self._exact

    @property
    def move_work(self) -> float:
        quick = self.rule == MARGINAL and self.curves.by_power.shape[1]
        return 0.25 + self._loads.shape[1] * (_QUICK_WORK if quick else _SLOW_WORK)

    def refresh(self) -> None:
        self._loads = scenario_loads(self._traffic, self.store.rows, len(self.resources))

    def prices(self, volume: float, agent: int | None = None) -> Floats:
        others, (volumes, rows) = self._loads if agent is None else self._loads.copy(), self._traffic
        for type_ in () if agent is None else self.agents.types_of(agent):
            others[self.store.take(np.array([type_])).items] -= volumes[rows[type_]]
        prices = np.empty(len(others))
        _price_newcomer(self.curves, self.rule, others, np.full(others.shape[1], float(volume)), prices)
        return prices

    def prices_on(self, types: Ints, resources: Ragged) -> Floats:
        prices = np.empty(len(resources.items))
        _price_rows(*self._state, types, resources.starts, resources.items, self._scratch[0], prices)
        return prices

    def own_changes(self, types: Ints) -> Changes:
        everything = Ragged(np.arange(len(types) + 1) * len(self.resources), np.tile(self.resources, len(types)))
        return Changes(everything.starts, everything.items, self.prices_on(types, everything))

    def own_sizes(self, types: Ints) -> Ints:
        # The sizes pace the search, so they also stand for the work of going through the scenarios.
        return np.full(len(types), int(len(self.resources) * (1 + self.move_work)))

    def _move(self, types: Ints, proposals: Ragged, slacks: Floats) -> tuple[int, int, float]:
        return _move(*self._state, types, proposals.starts, proposals.items, slacks, self.store.used, self._scratch)

    @property
    def _state(self) -> tuple[Curves, int, Floats, TypeVolumes, Floats, Rows]:
        return self.curves, self.rule, self._loads, self._traffic, self.agents.mean_volumes, self.store.rows


@vectorised
def _paid(curves: Curves, rule: int, resource: int, loads: Floats, volumes: Floats, held: float) -> float:
    """The mean of what `volumes` pay on top of `loads`, which hold them already if `held` is 1."""
    total, terms = 0.0, curves.by_power[resource]
    if rule == MARGINAL and 0 < len(terms) <= 4:
        linear, square = terms[0], terms[1] if len(terms) > 1 else 0.0
        cube, fourth = terms[2] if len(terms) > 2 else 0.0, terms[3] if len(terms) > 3 else 0.0
        for s in range(len(loads)):
            low = max(loads[s] - held * volumes[s], 0.0)
            high = low + volumes[s]
            both, squares = low + high, low * low + high * high
            total += volumes[s] * (linear + both * (square + fourth * squares) + cube * (squares + low * high))
        return total / len(loads)
    if rule == MARGINAL and len(terms) == 8 and _is_one_power(curves, resource, 8.0):  # The peak's stand-in.
        for s in range(len(loads)):
            low = max(loads[s] - held * volumes[s], 0.0)
            high = low + volumes[s]
            low_square, high_square = low * low, high * high
            fourths = low_square * low_square + high_square * high_square
            total += volumes[s] * (low + high) * (low_square + high_square) * fourths
        return terms[7] * total / len(loads)
    for s in range(len(loads)):
        if volumes[s] > 0:
            others = max(loads[s] - held * volumes[s], 0.0)
            idle = 1.0 if others < curves.smallest / 2 else 0.0
            total += volumes[s] * unit_price(rule, curves, resource, others, volumes[s], idle)
    return total / len(loads)


@inline
def _is_one_power(curves: Curves, resource: int, exponent: float) -> bool:
    first = curves.starts[resource]
    return curves.starts[resource + 1] == first + 1 and curves.exponents[first] == exponent


@inline
def _own_price(
    curves: Curves, rule: int, resource: int, loads: Floats, volumes: Floats, mean: float, held: float
) -> float:
    """A type that never has a volume takes what is cheapest for the smallest."""
    if mean > 0:
        return _paid(curves, rule, resource, loads[resource], volumes, held) / mean
    return unit_price(rule, curves, resource, loads[resource, 0], curves.smallest, 1.0)


@routine
def _price_newcomer(curves: Curves, rule: int, loads: Floats, volumes: Floats, prices: Floats) -> None:
    for resource in range(len(prices)):
        prices[resource] = _paid(curves, rule, resource, loads[resource], volumes, 0.0) / volumes[0]


@routine
def _price_rows(
    curves: Curves,
    rule: int,
    loads: Floats,
    traffic: TypeVolumes,
    means: Floats,
    rows: Rows,
    types: Ints,
    starts: Ints,
    items: Ints,
    marks: Bools,
    prices: Floats,
) -> None:
    for place in range(len(types)):
        type_ = types[place]
        action, volumes = rows.items[rows.firsts[type_] : rows.lasts[type_]], traffic.volumes[traffic.rows[type_]]
        for resource in action:
            marks[resource] = True
        # The parts of a pair come one after another, and pay the same for what neither of them holds.
        before, size = types[max(place - 1, 0)], starts[place + 1] - starts[place]
        is_twin = (
            place > 0 and traffic.rows[before] == traffic.rows[type_] and starts[place] - starts[place - 1] == size
        )
        for k in range(starts[place], starts[place + 1]):
            is_known = is_twin and items[k - size] == items[k] and not marks[items[k]]
            for held in range(rows.firsts[before], rows.lasts[before] if is_known else 0):
                is_known &= rows.items[held] != items[k]
            if is_known:
                prices[k] = prices[k - size]
            else:
                prices[k] = _own_price(
                    curves, rule, wide(items[k]), loads, volumes, means[type_], 1.0 * marks[items[k]]
                )
        for resource in action:
            marks[resource] = False


@routine
def _move(
    curves: Curves,
    rule: int,
    loads: Floats,
    traffic: TypeVolumes,
    means: Floats,
    rows: Rows,
    types: Ints,
    starts: Ints,
    items: Ints,
    slacks: Floats,
    used: int,
    scratch: tuple[Bools, Ints],
) -> tuple[int, int, float]:
    marks, differing = scratch
    updates, change = 0, 0.0
    for place in range(len(types)):
        type_, proposal = types[place], items[starts[place] : starts[place + 1]]
        joined, count = difference(rows.items[rows.firsts[type_] : rows.lasts[type_]], proposal, marks, differing)
        volumes, added, saved = traffic.volumes[traffic.rows[type_]], 0.0, 0.0
        for k in range(count):
            price = _own_price(curves, rule, wide(differing[k]), loads, volumes, means[type_], 1.0 * (k >= joined))
            added, saved = (added + price, saved) if k < joined else (added, saved + price)
        rise = means[type_] * (added - saved)
        if count and (added < saved * (1 - TOLERANCE) or (slacks[place] > 0 and rise < slacks[place])):
            for k in range(count):
                carried, sign = loads[differing[k]], 1.0 if k < joined else -1.0
                for s in range(len(volumes)):
                    carried[s] = max(carried[s] + sign * volumes[s], 0.0)
            used = replace_action(rows, type_, proposal, used)
            updates += 1
            change += rise
    return used, updates, change
