"""The failures to consider: of circuits, of shared-risk groups and of routers."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from bgnd_core.command import MeasuredNetwork, warn
from bgnd_core.plugin import InputError, Ints, Network, quoted, unknown

DEFAULT_KINDS = "links,groups"
_KINDS = ("links", "groups", "nodes")


class Failure(NamedTuple):
    name: str
    kind: Literal["link", "group", "node"]
    links: Ints
    #: The router that is lost, or -1.
    node: int = -1


def failure_kinds(given: str | Iterable[str]) -> set[str]:
    if not isinstance(given, Iterable):
        raise InputError(f"--failures must be some of {', '.join(_KINDS)}, or none, not {quoted(given)}")
    kinds = {str(kind).strip().lower() for kind in (given.split(",") if isinstance(given, str) else given)}
    for kind in sorted(kinds - {*_KINDS, "none"}):
        raise InputError(f"--failures: {unknown('kind', kind, [*_KINDS, 'none'])}")
    if "none" in kinds and len(kinds) > 1:
        raise InputError("--failures: 'none' cannot go with other kinds")
    return kinds - {"none"}


def failures_of(measured: MeasuredNetwork, kinds: set[str], notes: list[str]) -> list[Failure]:
    network, failures = measured.network, list[Failure]()
    if "groups" in kinds and not measured.groups and kinds != failure_kinds(DEFAULT_KINDS):
        lack = f"{measured.name} has no shared-risk groups; name their column with --column group=HEADER"
        if len(kinds) == 1:
            raise InputError(f"--failures groups: {lack}")
        warn(notes, f"No group is lost, since {lack}.")
    if "links" in kinds:
        order = np.argsort(network.circuits, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(network.circuits))[:-1])
        failures += [Failure(name, "link", links) for name, links in zip(measured.circuit_names, members, strict=True)]
    for name, links in measured.groups.items() if "groups" in kinds else ():
        failures.append(Failure(name, "group", np.flatnonzero(np.isin(network.circuits, network.circuits[links]))))
    for node in np.flatnonzero(~network.lans).tolist() if "nodes" in kinds else ():
        links = np.flatnonzero((network.tails == node) | (network.heads == node))
        failures.append(Failure(network.node_ids[node], "node", links, node))
    return failures


def described(failure: Failure, network: Network) -> str:
    """For people. A circuit's name is followed by its ends."""
    if failure.kind != "link":
        return f"{'the group' if failure.kind == 'group' else 'the router'} {failure.name}"
    ends = np.column_stack([network.tails[failure.links], network.heads[failure.links]]).ravel().tolist()
    return f"{failure.name} ({' – '.join(network.node_ids[node] for node in dict.fromkeys(ends))})"
