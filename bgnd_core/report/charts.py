"""Line charts. Each is ticks and SVG paths in a unit square, with the origin at the top left."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bgnd_core.analysis.tuning import REPORT
from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.report.scales import round_step, tick_label, ticks_around

_TIME_STEPS = 6


def series_chart(values: Mapping[str, Sequence[Floats]], names: Sequence[str], as_percent: bool) -> dict[str, Any]:
    """A value for each of `names`. Each line is in spans that lie end to end, and is broken between them."""
    levels = ticks_around(0, max(np.nanmax(each, initial=0) for parts in values.values() for each in parts))
    run = math.ceil(len(names) / REPORT.chart_runs)

    def line(parts: Sequence[Floats]) -> str:
        firsts, kept = np.cumsum([0, *map(len, parts)]), [thinned(each, run) for each in parts]
        spans = zip(firsts, kept, parts, strict=False)
        return "".join(_path((first + at + 0.5) / len(names), depths(each[at], levels)) for first, at, each in spans)

    step = max(int(round_step(len(names) / _TIME_STEPS)), 1)
    return {
        "lines": {name: shape for name, parts in values.items() if (shape := line(parts))},
        "levels": level_labels(levels, as_percent),
        "times": [((place + 0.5) / len(names), names[place]) for place in range(0, len(names), step)],
        "unseen_from": None,
        "thinned": run > 2,
    }


def curve_chart(
    values: Mapping[str, Floats], places: Floats, as_percent: bool, from_zero: bool = True
) -> dict[str, Any]:
    """A value at each of the rising `places`. NaN is for none."""
    top = max(np.nanmax(each, initial=0) for each in values.values())
    levels = ticks_around(0 if from_zero else min(0.999 * top, *map(np.nanmin, values.values())), top)
    ticks = ticks_around(0, places[-1], int(np.clip(places[-1], 1, 8)))
    known = {name: ~np.isnan(each) for name, each in values.items()}
    return {
        "lines": {name: _path(places[at] / ticks[-1], depths(values[name][at], levels)) for name, at in known.items()},
        "levels": level_labels(levels, as_percent),
        "times": [(tick / ticks[-1], tick_label(tick)) for tick in ticks],
        "unseen_from": None,
        "thinned": False,
    }


def _path(xs: Floats, ys: Floats) -> str:
    # The closing step of no length makes a lone point show.
    return "M" + "L".join(f"{x:.4f} {y:.4f}" for x, y in zip(xs, ys, strict=True)) + "h0" if len(xs) else ""


def thinned(values: Floats, run: int) -> Ints:
    """The places of the highest and the lowest known value in each `run` of them, in order."""
    known = np.flatnonzero(~np.isnan(values))
    ranked = known[np.lexsort((values[known], known // run))]
    lowest, highest = np.diff(ranked // run, prepend=-1) != 0, np.diff(ranked // run, append=-1) != 0
    return np.sort(ranked[lowest | highest])


def depths(values: Floats, levels: list[float]) -> Floats:
    return (levels[-1] - values) / (levels[-1] - levels[0])


def level_labels(levels: list[float], as_percent: bool) -> list[tuple[float, str]]:
    return [(1 - place / (len(levels) - 1), tick_label(level, as_percent)) for place, level in enumerate(levels)]
