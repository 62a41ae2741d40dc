"""Which links are open, by all the columns that state it."""

import re
from typing import Any

from bgnd_core.building.links.attributes import Attributes, is_blank
from bgnd_core.errors import InputError, quoted
from bgnd_core.notes import counted
from bgnd_core.readers.findings import DetailedTopology, PerDirection
from bgnd_core.readers.states import state_of
from bgnd_core.readers.words import flag_of, loosened

# IF-MIB: down, testing, dormant, not present, and lower layer down. Its 4 is "unknown".
_SNMP_CLOSED = "2", "3", "5", "6", "7"
_SNMP_HEADER = re.compile(r"(?i)oper|admin")


def open_links(topology: DetailedTopology, attributes: Attributes, notes: list[str]) -> list[int]:
    """The places of the links that no column closes."""
    is_open = [True] * len(topology.links)
    for role in ("closed", "open"):
        for name in attributes.all_in_role(role):
            values = [link.attributes.get(attributes.keys[name]) for link in topology.links]
            by_value = {str(value): _is_open(value, name, role) for value in values}
            states = [by_value[str(value)] for value in values]
            if None in states and not attributes.chosen(role) and _says_nothing(name, values, states):
                continue
            if None in states:
                odd = states.index(None)
                raise InputError(
                    f"{topology.links[odd].place}: {quoted(name)} is {quoted(loosened(str(values[odd])))}, which says "
                    "neither "
                    f"open nor closed; mend it, keep some rows with --where '{name}=VALUE', or keep every link with "
                    f"--column {role}="
                )
            attributes.used[name] = role
            if False in states:
                is_open = [one and bool(other) for one, other in zip(is_open, states, strict=True)]
                notes.append(
                    f"{states.count(False):,} links are closed by {quoted(name)}, and are left out; --column {role}= "
                    "keeps them."
                )
            if role == "open" and (blank := sum(map(is_blank, values))):
                notes.append(f"{quoted(name)} is blank, and so closes nothing, for {counted(blank, 'link')}.")
    return [place for place, state in enumerate(is_open) if state]


def _is_open(value: Any, header: str, role: str) -> bool | None:
    if is_blank(value):
        return True
    if isinstance(value, PerDirection):
        return _is_open(value.forth, header, role) and _is_open(value.back, header, role)
    if (state := flag_of(value)) is not None:
        return state == (role == "open")
    if loosened(str(value)) in _SNMP_CLOSED and _SNMP_HEADER.search(header):
        return False
    return state_of(str(value))


def _says_nothing(header: str, values: list[Any], states: list[bool | None]) -> bool:
    """One word for all links tells none apart; and a `state` that is never up nor down is a place."""
    known = any(state is not None for state, value in zip(states, values, strict=True) if not is_blank(value))
    return len(set(map(str, values))) == 1 or (not known and header.casefold() == "state")
