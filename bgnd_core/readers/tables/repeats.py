"""Rows that share a pair and a time: two samples, a duplicate, two parts of one volume, or two different things."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from bgnd_core.errors import InputError, quoted
from bgnd_core.model.arrays import Bools, Floats, Ints
from bgnd_core.notes import Doubt, counted
from bgnd_core.readers.tables.columns import listed
from bgnd_core.readers.tables.numbers import marks_of
from bgnd_core.readers.tables.roles import could_mean
from bgnd_core.readers.tables.times import Moments, clocks_go_back

PART_OF_A_TIME = re.compile(r"(?i)year|month|week|day|date|hour|minute|second|time|period|epoch")
#: Rows that differ only in one of these are parts of one volume.
CLASS = re.compile(
    r"(?i)class|mode|purpose|vehicle|commodit|service|proto|app|type|segment|group|priorit|qos|dscp|port|vlan|vrf"
    r"|name|label|id$|comment|note|remark|asn?$|lsp|tunnel"
)
# What is never added up unasked: the words of its header, and of its values.
_DIFFERENT_THINGS = {
    "a measure": (
        r"stat(istic)?s?|measure(ment)?|metric|field|agg\w*|func\w*|cf|percentile|quantile|counter|variable|kpi|units?"
        r"|indicator|scenario|version",
        r"avg|average|mean|median|max(imum)?|min(imum)?|p\d\d|\d\dth|bytes|octets|bits|[bp]ps|packets|pkts|errors|drops"
        r"|actual|forecast|observed|modell?ed",
    ),
    "a direction": (
        r"dir|direction|inout|boundary",
        r"in|out|rx|tx|ingress|egress|(in|out)(bound|put|coming|going)|up(stream|load)|down(stream|load)|sent|received",
    ),
    "a period": (
        r"period|tod|daypart|peak|season",
        r"am|pm|md|nt|morning|midday|afternoon|evening|night|(off|inter)?peak|weekday|weekend|daily",
    ),
    "a mode": (r"modes?|veh(icle)?s?", r"cars?|autos?|trucks?|bus|walk|bike|rail|transit|hgv|lgv|sov|hov\d?"),
}
_ROAD_VEHICLE = re.compile(r"(?i)car|auto|truck|van|[hl]gv|[sh]ov")
_WORD = re.compile(r"\d\dth|[pP]\d\d|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_AMOUNT = re.compile(r"(?i)packets|pkts|flows|octets|bytes|count|distance|length|duration|cost")
_TOTALS = ("total", "all", "sum")
# Equal volumes could be chance, unless they take at least this many values.
_VARIED = 3
_SAME = 1e-6


class Label(NamedTuple):
    """A column that is not read: its distinct values, and the number of each row's."""

    header: str
    values: list[str]
    codes: Ints

    def held(self) -> list[str]:
        return [self.values[code] for code in np.unique(self.codes)[:1000].tolist()]


class Repeats(NamedTuple):
    """Rows, in the file's order, each of which shares its key with another."""

    keys: Ints
    volumes: Floats
    #: Says where a row is, and what it is for: `line 7: 'A' to 'B' at 08:00`.
    describe: Callable[[int], str]


def words_in(text: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(text)]


def different_things(header: str, values: Sequence[str]) -> str | None:
    """ "a measure" or the like, if these values stand for things that should not be added."""
    if "class" in words_in(header) and all(_ROAD_VEHICLE.search(value) for value in values):
        return None
    for thing, (_, words) in _DIFFERENT_THINGS.items():
        fitting = sum(any(re.fullmatch(words, word) for word in words_in(value)) for value in values)
        if fitting > 1 and 2 * fitting >= len(values):
            return thing
    for thing, (headers, _) in _DIFFERENT_THINGS.items():
        if any(re.fullmatch(headers, word) for word in words_in(header)):
            return thing
    if any(value.casefold() in _TOTALS for value in values):
        return "a total beside its parts"
    return "a measure" if header == "__name__" else None


def same_volumes(one: Floats, other: Floats) -> Bools:
    return np.isclose(one, other, rtol=_SAME, atol=0) | np.isnan(one) | np.isnan(other)


def are_varied(volumes: Floats) -> bool:
    return len(np.unique(volumes[volumes > 0])) >= _VARIED


def split_by_labels(repeats: Repeats, labels: list[Label], notes: list[str]) -> Ints:
    """The keys, made finer by the columns that tell the rows apart. Those rows are added, or refused here."""
    keys = np.unique(repeats.keys, return_inverse=True)[1]
    parting = [label for label in labels if not _is_amount(label) and _finer(keys, label).max() > keys.max()]
    for label in parting:
        if thing := different_things(label.header, values := label.held()):
            series = f"; to read them as a series, --column time={label.header}" * (thing == "a period")
            raise InputError(
                f"{repeats.describe(0)} has several rows, which the column {quoted(label.header)} tells apart. It "
                "looks "
                f"like {thing}: {listed(values)}. Choose with {_where(label)}; to add them up, add --sum{series}"
            )
    if not parting:
        return keys
    parting.sort(key=lambda label: (_may_be_a_time(label, len(keys)), len(label.values)))
    finer: Ints = keys
    used = list[Label]()
    for label in parting:
        if (split := _finer(finer, label)).max() > finer.max():
            finer, used = split, [*used, label]
    if doubtful := [label.header for label in used if _may_be_a_time(label, len(keys))]:
        raise InputError(
            f"{repeats.describe(0)} has several rows, and the column {quoted(doubtful[0])} tells the repeats apart. "
            "If it "
            f"is the time, add --column 'time={doubtful[0]}'; if the repeats are to be added up, add --sum"
        )
    if same_volumes(repeats.volumes, repeats.volumes[_firsts(keys)]).all() and are_varied(repeats.volumes):
        raise InputError(
            f"{repeats.describe(0)} has several rows, which the column {quoted(used[0].header)} tells apart. They "
            "hold the "
            f"same volumes, as copies do. Choose with {_where(used[0])}; to add them up, add --sum"
        )
    notes.append(
        Doubt(
            f"Rows that differ only in {' and '.join(quoted(label.header) for label in used)} "
            f"({listed(used[0].held()[:6])}) are added up. --sum says that this is meant, and {_where(used[0])} keeps "
            "one."
        )
    )
    return finer


def settle_times(
    repeats: Repeats, times: Ints, moments: Moments | None, count: int, notes: list[str]
) -> tuple[Bools, Bools]:
    """For rows that nothing tells apart: which are duplicates, and which are of an hour that the clocks repeat.

    `times` has each row's, among the `count` of the series.
    """
    firsts, none = _firsts(repeats.keys), np.zeros(len(times), bool)
    later = firsts != np.arange(len(times))
    if not later.any():
        return none, none
    first, twice = int(later.argmax()), np.unique(times[later])
    where = repeats.describe(first)
    if (
        moments
        and moments.kind == "date"
        and len(twice) < count
        and not moments.zoned[twice].any()
        and clocks_go_back(moments.values[twice])
        and np.bincount(firsts).max() == 2
    ):
        notes.append(
            Doubt(
                f"{where} comes twice, in the hour when clocks go back. That hour is read as two, in the rows' order."
            )
        )
        return none, later
    same = same_volumes(repeats.volumes, repeats.volumes[firsts])
    if same.all() and (len(twice) < count or are_varied(repeats.volumes)):
        notes.append(
            Doubt(
                f"{where} comes twice with the same volume. Such rows are read as duplicates, and left out: "
                f"{counted(int(later.sum()), 'row')}. --sum adds them."
            )
        )
        return _duplicates(repeats), none
    raise InputError(
        f"{repeats.describe(first if same.all() else int(same.argmin()))} is repeated, and nothing tells the rows "
        "apart. If they are parts of one volume, add --sum; if they are samples, give each its full time and zone"
    )


def _duplicates(repeats: Repeats) -> Bools:
    """All but one row of each key: one that is not blank, if there is any."""
    order = np.lexsort((np.isnan(repeats.volumes), repeats.keys))
    duplicates = np.ones(len(order), bool)
    duplicates[order[np.unique(repeats.keys[order], return_index=True)[1]]] = False
    return duplicates


def _firsts(keys: Ints) -> Ints:
    """For each row, the first with its key."""
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    return firsts[groups]


def _finer(keys: Ints, label: Label) -> Ints:
    return np.unique(keys.astype(np.int64) * len(label.values) + label.codes, return_inverse=True)[1]


def _where(label: Label) -> str:
    condition = f"{label.header}={label.held()[0]}"
    return f"--where {condition if re.fullmatch(r'[A-Za-z0-9_=.:/-]+', condition) else repr(condition)}"


def _is_amount(label: Label) -> bool:
    """A second measure of the same rows, such as a distance, differs by chance."""
    values = [value for value in label.values[:1000] if value]
    named = could_mean(label.header, "volume") or _AMOUNT.search(label.header)
    return all(map(marks_of, values)) and bool(named or not all(map(str.isdigit, values)))


def _may_be_a_time(label: Label, rows: int) -> bool:
    """Samples must never be added up because their time went unrecognised."""
    if PART_OF_A_TIME.search(label.header):
        return True
    counts = sum(any(map(str.isdigit, value)) for value in label.values[:1000])
    return bool(counts) and len(label.values) < rows and not CLASS.search(label.header)
