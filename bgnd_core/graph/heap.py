"""A binary min-heap in two arrays, for kernels. The caller keeps its size."""

import numpy as np

from bgnd_core.kernels import inline
from bgnd_core.model.arrays import Floats, Ints


@inline
def push(keys: Floats, values: Ints, size: int, key: float, value: int) -> int:
    """Add an entry to a heap. Entries lie at 1 to `size`, so the least key is `keys[1]`.

    Args:
        keys: The heap's keys. It needs at least `size + 2` places, which is not checked.
        values: The heap's values, in as many places.
        size: How many entries it holds.
        key: What the new entry is ordered by.
        value: What it stands for, such as a node.

    Returns:
        The new size.
    """
    _lift(keys, values, size + 1, key, value)
    return size + 1


@inline
def pop(keys: Floats, values: Ints, size: int) -> int:
    """Drop a heap's least entry. Read it first, from `keys[1]` and `values[1]`.

    Args:
        keys: The heap's keys.
        values: The heap's values.
        size: How many entries it holds, at least 1.

    Returns:
        The new size.
    """
    key, value = keys[size], values[size]
    keys[size] = np.inf
    # Sink the hole to the bottom without comparing to `key`: those comparisons are the ones that mispredict.
    hole = 1
    while 2 * hole < size:
        child = 2 * hole + (keys[np.uint32(2 * hole + 1)] < keys[np.uint32(2 * hole)])
        keys[np.uint32(hole)], values[np.uint32(hole)] = keys[np.uint32(child)], values[np.uint32(child)]
        hole = child
    _lift(keys, values, hole, key, value)
    return size - 1


@inline
def _lift(keys: Floats, values: Ints, hole: int, key: float, value: int) -> None:
    while hole > 1 and keys[np.uint32(hole >> 1)] > key:
        keys[np.uint32(hole)], values[np.uint32(hole)] = keys[np.uint32(hole >> 1)], values[np.uint32(hole >> 1)]
        hole >>= 1
    keys[np.uint32(hole)], values[np.uint32(hole)] = key, value
