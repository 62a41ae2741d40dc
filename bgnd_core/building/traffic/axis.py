"""One time axis for all the files of traffic: the column of each of their matrices."""

import os
import re
from collections.abc import Iterator
from itertools import pairwise

import attrs
import numpy as np

from bgnd_core.building.options import Options
from bgnd_core.building.traffic.polls import Polls
from bgnd_core.building.traffic.strips import Strip
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.notes import note, warn
from bgnd_core.readers.entries import NameNumbers
from bgnd_core.readers.tables.repeats import CLASS, different_things
from bgnd_core.readers.tables.times import DAY, HOUR, Moments, instants

_COUNTING_WORDS = re.compile(
    r"(?i)\d+|(?<![a-z])((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*)(?![a-z])"
)
_KINDS_OF_TRAFFIC = re.compile(r"(?i)voice|video|gold|silver|bronze|best.?effort|ipv[46]|truck|freight|(?<![a-z])cars?")
_FIRST_POLLS = 200_000


@attrs.frozen(eq=False)
class Axis:
    times: list[str]
    #: For each strip, the column of each of its times.
    columns: list[Ints]
    #: In seconds, where every time has a date or a clock.
    seconds: Floats | None = None
    #: Why the order of the times is not known, if it is not.
    disorder: str | None = None


def axis_of(strips: list[Strip], options: Options, notes: list[str]) -> Axis:
    """By the times in the files. Only files that have none go by their order."""
    timed, others = ([strip for strip in strips if strip.timed == wanted] for wanted in (True, False))
    if not timed or (options.sum and all(len(strip.times) == 1 for strip in strips) and not _are_dated(strips)):
        return _by_order(strips, bool(options.sum), notes)
    axis = _by_time(timed, options, notes)
    if others:
        if options.sum:
            raise InputError(f"{others[0].file}: it has no times, so --sum cannot add it to {timed[0].file}, which has")
        axis = _interleaved(strips, axis, f"{others[0].file} has no times, though {timed[0].file} has")
    if axis.disorder and options.holdout:
        raise InputError(
            f"{axis.disorder}, so --holdout cannot find the latest matrices; write times as 2026-03-02 08:00"
        )
    if axis.disorder:
        warn(notes, f"{axis.disorder}, so the matrices stay in the order in which they come.")
    return axis


def _are_dated(strips: list[Strip]) -> bool:
    moments = instants([strip.times[0] for strip in strips]) if all(strip.timed for strip in strips) else None
    return moments is not None and moments.kind == "date"


def _by_order(strips: list[Strip], adds: bool, notes: list[str]) -> Axis:
    if not adds:
        if 1 < len({strip.file for strip in strips}) == sum(len(strip.times) for strip in strips):
            notes.append(
                f"The {len(strips):,} files are read as a series in time. If they are classes of traffic, add --sum."
            )
        ends = np.cumsum([0, *(len(strip.times) for strip in strips)])
        return Axis([time for strip in strips for time in strip.times], [np.arange(*span) for span in pairwise(ends)])
    times = strips[0].times
    for strip in strips:
        if len(strip.times) == 1 < len(times):
            raise InputError(f"{strip.file}: --sum cannot add one matrix to a series of {len(times):,}")
        if len(strip.times) != len(times):
            raise InputError(
                f"{strip.file}: --sum needs as many matrices in each file, but it has {len(strip.times):,}, and "
                f"the first has {len(times):,}"
            )
    return Axis(times, [np.arange(len(times))] * len(strips))


def _interleaved(strips: list[Strip], timed: Axis, disorder: str) -> Axis:
    """The matrices that have no times come before or after those that have, as their files do."""
    start = sum(len(strip.times) for strip in strips[: [strip.timed for strip in strips].index(True)])
    times, columns, own = list[str](), list[Ints](), iter(timed.columns)
    for strip in strips:
        columns.append(start + next(own) if strip.timed else len(times) + np.arange(len(strip.times)))
        times += (timed.times if len(times) == start else []) if strip.timed else strip.times
    return Axis(times, columns, disorder=disorder)


def _by_time(strips: list[Strip], options: Options, notes: list[str]) -> Axis:
    labels = NameNumbers()
    own_labels = [labels.of(strip.times) for strip in strips]
    moments = instants(labels.names())
    if moments and moments.kind == "date":
        positions = _on_the_calendar(strips, own_labels, moments, notes)
    else:
        values = np.arange(len(labels), dtype=float) if moments is None else moments.values
        values = _from_the_start(values) if moments and moments.kind == "clock" else values
        positions = _in_rounds(strips, [values[own] for own in own_labels], bool(options.sum), notes)
    distinct, firsts, numbers = np.unique(np.concatenate(positions), return_index=True, return_inverse=True)
    columns: list[Ints] = np.split(numbers, np.cumsum([len(each) for each in positions])[:-1])
    if moments and (samples := _joined_polls(strips, columns, distinct, options, notes)) is not None:
        opens = np.diff(samples, prepend=-1) > 0
        columns, distinct, firsts = [samples[each] for each in columns], distinct[opens], firsts[opens]
    names = labels.names()
    times = [names[label] for label in np.concatenate(own_labels)[firsts].tolist()]
    disorder = _disorder(strips, names) if moments is None and len(times) > 1 else None
    return Axis(times, columns, distinct if moments and moments.kind != "count" else None, disorder)


def _disorder(strips: list[Strip], labels: list[str]) -> str:
    odd = next((label for label in labels[1:200] if instants([labels[0], label]) is None), labels[-1])
    file = next(strip.file for strip in strips if odd in strip.times)
    return f"{file}: times such as {quoted(labels[0])} and {quoted(odd)} cannot be put in order"


def _on_the_calendar(strips: list[Strip], labels: list[Ints], moments: Moments, notes: list[str]) -> list[Floats]:
    if moments.zoned.any() and not moments.zoned.all():
        label = int(moments.zoned.argmin())
        strip, own = next((strip, own) for strip, own in zip(strips, labels, strict=True) if label in own)
        time = strip.times[int(np.argmax(own == label))]
        warn(notes, f"{strip.file}: the time {quoted(time)} states no zone, though others do. It is taken as UTC.")
    values = [moments.values[own] for own in labels]
    # An hour that the clocks repeat needs room, so all later times move on by one.
    hours = np.unique(
        np.concatenate([each[strip.laps > 0] for strip, each in zip(strips, values, strict=True)]) // HOUR
    )
    return [
        each + HOUR * (np.searchsorted(hours, each // HOUR) + strip.laps)
        for strip, each in zip(strips, values, strict=True)
    ]


def _from_the_start(clock: Floats) -> Floats:
    """Times of the day or the week, as first met. Those past a turn of the clock come later, if their order says so."""
    turn = DAY if clock.max() < DAY else 7 * DAY
    turned = clock + turn * (clock < clock[0])
    if not (clock < clock[0]).any() or (np.diff(turned) < 0).any():
        return clock
    return turned if 2 * (clock[0] - clock[-1]) >= clock.min() + turn - clock.max() else clock


def _in_rounds(strips: list[Strip], values: list[Floats], adds: bool, notes: list[str]) -> list[Floats]:
    """Times with no date may come again. A file that repeats another's pairs and times follows it, unless it adds."""
    span = np.ptp(np.concatenate(values))
    laps = max(int(strip.laps.max()) for strip in strips) + 1
    lap_length = DAY * (span // DAY + 1) if span > 60 else span + 1
    rounds, clash, names = list[list[int]](), None, [_stem(strip.file) for strip in strips]
    adds = (
        adds
        or any(map(_KINDS_OF_TRAFFIC.search, names))
        or all(CLASS.search(_COUNTING_WORDS.sub("", name)) for name in names)
    )
    for place, strip in enumerate(strips):
        for members in rounds:
            shared = (k for k in members if np.isin(values[k], values[place]).any() and strips[k].shares_pairs(strip))
            if adds or (other := next(shared, None)) is None:
                members.append(place)
                break
            clash = clash or (other, place)
        else:
            rounds.append([place])
    if clash:
        _say_end_to_end(strips[clash[0]], strips[clash[1]], notes)
    round_of = {place: number for number, members in enumerate(rounds) for place in members}
    return [own + lap_length * (round_of[k] * laps + strips[k].laps) for k, own in enumerate(values)]


def _say_end_to_end(one: Strip, other: Strip, notes: list[str]) -> None:
    names = _stem(one.file), _stem(other.file)
    counts_on = len({_COUNTING_WORDS.sub("", name) for name in names}) == 1 and not different_things("", names)
    (note if counts_on else warn)(
        notes,
        f"{one.file} and {other.file} have the same pairs at the same times, which have no date. They are read one "
        "after "
        "the other; if they are parts of the same traffic, add --sum.",
    )


def _stem(file: str) -> str:
    return os.path.basename(file).partition(".")[0]


def _joined_polls(
    strips: list[Strip], columns: list[Ints], moments: Floats, options: Options, notes: list[str]
) -> Ints | None:
    """The sample of each moment, if some belong together."""
    if len(moments) < 3 or (len(strips) == 1 and strips[0].is_full):
        return None
    if Polls(moments, *_evidence(strips, columns, False, _FIRST_POLLS)).keep_to_the_moments():
        return None
    samples, spread = None, 0.0
    # Files for classes of traffic poll one pair at different moments, and days share a pair's one series.
    for by_file in (False, True)[: len(strips)]:
        polls = Polls(moments, *_evidence(strips, columns, by_file))
        readings = [polls.close_together()]
        if options.missing != "zero" and polls.are_spread():
            readings, spread = [*readings, polls.spread_out()], polls.interval
        samples = min((each for each in readings if each is not None), key=lambda each: each[-1], default=None)
        if samples is not None:
            break
    if samples is None and spread and options.missing is None:
        raise InputError(
            f"{strips[0].file}: pairs are polled every {spread:g} s, but at moments that fall into no rounds, so no "
            "matrix would hold them all; add --missing fill, or --missing zero if a pair with no row is idle"
        )
    if samples is None or samples[-1] + 1 == len(moments):
        return None
    notes.append(f"{len(moments):,} poll times lie close together, and are read as {samples[-1] + 1:,} samples.")
    return samples


def _evidence(strips: list[Strip], columns: list[Ints], by_file: bool, most: int | None = None) -> tuple[Ints, Ints]:
    """For each poll, a number for its series, and its column. A file of one matrix has no series of its own."""

    def polls() -> Iterator[tuple[Ints, Ints]]:
        count = 0
        for place, (strip, own) in enumerate(zip(strips, columns, strict=True)):
            for keys, times in strip.polls():
                yield keys ^ ((place + 1) << 52 if by_file and len(strip.times) > 1 else 0), own[times]
                if most and (count := count + len(times)) > most:
                    return

    owners, when = map(np.concatenate, zip(*polls(), strict=True))
    return np.unique(owners, return_inverse=True)[1], when
