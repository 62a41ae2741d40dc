"""The times of a series: recognising them, and placing them on a line."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from bgnd_core.model.arrays import Bools, Floats

HOUR, DAY = 3600, 86_400

_CLOCK = re.compile(r"(\d{1,2})[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_HOUR_ALONE = re.compile(r"(\d{1,2})()()\s*(?:([ap])\.?m\.?|h)?", re.IGNORECASE)
_RANGE_END = re.compile(r"(?:(?<=:\d\d)|(?<=[AP]M))(?: ?(?:–|to) ?| - )\d.*|(?<=^\d\d:\d\d)-\d\d:\d\d$")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)(?:[ T,]+(?P<clock>.+))?")
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})(?:\2(\d{1,2})(?:[ T,_-]+(?P<clock>.+))?)?")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[ T_-]?(\d\d)(\d\d)?(\d\d)?)?")
# Not strptime's names, which follow the locale.
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY, _MONTH = r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?", rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_WEEKDAY, _YEAR = r"(?:[a-z]{3,9},? )?", r",?[ /-](?P<year>\d{4}|\d\d)(?:(?:[ ,:]+| at | @ )(?P<clock>\d.*))?"
_DAY_AND_NAME = re.compile(rf"{_WEEKDAY}{_DAY}[ /-]{_MONTH}{_YEAR}", re.IGNORECASE)
_NAME_AND_DAY = re.compile(rf"{_WEEKDAY}{_MONTH}[ /-]{_DAY}{_YEAR}", re.IGNORECASE)
_YEAR_LAST = re.compile(r"(.*\d) (\d\d:\d\d:\d\d.*) (\d{4})")
_WEEKDAY_AND_CLOCK = re.compile(rf"({'|'.join(_WEEKDAYS)})[a-z]*\.?(?:[ ,]+(.+))?", re.IGNORECASE)
_LIKE_A_TIME = re.compile(
    r"\d:\d\d|\d{4}[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d|^1\d{9}(\d{3})?(\.\d+)?$|^(19|20)\d{6}"
    rf"|^({'|'.join(_WEEKDAYS + _MONTHS)})[a-z]*\.?($|[ ,-]+\d)",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"(.*:\d\d(?:[.,]\d+)?(?: ?[AP]M)?) ?(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?(?: ?[(\[]?[A-Za-z].*)?")
_NAMED_ZONE = re.compile(r"(.*\d(?: ?[AP]M)?) ?[(\[]?(Z|(?![AP]M$)[A-Z]{2,5}|[A-Z][a-z]+/[\w/+-]+)[)\]]?")
_ZONES = {
    0: "Z UT UTC GMT WET",
    1: "CET MEZ BST WEST WAT",
    2: "CEST MESZ EET SAST CAT",
    3: "EEST MSK EAT",
    8: "AWST HKT SGT",
    9: "JST KST",
    10: "AEST",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
    -3: "BRT",
    -4: "EDT",
    -5: "EST CDT",
    -6: "CST MDT",
    -7: "MST PDT",
    -8: "PST",
}
_HOURS_EAST = {name: hours for hours, names in _ZONES.items() for name in names.split()}
# Only the order of these hours matters.
_PERIODS = {4: "ea early", 8: "am morning", 12: "md ip midday noon interpeak", 16: "pm afternoon", 19: "ev evening"}
_PERIOD_HOURS = {name: hour for hour, names in (_PERIODS | {23: "nt night"}).items() for name in names.split()}
# Unix times from 1990 to 2065, in seconds.
_EPOCH = 6.3e8, 3e9


class Moments(NamedTuple):
    """Times as numbers that order them. All but counts are in seconds."""

    values: Floats
    #: Only dates are never met again: a clock goes round, and a count may start anew.
    kind: Literal["date", "clock", "count"]
    #: Which dates state their zone. The others are taken as UTC.
    zoned: Bools


def look_like_times(labels: Sequence[str]) -> bool:
    return bool(labels) and all(_LIKE_A_TIME.search(label) or _DAY_AND_NAME.fullmatch(label) for label in labels[:1000])


def instants(labels: Sequence[str]) -> Moments | None:
    """None, unless the labels show their order."""
    labels = [_RANGE_END.sub("", " ".join(label.split())) for label in labels]
    if dates := _dates(labels):
        return dates
    unzoned = np.zeros(len(labels), bool)
    if (values := _each(labels, float)) is not None:
        return Moments(values, "count", unzoned)
    if (values := _each(labels, _in_a_week)) is not None:
        return Moments(values, "clock", unzoned)
    return None if (values := _numbered(labels)) is None else Moments(values, "count", unzoned)


def clocks_go_back(moments: Floats) -> bool:
    """Whether these local times could all lie in the hour that comes twice when summer time ends."""
    first = datetime.fromtimestamp(moments.min(), UTC)
    return bool(
        np.ptp(moments // HOUR) == 0 and first.month in (3, 4, 9, 10, 11) and first.weekday() == 6 and first.hour <= 3
    )


def _each(labels: Sequence[str], parse: Callable[[str], float]) -> Floats | None:
    with suppress(ValueError, OverflowError):
        values = np.array([parse(label) for label in labels])
        return values if np.isfinite(values).all() else None
    return None


def _dates(labels: list[str]) -> Moments | None:
    split = [_without_zone(label) for label in labels]
    texts, zones = [text for text, _ in split], [zone for _, zone in split]
    readings = [_each(texts, partial(_date, day_first=True))]
    if any(map(_DAY_AND_MONTH.fullmatch, texts)):
        readings.append(_each(texts, partial(_date, day_first=False)))
    # 01/02 and 02/01 can both be read either way. Measurements are taken close together, so the shorter span is right.
    values = min((each for each in readings if each is not None and len(each)), key=np.ptp, default=None)
    if values is None:
        return None
    try:
        values -= [_seconds_east(zone, local) for zone, local in zip(zones, values.tolist(), strict=True)]
    except (KeyError, ValueError, OSError):
        # The order of times in one zone does not depend on where that is.
        return Moments(values, "date", np.zeros(len(values), bool)) if len(set(zones)) == 1 else None
    return Moments(values, "date", np.array([zone is not None for zone in zones]))


def _without_zone(text: str) -> tuple[str, str | int | None]:
    """A time, and its zone's name or its offset in seconds."""
    if match := _YEAR_LAST.fullmatch(text):
        text = f"{match[1]} {match[3]} {match[2]}"
    if match := _OFFSET.fullmatch(text):
        return match[1], int(f"{match[2]}1") * (HOUR * int(match[3]) + 60 * int(match[4] or 0))
    if match := _NAMED_ZONE.fullmatch(text):
        return match[1], match[2]
    return text, 0 if text[:9].isdecimal() and not _COMPACT.fullmatch(text) else None


def _seconds_east(zone: str | int | None, local: float) -> float:
    if not isinstance(zone, str):
        return zone or 0
    if "/" not in zone:
        return HOUR * _HOURS_EAST[zone]
    return local - datetime.fromtimestamp(local, UTC).replace(tzinfo=ZoneInfo(zone)).timestamp()


def _date(text: str, day_first: bool) -> float:
    with suppress(ValueError):
        if match := _COMPACT.fullmatch(text):
            year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
            return datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp()
    try:
        number = float(text)
    except ValueError:
        return _written_date(text, day_first)
    for in_a_second in (1, 1e3, 1e6, 1e9):
        if _EPOCH[0] < number / in_a_second < _EPOCH[1]:
            return number / in_a_second
    raise ValueError(text)


def _written_date(text: str, day_first: bool) -> float:
    with suppress(ValueError):
        moment = datetime.fromisoformat(text)
        return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = int(match[1]), int(match[3]), int(match[4] or 1)
    elif match := _DAY_AND_NAME.fullmatch(text) or _NAME_AND_DAY.fullmatch(text):
        year, day = int(match["year"]) + 2000 * (len(match["year"]) == 2), int(match["day"])
        month = _MONTHS.index(match["month"].lower()) + 1
    elif match := _DAY_AND_MONTH.fullmatch(text):
        year = int(match[4]) + 2000 * (len(match[4]) == 2)
        day, month = (int(match[1]), int(match[3]))[:: 1 if day_first else -1]
    else:
        raise ValueError(text)
    return datetime(year, month, day, tzinfo=UTC).timestamp() + (_clock(match["clock"]) if match["clock"] else 0)


def _clock(text: str) -> float:
    if (period := re.sub(r"[\W_]|peak$", "", text.lower())) in _PERIOD_HOURS:
        return HOUR * _PERIOD_HOURS[period]
    if not (match := _CLOCK.fullmatch(text) or _HOUR_ALONE.fullmatch(text)):
        raise ValueError(text)
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return HOUR * hour + 60 * int(match[2] or 0) + float((match[3] or "0").replace(",", "."))


def _in_a_week(text: str) -> float:
    if match := _WEEKDAY_AND_CLOCK.fullmatch(text):
        return DAY * _WEEKDAYS.index(match[1].lower()) + (_clock(match[2]) if match[2] else 0)
    return _clock(text)


def _numbered(labels: list[str]) -> Floats | None:
    """Labels that differ only in their numbers, such as `t9` and `t10`."""
    if all(label[:3].lower() in _MONTHS and label.isalpha() for label in labels):
        numbers = [(_MONTHS.index(label[:3].lower()),) for label in labels]
        return np.array(numbers, float)[:, 0] if numbers == sorted(numbers) else None
    if len({re.sub(r"\d{1,18}", "0", label) for label in labels}) != 1 or not re.search(r"\d", labels[0]):
        return None
    table = np.array([list(map(int, re.findall(r"\d{1,18}", label))) for label in labels])
    varying = table[:, np.ptp(table, axis=0) > 0]
    if varying.shape[1] < 2:
        return varying.sum(1).astype(float)
    # Which number counts most is known only if the labels come in that order.
    ranks = np.unique(varying, axis=0, return_inverse=True)[1].ravel()
    return ranks.astype(float) if (np.diff(ranks) >= 0).all() else None
