"""`configure`: each vendor's commands, their undoing, and what is refused."""

import json
import re
from pathlib import Path

import pytest

import bgnd
import bgnd_routers
from tests.routers.printouts import printed

LINKS = "id,from,to,capacity,metric,interface_a,interface_z\n"
LINKS += "ab,A,B,10G,10,e1,e2\nbc,B,C,10G,10,e3,e4\nac,A,C,10G,10,e5,e6\n"
NODES = "node,loopback,sid,srgb\nA,192.0.2.1,1,16000\nB,192.0.2.2,2,20000-20999\nC,192.0.2.3/32,3,30000\n"


def policy(source, *lists):
    written = [{"weight": weight, "segments": [{"node": node} for node in stops]} for weight, stops in lists]
    return {"source": source, "target": lists[0][1][-1], "lists": written}


BY_B = {"policies": [policy("A", (1, "BC"))]}
SPLIT = {"policies": [policy("A", (0.75, "BC"), (0.25, "C"))], "metrics": {"bc:back": 30}}


@pytest.fixture
def configure(save):
    def run(plan, to, links=LINKS, nodes=NODES, **options):
        result = bgnd_routers.configure(plan, save("n.csv", links), to, nodes=save("r.csv", nodes), **options)
        return {each["router"]: (commands(each["apply"]), commands(each["undo"])) for each in result["routers"]}

    return run


def commands(text):
    return [
        line.strip()
        for line in text.splitlines()
        if line.strip()[0] not in "!#" and line.strip() not in ("exit", "root")
    ]


def test_iosxr(configure):
    routers, name = configure(SPLIT, "iosxr", instance="core", igp="isis", level=2), "bgnd-192-0-2-3"
    assert list(routers) == ["C", "A"]
    assert routers["C"] == tuple(
        ["router isis core", "interface e4", "address-family ipv4 unicast", f"metric {k} level 2"] for k in (30, 10)
    )
    assert routers["A"][0][2:] == [
        f"segment-list {name}-1",
        "index 10 mpls adjacency 192.0.2.2",
        "index 20 mpls adjacency 192.0.2.3",
        f"segment-list {name}-2",
        "index 10 mpls adjacency 192.0.2.3",
        f"policy {name}",
        "color 1000 end-point ipv4 192.0.2.3",
        "autoroute",
        "include ipv4 192.0.2.3/32",
        "candidate-paths",
        "preference 100",
        f"explicit segment-list {name}-1",
        "weight 3",
        f"explicit segment-list {name}-2",
        "weight 1",
    ]
    assert routers["A"][1][2:] == [f"no policy {name}", f"no segment-list {name}-1", f"no segment-list {name}-2"]


def test_a_label_is_in_the_block_of_the_router_that_reads_it(configure):
    for to in ("frr", "junos"):
        assert re.findall(r"label (\d+)", " ".join(configure(BY_B, to)["A"][0])) == ["16002", "20003"]
    with pytest.raises(bgnd.InputError, match="the segment index 1500 of 'C' lies outside the block of 'B'"):
        configure(BY_B, "junos", nodes=NODES.replace(",3,", ",1500,"))


def test_without_blocks_no_label_is_made_up(configure):
    nodes = "node,loopback,sid\nA,192.0.2.1,{0}1\nB,192.0.2.2,{0}2\nC,192.0.2.3,{0}3\n"
    assert "index 10 nai prefix 192.0.2.2/32 algorithm 0" in configure(BY_B, "frr", nodes=nodes.format(""))["A"][0]
    assert configure(BY_B, "junos", nodes=nodes.format(""))["A"][0][0].endswith("auto-translate")
    assert "index 10 mpls label 17002" in configure(BY_B, "frr", nodes=nodes.format(1700))["A"][0]


def test_junos_deletes_all_that_it_sets(configure):
    doing, undoing = configure(SPLIT, "junos")["A"]
    assert {" ".join(line.split()[1:5]) for line in doing} == {line.removeprefix("delete ") for line in undoing}
    assert [line.split()[-1] for line in doing if " primary " in line] == ["3", "1"]
    assert configure(SPLIT, "junos", igp="ospf", area="0.0.0.0")["C"][1] == [
        "set protocols ospf area 0.0.0.0 interface e4 metric 10"
    ]


def test_only_what_differs_from_the_deployed_plan(configure):
    after = {"policies": [policy("A", (2, "BC")), policy("B", (1, "AC"))]}
    before = {"policies": [policy("A", (1, "BC")), policy("C", (1, "BA"))], "metrics": {"ab": 7}}
    routers = configure(after, "frr", start=before)
    assert routers["A"] == tuple(["interface e1", f"isis metric level-2 {k}"] for k in (10, 7))
    assert "no policy color 1000 endpoint 192.0.2.1" in routers["C"][0]
    assert "policy color 1000 endpoint 192.0.2.1" in routers["C"][1]


@pytest.mark.parametrize(
    ("plan", "to", "options", "cause"),
    [
        (SPLIT, "frr", {}, "the router 'A': its policy to 'C' has 2 lists, but frr holds 1; plan with --max-lists 1"),
        (SPLIT, "iosxr", {}, "the router 'C': the name of its IGP's instance is not known; give --instance"),
        (SPLIT, "junos", {"links": LINKS.replace(",e4", ",")}, "the interface of the link 'bc:back' is not known"),
        (SPLIT, "junos", {"links": LINKS.replace("e4", "e4; delete system")}, "is not one plain word"),
        (
            SPLIT,
            "junos",
            {"links": LINKS.replace("metric", "km")},
            "does not state the whole ones that the routers have",
        ),
        (BY_B, "iosxr", {"nodes": NODES.replace("192.0.2.2", "")}, "no IPv4 loopback of 'B' is known"),
        (BY_B, "iosxr", {"nodes": NODES.replace("192.0.2.2", "1.2.3.4 x")}, "its loopback must be an IP address"),
        (BY_B, "iosxr", {"nodes": NODES.replace(",2,", ",,")}, "names 'B', whose segment id is not known"),
        (
            BY_B,
            "frr",
            {"nodes": "node,loopback,sid,msd\nA,192.0.2.1,1,1\n"},
            "2 segments deep, but it can push 1; .* --max-segments 1",
        ),
        ({"metrics": {"ab": 70_000}}, "frr", {"igp": "ospf"}, "takes at most 65,535; plan with --max-metric-changes 0"),
        (BY_B, "cisco", {}, "unknown target 'cisco'"),
    ],
)
def test_a_refusal_writes_nothing(configure, here, plan, to, options, cause):
    with pytest.raises(bgnd.InputError, match=cause):
        configure(plan, to, output="out", **options)
    assert not (here / "out").exists()


@pytest.mark.parametrize("to", ["frr", "iosxr", "junos"])
def test_no_name_becomes_a_command(configure, here, to):
    names = {"A": "../a b", "B": 'b"\nno router isis 1\n!', "C": "../A!b"}

    def renamed(text):
        return re.sub(r"\b[ABC]\b", lambda name: '"' + names[name[0]].replace('"', '""') + '"', text)

    plan, options = BY_B | {"metrics": {"bc": 30, "bc:back": 30}}, {"instance": "core", "output": "out"}
    odd = json.loads(re.sub(r'"([ABC])"', lambda name: json.dumps(names[name[1]]), json.dumps(plan)))
    routers = configure(odd, to, renamed(LINKS), renamed(NODES), **options)
    assert sorted(path.name.partition(".")[0] for path in (here / "out").iterdir())[::2] == [
        "A_b-2",
        "a_b",
        "b_no_router_isis_1",
        "order",
    ]
    assert list(routers.values()) == list(configure(plan, to, **options).values())


def test_a_template_of_one_s_own(configure, save):
    template = save(
        "own.cli.j2",
        "{% for p in added %}{{ router }} {{ p.endpoint }} {{ p.lists[0].segments | join(' ', 'label') }}{% endfor %}",
    )
    assert configure(BY_B, template, output="out") == {"A": (["A 192.0.2.3 16002 20003"], [])}
    assert Path("out/A.apply.cli").exists()
    for text, cause in (
        ("\n{{ router.__class__.__mro__ }}", "own.j2: line 2: SecurityError"),
        ("{% include 'n.csv' %}", "own.j2: line 1: TypeError: no loader"),
        ("{{ rooter }}", "own.j2: line 1: 'rooter' is undefined"),
        ("{% for %}", "own.j2: line 1: Expected an expression"),
    ):
        with pytest.raises(bgnd.InputError, match=cause):
            configure(BY_B, save("own.j2", text))


def test_from_a_database_to_a_folder(cli, save):
    plan = save("plan.json", json.dumps({"policies": [policy("S", (1, "PQ"))], "metrics": {"Q-R": 9}}))
    arguments = "configure", plan, "--network", save("db.txt", printed("iosxr")), "--to", "iosxr", "-o", "out"
    assert "the link 'Q-R' (address 10.0.3.1) is not known; give it in --links" in cli(*arguments).refusal
    assert (
        "commands for 2 routers"
        in cli(*arguments, "--links", save("i.csv", "address,interface\n10.0.3.1,Te0/0/0/3\n")).out
    )
    assert commands(Path("out/Q.apply.cfg").read_text())[:2] == ["router isis core", "interface Te0/0/0/3"]
    assert re.findall(r"(?m)^\w.*", Path("out/order.txt").read_text()) == [
        "Q.apply.cfg",
        "S.apply.cfg",
        "S.undo.cfg",
        "Q.undo.cfg",
    ]


@pytest.mark.parametrize(
    ("nodes", "policies"),
    [("A,1,2\nB,2,\nC,3,", 1), ("A,1,2\nB,,\nC,3,", 0), ("A,1,1\nB,2,\nC,3,", 0), ("A,1,\nB,2,\nC,,", 0)],
)
def test_a_plan_keeps_to_segment_ids_and_depths(save, nodes, policies):
    files = {"demand": save("t.csv", "from,to,gbps\nA,C,8\n"), "nodes": save("r.csv", "node,sid,msd\n" + nodes)}
    result = bgnd_routers.plan(save("n.csv", LINKS), failures="none", **files)
    assert (result["policies"], result["objective"]) == (policies, pytest.approx(0.4 if policies else 0.8))
    assert result["lower_bound"] <= result["objective"] * (1 + 1e-9)
