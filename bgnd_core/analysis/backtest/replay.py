"""The backtest: a table on measured matrices, beside shortest paths, ECMP and the optimum."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bgnd_core.analysis.backtest.baselines import one_path_serves
from bgnd_core.analysis.backtest.pair_traffic import reply_loads, table_loads, turned_pairs
from bgnd_core.analysis.backtest.peaks import compare_peaks
from bgnd_core.analysis.checked import CheckedTable
from bgnd_core.building.opening import Opener
from bgnd_core.building.options import Options
from bgnd_core.building.traffic.node_finder import UNKNOWN, NodeFinder
from bgnd_core.building.traffic.priors import requests_joining
from bgnd_core.building.traffic.series import Series, series_of
from bgnd_core.errors import InputError
from bgnd_core.graph.igp import Igp
from bgnd_core.graph.metrics import capacities_of, igp_metric, metric_kind
from bgnd_core.graph.problems import GraphProblem
from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.model.instance import Instance
from bgnd_core.model.problem_calls import first_impossible
from bgnd_core.model.scenarios import Traffic
from bgnd_core.model.units import unit_named
from bgnd_core.notes import counted, warn
from bgnd_core.plugin.executor import Executor

_MISMATCH = "the traffic's nodes do not match the table's"


def replay_traffic(checked: CheckedTable, paths: list[Any], options: Options, executor: Executor) -> dict[str, Any]:
    """The backtest on the matrices in these files."""
    _pair_problem(checked)
    notes = list[str]()
    return backtest(checked, series_for(checked.instance, paths, options, notes), executor, notes)


def series_for(instance: Instance, paths: list[Any], options: Options, notes: list[str]) -> Series:
    """The matrices in these files, on the instance's nodes and in its unit."""
    names, description = instance.network.node_ids, instance.description
    demand = Opener(options, notes).demand(paths)
    if demand.is_log:
        raise InputError(f"{demand.sources[0].file}: replay needs traffic matrices, not a log of requests")
    demand.convert(unit_named(description.units.volume or ""), options, notes)
    series = series_of(demand, _TableNodes(names, names, (), description.zones, notes), options, notes)
    options.columns.check_all_found()
    if not len(series.pairs):
        raise InputError(f"{demand.sources[0].file}: there is no traffic between two different nodes")
    return series


def replay_held_out(checked: CheckedTable, held_out: Traffic, executor: Executor) -> dict[str, Any]:
    """The backtest on the matrices that `--holdout` kept from the prior."""
    series = Series(held_out.pairs, held_out.volumes, list(held_out.times), lambda _: "the held-out matrices")
    note = f"The replay is of the {len(series.times):,} held-out matrices, which the table has not learnt from."
    return backtest(checked, series, executor, [note])


def backtest(checked: CheckedTable, series: Series, executor: Executor, notes: list[str]) -> dict[str, Any]:
    """The `replay` of an evaluation, as docs/commands.md describes it. It adds to `notes`, and holds them."""
    problem, pairs, volumes = _pair_problem(checked), series.pairs, series.volumes
    if not volumes.any():
        raise InputError("the matrices to replay have no traffic between two different nodes")
    requests: Any = requests_joining(problem, pairs)
    if fault := first_impossible(problem, requests if requests.ndim == 2 else requests.tolist()):
        raise InputError(f"{series.origin(fault[0])}: {fault[1]}")

    metric, capacities = igp_metric(checked.instance), capacities_of(checked.instance)
    planned, unseen = table_loads(checked, problem, pairs, volumes)
    igp, ecmp_serves = Igp(problem.network, metric), one_path_serves(problem, metric, pairs)
    if not ecmp_serves:
        notes.append(
            f"ECMP and the divisible optimum do not serve the requests of {problem.name}, which ask for more than a "
            "shortest path. So the table is set against shortest paths: each request's shortest action that does serve."
        )
    if not problem.network.directed and (turned := turned_pairs(checked, problem, pairs)):
        warn(
            notes,
            f"The backtest carries {counted(turned, 'pair')} on the table's paths for the way there, turned round. The "
            "exports for routers leave those to ECMP; solve with --directed for a verdict that holds for them.",
        )
    if len(unseen) and ecmp_serves:
        planned += igp.loads(pairs[unseen], volumes[unseen])
    elif len(unseen):
        planned += reply_loads(checked, problem, pairs[unseen], volumes[unseen], metric, executor)
    loads = {
        "table": planned,
        "shortest_paths": reply_loads(checked, problem, pairs, volumes, metric, executor),
        "ecmp": igp.loads(pairs, volumes),
    }
    costs = {name: _values(checked, each.T).sum(1) for name, each in loads.items()}
    rows: list[dict[str, Any]] = [
        {"matrix": time} | {name: float(each[place]) for name, each in costs.items()}
        for place, time in enumerate(series.times)
    ]
    about_peaks: dict[str, Any] = {}
    if np.isfinite(capacities).any():
        about_peaks, peaks = compare_peaks(problem, capacities, series, loads, notes, with_optimum=ecmp_serves)
        rows = [row | {"peak": peak} for row, peak in zip(rows, peaks, strict=True)]
    return {
        "matrices": len(series.times),
        "metric": metric_kind(checked.instance),
        "ecmp_serves": ecmp_serves,
        "mean_cost": {name: float(each.mean()) for name, each in costs.items()},
        "peak_load": {name: float(each.max()) for name, each in loads.items()},
        **about_peaks,
        "parts": getattr(checked.instance.agents.ids, "parts", 1),
        "unseen_pairs": len(unseen),
        "unseen_share": float(volumes[unseen].sum() / volumes.sum()),
        "each": rows,
        "notes": notes,
    }


class _TableNodes(NodeFinder):
    """Says, of traffic that does not fit the table's network, how far it is from fitting."""

    _strangers, _named = 0, 0

    def numbers(self, names: Sequence[str], by: str) -> Ints:
        numbers = super().numbers(names, by)
        if len(names) >= self._named:  # A name that is refused is looked up again, alone.
            self._strangers, self._named = int((numbers == UNKNOWN).sum()), len(names)
        if by == "place" and len(names) < len(self.names):  # A smaller network's numbers fit too, so say so.
            self._note(
                f"The traffic gives nodes by their place in a file, and has only {len(names):,} of the table's "
                f"{len(self.names):,}. Check that it is for this network."
            )
        return numbers

    def find(self, name: str, by: str = "name", advice: str = "") -> int:
        try:
            return super().find(name, by, advice)
        except InputError as error:
            lacked = f"{self._strangers:,} of the" if self._strangers < self._named else "all"
            raise InputError(f"{_MISMATCH}, which lacks {lacked} {self._named:,} named here: {error}") from None

    def in_order(self, count: int) -> Ints:
        try:
            return super().in_order(count)
        except InputError:
            raise InputError(
                f"{_MISMATCH}: its matrices are for {count:,} unnamed nodes, but the table has {len(self.names):,}"
            ) from None


def _pair_problem(checked: CheckedTable) -> GraphProblem:
    problem = checked.instance.problem
    if not isinstance(problem, GraphProblem) or len(problem.pairs(problem.joining([(0, 1)]))) != 1:
        raise InputError(f"replay carries traffic between pairs of nodes, which is not what {problem.name} asks for")
    return problem


def _values(checked: CheckedTable, loads: Floats) -> Floats:
    costs = checked.load_model.costs_at(loads)
    if not np.isfinite(costs).all():
        raise InputError("under this traffic the cost would overflow; is it in the same units as the table's?")
    return costs
