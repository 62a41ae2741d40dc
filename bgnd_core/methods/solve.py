"""One run of a method, from the options to the table."""

import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext, suppress

import attrs
import numpy as np

from bgnd_core.bounds.joint import raise_joint_bound
from bgnd_core.bounds.omniscient import raise_omniscient_bound
from bgnd_core.bounds.resource import raise_resource_bound
from bgnd_core.bounds.variance import VarianceBound
from bgnd_core.engine.dispatcher import Dispatcher
from bgnd_core.engine.interruption import Manner, listening
from bgnd_core.engine.run import Progress, Run, Settings, Stop
from bgnd_core.engine.tuning import BUDGET
from bgnd_core.errors import InputError, quoted, unknown
from bgnd_core.methods.abrd import abrd, constants_of
from bgnd_core.methods.abrd_exact import abrd_exact
from bgnd_core.methods.independent import act_alone
from bgnd_core.methods.peak.search import PeakSearch
from bgnd_core.methods.social.search import abrd_social
from bgnd_core.methods.start import inherited_bounds, starting_actions
from bgnd_core.methods.summary import Origin
from bgnd_core.methods.tables import Checkpoints, final_table, table_so_far
from bgnd_core.model.arrays import Ragged
from bgnd_core.model.fields import as_count, as_flag, as_number
from bgnd_core.model.instance import Instance
from bgnd_core.model.link_results import draining_warning, overload_warning
from bgnd_core.model.table import Table, mean_loads
from bgnd_core.plugin.choice import OracleChoice, make_executor, make_oracle, oracle_label

METHODS = ("independent", "abrd", "abrd-exact", "abrd-social")
# For the objectives that are no sum.
_OWN_SEARCHES = {"peak": PeakSearch}


def solve(
    instance: Instance,
    *,
    method: str = "abrd-social",
    oracle: OracleChoice = None,
    seed: int = 0,
    gap: float = 0.001,
    effort: float = 1.0,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: str = "threads",
    start: Table | None = None,
    progress: Callable[[Progress], None] | None = None,
    checkpoint: Callable[[Table], None] | None = None,
    trace: bool = False,
    max_rounds: int | None = None,
) -> Table:
    """Compute a table, with its exact expected cost and a proven bound on the best one's.

    On Ctrl-C the best table so far is returned, and `summary["stopped"]` says so. An error that ends the run has that
    table as its `table`.

    Args:
        instance: From `read_instance` or `from_networkx`.
        method: `abrd` is the paper's, and `abrd-exact` the same game with exact shares. `abrd-social` gives the
            cheapest tables. Under `independent` everyone acts alone.
        oracle: `NAME`, `NAME:key=value,…` or an `Oracle` subclass. None is the problem's default.
        seed: Seeds the search.
        gap: Stop once proven within this fraction of the best table.
        effort: Scales the work spent before the search counts as stalled.
        time_limit: The seconds after which the best table so far is returned.
        workers: How many batches run at once; by default, one for each core. Unless a run is cut short, the
            strategies do not depend on it.
        executor: Where batches run, as `NAME` or `NAME:key=value,…`.
        start: An earlier table to continue from.
        progress: Called with a `Progress` whenever the cost or the bound may have changed.
        checkpoint: In a long run, called now and then with the best table.
        trace: Under `abrd` and `abrd-exact`, keep a row for each update as `summary["trace"]`.
        max_rounds: Under those two methods, stop after this many updates.

    Returns:
        The table.

    Raises:
        InputError: If an argument is wrong, or does not suit the instance.
        PluginError: If the oracle fails, answers wrongly, or overstates a bound.
    """
    began = time.perf_counter()
    if not isinstance(instance, Instance):
        raise InputError(f"solve needs an instance, such as read_instance returns, not {quoted(instance)}")
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if method not in methods_for(instance):
        raise InputError(f"the method {method!r} needs a sum of costs, which the peak is not; use abrd-social")
    if start is not None and method == "independent":
        raise InputError("--start has no meaning for the method 'independent'")
    if (trace or max_rounds is not None) and method not in ("abrd", "abrd-exact"):
        raise InputError(f"{'--trace' if trace else '--max-rounds'} needs --method abrd or --method abrd-exact")
    settings = Settings(
        seed=as_count(seed, "--seed", least=0),
        gap=as_number(gap, "--gap"),
        effort=as_number(effort, "--effort", least=1e-3, most=1e6),
        time_limit=np.inf if time_limit is None else as_number(time_limit, "--time-limit"),
        progress=progress,
        max_rounds=np.inf if max_rounds is None else as_count(max_rounds, "--max-rounds", least=0),
        traced=as_flag(trace, "trace"),
    )
    first = None if start is None else starting_actions(instance, start)
    made = make_oracle(instance.problem, oracle)
    with (
        listening() as interruption,
        interruption.taken(Manner.NOTHING),
        closing(make_executor(executor, workers)) as pool,
        _serial_algebra(instance),
    ):
        interruption.has_table = False
        with interruption.taken(Manner.AT_A_PAUSE):
            run = Run(instance, Dispatcher(instance.agents, made, pool), settings, began, interruption)
        origin, start_cost = Origin(method, oracle_label(instance.problem, oracle), start is not None), np.inf
        if start is not None and first is not None:
            start_cost = run.cost_of(first)
            origin = attrs.evolve(origin, inherited=inherited_bounds(instance, start, start_cost))
        table = _table_of(run, origin, first, checkpoint)
    _warn(run, table, start_cost)
    return table


def _table_of(run: Run, origin: Origin, start: Ragged | None, checkpoint: Callable[[Table], None] | None) -> Table:
    run.on_pause = checkpoint and Checkpoints(run, origin, checkpoint)
    try:
        with run.interruption.taken(Manner.AT_A_PAUSE):
            stopped = run_method(run, origin.method, start)
        return final_table(run, origin, stopped)
    except BaseException as error:
        stopped = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
        with suppress(Exception):  # The first fault is the one to report.
            error.table = table_so_far(run, origin, stopped)  # type: ignore[attr-defined]
        raise
    finally:
        run.on_pause, run.measures = None, {}  # They refer to the run, which would then outlive the solve.


def _warn(run: Run, table: Table, start_cost: float) -> None:
    log, summary, limit = logging.getLogger("bgnd"), table.summary, run.settings.time_limit
    if warning := overload_warning(run.instance, dict(summary)):
        log.warning("%s", warning)
    if not np.isnan(run.instance.link_data.metric).all() and (
        drained := draining_warning(run.instance, mean_loads(table))
    ):
        log.warning("%s", drained)
    if run.cost > start_cost * (1 + 1e-9):
        log.warning("this table costs %.9g, which is more than the starting table's %.9g", run.cost, start_cost)
    if summary["stopped"] == "time-limit" and 0 < BUDGET.search_share * limit < run.pass_seconds:
        log.warning(
            "the first answers, with any compiling, took %.1f s, and left no time to improve them", run.pass_seconds
        )


def methods_for(instance: Instance) -> tuple[str, ...]:
    return METHODS if instance.objective.is_sum else ("independent", "abrd-social")


def run_method(run: Run, method: str, start: Ragged | None = None) -> str:
    """Run `method` and prove bounds, leaving both in `run`. Returns why it stopped."""
    if own_search := _OWN_SEARCHES.get(run.instance.objective.name):
        search = own_search(run)
        run.pass_seconds = run.seconds
        return search.search(start, improving=method != "independent")
    with run.unstoppable():  # Before this there is no table to return.
        act_alone(run)
    stopped, run.pass_seconds = "converged", run.seconds
    # Under linear costs `abrd` plays no round, so it must begin at s⁰.
    from_alone = start is None or (method == "abrd" and constants_of(run).R == 0)
    first = None if method == "abrd-social" else run.best if from_alone else start
    start_cost = np.inf if start is None else run.begin_with(start)
    try:
        if first is None:
            return abrd_social(run, start, start_cost)
        if method != "independent":
            stopped = (abrd if method == "abrd" else abrd_exact)(run, first)
    except Stop as stop:
        if run.pass_seconds < BUDGET.brief_pass or (
            stop.reason == "time-limit" and run.seconds < run.settings.time_limit
        ):
            with run.unstoppable():
                raise_omniscient_bound(run, most_steps=1)
        return stop.reason
    try:
        raise_omniscient_bound(run)
        (variance := VarianceBound(run)).improve()
        if run.settings.effort > 1:  # Most of these methods' gap is the table's own.
            raise_resource_bound(run, variance)
        if run.agents.scenarios is not None:
            raise_joint_bound(run, run.agents.scenarios)
    except Stop as stop:  # The method has finished; only its bound is weaker.
        stopped = stop.reason if stop.reason == "interrupted" else stopped
    return stopped


def _serial_algebra(instance: Instance) -> AbstractContextManager[object]:
    """Products over scenarios are small and many. On a busy machine BLAS's threads make them ten times slower."""
    if instance.agents.scenarios is None:
        return nullcontext()
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")
