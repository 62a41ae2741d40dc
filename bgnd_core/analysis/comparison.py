"""Every method on one instance."""

from collections.abc import Callable
from typing import Any, cast

from bgnd_core.engine.run import Progress
from bgnd_core.methods.solve import methods_for, solve
from bgnd_core.methods.summary import gaps
from bgnd_core.model.instance import Instance
from bgnd_core.plugin.choice import OracleChoice
from bgnd_core.results import Summary

_LEAST_SECONDS = 20.0
_TIMES_THE_DEFAULT = 2


def compare(
    instance: Instance,
    *,
    oracle: OracleChoice = None,
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: str = "threads",
    progress: Callable[[Progress], None] | None = None,
) -> list[Summary]:
    """Solve an instance by every method that applies to it.

    Args:
        instance: What to solve.
        oracle: `NAME`, `NAME:key=value,…` or an `Oracle` subclass. None is the problem's default.
        seed: Governs every random choice.
        time_limit: The seconds that each method gets. One that is cut off has `stopped` set to "time-limit". Without a
            limit, the default method runs to its end, and each of the others gets twice its time, or 20 seconds if that
            is more.
        workers: How many batches run at once. None is one for each core.
        executor: Where they run, as `NAME` or `NAME:key=value,…`.
        progress: Called with a `Progress` now and then, for each method in turn.

    Returns:
        The `summary` of each method's table, without its `history`; the default method's comes last. All are measured
        against the best bounds that any of them proved. After Ctrl-C, the methods that had not begun are left out.

    Raises:
        InputError: An option is wrong, or the oracle refuses a request.
        PluginError: A plugin fails, or breaks its contract.
    """
    summaries: list[dict[str, Any]] = []
    options: dict[str, Any] = {"oracle": oracle, "seed": seed, "workers": workers, "executor": executor}
    for method in reversed(methods_for(instance)):
        table = solve(instance, method=method, time_limit=time_limit, progress=progress, **options)
        summaries.insert(0, {key: value for key, value in table.summary.items() if key != "history"})
        if table.summary["stopped"] == "interrupted":
            break
        if time_limit is None:
            time_limit = max(_LEAST_SECONDS, _TIMES_THE_DEFAULT * table.summary["seconds"])
    lower, omniscient = (max(summary[key] for summary in summaries) for key in ("lower_bound", "omniscient_bound"))
    return [
        cast(Summary, summary | gaps(summary["expected_cost"], summary.get("cost_error", 0.0), lower, omniscient))
        for summary in summaries
    ]
