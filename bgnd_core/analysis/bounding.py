"""Bounds for a table that came with none, such as one from another algorithm."""

from typing import Any

from bgnd_core.analysis.checked import CheckedTable
from bgnd_core.engine.dispatcher import Dispatcher
from bgnd_core.engine.run import Run, Settings
from bgnd_core.errors import PluginError
from bgnd_core.methods.solve import run_method
from bgnd_core.methods.summary import gaps, overstated
from bgnd_core.plugin.answers import culprit
from bgnd_core.plugin.executor import Executor


def proven_bounds(checked: CheckedTable, executor: Executor) -> dict[str, Any]:
    """The bounds hold for every table, so they are those of a solve of its instance."""
    run = Run(checked.instance, Dispatcher(checked.instance.agents, checked.oracle, executor), Settings())
    run_method(run, "abrd-social")
    cost, error = float(checked.costs().sum()), checked.load_model.cost_error(checked.actions)
    if overstated(run.lower_bound, min(cost + error, run.cost + run.load_model.cost_error(run.best))):
        raise PluginError(f"{culprit(checked.oracle)} overstates its ratio or its lower bounds; try `bgnd check`")
    found = gaps(cost, error, run.lower_bound, run.omniscient_bound)
    return found | {"independent_cost": run.independent_cost, "solved_cost": run.cost}
