"""Samples that a series lacks."""

import numpy as np

from bgnd_core.building.traffic.axis import Axis
from bgnd_core.building.traffic.gathering import Gatherer
from bgnd_core.building.traffic.strips import Strip
from bgnd_core.errors import InputError
from bgnd_core.model.arrays import Bools, Floats
from bgnd_core.notes import warn
from bgnd_core.readers.tables.times import HOUR

_ADVICE = "--missing fill takes such samples from their neighbours, and --missing zero says that they are 0"


def learnt_count(matrices: int, holdout: float | None) -> int:
    return matrices - round((holdout or 0) * matrices)


def check_absences(strips: list[Strip], axis: Axis, present: Bools, gatherer: Gatherer, notes: list[str]) -> None:
    """A pair with no row counts as idle. Object where the rows' pattern shows that it was only not polled."""
    count = len(axis.times)
    for strip, columns in zip(strips, axis.columns, strict=True):
        own = np.unique(columns)
        if not strip.timed or len(own) in (1, count):
            continue
        # Its pairs' other times may be in other files.
        pairs = gatherer.pairs.known(strip.keys)
        if (pairs >= 0).any() and (lacking := count - np.count_nonzero(present[pairs[pairs >= 0]].any(0))):
            if len(own) > 2 and np.ptp(steps := np.diff(own)) == 0 and steps[0] > 1:
                raise InputError(f"{strip.file}: it has one time for every {steps[0]} of the other files; {_ADVICE}")
            warn(
                notes,
                f"{strip.file} lacks {lacking:,} of the {count:,} times, at which its pairs count as 0; {_ADVICE}.",
            )
            return
    if axis.seconds is None or count < 5:
        return
    steps, rows = np.diff(axis.seconds), np.count_nonzero(present, axis=1)
    usual = np.median(steps)
    if present.mean() < 0.5 and (usual < 60 or np.isclose(steps, usual, rtol=0.1).mean() < 0.5) and usual < HOUR:
        warn(
            notes,
            f"{strips[0].file}: the times keep no interval that the pairs share, so most pairs count as 0 in each "
            f"matrix; {_ADVICE}.",
        )
        return
    for pair in np.flatnonzero((rows > 2) & (2 * rows <= count + 1))[:1000]:
        apart = np.diff(np.flatnonzero(present[pair]))
        if np.ptp(apart) == 0 and apart[0] > 1 and (rows[pair] + 1) * apart[0] > count and apart[0] * usual <= HOUR:
            warn(
                notes,
                f"{gatherer.origin(pair)}: this pair has a row at one in every {apart[0]} times, and counts as 0 "
                f"between; {_ADVICE}.",
            )
            return


def settle_missing(
    volumes: Floats, present: Bools, times: list[str], choice: str | None, holdout: float | None, notes: list[str]
) -> tuple[Floats, list[str]]:
    """`volumes` is NaN where a sample was left blank, and `present` is false where it had no row. Both are changed."""
    blank = np.isnan(volumes)
    blanks, absences = np.count_nonzero(blank), present.size - np.count_nonzero(present)
    if not blanks and not absences:
        return volumes, times
    if len(times) == 1:
        notes.append(f"{blanks:,} volumes are blank, and count as 0.")
        return np.nan_to_num(volumes, copy=False, posinf=np.inf), times
    lacking, counted = (
        blank | ~present,
        f"Of {volumes.size:,} samples, {blanks:,} are blank and {absences:,} have no row",
    )
    if choice == "drop":
        whole = np.flatnonzero(~lacking.any(0))
        if not len(whole):
            raise InputError(
                "every matrix lacks some sample, so --missing drop would leave none; try --missing fill or zero"
            )
        notes.append(f"{counted}. The {len(times) - len(whole):,} matrices that lack any are left out.")
        return volumes.take(whole, axis=1), [times[column] for column in whole]
    volumes[blank] = 0.0
    filled = {None: blank, "fill": lacking}.get(choice)
    if filled is not None:
        _fill(volumes, filled, lacking, learnt_count(len(times), holdout))
    outcomes = {
        None: "Blanks are filled from their pair's neighbouring samples, and absent rows count as 0; "
        "--missing zero, fill or drop treats both alike",
        "fill": "All are filled from their pair's neighbouring samples",
        "zero": "All count as 0",
    }
    notes.append(f"{counted}. {outcomes[choice]}.")
    return volumes, times


def _fill(volumes: Floats, filled: Bools, lacking: Bools, learnt: int) -> None:
    """Nothing that is held out may show through in the first `learnt` matrices."""
    for pair in np.flatnonzero(filled.any(1)):
        gaps, taken = np.flatnonzero(filled[pair]), np.flatnonzero(~lacking[pair])
        for own, known in ((gaps[gaps < learnt], taken[taken < learnt]), (gaps[gaps >= learnt], taken)):
            if len(known):
                volumes[pair, own] = np.interp(own, known, volumes[pair, known])
