"""Cuts that no routing can relieve. All the traffic out of a set of routers must cross the links that leave it."""

from typing import NamedTuple

import attrs
import numpy as np

from bgnd_core.plugin import Bools, Floats, Ints
from bgnd_routers.metrics import OUT_OF_ROUTING
from bgnd_routers.routing import Routing
from bgnd_routers.simulation.simulator import Outcome, Simulator

# The search starts from the nodes that the busiest link's ends reach over links under these shares of the peak.
_SLACKS = np.array([0.0, 0.5, 0.7, 0.9, 0.999])
_MOST_MOVES = 30


class Cut(NamedTuple):
    #: Flags on the nodes that the traffic leaves.
    inside: Bools
    links: Ints
    #: For each matrix: that traffic over those links' capacity, which no routing's peak is below.
    floors: Floats


def tightest_cut(simulator: Simulator, routing: Routing, outcome: Outcome, state: int) -> Cut | None:
    """The best that a local search finds in the state's worst matrix. `outcome` is that of all states."""
    network, traffic, matrix = simulator.measured.network, simulator.traffic, int(outcome.peaks[state].argmax())
    if not outcome.peaks[state, matrix]:
        return None
    is_one = len(traffic.times) == 1
    utilisations = outcome.highest[state] if is_one else simulator.run(routing, [state], np.array([matrix])).highest[0]
    metrics, lost = routing.metrics.copy(), simulator.lost_links(state)
    metrics[lost] = OUT_OF_ROUTING
    served = np.ones(len(traffic.pairs), bool)
    if outcome.cut_off[state] or (state and simulator.failures[state - 1].kind == "node"):
        served = np.isfinite(attrs.evolve(routing, metrics=metrics).igp(network).distances(traffic.pairs))
    live = np.flatnonzero(metrics != OUT_OF_ROUTING)
    tails, heads, capacities = network.tails[live], network.heads[live], simulator.measured.capacities[live]
    demand, room = np.zeros((2, *simulator.rows.shape))
    demand[traffic.pairs[:, 0], traffic.pairs[:, 1]] = traffic.volumes[:, matrix] * served
    # Wider than this, a link keeps any cut far below the peak; and sums with it would lose the narrow ones.
    np.add.at(room, (tails, heads), np.minimum(capacities, 1e3 * demand.sum() / utilisations.max()))
    np.fill_diagonal(room, 0.0)
    inside = _improved(_first_sides(tails, heads, utilisations[live], demand, room), demand, room)
    crossing, leaving = inside[tails] & ~inside[heads], inside[traffic.pairs[:, 0]] & ~inside[traffic.pairs[:, 1]]
    if not crossing.any():
        return None
    return Cut(inside, live[crossing], (leaving & served).astype(float) @ traffic.volumes / capacities[crossing].sum())


def _first_sides(tails: Ints, heads: Ints, utilisations: Floats, demand: Floats, room: Floats) -> Bools:
    nodes, busiest, sides = np.arange(len(room)), int(utilisations.argmax()), []
    passable = utilisations < _SLACKS[:, None] * utilisations[busiest]
    for starts, ends, axis in ((tails, heads, 1), (heads, tails, 0)):
        reached = np.tile(nodes == starts[busiest], (len(_SLACKS), 1))
        while (onward := reached[:, starts] & ~reached[:, ends] & passable).any():
            rows, links = np.nonzero(onward)
            reached[rows, ends[links]] = True
        found = np.vstack([reached, nodes == _ratios(demand.sum(axis), room.sum(axis), room).argmax()])
        sides.append(found if axis else ~found)
    return np.vstack(sides)


def _improved(sides: Bools, demand: Floats, room: Floats) -> Bools:
    """Move one node at a time across each cut, while that tightens it. Returns the tightest."""
    for _ in range(_MOST_MOVES):
        (traffic, more_traffic), (capacity, more_capacity) = _across(sides, demand), _across(sides, room)
        ratios = _ratios(traffic, capacity, room)
        moved = _ratios(traffic[:, None] + more_traffic, capacity[:, None] + more_capacity, room)
        better = np.flatnonzero(moved.max(1) > ratios * (1 + 1e-9))
        if not len(better):
            break
        sides[better, moved[better].argmax(1)] ^= True
    return sides[ratios.argmax()]


def _across(sides: Bools, amounts: Floats) -> tuple[Floats, Floats]:
    """What leaves each side, and how that would change if each node changed sides."""
    inside = sides.astype(float)
    outwards, inwards = (1 - inside) @ amounts.T, inside @ amounts
    return (inside * outwards).sum(1), (1 - 2 * inside) * (outwards - inwards)


def _ratios(traffic: Floats, capacity: Floats, room: Floats) -> Floats:
    return traffic / np.where(capacity > 1e-12 * room.max(), capacity, np.inf)
