"""The peak utilisation of each routing on each matrix, beside the lowest possible."""

from typing import Any

import numpy as np

from bgnd_core.analysis.backtest.optimum import is_too_large, optimal_peaks
from bgnd_core.building.traffic.series import Series
from bgnd_core.graph.problems import GraphProblem
from bgnd_core.model.arrays import Floats

#: A peak within this share of a node's own utilisation is set by it.
_AT_BOUND = 1e-3


def compare_peaks(
    problem: GraphProblem,
    capacities: Floats,
    series: Series,
    loads: dict[str, Floats],
    notes: list[str],
    with_optimum: bool,
) -> tuple[dict[str, Any], list[dict[str, float | None]]]:
    """A backtest's keys about peaks, and the peaks of each matrix. Some capacity must be finite."""
    busy = series.volumes.any(0)
    peaks = {name: (each / capacities[:, None]).max(0) for name, each in loads.items()}
    optima, reached = np.full(len(series.times), np.nan), np.min(list(peaks.values()), axis=0)
    if with_optimum:
        optima = optimal_peaks(problem, capacities, series.pairs, series.volumes, reached)
    taken, positive = ~np.isnan(optima), optima > 0
    if with_optimum and is_too_large(problem, series.pairs):
        notes.append("The network is too large to find each matrix's lowest possible peak, so there is no optimum.")
    elif with_optimum and not taken.any():
        notes.append("The solver, HiGHS, failed to find any matrix's lowest possible peak, so there is no optimum.")
    elif 0 < taken.sum() < busy.sum():
        notes.append(
            f"The optimum, and the ratios to it, are taken on {taken.sum():,} evenly spaced matrices of "
            f"{busy.sum():,}; the other peaks cover them all."
        )
    ratios = {name: _spread(each[positive] / optima[positive]) for name, each in peaks.items()}
    keys = {
        "peak": {name: _spread(each[busy]) for name, each in peaks.items()} | {"optimum": _spread(optima[taken])},
        "peak_ratio": ratios if positive.any() else None,
        "optimum_matrices": int(taken.sum()),
        "capacity_bound": _capacity_bound(problem, capacities, series, peaks["table"]),
    }
    columns = {name: each.tolist() for name, each in peaks.items()}
    columns["optimum"] = [None if np.isnan(each) else each for each in optima.tolist()]
    return keys, [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _spread(values: Floats) -> dict[str, float] | None:
    if not len(values):
        return None
    return {"mean": float(values.mean()), "p99": float(np.percentile(values, 99)), "worst": float(values.max())}


def _capacity_bound(problem: GraphProblem, capacities: Floats, series: Series, peaks: Floats) -> dict[str, Any] | None:
    """The node whose own traffic most often sets the peak, however it is spread over that node's links."""
    graph, names = problem.graph, problem.network.node_ids
    own, room = np.zeros((2, len(names), len(peaks))), np.zeros((2, len(names), 1))
    for side, arcs in enumerate((graph.out, graph.into)):
        for node, traffic in zip(series.pairs[:, side].tolist(), series.volumes, strict=True):
            own[side, node] += traffic
        owners = np.repeat(np.arange(len(names)), np.diff(arcs.starts).astype(np.int64))
        room[side, :, 0] = np.bincount(owners, capacities[arcs.links], len(names))
    # An undirected link's capacity serves both directions, and the node is named for its larger one.
    carried = own if graph.directed else own.sum(0) * (own.sum(2) == own.sum(2).max(0))[:, :, None]
    floors = carried / np.where(room > 0, room, np.inf)
    counts = ((floors > 0) & (floors >= peaks * (1 - _AT_BOUND))).sum(2)
    if not counts.any():
        return None
    side, node = divmod(int(counts.argmax()), len(names))
    share = float(counts.max() / series.volumes.any(0).sum())
    return {"node": names[node], "direction": ("out", "in")[side], "share": share}
