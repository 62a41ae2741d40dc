"""The table's line charts."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bgnd_core.analysis.tuning import REPORT
from bgnd_core.model.arrays import Floats
from bgnd_core.report.charts import curve_chart, depths, level_labels, series_chart, thinned
from bgnd_core.report.scales import tick_label, ticks_around
from bgnd_core.report.table.backtests import Span
from bgnd_core.results import TraceRow


def course(history: list[list[float]], as_percent: bool) -> dict[str, Any] | None:
    """Cost and bound as step lines, on a scale that shows them closing in."""
    if not history:
        return None
    seconds, costs, bounds = np.array(history).T
    gap = max(costs[-1] - bounds[-1], 0.002 * costs[-1]) or 1.0
    top = min(costs[-1] + 3 * gap, max(costs.max(), costs[-1] + gap / 2))
    levels, times = ticks_around(max(min(bounds[-1], costs[-1]) - 3 * gap, 0.0), top), ticks_around(0, seconds[-1], 5)

    def line(values: Floats) -> str:
        xs, ys = seconds / times[-1], np.clip(depths(values, levels), -1, 2)
        return f"M{xs[0]:.4f} {ys[0]:.4f}" + "".join(f"H{x:.4f}V{y:.4f}" for x, y in zip(xs, ys, strict=True))

    return {
        "lines": {"cost": line(costs), "bound": line(bounds)},
        "levels": level_labels(levels, as_percent),
        "times": [(time / times[-1], f"{tick_label(time)} s") for time in times],
        "unseen_from": None,
    }


def rounds(trace: Sequence[TraceRow]) -> dict[str, Any]:
    """A chart for each of the trace's figures. Scales do not start at 0, where the changes would not show."""
    found = {}
    for key, line in (("potential", "bound"), ("expected_cost", "cost")):
        values = np.array([row.get(key) for row in trace], float)
        if len(kept := thinned(values, math.ceil(len(values) / REPORT.chart_runs) or 1)):
            found[key] = curve_chart({line: values[kept]}, (kept + 1).astype(float), False, from_zero=False)
    return found


def over_time(spans: Sequence[Span]) -> dict[str, Any] | None:
    """Each matrix's peak utilisation, or without capacities its cost, with the spans end to end."""
    names = [row["matrix"] for span in spans for row in span.replay["each"]]
    if len(names) < 2:
        return None
    of_peaks = all(span.has_peaks for span in spans)
    # The table comes last, so that it is drawn on top.
    routings = [spans[-1].rival, "table"]
    if of_peaks and spans[-1].rival == "ecmp":
        routings.insert(0, "optimum")
    values = {routing: [span.values(routing, of_peaks) for span in spans] for routing in routings}
    return series_chart(values, names, of_peaks) | {
        "of_peaks": of_peaks,
        "unseen_from": 1 - spans[-1].matrices / len(names) if spans[-1].unseen else None,
        "optima": sum(int(np.isfinite(each).sum()) for each in values.get("optimum", ())),
        "matrices": len(names),
    }
