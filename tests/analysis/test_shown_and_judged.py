"""A table is shown and judged by what its problem declares, and by no guess."""

import csv
import itertools
import json

import networkx
import pytest

import bgnd
from tests.tiny import GRID, BruteForce, document, random_document, triangle

PLUGIN = """
from bgnd_core.graph import PairsProblem, SinglePairProblem
from bgnd_core.plugin import InputError, Oracle, Problem, hookimpl

class Flood(SinglePairProblem):
    name, default_oracle = "flood", "all"
    def satisfies(self, request, action): return len(set(action)) == len(self.network.resource_ids)

class Misdrawn(Flood):
    name = "misdrawn"
    def paths_of_action(self, request, action): return [([request[0], request[1]], action[:1])]
    def serves_when_damaged(self, request, remaining): return "perhaps"

class Winding(Flood):
    name = "winding"
    def paths_of_action(self, request, action): return [([0, 1, 0, 1, 2], [0, 0, 0, 1])]

class Picky(PairsProblem):
    name, default_oracle = "picky", "refusing"

class Feed(Problem):
    name, default_oracle, on_graph = "feed", "all", True
    def parse(self, value): return json.dumps(value)
    def write(self, request): return json.loads(request)
    def satisfies(self, request, action): return len(action) > 0

class All(Oracle):
    name, problems = "all", ["flood", "misdrawn", "winding", "picky", "feed"]
    def ratio(self, request): return 1 if isinstance(self.problem, Flood) else 4
    def solve(self, request, weights): return range(len(weights))

class Refusing(All):
    name = "refusing"
    def ratio(self, request): raise InputError("too large for me")

@hookimpl
def bgnd_request_types(): return [Flood, Misdrawn, Winding, Picky, Feed]
@hookimpl
def bgnd_oracles(): return [All, Refusing]
"""
RING = [("a", "b", 1), ("b", "c", 1), ("c", "d", 1), ("d", "a", 1)]


@pytest.fixture
def on_a_ring(install, here):
    install("shapes", "import json" + PLUGIN)

    def solve(problem, request):
        instance = bgnd.read_instance(document(RING, [[(1, request)]], problem))
        bgnd.write_table(table := bgnd.solve(instance, method="independent", oracle="all", workers=1), "t.json")
        return table

    return solve


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("problem", "request_"),
    [("flood", ("a", "c")), ("feed", {"source": ["a", "b"]}), ("feed", {"source": "the sun", "target": "a"})],
)
def test_links_that_do_not_lead_from_a_source_to_a_target_are_listed(on_a_ring, cli, problem, request_):
    table = on_a_ring(problem, request_)
    assert table.paths("a0") == []
    with pytest.raises(bgnd.InputError, match="is not a path"):
        table.path("a0")
    assert cli("lookup", "t.json", "a0").out == "e0  a -- b\ne1  b -- c\ne2  c -- d\ne3  d -- a\n"
    bgnd.export(table, "routes.csv")
    assert rows("routes.csv")[0]["nodes"] == "a | b | c | d"


def test_a_path_is_its_own_only_path():
    table = bgnd.solve(bgnd.read_instance(triangle()), workers=1)
    assert [table.paths("a1", kind) for kind in ("t0", "t1")] == [[["A", "C", "B"]], []]


def test_a_false_declaration_names_its_method(on_a_ring):
    table = on_a_ring("misdrawn", ("a", "c"))
    with pytest.raises(bgnd.PluginError, match=r"paths_of_action of the problem 'misdrawn'.*do not lead along"):
        table.paths("a0")
    with pytest.raises(bgnd.PluginError, match=r"serves_when_damaged of the problem 'misdrawn'.*not True or False"):
        bgnd.evaluate(table, failures=True, workers=1)


def test_a_walk_is_not_shown_as_if_each_crossing_were_paid_for(on_a_ring):
    with pytest.raises(bgnd.PluginError, match="loads a link only once"):
        on_a_ring("winding", ("a", "c")).paths("a0")


def test_ecmp_is_no_rival_where_one_path_does_not_serve(on_a_ring, cli, save, here):
    table, traffic = on_a_ring("flood", ("a", "c")), save("traffic.csv", "from,to,volume\na,c,3\n")
    outcome = cli("evaluate", "t.json", "--replay", traffic, "--workers", 1, "--verbose")
    assert "ties with the shortest routes that serve: on this matrix its cost is 36" in outcome.out
    assert "ECMP" not in outcome.out
    assert "do not serve the requests of flood" in outcome.err
    bgnd.write_report(table, "report.html", replay=traffic)
    assert "ties with the shortest routes that serve" in (here / "report.html").read_text(encoding="utf-8")


def test_a_table_opens_although_the_default_oracle_refuses_it(on_a_ring, cli):
    on_a_ring("picky", {"pairs": [["a", "c"]]})
    assert cli("evaluate", "t.json", "--failures", "--workers", 1, "--json").json["expected_cost"] == 4
    assert cli("export", "t.json", "-o", "routes.csv").status == 0
    assert cli("report", "t.json", "-o", "report.html").status == 0
    assert "too large for me" in cli("report", "t.json", "-o", "report.html", "--oracle", "refusing").err


def test_exports_keep_valid_names_and_merge_none(here):
    valid = ["\U00031351", "x\x85y", "p\tq", "p\\tq", "r\\x01"]
    names = [*valid, "r\x01", "=1", "'=1"]
    table = bgnd.solve(bgnd.from_networkx(networkx.path_graph(names), dict.fromkeys(itertools.pairwise(names), 1)))
    bgnd.export(table, "routes.csv")
    assert {tuple(json.loads(row["request"]).values()) for row in rows("routes.csv")} == {*itertools.pairwise(names)}
    bgnd.export(table, "loads.csv", "loads")
    bgnd.export(table, "loads.graphml")
    for nodes in (
        {row[end] for row in rows("loads.csv") for end in ("from", "to")},
        set(networkx.read_graphml("loads.graphml")),
    ):
        assert len(nodes) == len(names)
        assert nodes >= set(valid)


@pytest.mark.parametrize("volumes", [(1, 1, 2), (1, 2, 1), (2, 1, 1)])
def test_a_failure_s_cost_does_not_follow_the_order_of_the_agents(volumes):
    links = [("s", "t", 0.125), ("s", "t", 2), ("s", "t", 2)]
    source = document(links, [[(1, ("s", "t"), volume)] for volume in volumes])
    table = bgnd.solve(bgnd.read_instance(source), method="independent", workers=1)
    [row] = bgnd.evaluate(table, failures=True, workers=1)["failures"]
    assert row["added_cost"] == pytest.approx(2 * 2 * 2**2 - 0.125 * 4**2)


def test_a_failure_s_cost_is_never_below_the_best_rerouting_s_and_mostly_equal():
    excesses = []
    for seed in range(12):
        source = random_document(seed, exponents=(4,), volumes=GRID[1:])
        table, truth = bgnd.solve(bgnd.read_instance(source), method="independent", workers=1), BruteForce(source)
        before = truth.table_of(table)
        for row in bgnd.evaluate(table, failures=True, workers=1)["failures"]:
            lost = {row["resource"], row["reverse"]}
            choices = [
                [each for each in actions if not each & lost] if action & lost else [action]
                for action, actions in zip(before, truth.actions, strict=True)
            ]
            if not row["cut_off"]:
                best = min(map(truth.cost, itertools.product(*choices)))
                excesses.append((truth.cost(before) + row["added_cost"]) / best - 1)
    assert min(excesses) > -1e-9
    assert sum(excess < 1e-9 for excess in excesses) > 0.9 * len(excesses) > 10


def test_the_report_leaves_out_a_negative_cost_in_the_history(saved_table, cli, save, here):
    stored, pages = json.loads((here / saved_table).read_text()), []
    for middle in ([], [[0.2, -7e10, 1.0]]):
        stored["summary"]["history"] = [[0.1, 2.5, 0.0], *middle, [0.3, 1.6, 1.6]]
        assert cli("report", save("old.json", stored), "-o", "report.html").status == 0
        pages.append((here / "report.html").read_bytes())
    assert pages[0] == pages[1]


@pytest.mark.parametrize(("command", "name"), [("export", "out.csv"), ("report", "out.html")])
def test_a_folder_s_name_is_not_taken_for_a_file_s(saved_table, cli, here, command, name):
    assert cli(command, saved_table, "-o", f"{name}/").status == 2
    assert not (here / name).exists()
