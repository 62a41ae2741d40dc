"""A network as arrays that kernels can walk."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bgnd_core.model.arrays import Floats, Ints, offsets
from bgnd_core.model.network import Network


class Arcs(NamedTuple):
    """Arc `k` leads to node `ends[k]` over link `links[k]`. Node `v` has those from `starts[v]` to `starts[v + 1]`."""

    starts: Ints
    ends: Ints
    links: Ints


class Graph(NamedTuple):
    """`out` follows links forwards and `into` backwards; in an undirected graph they are one. Loops have no arcs."""

    out: Arcs
    into: Arcs
    tails: Ints
    heads: Ints
    directed: bool


def graph_of(network: Network) -> Graph:
    tails, heads, nodes = network.tails, network.heads, len(network.node_ids)
    links = np.flatnonzero(tails != heads)
    if network.directed:
        out, into = _arcs(tails[links], heads[links], links, nodes), _arcs(heads[links], tails[links], links, nodes)
    else:
        ends = np.concatenate([tails[links], heads[links]])
        out = into = _arcs(ends, np.roll(ends, len(links)), np.tile(links, 2), nodes)
    return Graph(out, into, tails, heads, network.directed)


def _arcs(origins: Ints, ends: Ints, links: Ints, nodes: int) -> Arcs:
    order = np.lexsort((links, origins))
    # Unsigned, so that a kernel need not check each index for wrapping round.
    parts = offsets(np.bincount(origins, minlength=nodes)), ends[order], links[order]
    return Arcs(*(part.astype(np.uint32) for part in parts))


def open_weights(network: Network, weights: Floats, named: ArrayLike) -> Floats:
    """Bar the links of the nodes that a request may not pass through.

    Args:
        network: Its `transit` says which nodes are closed.
        weights: Each link's weight. The array is not changed.
        named: The numbers of the nodes that the request names, in any shape.

    Returns:
        The weights, made infinite on the links of closed nodes that are not named. If no node is closed, this is
        `weights` itself, and no copy.
    """
    if network.transit.all():
        return weights
    allowed = network.transit.copy()
    allowed[np.ravel(named)] = True
    return np.where(allowed[network.tails] & allowed[network.heads], weights, np.inf)


def networkx_view(network: Network, weights: Floats, named: ArrayLike) -> Any:
    """The graph that serves one request, in networkx.

    Args:
        network: Its `transit` says which nodes are closed.
        weights: Each link's weight. Links of infinite weight are left out.
        named: The numbers of the nodes that the request names, in any shape. These are kept, even if closed or without
            links.

    Returns:
        A `Graph` or `DiGraph` on node numbers. Each edge has a `weight` and a `link`, its resource number. Of parallel
        links only the lightest is kept, and loops are left out.
    """
    import networkx

    graph = networkx.DiGraph() if network.directed else networkx.Graph()
    nodes = np.ravel(named)
    graph.add_nodes_from(nodes.tolist())
    weights = open_weights(network, weights, nodes)
    links = np.flatnonzero(np.isfinite(weights) & (network.tails != network.heads))
    links = links[np.argsort(-weights[links], kind="stable")]
    columns = network.tails[links].tolist(), network.heads[links].tolist(), weights[links].tolist(), links.tolist()
    graph.add_edges_from((u, v, {"weight": weight, "link": link}) for u, v, weight, link in zip(*columns, strict=True))
    return graph
