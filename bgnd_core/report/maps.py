"""The loaded network, as maps."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bgnd_core.analysis.tuning import REPORT
from bgnd_core.analysis.wording import figure, percent
from bgnd_core.errors import printable
from bgnd_core.model.arrays import Floats, Ints, Objects, objects
from bgnd_core.model.network import Network
from bgnd_core.report.layout import drawing_positions
from bgnd_core.report.scales import tick_label, ticks_around

_CANVAS, _MARGIN, _BUTTONS = 1000.0, 60.0, 35.0
# Strokes keep their width under zoom, so they are in pixels: about this many to a unit of a map that is not zoomed.
_PIXELS = 0.56
_COARSE_LEVELS = 8
# From light to dark, so that the order survives grey printing and colour blindness.
_RAMP = np.array([(158, 202, 225), (66, 146, 198), (106, 81, 163), (174, 1, 126), (103, 0, 31)])
_UNUSED, _NO_CAPACITY = "#d5d9de", "#b9a98c"


def drawing(network: Network, capacities: Floats, loads: dict[str, Floats], in_routes: Iterable[int]) -> dict[str, Any]:
    """A map for each of `loads`, on one scale: of utilisation if any capacity is known, or else of load."""
    known = np.isfinite(capacities)
    shares = {title: np.where(known, each / capacities, np.nan) for title, each in loads.items() if known.any()}
    shown = shares or loads
    highest = np.nan_to_num(list(shown.values())).max(0)
    ticks = ticks_around(0, highest.max(), 5)
    busiest = np.lexsort((-np.max(list(loads.values()), axis=0), -highest))[: REPORT.drawn_links]
    detailed, coarse = np.sort(busiest[: REPORT.detailed_links]), busiest[REPORT.detailed_links :]
    # Whole coordinates keep the many coarse links short to write.
    points, box = _on_canvas(network, decimals=0 if len(coarse) else 1)
    widest = _widest(network)
    shapes = _link_shapes(network, points, widest, sorted({*detailed.tolist(), *in_routes}))
    ends = np.hstack([points[network.tails[coarse]], points[network.heads[coarse]]]).astype(int)
    lines = objects(f"M{x1} {y1}l{x2 - x1} {y2 - y1}" for x1, y1, x2, y2 in ends.tolist())

    def one_map(title: str) -> dict[str, Any]:
        values = shown[title]
        strokes = [
            (link, *_stroke(values[link] / ticks[-1], widest), _tooltip(network, link, loads[title], shares.get(title)))
            for link in detailed[np.argsort(np.nan_to_num(values[detailed]), kind="stable")].tolist()
        ]
        return {
            "title": title,
            "highest": percent(np.nanmax(values)) if shares else figure(values.max(), 4),
            "strokes": strokes,
            "coarse": _coarse(values[coarse] / ticks[-1], lines, widest),
        }

    return {
        "measure": "mean utilisation" if shares else "expected load",
        "lacks_capacities": known.any() and not known.all(),
        "background": "".join([*(shapes[link] for link in detailed.tolist()), *lines]),
        "undrawn": len(network.tails) - len(busiest),
        "box": box,
        "shapes": shapes,
        "widest": widest * _PIXELS,
        "ticks": [tick_label(tick, bool(shares)) for tick in ticks],
        "ramp": _gradient(),
        "maps": list(map(one_map, loads)),
        "nodes": _nodes(network, points, highest),
    }


def changing_drawing(
    network: Network, views: Sequence[tuple[str, Ints, Sequence[Floats]]], full: float
) -> dict[str, Any]:
    """Maps of utilisation that the page's script colours. A view lists only the links that differ from the first's."""
    highest = np.max([each for *_, maps in views for each in maps], axis=0)
    links = np.sort(np.argsort(-highest, kind="stable")[: REPORT.detailed_links])
    ticks, (points, box) = ticks_around(0, min(highest.max(), full), 5), _on_canvas(network, decimals=1)
    firsts, listed, room = views[0][2], list[dict[str, Any]](), REPORT.changed_links
    for label, lost, maps in views:
        changed = [
            links[(each[links] != first[links]) | (not listed)] for each, first in zip(maps, firsts, strict=True)
        ]
        if (room := room - sum(map(len, changed))) < 0:
            break
        values = [
            {link: float(f"{each[link]:.4g}") for link in at.tolist()} for each, at in zip(maps, changed, strict=True)
        ]
        listed.append({"label": printable(label), "lost": lost.tolist(), "maps": values})
    return {
        "box": box,
        "shapes": _link_shapes(network, points, _widest(network), links.tolist()),
        "ticks": [tick_label(tick, True) for tick in ticks],
        "ramp": _gradient(),
        "nodes": _nodes(network, points, highest),
        "undrawn": len(highest) - len(links),
        "unlisted": len(views) - len(listed),
        "script": {
            "views": listed,
            "names": {link: printable(_link_name(network, link)) for link in links.tolist()},
            "colours": [_colour(share) for share in np.linspace(0, 1, 33)],
            "top": ticks[-1],
            "full": full,
            "widest": _widest(network) * _PIXELS,
        },
    }


def _widest(network: Network) -> float:
    return float(np.clip(100 / math.sqrt(len(network.tails)), 2.5, 14))


def _gradient() -> str:
    return ", ".join(_colour(share) for share in np.linspace(0, 1, 9))


def _on_canvas(network: Network, decimals: int) -> tuple[Floats, str]:
    """Each node's place, and the view box that holds them all."""
    points = drawing_positions(network)
    points = (points - points.min(0)) * (_CANVAS - 2 * _MARGIN) / (np.ptp(points, axis=0).max() or 1) + _MARGIN
    width, height = points.max(0) + _MARGIN + (0, _BUTTONS)
    points[:, 1] = height - points[:, 1]
    # A flat network still needs room to be zoomed in.
    tall = max(height, _CANVAS / 2)
    return points.round(decimals), f"{(width - _CANVAS) / 2:.0f} {(height - tall) / 2:.0f} {_CANVAS:.0f} {tall:.0f}"


def _nodes(network: Network, points: Floats, values: Floats) -> list[tuple[str, float, float]]:
    """Those at the busiest links come first, and so have the first pick of room for their names."""
    busiest = np.zeros(len(points))
    for ends in (network.tails, network.heads):
        np.maximum.at(busiest, ends, values)
    order = np.argsort(-busiest, kind="stable")[: REPORT.drawn_nodes].tolist()
    return [(printable(network.node_ids[node]), float(points[node, 0]), float(points[node, 1])) for node in order]


def _link_shapes(network: Network, points: Floats, widest: float, links: list[int]) -> dict[int, str]:
    """SVG paths. Links between the same two nodes bow apart; an arc bows to its right."""
    shapes = {}
    earlier: dict[tuple[int, int], int] = {}
    for link, tail, head in zip(links, network.tails[links].tolist(), network.heads[links].tolist(), strict=True):
        ends = (tail, head) if network.directed else (min(tail, head), max(tail, head))
        rank = earlier[ends] = earlier.get(ends, -1) + 1
        (x1, y1), (x2, y2) = points[ends[0]], points[ends[1]]
        bow = widest * (1 + 2 * rank if network.directed else 2 * ((rank + 1) // 2) * (-1) ** rank)
        bow /= math.hypot(x2 - x1, y2 - y1) or 1
        x, y = (x1 + x2) / 2 - bow * (y2 - y1), (y1 + y2) / 2 + bow * (x2 - x1)
        shapes[link] = "M{:g} {:g}q{:g} {:g} {:g} {:g}".format(*np.round([x1, y1, x - x1, y - y1, x2 - x1, y2 - y1], 1))
    return shapes


def _tooltip(network: Network, link: int, loads: Floats, shares: Floats | None) -> str:
    full = "" if shares is None or np.isnan(shares[link]) else f", {percent(shares[link])} full"
    return f"{_link_name(network, link)}: {figure(loads[link])}{full}"


def _link_name(network: Network, link: int) -> str:
    tail, head = network.node_ids[network.tails[link]], network.node_ids[network.heads[link]]
    return f"{network.resource_ids[link]} ({tail} {'→' if network.directed else '–'} {head})"


def _coarse(shares: Floats, lines: Objects, widest: float) -> list[tuple[str, str, float]]:
    """The quieter links of a large network, as one shape for each level of load."""
    levels = np.nan_to_num(np.ceil(shares * _COARSE_LEVELS / (np.nanmax(shares, initial=0) or 1)), nan=-1)
    return [("".join(lines[levels == k]), *_stroke(shares[levels == k].mean(), widest)) for k in np.unique(levels)]


def _stroke(share: float, widest: float) -> tuple[str, float]:
    colour = _NO_CAPACITY if np.isnan(share) else _colour(share) if share else _UNUSED
    return colour, round(_PIXELS * widest * (0.15 + 0.85 * float(np.nan_to_num(share))), 2)


def _colour(share: float) -> str:
    stops = np.linspace(0, 1, len(_RAMP))
    return "#" + "".join(f"{round(np.interp(share, stops, channel)):02x}" for channel in _RAMP.T)
