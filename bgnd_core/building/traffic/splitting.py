"""`--parts auto`: how finely each pair is split."""

import numpy as np

from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.model.network import Network

# Whole parts leave a link's load off its best by about one part. The loss goes with the square of that: under the
# usual BPR function, a hundredth of the load costs under a thousandth.
_SHARE_OF_A_LOAD = 0.01
_MOST_PARTS = 100
# Splitting may double the agents, or add this many.
_FREE_AGENTS = 50_000


def parts_for(volumes: Floats, network: Network, capacities: Floats) -> Ints:
    """For each pair's mean volume, the parts that keep each one small beside a typical link's load."""
    # A path through a flat network of n nodes has about √n / 2 links.
    load = volumes.sum() * np.sqrt(len(network.node_ids)) / 2 / len(network.resource_ids)
    if (known := capacities > 0).any():
        load = min(load, np.median(capacities[known]))
    size = _SHARE_OF_A_LOAD * load or 1.0
    while True:
        parts = np.clip(np.ceil(volumes / size), 1, _MOST_PARTS).astype(np.int64)
        if (parts - 1).sum() <= max(len(parts), _FREE_AGENTS):
            return parts
        size *= 1.25
