"""A table as Linux policy routing: for each node, commands for `ip -batch` and settings for `sysctl -p`."""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from bgnd import Table
from bgnd_core.graph import Pair, pair_routes
from bgnd_core.plugin import Exporter, InputError, located, quoted
from bgnd_routers.exports.addresses import default_plan, read_plan
from bgnd_routers.exports.departures import warn_of_departures
from bgnd_routers.exports.hops import ExportedIgp, Hop
from bgnd_routers.exports.pair_flows import hop_shares, without_cycles

# Marks bgnd's rules and routes, so that a later export can remove them. No routing daemon is assigned this number.
_PROTOCOL = 201
_RULE_PRIORITY, _FIRST_TABLE = 20_000, 20_000
# Far above a daemon's metrics, so that its routes to the same prefixes win.
_FALLBACK_METRIC = 1_000_000
_MOST_WEIGHT = 256
# Each has a route to every other.
_MOST_ROUTERS = 5_000
# Source and destination address, protocol, and both ports.
_HASH_FIELDS = 0x37


class Linux(Exporter):
    """Policy routing for Linux routers, as a folder."""

    name = "linux"

    def __init__(self, table: Table, addresses: Path | None = None) -> None:
        super().__init__(table)
        network = table.instance.network
        if len(network.node_ids) > _MOST_ROUTERS:
            raise InputError(f"too many nodes: the limit is {_MOST_ROUTERS:,}")
        self._addresses, self._igp = addresses, ExportedIgp(table)
        self._plan = read_plan(addresses, network, self.notes) if addresses else default_plan(network)
        hops = [hop for node in range(len(network.node_ids)) for hop in self._igp.exits(node)]
        with located(addresses):
            #: Each hop, in the words of `ip route`.
            self._ways = {hop: "via {1} dev {0}".format(*self._plan.way_out(hop)) for hop in hops}
        #: For each node, and each pair that passes it: the share of the pair's traffic on each of its hops.
        self._splits = defaultdict[int, dict[Pair, dict[Hop, float]]](dict)
        self._worst_rounding = 0.0

    def export(self) -> dict[str, str]:
        network, routes = self.table.instance.network, pair_routes(self.table)
        if bare := [node for pair in routes for node in pair if not self._plan.routers[node].prefixes]:
            name = quoted(network.node_ids[bare[0]])
            raise InputError(f"node {name} sends or receives traffic, but {self._addresses} gives it no prefix")
        cyclic = 0
        for pair, split in routes.items():
            flow = without_cycles(shares := hop_shares(split))
            cyclic += flow != shares
            for hop, share in flow.items():
                self._splits[hop.start].setdefault(pair, {})[hop] = share
        files = {"plan.json": self._plan.text()}
        for node, router in enumerate(self._plan.routers):
            files[f"{router.file}.batch"] = "\n".join([*self._commands(node), ""])
            files[f"{router.file}.sysctl"] = "\n".join([*self._settings(node), ""])
        self.notes.append(
            f"Routers: {len(network.node_ids):,}. Pairs: {len(routes):,}, with cycles cancelled in {cyclic:,}."
        )
        if self._worst_rounding > 1e-9:
            self.notes.append(f"Whole weights move a next hop's share by at most {self._worst_rounding:.2%}.")
        warn_of_departures(self.table, routes, self._igp, self.notes)
        if not self._addresses:
            self.notes.append(
                "The addresses in plan.json are the default plan. Edit a copy, and give it as --addresses."
            )
        self.notes.append("On each router, run: sysctl -p NAME.sysctl && ip -batch NAME.batch")
        return files

    def _commands(self, node: int) -> Iterator[str]:
        routers, mark = self._plan.routers, f"protocol {_PROTOCOL}"
        yield "# Interfaces."
        for device, address in dict.fromkeys(routers[node].interfaces.values()):
            yield f"link set dev {device} up"
            yield f"address replace {address} dev {device}"
        yield "# Remove what an earlier export installed."
        yield f"rule flush {mark}"
        yield f"route flush table all {mark}"
        yield "# Shortest paths, for the traffic that the table does not know."
        for target, router in enumerate(routers):
            if router.prefixes and (hops := self._igp.next_hops(node, target)):
                ways = self._next_hops(dict.fromkeys(hops, 1.0))
                yield from (f"route add {prefix} metric {_FALLBACK_METRIC} {mark} {ways}" for prefix in router.prefixes)
        yield "# The table's routes, in a routing table for each source."
        for (source, target), shares in sorted(self._splits[node].items()):
            ways, table = self._next_hops(shares), _FIRST_TABLE + source
            yield from (f"route add {prefix} table {table} {mark} {ways}" for prefix in routers[target].prefixes)
        for source in sorted({source for source, _ in self._splits[node]}):
            for prefix in routers[source].prefixes:
                yield f"rule add from {prefix} priority {_RULE_PRIORITY} table {_FIRST_TABLE + source} {mark}"

    def _next_hops(self, shares: dict[Hop, float]) -> str:
        if len(shares) == 1:
            return self._ways[next(iter(shares))]
        weights, error = whole_weights(tuple(shares.values()))
        self._worst_rounding = max(self._worst_rounding, error)
        weighted = zip(shares, weights, strict=True)
        return " ".join(f"nexthop {self._ways[hop]} weight {weight}" for hop, weight in weighted if weight)

    def _settings(self, node: int) -> Iterator[str]:
        yield "net.ipv4.ip_forward = 1"
        yield "# Hash each flow anew. Policy 1 would reuse the hash that a packet arrives with, whatever the seed."
        yield "net.ipv4.fib_multipath_hash_policy = 3"
        yield f"net.ipv4.fib_multipath_hash_fields = {_HASH_FIELDS}"
        yield "# With one seed everywhere, the flows that one router sends left would all go left at the next."
        yield f"net.ipv4.fib_multipath_hash_seed = {node + 1}"
        senders = (source for source, router in enumerate(self._plan.routers) if router.prefixes and source != node)
        # The loose check still asks for some route back, which one-way links may not give.
        loose = all(self._igp.next_hops(node, source) for source in senders)
        yield "# Traffic need not arrive by the link that leads back to its source."
        devices = dict.fromkeys(interface.device for interface in self._plan.routers[node].interfaces.values())
        for device in devices if loose else ["all", *devices]:
            yield f"net/ipv4/conf/{device}/rp_filter = {2 if loose else 0}"


@lru_cache(10_000)
def whole_weights(shares: tuple[float, ...]) -> tuple[list[int], float]:
    """The smallest of the weights that come nearest to these proportions, and the most by which a share then moves."""
    wanted = np.array(shares) / sum(shares)
    options = np.rint(np.outer(np.arange(1, _MOST_WEIGHT + 1), wanted / wanted.max()))
    errors = np.abs(options / options.sum(1, keepdims=True) - wanted).max(1)
    best = int(np.argmax(errors <= errors.min() + 1e-12))
    return options[best].astype(int).tolist(), float(errors[best])
