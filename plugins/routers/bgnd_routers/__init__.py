"""What real routers do with a network's traffic, intact and after failures. docs/routers.md is the manual.

>>> result = bgnd_routers.simulate("example:backbone")
>>> result["igp"]["after_failure"]["worst"]
"""

import importlib
from typing import TYPE_CHECKING, Any

from bgnd_routers.results import Bottleneck, FailureFigures, Figures, LinkFigures, Simulation, Stats

if TYPE_CHECKING:
    from bgnd_routers.simulation.api import simulate

__all__ = ["Bottleneck", "FailureFigures", "Figures", "LinkFigures", "Simulation", "Stats", "simulate"]

# Every command imports this package to find its hooks, so the functions are imported only when they are asked for.
_HOMES = {"simulate": "simulation"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}.api"), name)


def __dir__() -> list[str]:
    return __all__
