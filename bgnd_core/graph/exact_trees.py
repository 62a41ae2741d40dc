"""Exact Steiner trees, directed or not: the Dreyfus-Wagner recurrence in the form of Erickson, Monma and Veinott."""

from typing import NamedTuple

import numpy as np

from bgnd_core.graph.adjacency import Graph
from bgnd_core.graph.search import Search, distances_from, grow, new_search, seed
from bgnd_core.kernels import kernel
from bgnd_core.model.arrays import Bools, Floats, Ints

_MOST_WORK = 2e9
_MOST_CELLS = 2**25


class TreeTable(NamedTuple):
    """`weights[S, v]` is the weight of the lightest tree from node `v` to the targets whose bits are set in `S`."""

    weights: Floats
    links: Ints
    onward: Ints


def tree_table_work(graph: Graph, targets: int) -> float:
    """Estimate what `tree_table` takes.

    Args:
        graph: The network as arrays.
        targets: How many targets there are.

    Returns:
        The work, in the units of `Oracle.work`; infinite past a minute or half a gigabyte.
    """
    nodes = len(graph.out.starts) - 1
    if nodes << targets > _MOST_CELLS:
        return np.inf
    work = 2.0**targets * 2 * (len(graph.tails) + 10) + 3.0**targets * (nodes + 20) / 150
    return work if work <= _MOST_WORK else np.inf


@kernel
def tree_table(graph: Graph, weights: Floats, targets: Ints) -> TreeTable:
    """The lightest trees from every node to every subset of the `targets`. `tree_table_work` tells what it takes.

    Args:
        graph: The network as arrays.
        weights: Each link's weight. None is negative, and an infinite one bars its link.
        targets: Node numbers. Bit `k` of a subset stands for `targets[k]`.

    Returns:
        The trees' weights, infinite where there is no tree, and what `mark_tree` needs to find their links.
    """
    shape = 1 << len(targets), len(graph.out.starts) - 1
    table = TreeTable(np.empty(shape), np.empty(shape, np.int32), np.empty(shape, np.int32))
    spare, arcs = new_search(graph.into), graph.into
    for subset in range(1, shape[0]):
        best, links = table.weights[subset], table.links[subset]
        for node in range(shape[1]):
            best[node], links[node] = np.inf, -1
        for bit in range(len(targets)):
            if subset == 1 << bit:
                best[targets[bit]] = 0.0
        # The tree branches at the node itself. Leaving out the lowest bit meets each split once.
        rest = subset & (subset - 1)
        part = rest
        while part:
            left, right = table.weights[part], table.weights[subset ^ part]
            for node in range(shape[1]):
                joined = left[node] + right[node]
                best[node] = joined if joined < best[node] else best[node]
            part = (part - 1) & rest
        # Or a path leads to where it branches. Only nodes that improve a neighbour need start a search.
        search = Search(best, links, table.onward[subset], spare.goals, spare.keys, spare.queue, spare.size)
        for node in range(shape[1]):
            distance, improves = best[node], False
            for arc in range(arcs.starts[node], arcs.starts[node + 1]):
                improves |= distance + weights[arcs.links[arc]] < best[arcs.ends[arc]]
            if improves:
                best[node] = np.inf
                seed(search, node, distance)
        grow(search, arcs, weights, np.inf)
    return table


@kernel
def mark_tree(table: TreeTable, subset: int, root: int, chosen: Bools) -> None:
    """Set `chosen` on the links of the lightest tree from `root` to the targets in `subset`.

    Args:
        table: What `tree_table` returned.
        subset: Some of its targets, as bits; at least one.
        root: A node from which they can all be reached.
        chosen: A flag for each link. Those that are set already stay so.
    """
    subsets, nodes = np.empty(64, np.int64), np.empty(64, np.int64)
    subsets[0], nodes[0], count = subset, root, 1
    while count:
        count -= 1
        targets, node = subsets[count], nodes[count]
        while table.links[targets, node] >= 0:
            chosen[table.links[targets, node]] = True
            node = table.onward[targets, node]
        rest = targets & (targets - 1)
        part = rest
        while part and table.weights[part, node] + table.weights[targets ^ part, node] > table.weights[targets, node]:
            part = (part - 1) & rest
        if part:
            subsets[count], nodes[count], subsets[count + 1], nodes[count + 1] = part, node, targets ^ part, node
            count += 2


@kernel
def exact_tree(graph: Graph, weights: Floats, root: int, targets: Ints) -> Bools:
    """A lightest tree from `root` to all the `targets`.

    Args:
        graph: The network as arrays.
        weights: Each link's weight. None is negative, and an infinite one bars its link.
        root: A node from which all the targets can be reached.
        targets: Node numbers, at least one. The work grows exponentially with their count; see `tree_table_work`.

    Returns:
        A flag for each link, set on those of the tree.
    """
    chosen = np.zeros(len(weights), np.bool_)
    mark_tree(tree_table(graph, weights, targets), (1 << len(targets)) - 1, root, chosen)
    # Branches may cross on links that weigh nothing. One search through them all leaves one way to each target.
    within = np.empty(len(weights))
    for link in range(len(weights)):
        within[link], chosen[link] = weights[link] if chosen[link] else np.inf, False
    search = distances_from(graph.out, within, root)
    for target in targets:
        node = target
        while search.distances[node] < np.inf and search.links[node] >= 0 and not chosen[search.links[node]]:
            chosen[search.links[node]], node = True, search.parents[node]
    return chosen
