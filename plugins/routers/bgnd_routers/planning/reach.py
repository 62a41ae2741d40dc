"""How far each segment takes a packet in the intact network: its mean length, and its slowest path."""

from typing import NamedTuple

import numpy as np

from bgnd_core.graph import Igp, NextHops, Routers, converge
from bgnd_core.plugin import Floats, routine


class Reach(NamedTuple):
    """For each segment, by its number. Both are infinite where it cannot be followed."""

    mean: Floats
    most: Floats


def reach_of(igp: Igp, for_mean: Floats, for_most: Floats) -> Reach:
    """Each link has a length for the mean over a segment's paths, and one for the most."""
    nodes = len(igp.network.node_ids)
    mean, most = np.full((2, nodes, nodes), np.inf)
    _measure(igp.routers, igp.room(), for_mean, for_most, mean, most)
    is_out = np.isinf(igp.routers.lengths)
    return Reach(
        *(np.append(each.T, np.where(is_out, np.inf, own)) for each, own in ((mean, for_mean), (most, for_most)))
    )


@routine
def _measure(routers: Routers, hops: NextHops, for_mean: Floats, for_most: Floats, mean: Floats, most: Floats) -> None:
    out = routers.out
    for target in range(len(mean)):
        for rank in range(converge(routers, target, hops)):
            node = hops.order[rank]
            mean[target, node], most[target, node] = 0.0, 0.0
            for slot in range(out.starts[node], out.starts[node + 1]):
                arc, end = out.links[slot], out.ends[slot]
                if hops.shares[arc] > 0:
                    mean[target, node] += hops.shares[arc] * (for_mean[arc] + mean[target, end])
                    most[target, node] = max(most[target, node], for_most[arc] + most[target, end])
