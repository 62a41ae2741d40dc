"""An action for a request that the prior did not foresee."""

from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np

from bgnd_core import limits
from bgnd_core.analysis.checked import CheckedTable, check_table
from bgnd_core.costs.curves import ESTIMATE, MARGINAL, SHARE, curves_of, is_tabulated, loads_with
from bgnd_core.errors import InputError, PluginError, located
from bgnd_core.methods.tuning import REPLYING
from bgnd_core.model.arrays import Ragged
from bgnd_core.model.fields import as_number
from bgnd_core.model.problem_calls import arranged, first_impossible, parsed, served
from bgnd_core.model.table import Table, agent_number
from bgnd_core.plugin.answers import ask, culprit, stated_ratio
from bgnd_core.plugin.choice import OracleChoice
from bgnd_core.plugin.oracle import Batch

_RULES = {"abrd": ESTIMATE, "abrd-exact": SHARE}


def respond(
    table: Table, agent: Hashable, request: Any, *, volume: float | None = None, oracle: OracleChoice = None
) -> list[str]:
    """An agent's best response to the others' strategies, for a request that need not be in her prior.

    She pays her share where the table is from `abrd` or `abrd-exact`, and otherwise all that she adds to the cost.

    Args:
        table: Holds the others' strategies. It is not changed.
        agent: Who asks.
        request: In its JSON form, such as `{"source": "A", "target": "B"}`. None asks for nothing.
        volume: The request's volume. None is the mean of her own requests'.
        oracle: `NAME`, `NAME:key=value,…` or an `Oracle` subclass. None is the problem's default, or the table's own
            if the default refuses the instance.

    Returns:
        The ids of the resources that she should use.

    Raises:
        InputError: The agent or the oracle is unknown, the request is faulty or cannot be served, the volume is out of
            range, or the table fails its checks.
        PluginError: The oracle fails, or its action does not satisfy the request.
    """
    checked, agents, problem = check_table(table, oracle), table.instance.agents, table.instance.problem
    number = agent_number(table.instance, agent)
    if request is None:
        return []
    asked = parsed(problem, request)
    if fault := first_impossible(problem, [asked]):
        raise InputError(fault[1])
    rule = _RULES.get(str(table.summary.get("method")), MARGINAL)
    hers = [type_ for type_ in agents.types_of(number) if agents.mean_volumes[type_] > 0]
    usual = (
        float(np.average(agents.volumes[hers], weights=agents.probabilities[hers])) if hers else agents.median_volume
    )
    volume = usual if volume is None else as_number(volume, "the volume")
    model = checked.load_model
    if volume and is_tabulated(model.curves):
        # The table of values holds only the loads that the prior foresaw.
        with located(f"at the volume {volume:g}"):
            if volume >= limits.LOAD:
                raise InputError("the cost would overflow")
            model = attrs.evolve(model, curves=curves_of(checked.instance, loads_with(agents, number, volume)))
    assignment = model.assignment(rule, REPLYING.exact_users)
    assignment.load(table.actions)
    prices = assignment.prices(volume or 1e-6 * agents.loads.smallest, number)
    if not np.isfinite(prices.sum()):
        raise InputError(f"at the volume {volume:g}, the cost would overflow")
    stated_ratio(checked.oracle, asked)
    action = check_answers(checked, [asked], ask(checked.oracle, Batch.shared([asked], prices)).actions)[0]
    return [table.instance.network.resource_ids[resource] for resource in action]


def check_answers(checked: CheckedTable, requests: Any, actions: Ragged) -> Ragged:
    """The oracle's answers, checked and arranged."""
    problem = checked.instance.problem
    if not served(problem, requests, actions).all():
        raise PluginError(f"{culprit(checked.oracle)} gave an action that does not satisfy its request")
    return arranged(problem, requests, actions)
