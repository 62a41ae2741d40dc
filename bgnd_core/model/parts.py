"""What an instance is made of, and so what a stored one holds."""

from functools import cached_property

import attrs

from bgnd_core.model.agents import Agents
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.description import Description
from bgnd_core.model.network import LinkData, Network
from bgnd_core.model.objective import Objective, objective_of
from bgnd_core.model.opaque import Opaque
from bgnd_core.model.problem import Problem


@attrs.frozen(eq=False, slots=False, repr=False)
class InstanceParts:
    problem: Problem
    costs: CostFamily
    agents: Agents
    link_data: LinkData
    description: Description
    opaque: Opaque

    @property
    def network(self) -> Network:
        return self.problem.network

    @cached_property
    def objective(self) -> Objective:
        return objective_of(self.costs)
