"""The one model of an IGP: each router splits evenly among its next hops on shortest paths."""

from typing import NamedTuple

import attrs
import numpy as np

from bgnd_core.graph.adjacency import Arcs, graph_of
from bgnd_core.graph.heap import pop, push
from bgnd_core.kernels import inline, routine, wide
from bgnd_core.model.arrays import Bools, Floats, Ints
from bgnd_core.model.draining import MAX_METRIC
from bgnd_core.model.network import Network

# Unless all metrics are whole, lengths within this share of each other tie.
_TIE = 1e-9


class Routers(NamedTuple):
    """A network for the IGP's kernels. Each direction is an arc, and `out.links` and `into.links` hold arcs."""

    out: Arcs
    into: Arcs
    tails: Ints
    heads: Ints
    transit: Bools
    lans: Bools
    #: Each arc's length, which is infinite where it is out of routing.
    lengths: Floats
    #: Whether sums of lengths are exact and rise with each arc, so that a tie is equality.
    exact: bool


class NextHops(NamedTuple):
    """How all routers forward to one target. `converge` fills it in."""

    #: Infinite where there is no path.
    distances: Floats
    #: The nodes that have a path, each after all its next hops. The target is first.
    order: Ints
    #: How many next hops each node has.
    ways: Ints
    #: Each arc's share of what its tail forwards.
    shares: Floats
    #: Room to work in.
    tiers: Floats
    keys: Floats
    values: Ints


class Igp:
    """The routing of a network under some metrics.

    Each parallel link, and each neighbour across a LAN, is one next hop. No path passes through a node that refuses
    transit. Across links of metric 0, fewer hops win.

    Args:
        network: Where it is undirected, each link is two arcs.
        metrics: One for each link.
    """

    def __init__(self, network: Network, metrics: Floats | Ints) -> None:
        self.network, self.metrics = network, metrics
        #: The link of each arc. On a directed network they have the same numbers.
        self.links: Ints = np.tile(np.arange(len(metrics)), 1 if network.directed else 2)
        tails, heads = network.tails, network.heads
        if not network.directed:
            tails, heads = np.append(tails, heads), np.append(heads, tails)
        graph = graph_of(attrs.evolve(network, tails=tails, heads=heads, directed=True))
        lengths = np.where(metrics == MAX_METRIC, np.inf, metrics)[self.links]
        is_whole = bool((lengths == np.rint(lengths)).all() and lengths[np.isfinite(lengths)].sum() < 2**51)
        if is_whole:  # A LAN is left at no cost. Moving a half there changes no path, and puts it behind its routers.
            lengths += 0.5 * network.lans[tails] - 0.5 * (network.lans[heads] & (lengths > 0))
        ends = tails.astype(np.int32), heads.astype(np.int32)
        exact = is_whole and bool(lengths.all())
        self.routers = Routers(graph.out, graph.into, *ends, network.transit, network.lans, lengths, exact)

    def room(self) -> NextHops:
        """Arrays for `converge` to fill."""
        nodes, arcs = len(self.network.node_ids), len(self.links)
        order, ways, values = (np.zeros(size, np.int32) for size in (nodes, nodes, arcs + nodes + 3))
        return NextHops(np.empty(nodes), order, ways, np.empty(arcs), np.empty(nodes), np.empty(len(values)), values)

    def shares_towards(self, target: int) -> Floats:
        """Each arc's share of what its tail forwards to the node `target`."""
        converge(self.routers, target, hops := self.room())
        return hops.shares

    def distances(self, pairs: Ints) -> Floats:
        """The length of the shortest path of each row (source, target) of `pairs`; infinite where there is none."""
        lengths, hops = np.empty(len(pairs)), self.room()
        for rows in _by_target(pairs):
            converge(self.routers, int(pairs[rows[0], 1]), hops)
            lengths[rows] = hops.distances[pairs[rows, 0]]
        return lengths

    def loads(self, pairs: Ints, volumes: Floats) -> Floats:
        """`loads[link, m]`, where the distinct `pairs[k]` has `volumes[k, m]`. A pair with no path loads nothing."""
        loads, hops = np.zeros((len(self.links), volumes.shape[1])), self.room()
        for rows in _by_target(pairs):
            carried = np.zeros((len(hops.order), volumes.shape[1]))
            carried[pairs[rows, 0]] = volumes[rows]
            forward(self.routers, hops, converge(self.routers, int(pairs[rows[0], 1]), hops), carried, loads)
        return loads if self.network.directed else loads.reshape(2, -1, volumes.shape[1]).sum(0)


def _by_target(pairs: Ints) -> list[Ints]:
    order: Ints = np.argsort(pairs[:, 1], kind="stable")
    return np.split(order, np.flatnonzero(np.diff(pairs[order, 1], prepend=-1)))[1:]


@inline
def next_hop_count(routers: Routers, ways: Ints, target: int, end: int, through: float, shortest: float) -> int:
    """How many of a router's next hops an arc is: none, one, or across a LAN several. It is for kernels.

    Args:
        routers: The network.
        ways: How many next hops each node has that is nearer to the target.
        target: The node that the traffic is for.
        end: Where the arc leads.
        through: The length of the shortest path that starts with the arc.
        shortest: That of the router's shortest path.

    Returns:
        The count.
    """
    if through > shortest or through == np.inf or not (routers.transit[end] or end == target):
        return 0
    return wide(ways[end]) if routers.lans[end] and end != target else 1


@routine
def converge(routers: Routers, target: int, hops: NextHops) -> int:
    """Find every router's next hops to one node.

    Args:
        routers: The network.
        target: That node.
        hops: From `Igp.room`. It is overwritten.

    Returns:
        How many nodes `hops.order` lists.
    """
    distances, out, slack = hops.distances, routers.out, 1.0 if routers.exact else 1 + _TIE
    reached = _measure(routers, target, hops, slack)
    if not routers.exact:
        _order_ties(routers, target, hops)
    for arc in range(len(hops.shares)):
        hops.shares[arc] = 0.0
    for node in hops.order[1:reached]:
        ways = 0
        for slot in range(out.starts[node], out.starts[node + 1]):
            end, arc = wide(out.ends[slot]), out.links[slot]
            if hops.tiers[end] < hops.tiers[node]:
                through = distances[end] + routers.lengths[arc]
                hops.shares[arc] = next_hop_count(routers, hops.ways, target, end, through, distances[node] * slack)
                ways += wide(hops.shares[arc])
        hops.ways[node] = ways
        for slot in range(out.starts[node], out.starts[node + 1]):
            hops.shares[out.links[slot]] /= ways
    return reached


@routine
def forward(routers: Routers, hops: NextHops, reached: int, carried: Floats, loads: Floats) -> None:
    """Carry traffic to the target of `hops`.

    Args:
        routers: The network.
        hops: As `converge` has left it.
        reached: What `converge` returned.
        carried: `carried[node, m]` is what each node sends in matrix `m`. It becomes all that the node handles.
        loads: `loads[arc, m]`, which is added to.
    """
    out = routers.out
    for place in range(reached - 1, 0, -1):
        node = hops.order[place]
        for slot in range(out.starts[node], out.starts[node + 1]):
            end, arc = out.ends[slot], out.links[slot]
            share = hops.shares[arc]
            if share > 0:
                for moment in range(carried.shape[1]):
                    flow = carried[node, moment] * share
                    loads[arc, moment] += flow
                    carried[end, moment] += flow


@routine
def _measure(routers: Routers, target: int, hops: NextHops, slack: float) -> int:
    """Dijkstra's search from the target. Nodes whose distances tie share a tier."""
    distances, tiers, keys, values, into = hops.distances, hops.tiers, hops.keys, hops.values, routers.into
    for node in range(len(distances)):
        distances[node], tiers[node], hops.ways[node] = np.inf, np.inf, 0
    distances[target] = 0.0
    size, tier, floor, reached = push(keys, values, wide(0), 0.0, target), 0, 0.0, 0
    while size:
        distance, node = keys[1], wide(values[1])
        size = pop(keys, values, size)
        if distance > distances[node]:
            continue
        if distance > floor * slack:
            tier, floor = tier + 1, distance
        tiers[node], hops.order[reached] = tier, node
        reached += 1
        if routers.transit[node] or node == target:
            for slot in range(into.starts[node], into.starts[node + 1]):
                start, through = wide(into.ends[slot]), distance + routers.lengths[into.links[slot]]
                if through < distances[start]:
                    distances[start] = through
                    size = push(keys, values, size, through, start)
    return reached


@routine
def _order_ties(routers: Routers, target: int, hops: NextHops) -> None:
    """Split each tier by the fewest hops on a shortest path, so that traffic never loops within one."""
    distances, tiers, steps, queue, into = hops.distances, hops.tiers, hops.ways, hops.order, routers.into
    steps[target], done, count = 1, 0, 1
    while done < count:
        node = wide(queue[done])
        done += 1
        for slot in range(into.starts[node], into.starts[node + 1]):
            start, through = wide(into.ends[slot]), distances[node] + routers.lengths[into.links[slot]]
            is_shortest = next_hop_count(routers, steps, target, node, through, distances[start] * (1 + _TIE))
            if is_shortest and not steps[start] and tiers[node] <= tiers[start]:
                queue[count], steps[start] = start, steps[node] + 1
                count += 1
    size = wide(0)
    for node in queue[:count]:
        tiers[node] += steps[node] / (len(steps) + 1)
        size = push(hops.keys, hops.values, size, tiers[node], wide(node))
    for place in range(count):
        queue[place] = hops.values[1]
        size = pop(hops.keys, hops.values, size)
