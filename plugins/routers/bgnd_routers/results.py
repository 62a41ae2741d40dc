"""What the functions return, and the commands print under `--json`. docs/routers.md explains each key."""

from typing import Literal, TypedDict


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
