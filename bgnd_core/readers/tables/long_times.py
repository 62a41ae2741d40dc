"""A first look at the unread columns of a long table: which give the time, and which are worth a warning."""

import re

import numpy as np

from bgnd_core.errors import quoted
from bgnd_core.model.arrays import Ints
from bgnd_core.notes import Doubt
from bgnd_core.readers.entries import NameNumbers
from bgnd_core.readers.states import state_of
from bgnd_core.readers.tables.columns import Columns, listed
from bgnd_core.readers.tables.numbers import marks_of
from bgnd_core.readers.tables.repeats import CLASS, PART_OF_A_TIME, Label, different_things, words_in
from bgnd_core.readers.tables.roles import could_mean
from bgnd_core.readers.tables.sheet import cleaned
from bgnd_core.readers.tables.times import look_like_times

_EXAMINED_ROWS = 2_000_000
_OTHER_VOLUMES = {"volume", "demand", "traffic", "trips", "vehicles", "value", "bps", "kbps", "mbps", "gbps"}
_VALIDITY = re.compile(r"(?i)valid|exclude|ignore|duplicate|routed|dropped|forwarding")
_FEW_WORDS = 6
_FACTOR = re.compile(r"(?i)sampl\w*[ _]?(rate|interval|ratio)|^sampling$|expan|factor|multiplier|weight$")


def first_rows(columns: Columns) -> dict[int, Label]:
    """The ends, the times and the unread columns of the first rows; or nothing, where every column is read."""
    roles, taken = columns.roles, {*columns.roles.values(), *columns.tests}
    others = [column for column in range(len(columns.headers)) if column not in taken]
    keyed = [roles[role] for role in ("from", "to", "date", "time") if role in roles]
    numbers = {column: NameNumbers(cleaned) for column in (*keyed, *others)}
    parts, count = {column: list[Ints]() for column in numbers}, 0
    for block in columns.blocks() if others else ():
        for column, each in numbers.items():
            parts[column].append(block.numbered(column, each))
        if (count := count + len(block.lines)) > _EXAMINED_ROWS:
            break
    return {
        column: Label(columns.headers[column] or f"#{column + 1}", each.names(), np.concatenate(parts[column]))
        for column, each in numbers.items()
        if count
    }


def time_columns(columns: Columns, first: dict[int, Label]) -> list[int]:
    """Those with a time's header, and any other that holds times and tells the repeats of a pair apart."""
    roles = columns.roles
    when = [roles[role] for role in ("date", "time") if role in roles]
    timelike = [column for column, label in first.items() if column not in roles.values() and _holds_times(label)]
    if not timelike or columns.choices.gives("time"):
        return when
    keys = np.zeros(len(first[timelike[0]].codes), np.int64)
    for column in (roles["from"], roles["to"], *when, *timelike):
        split = np.unique(keys * len(first[column].values) + first[column].codes, return_inverse=True)[1]
        if column in timelike and split.max() > keys.max():
            when.append(column)
            roles.setdefault("time", column)
        keys = split
    return when


def doubts_about(unread: list[Label], repeated: bool, has_chosen: bool) -> list[str]:
    """Warnings of columns that look as if they change how much traffic there is."""
    doubts: list[str] = []
    for header, values, _ in unread:
        values = [value for value in values[:1000] if value]
        if _marks_rows_as_off(header, values):
            doubts.append(
                f"The column {quoted(header)} is not read, but holds {listed(values)}. Every row counts; --where "
                f"'{header}=VALUE' keeps some."
            )
        elif values and all(map(marks_of, values)):
            if _FACTOR.search(header) and set(values) - {"0", "1", "1.0"}:
                doubts.append(f"The column {quoted(header)} is not read. If it multiplies the volumes, apply it first.")
            elif (
                not has_chosen
                and _OTHER_VOLUMES & set(words_in(header))
                and "id" not in words_in(header)
                and set(values) != {"0"}
            ):
                doubts.append(
                    f"The column {quoted(header)} is not read, but looks like more traffic; --column volume= chooses."
                )
        elif len(values) > 1 and not repeated and (thing := different_things("", values)):
            doubts.append(
                f"The column {quoted(header)} is not read, but looks like {thing}: {listed(values)}. Its rows are all "
                "read "
                f"alike; --where {header}=VALUE keeps some."
            )
    return [Doubt(doubt) for doubt in doubts]


def _marks_rows_as_off(header: str, values: list[str]) -> bool:
    is_named = any(could_mean(header, role) for role in ("open", "closed")) or _VALIDITY.search(header)
    return 1 < len(values) <= _FEW_WORDS and bool(is_named or any(state_of(value) is not None for value in values))


def _holds_times(label: Label) -> bool:
    values = [value for value in label.values if value]
    if look_like_times(values):
        return True
    is_id = len(values) == len(label.codes) or (CLASS.search(label.header) and not PART_OF_A_TIME.search(label.header))
    return not is_id and bool(PART_OF_A_TIME.search(label.header)) and all(value.isdigit() for value in values)
