"""ECMP, the optimum and the verdict, against references that share no code with them."""

import itertools
import json

import networkx
import numpy as np
import pytest
from scipy.optimize import linprog

import bgnd
from bgnd_core.analysis.backtest import optimum
from bgnd_core.analysis.backtest.optimum import Pace, optimal_peaks
from bgnd_core.analysis.wording import saving, total_cost, verdict
from bgnd_core.cli.backtest import print_backtest
from bgnd_core.graph import Igp
from bgnd_core.graph.metrics import igp_metric
from bgnd_core.model.objective import MeanPeak
from tests.shared import DATA, needs_shared

TRIANGLE = "from,to,capacity\nA,B,10\nA,C,10\nC,B,10\n"


class Drawn:
    """A small multigraph with closed nodes, and every simple path of each pair that has one."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        graph = networkx.MultiDiGraph() if seed % 2 else networkx.MultiGraph()
        graph.add_nodes_from((node, {"transit": bool(rng.random() > 0.2)}) for node in range(6))
        graph.add_edges_from([(0, 1), *rng.integers(6, size=(11 + 5 * (seed % 2), 2)).tolist()])
        self.problem = bgnd.from_networkx(graph, {(0, 1): 1}).problem
        network = self.problem.network
        self.links, self.transit = len(network.tails), network.transit
        self.arcs = list(zip(network.tails.tolist(), network.heads.tolist(), itertools.count()))
        self.arcs += [] if network.directed else [(v, u, link) for u, v, link in self.arcs]
        found = {pair: list(self._paths([pair[0]], pair[1])) for pair in itertools.permutations(range(6), 2)}
        self.paths = {pair: paths for pair, paths in found.items() if paths}
        self.pairs = np.array(list(self.paths), np.int32)
        self.volumes = rng.random((len(self.pairs), 3)) * (rng.random((len(self.pairs), 3)) > 0.2)

    def _paths(self, nodes, target):
        if nodes[-1] == target:
            yield []
        elif len(nodes) == 1 or self.transit[nodes[-1]]:
            for u, v, link in self.arcs:
                if u == nodes[-1] and v not in nodes:
                    yield from ([link, *rest] for rest in self._paths([*nodes, v], target))

    def ecmp(self, metric):
        loads = np.zeros((self.links, 3))

        def best(node, target):
            paths = [[]] if node == target else self.paths.get((node, target), [])
            return min(((metric[path].sum(), len(path)) for path in paths), default=(np.inf, 0))

        def forward(node, target, volume):
            here = best(node, target)
            ways = [
                (v, link)
                for u, v, link in self.arcs
                if u == node and (self.transit[v] or v == target) and best(v, target) < here
                if metric[link] + best(v, target)[0] == here[0]
            ]
            assert ways or node == target
            for v, link in ways:
                loads[link] += volume / len(ways)
                forward(v, target, volume / len(ways))

        for (source, target), volume in zip(self.paths, self.volumes, strict=True):
            forward(source, target, volume)
        return loads

    def optimum(self, capacities, volumes):
        columns = [(row, path) for row, paths in enumerate(self.paths.values()) for path in paths]
        served, used = np.zeros((len(self.pairs), len(columns) + 1)), np.zeros((self.links, len(columns) + 1))
        for column, (row, path) in enumerate(columns):
            served[row, column], used[path, column] = 1, 1 / capacities[path]
        used[:, -1] = -1
        return linprog([0] * len(columns) + [1], used, np.zeros(self.links), served, volumes).fun


def replayed(save, links, learnt, tested, **options):
    instance = bgnd.read_instance(save("links.csv", links), demand=save("learnt.csv", learnt), **options)
    table = bgnd.solve(instance, method="independent")
    return bgnd.evaluate(table, replay=save("tested.csv", tested))["replay"]


@pytest.mark.parametrize("seed", range(40))
def test_ecmp_splits_at_each_hop(seed):
    case = Drawn(seed)
    whole = case.rng.integers(0, 1 + seed % 5, case.links)
    # Tenths do not add up exactly, so they tie only within the tolerance.
    assert Igp(case.problem.network, whole * 0.1).loads(case.pairs, case.volumes) == pytest.approx(case.ecmp(whole))


@pytest.mark.parametrize("seed", range(12))
def test_the_optimum_is_that_over_all_paths_in_any_units(seed):
    case, unit = Drawn(seed), 10.0 ** (3 * (seed % 7) - 9)
    capacities = case.rng.choice([1, 2.5, 40, np.inf], case.links)
    capacities[0] = 1
    reached = (case.ecmp(np.ones(case.links)) / capacities[:, None]).max(0)
    found = optimal_peaks(case.problem, capacities * 1e6, case.pairs, case.volumes * 1e6 * unit, 2 * reached * unit)
    assert found / unit == pytest.approx([case.optimum(capacities, each) for each in case.volumes.T], rel=1e-6)


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ("capacity,metric", {"cost": "utilisation"}, [3, 7]),
        ("capacity,cost", {"cost": "utilisation"}, [4, 1]),
        ("capacity,cost", {"cost": "delay"}, [4, 1]),
        ("capacity,cost", {"cost": "peak"}, [4, 1]),
        ("capacity,cost", {"exponent": 3}, [3, 7]),
        ("capacity,free_flow_time", {"cost": "bpr"}, [3, 7]),
    ],
)
def test_the_metric(save, columns, options, expected):
    links, demand = save("l.csv", f"from,to,{columns}\nA,B,10,3\nB,C,40,7"), save("d.csv", "from,to,volume\nA,C,5")
    metric = igp_metric(bgnd.read_instance(links, demand=demand, directed=False, **options))
    assert metric.tolist() == pytest.approx(expected)


def test_peaks_leave_out_empty_matrices_and_unseen_pairs_take_ecmp(save):
    tested = "time,A>B,C>B\n1,8,0\n2,0,0\n3,0,4\n"
    replay = replayed(save, TRIANGLE, "from,to,volume\nA,B,1", tested, cost="utilisation")
    assert replay["peak"]["table"] == pytest.approx({"mean": 0.6, "p99": 0.796, "worst": 0.8})
    assert replay["peak"]["optimum"] == pytest.approx({"mean": 0.3, "p99": 0.398, "worst": 0.4})
    assert replay["peak_ratio"]["ecmp"] == pytest.approx({"mean": 2, "p99": 2, "worst": 2})
    assert (replay["optimum_matrices"], replay["unseen_pairs"], replay["capacity_bound"]) == (2, 1, None)
    assert json.loads(json.dumps(replay, allow_nan=False)) == replay


@pytest.mark.parametrize(
    ("pace", "taken", "note"),
    [(Pace(whole_work=0, sample=3), [1, 4, 7], "on 3 evenly spaced"), (Pace(most_variables=1), [], "too large")],
)
def test_a_long_series_or_a_large_network_gets_fewer_optima(save, monkeypatch, capsys, pace, taken, note):
    monkeypatch.setattr(optimum, "PACE", pace)
    tested = "time,from,to,volume\n" + "".join(f"{k},A,B,{k}\n" for k in range(1, 10))
    replay = replayed(save, TRIANGLE, "from,to,volume\nA,B,1", tested, cost="utilisation")
    assert [k for k, row in enumerate(replay["each"]) if row["peak"]["optimum"]] == taken
    assert (replay["peak_ratio"] is None) == (replay["peak"]["optimum"] is None) == (not taken)
    assert replay["peak"]["table"]["worst"] == pytest.approx(0.9)
    assert note in replay["notes"][-1]
    print_backtest(replay)
    assert ("Optimum (matrices: 3)" in capsys.readouterr().out) == bool(taken)


@pytest.mark.parametrize("directed", [True, False])
def test_only_capacity_helps_a_node_whose_links_are_evenly_full(save, directed):
    traffic = "from,to,volume\nA,D,3\nC,D,4\nD,A,1"
    replay = replayed(save, TRIANGLE + "B,D,10", traffic, traffic, cost="utilisation", directed=directed)
    assert replay["capacity_bound"] == {"node": "D", "direction": "in", "share": 1}
    assert replay["peak"]["optimum"]["mean"] == pytest.approx(0.7 if directed else 0.8)
    assert "traffic into D" in verdict(replay)


@pytest.mark.parametrize(
    ("cost", "words"), [(3, "beats ECMP.*25.0% lower"), (4, "ties with ECMP"), (5, "loses to ECMP.*25.0% higher")]
)
def test_the_verdict_is_plain_either_way(cost, words):
    text = verdict({"matrices": 2, "mean_cost": {"table": cost, "ecmp": 4}})
    assert all(part in text for part in words.split(".*"))


def test_a_peak_is_worded_as_a_utilisation():
    summary = {"expected_cost": 0.45, "independent_cost": 0.9, "stretch": 1.1}
    objective = MeanPeak(None)
    assert total_cost(summary, objective) == "45%"
    assert saving(summary, objective).startswith("50.0% less than on the search's first paths")


@pytest.mark.parametrize(
    ("tested", "words"),
    [("from,to,volume\nA,B,1\nA,Z,1", "1 of the 3 .*'Z'"), ("from,to,volume\nY,Z,1", "all 2 .*'Y'")],
)
def test_traffic_of_another_network_is_refused(save, tested, words):
    with pytest.raises(bgnd.InputError, match=f"tested.csv.*nodes do not match the table's, which lacks {words}"):
        replayed(save, TRIANGLE, "from,to,volume\nA,B,1", tested)


def test_held_out_matrices_are_replayed_unless_others_are_named(save):
    series = save("s.csv", "time,from,to,volume\n1,A,B,1\n2,A,B,2\n3,A,B,3\n4,A,B,8")
    instance = bgnd.read_instance(save("l.csv", TRIANGLE), demand=series, cost="utilisation", holdout=0.25)
    table = bgnd.solve(instance, method="independent")
    assert [row["peak"]["ecmp"] for row in bgnd.evaluate(table)["replay"]["each"]] == [0.8]
    assert bgnd.evaluate(table, replay=series)["replay"]["matrices"] == 4


@needs_shared
@pytest.mark.parametrize(
    ("name", "ratio", "best"), [("abilene", 1.201, 0.049736), ("geant", 1.594, 1.69292), ("meta-pod", 1.756, 2.52473)]
)
def test_measured_networks_have_their_reference_values(name, ratio, best):
    folder = DATA / "history" / name
    instance = bgnd.read_instance(folder / "links.csv", demand=folder / "learn.csv.gz", cost="utilisation")
    replay = bgnd.evaluate(bgnd.solve(instance, method="independent"), replay=folder / "test.csv.gz")["replay"]
    assert replay["optimum_matrices"] == replay["matrices"]
    assert replay["peak_ratio"]["ecmp"]["mean"] == pytest.approx(ratio, rel=5e-4)
    assert replay["peak"]["optimum"]["mean"] == pytest.approx(best, rel=1e-5)
