"""Splitting, the equilibrium, tolls, and looking up a pair or a link."""

import csv
from pathlib import Path

import networkx
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import bgnd
from tests.shared import needs_shared, tntp

LINKS = "link_id,from,to,capacity,free_flow_time\nnear,A,B,1800,8\nfar,A,B,2500,13\nspur,B,C,9000,1\n"
TRIPS = "from,to,volume\nA,B,4000\nA,C,5\n"
SOLVE = "solve", "routing", "links.csv", "--demand", "trips.csv", "--cost", "bpr", "--directed"


@pytest.fixture
def corridor(save):
    return save("links.csv", LINKS), save("trips.csv", TRIPS)


def time(free, capacity, load, factor=1):
    """With a factor of 5, the marginal cost."""
    return free * (1 + 0.15 * factor * (load / capacity) ** 4)


def near_load(factor):
    return brentq(lambda x: time(8, 1800, x, factor) - time(13, 2500, 4005 - x, factor), 0, 4005)


def total(near):
    return near * time(8, 1800, near) + (4005 - near) * time(13, 2500, 4005 - near) + 5 * time(1, 9000, 5)


def exported_loads(table):
    bgnd.export(table, "loads.csv", "loads")
    rows = list(csv.DictReader(Path("loads.csv").read_text().splitlines()))
    return {
        key: np.array([row[key] for row in rows], str if key in ("resource", "from", "to") else float)
        for key in rows[0]
    }


def test_a_run_says_what_splitting_would_gain(corridor, cli):
    whole, split = cli(*SOLVE, "-o", "whole.json"), cli(*SOLVE, "--parts", "auto", "-o", "split.json")
    cost = bgnd.read_table("whole.json").summary["expected_cost"]
    assert "with one path a pair (lower bound " in whole.out
    assert f"would gain {1 - total(near_load(5)) / cost:.1%} on this table; solve with --parts auto" in whole.err
    assert f"{cost / total(near_load(1)) - 1:.1%} more than at the drivers' own equilibrium" in whole.out
    assert "--parts auto" in cli("evaluate", "whole.json").err
    assert "--parts" not in split.err
    assert bgnd.read_table("split.json").summary["expected_cost"] == pytest.approx(total(near_load(5)), rel=1e-3)


@pytest.mark.parametrize("name", ["table.json", "table.bgnd"])
def test_a_pair_and_a_link_are_looked_up(name, corridor, cli):
    cli(*SOLVE, "--parts", "auto", "-o", name)
    table = bgnd.read_table(name)
    assert table.instance.agent_ids[-2:] == ("A:B/100", "A:C")
    routes = cli("lookup", name, "A:B", "--json").json["routes"]
    near = sum(table.lookup(f"A:B/{k + 1}") == ["near"] for k in range(100)) / 100
    assert {route["resources"][0]: route["share"] for route in routes} == pytest.approx({"near": near, "far": 1 - near})
    assert [route["share"] for route in table.routes(("A", "B"))] == [route["share"] for route in routes]
    used = cli("lookup", name, "--link", "near", "--json").json
    assert used["users"][0] == {"pair": "A:B", "volume": pytest.approx(4000 * near), "share": pytest.approx(near)}
    assert used["expected_load"] == pytest.approx(exported_loads(table)["expected_load"][0])
    assert cli("lookup", name, "--link", "spur").out.splitlines()[-1].split() == ["A:C", "5", "100.0%"]
    assert "did you mean 'near'" in cli("lookup", name, "--link", "neat").refusal
    assert "either an AGENT" in cli("lookup", name).refusal


def test_uneven_parts_of_a_series_from_networkx():
    graph = networkx.cycle_graph(4)
    series = [{(0, 2): 100 * k, (1, 2): 0.01} for k in (1, 2)]
    table = bgnd.solve(bgnd.from_networkx(graph, series, parts="auto"))
    assert table.path((1, 2)) == [1, 2]
    assert table.path((0, 2, 7))[::2] == [0, 2]
    assert [route["volume"] for route in table.routes((0, 2))] == pytest.approx([75, 75], rel=0.03)
    assert table.summary["expected_cost"] == pytest.approx(4 * (50**2 + 100**2) / 2, rel=1e-3)


def test_the_export_has_the_equilibrium_and_the_tolls(corridor, cli):
    cli(*SOLVE, "-o", "table.json")
    loads, drivers, best = exported_loads(bgnd.read_table("table.json")), near_load(1), near_load(5)
    assert loads["equilibrium_volume"][[0, 2]] == pytest.approx([drivers, 4005 - drivers], rel=1e-4)
    assert loads["equilibrium_time"][[0, 2]] == pytest.approx([time(8, 1800, drivers)] * 2, rel=1e-4)
    assert loads["optimum_volume"][0] == pytest.approx(best, rel=1e-4)
    assert loads["toll"][0] == pytest.approx(time(8, 1800, best, 5) - time(8, 1800, best), rel=1e-3)


@needs_shared
def test_sioux_falls(here):
    optimum, instance = (
        7_194_265,
        bgnd.read_instance(tntp("SiouxFalls"), demand=tntp("SiouxFalls", "trips"), parts="auto"),
    )
    table = bgnd.solve(instance)
    assert table.summary["expected_cost"] == pytest.approx(optimum, rel=1e-3)
    loads = exported_loads(table)
    assert loads["equilibrium_volume"] == pytest.approx(
        np.loadtxt(tntp("SiouxFalls", "flow"), skiprows=1)[:, 2], rel=0.01
    )

    links = np.loadtxt(tntp("SiouxFalls"), comments=("<", "~"), usecols=range(5))
    demand = np.zeros((24, 24))
    for agent in instance.to_dict()["agents"]:
        (kind,) = agent["types"]
        demand[int(kind["request"]["source"]) - 1, int(kind["request"]["target"]) - 1] += kind["volume"]
    tolled = plain_equilibrium(links, demand, loads["toll"])
    assert tolled @ time(links[:, 4], links[:, 2], tolled) == pytest.approx(optimum, rel=1e-3)


def plain_equilibrium(links, demand, tolls):
    """Frank-Wolfe from free flow. It uses nothing of bgnd's."""
    ends, size = (links[:, 0].astype(int) - 1, links[:, 1].astype(int) - 1), len(demand)

    def prices(loads):
        return time(links[:, 4], links[:, 2], loads) + tolls

    def all_or_nothing(loads):
        before, carried = dijkstra(csr_array((prices(loads), ends)), return_predecessors=True)[1], np.zeros_like(demand)
        sources, nodes = np.nonzero(demand * (1 - np.eye(size)))
        volumes = demand[sources, nodes]
        while len(nodes):
            np.add.at(carried, (before[sources, nodes], nodes), volumes)
            nodes = before[sources, nodes]
            sources, nodes, volumes = (each[nodes != sources] for each in (sources, nodes, volumes))
        return carried[ends]

    loads = all_or_nothing(0 * tolls)
    for _ in range(1500):
        way = all_or_nothing(loads) - loads
        slope = lambda step, loads=loads, way=way: prices(loads + step * way) @ way  # noqa: E731
        loads = loads + way * (1 if slope(1) <= 0 else brentq(slope, 0, 1))
    return loads


def test_tolls_are_told_apart_from_time(corridor, cli, save):
    save(
        "links.csv",
        LINKS.replace("time\n", "time,toll\n")
        .replace(",8\n", ",8,2\n")
        .replace("3\n", "3,0\n")
        .replace(",1\n", ",1,0\n"),
    )
    assert "tolls are not applied" in cli(*SOLVE).err
    outcome = cli(*SOLVE, "--cost", "bpr:toll=1", "--parts", "auto", "-o", "table.json")
    near = brentq(lambda x: time(8, 1800, x) + 2 - time(13, 2500, 4005 - x), 0, 4005)
    drivers = cli("evaluate", "table.json", "--json").json["equilibrium"]
    assert (drivers["time"], drivers["cost"]) == pytest.approx((total(near), total(near) + 2 * near), rel=1e-5)
    assert "Travel time alone is" in outcome.out
    cli("export", "table.json", "--what", "skims", "-o", "skims.csv")
    first = next(csv.DictReader(Path("skims.csv").read_text().splitlines()))
    assert float(first["equilibrium_cost"]) == pytest.approx(time(8, 1800, near) + 2, rel=1e-5)


def test_a_planners_own_spreadsheet(cli, save):
    links = (
        "From Jn,To Jn,Length (m),Speed limit (km/h),Lanes,Capacity per lane "
        "(veh/h)\nA,B,800,50,2,900\nB,C,500,50,1,900\n"
    )
    solve = "solve", "routing", save("links.csv", links), "--demand", save("trips.csv", TRIPS), "--json"
    assert "--cost bpr gives travel times" in cli(*solve).err
    assert [row["capacity"] for row in cli(*solve, "--cost", "bpr").json["utilisation"]["busiest"][:2]] == [1800, 900]
    save("links.csv", links.replace(" per lane", ""))
    assert "warning: 'Lanes' is not applied" in cli(*solve, "--cost", "bpr").err
