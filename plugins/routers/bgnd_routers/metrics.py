"""Metrics as routers take them: whole numbers from 1."""

import math
from fractions import Fraction

import numpy as np

from bgnd_core.plugin import Floats, Ints, Network

#: The largest metric of OSPF; and that of IS-IS, which takes a link out of routing.
OSPF_MOST, OUT_OF_ROUTING = 2**16 - 1, 2**24 - 1
#: No router takes more, but sums of these are still exact.
LARGEST = 2**32


def whole_metrics(network: Network, metrics: Floats, stated: bool) -> Ints:
    """They keep the proportions exactly, and so every tie, if any can. Whole `stated` ones are not rescaled."""
    whole = np.zeros(len(metrics), np.int64)
    priced = ~network.lans[network.tails] if network.directed else whole == 0  # A LAN is left at no cost.
    whole[priced] = made_whole(metrics[priced], stated)
    return whole


def made_whole(metrics: Floats, stated: bool) -> Ints:
    positive = metrics[metrics > 0]
    if not len(positive):
        return np.ones(len(metrics), np.int64)
    has_free = len(positive) < len(metrics)
    is_whole = (metrics == np.rint(metrics)).all() and metrics.max() <= (LARGEST if stated else OUT_OF_ROUTING - 1)
    if is_whole and (not has_free or metrics.max() > OSPF_MOST):
        return np.maximum(metrics, 1).astype(np.int64)
    shares, largest = metrics / positive.max(), 1
    for share in np.unique(shares).tolist():
        fraction = Fraction(share).limit_denominator(OSPF_MOST)
        largest = math.lcm(largest, fraction.denominator)
        if abs(fraction - share) > 1e-12 * share or largest > OSPF_MOST:
            largest = OSPF_MOST
            break
    if has_free:  # A free link must get a metric of 1, which matters least beside large ones.
        largest *= OSPF_MOST // largest
    return np.maximum(np.rint(shares * largest), 1).astype(np.int64)
