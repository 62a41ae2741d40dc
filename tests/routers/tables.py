"""Tables with chosen paths, and their shares of each link, worked out from their files alone."""

import json
from collections import Counter, defaultdict
from pathlib import Path

import networkx as nx
import numpy as np

import bgnd
from tests.tiny import document


def stored(source, actions):
    """The table that gives the types these lists of links, in order, as it is saved to `table.json`."""
    bgnd.write_table(bgnd.solve(bgnd.read_instance(source), method="independent", effort=0.01), "table.json")
    table, chosen = read("table.json"), iter(actions)
    table["strategies"] = {
        agent: {kind: next(chosen) for kind in kinds} for agent, kinds in table["strategies"].items()
    }
    Path("table.json").write_text(json.dumps(table))
    return table


def read(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def with_metrics(links, agents, **more):
    """`links` are (from, to, metric)."""
    source = document(links, agents, **more)
    for resource, (_, _, metric) in zip(source["resources"], links, strict=True):
        resource["metric"] = metric
    return source


def random_table(seed):
    """Few distinct metrics, parallel links, a loop and a closed node; and any simple paths, short or long."""
    rng, directed = np.random.default_rng(seed), seed % 2 == 1
    names = [f"n{k}" for k in range(rng.integers(4, 8))]
    ends = [*nx.utils.pairwise(names, cyclic=True), *(rng.choice(names, 2).tolist() for _ in range(len(names) + 2))]
    ends += [ends[0], ends[-1]]
    metrics = [(1, 1, 2), (0.1, 0.2, 0.3), (0, 1, 2), (1, 2**0.5, 1e7)][seed // 2 % 4]
    links = [(u, v, float(rng.choice(metrics))) for u, v in ends]
    graph, closed = nx.MultiDiGraph() if directed else nx.MultiGraph(), names[2] if seed % 3 == 0 else None
    graph.add_edges_from((u, v, f"e{k}", {"metric": m}) for k, (u, v, m) in enumerate(links) if u != v)
    agents, actions = [], []
    for pair in dict.fromkeys(tuple(rng.choice(names, 2, replace=False).tolist()) for _ in range(8)):
        paths = list(nx.all_simple_edge_paths(graph.subgraph(set(names) - {closed} | set(pair)), *pair))
        paths.sort(key=lambda path: sum(graph.edges[edge]["metric"] for edge in path))
        choice, even = paths[: rng.choice([1, 2, 4, 99])], rng.random() < 0.5
        for path in (choice[:4] if even else [choice[k] for k in rng.integers(len(choice), size=3)]) if paths else ():
            agents.append([(1, pair, 1 if even else float(rng.uniform(0.5, 3)))])
            actions.append([key for _, _, key in path])
    nodes = [{"id": name, "transit": name != closed} for name in names]
    return stored(with_metrics(links, agents, directed=directed, nodes=nodes), actions)


def table_paths(table):
    """For each pair, the share of each path. A path is a tuple of hops (from, link, to)."""
    links = {link["id"]: (link["from"], link["to"]) for link in table["instance"]["resources"]}
    volumes = defaultdict(Counter)
    for agent in table["instance"]["agents"]:
        (kind,) = agent["types"]
        node, path = kind["request"]["source"], []
        for link in table["strategies"][agent["id"]][kind["id"]]:
            path.append((node, link, links[link][links[link][0] == node]))
            node = path[-1][2]
        volumes[kind["request"]["source"], node][tuple(path)] += agent.get("share", kind.get("volume", 1))
    return {pair: {path: each / paths.total() for path, each in paths.items()} for pair, paths in volumes.items()}


def table_shares(table):
    """For each pair, the share of each hop."""
    shares = defaultdict(Counter)
    for pair, paths in table_paths(table).items():
        for path, share in paths.items():
            shares[pair].update(dict.fromkeys(path, share))
    return {pair: dict(hops) for pair, hops in shares.items()}
