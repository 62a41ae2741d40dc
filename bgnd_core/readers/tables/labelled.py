"""Series that are named by labels, such as `{src="A", dst="B"}`: in Grafana's headers, and in Prometheus's JSON."""

import re
from typing import Any

import numpy as np
import orjson

from bgnd_core import limits
from bgnd_core.errors import InputError, located, quoted
from bgnd_core.files.text import HEAD
from bgnd_core.model.arrays import Floats
from bgnd_core.model.units import Unit, unit_in
from bgnd_core.notes import Unread, counted
from bgnd_core.plugin import Contents, Format, TextFile
from bgnd_core.readers.entries import NameNumbers
from bgnd_core.readers.findings import DetailedContents, Samples
from bgnd_core.readers.tables.columns import choices_of, listed
from bgnd_core.readers.tables.repeats import Label, Repeats, split_by_labels
from bgnd_core.readers.tables.roles import RoleChoices
from bgnd_core.readers.words import number

_LABEL = re.compile(r'([A-Za-z_][\w.]*)(?:\s*=\s*|: )(?:"((?:[^"\\]|\\.)*)"|([^,;{}"]*?)(?=\s*(?:[,;}]|$| \w+=)))')
_NAME = "__name__"
_RESULT = re.compile(r'"resultType"\s*:\s*"(matrix|vector)"')


def labels_in(header: str) -> dict[str, str] | None:
    """None, unless the header has two labels or more."""
    name, brace, rest = header.partition("{")
    labels = {key: in_quotes or bare for key, in_quotes, bare in _LABEL.findall(rest if brace else header)}
    if len(labels) < (1 if brace else 2):
        return None
    return labels | ({_NAME: name.strip()} if brace and name.strip() else {})


def labelled_samples(
    series: list[dict[str, str]],
    places: list[str],
    times: list[str],
    volumes: Floats,
    choices: RoleChoices,
    notes: list[str],
) -> DetailedContents:
    """From each series' labels, and a row of volumes for each."""
    keys = list(dict.fromkeys(key for labels in series for key in labels))
    choices.meet(keys)
    ends = [keys[column] for end in ("from", "to") for column in choices.columns(keys, end)[:1]]
    if len(ends) < 2:
        raise InputError(
            f"{places[0]}: the labels {listed(keys)} do not name two ends; choose with --column from=LABEL --column "
            "to=LABEL"
        )
    tests = {keys[column]: meets for column, meets in choices.rows.tests(keys).items()}
    kept = [
        k
        for k, labels in enumerate(series)
        if min((meets(labels.get(key, "")) for key, meets in tests.items()), default=True)
    ]
    if len(kept) < len(series):
        notes.append(f"--where leaves out {counted(len(series) - len(kept), 'series', 'series')}.")
        series, places, volumes = [series[k] for k in kept], [places[k] for k in kept], volumes[kept]
    if not series:
        return DetailedContents(notes=notes)
    nodes, others = NameNumbers(), [key for key in keys if key not in ends]
    sources, targets = (nodes.of([labels.get(end, "") for labels in series]) for end in ends)
    samples = Samples(nodes.names(), sources, targets, np.array(places, object), times, volumes)
    _, pairs, counts = np.unique(sources.astype(np.int64) << 32 | targets, return_inverse=True, return_counts=True)
    if len(repeated := np.flatnonzero(counts[pairs] > 1)):
        samples.repeats = len(series) - len(counts)
        if not choices.rows.adds:
            _check_repeats([series[k] for k in repeated], others, _repeats(samples, pairs, repeated), notes)
    notes.append(f"Pairs come from the labels {quoted(ends[0])} and {quoted(ends[1])}.")
    if unread := [key for key in others if key not in tests and key != _NAME]:
        notes.append(Unread(f"These labels are not read: {listed(unread)}."))
    roles = dict.fromkeys(keys) | dict.fromkeys(tests, "where") | dict(zip(ends, ("from", "to"), strict=True))
    return DetailedContents(notes=notes, series=[samples], unit=_unit_of(series), headers=roles)


def _repeats(samples: Samples, pairs: np.ndarray, repeated: np.ndarray) -> Repeats:
    assert isinstance(samples.volumes, np.ndarray)
    assert samples.targets is not None
    sources, targets = samples.sources[repeated], samples.targets[repeated]
    return Repeats(
        pairs[repeated],
        np.nansum(samples.volumes[repeated], axis=1),
        lambda k: (
            f"{samples.places[repeated[k]]}: {quoted(samples.names[sources[k]])} to {quoted(samples.names[targets[k]])}"
        ),
    )


def _check_repeats(series: list[dict[str, str]], others: list[str], repeats: Repeats, notes: list[str]) -> None:
    labels = []
    for key in others:
        codes = (values := NameNumbers()).of([each.get(key, "") for each in series])
        labels.append(Label(key, values.names(), codes))
    keys = split_by_labels(repeats, labels, notes)
    if keys.max() + 1 < len(keys):
        raise InputError(
            f"{repeats.describe(int(np.argmax(np.bincount(keys)[keys] > 1)))} has two series with the same labels"
        )


def _unit_of(series: list[dict[str, str]]) -> Unit | None:
    """Only a rate's: a name that ends in `bytes` is kept by the rates that are taken of it."""
    units = {unit_in(re.sub(r"_per_second$", "/s", labels.get(_NAME, ""))) for labels in series}
    return unit if len(units) == 1 and (unit := units.pop()) and unit.measure == "data rate" else None


class Prometheus(Format):
    """The JSON that answers a Prometheus query, with labels for the two ends of each series."""

    name = "prometheus"

    def recognises(self, file: TextFile) -> bool:
        return file.text[:HEAD].lstrip().startswith("{") and bool(_RESULT.search(file.text[:HEAD] + file.text[-HEAD:]))

    def read(self, file: TextFile) -> Contents:
        try:
            answer = orjson.loads(file.text)
        except orjson.JSONDecodeError as error:
            raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}; is the file truncated?") from None
        try:
            results = answer.get("data", answer)["result"]
            series = [{str(key): str(value) for key, value in each["metric"].items()} for each in results]
            points = [[(str(time), value) for time, value in each.get("values") or [each["value"]]] for each in results]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                "each of a query's results needs 'metric', and 'values' as pairs of a time and a value"
            ) from None
        if not series:
            raise InputError("the query has no results")
        times, places = NameNumbers(), [f"result {k + 1}" for k in range(len(series))]
        columns = [times.of([time for time, _ in own]) for own in points]
        limits.check_count(len(series) * len(times), limits.SERIES_CELLS, "pairs times matrices")
        volumes = np.full((len(series), len(times)), np.nan)
        for row, own in enumerate(points):
            with located(places[row]):
                if len(set(columns[row].tolist())) < len(own):
                    raise InputError("a time comes twice")
                volumes[row, columns[row]] = [_sample(time, value) for time, value in own]
        return labelled_samples(series, places, times.names(), volumes, choices_of(file), [])


def _sample(time: str, value: Any) -> float:
    return np.nan if value in ("NaN", None) else number(value, f"the volume at {time}")
