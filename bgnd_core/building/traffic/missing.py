"""Samples that a series lacks."""

import numpy as np

from bgnd_core.errors import InputError
from bgnd_core.model.arrays import Bools, Floats


def settle_missing(
    volumes: Floats, present: Bools, times: list[str], choice: str | None, notes: list[str]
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
    for pair in np.flatnonzero(filled.any(1) & ~lacking.all(1)) if filled is not None else ():
        assert filled is not None
        gaps, taken = np.flatnonzero(filled[pair]), np.flatnonzero(~lacking[pair])
        volumes[pair, gaps] = np.interp(gaps, taken, volumes[pair, taken])
    outcomes = {
        None: "Blanks are filled from their pair's neighbouring samples, and absent rows count as 0; "
        "--missing zero, fill or drop treats both alike",
        "fill": "All are filled from their pair's neighbouring samples",
        "zero": "All count as 0",
    }
    notes.append(f"{counted}. {outcomes[choice]}.")
    return volumes, times
