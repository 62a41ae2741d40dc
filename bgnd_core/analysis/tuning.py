"""How much work and room the analyses take. Work is in the units of `Oracle.work`."""

import attrs


@attrs.frozen
class Sampling:
    #: Enough to outweigh the sending of a task, and few enough to share out.
    profiles_per_task: int = 250
    #: The planner solves as many profiles as fit in this much work, at about so many passes each, within the range.
    planner_work: float = 3e8
    planner_passes: int = 10
    planner_profiles: tuple[int, int] = (2, 30)
    #: A prior with no more profiles than this has each one solved, if that fits in the work, and so no sampling error.
    listed_profiles: int = 100
    #: It starts from the table, and its bound covers what a short search leaves.
    planner_effort: float = 0.2


@attrs.frozen
class Failures:
    #: Each task first copies the table, so it takes several resources.
    resources_per_task: int = 24
    #: Requests are rerouted in this many turns, so that each sees where the earlier ones went…
    turns: int = 16
    #: …and in more where a turn would be longer than this, since each request has prices of its own.
    longest_turn: int = 256
    #: Past this work, which takes hours, only the busiest resources are lost: as many as fit in the second figure.
    exhaustive_work: float = 3e11
    selective_work: float = 4e9
    #: Rerouted requests then reply to one another, for as many rounds as fit in this work, which is about a minute's…
    settling_work: float = 4e9
    most_rounds: int = 30
    #: …or until a round saves less than this share of the added cost.
    settled: float = 1e-3


@attrs.frozen
class ReportSize:
    """Together these keep a report under about 4 MB, which a browser opens at once."""

    #: The busiest links that are drawn at all, and those of them that have their own colour, width and tooltip.
    drawn_links: int = 40_000
    detailed_links: int = 3_500
    #: On maps that change with the reader's choice: the utilisations that all the choices may hold.
    changed_links: int = 200_000
    #: The agents whose actions can be shown: the largest, up to this many types and this many resources in all.
    listed_types: int = 2_000
    listed_items: int = 30_000
    #: The nodes that get a dot and a name once the map is zoomed far enough: those at the busiest links.
    drawn_nodes: int = 5_000
    #: A chart's line keeps two points of each of this many runs of matrices, which is about one run a pixel.
    chart_runs: int = 1_000
    #: The learnt matrices are backtested only up to this many links times targets, and this many times matrices.
    backtest_size: int = 200_000
    backtest_work: float = 5e8
    #: Rows that fit on a screen.
    bars: int = 40
    costliest: int = 15
    peak_setters: int = 8
    #: The requests that are named for each link that sets the peak.
    loaders: int = 5


@attrs.frozen
class Equilibrium:
    #: How much drivers could still save by rerouting. The total time is then off by about five times as much.
    relative_gap: float = 1e-6
    #: A gap and a least number of steps that do for a percentage with one decimal.
    rough: tuple[float, int] = (1e-4, 3)
    #: Past this gap, an export's volumes get a warning.
    loose_gap: float = 1e-3
    #: Each step is a pass over all requests. It gets as many as fit in this work, within the range.
    work: float = 4e8
    steps: tuple[int, int] = (20, 1000)
    #: `solve` leaves the equilibrium to `evaluate` unless this many passes fit in that work.
    brief_steps: int = 500
    most_corners: int = 100
    newton_steps: int = 2
    line_search_steps: int = 60
    #: A run warns where splitting would gain more than this.
    notable_gain: float = 0.01


SAMPLING, FAILURES, REPORT, EQUILIBRIUM = Sampling(), Failures(), ReportSize(), Equilibrium()
