"""Checks on JSON values, shared by the instance reader and by plugins that parse their own parts of it."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

from bgnd_core.errors import InputError, nearest, quoted, unknown


def as_object(value: Any, what: str, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """Check that a value is an object with known keys.

    Args:
        value: Any JSON value.
        what: Its name in a message, such as "the request".
        required: The keys that it must have.
        optional: The others that it may have. `meta` is always allowed.

    Returns:
        `value` itself.

    Raises:
        InputError: It is no object, lacks a required key, or has an unknown one.
    """
    if not isinstance(value, dict):
        raise InputError(f"{what} must be an object with {_listed(required)}, not {quoted(value)}")
    for key in value:
        if key not in required and key not in optional and key != "meta":
            raise InputError(f"{what} has an {unknown('key', key, [*required, *optional])}")
    if len(value) != len(required) or optional or "meta" in value:
        require_keys(value, what, required)
    return value


def require_keys(value: dict[str, Any], what: str, required: Collection[str]) -> None:
    for key in required:
        if key not in value:
            lookalike = nearest(key, [str(other) for other in value if other not in required])
            hint = f"; is {quoted(lookalike)} a misspelling?" if lookalike else ""
            raise InputError(f"{what} lacks the key {key!r}{hint}")


def as_mapping(value: Any, what: str) -> dict[str, Any]:
    """Check that a value is an object, with any keys.

    Args:
        value: Any JSON value.
        what: Its name in a message, such as "the metrics".

    Returns:
        `value` itself.

    Raises:
        InputError: It is no object.
    """
    if not isinstance(value, dict):
        raise InputError(f"{what} must be an object, not {quoted(value)}")
    return value


def as_list(value: Any, what: str, least: int = 0) -> list[Any]:
    """Check that a value is a list.

    Args:
        value: Any JSON value.
        what: Its name in a message, such as "the pairs".
        least: The fewest items that it may have.

    Returns:
        `value` itself, or a list of its items if it is a tuple.

    Raises:
        InputError: It is neither a list nor a tuple, or is too short.
    """
    if not isinstance(value, list | tuple):
        raise InputError(f"{what} must be a list, not {quoted(value)}")
    if len(value) < least:
        raise InputError(f"{what} must not be empty" if least == 1 else f"{what} must have at least {least} items")
    return value if isinstance(value, list) else list(value)


def as_number(value: Any, what: str, least: float = 0.0, most: float = math.inf) -> float:
    """Check that a value is a finite number.

    Args:
        value: Any JSON value.
        what: Its name in a message, such as "the rate".
        least: The smallest that it may be.
        most: The largest that it may be.

    Returns:
        `value` as a float.

    Raises:
        InputError: It is no finite number, or is out of range. True and False are no numbers.
    """
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{what} must be a number, not {quoted(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{what} must be a finite number, not {number}")
    if number < least:
        demand = "not be negative" if least == 0 else f"be at least {least:g}"
        raise InputError(f"{what} must {demand}, but is {number:.12g}")
    if number > most:
        raise InputError(f"{what} must be at most {most:g}, but is {number:.12g}")
    return number


def as_two_numbers(value: Any, what: str, least: float = 0.0) -> tuple[float, float]:
    if len(as_list(value, what)) != 2:
        raise InputError(f"{what} must be two numbers, not {quoted(value)}")
    return as_number(value[0], what, least), as_number(value[1], what, least)


def as_count(value: Any, what: str, least: int = 1, most: float = math.inf) -> int:
    """Check that a value is a whole number.

    Args:
        value: Any JSON value.
        what: Its name in a message, such as "the limit".
        least: The smallest that it may be.
        most: The largest that it may be.

    Returns:
        `value` as an int.

    Raises:
        InputError: It is no whole number, or is out of range. Floats such as 2.0 are refused, as are True and False.
    """
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{what} must be a whole number, not {quoted(value)}")
    count = int(value)
    if not least <= count <= most:
        bound = f"at least {least}" if count < least else f"at most {most:,}"
        raise InputError(f"{what} must be {bound}, but is {quoted(count)}")
    return count


def as_flag(value: Any, what: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{what} must be true or false, not {quoted(value)}")
    return value


def as_name(value: Any, what: str) -> str:
    """Check that a value is an id.

    Args:
        value: Any JSON value.
        what: Its name in a message, such as "the router".

    Returns:
        The id as a string. A whole number stands for its digits, so 7 and "7" are one name.

    Raises:
        InputError: It is neither a non-empty string nor a whole number.
    """
    if isinstance(value, str) and value:
        return value
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    raise InputError(f"{what} must be a non-empty string or a whole number, not {quoted(value)}")


def _listed(keys: Collection[str]) -> str:
    return " and ".join(map(repr, keys)) or "keys"
