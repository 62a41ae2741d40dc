"""What each router must change, in values that are safe to put into a command."""

import re
from collections import defaultdict
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from jinja2 import StrictUndefined

from bgnd_core.command import MeasuredNetwork
from bgnd_core.graph import Pair
from bgnd_core.plugin import InputError, located, quoted
from bgnd_routers.metrics import OSPF_MOST, OUT_OF_ROUTING, made_whole
from bgnd_routers.routing import Routing, SegmentList
from bgnd_routers.segment_ids import address_of, identities

#: What a template is given. What is not known is a `StrictUndefined`, which says what is missing if it is used.
Values = dict[str, Any]

_WORD = re.compile(r"[A-Za-z0-9][A-Za-z0-9_./:-]{0,99}")
_NARROW_MOST = 63
_LONGEST_NAME = 60


@attrs.frozen
class Process:
    """What the user has said of the IGP. It overrides what a database does."""

    igp: str | None
    instance: str | None
    level: int | None
    area: str | None


def safe_names(names: tuple[str, ...]) -> list[str]:
    """For files and comments: of plain characters, and distinct in any case."""
    safe, taken = list[str](), {"order"}
    for name in names:
        stem = own = re.sub(r"[^A-Za-z0-9_.-]+", "_", name).strip("_.-")[:_LONGEST_NAME] or "router"
        count = 1
        while own.lower() in taken:
            own, count = f"{stem}-{count + 1}", count + 1
        taken.add(own.lower())
        safe.append(own)
    return safe


class Changes:
    """From the routing `before` to the one `after`."""

    def __init__(self, measured: MeasuredNetwork, before: Routing, after: Routing, process: Process) -> None:
        self._measured, self._network, self._process = measured, measured.network, process
        self._before, self._after, self._routers = before, after, identities(measured)
        self.names = safe_names(self._network.node_ids)
        #: What is taken for granted of the IGP, since nothing says it.
        self.assumed: set[str] = set()

    def routers(self) -> list[int]:
        """Those that change, in a good order: policies were planned for the new metrics, so metrics come first."""
        return [*sorted(self._metrics), *sorted(self._policies.keys() - self._metrics.keys())]

    def values(self, router: int, undo: bool) -> Values:
        old, new = (self._after, self._before) if undo else (self._before, self._after)
        policies = [(pair, *(lists[::-1] if undo else lists)) for pair, lists in self._policies.get(router, {}).items()]
        with located(f"the router {quoted(self._network.node_ids[router])}"):
            igp = self._igp(router) if router in self._metrics else _missing("its IGP does not change")
            return {
                "router": self.names[router],
                "loopback": self._loopback(router),
                "undo": undo,
                "igp": igp,
                "metrics": [self._metric(link, old, new, igp) for link in self._metrics.get(router, ())],
                "removed": [self._policy(pair, gone) for pair, gone, _ in policies if gone],
                "added": [self._policy(pair, coming) for pair, _, coming in policies if coming],
            }

    @cached_property
    def _metrics(self) -> dict[int, list[int]]:
        links = defaultdict[int, list[int]](list)
        for link in np.flatnonzero(self._before.metrics != self._after.metrics).tolist():
            links[int(self._network.tails[link])].append(link)
        return dict(links)

    @cached_property
    def _policies(self) -> dict[int, dict[Pair, tuple[list[SegmentList], list[SegmentList]]]]:
        """By head end: the lists before and after, of each pair whose differ."""
        before, after = (
            {pair: _normal(pair, lists) for pair, lists in each.policies.each()} for each in (self._before, self._after)
        )
        found = defaultdict[int, dict[Pair, tuple[list[SegmentList], list[SegmentList]]]](dict)
        for pair in sorted(before.keys() | after.keys()):
            if set(before.get(pair, ())) != set(after.get(pair, ())):
                found[pair[0]][pair] = before.get(pair, []), after.get(pair, [])
        return dict(found)

    def _igp(self, router: int) -> Values:
        known, given = self._measured.node_attributes[router], self._process
        protocol, level = given.igp or known.get("igp") or (given.level and "isis"), given.level or known.get("level")
        if known.get("ipv6"):
            raise InputError("this is the IPv6 topology, and commands are written for the standard one")
        self.assumed |= (
            {"IS-IS" if not protocol else "level 2"} if protocol != "ospf" and not (protocol and level) else set()
        )
        instance = given.instance or known.get("instance")
        return {
            "protocol": protocol or "isis",
            "level": int(level or 2),
            "instance": _word(instance, "the IGP's instance")
            if instance
            else _missing("the name of its IGP's instance is not known; give --instance NAME"),
            "area": _word(given.area, "--area")
            if given.area
            else _missing("its OSPF area is not known; give --area AREA"),
        }

    def _metric(self, link: int, old: Routing, new: Routing, igp: Values) -> Values:
        name, known = quoted(self._network.resource_ids[link]), self._measured.link_attributes[link]
        most = OSPF_MOST if igp["protocol"] == "ospf" else _NARROW_MOST if known.get("narrow") else OUT_OF_ROUTING
        if new.metrics[link] > most:
            raise InputError(
                f"the link {name} would get the metric {new.metrics[link]:,}, but takes at most {most:,}; "
                "plan with --max-metric-changes 0"
            )
        address = f" (address {known['address']})" if "address" in known else ""
        lack = (
            f"the interface of the link {name}{address} is not known; give it in --links FILE, in a column 'interface'"
        )
        return {
            "interface": _word(known["interface"], f"the interface of {name}")
            if "interface" in known
            else _missing(lack),
            "neighbour": self.names[self._network.heads[link]],
            "metric": int(new.metrics[link]),
            "was": int(old.metrics[link]),
        }

    def _policy(self, pair: Pair, lists: list[SegmentList]) -> Values:
        source, target = pair
        most, depth = self._routers[source].depth, max(len(each.segments) for each in lists)
        if most is not None and depth > most:
            raise InputError(
                f"its policy to {quoted(self._network.node_ids[target])} is {depth} segments deep, but it can push "
                f"{most}; "
                f"plan on this network, with --max-segments {max(most, 1)}"
            )
        endpoint = self._loopback(target)
        # Named by the address, which is the same next month, and is no one's to choose.
        name = f"bgnd-{endpoint}".replace(".", "-") if isinstance(endpoint, str) else endpoint
        return {
            "name": name,
            "target": self.names[target],
            "endpoint": endpoint,
            "lists": [
                {
                    "name": f"{name}-{number}" if isinstance(name, str) else name,
                    "weight": int(each.weight),
                    "segments": self._segments(source, each),
                }
                for number, each in enumerate(lists, 1)
            ],
        }

    def _segments(self, at: int, each: SegmentList) -> list[Values]:
        segments = []
        for segment in each.segments:
            segments.append(self._node_segment(at, segment) if segment >= 0 else self._link_segment(~segment))
            at = segment if segment >= 0 else int(self._network.heads[~segment])
        return segments

    def _node_segment(self, reader: int, node: int) -> Values:
        """Its label is in the block of the router that reads it: the head end, or where the segment before ends."""
        own, named, reading = self._routers[node], *(quoted(self._network.node_ids[each]) for each in (node, reader))
        if not own.has_segment_id:
            raise InputError(
                f"a list names {named}, whose segment id is not known; give it in --nodes FILE, in a column 'sid'"
            )
        label = self._routers[reader].label_for(own)
        if not (self._routers[reader].block or self._routers[reader].has_segment_id) and any(
            each.block for each in self._routers
        ):
            raise InputError(f"{reading} would have to read a label, but has neither a block nor a segment id")
        if label is None and self._routers[reader].block:
            raise InputError(
                f"the segment index {own.sid} of {named} lies outside the block of {reading}, which would read it"
            )
        return {
            "kind": "node",
            "to": self.names[node],
            "address": self._loopback(node),
            "label": label
            or _missing(f"the block of {reading} is not known; give it in --nodes FILE, in a column 'srgb'"),
        }

    def _link_segment(self, link: int) -> Values:
        name, known = quoted(self._network.resource_ids[link]), self._measured.link_attributes[link]
        avoid = f"is not known for the link {name}; plan without --link-segments"
        back = next(
            (k for k in np.flatnonzero(self._network.circuits == self._network.circuits[link]) if k != link), None
        )
        far = back is not None and self._measured.link_attributes[back].get("address")
        is_database = "igp" in self._measured.node_attributes[self._network.tails[link]]
        if (is_database and "label" not in known) or self._network.lans[
            [self._network.tails[link], self._network.heads[link]]
        ].any():
            raise InputError(f"a segment id {avoid}")
        return {
            "kind": "link",
            "to": self.names[self._network.heads[link]],
            "address": _ipv4(far, f"the far address of {name}") if far else _missing(f"the far end's address {avoid}"),
            "own_address": _ipv4(known["address"], f"the address of {name}")
            if "address" in known
            else _missing(f"an address {avoid}"),
            "label": int(known["label"]) if is_database else _missing(f"a label {avoid}"),
        }

    def _loopback(self, node: int) -> Any:
        name, address = quoted(self._network.node_ids[node]), self._routers[node].loopback
        if address is None or ":" in address:
            return _missing(f"no IPv4 loopback of {name} is known; give it in --nodes FILE, in a column 'loopback'")
        return address


def _normal(pair: Pair, lists: list[SegmentList]) -> list[SegmentList]:
    """With whole weights and no repeats. A policy that only follows the IGP is none."""
    weights = defaultdict[tuple[int, ...], float](float)
    for each in lists:
        weights[each.segments] += each.weight
    if list(weights) == [(pair[1],)]:
        return []
    whole = made_whole(np.array(list(weights.values())), stated=False)
    return list(map(SegmentList, (whole // np.gcd.reduce(whole)).tolist(), weights))


def _missing(what: str) -> Any:
    return StrictUndefined(hint=what)


def _word(value: Any, what: str) -> str:
    if not _WORD.fullmatch(text := str(value)):
        raise InputError(f"{what} is {quoted(text)}, which is not one plain word, and so is put into no command")
    return text


def _ipv4(value: Any, what: str) -> Any:
    return _missing(f"{what} is not IPv4") if ":" in (address := address_of(value, what)) else address
