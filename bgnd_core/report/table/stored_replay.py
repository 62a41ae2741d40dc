"""Checks a backtest that comes from a table's file."""

from typing import Any

from bgnd_core.analysis.wording import rival
from bgnd_core.errors import InputError, located, quoted
from bgnd_core.model.fields import as_count, as_list, as_mapping, as_name, as_number, require_keys

_OTHERS = ("ecmp", "shortest_paths", "optimum")
_SPREAD = ("mean", "p99", "worst")
# Below this, sums and scales of the figures stay finite.
_LARGEST = 1e300


def checked_replay(value: Any) -> dict[str, Any]:
    """`value`, if all that the report reads of it is as a backtest gives it."""
    replay: dict[str, Any] = {"notes": []} | _with_keys(value, "it", ("matrices", "mean_cost", "each"))
    rows = as_list(replay["each"], "'each'", least=1)
    if as_count(replay["matrices"], "'matrices'") != len(rows):
        raise InputError(f"it states {replay['matrices']:,} matrices, but lists {len(rows):,}")
    if not isinstance(replay.get("ecmp_serves", True), bool):
        raise InputError(f"'ecmp_serves' must be true or false, not {quoted(replay['ecmp_serves'])}")
    compared = "table", rival(replay)
    _check_figures(replay["mean_cost"], "'mean_cost'", compared)
    has_peaks = replay.get("peak") is not None
    for key in ("peak", "peak_ratio"):
        if replay.get(key) is not None:
            spreads = _with_keys(replay[key], repr(key), compared)
            for routing in _given(spreads, compared):
                _check_figures(spreads[routing], f"{routing!r} in {key!r}", _SPREAD)
    if replay.get("capacity_bound") is not None:
        bound = _with_keys(replay["capacity_bound"], "'capacity_bound'", ("node", "direction", "share"))
        as_name(bound["node"], "the node of 'capacity_bound'")
        as_number(bound["share"], "the share of 'capacity_bound'", most=1)
    for note in as_list(replay["notes"], "'notes'"):
        _check_text(note, "a note")
    for place, row in enumerate(rows, 1):
        with located(f"matrix {place:,}"):
            _check_text(_with_keys(row, "it", ("matrix", *["peak"] * has_peaks))["matrix"], "its name")
            _check_figures(row, "it", compared)
            if has_peaks:
                _check_figures(row["peak"], "'peak'", _given(as_mapping(row["peak"], "'peak'"), compared))
    return replay


def _given(routings: dict[str, Any], compared: tuple[str, ...]) -> tuple[str, ...]:
    return *compared, *(name for name in _OTHERS if routings.get(name) is not None)


def _with_keys(value: Any, what: str, keys: tuple[str, ...]) -> dict[str, Any]:
    require_keys(as_mapping(value, what), what, keys)
    return value


def _check_figures(value: Any, what: str, keys: tuple[str, ...]) -> None:
    figures = _with_keys(value, what, keys)
    for key in keys:
        as_number(figures[key], f"{key!r} in {what}", most=_LARGEST)


def _check_text(value: Any, what: str) -> None:
    if not isinstance(value, str):
        raise InputError(f"{what} must be text, not {quoted(value)}")
