"""The simulator against a plain implementation, and against figures from others."""

import itertools
from collections import Counter

import numpy as np
import pytest

import bgnd
import bgnd_routers
from bgnd_core.command import read_network, worker_threads
from bgnd_routers.plan_file import read_plan
from bgnd_routers.simulation import simulator as simulating
from bgnd_routers.simulation.failures import failures_of
from tests.routers.plain import State, random_net, random_plan
from tests.shared import DATA, needs_shared


def test_every_load_after_every_failure(save):
    seen = Counter()
    for seed in range(90):
        net = random_net(seed)
        plan, measured = random_plan(net, seed), read_network(net.document(), demand=save("traffic.csv", net.sheet()))
        failures, expected = failures_of(measured, {"links", "groups", "nodes"}, []), net.failures()
        ids = measured.network.resource_ids
        assert {(each.kind, each.name): {ids[link] for link in each.links} for each in failures} == expected
        with worker_threads(1) as threads:
            simulator, routing = (
                simulating.Simulator(measured, measured.traffic, failures, threads),
                read_plan(plan, measured, []),
            )
            whole, *each_matrix = (simulator.run(routing, matrices=some) for some in (None, [0], [1]))
        for state, key in enumerate([None, *((each.kind, each.name) for each in failures)]):
            plain = State(net, expected.get(key, ()), plan["metrics"])
            loads, cut_off = plain.carry(plan["policies"], key and key[1])
            found = np.column_stack([outcome.highest[state] for outcome in each_matrix])
            assert np.abs(found - [loads[link] for link in ids]).max() < 1e-9, (seed, key)
            assert whole.peaks[state] == pytest.approx(found.max(0), abs=1e-12)
            assert whole.cut_off[state] == pytest.approx(cut_off, abs=1e-12)
            seen["cut off"] += cut_off > 0
            for policy in plan["policies"]:
                dropped = {plain.follow(policy["source"], each["segments"]) is None for each in policy["lists"]}
                seen[("none left", "some left")[False in dropped]] += True in dropped
            hops = (plain.next_hops(*pair) for pair in net.traffic)
            seen["uneven across a LAN"] += any(sorted(map(len, each))[:3] == [1, 2, 2] for each in hops)
    assert min(seen.values()) > 20, seen


@pytest.mark.parametrize("seed", range(12))
def test_the_figures(seed, save, monkeypatch):
    monkeypatch.setattr(simulating, "_LONGEST_BLOCK", 2)
    monkeypatch.setattr(simulating, "_TASK_WORK", 5000)
    net = random_net(seed, matrices=5)
    plan, demand = random_plan(net, seed), save("traffic.csv", net.sheet())
    result = bgnd_routers.simulate(net.document(), demand=demand, plan=plan, failures="links,groups,nodes", target=0.8)
    for figures, metrics, policies in ((result["igp"], {}, ()), (result["plan"], plan["metrics"], plan["policies"])):
        states = {None: ()} | {name: lost for (_, name), lost in net.failures().items()}
        loads = {name: State(net, lost, metrics).carry(policies, name)[0] for name, lost in states.items()}
        peaks = {name: np.max(list(each.values()), axis=0) for name, each in loads.items()}

        def stats(values):
            return pytest.approx({"mean": values.mean(), "p99": np.percentile(values, 99), "worst": values.max()})

        assert figures["intact"] == stats(peaks[None])
        assert figures["after_failure"] == stats(np.max(list(peaks.values()), axis=0))
        assert figures["headroom"] == pytest.approx(0.8 / figures["after_failure"]["worst"])
        assert {row["name"]: row["peak"] for row in figures["failures"]} == {
            name: stats(peaks[name]) for name in states if name
        }
        assert all(
            one["peak"]["mean"] >= other["peak"]["mean"] for one, other in itertools.pairwise(figures["failures"])
        )
        for row in figures["links"]:
            highest = {name: max(each[row["id"]]) for name, each in loads.items()}
            assert [row["intact"], row["after_failure"]] == pytest.approx([highest[None], max(highest.values())])
            assert highest[row["cause"]] == pytest.approx(row["after_failure"])
            assert (row["cause"] is None) == (row["after_failure"] == pytest.approx(row["intact"]))
            assert row["needed_capacity"] == pytest.approx(row["capacity"] * row["after_failure"] / 0.8)
        for cut in figures["bottlenecks"]:  # No routing gets under a cut's floor: not this one, nor the other.
            assert cut["floor"]["worst"] <= peaks[cut["failure"]].max() * (1 + 1e-9)
            crossing = [arc for arc in net.arcs if arc.id in cut["links"]]
            carried = sum(np.array(loads[cut["failure"]][arc.id]) * arc.capacity for arc in crossing)
            assert cut["floor"]["mean"] <= carried.mean() / sum(arc.capacity for arc in crossing) * (1 + 1e-9)
    alone = bgnd_routers.simulate(
        net.document(), demand=demand, plan=plan, failures=["nodes", "links", "groups"], target=0.8, workers=1
    )
    assert alone == result


@needs_shared
@pytest.mark.parametrize(
    ("graph", "demand", "expected"),
    [
        ("repetita/Geant2012.graph", "repetita/Geant2012.0000.demands", [61, 2.1017, 2.6033, 2.1029]),
        ("more/repetita/rf3967.graph.gz", "more/repetita/rf3967.demands.gz", [147, 1.2308, 3.4480, 1.2965]),
        ("repetita/rf1755_real_hard.graph", "repetita/rf1755_real_hard.demands", [161, 1.4233, 3.0594, 1.5012]),
    ],
)
def test_reference_values_of_one_matrix(graph, demand, expected):
    igp = bgnd_routers.simulate(DATA / graph, demand=DATA / demand)["igp"]
    peaks = [row["peak"]["mean"] for row in igp["failures"]]
    assert [len(peaks), igp["intact"]["mean"], max(peaks), np.mean(peaks)] == pytest.approx(expected, abs=1e-4)


@needs_shared
@pytest.mark.parametrize(
    ("folder", "expected", "digit"),
    [
        ("history/abilene", [0.0596, 0.1003], 1e-4),
        ("history/geant", [2.565, 3.386], 1e-3),
        ("more/history/germany50", [0.1270, 0.1759], 1e-4),
        ("more/history/abilene-april", [0.0689, 0.1129], 1e-4),
    ],
)
def test_reference_values_of_measured_traffic(folder, expected, digit):
    igp = bgnd_routers.simulate(DATA / folder / "links.csv", demand=DATA / folder / "test.csv.gz")["igp"]
    assert [igp["intact"]["mean"], igp["after_failure"]["mean"]] == pytest.approx(expected, abs=digit)


def test_the_backtest_the_export_and_the_simulator_agree(here):
    table = bgnd.solve(bgnd.read_instance("example:backbone", cost="peak", holdout=0.3))
    bgnd.export(table, "policies.json", to="segments")
    replay, result = (
        bgnd.evaluate(table)["replay"],
        bgnd_routers.simulate("example:backbone", plan="policies.json", holdout=0.3),
    )
    assert result["igp"]["intact"] == pytest.approx(replay["peak"]["ecmp"], rel=1e-9)
    assert result["plan"]["intact"] == pytest.approx(replay["peak"]["table"], rel=1e-9)
    assert [result["igp"][key]["mean"] for key in ("intact", "after_failure")] == pytest.approx(
        [0.779, 2.252], abs=1e-3
    )
    assert result["plan"]["after_failure"]["mean"] == pytest.approx(1.696, rel=0.03)
    for name in ("table.json", "table.bgnd"):
        bgnd.write_table(table, name)
        assert bgnd_routers.simulate("example:backbone", plan=name, holdout=0.3)["plan"] == result["plan"]
    assert bgnd_routers.simulate(table.instance, plan=table)["plan"]["intact"] == pytest.approx(
        result["plan"]["intact"]
    )
