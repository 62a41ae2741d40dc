"""Dijkstra's algorithm in parts that kernels can combine: `new_search`, then `restart`, `seed` and `grow`."""

from typing import NamedTuple

import numpy as np

from bgnd_core.graph.adjacency import Arcs
from bgnd_core.graph.heap import pop, push
from bgnd_core.kernels import allocator, inline, kernel, routine
from bgnd_core.model.arrays import Bools, Floats, Ints


class Search(NamedTuple):
    """Node `v` lies `distances[v]` from the seeds, and is reached over `links[v]` from `parents[v]`; −1 at a seed."""

    distances: Floats
    links: Ints
    parents: Ints
    #: Set by the caller: the nodes at which `grow` pauses.
    goals: Bools
    keys: Floats
    queue: Ints
    size: Ints


@allocator
def new_search(arcs: Arcs) -> Search:
    """A search that has reached no node, with room for any on these arcs.

    Args:
        arcs: A graph's `out`, or its `into` to search backwards.

    Returns:
        A search with no seeds and no goals.
    """
    nodes = len(arcs.starts) - 1
    capacity = 2 * (len(arcs.ends) + nodes) + 2
    search = Search(
        np.empty(nodes),
        np.empty(nodes, np.int32),
        np.empty(nodes, np.int32),
        np.zeros(nodes, np.bool_),
        np.empty(capacity),
        np.empty(capacity, np.uint32),
        np.zeros(1, np.int64),
    )
    restart(search)
    return search


@routine
def restart(search: Search) -> None:
    """Forget all distances. The goals stay.

    Args:
        search: It is changed in place.
    """
    for node in range(len(search.distances)):
        search.distances[node] = np.inf
    search.size[0] = 0


@inline
def seed(search: Search, node: int, distance: float) -> None:
    """Start from `node` too, unless it is already as near. A paused search may be seeded again.

    Args:
        search: It is changed in place.
        node: The node's number.
        distance: How far away it counts as being, usually 0.
    """
    if distance < search.distances[node] or (distance == search.distances[node] and search.links[node] >= 0):
        search.distances[node], search.links[node], search.parents[node] = distance, -1, -1
        search.size[0] = push(search.keys, search.queue, search.size[0], distance, node)


@routine
def grow(search: Search, arcs: Arcs, weights: Floats, limit: float) -> int:
    """Settle nodes, nearest first, until one is a goal.

    Args:
        search: A seeded search. It is changed in place, and can be grown again.
        arcs: Those that it was made for.
        weights: Each link's weight. None is negative, and an infinite one bars its link.
        limit: Nodes at this distance or more stay unsettled.

    Returns:
        The goal that was reached, which is then a goal no more; or −1 if none was.
    """
    distances, keys, queue, size = search.distances, search.keys, search.queue, search.size[0]
    reached = -1
    while size and reached < 0 and keys[1] < limit:
        distance, node = keys[1], queue[1]
        size = pop(keys, queue, size)
        if distance > distances[node]:
            continue
        if search.goals[node]:
            search.goals[node] = False
            reached = node
        if size + arcs.starts[node + 1] - arcs.starts[node] + len(distances) >= len(keys):
            size = _drop_stale(search, size)
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            end, link = arcs.ends[np.uint32(arc)], arcs.links[np.uint32(arc)]
            onward = distance + weights[link]
            if onward < distances[end]:
                distances[end], search.links[end], search.parents[end] = onward, link, node
                size = push(keys, queue, size, onward, end)
    search.size[0] = size
    return reached


@routine
def _drop_stale(search: Search, size: int) -> int:
    """Seeding a search again and again leaves outdated entries, which would overflow the heap."""
    kept = 0
    for place in range(1, size + 1):
        key, node = search.keys[place], search.queue[place]
        if key <= search.distances[node]:
            kept = push(search.keys, search.queue, kept, key, node)
    return kept


@routine
def trace(search: Search, node: int, path: Ints) -> int:
    """Write down the links from a node back to its seed.

    Args:
        search: One that has reached `node`.
        node: Where the path ends.
        path: Gets the links, last first. A place for each node is always enough.

    Returns:
        How many links were written.
    """
    count = 0
    while search.links[node] >= 0:
        path[count] = search.links[node]
        node = search.parents[node]
        count += 1
    return count


@kernel
def distances_from(arcs: Arcs, weights: Floats, source: int) -> Search:
    """The finished search from one node.

    Args:
        arcs: A graph's `out`, or its `into` for the distances to `source`.
        weights: Each link's weight. None is negative, and an infinite one bars its link.
        source: The node's number.

    Returns:
        The search, whose `distances` are infinite at nodes that cannot be reached.
    """
    search = new_search(arcs)
    seed(search, source, 0.0)
    grow(search, arcs, weights, np.inf)
    return search
