"""Where to draw each node."""

import numpy as np

from bgnd_core.graph.adjacency import networkx_view
from bgnd_core.model.arrays import Floats
from bgnd_core.model.network import Network

_PIVOTS = 40
# networkx needs SciPy to place more nodes than this by springs.
_MOST_SPRUNG = 499
_SMOOTHING_ROUNDS = 60


def drawing_positions(network: Network) -> Floats:
    """Each node's own position; failing that, one among its neighbours; and where most are missing, a layout."""
    known = ~np.isnan(network.positions[:, 0])
    if 2 * known.sum() < len(known) or not np.ptp(network.positions[known], axis=0).any():
        return _laid_out(network)
    points = network.positions.copy()
    longitudes, latitudes = points[known].T
    if np.abs(longitudes).max() <= 180 and np.abs(latitudes).max() <= 90:
        points[:, 0] *= max(np.cos(np.radians(latitudes.mean())), 0.3)
    points[~known] = points[known].mean(0)
    ends, others = np.append(network.tails, network.heads), np.append(network.heads, network.tails)
    degrees = np.bincount(ends, minlength=len(known))
    movable = ~known & (degrees > 0)
    for _ in range(_SMOOTHING_ROUNDS if movable.any() else 0):
        for axis in range(2):
            points[movable, axis] = np.bincount(ends, points[others, axis], len(known))[movable] / degrees[movable]
    # A leaf would otherwise lie exactly on its neighbour.
    points[~known] += np.random.default_rng(0).normal(0, np.ptp(points, axis=0).max() / 150, (int((~known).sum()), 2))
    return points


def _laid_out(network: Network) -> Floats:
    """Pivot scaling (Brandes and Pich) on hop counts, which takes linear time; then springs, if the graph is small."""
    import networkx

    count = len(network.node_ids)
    graph = networkx.Graph(networkx_view(network, np.ones(len(network.tails)), np.arange(count)).edges())
    graph.add_nodes_from(range(count))
    hops, nearest = np.full((count, min(_PIVOTS, count)), np.nan), np.full(count, np.inf)
    pivot = max(graph, key=graph.degree)
    for column in hops.T:
        reached = networkx.single_source_shortest_path_length(graph, pivot)
        column[list(reached)] = list(reached.values())
        column[np.isnan(column)] = np.nanmax(column) + 2
        nearest = np.minimum(nearest, column)
        pivot = int(nearest.argmax())
    squares = hops**2
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    axes, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    points = np.zeros((count, 2))
    points[:, : min(2, count)] = (axes * np.sqrt(strengths))[:, :2]
    points = points / (np.ptp(points) or 1) + np.random.default_rng(0).normal(0, 0.003, points.shape)
    if count > _MOST_SPRUNG:
        return points
    sprung = networkx.spring_layout(graph, pos=dict(enumerate(points)), k=0.6 / count**0.5, iterations=150, seed=0)
    return np.array([sprung[node] for node in range(count)])
