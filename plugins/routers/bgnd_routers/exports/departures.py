"""Where an export does not do what the table's backtest says, or what an operator would want."""

from contextlib import suppress

import numpy as np

from bgnd import InputError, Table
from bgnd_core.command import counted, percent, read_network, warn
from bgnd_core.graph import Igp, Pair, Route, converge, drained_links
from bgnd_core.plugin import quoted
from bgnd_routers.exports.hops import ExportedIgp
from bgnd_routers.metrics import OUT_OF_ROUTING


def warn_of_departures(table: Table, routes: dict[Pair, list[Route]], exported: ExportedIgp, notes: list[str]) -> None:
    network, stated = table.instance.network, exported.backtested.metrics.astype(float)
    if not network.directed and (count := sum((target, source) not in routes for source, target in routes)):
        warn(
            notes,
            f"Pairs that the table has in one direction only: {count:,}. The way back is left to the IGP, but the "
            "backtest carries it on the table's paths, turned round, so its verdict does not hold for that traffic.",
        )
    if count := _rerouted_pairs(exported.backtested, exported.igp):
        warn(notes, f"Rounding the metrics gives {counted(count, 'pair')} other shortest paths than in the backtest.")
    used = {link for split in routes.values() for route in split for link in route.links}
    if drained := sorted(
        used.intersection(np.flatnonzero(drained_links(stated) | (stated == OUT_OF_ROUTING)).tolist())
    ):
        name, metric = quoted(network.resource_ids[drained[0]]), stated[drained[0]]
        warn(
            notes, f"The table sends traffic over the link {name}, whose metric {metric:,.0f} says that it is drained."
        )
    if table.instance.costs.name == "peak" and network.directed:
        with suppress(InputError):  # Not every table has matrices to compare on.
            _compare_with_ecmp(table, routes, exported.igp, notes)


def _rerouted_pairs(before: Igp, after: Igp) -> int:
    """How many pairs of nodes are forwarded differently at some hop."""
    if np.array_equal(before.metrics, after.metrics):
        return 0
    count, routers, old, new = 0, before.routers, before.room(), after.room()
    for target in range(len(routers.transit)):
        converge(routers, target, old), converge(after.routers, target, new)
        differs, known = np.zeros(len(routers.transit), bool), 0
        differs[routers.tails[old.shares != new.shares]] = True
        while known < (known := int(differs.sum())):
            differs[routers.tails[(old.shares > 0) & differs[routers.heads]]] = True
        count += known
    return count


def _compare_with_ecmp(table: Table, routes: dict[Pair, list[Route]], igp: Igp, notes: list[str]) -> None:
    measured = read_network(table.instance)
    traffic, capacities = measured.traffic, measured.capacities[:, None]
    loads = np.zeros((len(capacities), len(traffic.times)))
    for (source, target), volumes in zip(traffic.pairs.tolist(), traffic.volumes, strict=True):
        for route in routes[source, target]:
            loads[list(route.links)] += route.share * volumes
    ours, theirs = ((each / capacities).max(0).mean() for each in (loads, igp.loads(traffic.pairs, traffic.volumes)))
    if ours > theirs * (1 + 5e-4):
        warn(
            notes,
            f"On the traffic that it was made for, the table's mean peak of {percent(ours)} is above the IGP's own "
            f"{percent(theirs)}. More --parts can match ECMP's even splits; bgnd plan is never worse than the IGP.",
        )
