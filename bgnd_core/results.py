"""What the functions return, and the commands print under `--json`. The manual explains each key.

A key marked `NotRequired` is there only when it applies, or was asked for.
"""

from typing import Literal, NotRequired, TypedDict

# `from` and `lambda` are keywords, so these two cannot be classes.
Resource = TypedDict("Resource", {"resource": str, "from": NotRequired[str], "to": NotRequired[str]})
Resource.__doc__ = "A resource's id, and its ends if it is a link."

Parameters = TypedDict(
    "Parameters",
    {
        "rho": float | None,
        "eta_lower": float | None,
        "eta_upper": float | None,
        "gamma": float | None,
        "mu": float | None,
        "lambda": float | None,
        "K": int | None,
        "R": int | None,
    },
)
Parameters.__doc__ = "The constants of the paper's analysis."


class UnitNames(TypedDict, total=False):
    """The units that are known."""

    volume: str
    time: str
    length: str
    cost: str


class BusyLink(Resource):
    """A link's mean load against its capacity."""

    expected_load: float
    capacity: float
    utilisation: float


class Utilisation(TypedDict):
    """The mean loads against the capacities."""

    peak: float
    over_capacity: int
    busiest: list[BusyLink]


class Stats(TypedDict):
    """A figure over the matrices that have traffic."""

    mean: float
    p99: float
    worst: float


class RoutingFigures(TypedDict):
    """One number for each routing of a backtest."""

    table: float
    shortest_paths: float
    ecmp: float


class RoutingStats(TypedDict):
    """A figure of each routing, over the matrices."""

    table: Stats
    shortest_paths: Stats
    ecmp: Stats


class PeakStats(RoutingStats):
    """The peak utilisation of each routing, and the lowest possible, over the matrices."""

    optimum: Stats | None


class MatrixPeaks(RoutingFigures):
    """The peak utilisation of each routing, and the lowest possible, on one matrix."""

    optimum: float | None


class MatrixRow(RoutingFigures):
    """What one matrix costs under each routing."""

    matrix: str
    peak: NotRequired[MatrixPeaks]


class CapacityBound(TypedDict):
    """The node whose own traffic most often sets the peak."""

    node: str
    direction: Literal["in", "out"]
    share: float


class Replay(TypedDict):
    """The backtest: a table on measured matrices. The keys about peaks need capacities."""

    matrices: int
    metric: Literal["metric", "inverse capacity", "weight"]
    ecmp_serves: bool
    mean_cost: RoutingFigures
    peak_load: RoutingFigures
    peak: NotRequired[PeakStats]
    peak_ratio: NotRequired[RoutingStats | None]
    optimum_matrices: NotRequired[int]
    capacity_bound: NotRequired[CapacityBound | None]
    parts: int
    unseen_pairs: int
    unseen_share: float
    each: list[MatrixRow]
    notes: list[str]


class TraceRow(TypedDict):
    """One update of `abrd` or `abrd-exact`."""

    round: int
    agent: str
    gain: float
    potential: float | None
    expected_cost: float


class Summary(TypedDict, total=False):
    """A table's `summary`, and each item of what `compare` returns. Another program's table may lack any key."""

    method: str
    oracle: str
    seed: int
    seconds: float
    expected_cost: float
    independent_cost: float
    cost_error: float
    lower_bound: float
    gap: float | None
    omniscient_bound: float
    certified_ratio: float | None
    guarantee: float | None
    parameters: Parameters | None
    updates: int
    stopped: str
    stretch: float
    metric_stretch: float
    latency_stretch: float
    units: UnitNames
    utilisation: Utilisation
    caveat: str
    history: list[list[float]]
    trace: list[TraceRow]
    replay: Replay


class CostlyResource(Resource):
    """A resource's part in the expected cost."""

    expected_load: float
    expected_cost: float
    share: float


class Equilibrium(TypedDict):
    """Drivers who each take their quickest route, beside the table, under the mean demand."""

    cost: float
    relative_gap: float
    table_cost: float
    saving: float
    #: Where the costs include tolls or distance: the travel time alone, at equilibrium and under the table.
    time: NotRequired[float]
    table_time: NotRequired[float]


class Optimum(TypedDict):
    """The system optimum of the mean demand, when traffic splits freely."""

    cost: float
    relative_gap: float
    gain: float


class Spread(TypedDict):
    """A figure over drawn profiles."""

    mean: float
    interval: list[float]
    deviation: float
    p5: float
    median: float
    p95: float


class Planner(TypedDict):
    """The table against a planner who sees every type. Each list is a range."""

    profiles: int
    table_cost: float
    planner_cost: list[float]
    ratio: list[float | None]


class Samples(TypedDict):
    """Estimates from drawn profiles."""

    estimate: bool
    profiles: int
    seed: int
    cost: Spread
    peak_load: Spread
    planner: Planner


class Failure(Resource):
    """What the loss of one resource does."""

    reverse: str | None
    survived: int
    rerouted: int
    cut_off: int
    cut_off_volume: float
    added_cost: float


class Evaluation(TypedDict):
    """What `evaluate` returns."""

    feasible: bool
    expected_cost: float
    cost_family: str
    stated_cost: float | None
    matches_summary: bool
    costliest: list[CostlyResource]
    cost_error: NotRequired[float]
    caveat: NotRequired[str]
    units: NotRequired[UnitNames]
    utilisation: NotRequired[Utilisation]
    lower_bound: NotRequired[float]
    gap: NotRequired[float | None]
    omniscient_bound: NotRequired[float]
    certified_ratio: NotRequired[float | None]
    independent_cost: NotRequired[float]
    solved_cost: NotRequired[float]
    equilibrium: NotRequired[Equilibrium]
    optimum: NotRequired[Optimum]
    replay: NotRequired[Replay]
    samples: NotRequired[Samples]
    failures: NotRequired[list[Failure]]
    failures_left_out: NotRequired[int]


class PairRoute(TypedDict):
    """One of a pair's distinct actions. Only the command line adds `time` and `length`."""

    share: float
    volume: float
    nodes: list[str] | None
    resources: list[str]
    time: NotRequired[float]
    length: NotRequired[float]


class LinkUser(TypedDict):
    """A pair or an agent, her mean volume on a link, and what share that is of her own traffic."""

    pair: str
    volume: float
    share: float


class PluginStatus(TypedDict):
    """Each item of what `plugins` returns."""

    name: str
    distribution: str
    version: str
    status: Literal["loaded", "disabled", "failed"]
    provides: dict[str, list[str]]
    faults: list[str]


class OracleCheck(TypedDict):
    """What `check_oracle` returns."""

    problem: str
    oracle: str
    passed: bool
    cases: int
    refused: int
    worst_ratio: float


class CostFamilyCheck(TypedDict):
    """What `check_cost_family` returns."""

    cost_family: str
    passed: bool
    costs: int
    loads: int


class CostModelCheck(TypedDict):
    """What `check_cost_model` returns."""

    cost_model: str
    passed: bool
    costs: int
    loads: int


class FormatCheck(TypedDict):
    """What `check_format` returns."""

    format: str
    passed: bool
    files: int
    damaged: int
