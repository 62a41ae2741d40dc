"""`--to segments`, against a model of the IGP that shares no code with it."""

import functools
import json
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import bgnd
from bgnd_core.cli.main import run
from bgnd_core.graph import pair_routes
from bgnd_routers.metrics import made_whole
from tests.routers.tables import random_table, read, stored, table_paths, table_shares, with_metrics
from tests.shared import DATA, needs_shared
from tests.tiny import document


class Routers:
    def __init__(self, instance, metrics):
        assert all(type(metric) is int and 1 <= metric < 2**24 for metric in metrics.values())
        self.closed = {node["id"] for node in instance.get("nodes", ()) if not node.get("transit", True)}
        self.graph = nx.MultiDiGraph()
        for link in instance["resources"]:
            ends = link["from"], link["to"]
            for u, v in [ends] if instance.get("directed") else {ends, ends[::-1]}:
                self.graph.add_edge(u, v, link["id"], metric=metrics[link["id"]])
        self.towards = functools.cache(self._towards)

    def _towards(self, node, target):
        """Each hop's share, when every node splits evenly among its shortest next hops."""
        if node == target:
            return {}
        usable = nx.subgraph_view(self.graph, filter_edge=lambda u, v, _: v == target or v not in self.closed)
        far = nx.shortest_path_length(usable, target=target, weight="metric")
        exits = usable.out_edges(node, keys=True, data="metric")
        hops = [(u, link, v) for u, v, link, metric in exits if v in far and far[v] + metric == far[u]]
        shares = Counter()
        for hop in hops:
            shares.update(
                {each: share / len(hops) for each, share in ({hop: 1} | self.towards(hop[2], target)).items()}
            )
        return dict(shares)

    def follow(self, node, segments):
        path = []
        for segment in segments:
            if "node" in segment:
                hops = self.towards(node, segment["node"])
                assert set(hops.values()) == {1}, "a node segment has several shortest paths"
                path += hops
            else:
                (hop,) = [(u, key, v) for u, v, key in self.graph.out_edges(node, keys=True) if key == segment["link"]]
                path.append(hop)
            node = path[-1][2]
        return tuple(path)

    def fewest_segments(self, path):
        fewest = [0]
        for end in range(1, len(path) + 1):
            starts = [
                k for k in range(end) if self.towards(path[k][0], path[end - 1][2]) == dict.fromkeys(path[k:end], 1)
            ]
            fewest.append(1 + min(fewest[k] for k in [*starts, end - 1]))
        return fewest[-1]


def check_export(table):
    """Returns the policies."""
    bgnd.export(bgnd.read_table("table.json"), "policies.json", to="segments")
    exported, paths = read("policies.json"), table_paths(table)
    routers = Routers(table["instance"], exported["metrics"])
    assert set(exported.pop("overload", ())) == routers.closed
    assert list(exported) == ["metrics", "policies"]
    policies = {(policy["source"], policy["target"]): policy["lists"] for policy in exported["policies"]}
    assert len(policies) == len(exported["policies"])
    assert set(policies) <= set(paths)
    for pair, shares in table_shares(table).items():
        assert (pair not in policies) == (routers.towards(*pair) == pytest.approx(shares, abs=1e-9))
        if pair in policies:
            followed = [routers.follow(pair[0], each["segments"]) for each in policies[pair]]
            weights = [each["weight"] for each in policies[pair]]
            assert len(followed) == len(paths[pair])
            assert dict(zip(followed, weights, strict=True)) == pytest.approx(paths[pair], abs=1e-12)
            assert [len(each["segments"]) for each in policies[pair]] == list(map(routers.fewest_segments, followed))
    return policies


def test_random_networks(here):
    seen = Counter()
    for seed in range(60):
        policies = check_export(table := random_table(seed))
        seen.update(key for lists in policies.values() for each in lists for part in each["segments"] for key in part)
        seen["even split"] += sum(len(paths) > 1 for pair, paths in table_paths(table).items() if pair not in policies)
    assert min(seen["node"], seen["link"], seen["even split"]) > 10


@needs_shared
@pytest.mark.parametrize("name", ["abilene", "geant", "meta-pod"])
def test_measured_networks(name, here):
    folder = DATA / "history" / name
    instance = bgnd.read_instance(folder / "links.csv", demand=folder / "learn.csv.gz", cost="peak")
    bgnd.write_table(bgnd.solve(instance, gap=0.3, effort=0.2), "table.json")
    assert check_export(read("table.json"))


SQUARE = [("A", "B", 1), ("B", "D", 1), ("A", "C", 1), ("C", "D", 1), ("A", "D", 5), ("D", "E", 1)]


def square_table():
    agents = [[(1, ("A", "E"), 2)], [(1, ("A", "E"))], [(1, ("A", "E"))], [(1, ("A", "D"))], [(1, ("A", "D"))]]
    actions = [["e0", "e1", "e5"], ["e4", "e5"], ["e5", "e1", "e0"], ["e0", "e1"], ["e2", "e3"]]
    return stored(with_metrics(SQUARE, agents, directed=True), actions)


def test_the_command(cli):
    square_table()
    outcome = cli("export", "table.json", "--to", "segments", "-o", "policies.json", "--max-segments", 2)
    assert "Policies: 1. The IGP already routes the other 1 of 2 pairs" in outcome.out
    assert "deepest list: 2." in outcome.out
    lists = [
        {"weight": 0.75, "segments": [{"node": "B"}, {"node": "E"}]},
        {"weight": 0.25, "segments": [{"link": "e4"}, {"node": "E"}]},
    ]
    assert read("policies.json") == {
        "metrics": {"e0": 1, "e1": 1, "e2": 1, "e3": 1, "e4": 5, "e5": 1},
        "policies": [{"source": "A", "target": "E", "lists": lists}],
    }


@pytest.mark.parametrize("options", [["segments", "--max-segments", 1], ["segments:max_segments=1"]])
def test_lists_that_are_too_deep_are_refused(options, cli, here):
    square_table()
    outcome = cli("export", "table.json", "-o", "policies.json", "--to", *options)
    assert (outcome.status, outcome.err) == (
        2,
        "error: table.json: these pairs need more segments than --max-segments 1: A → E (2)\n",
    )
    assert not (here / "policies.json").exists()


def test_without_an_output_the_policies_are_printed(here, capfd):
    square_table()
    assert run(["export", "table.json", "--to", "segments"]) == 0
    out, err = capfd.readouterr()
    assert len(json.loads(out)["policies"]) == 1
    assert "Policies: 1." in err


UPPER, LOWER = ["e0", "e1"], ["e2", "e3"]


@pytest.mark.parametrize("exporter", ["segments", "linux"])
@pytest.mark.parametrize(
    ("agents", "actions", "problem", "cause"),
    [
        ([[(0.5, ("A", "D"), 1), (0.5, ("A", "D"), 9)]], [UPPER, LOWER], "routing", "type 't0', and another for"),
        ([[(0.5, ("A", "D")), (0.5, ("A", "B"))], [(1, ("A", "D"))]], [UPPER, ["e0"], LOWER], "routing", "no type"),
        ([[(1, ("A", "D"))]], [UPPER + LOWER], "routing", "is not one path"),
        ([[(1, ("A", "D"))]], [[*UPPER, "e5"]], "routing", "is not one path"),
        ([[(1, {"terminals": ["A", "B", "D"]})]], [UPPER], "set-connectivity", "joins several pairs"),
    ],
)
def test_what_routers_cannot_do_is_refused(exporter, agents, actions, problem, cause, cli, here):
    stored(document(SQUARE, agents, problem), actions)
    outcome = cli("export", "table.json", "--to", exporter, "-o", "out")
    assert outcome.status == 2
    assert outcome.err.startswith("error: table.json: ")
    assert cause in outcome.err
    assert not (here / "out").exists()


def routes_of(table):
    return [(route.share, route.links) for split in pair_routes(table).values() for route in split]


def test_types_that_agree_are_one_route(here):
    agents = [[(0.5, ("A", "D"), 1), (0.5, ("A", "D"), 5)], [(0.5, ("A", "D"), 2), (0.5, None)]]
    stored(document(SQUARE, agents), [UPPER, UPPER, LOWER, []])
    assert routes_of(bgnd.read_table("table.json")) == [(0.75, (0, 1)), (0.25, (2, 3))]


def test_parts_may_swap_paths_between_bands(here):
    graph = nx.DiGraph([link[:2] for link in SQUARE[:4]])
    source = bgnd.from_networkx(graph, [{("A", "D"): 1}, {("A", "D"): 9}], bands=2, parts=2).to_dict()
    upper, lower = ([link["id"] for link in source["resources"] if via in (link["from"], link["to"])] for via in "BC")
    stored(source, [upper, lower, lower, upper])
    assert [share for share, _ in routes_of(bgnd.read_table("table.json"))] == [0.5, 0.5]
    stored(source, [upper, lower, lower, lower])
    with pytest.raises(bgnd.InputError, match="cannot be deployed"):
        routes_of(bgnd.read_table("table.json"))


def test_a_tree_on_two_terminals_is_a_route(here):
    stored(document(SQUARE, [[(1, {"terminals": ["D", "A"]})]], "set-connectivity"), [UPPER])
    assert routes_of(bgnd.read_table("table.json")) == [(1, (1, 0))]
    assert "one direction only: 1." in bgnd.export(bgnd.read_table("table.json"), "out", to="segments")[-1]


@pytest.mark.parametrize(
    ("given", "whole"),
    [
        ([10, 25, 100_000], [10, 25, 100_000]),
        ([1.5, 2.5, 4], [3, 5, 8]),
        ([0.1, 0.2, 0.1 + 0.2], [1, 2, 3]),
        ([0, 1, 2], [1, 32767, 65534]),
        ([0, 0], [1, 1]),
        ([1, 2**0.5], [46340, 65535]),
        ([1, 1e9], [1, 65535]),
    ],
)
def test_whole_metrics(given, whole):
    assert made_whole(np.array(given, float), stated=False).tolist() == whole
