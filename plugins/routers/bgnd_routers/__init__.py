"""What real routers do with a network's traffic, intact and after failures, and few changes that make it better.

docs/routers.md, docs/planning.md and docs/deploying.md are the manual.

>>> result = bgnd_routers.simulate("example:backbone")
>>> result["igp"]["after_failure"]["worst"]
>>> bgnd_routers.plan("example:backbone", output="plan.json")["policies"]
"""

import importlib
from typing import TYPE_CHECKING, Any

from bgnd_routers.results import (
    Bottleneck,
    Configuration,
    CurvePoint,
    FailureFigures,
    Figures,
    Latency,
    LinkFigures,
    Planning,
    RouterCommands,
    Simulation,
    Stats,
)

if TYPE_CHECKING:
    from bgnd_routers.configuring.api import configure
    from bgnd_routers.planning.api import plan
    from bgnd_routers.simulation.api import simulate

__all__ = [
    "Bottleneck",
    "Configuration",
    "CurvePoint",
    "FailureFigures",
    "Figures",
    "Latency",
    "LinkFigures",
    "Planning",
    "RouterCommands",
    "Simulation",
    "Stats",
    "configure",
    "plan",
    "simulate",
]

# Every command imports this package to find its hooks, so the functions are imported only when they are asked for.
_HOMES = {"configure": "configuring", "plan": "planning", "simulate": "simulation"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}.api"), name)


def __dir__() -> list[str]:
    return __all__
