"""What the functions return, and the commands print under `--json`. The manual explains each key."""

from typing import Any, Literal, TypedDict


class Stats(TypedDict):
    """A peak utilisation, over the matrices that have traffic."""

    mean: float
    p99: float
    worst: float


class FailureFigures(TypedDict):
    """The network after one failure."""

    name: str
    kind: Literal["link", "group", "node"]
    links: list[str]
    peak: Stats
    cut_off: float
    busiest: str | None
    overloaded: list[str]


# `from` is a keyword, so this one cannot be a class.
LinkFigures = TypedDict(
    "LinkFigures",
    {
        "id": str,
        "from": str,
        "to": str,
        "capacity": float | None,
        "intact": float,
        "after_failure": float,
        "cause": str | None,
        "needed_capacity": float | None,
    },
)
LinkFigures.__doc__ = "One direction of one link, at its busiest."


class Bottleneck(TypedDict):
    """Links that some routers' traffic must cross, however it is routed."""

    failure: str | None
    routers: list[str]
    direction: Literal["in", "out"]
    links: list[str]
    floor: Stats
    sets_peak: float


class Figures(TypedDict):
    """One routing, intact and after every failure."""

    intact: Stats
    after_failure: Stats
    headroom: float | None
    cut_off: float
    failures: list[FailureFigures]
    links: list[LinkFigures]
    bottlenecks: list[Bottleneck]


class Simulation(TypedDict):
    """What `simulate` returns."""

    matrices: int
    target: float
    unit: str | None
    igp: Figures
    plan: Figures | None
    worse_after: list[str] | None
    verdict: list[str]
    notes: list[str]


class CurvePoint(TypedDict):
    """The best plan found with so many changes."""

    policies: int
    metric_changes: int
    changes: int
    objective: float
    worst: float


class Latency(TypedDict):
    """What a plan does to latency in the intact network, in milliseconds."""

    igp_mean: float
    mean: float
    most_extra: float
    pair: list[str] | None


class Planning(TypedDict):
    """What `plan` returns."""

    policies: int
    lists: int
    deepest: int
    metric_changes: int
    changes: int
    objective: float
    igp_objective: float
    lower_bound: float
    gap: float | None
    bound_is_for: Literal["node segments", "any routing"]
    meets_target: bool | None
    stretch: float
    latency: Latency | None
    stopped: Literal["time-limit", "interrupted"] | None
    seconds: float
    curve: list[CurvePoint]
    learnt: Simulation
    held_out: Simulation | None
    plan: dict[str, Any]
    verdict: list[str]
    notes: list[str]


class RouterCommands(TypedDict):
    """One router's commands and their files, and how many policies and metrics they change."""

    router: str
    apply: str
    undo: str
    apply_file: str
    undo_file: str
    added: int
    removed: int
    metrics: int


class Configuration(TypedDict):
    """What `configure` returns. The routers are in the order in which to change them."""

    to: str
    routers: list[RouterCommands]
    steering: str | None
    notes: list[str]
