"""The lengths of links, from the positions of their ends."""

import math
import statistics

import numpy as np

from bgnd_core.model.arrays import Floats
from bgnd_core.plugin.format import Topology

_EARTH_RADIUS_KM = 6371.0088
_MOST_MEASURED = 1000


def lengths_from_positions(topology: Topology, notes: list[str]) -> list[float] | None:
    if topology.coordinates == "drawing":
        return None
    measure = _great_circle if topology.coordinates == "geographic" else math.dist
    ends = [(topology.nodes[link.source].position, topology.nodes[link.target].position) for link in topology.links]
    lengths = [measure(one, other) if one and other else None for one, other in ends]
    known = [length for length in lengths if length]
    if not known:
        return None
    typical = statistics.median(known)
    if lacking := [link for link, length in zip(topology.links, lengths, strict=True) if length is None]:
        listed = ", ".join(f"{link.source}–{link.target}" for link in lacking[:5]) + (", …" if lacking[5:] else "")
        notes.append(
            f"{len(lacking):,} of {len(lengths):,} links have an end with no coordinates, and get the median length, "
            f"{typical:.6g}: {listed}. --weight hops prices all links alike."
        )
    return [typical if length is None else length for length in lengths]


def _great_circle(one: tuple[float, float], other: tuple[float, float]) -> float:
    (x1, y1), (x2, y2) = (map(math.radians, point) for point in (one, other))
    haversine = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1.0)))


def great_circle(ones: Floats, others: Floats) -> Floats:
    """The km between rows of longitude and latitude."""
    return np.array([_great_circle(one, other) for one, other in zip(ones.tolist(), others.tolist(), strict=True)])


def metres_in_a_length(topology: Topology, lengths: Floats, places: list[int]) -> float | None:
    """What one unit of the links' lengths must be about, if the nodes' positions are on the globe."""
    ratios = []
    for length, place in list(zip(lengths.tolist(), places, strict=True))[:_MOST_MEASURED]:
        one, other = (
            topology.nodes[end].position for end in (topology.links[place].source, topology.links[place].target)
        )
        if one and other and one != other and length > 0:
            if max(abs(one[0]), 2 * abs(one[1])) > 180:
                return None
            ratios.append(1000 * _great_circle(one, other) / length)
    return statistics.median(ratios) if ratios else None
