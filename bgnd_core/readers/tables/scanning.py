"""Kernels for the plain bulk of a large table. They take only what is beyond doubt, and leave the rest to Python."""

import numpy as np
from numpy.typing import NDArray

from bgnd_core.kernels import inline, routine, unsigned, wide
from bgnd_core.model.arrays import Floats, Ints

Bytes = NDArray[np.uint8]

_LINE_FEED, _QUOTE, _HASH, _SPACE, _PLUS, _MINUS, _ZERO, _SMALL_E, _LARGE_E = b'\n"# +-0eE'
# A whole number below 2^53, times or over one of these, is rounded once: so it is the float that Python would read.
_EXACT_POWERS = np.array([float(10**power) for power in range(23)])
_MOST_EXACT = 2**53
#: Stands for a cell that is no plain number.
UNREAD = -1.0


@routine
def find_cells(data: Bytes, delimiter: int, width: int, starts: Ints, ends: Ints) -> int:
    """The number of cells; or -1, unless each line is a row of this width, and any quotation is a whole cell."""
    count, at, column, filled = 0, 0, 0, False
    while at < len(data):
        start = at
        if data[unsigned(at)] == _QUOTE:
            start = at = at + 1
            while data[unsigned(at)] != _QUOTE and data[unsigned(at)] != _LINE_FEED:
                at += 1
            if data[unsigned(at)] == _LINE_FEED:
                return -1
            end, at = at, at + 1
        else:
            while data[unsigned(at)] != delimiter and data[unsigned(at)] != _LINE_FEED and data[unsigned(at)] != _QUOTE:
                at += 1
            end = at
        if data[unsigned(at)] != (_LINE_FEED if column == width - 1 else delimiter) or (
            column == 0 and data[unsigned(start)] == _HASH
        ):
            return -1
        starts[count], ends[count] = start, end
        count, at, column, filled = count + 1, at + 1, column + 1, filled or end > start
        if column == width:
            if not filled:
                return -1
            column, filled = 0, False
    return count


@routine
def read_numbers(data: Bytes, starts: Ints, ends: Ints, width: int, columns: Ints, mark: int, values: Floats) -> None:
    """Row by row, the cells of these columns: NaN for an empty one, and `UNREAD` for one that needs more care."""
    count = 0
    for row in range(0, len(starts), width):
        for column in columns:
            at, end = wide(starts[row + column]), wide(ends[row + column])
            while at < end and data[unsigned(at)] == _SPACE:
                at += 1
            values[count] = np.nan if at == end else _number(data, at, end, mark)
            count += 1


@inline
def _number(data: Bytes, at: int, end: int, mark: int) -> float:
    whole, digits, decimals = 0, 0, -1
    while at < end and whole < _MOST_EXACT:
        digit = wide(data[unsigned(at)]) - _ZERO
        if 0 <= digit <= 9:
            whole, digits, decimals = 10 * whole + digit, digits + 1, decimals + (decimals >= 0)
        elif data[unsigned(at)] == mark and decimals < 0:
            decimals = 0
        else:
            break
        at += 1
    power = -max(decimals, 0)
    if at + 1 < end <= at + 5 and (data[unsigned(at)] == _SMALL_E or data[unsigned(at)] == _LARGE_E):
        sign, stated = -1 if data[unsigned(at + 1)] == _MINUS else 1, 0
        at += 2 if at + 2 < end and (data[unsigned(at + 1)] == _MINUS or data[unsigned(at + 1)] == _PLUS) else 1
        while at < end and _ZERO <= data[unsigned(at)] <= _ZERO + 9:
            stated, at = 10 * stated + wide(data[unsigned(at)]) - _ZERO, at + 1
        power += sign * stated
    if at < end or not digits or whole >= _MOST_EXACT or abs(power) >= len(_EXACT_POWERS):
        return UNREAD
    return whole * _EXACT_POWERS[power] if power >= 0 else whole / _EXACT_POWERS[-power]


@routine
def number_spellings(data: Bytes, starts: Ints, ends: Ints, slots: Ints, codes: Ints, firsts: Ints) -> int:
    """Give equal cells one code, from 0 up. `slots` is a hash table of -1s. Returns the number of codes."""
    count, mask = 0, len(slots) - 1
    for cell in range(len(starts)):
        if cell and _are_equal(data, starts, ends, cell, cell - 1):  # As most are, in a sorted table.
            codes[cell] = codes[cell - 1]
            continue
        mixed = 0
        for at in range(starts[cell], ends[cell]):
            mixed = (mixed ^ wide(data[unsigned(at)])) * 1_099_511_628_211
        slot = unsigned((mixed ^ (mixed >> 29)) & mask)
        while slots[slot] >= 0 and not _are_equal(data, starts, ends, cell, firsts[unsigned(slots[slot])]):
            slot = unsigned((slot + 1) & mask)
        if slots[slot] < 0:
            slots[slot], firsts[count], count = count, cell, count + 1
        codes[cell] = slots[slot]
    return count


@inline
def _are_equal(data: Bytes, starts: Ints, ends: Ints, one: int, other: int) -> bool:
    start, its_start = wide(starts[unsigned(one)]), wide(starts[unsigned(other)])
    left = ends[unsigned(one)] - start
    if ends[unsigned(other)] - its_start != left:
        return False
    while left and data[unsigned(start + left - 1)] == data[unsigned(its_start + left - 1)]:
        left -= 1
    return not left


@routine
def join_cells(data: Bytes, starts: Ints, ends: Ints, text: Bytes) -> int:
    """Copy these cells into `text`, each followed by a line feed. Returns its size."""
    size = 0
    for cell in range(len(starts)):
        for at in range(starts[cell], ends[cell]):
            text[size], size = data[unsigned(at)], size + 1
        text[size], size = _LINE_FEED, size + 1
    return size
