"""How hard the bounds are pushed. Every choice here leaves them valid."""

import attrs


@attrs.frozen
class OmniscientSteps:
    #: Frank-Wolfe converges slowly, so later steps add next to nothing.
    most_steps: int = 200
    #: The bound zigzags, so it gets several steps to show a gain: as many as fit in this work, within the range.
    patient_work: int = 1_500_000
    patience_range: tuple[int, int] = (2, 20)
    #: It leaves most of a run's allowance to the search and the variance bound.
    allowance_share: float = 0.25
    #: Bisections of the step's logarithm, from 2^`least_log_step` to 1: that finds it to within 7%.
    line_search_steps: int = 7
    least_log_step: float = -12.0
    #: Prices are scaled by this to the powers 1, 4, 9, …: finely for a near bound, and far for a ratio alone.
    scaling: float = 0.96
    most_scalings: int = 24


@attrs.frozen
class Tightening:
    #: A gap under this, over the effort, is not worth a slow pass. Nor is one of which it could close under this share.
    least_gap: float = 0.02
    least_share: float = 0.2
    #: The pass gets this share of the allowance, within this range of ordinary passes. Under two it would gain nothing.
    allowance_share: float = 0.5
    times_range: tuple[int, int] = (2, 10)


TIGHTENING = Tightening()


@attrs.frozen
class VarianceSteps:
    #: With fewer steps it seldom passes the omniscient bound, so it is not begun.
    fewest_steps: int = 6
    most_steps: int = 300
    #: Subgradient ascent is not monotone, so gains are judged over this many steps.
    patience: int = 15
    #: λ starts this far towards the table's own.
    first_multiplier: float = 0.3
    #: Its steps shrink by this power: above 1/2 so that they settle, and under 1 so that they get there.
    step_decay: float = 0.65
    #: The loads lag this many steps behind the replies, which would otherwise swing.
    lag: int = 10
    #: 200 MB.
    most_multipliers: int = 50_000_000
    #: An agent's multipliers cover this many times the resources that the busiest agent uses, for the replies' sake.
    spare_slots: int = 4


@attrs.frozen
class ResourceSteps:
    #: A narrower gap is left alone at the default effort, since the steps cost more than the search did.
    least_gap: float = 0.02
    #: It holds about ten arrays of this many prices.
    most_prices: int = 4_000_000
    #: It takes about two rounds to pass the other bounds, so it is not begun unless three are affordable.
    steps_per_round: int = 20
    fewest_rounds: int = 3
    most_rounds: int = 25
    #: It ends when so many rounds together have closed less than this share of its own gap.
    patient_rounds: int = 2
    least_share: float = 0.05
    #: Polyak's step is first stretched by this, and shrinks after so many steps without a record.
    first_stride: float = 1.5
    shrinking: float = 0.7
    patient_steps: int = 20
    #: The weight of the newest subgradient, which damps the zigzag; and the steps that the average at first looks back.
    newest_direction: float = 0.3
    lag: float = 10.0
    #: Beside its own size, a price moves by this share of the usual one on its resource.
    least_scale: float = 0.1
    #: The resources' problems may together lose this share of the gap: in a step, and at the end of a round.
    coarse_tolerance: float = 0.2
    fine_tolerance: float = 0.01


@attrs.frozen
class Choosing:
    #: The subsets double with each type, while a split group loses only the variance between groups.
    types_per_group: int = 5
    #: Beyond this many users' worth of load, the variance is a small part of the cost.
    highest_rate: float = 128.0
    #: Intervals of the mean load: the most are about 1% wide. Fewer are taken to keep their lines within 128 MB.
    leaf_range: tuple[int, int] = (64, 512)
    most_line_cells: int = 16_000_000
    #: A multiplier changes little from step to step, so its search first moves it by this share.
    first_stride: float = 0.02
    most_probes: int = 40
    #: A knapsack's large flows are settled by its first few branchings.
    most_branchings: int = 8
    #: For one resource in one step: the work of a subset, and of a certain flow.
    work_per_subset: float = 4.0
    work_per_item: float = 4.0


@attrs.frozen
class Relaxing:
    #: A new candidate gets this share of its flow, since one with none has no slope; one under the second is dropped.
    first_share: float = 1e-3
    least_share: float = 1e-6
    #: The work of a step: in each scenario, for each resource of a flow and for each load; and Python's own.
    work_per_use: float = 0.06
    work_per_load: float = 1.0
    work_per_step: int = 50_000
    #: Under a sum of costs: the work of a cost and its slope, the rounds, and the run's allowances that they may take.
    work_per_cost: float = 6.0
    steps_per_round: int = 12
    most_rounds: int = 40
    allowance_times: float = 2.0


OMNISCIENT, VARIANCE, RESOURCE = OmniscientSteps(), VarianceSteps(), ResourceSteps()
CHOOSING, RELAXING = Choosing(), Relaxing()
