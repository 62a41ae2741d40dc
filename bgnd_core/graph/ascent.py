"""Wong's dual ascent: a lower bound from cuts that every answer must cross."""

import numpy as np

from bgnd_core.graph.adjacency import Graph
from bgnd_core.graph.heap import pop, push
from bgnd_core.kernels import kernel, wide
from bgnd_core.model.arrays import Bools, Floats, Ints


@kernel
def dual_ascent(graph: Graph, weights: Floats, pairs: Ints, from_source: Bools) -> tuple[float, Bools]:
    """A lower bound on the weight of joining some pairs.

    Each direction of an undirected link has its own weight to spend, so there the bound holds only if all pairs have
    the same source.

    Args:
        graph: The network as arrays.
        weights: Each link's weight. None is negative, and an infinite one bars its link.
        pairs: A row of source and target for each.
        from_source: A flag for each pair, set if its cuts should grow round its source, and not its target.

    Returns:
        The bound, and flags on links that join the pairs and are likely to be light.
    """
    return dual_ascent_shares(graph, weights, pairs, from_source, np.empty((0, 0)))


@kernel
def dual_ascent_shares(
    graph: Graph, weights: Floats, pairs: Ints, from_source: Bools, shares: Floats
) -> tuple[float, Bools]:
    """`dual_ascent`, which also records what each pair spends on each arc.

    Args:
        graph: The network as arrays.
        weights: Each link's weight. None is negative, and an infinite one bars its link.
        pairs: A row of source and target for each.
        from_source: A flag for each pair, set if its cuts should grow round its source, and not its target.
        shares: What pair `k` spends is added to row `k % len(shares)`, if there are rows. It has a column for each
            link, and in an undirected graph as many again, for the other direction.

    Returns:
        The bound and the flags, as from `dual_ascent`.

    Raises:
        ValueError: `shares` has the wrong number of columns.
    """
    links, nodes = len(weights), len(graph.out.starts) - 1
    residual = np.empty(links if graph.directed else 2 * links)
    if len(shares) and shares.shape[1] != len(residual):
        raise ValueError("shares need a column for each link, or two in an undirected graph")
    for arc in range(len(residual)):
        residual[arc] = weights[arc if arc < links else arc - links]
    # The pair, still open, whose cuts grow round each node; one row for targets and one for sources.
    centred = np.empty((2, nodes), np.int32)
    centred[:] = -1
    keys, queue, size = np.empty(len(pairs) + 2), np.empty(len(pairs) + 2, np.uint32), 0
    for pair in range(len(pairs)):
        side = 1 if from_source[pair] else 0
        centred[side, pairs[pair, 1 - side]] = pair
        size = push(keys, queue, size, 0.0, pair)
    visits, members = np.zeros(nodes, np.int64), np.empty(nodes, np.int32)
    cut, beyond = np.empty(len(graph.out.ends), np.int32), np.empty(len(graph.out.ends), np.int32)
    bound, visit, scanned = 0.0, 0, 0

    while size:
        pair = wide(queue[1])
        size = pop(keys, queue, size)
        side = 1 if from_source[pair] else 0
        arcs, centre, goal = graph.out if side else graph.into, pairs[pair, 1 - side], pairs[pair, side]
        visit += 1
        visits[centre], members[0] = visit, centre
        done, count, width, finished = 0, 1, 0, False
        while True:
            while done < count and not finished:
                node = members[done]
                done += 1
                other = centred[side, node]
                # Once it holds another open pair with the same goal, that one's cuts serve for both.
                finished = node == goal or (other >= 0 and other != pair and pairs[other, side] == goal)
                for k in range(arcs.starts[node], arcs.starts[node + 1]):
                    end, arc = arcs.ends[k], wide(arcs.links[k])
                    arc += links if not graph.directed and graph.tails[arc] == node else 0
                    scanned += 1
                    if visits[end] != visit and residual[arc] <= 0:
                        visits[end], members[count] = visit, end
                        count += 1
                    elif visits[end] != visit:
                        cut[width], beyond[width] = arc, end
                        width += 1
            kept, least = 0, np.inf
            for k in range(width):
                if visits[beyond[k]] != visit:
                    cut[kept], beyond[kept] = cut[k], beyond[k]
                    least = min(least, residual[cut[k]])
                    kept += 1
            width = kept
            if finished or least == np.inf:
                if centred[side, centre] == pair:
                    centred[side, centre] = -1
                break
            # Narrow cuts first give the best bound; but switching costs a new scan, so it is done ever less often.
            if size and width > keys[1] * (1.1 + scanned / (30.0 * len(cut))):
                size = push(keys, queue, size, 1.0 * width, pair)
                break
            bound += least
            for k in range(width if len(shares) else 0):
                shares[pair % len(shares), cut[k]] += least
            for k in range(width):
                residual[cut[k]] -= least
                if residual[cut[k]] <= 0 and visits[beyond[k]] != visit:
                    visits[beyond[k]], members[count] = visit, beyond[k]
                    count += 1

    tight = np.empty(links, np.bool_)
    for link in range(links):
        tight[link] = residual[link] <= 0 or residual[len(residual) - links + link] <= 0
    return bound, tight
