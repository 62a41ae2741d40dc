"""Cutting each pair's measured volumes into quantile bands, which become its types."""

from typing import NamedTuple

import numpy as np

from bgnd_core.model.arrays import Bools, Floats, Ints, spans


class Bands(NamedTuple):
    """For each pair and band: whether it is kept, its probability, its mean, and its least and most."""

    kept: Bools
    probabilities: Floats
    means: Floats
    ranges: Floats | None
    #: For each pair and matrix: which of the kept bands it is in. None where that is not asked, or always the first.
    ranks: Ints | None = None


def bands_by_rank(volumes: Floats, count: int) -> Bands:
    """Each band has as many samples. One that equals the band before is merged into it."""
    pairs, moments = volumes.shape
    means, ranges = np.empty((pairs, count)), np.empty((pairs, count, 2)) if count > 1 else None
    for first, last in spans(pairs, max(1, 2**20 // moments)):
        for band, block in enumerate(np.array_split(np.sort(volumes[first:last], axis=1), count, axis=1)):
            means[first:last, band] = block.mean(1)
            if ranges is not None:
                ranges[first:last, band] = block[:, [0, -1]]
    kept, probabilities = np.ones((pairs, count), bool), np.empty((pairs, count))
    probabilities[:] = [len(block) / moments for block in np.array_split(np.arange(moments), count)]
    if ranges is not None:
        open_band, everyone = np.zeros(pairs, np.int64), np.arange(pairs)
        for band in range(1, count):
            same = ranges[:, band, 1] == ranges[everyone, open_band, 0]
            probabilities[same, open_band[same]] += probabilities[same, band]
            kept[:, band], open_band = ~same, np.where(same, open_band, band)
    return Bands(kept, probabilities, means, ranges)


def bands_by_volume(volumes: Floats, count: int) -> Bands:
    """Equal volumes share a band, the lowest that reaches them, since an agent sees nothing else to go by."""
    bands = bands_by_rank(volumes, count)
    if bands.ranges is None:
        return bands
    places = np.zeros(volumes.shape, np.int32)
    for tops in bands.ranges[:, :-1, 1].T:
        places += volumes > tops[:, None]
    sizes, totals, ranges = np.empty(bands.means.shape), np.empty(bands.means.shape), bands.ranges
    for band in range(count):
        inside = places == band
        sizes[:, band], totals[:, band] = inside.sum(1), volumes.sum(1, where=inside)
        ranges[:, band, 0] = volumes.min(1, where=inside, initial=np.inf)
        ranges[:, band, 1] = volumes.max(1, where=inside, initial=0.0)
    kept = sizes > 0
    ranks = np.take_along_axis(kept.cumsum(1, np.int32) - 1, places, axis=1) if kept[:, 1:].any() else None
    return Bands(kept, sizes / volumes.shape[1], totals / np.maximum(sizes, 1), ranges, ranks)
