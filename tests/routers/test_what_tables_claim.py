"""What `solve`, `evaluate` and the exports say of a table is true of routers, or says what it assumes."""

import pytest

import bgnd
import bgnd_routers
from tests.routers.tables import read


@pytest.fixture
def solve(cli, save):
    def run(links, traffic, *options, cost="peak"):
        inputs = save("links.csv", links), "--demand", save("traffic.csv", traffic), "--cost", cost
        outcome = cli("solve", "routing", *inputs, "-o", "table.json", *options)
        assert outcome.status == 0, outcome.err
        return outcome

    return run


def test_failures_say_that_they_assume_a_new_plan(solve, cli):
    solve("from,to,capacity,metric\nP,S,90,1\nP,S,9,2\nP,Q,90,5\nQ,S,90,5\n", "from,to,volume\nP,S,45\n", "--parts", 1)
    last = cli("evaluate", "table.json", "--failures").out.splitlines()[-1]
    assert "assumes that the routes are planned anew" in last
    assert "bgnd simulate" in last
    assert (
        bgnd_routers.simulate("links.csv", demand="traffic.csv", plan="table.json")["plan"]["after_failure"]["worst"]
        == 5
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_hedge_never_costs_more_than_the_first_table(seed, solve):
    traffic = "from,to,volume\nP,Q,9\nP,R,9\nR,Q,6\n"
    summary = solve(
        "from,to,capacity\nP,Q,50\nP,R,50\nR,Q,50\n", traffic, "--json", "--seed", seed, cost="peak:hedge=0.4"
    ).json
    assert summary["expected_cost"] == pytest.approx(0.18)


def test_the_stretch_is_also_in_metric_and_latency(solve):
    links = "from,to,capacity,metric,delay\nP,S,100,10,2 ms\nP,Q,100,300,0.02 s\nQ,S,100,300,18000 us\n"
    assert (
        "1.5 times the fewest hops, and 30.5 times the least metric, and 10 times the least latency"
        in solve(links, "from,to,volume\nP,S,8\n").out
    )


def test_the_baseline_is_not_called_shortest_paths(solve):
    out = solve(
        "from,to,capacity,metric\nP,S,40,90\nP,Q,100,1\nQ,S,100,1\n", "from,to,volume\nP,S,40\n", "--parts", 1
    ).out
    assert "shortest paths" not in out


@pytest.mark.parametrize(
    ("real", "huge", "optimum"), [(10, 1e15, 0.55), (10, 1e9, 0.55), (1e9, 1e30, 5.5e-9), (1e-6, 1e12, 5.5e6)]
)
def test_the_optimum_beside_links_with_no_limit(real, huge, optimum, solve):
    links = f"from,to,capacity\nP,S,{real}\nP,Q,{real}\nQ,S,{real}\n" + "".join(f"x{k},P,{huge}\n" for k in range(30))
    replay = solve(links, "time,x0>S,Q>S\n1,10,1\n2,10,1\n", "--holdout", 0.5, "--json").json["replay"]
    assert replay["peak"]["optimum"]["mean"] == pytest.approx(optimum, rel=1e-6)


def test_the_optimum_far_below_every_known_routing(solve):
    solve("from,to,capacity,metric\nP,S,1,1\nP,Q,1e12,9\nQ,S,1e12,9\nT,P,1,1\n", "from,to,volume\nT,P,1\n")
    with open("later.csv", "w") as file:
        file.write("from,to,volume\nP,S,5\n")
    replay = bgnd.evaluate(bgnd.read_table("table.json"), replay="later.csv")["replay"]
    assert replay["peak"]["optimum"]["mean"] == pytest.approx(5e-12, rel=1e-6, abs=0)


def test_the_export_names_the_closed_nodes(solve, cli, save):
    nodes = save("routers.csv", "node,transit,owner\nQ,false,us\n")
    solve("from,to,capacity,metric\nP,Q,1,1\nQ,S,1,1\nP,S,10,5\n", "from,to,volume\nP,S,8\n", "--nodes", nodes)
    assert "passes nothing through Q" in cli("export", "table.json", "--to", "segments", "-o", "out.json").err
    assert read("out.json")["overload"] == ["Q"]
    assert bgnd_routers.simulate("links.csv", demand="traffic.csv", plan="out.json")["plan"]["intact"]["mean"] == 0.8
    assert (
        "These columns of routers.csv are not read: 'owner'."
        in bgnd.read_instance("links.csv", demand="traffic.csv", nodes=nodes).notes
    )


def test_whole_parts_that_lose_to_ecmp_are_named(solve, cli):
    out = solve("from,to,capacity\n" + "P,S,10\n" * 3, "time,P>S\n1,27\n2,27\n", "--holdout", 0.5).out
    assert "16 whole parts; more --parts" in out
    assert (
        "above the IGP's own 90%. More --parts" in cli("export", "table.json", "--to", "segments", "-o", "out.json").err
    )


@pytest.mark.parametrize("exporter", ["segments", "linux"])
def test_exports_warn_where_they_depart_from_the_backtest(exporter, solve, cli):
    links = "from,to,capacity,metric\nP,S,1,1\nP,Q,9,1\nQ,S,9,1\n"
    assert "turned round" in solve(links, "time,P>S,S>P\n1,5,0\n2,0,5\n", "--undirected", "--holdout", 0.5).err
    assert "its verdict does not hold" in cli("export", "table.json", "--to", exporter, "-o", "out").err
    solve("from,to,capacity,metric\nP,S,1,2.5\nP,Q,9,1\nQ,S,9,1\nS,T,9,1e7\n", "from,to,volume\nP,S,1\n")
    assert "gives 4 pairs other shortest paths" in cli("export", "table.json", "--to", exporter, "-o", "out").err
