"""How hard the planner works. Work is counted, not timed, so that runs repeat; a unit is about a nanosecond."""

import attrs


@attrs.frozen
class PolicyTuning:
    #: Deeper lists, and more of them, gained nothing on any benchmark network.
    deepest: int = 6
    most_lists: int = 16
    #: Gains are weighed in so many tasks, whatever the number of threads.
    tasks: int = 4
    #: Doubling every path's length counts as this share of the IGP's objective, and a move must gain the second.
    detour: float = 2e-3
    least_gain: float = 2e-7
    #: The number of policies grows and shrinks by these factors. Each step is a point of the curve.
    growth: float = 1.4
    shrinking: float = 0.8
    #: Growth ends once three steps have together gained less than this share.
    plateau: float = 2e-4
    #: The smoothing while policies are added, and the steps of a cycle in which it sharpens.
    first_sharpness: float = 32.0
    cycle: tuple[float, ...] = (32.0, 64.0, 128.0, 256.0, 512.0)
    #: In each step of a cycle, this share of policies too many is admitted, and as many of the least useful go.
    overshoot: float = 0.1
    #: Cycles go on until they have done this work, or the growth's own if that is more; or so many have gained nothing.
    cycle_work: float = 6e8
    idle_cycles: int = 6
    #: The work for finding fewer changes that do as well, beside that share of all the work before. A tolerance or
    #: a target leaves more to find, and gets so many times as much.
    shrinking_work: float = 1e8
    shrinking_share: float = 0.4
    slack_factor: float = 3.0
    #: The relaxation's policies are a second start, unless they are so many times too many.
    most_surplus: float = 6.0
    #: After such a start has gained this share, there is one more.
    breakthrough: float = 0.02
    #: Under a target, each matrix is weighed by this power of its peak.
    focus: float = 16.0
    #: Objectives this near are tied, if the tolerance allows; and the weights tried for the mean over failures.
    tie: float = 1e-3
    tie_weights: tuple[float, ...] = (0.1, 0.01)


@attrs.frozen
class WatchTuning:
    #: With no more links times failures than this, all are watched.
    all_rows: int = 700
    #: Otherwise a link is watched after a failure that takes it to this share of the worst peak.
    nearness: float = 0.8
    #: So many are added at a time, and so many of those for one link.
    added: int = 400
    added_per_link: int = 4
    #: Ties are broken on so many of the worst failures, and on so many links after each.
    tie_failures: int = 120
    tie_links: int = 8
    #: A sample has about this many matrices times pairs and rows, and from the least to the most matrices.
    sample_cells: float = 1.5e5
    sample: tuple[int, int] = (32, 4096)
    #: The last cycle is on a sample so many times as large.
    last_sample: int = 4
    #: The best plan is fitted to all matrices if they, times the pairs and the rows, are no more than this.
    fitted_cells: float = 2e7


@attrs.frozen
class MetricTuning:
    #: The work, which sets how many sets of metrics are followed at once, up to the second number.
    work: float = 4e9
    widest: int = 6
    matrices: int = 24
    #: So many of the busiest links are relieved: by so many rises of their own, and by two falls of so many others.
    busiest: int = 3
    rises: int = 16
    neighbours: int = 6
    #: And by three rises of so many links that their traffic also crosses.
    feeders: int = 3
    #: The falls are chosen for so many of the largest pairs on the link.
    pairs: int = 300
    #: A change is screened on so many of the worst failures, before the best are judged on all.
    screening: int = 10
    #: The weight of the links that are nearly the busiest, which guide the search over a plateau.
    runners_up: float = 0.05
    idle_rounds: int = 3


@attrs.frozen
class BoundTuning:
    #: The search for prices ends at this gap, or after this work.
    gap: float = 1e-3
    work: float = 3e9
    #: The smoothing's first and last sharpness, and the steps of descent in a round.
    sharpness: tuple[float, float] = (8.0, 4096.0)
    steps: int = 12
    #: A step's work in Python itself.
    step_work: float = 4e5
    #: It sharpens once the routes' own gap is under this share of what the smoothing costs.
    patience: float = 1.0
    #: A new route's share of its pair, times the sharpness; and the share under which a route is forgotten.
    first_share: float = 0.2
    least_share: float = 1e-6
    #: Matrices are averaged in runs until a step has no more cells than this; and into one where pairs times arcs pass
    #: the second number.
    step_cells: float = 8e6
    pricing_cells: float = 1.5e8
    #: Of a long series, so many matrices are enough for the first rounds, and the rest go on from this sharpness.
    rehearsal: int = 400
    after_rehearsal: float = 128.0
    #: So many failures get routes of their own, if that makes no more choices than the second number.
    separate_states: int = 12
    choices: float = 1e5
    #: Shares of segments are in single precision, and this covers their rounding.
    margin: float = 1e-6


POLICIES, WATCHING, METRICS, BOUNDING = PolicyTuning(), WatchTuning(), MetricTuning(), BoundTuning()
