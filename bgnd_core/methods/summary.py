"""What a table says about itself."""

from typing import cast

import attrs

from bgnd_core.engine.run import Progress, Run
from bgnd_core.errors import PluginError
from bgnd_core.methods.abrd import constants_of, guarantee_of
from bgnd_core.model.arrays import Ragged
from bgnd_core.model.link_results import caveat, in_users_terms
from bgnd_core.plugin.answers import culprit
from bgnd_core.results import Summary

_MOST_HISTORY = 60


@attrs.frozen
class Origin:
    """How a table was asked for."""

    method: str
    oracle: str
    continued: bool
    #: The lower and the omniscient bound of the table that it continues, where those still hold.
    inherited: tuple[float, float] = (0.0, 0.0)


def summarise(run: Run, actions: Ragged, cost: float, origin: Origin, stopped: str, trusted: bool = True) -> Summary:
    """The run's own bounds count only if its oracle is `trusted`."""
    error = run.load_model.cost_error(actions)
    lower, omniscient = (run.lower_bound, run.omniscient_bound) if trusted else (0.0, 0.0)
    if overstated(lower, cost + error):
        raise PluginError(
            f"{culprit(run.dispatcher.oracle)} overstates its ratio or its lower bounds: they imply that no table "
            f"costs under {lower:.9g}, yet one costs {cost:.9g}. `bgnd check` finds a small failing case."
        )
    if not overstated(origin.inherited[0], cost + error):
        lower, omniscient = max(lower, origin.inherited[0]), max(omniscient, origin.inherited[1])
    history = [*(run.history if trusted else ()), Progress("", run.seconds, cost, min(lower, cost))]
    summary = {
        "method": origin.method,
        "oracle": origin.oracle,
        "seed": run.settings.seed,
        "seconds": run.seconds,
        "expected_cost": cost,
        "independent_cost": run.independent_cost,
        **({"cost_error": error} if error else {}),
        **gaps(cost, error, lower, omniscient),
        "guarantee": guarantee_of(run) if _keeps_guarantee(run, origin, stopped) else None,
        "parameters": constants_of(run).summary() if origin.method == "abrd" else None,
        "updates": run.updates,
        "stopped": stopped,
        **{key: measure(actions) for key, measure in run.measures.items()},
        **in_users_terms(run.instance, run.load_model.mean_loads(actions)),
        **({"caveat": text} if (text := caveat(run.instance)) else {}),
        "history": _thinned(history),
        **({} if run.trace is None else {"trace": list(run.trace)}),
    }
    return cast(Summary, summary)


def overstated(bound: float, cost: float) -> bool:
    return bound > cost * (1 + 1e-7)


def gaps(cost: float, error: float, lower: float, omniscient: float) -> dict[str, float | None]:
    """The bounds, kept from passing the cost by rounding, and the ratios to them of the most that the cost can be."""
    lower, omniscient = min(lower, cost), min(omniscient, cost)
    ratio = ratio_to(cost + error, lower)
    return {
        "lower_bound": lower,
        "gap": None if ratio is None else ratio - 1,
        "omniscient_bound": omniscient,
        "certified_ratio": ratio_to(cost + error, omniscient),
    }


def ratio_to(cost: float, bound: float) -> float | None:
    if bound > 0:
        return cost / bound
    return 1.0 if cost == 0 else None


def _keeps_guarantee(run: Run, origin: Origin, stopped: str) -> bool:
    if origin.method == "abrd":
        # Convergence proves the ratio from any start; R rounds prove it only from s⁰.
        all_rounds = stopped == "round-limit" and run.updates == constants_of(run).R
        return stopped == "converged" or (all_rounds and not origin.continued)
    return origin.method == "abrd-social" and stopped in ("gap", "stalled")


def _thinned(history: list[Progress]) -> list[list[float]]:
    """[seconds, cost, bound] at the first and last moments, and at evenly spaced ones between."""
    last = len(history) - 1
    picks = sorted({round(last * k / _MOST_HISTORY) for k in range(_MOST_HISTORY + 1)})
    return [[round(history[k].seconds, 4), history[k].cost, history[k].lower_bound] for k in picks]
