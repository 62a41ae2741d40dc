"""A backtest in the terminal, for `evaluate` and `solve --holdout`."""

from collections.abc import Mapping
from typing import Any

from bgnd_core.analysis.wording import percent, rival, verdict
from bgnd_core.command.console import say, say_table

_ROUTINGS = {"table": "This table", "shortest_paths": "Shortest paths", "ecmp": "ECMP"}
_METRICS = {"metric": "the links' metrics", "inverse capacity": "inverse capacity", "weight": "the links' weights"}
_STATISTICS = ("mean", "p99", "worst")


def print_backtest(replay: Mapping[str, Any], with_verdict: bool = True) -> None:
    """The verdict and the tables. The replay's notes are for the caller to print."""
    if with_verdict:
        say(verdict(replay))
        say()
    if "peak" in replay:
        _print_peaks(replay)
        say()
    _print_costs(replay)
    with_ecmp = "ecmp" in _routings(replay)
    say(f"Shortest paths{' and ECMP' * with_ecmp} go by {_METRICS[replay['metric']]}.")
    if replay["unseen_pairs"]:
        say(
            f"Pairs that the table lacks, routed by {'ECMP' if with_ecmp else 'shortest paths'}: "
            f"{replay['unseen_pairs']:,}, "
            f"with {replay['unseen_share']:.1%} of the traffic."
        )


def _routings(replay: Mapping[str, Any]) -> dict[str, str]:
    return {key: label for key, label in _ROUTINGS.items() if key != "ecmp" or rival(replay) == "ecmp"}


def _print_peaks(replay: Mapping[str, Any]) -> None:
    peaks, ratios = replay["peak"], replay["peak_ratio"] or {}
    headers = ["Peak utilisation", ">Mean", ">99%", ">Worst"]
    headers += [">Over the optimum: mean", ">99%", ">Worst"] if ratios else []
    taken = replay["optimum_matrices"]
    optimum = "Optimum" if taken == replay["matrices"] else f"Optimum (matrices: {taken:,})"
    rows = [
        [label]
        + [percent(peaks[key][name]) for name in _STATISTICS]
        + [f"{ratios[key][name]:.3f}" for name in _STATISTICS if key in ratios]
        for key, label in (_routings(replay) | {"optimum": optimum}).items()
        if peaks[key]
    ]
    say_table(headers, rows)


def _print_costs(replay: Mapping[str, Any]) -> None:
    costs, loads = replay["mean_cost"], replay["peak_load"]
    rows = [
        (label, costs[key], f"{costs[key] / costs['table'] - 1:+.2%}" if costs["table"] else "-", loads[key])
        for key, label in _routings(replay).items()
    ]
    say_table((f"Replay (matrices: {replay['matrices']:,})", ">Mean cost", ">Against the table", ">Peak load"), rows)
