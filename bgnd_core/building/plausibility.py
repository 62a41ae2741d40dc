"""Is what was read physically possible? If not, a unit or a sample is probably wrong."""

import numpy as np

from bgnd_core.building.links.lengths import great_circle
from bgnd_core.building.traffic.series import Series
from bgnd_core.errors import quoted
from bgnd_core.graph.igp import Igp
from bgnd_core.graph.metrics import inverse_capacities
from bgnd_core.model.arrays import Floats
from bgnd_core.model.network import Network
from bgnd_core.model.units import Unit, unit_named
from bgnd_core.notes import counted, warn

# A sample of more than this many times what its node's links carry was not measured on them.
_SPIKE = 10
_LEAST_PEAK, _HIGHEST_PEAK = 1e-4, 100
_UNITS = "Are the volumes and the capacities in one unit? --units capacity=UNIT,volume=UNIT states them."
_NEAR_KM, _FASTEST_KM_AN_HOUR, _SLOWEST_TYPICAL_HOURS = 3.2, 1000, 3


def check_volumes(network: Network, capacities: Floats, series: Series, unit: Unit | None, notes: list[str]) -> None:
    """Warn of samples, or of a whole series, that the links cannot have carried, or would hardly notice."""
    if not (capacities > 0).any() or not len(series.pairs):
        return
    limits, nodes = np.where(capacities > 0, capacities, np.inf), len(network.node_ids)
    out, into = (np.bincount(ends, limits, nodes).astype(float) for ends in (network.tails, network.heads))
    if not network.directed:
        out = into = out + into
    # A node with no way out or in is unreachable, which is said elsewhere.
    out, into = (np.where(each > 0, each, np.inf) for each in (out, into))
    sources, targets = series.pairs.T
    largest, room = series.volumes.max(1), np.minimum(out[sources], into[targets])
    if len(over := np.flatnonzero(largest > _SPIKE * room)):
        _warn_of_spikes(network, series, over, room, out, f" {unit.name}" if unit else "", notes)
        return
    means = series.volumes.mean(1)
    least = max((np.bincount(ends, means, nodes) / each).max() for ends, each in ((sources, out), (targets, into)))
    if least > _HIGHEST_PEAK:
        warn(
            notes,
            f"{series.origin(int(np.argmax(means / room)))}: the peak utilisation would be at least {least:,.0%}. "
            f"{_UNITS}",
        )
    elif 0 < least < _LEAST_PEAK and np.isfinite(limits).all():
        loads = Igp(network, inverse_capacities(limits)).loads(series.pairs, largest[:, None])[:, 0]
        if (peak := (loads / limits).max()) < _LEAST_PEAK:
            warn(
                notes,
                f"{series.origin(int(largest.argmax()))}: on shortest paths the peak utilisation is only "
                f"{100 * peak:.2g}%. {_UNITS}",
            )


def _warn_of_spikes(
    network: Network, series: Series, over: np.ndarray, room: Floats, out: Floats, unit: str, notes: list[str]
) -> None:
    spikes = series.volumes[over] > _SPIKE * room[over, None]
    row, time = np.unravel_index(np.argmax(series.volumes[over] / room[over, None]), spikes.shape)
    pair, count = int(over[row]), int(np.count_nonzero(spikes))
    source, target = series.pairs[pair]
    when = f" at {series.times[time]}" if len(series.times) > 1 else ""
    node = network.node_ids[source if out[source] == room[pair] else target]
    is_rare = len(series.times) > 1 and 2 * count <= np.count_nonzero(series.volumes[over])
    cause = f"A counter may have wrapped; --max-volume {_SPIKE * room[over].min():.10g} treats larger samples as blank."
    warn(
        notes,
        f"{series.origin(pair)}: {network.node_ids[source]}>{network.node_ids[target]}{when} is "
        f"{series.volumes[pair, time]:,.10g}{unit}, but the links of {quoted(node)} carry {room[pair]:,.10g}{unit} in "
        "all "
        f"({counted(count, 'sample')} over ten times such a limit). "
        f"{cause if is_rare else _UNITS + ' --max-volume X treats larger samples as blank.'}",
    )


def check_travel_times(
    name: str, network: Network, hours: Floats, lengths: Floats, unit: Unit | None, notes: list[str]
) -> None:
    """Warn of links that take far too long, or no time at all, for where their ends are."""
    count, positions = len(hours), network.positions
    apart = np.full(count, np.nan)
    known = positions[~np.isnan(positions).any(1)]
    # Drawings have round coordinates, and projections have large ones.
    if len(known) and (np.abs(known) <= (180, 90)).all() and (np.round(known, 2) != known).any():
        apart = great_circle(positions[network.tails[:count]], positions[network.heads[:count]])
    timed, placed = hours > 0, (apart > 0) & (hours > 0)
    if not timed.any():
        return
    slow, typical = np.flatnonzero(placed & (apart <= _NEAR_KM) & (hours >= 1)), float(np.median(hours[timed]))
    advice = "--units length=UNIT,speed=UNIT,time=UNIT states the units."
    if placed.any() and not np.isnan(lengths).any() and unit:
        metres = np.median(1000 * apart[placed] / np.maximum(lengths[placed], 1e-300))
        fitting = [
            each for each in map(unit_named, ("m", "feet", "km", "miles")) if each and 0.7 < metres / each.size < 1.05
        ]
        if not 0.2 < metres / unit.size < 2:
            advice = f"The lengths, in {unit.name}, do not fit the coordinates; " + (
                f"--units length={fitting[0].name} does." if fitting else advice
            )
    if len(slow):
        link = int(slow[hours[slow].argmax()])
        also = f"The typical link takes {typical:,.3g} hours. " if typical >= 1 else ""
        warn(
            notes,
            f"{name}: the link {quoted(network.resource_ids[link])} takes {hours[link]:,.3g} hours, though its ends "
            f"are {apart[link]:.2g} km apart ({counted(len(slow), 'such link')}). {also}{advice}",
        )
    elif placed.any() and (speed := np.median(apart[placed] / hours[placed])) > _FASTEST_KM_AN_HOUR:
        warn(notes, f"{name}: by its nodes' coordinates, the typical link is driven at {speed:,.0f} km/h. {advice}")
    elif not placed.any() and typical > _SLOWEST_TYPICAL_HOURS:
        warn(notes, f"{name}: the typical link takes {typical:,.3g} hours. {advice}")
