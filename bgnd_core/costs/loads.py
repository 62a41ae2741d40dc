"""The one interface to the prior: all that methods and analyses ask about the random loads."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

import attrs
import numpy as np

from bgnd_core.costs.assignment import Assignment
from bgnd_core.costs.curves import ESTIMATE, MARGINAL, Curves, curves_of, is_approximate, is_tabulated
from bgnd_core.costs.expectation import expected_costs, users_of
from bgnd_core.costs.independent import IndependentAssignment
from bgnd_core.costs.joint import JointAssignment, scenario_loads
from bgnd_core.costs.rounding import rounded_costs
from bgnd_core.costs.steep import SteepAssignment, suits
from bgnd_core.costs.tuning import PRICING
from bgnd_core.model.action_store import Rows, rows_of
from bgnd_core.model.agents import Agents
from bgnd_core.model.arrays import Floats, Ints, Ragged
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.family_calls import values_of
from bgnd_core.model.instance import Instance
from bgnd_core.model.objective import Objective
from bgnd_core.model.scenarios import Scenarios

#: One outcome of the prior: each agent's type, and her volume.
Profile = tuple[Ints, Floats]


@attrs.frozen(eq=False)
class LoadModel(ABC):
    objective: Objective
    curves: Curves
    agents: Agents
    #: Only the paper's guarantee and the bounds that rest on independence may ask this.
    independent: ClassVar[bool]

    @property
    def family(self) -> CostFamily:
        return self.objective.costs

    @property
    def resources(self) -> int:
        return len(self.curves.table)

    def mean_loads(self, actions: Ragged | Rows) -> Floats:
        return rows_of(actions).spread(self.agents.mean_volumes, self.resources)

    def costs_at(self, loads: Floats) -> Floats:
        """Exactly what each resource adds to the cost, for loads whose last axis runs over the resources."""
        if is_tabulated(self.curves) and (step := self.curves.step):
            # Bounds rest on the table's points, so a sum that is one of them but for rounding is costed there.
            points = step * np.rint(loads / step)
            loads = np.where(np.abs(points - loads) <= 1e-12 * loads, points, loads)
        return self.objective.charged(values_of(self.family, loads))

    def alone(self) -> Assignment:
        """An empty table, whose prices are those of a type with its mean volume and nobody else."""
        return IndependentAssignment(self.curves, self.agents, ESTIMATE, 0)

    @abstractmethod
    def expected_costs(self, actions: Ragged | Rows) -> Floats:
        """`E[F_e(L_e)]` for each resource."""

    def cost_error(self, actions: Ragged) -> float:
        """At most how far the sum of `expected_costs` lies from the truth; 0 where it is exact."""
        return 0.0

    @abstractmethod
    def assignment(self, rule: int = MARGINAL, exact_users: int | None = None) -> Assignment:
        """An empty table that gives prices and takes moves. More `exact_users` buys exact prices with time."""

    def assignment_to_search(self) -> Assignment:
        """An empty table with the marginal prices that guide a search best."""
        return self.assignment()

    @abstractmethod
    def draw_profiles(self, rng: np.random.Generator, count: int) -> Iterator[Profile]: ...


class IndependentLoads(LoadModel):
    independent = True

    def expected_costs(self, actions: Ragged | Rows) -> Floats:
        if self.agents.certain:
            return self.costs_at(self.mean_loads(actions))
        if is_approximate(self.curves):
            return self._rounded(actions)[0]
        return expected_costs(self.curves, self.agents, rows_of(actions))

    def cost_error(self, actions: Ragged) -> float:
        return (
            float(self._rounded(actions)[1].sum()) if is_approximate(self.curves) and not self.agents.certain else 0.0
        )

    def _rounded(self, actions: Ragged | Rows) -> tuple[Floats, Floats]:
        return rounded_costs(self.family, self.agents, users_of(actions, self.agents.mean_volumes > 0, self.resources))

    def assignment(self, rule: int = MARGINAL, exact_users: int | None = None) -> Assignment:
        if exact_users is None:
            exact_users = PRICING.exact_users_if_tabulated if is_tabulated(self.curves) else PRICING.exact_users
        return IndependentAssignment(self.curves, self.agents, rule, exact_users)

    def assignment_to_search(self) -> Assignment:
        return SteepAssignment(self.curves, self.agents) if suits(self.curves, self.agents) else self.assignment()

    def draw_profiles(self, rng: np.random.Generator, count: int) -> Iterator[Profile]:
        for _ in range(count):
            types = self.agents.draw(rng)
            yield types, self.agents.volumes[types]


@attrs.frozen(eq=False)
class JointLoads(LoadModel):
    scenarios: Scenarios
    independent = False

    def scenario_loads(self, actions: Ragged | Rows) -> Floats:
        """`loads[e, s]`."""
        return scenario_loads(self.scenarios.by_type, actions, self.resources)

    def expected_costs(self, actions: Ragged | Rows) -> Floats:
        return self.costs_at(self.scenario_loads(actions).T).mean(0)

    def assignment(self, rule: int = MARGINAL, exact_users: int | None = None) -> Assignment:
        return JointAssignment(self.curves, self.agents, rule, self.scenarios.by_type, self.objective.is_sum)

    def draw_profiles(self, rng: np.random.Generator, count: int) -> Iterator[Profile]:
        return map(self.scenarios.profile, rng.integers(len(self.scenarios.times), size=count).tolist())


def load_model_of(instance: Instance) -> LoadModel:
    if instance.agents.scenarios is None:
        return IndependentLoads(instance.objective, curves_of(instance), instance.agents)
    return JointLoads(instance.objective, curves_of(instance), instance.agents, instance.agents.scenarios)
