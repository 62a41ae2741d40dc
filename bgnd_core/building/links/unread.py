"""Columns of links and nodes that were not read: listing them, and warning of those that look as if they matter."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bgnd_core.building.links.attributes import Attributes, is_blank
from bgnd_core.errors import nearest, quoted
from bgnd_core.notes import Unread, warn
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.states import state_of
from bgnd_core.readers.tables.columns import listed
from bgnd_core.readers.tables.repeats import words_in
from bgnd_core.readers.tables.roles import NAMES, could_mean
from bgnd_core.readers.words import flag_of, loosened

# Words in a header that suggest a role which changes the routes.
_HINTS = {
    "open": "status oper admin enabled active up available usable working service",
    "closed": "closed closure down disabled shut shutdown drain drained maint maintenance "
    "outage fault blocked ignore removed",
    "oneway": "oneway unidirectional",
    "metric": "metric",
    "capacity": "capacity cap bandwidth bw",
    "modes": "allowed allow access restricted restriction ban banned prohibited",
}
_SHARED_RISKS = {"srlg", "duct", "ducts", "conduit", "conduits", "trench", "risk", "fate"}
_OF_METRICS = {"metric", "igp", "isis", "ospf"}
_OF_NO_METRIC = {"id", "key", "index", "vlan", "mtu", "port", "rtt", "ms", "km", "latency", "delay"}
_FEW_WORDS = 6


def report_unread(
    name: str, topology: DetailedTopology, attributes: Attributes, read: dict[str, str], notes: list[str]
) -> None:
    """`read` has the role of each attribute that the costs or the routers use."""
    unread = [
        header
        for header, role in topology.headers.items()
        if not role and not {header, topology.sides.get(header)} & read.keys() and header[0] != "#"
    ]
    if unread:
        notes.append(Unread(f"These columns are not read into the costs: {listed(unread)}."))
    for file, columns in topology.detail_columns.items():
        if others := [header for header, key in columns.items() if key not in attributes.used]:
            notes.append(Unread(f"These columns of {file} are not read: {listed(others)}."))
    taken = {*attributes.used, *(side for side, whole in topology.sides.items() if whole in attributes.used)}
    for header, key in attributes.keys.items():
        values = [link.attributes.get(key) for link in topology.links] if header not in taken else []
        role = _likely_role(header, values, topology, attributes) if len(set(map(str, values))) > 1 else None
        if role and not attributes.turned_off(role):
            held = listed([loosened(value) for value in _distinct(values)[:_FEW_WORDS]])
            how = (
                "head it 'reverse metric' if it is for the way back"
                if role == "metric" and "metric" in attributes.used.values()
                else f"--column '{role}={header}' applies it"
            )
            warn(
                notes,
                f"{name}: the column {quoted(header)} is not read, but holds {held}, and looks like {role!r}; {how}.",
            )
    for doubt in _doubts_about_nodes(topology):
        warn(notes, doubt)


def _likely_role(header: str, values: list[Any], topology: DetailedTopology, attributes: Attributes) -> str | None:
    distinct, words = _distinct(values), {*words_in(header), re.sub(r"[\W_]", "", header.lower())}
    hinted = [role for role, hints in _HINTS.items() if words & set(hints.split())]
    hinted += [role for role in _HINTS if len(header) > 5 and nearest(header, NAMES[role][:3], likeness=0.8)]
    if not distinct or topology.flavour == "osmnx":
        return None
    if attributes.for_routers and words & _SHARED_RISKS and not words & {"km", "length"}:
        return "group"
    if len(distinct) <= _FEW_WORDS and not _are_numbers(distinct):
        states = set(map(state_of, distinct))
        if True in states or False in states:
            return "open"
    is_marks = len(distinct) <= _FEW_WORDS and (
        not _are_numbers(distinct) or set(map(loosened, distinct)) <= {"0", "1", "2"}
    )
    if (
        "type" not in words
        and is_marks
        and (role := next((each for each in hinted if each not in ("metric", "capacity")), None))
    ):
        return role if role in ("open", "closed") or not attributes.has_role(role) else None
    if not _are_numbers(distinct) or any(could_mean(header, role) for role in NAMES if role != "metric"):
        return None
    if "capacity" in hinted and not attributes.has_role("capacity") and not attributes.has_one_capacity:
        return "capacity"
    metric = next((each for each, role in attributes.used.items() if role == "metric"), None)
    if words & _OF_NO_METRIC:
        return None
    if metric is None:
        return (
            "metric"
            if attributes.for_routers and words & _OF_METRICS and words & {"metric", "cost", "weight"}
            else None
        )
    metrics = [attributes.value(metric, (place, False)) for place in range(len(values))]
    return "metric" if _like_metrics(values, metrics, "metric" in hinted) else None


def _like_metrics(values: list[Any], metrics: list[Any], named_so: bool) -> bool:
    pairs = [each for each in zip(values, metrics, strict=True) if all(isinstance(one, int | float) for one in each)]
    own, theirs = np.array(pairs, float).reshape(-1, 2).T
    if (own == theirs).all():
        return False
    within = (own >= theirs.min()) & (own <= theirs.max()) & (own == np.rint(own))
    return bool(named_so or 2 * np.count_nonzero(own == theirs) >= len(own) or within.mean() >= 0.75)


def _doubts_about_nodes(topology: DetailedTopology) -> Iterator[str]:
    for (file, header), values in topology.unread_of_nodes.items():
        distinct, words = _distinct(values), set(words_in(header))
        flags = {flag_of(value) for value in distinct}
        is_marked = bool(distinct) and None not in flags and True in flags and len(set(values)) > 1
        # Numbers are marks only under a header that suggests one, since a count may be 0 or 1 too.
        suggestive = words & {
            "transit",
            "overload",
            "stub",
            "drain",
            "drained",
            "thru",
            "through",
            "centroid",
            "down",
            "up",
        }
        has_states = (
            1 < len(distinct) <= _FEW_WORDS
            and not _are_numbers(distinct)
            and any(state_of(each) is not None for each in distinct)
        )
        if has_states or (
            is_marked and (suggestive or not _are_numbers(distinct) or topology.flavour not in ("gmns", "aequilibrae"))
        ):
            yield (
                f"{file}: the column {quoted(header)} is not read, but holds {listed(distinct[:_FEW_WORDS])}. If it "
                "closes "
                f"nodes to transit, add --column 'overload={header}', or transit= if it opens them."
            )


def _distinct(values: Sequence[Any]) -> list[str]:
    return list(dict.fromkeys(str(value) for value in values if not is_blank(value)))


def _are_numbers(words: list[str]) -> bool:
    return all(re.match(r"-?\.?\d", word) for word in words[:1000])
