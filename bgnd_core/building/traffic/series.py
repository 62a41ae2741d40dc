"""From the matrices of some files to one array of volumes, with a row for each pair and a column for each time."""

from collections.abc import Callable

import attrs
import numpy as np

from bgnd_core.building.options import Options
from bgnd_core.building.traffic.axis import Axis, axis_of
from bgnd_core.building.traffic.demand import Demand
from bgnd_core.building.traffic.gathering import Gatherer
from bgnd_core.building.traffic.missing import check_absences, learnt_count, settle_missing
from bgnd_core.building.traffic.node_finder import NodeFinder
from bgnd_core.building.traffic.strips import Strip, strips_of
from bgnd_core.errors import InputError, located
from bgnd_core.model.arrays import Bools, Floats, Ints
from bgnd_core.model.scenarios import Traffic
from bgnd_core.notes import counted, warn


@attrs.frozen(eq=False)
class Series:
    """`volumes[k, m]` is the traffic of `pairs[k]` at `times[m]`. Every pair has some, and joins two nodes."""

    pairs: Ints
    volumes: Floats
    times: list[str]
    #: The file and place where a pair first appears.
    origin: Callable[[int], str]
    #: The times as the files had them, and how many samples repeated a pair and a time.
    axis: Axis | None = None
    repeats: int = 0

    def of_pairs(self, kept: Bools) -> "Series":
        if kept.all():
            return self
        rows, origin = np.flatnonzero(kept), self.origin
        return attrs.evolve(
            self, pairs=self.pairs[rows], volumes=self.volumes[rows], origin=lambda pair: origin(rows[pair])
        )

    def holding_out(self, share: float) -> tuple["Series", Traffic]:
        """All but the last share of the matrices, and that share."""
        cut = learnt_count(len(self.times), share)
        if not 0 < cut < len(self.times):
            raise InputError(
                f"the series is too short for --holdout {share:g}: of its {len(self.times):,} matrices, that leaves "
                f"none to {'test on' if cut else 'learn from'}"
            )
        early, late = (
            Series(self.pairs, np.ascontiguousarray(self.volumes[:, span]), self.times[span], self.origin).of_pairs(
                np.asarray(self.volumes[:, span].any(1))
            )
            for span in (slice(cut), slice(cut, None))
        )
        if not (len(early.pairs) and len(late.pairs)):
            raise InputError(
                f"--holdout {share:g} leaves no traffic to {'test on' if len(early.pairs) else 'learn from'}"
            )
        return early, Traffic(late.pairs, late.volumes, late.times)


def series_of(demand: Demand, nodes: NodeFinder, options: Options, notes: list[str]) -> Series:
    """The pairs are in the order of their first entries. The demand has been brought to one unit."""
    strips = [strip for source in demand.sources for strip in strips_of(source, nodes, bool(options.drop_unknown))]
    axis = axis_of(strips, options, notes)
    _check_is_series(strips, axis, notes)
    gatherer = Gatherer(nodes, axis.times, options, notes)
    for strip, columns in zip(strips, axis.columns, strict=True):
        gatherer.add(strip, columns)
    volumes, present = gatherer.dense()
    if options.sum and len(strips) > 1:
        if len(axis.times) < sum(len(strip.times) for strip in strips):
            notes.append("The matrices of the files are added up, because of --sum.")
        elif not gatherer.repeats:
            warn(
                notes,
                f"--sum adds nothing, since no two files share a time: {strips[0].file} starts at "
                f"{strips[0].times[0]}, and {strips[1].file} at {strips[1].times[0]}.",
            )
    keys = gatherer.pairs.keys_in_order()
    pairs = np.empty((len(keys), 2), np.int32)
    pairs[:, 0], pairs[:, 1] = keys >> 32, keys & 0xFFFFFFFF
    if demand.largest is not None and (spikes := volumes > demand.largest).any():
        volumes[spikes] = np.nan
        notes.append(f"--max-volume makes {counted(int(np.count_nonzero(spikes)), 'sample')} blank.")
    if options.missing is None and not present.all():
        check_absences(strips, axis, present, gatherer, notes)
    with located(demand.sources[0].file):
        volumes, times = settle_missing(volumes, present, axis.times, options.missing, options.holdout, notes)
    series = Series(pairs, volumes, times, gatherer.origin, axis, gatherer.repeats)
    return series.of_pairs(np.asarray(volumes.any(1)))


def _check_is_series(strips: list[Strip], axis: Axis, notes: list[str]) -> None:
    """A pair is 0 at the times that lack it, so a column that only looks like a time would dilute every volume."""
    tables = [(strip, columns) for strip, columns in zip(strips, axis.columns, strict=True) if strip.row_count]
    for strip, columns in tables:
        is_diluted = strip.row_count == len(strip.keys) and np.ptp(columns)
        if is_diluted and not any(other is not strip and strip.shares_pairs(other) for other in strips):
            raise InputError(
                f"{strip.file}: line {strip.header_line}: {strip.time_column} would split the rows into a series, but "
                "no pair occurs twice; "
                "if it is no time, add --column time= --column date="
            )
    if tables and len(axis.times) > 1:
        notes.append(f"The column {tables[0][0].time_column} splits the rows into {len(axis.times):,} matrices.")
