"""L-BFGS over shares: within each group they are not negative, and sum to 1.

A share is the square of a free number over its group's sum of squares, so no step can leave the simplex.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from bgnd_core.model.arrays import Floats, Ints

#: A value at some shares, and its gradient.
Smooth = Callable[[Floats], tuple[float, Floats]]
_SUFFICIENT_FALL, _BACKTRACKS = 1e-4, 6
# So many steps are remembered. In a share's square root, the first step is this long, and none is longer.
_MEMORY, _FIRST_STEP, _LONGEST_STEP = 12, 0.01, 0.5


def descend(function: Smooth, shares: Floats, groups: Ints, sizes: Floats, steps: int) -> Floats:
    """Lower a smooth function of shares, such as those of each request's routes.

    Args:
        function: It returns its value at some shares, and its gradient.
        shares: Where to start. A share of 0 stays 0.
        groups: The number of each share's group. A group's shares add up to 1.
        sizes: Each group's scale in the function, so that small ones move too.
        steps: About the most evaluations.

    Returns:
        The shares that it has reached.
    """

    def evaluate(roots: Floats) -> tuple[float, Floats, Floats]:
        totals = np.bincount(groups, roots**2)[groups]
        at = roots**2 / totals
        value, slopes = function(at)
        return value, 2 * roots / totals * (slopes - np.bincount(groups, at * slopes)[groups]), at

    roots, scaling = np.sqrt(shares), 1 / sizes[groups]
    value, gradient, shares = evaluate(roots)
    history: deque[tuple[Floats, Floats, float]] = deque(maxlen=_MEMORY)
    while steps > 0 and gradient.any():
        direction = _direction(gradient, scaling, history)
        length = _LONGEST_STEP / max(np.abs(direction).max(), _LONGEST_STEP)
        for _ in range(_BACKTRACKS):
            steps -= 1
            tried = evaluate(roots + length * direction)
            if tried[0] <= value + _SUFFICIENT_FALL * length * (gradient @ direction):
                break
            length /= 4
        else:
            break
        step, change = length * direction, tried[1] - gradient
        if (curvature := float(step @ change)) > 1e-30:
            history.append((step, change, curvature))
        roots, (value, gradient, shares) = roots + step, tried
    return shares


def _direction(gradient: Floats, scaling: Floats, history: deque[tuple[Floats, Floats, float]]) -> Floats:
    """The two-loop recursion."""
    if not history:
        return -gradient * scaling * (_FIRST_STEP / np.abs(gradient * scaling).max())
    direction, weights = -gradient, []
    for step, change, curvature in reversed(history):
        weights.append(step @ direction / curvature)
        direction = direction - weights[-1] * change
    _, change, curvature = history[-1]
    direction *= scaling * (curvature / (change @ (scaling * change)))
    for (step, change, curvature), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - change @ direction / curvature) * step
    return direction
