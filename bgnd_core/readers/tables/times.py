"""The times of a series: recognising them, ordering them, and joining polls that belong to one sample."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

from bgnd_core.plugin import Floats, Ints

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?", re.IGNORECASE)
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)(?:[ T,]+(?P<clock>.+))?")
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})\2(\d{1,2})(?:[ T,]+(?P<clock>.+))?")
# Not strptime's names, which follow the locale.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY, _MONTH = r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?", rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_WEEKDAY, _YEAR = r"(?:[a-z]{3,9},? )?", r",?[ /-](?P<year>\d{4}|\d\d)(?:[ ,]+(?P<clock>.+))?"
_DAY_AND_NAME = re.compile(rf"{_WEEKDAY}{_DAY}[ /-]{_MONTH}{_YEAR}", re.IGNORECASE)
_NAME_AND_DAY = re.compile(rf"{_WEEKDAY}{_MONTH}[ /-]{_DAY}{_YEAR}", re.IGNORECASE)
_LIKE_A_TIME = re.compile(
    r"\d:\d\d|\d{4}[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d|^1\d{9}(\d{3})?(\.\d+)?$|^(19|20)\d{6}"
    r"|^(mon|tue|wed|thu|fri|sat|sun|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?($|[ ,-]+\d)",
    re.IGNORECASE,
)
# Polls are one sample if they lie within this share of the interval between a pair's samples.
_JITTER = 0.25


def look_like_times(labels: Sequence[str]) -> bool:
    return bool(labels) and all(_LIKE_A_TIME.search(label) or _DAY_AND_NAME.fullmatch(label) for label in labels[:1000])


def instants(labels: Sequence[str]) -> Floats | None:
    """Each label as a number that orders it, if all are of one known form."""
    for parse in (float, _clock, _iso):
        with suppress(ValueError, OverflowError):
            values = np.array([parse(label) for label in labels])
            return values if np.isfinite(values).all() else None
    readings = []
    for day_first in (True, False):
        with suppress(ValueError, OverflowError):
            readings.append(np.array([_dated(label, day_first) for label in labels]))
    # 01/02 and 02/01 can both be read either way. Measurements are taken close together, so the shorter span is right.
    return min(readings, key=np.ptp, default=None)


def sample_numbers(moments: Floats, pairs: Ints, labels: Ints) -> Ints | None:
    """For each of the rising `moments`, its sample; or None, unless the rows show that nearby ones belong together.

    Row `k` is of pair `pairs[k]` at `moments[labels[k]]`.
    """
    order = np.lexsort((labels, pairs))
    steps = np.diff(moments[labels[order]])[np.diff(pairs[order]) == 0]
    if not steps.any():
        return None
    reach = _JITTER * np.median(steps[steps > 0])
    opens = np.diff(moments, prepend=-np.inf) > reach
    samples = np.cumsum(opens) - 1
    narrow = (moments - moments[opens][samples]).max() <= reach
    return samples if narrow and not opens.all() and steps[steps > 0].min() > reach else None


def _clock(text: str) -> float:
    if not (match := _CLOCK.fullmatch(text.strip())):
        raise ValueError(text)
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "pm") if match[4] else int(match[1])
    return 3600 * hour + 60 * int(match[2]) + float(match[3] or 0)


def _iso(text: str) -> float:
    moment = datetime.fromisoformat(text.removesuffix(" UTC"))
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _dated(text: str, day_first: bool) -> float:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = int(match[1]), int(match[3]), int(match[4])
    elif match := _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text):
        year, day = int(match["year"]) + 2000 * (len(match["year"]) == 2), int(match["day"])
        month = _MONTHS.index(match["month"].lower()) + 1
    elif match := _DAY_AND_MONTH.fullmatch(text):
        year, (day, month) = (
            int(match[4]) + 2000 * (len(match[4]) == 2),
            (int(match[1]), int(match[3]))[:: 1 if day_first else -1],
        )
    else:
        raise ValueError(text)
    return datetime(year, month, day, tzinfo=UTC).timestamp() + (_clock(match["clock"]) if match["clock"] else 0)
