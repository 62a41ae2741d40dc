"""A table as segment-routing policies."""

import math
from collections import defaultdict
from typing import Any

from bgnd import Table
from bgnd_core.command import warn
from bgnd_core.graph import Route, pair_routes
from bgnd_core.plugin import Exporter, InputError, Network, as_count
from bgnd_routers.exports.departures import warn_of_departures
from bgnd_routers.exports.hops import ExportedIgp, Hop, hops_along
from bgnd_routers.exports.pair_flows import hop_shares
from bgnd_routers.json_text import plan_text

_MOST_LISTED = 50


class Segments(Exporter):
    """Segment-routing policies, as JSON."""

    name = "segments"

    def __init__(self, table: Table, max_segments: int | None = None) -> None:
        super().__init__(table)
        self._most = math.inf if max_segments is None else as_count(max_segments, "--max-segments")

    def export(self) -> str:
        return plan_text(self.document())

    def document(self) -> dict[str, Any]:
        routes, network, igp = pair_routes(self.table), self.table.instance.network, ExportedIgp(self.table)
        policies = [
            {
                "source": network.node_ids[source],
                "target": network.node_ids[target],
                "lists": [{"weight": route.share, "segments": _segments(network, igp, route)} for route in split],
            }
            for (source, target), split in routes.items()
            if not _is_igp_split(igp, split, target)
        ]
        self._check_depths(policies)
        self.notes += [
            f"Policies: {len(policies):,}. The IGP already routes the other {len(routes) - len(policies):,} of "
            f"{len(routes):,} pairs as the table does.",
            f"Segments in the deepest list: {max(map(_depth, policies), default=0)}.",
            f"The routers must use the exported metrics: {igp.origin}.",
        ]
        document: dict[str, Any] = {"metrics": dict(zip(network.resource_ids, igp.igp.metrics.tolist(), strict=True))}
        if closed := [name for name, is_open in zip(network.node_ids, network.transit, strict=True) if not is_open]:
            document["overload"] = closed
            named = ", ".join(closed[:_MOST_LISTED]) + ", …" * (len(closed) > _MOST_LISTED)
            warn(self.notes, f"The lists hold only if the IGP passes nothing through {named}, as by the overload bit.")
        warn_of_departures(self.table, routes, igp, self.notes)
        return document | {"policies": policies}

    def _check_depths(self, policies: list[dict[str, Any]]) -> None:
        if deep := sorted((policy for policy in policies if _depth(policy) > self._most), key=_depth, reverse=True):
            pairs = [f"{policy['source']} → {policy['target']} ({_depth(policy)})" for policy in deep[:_MOST_LISTED]]
            rest = f", and {len(deep) - _MOST_LISTED:,} more" * (len(deep) > _MOST_LISTED)
            raise InputError(
                f"these pairs need more segments than --max-segments {self._most}: {', '.join(pairs)}{rest}"
            )


def _is_igp_split(igp: ExportedIgp, split: list[Route], target: int) -> bool:
    """Whether each node on the routes sends even shares over just its shortest next hops."""
    leaving = defaultdict[int, dict[Hop, float]](dict)
    for hop, share in hop_shares(split).items():
        leaving[hop.start][hop] = share
    return all(
        set(shares) == set(igp.next_hops(node, target))
        and math.isclose(min(shares.values()), max(shares.values()), rel_tol=1e-12)
        for node, shares in leaving.items()
    )


def _segments(network: Network, igp: ExportedIgp, route: Route) -> list[dict[str, str]]:
    """A shortest list that the IGP follows along just this route.

    Any piece of an only shortest path is one too. So it never hurts to let each segment, from the last to the first,
    reach as far back as it can.
    """
    hops, segments = hops_along(route.nodes, route.links), []
    while hops:
        last = hops.pop()
        if igp.next_hops(last.start, last.end) != [last]:
            segments.append({"link": network.resource_ids[last.link]})
            continue
        segments.append({"node": network.node_ids[last.end]})
        while hops and igp.next_hops(hops[-1].start, last.end) == [hops[-1]]:
            hops.pop()
    return segments[::-1]


def _depth(policy: dict[str, Any]) -> int:
    return max(len(each["segments"]) for each in policy["lists"])
