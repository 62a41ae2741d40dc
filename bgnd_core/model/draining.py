"""The metrics by which operators take a link out of routing, or move traffic off it."""

import numpy as np

from bgnd_core.model.arrays import Bools, Floats

#: The IS-IS metric that takes a link out of routing.
MAX_METRIC = 2**24 - 1
_DRAINING = 2**16 - 1, 2**24 - 2


def drained_links(metrics: Floats) -> Bools:
    """Operators give a link one of the highest metrics to move traffic off it.

    Args:
        metrics: Each link's stated metric.

    Returns:
        Flags on the links of metric 65,535 or 16,777,214, where that is over 100 times the median.
    """
    used = metrics[metrics > 0]
    # The lower median, so that one drained link of two still stands out.
    return np.isin(metrics, _DRAINING) & (metrics > 100 * np.quantile(used if len(used) else 0, 0.5, method="lower"))
