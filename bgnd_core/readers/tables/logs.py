"""A log of requests in a sheet: a row for each time that an agent asked for something, or for nothing."""

import math
import re
from contextlib import suppress

from bgnd_core import limits
from bgnd_core.errors import InputError, quoted
from bgnd_core.model.units import unit_in
from bgnd_core.plugin import Record
from bgnd_core.readers.findings import DetailedContents, TimedRecord
from bgnd_core.readers.tables.columns import Columns
from bgnd_core.readers.tables.long import nodes_by
from bgnd_core.readers.tables.numbers import Numbers, Volumes
from bgnd_core.readers.words import on_line

_TOTALS = ("total", "totals", "sum", "grand total")
_PAIR_JOINS = ("->", "→", ">", ":", "-", None)


def read_log(columns: Columns, notes: list[str]) -> DetailedContents:
    columns.assign(("terminals", "pairs", "type", "root"))
    columns.check_rows(limits.ROWS, "rows")
    roles, found = columns.roles, list[Record]()
    percent = "probability" in roles and "%" in columns.headers[roles["probability"]]
    if "probability" in roles:
        roles.pop("count", None)
    numbers = columns.numbers([roles[key] for key in ("volume", "count", "probability") if key in roles], notes)
    unit = unit_in(columns.headers[roles["volume"]]) if "volume" in roles else None
    volumes = Volumes(numbers, unit if unit and "data" in unit.measure else None)
    for line, cells in columns.rows():
        row = {role: cells[column] for role, column in roles.items()}
        try:
            limits.check_count(len(found) + 1, limits.ROWS, "rows")
            found.append(_record(row, line, numbers, volumes, percent))
        except InputError as error:
            raise on_line(line, error) from None
    return DetailedContents(records=found, notes=notes, unit=volumes.unit, nodes_by=nodes_by(columns))


def _record(row: dict[str, str], line: int, numbers: Numbers, volumes: Volumes, percent: bool) -> Record:
    if not row["agent"]:
        raise InputError("the agent is missing")
    pairs = [_pair(text) for text in _listed(row.get("pairs", ""))]
    terminals = _listed(row.get("terminals", ""))
    if root := row.get("root") or (row.get("from") if terminals and not row.get("to") else None):
        if terminals:
            pairs, terminals = pairs + ([(root, node) for node in terminals if node != root] or [(root, root)]), []
        elif row.get("to") and not row.get("from"):
            pairs.append((root, row["to"]))
        else:
            raise InputError("a root needs terminals; leave both empty for an idle agent")
    elif row.get("from") or row.get("to"):
        if not (row.get("from") and row.get("to")):
            raise InputError("a request needs both a source and a target; leave both empty for an idle agent")
        pairs.append((row["from"], row["to"]))
    if pairs and terminals:
        raise InputError("a request has pairs or terminals, not both")
    if not (pairs or terminals) and row["agent"].lower().strip(":") in _TOTALS:
        raise InputError("this looks like a row of totals, not an idle agent; delete it")
    unit = f" {row['unit']}" if unit_in(row.get("unit", "")) else ""
    volume = volumes.read(row["volume"] and row["volume"] + unit) if "volume" in row and (pairs or terminals) else 1.0
    if math.isnan(volume):
        raise InputError("the volume is missing")
    count = numbers.read(row["count"], "the count") if "count" in row else 1.0
    probability = None
    if (text := row.get("probability")) is not None:
        probability = numbers.read(text.removesuffix("%").strip(), "the probability") / (
            100 if percent or "%" in text else 1
        )
    fields = row["agent"], line, tuple(pairs), tuple(terminals), volume, count, probability, row.get("type") or None
    when = [row[role] for role in ("date", "time") if role in row]
    return TimedRecord(*fields, time=" ".join(when)) if when and all(when) else Record(*fields)


def _listed(cell: str) -> list[str]:
    """Items are split at semicolons, bars or commas; or else at spaces, unless the cell is one pair."""
    one_pair = len(re.findall(r"[→>:]|\s-\s", cell)) == 1
    items = re.split(r"[;|,]", cell) if one_pair or re.search(r"[;|,]", cell) else cell.split()
    return [item.strip() for item in items if item.strip()]


def _pair(text: str) -> tuple[str, str]:
    for join in _PAIR_JOINS:
        with suppress(ValueError):
            source, target = (name.strip() for name in text.split(join))
            return source, target
    raise InputError(f"{quoted(text)} is not a pair; write pairs as 'A>B; C>D'")
