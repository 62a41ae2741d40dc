"""The plan file, in and out. docs/routers.md describes it."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

import bgnd
from bgnd_core.command import MeasuredNetwork, counted, read_json, warn
from bgnd_core.graph import Pair, reverse_arcs
from bgnd_core.plugin import (
    InputError,
    Network,
    as_count,
    as_list,
    as_mapping,
    as_name,
    as_number,
    as_object,
    located,
    quoted,
)
from bgnd_routers.exports.segments import Segments
from bgnd_routers.metrics import LARGEST
from bgnd_routers.routing import Routing, SegmentList, own_routing, policies_of

FORMAT, VERSION = "bgnd-plan", 1
_KEYS = ("format", "version", "summary", "metrics", "overload", "ends", "policies")
_BACK = ":back"
_OTHER_NETWORK = "is the plan for another network?"

#: A plan's file or its dict; or a table, or its file.
PlanSource = str | os.PathLike[str] | Mapping[str, Any] | bgnd.Table


def read_plan(source: PlanSource, measured: MeasuredNetwork, notes: list[str]) -> Routing:
    is_file = isinstance(source, str | os.PathLike)
    document = _document_of(source)
    with located(source if is_file else "the plan"):
        return _Reader(document, measured, notes).routing()


def plan_document(routing: Routing, measured: MeasuredNetwork, summary: Mapping[str, Any]) -> dict[str, Any]:
    """The weights must be whole."""
    network = measured.network
    nodes, links = network.node_ids, network.resource_ids

    def written(each: SegmentList) -> dict[str, Any]:
        segments = [{"node": nodes[part]} if part >= 0 else {"link": links[~part]} for part in each.segments]
        return {"weight": int(each.weight), "segments": segments}

    closed = [nodes[node] for node in np.flatnonzero(~routing.transit)]
    return {
        "format": FORMAT,
        "version": VERSION,
        "summary": dict(summary),
        "metrics": dict(zip(links, routing.metrics.tolist(), strict=True)),
        **({"overload": closed} if closed else {}),
        "ends": {name: [nodes[network.tails[link]], nodes[network.heads[link]]] for link, name in enumerate(links)},
        "policies": [
            {"source": nodes[source], "target": nodes[target], "lists": list(map(written, lists))}
            for (source, target), lists in sorted(routing.policies.each())
        ],
    }


def _document_of(source: PlanSource) -> Any:
    if isinstance(source, str | os.PathLike):
        if not _is_zip(source):
            document = read_json(source)
            if not (isinstance(document, dict) and document.get("format") in ("bgnd-table", "bgnd-instance")):
                return document
        source = bgnd.read_table(source)
    if not isinstance(source, bgnd.Table):
        return dict(source) if isinstance(source, Mapping) else source
    network = source.instance.network
    with located(source.file or "the table"):
        ends = np.array(network.node_ids, object)[np.column_stack([network.tails, network.heads])].tolist()
        return Segments(source).document() | {"ends": dict(zip(network.resource_ids, ends, strict=False))}


def _is_zip(path: str | os.PathLike[str]) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as stream:
        return stream.read(2) == b"PK"


class _Reader:
    def __init__(self, document: Any, measured: MeasuredNetwork, notes: list[str]) -> None:
        self._measured, self._network, self._notes = measured, measured.network, notes
        self._document = document = as_mapping(document, "a plan")
        if document.get("format", FORMAT) != FORMAT:
            raise InputError(f"this is no plan: its format is {quoted(document['format'])}")
        if (version := as_count(document.get("version", VERSION), "the version")) > VERSION:
            raise InputError(f"it is of {FORMAT} version {version}, but this bgnd reads up to {VERSION}; upgrade bgnd")
        if not {"metrics", "policies"} & as_object(document, "the plan", (), _KEYS).keys():
            raise InputError("this is no plan: it has neither 'metrics' nor 'policies'")
        self._metrics = {str(key): value for key, value in as_mapping(document.get("metrics", {}), "'metrics'").items()}
        ids = self._network.resource_ids
        # The export of an undirected table lists every link, and never a way back.
        is_undirected = "format" not in document and not any(name.endswith(_BACK) for name in self._metrics)
        is_undirected &= all(name in self._metrics for name in ids if not name.endswith(_BACK))
        reverses = reverse_arcs(self._network) if is_undirected else {}
        self._ways_back = {link: back for link, back in reverses.items() if ids[back] == ids[link] + _BACK}
        self._transit, self._dropped = self._network.transit.copy(), 0

    def routing(self) -> Routing:
        self._check_ends()
        metrics = own_routing(self._measured).metrics
        for name, value in self._metrics.items():
            with located(f"the metric of {quoted(name)}"):
                if (link := self._link(name)) is not None:
                    metrics[[link, self._ways_back.get(link, link)]] = self._metric(value, link)
        with located("'overload'"):
            self._transit[[self._node(name) for name in as_list(self._document.get("overload", []), "it")]] = False
        policies, numbers = dict[Pair, list[SegmentList]](), dict[Pair, int]()
        for number, policy in enumerate(as_list(self._document.get("policies", []), "'policies'"), 1):
            with located(_policy_name(number, policy)):
                pair, lists = self._policy(policy)
                if numbers.setdefault(pair, number) != number:
                    raise InputError(f"the pair is given twice; it is also policy {numbers[pair]}")
                policies |= {pair: lists} if lists else {}
        if self._dropped:
            warn(
                self._notes,
                f"The plan loses {counted(self._dropped, 'list')} that name a link which is out of service.",
            )
        return Routing(metrics, self._transit, policies_of(policies))

    def _check_ends(self) -> None:
        """Ids such as `e0` shift when a row is deleted, and would then mean other links."""
        network = self._network
        for name, stated in as_mapping(self._document.get("ends", {}), "'ends'").items():
            with located(f"the link {quoted(name)}"):
                link = self._link(name)
                ends = [as_name(end, "an end") for end in as_list(stated, "its ends")]
                own = self._measured.left_out[name] if link is None else _ends_of(network, link)
                if ends != list(own):
                    raise InputError(
                        f"it runs from {' to '.join(map(quoted, ends))} in the plan, but from "
                        f"{' to '.join(map(quoted, own))} in {self._measured.name}; {_OTHER_NETWORK}"
                    )

    def _metric(self, value: Any, link: int) -> int:
        leaves_lan = self._network.lans[self._network.tails[link]]
        metric = as_number(value, "it", least=0 if leaves_lan else 1, most=0 if leaves_lan else LARGEST)
        if not metric.is_integer():
            raise InputError(f"it must be a whole number, not {quoted(value)}")
        return int(metric)

    def _policy(self, policy: Any) -> tuple[Pair, list[SegmentList]]:
        as_object(policy, "it", ("source", "target", "lists"))
        source, target, lists = self._node(policy["source"]), self._node(policy["target"]), []
        if source == target:
            raise InputError("its source is its target")
        for number, each in enumerate(as_list(policy["lists"], "'lists'", least=1), 1):
            with located(f"list {number}"):
                weight = as_number(
                    as_object(each, "it", ("segments",), ("weight",)).get("weight", 1), "the weight", most=1e100
                )
                if weight < 1e-100:
                    raise InputError(f"the weight must be positive, not {weight:g}")
                segments = self._segments(as_list(each["segments"], "'segments'", least=1), source, target)
            self._dropped += segments is None
            lists += [] if segments is None else [SegmentList(weight, segments)]
        return (source, target), lists

    def _segments(self, written: list[Any], source: int, target: int) -> tuple[int, ...] | None:
        """None if the list names a link that is out of service."""
        network, at, segments, is_valid = self._network, source, list[int](), True
        for number, segment in enumerate(written, 1):
            with located(f"segment {number}"):
                kinds = as_object(segment, "it", (), ("node", "link")).keys() - {"meta"}
                if len(kinds) != 1:
                    raise InputError(f"it must have either 'node' or 'link', not {quoted(segment)}")
                code, end = (
                    (self._node(segment["node"]),) * 2 if "node" in kinds else self._crossing(segment["link"], at)
                )
                if segments and end != at and not self._transit[at]:
                    raise InputError(f"it goes on from {self._name(at)}, which is overloaded or closed to transit")
                if "node" in kinds and network.lans[at]:
                    raise InputError(f"it goes on from the LAN {self._name(at)}, which takes a link segment")
            at, is_valid = end, is_valid and code is not None
            segments.append(code or 0)
        if at != target:
            raise InputError(f"it ends at {self._name(at)}, short of its target {self._name(target)}")
        return tuple(segments) if is_valid else None

    def _crossing(self, name: Any, at: int) -> tuple[int | None, int]:
        """A link segment from `at`, or None if its link is out of service; and where it ends."""
        network, name = self._network, as_name(name, "'link'")
        if (link := self._link(name)) is None:
            ends = [network.node(end) for end in self._measured.left_out[name]]
            return None, ends[ends[0] == at]
        link = link if network.tails[link] == at else self._ways_back.get(link, link)
        if network.tails[link] != at:
            back = reverse_arcs(network).get(link) if network.heads[link] == at else None
            advice = "" if back is None else f"; the way back is {quoted(network.resource_ids[back])}"
            raise InputError(
                f"the link {quoted(name)} starts at {self._name(network.tails[link])}, but the packet is at "
                f"{self._name(at)}{advice}"
            )
        return ~link, int(network.heads[link])

    def _link(self, name: str) -> int | None:
        """None for one that the network's file has, but that is out of service."""
        if name in self._measured.left_out:
            return None
        try:
            return self._network.resource(name)
        except InputError:
            raise InputError(
                f"unknown link {quoted(name)}: {self._measured.name} has none; {_OTHER_NETWORK} If not, read the "
                "network with the same --column id= as for the plan"
            ) from None

    def _node(self, name: Any) -> int:
        name = as_name(name, "a node")
        try:
            node = self._network.node(name)
        except InputError as error:
            raise InputError(str(error) if "did you mean" in str(error) else f"{error}; {_OTHER_NETWORK}") from None
        if self._network.lans[node]:
            raise InputError(f"{quoted(name)} is a LAN, and no router")
        return node

    def _name(self, node: int) -> str:
        return quoted(self._network.node_ids[node])


def _ends_of(network: Network, link: int) -> tuple[str, str]:
    return network.node_ids[network.tails[link]], network.node_ids[network.heads[link]]


def _policy_name(number: int, policy: Any) -> str:
    is_named = isinstance(policy, dict) and {"source", "target"} <= policy.keys()
    return f"policy {number}" + (f" ({quoted(policy['source'])} to {quoted(policy['target'])})" if is_named else "")
