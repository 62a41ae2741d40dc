"""A toolkit for plugins on graphs. Its kernels can be called from Python and from other kernels alike."""

from bgnd_core.graph.adjacency import Arcs, Graph, networkx_view, open_weights
from bgnd_core.graph.ascent import dual_ascent, dual_ascent_shares
from bgnd_core.graph.exact_trees import TreeTable, exact_tree, mark_tree, tree_table, tree_table_work
from bgnd_core.graph.heap import pop, push
from bgnd_core.graph.igp import Igp, NextHops, Routers, converge, forward, next_hop_count
from bgnd_core.graph.metrics import backtest_igp
from bgnd_core.graph.oracle import GraphOracle, lightest
from bgnd_core.graph.problems import GraphProblem, Pair, PairsProblem, SinglePairProblem, TerminalsProblem, as_pairs
from bgnd_core.graph.rerouting import rerouted
from bgnd_core.graph.routes import Route, pair_routes
from bgnd_core.graph.search import Search, distances_from, grow, new_search, restart, seed, trace
from bgnd_core.model.circuits import reverse_arcs
from bgnd_core.model.draining import drained_links

__all__ = [
    "Arcs",
    "Graph",
    "GraphOracle",
    "GraphProblem",
    "Igp",
    "NextHops",
    "Pair",
    "PairsProblem",
    "Route",
    "Routers",
    "Search",
    "SinglePairProblem",
    "TerminalsProblem",
    "TreeTable",
    "as_pairs",
    "backtest_igp",
    "converge",
    "distances_from",
    "drained_links",
    "dual_ascent",
    "dual_ascent_shares",
    "exact_tree",
    "forward",
    "grow",
    "lightest",
    "mark_tree",
    "networkx_view",
    "new_search",
    "next_hop_count",
    "open_weights",
    "pair_routes",
    "pop",
    "push",
    "rerouted",
    "restart",
    "reverse_arcs",
    "seed",
    "trace",
    "tree_table",
    "tree_table_work",
]
