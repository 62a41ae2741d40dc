"""Round values for axes and legends, and their labels."""

import math

from bgnd_core.analysis.wording import figure

# So that rounding neither drops a tick at the very end of a range nor adds one past it.
_SLACK = 1e-9


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least `least`."""
    if least < 1e-300:
        return 1.0
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - _SLACK))


def ticks_around(low: float, high: float, steps: int = 6) -> list[float]:
    """Evenly spaced round values, of which the first is at most `low`, and the last at least `high`."""
    step = round_step((high - low) / steps)
    first = math.floor(low / step + _SLACK)
    return [k * step for k in range(first, max(math.ceil(high / step - _SLACK), first + 1) + 1)]


def tick_label(value: float, as_percent: bool = False) -> str:
    return f"{figure(100 * value, 9)}%" if as_percent else figure(value, 9)
