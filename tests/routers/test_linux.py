"""`--to linux`: its files as text, and in the kernel."""

import json
import math
import re
from collections import Counter
from pathlib import Path

import networkx as nx
import pytest

import bgnd
from bgnd_routers.exports.linux import whole_weights
from tests.routers import linux_lab as lab
from tests.routers.tables import random_table, read, stored, table_shares, with_metrics
from tests.shared import DATA


@pytest.fixture
def namespaces():
    if reason := lab.obstacle():
        pytest.skip(reason)


def exported(folder="out", **options):
    bgnd.export(bgnd.read_table("table.json"), folder, to="linux", **options)
    return read(f"{folder}/plan.json")["nodes"]


def graph_of(hops):
    return nx.DiGraph([(start, end) for start, _, end in hops])


def mismatches(plan, shares, result):
    """The devices whose count of packets is more than five standard errors from the share of their hop."""
    flows, counted = len(result["hops"]), Counter(result["packets"])
    expected = Counter(
        {(node, plan[node]["links"][link]["device"]): share for (node, link, _), share in shares.items()}
    )
    return [
        (key, counted[key], flows * expected[key])
        for key in expected | counted
        if abs(counted[key] - flows * expected[key])
        > 5 * math.sqrt(flows * abs(expected[key] * (1 - expected[key]))) + 1e-3
    ]


def abilene():
    """Its measured week where that is at hand, and else TopoHub's one matrix."""
    if (folder := DATA / "history/abilene").is_dir():
        return bgnd.read_instance(folder / "links.csv", demand=folder / "learn.csv.gz", cost="peak")
    return bgnd.read_instance("topohub:sndlib/abilene", cost="peak", capacity=1e6)


def test_packets_cross_abilene_as_the_table_says(namespaces, here):
    instance = abilene()
    bgnd.write_table(bgnd.solve(instance, method="independent"), "table.json")
    exported("older")
    bgnd.write_table(bgnd.solve(instance, gap=0.01), "table.json")
    table = read("table.json")
    ids = {(link["from"], link["to"]): link["id"] for link in table["instance"]["resources"]}

    def hops(names):
        return [(u, ids[u, v], v) for u, v in nx.utils.pairwise(f"{name}ng" for name in names.split())]

    # These two cross between Kansas City and Houston.
    north, south = hops("SNVA DNVR KSCY HSTN ATLA"), hops("SNVA LOSA HSTN KSCY IPLS ATLA")
    for part in range(1, 17):
        table["strategies"][f"SNVAng:ATLAng/{part}"]["t0"] = [link for _, link, _ in (north if part <= 10 else south)]
    Path("table.json").write_text(json.dumps(table))
    plan, shares = exported(), table_shares(table)
    shares["SNVAng", "ATLAng"][north[2]] -= shares["SNVAng", "ATLAng"].pop(south[2])
    assert shares["SNVAng", "ATLAng"][north[2]] == 4 / 16
    assert sum(min(hops.values()) < 1 for hops in shares.values()) > 5
    results = lab.measure([here / "older", here / "out"], list(shares), flows=600)
    for (pair, expected), result in zip(shares.items(), results, strict=True):
        assert mismatches(plan, expected, result) == [], pair
        assert sum(result["hops"]) == sum(result["packets"].values())
        assert max(result["hops"]) <= nx.dag_longest_path_length(graph_of(expected))


def forked_table():
    """Two even splits in a row, the second over parallel links; the way back is unknown to the table."""
    links = [("A", "B", 1), ("A", "C", 2), ("B", "C", 2), ("B", "C", 2), ("C", "D", 1)]
    actions = [["e1", "e4"], ["e1", "e4"], ["e0", "e2", "e4"], ["e0", "e3", "e4"]]
    return stored(with_metrics(links, [[(1, ("A", "D"))]] * 4), actions)


def test_successive_splits_need_their_own_seeds(namespaces, here):
    shares, plan = table_shares(forked_table())["A", "D"], exported()
    there, back = lab.measure([here / "out"], [("A", "D"), ("D", "A")], flows=600)
    assert mismatches(plan, shares, there) == []
    assert back["packets"] == {("D", "bg4"): 600, ("C", "bg1"): 600}
    (here / "out/B.sysctl").write_text((here / "out/A.sysctl").read_text().replace("bg1", "bg2"))
    assert mismatches(plan, shares, *lab.measure([here / "out"], [("A", "D")], flows=600))


def test_a_users_plan_and_one_way_links_work(namespaces, here, save):
    links = [("A", "B", 1), ("B", "C", 1), ("A", "C", 1)]
    table = stored(
        with_metrics(links, [[(1, ("A", "C"), 3)], [(1, ("A", "C"))]], directed=True), [["e0", "e1"], ["e2"]]
    )
    nodes = {name: {"prefixes": [f"172.16.{k}.0/24", f"192.168.{k}.0/24"], "links": {}} for k, name in enumerate("ABC")}
    for k, link in enumerate(links):
        for side in (0, 1):
            nodes[link[side]]["links"][f"e{k}"] = {"device": f"eth{side}.{k}", "address": f"100.64.{k}.{side + 1}/30"}
    nodes["B"]["prefixes"], nodes["C"]["file"] = ["192.168.9.0/30"], "core-1.example"
    plan = exported(addresses=save("mine.json", {"nodes": nodes}))
    assert (here / "out/core-1.example.batch").exists()
    assert mismatches(plan, table_shares(table)["A", "C"], *lab.measure([here / "out"], [("A", "C")], flows=600)) == []


def written_shares(plan, source, target):
    """Each hop's share of the pair's traffic, by the commands' text. It fails on a cycle."""
    prefix, shares = plan[target]["prefixes"][0], Counter()

    def forward(node, share, visited):
        assert node not in visited
        if node != target:
            text = Path(f"out/{plan[node]['file']}.batch").read_text()
            table = re.search(rf"^rule add from {plan[source]['prefixes'][0]} .*table (\d+)", text, re.MULTILINE)[1]
            (route,) = re.findall(rf"^route add {prefix} table {table} (.*)", text, re.MULTILINE)
            ways = {
                (via, device): int(weight or 1)
                for via, device, weight in re.findall(r"via (\S+) dev (\S+)(?: weight (\d+))?", route)
            }
            for (via, device), weight in ways.items():
                ((link, end),) = [
                    (key, each["neighbour"]) for key, each in plan[node]["links"].items() if each["device"] == device
                ]
                assert f"{via}/31" in [each["address"] for each in plan[end]["links"].values()]
                shares[node, link, end] += (part := share * weight / sum(ways.values()))
                forward(end, part, visited | {node})

    forward(source, 1.0, set())
    return dict(shares)


def test_random_networks(here):
    cyclic = 0
    for seed in range(20):
        table, plan = random_table(seed), exported()
        for pair, shares in table_shares(table).items():
            written = written_shares(plan, *pair)
            if nx.is_directed_acyclic_graph(graph_of(shares)):
                assert written == pytest.approx(shares, abs=0.002)
            else:
                cyclic += 1
                assert all(share <= shares[hop] + 0.002 for hop, share in written.items())
    assert cyclic >= 3


def test_each_node_has_its_own_seed_and_addresses(here):
    forked_table()
    plan = exported()
    seeds = {re.search(r"hash_seed = ([1-9]\d*)", path.read_text())[1] for path in here.glob("out/*.sysctl")}
    assert len(seeds) == 4
    assert [node["prefixes"] for node in plan.values()] == [[f"10.0.{k}.0/24"] for k in range(4)]
    assert plan["C"]["links"]["e3"] == {"neighbour": "B", "device": "bg3", "address": "10.128.0.7/31"}


def test_both_directions_of_a_link_share_its_cable(here):
    source = with_metrics([("B", "A", 1), ("A", "B", 1), ("B", "A", 1)], [[(1, ("A", "B"))]], directed=True)
    source["resources"][2]["id"] = "e1:back"
    stored(source, [["e1"]])
    devices = [{link: each["device"] for link, each in node["links"].items()} for node in exported().values()]
    assert devices == [{"e0": "bg0", "e1:back": "bg1"}, {"e0": "bg0", "e1": "bg1"}]


def test_names_never_become_commands_or_paths(here):
    names = ["../up", "x\nlink del lo", "$(reboot)\\", "-rf", "core", "CORE", "core_4", "Zürich", "\u2028"]
    source = with_metrics([(u, v, 1) for u, v in nx.utils.pairwise(names)], [[(1, (names[0], names[-1]))]])
    for link in source["resources"]:
        link["id"] += "\nroute flush all"
    stored(source, [[link["id"] for link in source["resources"]]])
    plan = exported()
    assert list(plan) == names
    assert sorted(path.name for path in here.iterdir()) == ["out", "table.json"]
    assert len({path.name.lower() for path in here.glob("out/*")}) == 2 * len(names) + 1
    assert all(re.fullmatch(r"\w+", node["file"], re.ASCII) for node in plan.values())
    texts = {path.name: path.read_text() for path in here.glob("out/*.*[hl]")}
    stored(
        with_metrics([(str(k), str(k + 1), 1) for k in range(8)], [[(1, ("0", "8"))]]), [[f"e{k}" for k in range(8)]]
    )
    exported("plain")
    for k, node in enumerate(plan.values()):
        for suffix in ("batch", "sysctl"):
            assert texts[f"{node['file']}.{suffix}"] == (here / f"plain/{k}.{suffix}").read_text()


def test_the_default_plan_can_be_given_back(here, save):
    forked_table()
    exported()
    saved_by_notepad = (here / "out/plan.json").read_text().replace("\n", "\r\n").encode("utf-16")
    exported("again", addresses=save("mine.json", saved_by_notepad))
    assert [path.read_text() for path in sorted(here.glob("out/*"))] == [
        path.read_text() for path in sorted(here.glob("again/*"))
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"D": {', '"E": {', "unknown node 'E'"),
        ('"bg0"', '"bg0; reboot"', "node 'A': link 'e0': 'device' must be up to 15 letters"),
        ('"file": "B"', '"file": "../B"', "node 'B': 'file' must be"),
        ('"file": "B"', '"file": "a"', "the nodes 'A' and 'B' both have the file a"),
        ("10.0.1.0/24", "10.0.0.128/25", "10.0.0.0/24 of node 'A' overlaps 10.0.0.128/25 of node 'B'"),
        ("10.0.1.0/24", "10.0.1.1/24", "has host bits; write 10.0.1.0/24 or 10.0.1.1/32"),
        ("10.0.1.0/24", "2001:db8::/64", "node 'B': a prefix must be IPv4"),
        ('"10.0.3.0/24"', "", "node 'D' sends or receives traffic, but mine.json gives it no prefix"),
        ("10.128.0.0/31", "10.128.0.0", "'address' must be IPv4 with its length"),
        ("10.128.0.0/31", "10.128.0.1/31", "both have the address 10.128.0.1"),
        ("10.128.0.0/31", "10.9.0.0/31", "'e0' is in 10.9.0.0/31 at 'A', but in 10.128.0.0/31 at 'B'"),
        ("10.128.0.6/31", "10.128.0.4/31", "node 'B': the devices bg2 and bg3 are both in 10.128.0.4/31"),
        ("10.128.0.0/31", "10.128.0.3/30", "10.128.0.3/30, which is at an end of its subnet"),
        ("10.128.0.0/31", "224.0.0.2/31", "no router can have the address"),
        ('"e1": {', '"E1": {', "'A' lacks the link 'e1'"),
        ('"neighbour": "B"', '"neighbour": "C"', "in the table its neighbour is 'B', not 'C'"),
        ('"e1": {', '"e4": {', "node 'A': link 'e4': the link does not touch this node"),
        ('"e1": {', '"e0": {', "e0"),
        ('"prefixes"', '"prefix"', "did you mean 'prefixes'"),
        (', "e1": {"neighbour": "C", "device": "bg1", "address": "10.128.0.2/31"}', "", "'A' lacks the link 'e1'"),
    ],
)
def test_a_faulty_plan_is_refused(old, new, cause, cli, save, here):
    forked_table()
    text = json.dumps({"nodes": exported("first")})
    assert old in text
    outcome = cli(
        "export",
        "table.json",
        "--to",
        "linux",
        "-o",
        "out",
        "--addresses",
        save("mine.json", text.replace(old, new, 1)),
    )
    assert outcome.status == 2
    assert "mine.json" in outcome.err
    assert cause in outcome.err
    assert not (here / "out").exists()


@pytest.mark.parametrize("directed", [False, True])
def test_parallel_links_that_are_crossed_in_the_plan_are_refused(directed, save):
    links, traffic = save("links.csv", "from,to\nA,B\nA,B\n"), save("traffic.csv", "from,to,volume\nA,B,1\n")
    bgnd.write_table(bgnd.solve(bgnd.read_instance(links, demand=traffic, directed=directed)), "table.json")
    plan = exported()
    plan["B"]["links"] = dict(zip(plan["B"]["links"], reversed(plan["B"]["links"].values()), strict=True))
    with pytest.raises(bgnd.InputError, match=r"'e0' is in 10\.128\.0\.0/31 at 'A', but in 10\.128\.0\.2/31 at 'B'"):
        exported(addresses=save("mine.json", {"nodes": plan}))


def test_a_plan_outlasts_a_closed_link(save):
    traffic = save("traffic.csv", "from,to,volume\nA,C,1\n")
    for folder, state, options in ("before", "up", {}), ("after", "down", {"addresses": "before/plan.json"}):
        links = save("links.csv", f"from,to,status\nA,C,{state}\nA,B,up\nB,C,up\n")
        bgnd.write_table(bgnd.solve(bgnd.read_instance(links, demand=traffic)), "table.json")
        notes = bgnd.export(bgnd.read_table("table.json"), folder, to="linux", **options)
    assert "are not in the table, and are left alone: 'e0'" in notes[0]
    assert "10.0.1.0/24 table 20000 protocol 201 via 10.128.0.3 dev bg1" in Path("after/A.batch").read_text()


def test_the_plan_is_not_overwritten(cli, here):
    forked_table()
    exported()
    (here / "out/A.batch").write_text("older")
    outcome = cli("export", "table.json", "--to", "linux", "-o", "out", "--addresses", "out/plan.json")
    assert (outcome.status, (here / "out/A.batch").read_text()) == (2, "older")
    assert "would overwrite an input" in outcome.err


@pytest.mark.parametrize(
    ("shares", "weights", "error"),
    [((0.25, 0.125), [2, 1], 0), ((255 / 256, 1 / 256), [255, 1], 0), ((0.9999, 0.0001), [1, 0], 0.0001)],
)
def test_whole_weights(shares, weights, error):
    assert whole_weights(shares) == (weights, pytest.approx(error))
