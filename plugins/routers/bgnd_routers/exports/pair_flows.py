"""One pair's routes as a flow: the share of its traffic on each hop."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from bgnd_core.graph import Route
from bgnd_routers.exports.hops import Hop, hops_along

# What rounding may leave on a hop that has been emptied.
_NOTHING = 1e-14


def hop_shares(split: list[Route]) -> dict[Hop, float]:
    shares = defaultdict[Hop, float](float)
    for route in split:
        for hop in hops_along(route.nodes, route.links):
            shares[hop] += route.share
    return dict(shares)


def without_cycles(shares: dict[Hop, float]) -> dict[Hop, float]:
    """The same flow, less all that goes round in a cycle. No hop carries more than before."""
    left = dict(shares)
    while cycle := _cycle(left):
        least = min(left[hop] for hop in cycle)
        for hop in cycle:
            left[hop] -= least
            if left[hop] <= _NOTHING:
                del left[hop]
    return left


def _cycle(shares: dict[Hop, float]) -> list[Hop]:
    between, order = {(hop.start, hop.end): hop for hop in shares}, TopologicalSorter[int]()
    for start, end in between:
        order.add(end, start)
    try:
        order.prepare()
    except CycleError as error:
        return [between[step] for step in pairwise(error.args[1])]
    return []
