"""The spans of traffic on which the report compares a table with ECMP: what it learnt from, and what it never saw."""

from typing import Any, Literal

import attrs
import numpy as np

from bgnd_core.analysis.backtest.own_traffic import asked_pairs, own_traffic
from bgnd_core.analysis.backtest.replay import backtest, replay_held_out, replay_traffic
from bgnd_core.analysis.checked import CheckedTable, in_its_file
from bgnd_core.analysis.tuning import REPORT
from bgnd_core.analysis.wording import rival
from bgnd_core.building.options import Options
from bgnd_core.building.traffic.series import Series
from bgnd_core.errors import located
from bgnd_core.graph.metrics import backtest_igp
from bgnd_core.graph.problems import GraphProblem
from bgnd_core.model.arrays import Floats
from bgnd_core.model.instance import Instance
from bgnd_core.model.link_results import caveat
from bgnd_core.model.table import Table
from bgnd_core.plugin.executor import Executor
from bgnd_core.report.table.stored_replay import checked_replay


@attrs.frozen
class Span:
    """A backtest. Its traffic is `mean` where the table has only the mean matrix of a series."""

    kind: Literal["learnt", "mean", "held out", "replayed"]
    replay: dict[str, Any]

    @property
    def unseen(self) -> bool:
        return self.kind in ("held out", "replayed")

    @property
    def rival(self) -> str:
        return rival(self.replay)

    @property
    def matrices(self) -> int:
        return len(self.replay["each"])

    @property
    def has_peaks(self) -> bool:
        return self.replay.get("peak") is not None

    @property
    def optima(self) -> int:
        return int(np.isfinite(self.values("optimum", of_peaks=True)).sum())

    @property
    def name(self) -> str:
        kind = self.kind.replace(" ", "-")
        return f"the {kind} matrix" if self.matrices == 1 else f"the {self.matrices:,} {kind} matrices"

    def values(self, routing: str, of_peaks: bool) -> Floats:
        """Each matrix's peak or cost, and NaN where there is none."""
        return np.array([(row["peak"] if of_peaks else row).get(routing) for row in self.replay["each"]], float)


def backtests(table: Table, checked: CheckedTable, paths: list[Any], options: Options, pool: Executor) -> list[Span]:
    """The learnt span and then the unseen one, of those that there are."""
    unseen = _unseen(table, checked, paths, options, pool)
    return [span for span in (_learnt(checked, pool), unseen) if span]


def mean_ecmp_loads(instance: Instance) -> Floats | None:
    """None unless all the traffic is between pairs."""
    problem, asked = instance.problem, asked_pairs(instance)
    if asked is None or not isinstance(problem, GraphProblem):
        return None
    types, pairs, places = asked
    volumes = np.bincount(places, instance.agents.mean_volumes[types]).astype(float)
    return backtest_igp(instance)[0].loads(pairs, volumes[:, None])[:, 0]


def _unseen(table: Table, checked: CheckedTable, paths: list[Any], options: Options, pool: Executor) -> Span | None:
    if paths:
        return Span("replayed", replay_traffic(checked, paths, options, pool))
    if "replay" in table.summary:
        with in_its_file(table), located("the backtest in the table's summary"):
            return Span("held out", checked_replay(table.summary["replay"]))
    held = table.instance.held_out
    if held is None or not held.volumes.any() or asked_pairs(checked.instance) is None:
        return None
    return Span("held out", replay_held_out(checked, held, pool))


def _learnt(checked: CheckedTable, pool: Executor) -> Span | None:
    instance, agents, scenarios = checked.instance, checked.instance.agents, checked.instance.agents.scenarios
    # A synthetic prior states no volumes.
    if scenarios is None and not (agents.certain and agents.stated_volumes.any()):
        return None
    if (asked := asked_pairs(instance)) is None:
        return None
    size = len(instance.network.tails) * len(np.unique(asked[1][:, 1]))
    if size > REPORT.backtest_size or size * (len(scenarios.times) if scenarios else 1) > REPORT.backtest_work:
        return None
    traffic = own_traffic(instance)
    assert traffic is not None
    series = Series(traffic.pairs, traffic.volumes, traffic.times, lambda _: "the learnt matrices")
    return Span("mean" if caveat(instance) else "learnt", backtest(checked, series, pool, []))
