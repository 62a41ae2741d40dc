"""Sizes past which input is refused. docs/formats.md lists them."""

import os

from bgnd_core.errors import InputError

FILE_BYTES = 2**30
NESTING = 64
EXPONENT = 32
NODES = 1_000_000
RESOURCES = 1_000_000
# Also the entries of one matrix: 5,000 zones have as many.
TYPES = 25_000_000
# In a log of requests.
ROWS = 25_000_000
# Pairs times matrices in a series, which is held as one dense array.
SERIES_CELLS = 200_000_000
# Resources times possible loads, up to which a family that is known only by its values is costed exactly.
TABULATED_COSTS = 60_000_000
# Leaves room to sum costs, and to price a resource out of use, without overflow.
COST = 1e250
# Cumulants hold the cube of a load.
LOAD = 1e90

# A compact file may unpack to this many times the size of a JSON file.
COMPACT_TIMES = 32

FILE_BYTES_VARIABLE = "BGND_MAX_FILE_BYTES"


def file_bytes() -> int:
    """The largest file, after decompression. It can be raised, so that any table written can be read again."""
    setting = os.environ.get(FILE_BYTES_VARIABLE, str(FILE_BYTES))
    if not setting.isdecimal():
        raise InputError(f"{FILE_BYTES_VARIABLE} must be a whole number of bytes, not {setting!r}")
    return int(setting)


def check_compact_size(member: int, total: int) -> None:
    for size, limit in ((member, file_bytes()), (total, COMPACT_TIMES * file_bytes())):
        if size > limit:
            raise InputError(f"it unpacks to more than the limit of {limit:,} bytes; {FILE_BYTES_VARIABLE} raises it")


def check_count(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"too many {things}: the limit is {limit:,}")
