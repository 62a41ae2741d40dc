"""How the resources' costs make up the cost of a table, and what that asks of the rest of the program."""

from typing import ClassVar

import numpy as np

from bgnd_core.model.arrays import Floats
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.peak import Peak
from bgnd_core.model.polynomial import Polynomial


class Objective:
    """The paper's: the expected sum of the resources' costs."""

    name: ClassVar[str] = "total"
    #: Only a sum has exact prices, and only a sum can be shared out as the paper's methods need.
    is_sum: ClassVar[bool] = True
    needs_scenarios: ClassVar[bool] = False
    #: Among how many agents a pair is split, unless the user says.
    parts: ClassVar[int] = 1
    #: For people: what the cost is called, whether it is a utilisation, and what `independent_cost` is the cost of.
    label: ClassVar[str] = "expected cost"
    in_percent: ClassVar[bool] = False
    baseline: ClassVar[str] = "if everyone acted alone"

    def __init__(self, costs: CostFamily) -> None:
        self.costs = costs

    def charged(self, values: Floats) -> Floats:
        """What each resource adds to an outcome's cost, from the family's values along the last axis."""
        return values

    def priced_by(self, largest_load: float) -> CostFamily:
        """The costs from which a reply's prices come."""
        return self.costs

    def capacities(self, stated: Floats) -> Floats:
        """Those by which utilisation is measured."""
        return stated


class MeanPeak(Objective):
    """The mean, over the scenarios, of the highest utilisation."""

    name, is_sum, needs_scenarios = "peak", False, True
    # Few enough for a router's groups of paths, and enough to come within a per cent or two of divisible flows.
    parts = 16
    label, in_percent = "mean peak utilisation", True
    baseline = "on the search's first paths, which go by hops and capacity, not by metric"
    costs: Peak
    # The highest power whose prices still have a quick form.
    _STEEPNESS = 8

    def charged(self, values: Floats) -> Floats:
        return np.where(np.arange(values.shape[-1]) == values.argmax(-1)[..., None], values, 0.0)

    def priced_by(self, largest_load: float) -> CostFamily:
        """A sum that is mostly its busiest resource's cost. It gives prices for rerouting, and never a stated cost."""
        capacities = self.costs.capacities
        scales = np.minimum(np.nan_to_num(capacities.min(initial=1e100) / capacities) / largest_load, 1e30)
        return Polynomial([[(scale**self._STEEPNESS, self._STEEPNESS)] for scale in scales.tolist()])

    def capacities(self, stated: Floats) -> Floats:
        return self.costs.capacities


def objective_of(costs: CostFamily) -> Objective:
    return (MeanPeak if isinstance(costs, Peak) else Objective)(costs)
