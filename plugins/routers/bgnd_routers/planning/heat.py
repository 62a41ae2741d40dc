"""Each term's peak, made smooth, and kept up to date as single pairs move.

A row's level is `1 + sharpness / 32 · (utilisation / height − 1)`, where the height is its term's peak when last tuned.
The smooth peak is the 32-norm of the levels, scaled back. It is convex, like the core's log-sum-exp, but takes five
multiplications where that takes an exponential, which a kernel cannot do for several matrices at once.
"""

from typing import NamedTuple

import numpy as np

from bgnd_core.plugin import inline, vectorised
from bgnd_routers.planning.arrays import Real, Reals
from bgnd_routers.planning.watching import SegmentTable

POWER = 32
# Outside these, a power would overflow or be subnormal.
_LOWEST, _HIGHEST = np.float32(0.1), np.float32(8.0)
#: A level under this share of its term's norm adds less than a millionth to the sum.
COLD = 0.65


class Heat(NamedTuple):
    """Single precision, but for `totals`. The last axis is the matrices'."""

    #: For each row; and its highest level.
    levels: Reals
    warmth: Reals
    #: For each term: a level is `utilisation · slopes + offset`.
    slopes: Reals
    #: The sum of its rows' powers, the root of that, and what a unit of the root adds to the objective.
    totals: Reals
    norms: Reals
    worth: Reals
    #: The level under which its rows count for nothing in any matrix.
    cold: Reals
    weights: Reals
    #: The offset, the sharpness, and the power of its peak by which each matrix is weighed.
    settings: Reals


def new_heat(table: SegmentTable, utilisations: Reals, weights: Reals) -> Heat:
    """It must be tuned before use."""
    shape = len(weights), utilisations.shape[1]
    slopes, norms, worth = np.ones((3, *shape), np.float32)
    warmth, cold = np.zeros(len(utilisations), np.float32), np.zeros(len(weights), np.float32)
    return Heat(utilisations, warmth, slopes, np.ones(shape), norms, worth, cold, weights, np.zeros(3))


def peaks_of(heat: Heat) -> Reals:
    """Each term's true peak in each matrix. The heat must have just been tuned."""
    return heat.settings[1] / POWER / heat.slopes.astype(float)


@inline
def powered(level: Real) -> Real:
    level = min(max(level, _LOWEST), _HIGHEST)
    level *= level
    level *= level
    level *= level
    level *= level
    return level * level


@inline
def rooted(total: Real) -> Real:
    return np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.float32(total))))))


@vectorised
def tune(table: SegmentTable, heat: Heat, sharpness: float) -> None:
    """Take each term's present peaks for its heights."""
    levels, heights, matrices = heat.levels, heat.norms, heat.levels.shape[1]
    old_offset, offset = np.float32(heat.settings[0]), np.float32(1 - sharpness / POWER)
    for term in range(len(heights)):
        for moment in range(matrices):
            heights[term, moment], heat.totals[term, moment] = 1e-6, 1e-30
    for row in range(len(levels)):
        term = table.terms[row]
        for moment in range(matrices):
            levels[row, moment] = (levels[row, moment] - old_offset) / heat.slopes[term, moment]
            heights[term, moment] = max(heights[term, moment], levels[row, moment])
    for term in range(len(heights)):
        highest, total = 0.0, 0.0
        for moment in range(matrices):
            highest = max(highest, heights[term, moment])
        for moment in range(matrices):
            heat.worth[term, moment] = (
                (heights[term, moment] / highest) ** heat.settings[2] if heat.settings[2] else 1.0
            )
            total += heat.worth[term, moment]
        for moment in range(matrices):
            heat.slopes[term, moment] = sharpness / POWER / heights[term, moment]
            heat.worth[term, moment] *= heat.weights[term] / total / heat.slopes[term, moment]
    for row in range(len(levels)):
        term = table.terms[row]
        for moment in range(matrices):
            levels[row, moment] = levels[row, moment] * heat.slopes[term, moment] + offset
            heat.totals[term, moment] += powered(levels[row, moment])
        heat.warmth[row] = warmest(levels[row])
    heat.settings[0], heat.settings[1] = offset, sharpness
    for term in range(len(heights)):
        take_roots(heat, term)


@inline
def warmest(levels: Reals) -> float:
    highest = levels[0]
    for moment in range(len(levels)):
        highest = max(highest, levels[moment])
    return highest


@vectorised
def take_roots(heat: Heat, term: int) -> bool:
    """Returns whether the term has moved so far that it must be tuned again."""
    least, most = np.inf, 0.0
    for moment in range(heat.norms.shape[1]):
        heat.norms[term, moment] = rooted(max(heat.totals[term, moment], 1e-30))
    for moment in range(heat.norms.shape[1]):
        least, most = min(least, heat.norms[term, moment]), max(most, heat.norms[term, moment])
    heat.cold[term] = COLD * least
    return heat.weights[term] > 0 and (least < 0.75 or most > 1.6)
