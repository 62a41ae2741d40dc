"""`bgnd simulate` as an operator uses it: her files, her plans and her mistakes."""

import csv
import json

import networkx
import pytest

import bgnd
import bgnd_routers
from tests.analysis.browser import probed

# The direct link is wide. When it is lost, the IGP takes the thin way by Lea, and not the wide one by Moor.
LINKS = """id,from,to,capacity,metric
main,Kent,Nash,100G,10
kl,Kent,Lea,10G,10
ln,Lea,Nash,10G,10
km,Kent,Moor,100G,40
mn,Moor,Nash,100G,40
"""
TRAFFIC = "time,Kent>Nash (Gbps)\n08:00,20\n09:00,40\n"
SQUARE = "from,to,capacity{}\nP,Q,10{}\nQ,S,10{}\nP,R,10{}\nS,R,10{}\n"


def policy(*lists, source="Kent", target="Nash"):
    return {"source": source, "target": target, "lists": [{"weight": 1, "segments": each} for each in lists]}


BY_MOOR = {"policies": [policy([{"link": "km"}, {"link": "mn"}])]}


@pytest.fixture
def simulate(cli, save):
    def run(*options, links=LINKS, traffic=TRAFFIC, plan=None):
        more = ["--plan", save("plan.json", plan)] if plan is not None else []
        return cli("simulate", save("links.csv", links), "--demand", save("traffic.csv", traffic), *more, *options)

    return run


def peak_of(simulate, links, *options):
    return simulate("--json", *options, links=links, traffic="from,to,volume\nP,S,8\n").json["igp"]["intact"]["mean"]


def test_the_verdict_comes_first(simulate):
    first = simulate().out.splitlines()[0]
    assert first.startswith("The network does not survive every failure: 1 of 5 takes a link over 100%.")
    assert "of main (Kent – Nash), takes kl (Kent → Lea) to 400%" in first
    assert simulate("--target", 4).out.startswith("The network survives all 5 failures within 400%.")
    assert simulate("--failures", "none").out.startswith("The network stays within 100% with nothing lost")


def test_a_plan_is_set_beside_the_igp(simulate):
    assert simulate(plan=BY_MOOR).out.startswith("With the plan, the network survives all 5 failures")
    thin = simulate(plan={"policies": [policy([{"node": "Lea"}, {"node": "Nash"}])]}).out
    assert "worse than the IGP's after 4 of 5 failures" in thin
    assert "km (Kent – Moor) at 300% against 30%" in thin


def test_what_no_routing_can_help_is_named(simulate):
    outcome = simulate(links=LINKS + "no,Nash,Oak,10G,10\n", traffic="from,to,Gbps\nKent,Oak,12\nKent,Nash,4\n")
    assert "all traffic into Oak must cross no (Nash → Oak). That cut sets the peak, at 120%" in outcome.out
    assert "cut off by the loss of no (Nash – Oak) with 75% of all traffic" in outcome.out


def test_the_sheet_of_links(simulate, here):
    assert simulate("-o", "out.csv", "--target", 0.5, links=LINKS.replace("kl,", "=kl,"), plan=BY_MOOR).status == 0
    row = list(csv.DictReader((here / "out.csv").read_text().splitlines()))[2]
    assert [
        row[key] for key in ("id", "intact", "after_failure", "cause", "needed_capacity", "plan_after_failure")
    ] == ["'=kl", "0.0", "4.0", "main", "80.0", "0.0"]


def test_only_the_held_out_matrices(simulate):
    result = simulate("--holdout", 0.5, "--json").json
    assert (result["matrices"], result["igp"]["intact"]["mean"]) == (1, 0.4)


@pytest.mark.parametrize(
    ("there", "back"),
    [
        ("metric", "reverse metric"),
        ("Metric A-Z", "Metric Z-A"),
        ("metric_ab", "metric_ba"),
        ("A Metric", "Z Metric"),
        ("local_metric", "remote_metric"),
        ("IGP metric (A to B)", "IGP metric (B to A)"),
        ("metricFwd", "metricRev"),
        ("A-end ISIS metric", "Z-end ISIS metric"),
        ("OSPF cost", "return OSPF cost"),
        ("metric out", "metric in"),
        ("src_metric", "dst_metric"),
        ("Metric A->Z", "Metric Z->A"),
        ("igp_metric", "metric_back"),
        ("metric1", "metric2"),
    ],
)
def test_a_metric_for_each_direction(there, back, simulate):
    links = SQUARE.format(f",{there},{back}", ",1,9", ",1,9", ",1,9", ",1,5")
    assert peak_of(simulate, links) == 0.8
    assert peak_of(simulate, links.replace("1,5", "5,1")) == 0.4


def test_the_highest_metric_takes_a_link_out_and_rescales_nothing(simulate, cli):
    assert peak_of(simulate, links := SQUARE.format(",metric", ",10", ",10", ",16777215", ",10")) == 0.8
    table = bgnd.solve(bgnd.read_instance("links.csv", demand="traffic.csv", cost="peak"))
    bgnd.export(table, "out.json", to="segments")
    assert table.summary["expected_cost"] == 0.8
    with open("out.json") as file:
        exported = json.load(file)
    assert (set(exported["metrics"].values()), exported["policies"]) == ({10}, [])
    assert peak_of(simulate, links.replace("16777215", "16777214")) == 0.8
    solved = cli("solve", "routing", "links.csv", "--demand", "traffic.csv", "--cost", "peak", "-o", "table.json")
    assert "warning: The table sends traffic over e2 (P, R), whose metric 16,777,214" in solved.err
    assert "is drained" in cli("export", "table.json", "--to", "segments", "-o", "out.json").err


@pytest.mark.parametrize("column", ["overload\nR,true", "Overload Bit\nR,set", "transit\nR,no"])
def test_an_overloaded_router_is_not_passed_through(column, simulate, save):
    assert peak_of(simulate, SQUARE.format(*[""] * 5), "--nodes", save("routers.csv", f"router,{column}\n")) == 0.8


def test_metrics_that_are_not_given_or_not_whole(simulate):
    assert "warning: No metrics are given" in simulate(links="from,to,capacity\nKent,Nash,10G\n").err
    assert "--metric cost" in simulate(links="from,to,capacity,cost\nKent,Nash,10G,1\n").err
    assert "warning: Routers' metrics are whole" in simulate(links=LINKS.replace(",40", ",0.5")).err
    assert (
        "line 3: the link from 'Kent' to 'Lea' has no 'metric'"
        in simulate(links=LINKS.replace("10G,10", "10G,", 1)).err
    )


@pytest.mark.parametrize(
    ("links", "circuits", "warned"),
    [
        ("circuit,from,to,capacity\n7,P,S,99\n07,P,S,10\n07,S,P,10\n7,S,P,99", {"7": "e0 e3", "07": "e1 e2"}, False),
        ("id,from,to,capacity\nx,P,S,9\ny,P,S,9\ny,S,P,9\nx,S,P,9", {"x": "x x:back", "y": "y y:back"}, False),
        ("from,to,capacity\nP,S,99\nP,S,10\nS,P,10\nS,P,99", {"e0": "e0 e3", "e1": "e1 e2"}, True),
        ("from,to,capacity\nP,S,10\nP,S,10\nS,P,10\nS,P,10", {"e0": "e0 e2", "e1": "e1 e3"}, True),
        (
            "from,to,capacity,Circuit ID\nP,Q,1,w\nQ,S,1,w\nP,S,1,",
            {"w": "e0 e0:back e1 e1:back", "e2": "e2 e2:back"},
            False,
        ),
        (
            "INTERFACES_TABLE\nnode\tremote\tname\tcost\tcapacity\tcircuit_id\nP\tS\ta\t1\t9\t1\nP\tS\tb\t1\t9\t2\nS\tP\tb\t1\t9\t2\nS\tP\ta\t1\t9\t1",
            {"1": "e0 e3", "2": "e1 e2"},
            False,
        ),
    ],
)
def test_circuits(links, circuits, warned, simulate):
    outcome = simulate("--json", links=links, traffic="from,to,volume\nP,S,8\nS,P,8\n")
    assert {row["name"]: " ".join(row["links"]) for row in outcome.json["igp"]["failures"]} == circuits
    assert ("paired with their other directions" in outcome.err) == warned
    instance = bgnd.read_instance("links.csv", demand="traffic.csv", cost="peak", parts=1)
    for name in ("stored.json", "stored.bgnd"):
        bgnd.write_instance(instance, name)
        assert bgnd_routers.simulate(name)["igp"]["failures"] == outcome.json["igp"]["failures"]
    for row in bgnd.evaluate(bgnd.solve(instance), failures=True)["failures"]:
        assert any({row["resource"], row["reverse"]} <= set(each.split()) for each in circuits.values())


@pytest.mark.parametrize(
    ("cells", "groups"),
    [
        ((",SRLG", ",north; 007", ",north", ",", ",007"), {"north": "e0 e1", "007": "e0 e3"}),
        ((",conduit", ',"1,2"', ",1", ",2", ",Main Street"), {"1": "e0 e1", "2": "e0 e2", "Main Street": "e3"}),
        ((",srlg,duct", ",1,1", ",1,", ",,x", ",,x"), {"srlg 1": "e0 e1", "duct 1": "e0", "x": "e2 e3"}),
    ],
)
def test_groups(cells, groups, simulate):
    result = simulate("--json", "--failures", "groups", links=SQUARE.format(*cells), traffic="from,to,volume\nP,S,8\n")
    assert {row["name"]: " ".join(row["links"][::2]) for row in result.json["igp"]["failures"]} == groups


def test_an_undirected_table_s_ids_stand_for_both_directions(simulate):
    plan = {"metrics": dict.fromkeys(["main", "kl", "ln", "km", "mn"], 5) | {"main": 50, "kl": 50}}
    back = "from,to,Gbps\nNash,Kent,20\n"
    assert simulate("--json", traffic=back, plan=plan).json["plan"]["links"][7]["intact"] == 0.2
    plan["policies"] = [policy([{"link": "ln"}, {"link": "kl"}], source="Nash", target="Kent")]
    assert simulate("--json", traffic=back, plan=plan).json["plan"]["intact"]["mean"] == 2
    assert simulate("--json", traffic=back, plan={"metrics": {"main": 50}}).json["plan"]["links"][1]["intact"] == 0.2


def test_a_list_over_a_link_that_is_down_is_dropped(simulate):
    links = LINKS.replace("metric", "metric,status").replace("100G,40\n", "100G,40,down\n", 1)
    outcome = simulate("--json", links=links, plan=BY_MOOR)
    assert outcome.json["plan"] == outcome.json["igp"]
    assert "warning: The plan loses 1 list" in outcome.err


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        (
            {"policies": [policy([{"node": "Nsh"}])]},
            "policy 1 ('Kent' to 'Nash'): list 1: segment 1: unknown node 'Nsh'",
        ),
        ({"policies": [policy([{"link": "zz"}])]}, "unknown link 'zz': links.csv has none; is the plan for another"),
        ({"policies": [policy([{"link": "ln"}])]}, "the link 'ln' starts at 'Lea', but the packet is at 'Kent'"),
        ({"policies": [policy([{"link": "main"}], source="Nash", target="Kent")]}, "the way back is 'main:back'"),
        ({"policies": [policy([{"node": "Lea"}])]}, "list 1: it ends at 'Lea', short of its target 'Nash'"),
        ({"policies": [policy([{"node": "Nash"}])] * 2}, "policy 2 ('Kent' to 'Nash'): the pair is given twice"),
        ({"policies": [policy([{"node": "Lea", "link": "kl"}])]}, "either 'node' or 'link'"),
        ({"policies": [policy()]}, "'lists' must not be empty"),
        ({"policies": [policy() | {"lists": [{"weight": 0, "segments": [{"node": "Nash"}]}]}]}, "must be positive"),
        (
            {"overload": ["Lea"], "policies": [policy([{"node": "Lea"}, {"node": "Nash"}])]},
            "'Lea', which is overloaded",
        ),
        ({"metrics": {"main": 1.5}}, "the metric of 'main': it must be a whole number"),
        ({"metrics": {"main": 0}}, "must be at least 1"),
        ({"metrics": {"e0": 1}}, "is the plan for another network?"),
        ({"metrics": {}, "ends": {"kl": ["Kent", "Moor"]}}, "to 'Moor' in the plan, but from 'Kent' to 'Lea'"),
        ({"metrics": {}, "polices": []}, "did you mean 'policies'"),
        ({"format": "bgnd-plan", "version": 2}, "upgrade bgnd"),
        ("[]", "must be an object"),
        ('{"policies": [', "is the file truncated?"),
    ],
)
def test_a_faulty_plan_is_refused(plan, cause, simulate, here):
    outcome = simulate("-o", "out.csv", plan=plan)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert outcome.err.startswith("error: plan.json: ")
    assert cause in outcome.err
    assert not (here / "out.csv").exists()


@pytest.mark.parametrize(
    ("options", "links", "cause"),
    [
        ((), LINKS.replace("10G", "", 1), "links.csv: line 3: the link from 'Kent' to 'Lea' has no capacity"),
        (("--failures", "groups"), LINKS, "links.csv has no shared-risk groups"),
        (("--failures", "link"), LINKS, "did you mean 'links'?"),
        (("--failures", "none,links"), LINKS, "cannot go with"),
        (("--target", 0), LINKS, "--target must be above 0"),
        (("-o", "links.csv"), LINKS, "would overwrite an input"),
        (("--report", "traffic.csv"), LINKS, "would overwrite an input"),
        (("-o", "same", "--report", "same"), LINKS, "name the same file"),
        (("-o", "out.csv", "--report", "nowhere/page.html"), LINKS, "the folder nowhere does not exist"),
    ],
)
def test_bad_input_is_refused(options, links, cause, simulate, here):
    outcome = simulate(*options, links=links)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert cause in outcome.err
    assert sorted(path.name for path in here.iterdir()) == ["links.csv", "traffic.csv"]


def test_a_graph_in_python():
    graph = networkx.cycle_graph(4)
    result = bgnd_routers.simulate(graph, demand={(0, 2): 6}, capacity=10, failures=["nodes"])
    assert (result["igp"]["intact"]["mean"], result["igp"]["after_failure"]["mean"]) == (0.3, 0.6)
    with pytest.raises(bgnd.InputError, match="unknown option 'cost'"):
        bgnd_routers.simulate(graph, demand={(0, 2): 6}, cost="peak")


def test_the_report_in_a_browser(simulate, here):
    links, traffic = LINKS.replace("Lea", "</script><b>"), TRAFFIC.replace("08:00", "<i>")
    assert simulate("--report", "report.html", links=links, traffic=traffic, plan=BY_MOOR).status == 0
    found = probed(
        here,
        """
        const seen = () => all("#maps figure").map(figure => ({
          caption: figure.querySelector("figcaption").textContent,
          red: all("use[stroke='#f01e1e']", figure).map(each => each.textContent),
          lost: all("use[stroke-dasharray]", figure).length,
        }));
        const intact = seen(), choice = document.getElementById("view");
        choice.value = "main (Kent – Nash)";
        choice.dispatchEvent(new Event("change"));
        const after = seen();
        dispatchEvent(new Event("DOMContentLoaded"));
        all("#failures tr").find(row => row.cells[0].textContent.startsWith("km")).click();
        return { intact, after, clicked: choice.value, verdict: texts("h1"), failures: texts("#failures tr"),
          capacity: texts("#capacity tr"), lines: all("#over-time path").length, markup: all("b, i").length };
        """,
    )
    assert found["verdict"][0].startswith("With the plan, the network survives all 5 failures")
    assert [each["red"] for each in found["intact"]] == [[], []]
    igp, plan = found["after"]
    assert (igp["caption"], plan["caption"]) == ("IGP alone · highest 400%", "With the plan · highest 40%")
    assert sorted(igp["red"]) == ["kl (Kent → </script><b>): 400%", "ln (</script><b> → Nash): 400%"]
    assert (plan["red"], igp["lost"], found["clicked"]) == ([], 2, "km (Kent – Moor)")
    assert (len(found["failures"]), len(found["capacity"]), found["lines"], found["markup"]) == (6, 3, 4, 0)
    assert found["capacity"][1].endswith("100%0400%40nothing")
