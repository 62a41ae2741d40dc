"""What the analyses of one table share."""

import math
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import attrs

from bgnd_core.costs.loads import LoadModel, load_model_of
from bgnd_core.engine.survey import survey
from bgnd_core.errors import InputError, located, quoted
from bgnd_core.model.arrays import Floats, Ragged
from bgnd_core.model.feasibility import check_feasible
from bgnd_core.model.instance import Instance
from bgnd_core.model.link_results import describe_resource
from bgnd_core.model.opaque import Opaque
from bgnd_core.model.table import Table
from bgnd_core.plugin.choice import OracleChoice, make_oracle
from bgnd_core.plugin.oracle import Oracle


@attrs.frozen(eq=False, slots=False)
class CheckedTable:
    """A feasible table and an oracle, stripped of all that a worker does not need."""

    instance: Instance
    actions: Ragged
    load_model: LoadModel
    #: The oracle that the user asked for, and the name of the one that made the table.
    chosen: Oracle | None
    solved_with: object

    @cached_property
    def oracle(self) -> Oracle:
        """The chosen one; else the problem's default, or the table's own if that refuses. Made only when needed."""
        problem = self.instance.problem
        if self.chosen is not None:
            return self.chosen
        if not isinstance(self.solved_with, str) or self.solved_with == problem.default_oracle:
            return make_oracle(problem, None)
        try:
            survey(self.instance.agents, default := make_oracle(problem, None))
        except InputError as refusal:
            try:
                return make_oracle(problem, self.solved_with)
            except InputError:
                raise refusal from None
        return default

    def loads(self) -> Floats:
        """The mean load of each resource."""
        return self.load_model.mean_loads(self.actions)

    def costs(self) -> Floats:
        """The expected cost of each resource."""
        return self.load_model.expected_costs(self.actions)

    def describe(self, resource: int) -> dict[str, Any]:
        return describe_resource(self.instance, resource)


def check_table(table: Table, oracle: OracleChoice = None) -> CheckedTable:
    check_actions(table)
    return trusted_table(table, oracle)


def check_actions(table: Table) -> None:
    if not isinstance(table, Table):
        raise InputError(f"expected a table, such as solve or read_table returns, not {quoted(table)}")
    with in_its_file(table):
        check_feasible(table.instance, table.actions)


def trusted_table(table: Table, oracle: OracleChoice = None) -> CheckedTable:
    """For a table that has passed `check_actions`."""
    lean = attrs.evolve(table.instance, opaque=Opaque(), labels=None)
    chosen = None if oracle is None else make_oracle(lean.problem, oracle)
    return CheckedTable(lean, table.actions, load_model_of(lean), chosen, table.summary.get("oracle"))


def in_its_file(table: Table) -> AbstractContextManager[None]:
    """Name the table's file, if it has one, in any input error raised inside."""
    return located(table.file) if table.file else nullcontext()


def states_cost(table: Table, cost: float) -> bool:
    """Whether the summary still holds, which it does not after an edit to the table or its instance."""
    stated = table.summary.get("expected_cost")
    return isinstance(stated, int | float) and abs(stated) < 1e300 and math.isclose(cost, stated, rel_tol=1e-7)
