"""The paper's method, watched and stopped round by round."""

import csv
from itertools import pairwise
from pathlib import Path

import pytest

import bgnd
from tests.tiny import PROBLEMS, BruteForce, document, random_document, triangle, with_scenarios, with_startup

METHODS = "abrd", "abrd-exact"


def crowd(seed=0):
    return bgnd.read_instance("topohub:sndlib/nobel-us", agents=20, seed=seed)


@pytest.mark.parametrize("method", METHODS)
def test_each_row_is_true_of_the_table_after_that_many_rounds(method):
    checked = 0
    for seed in range(30):
        source = random_document(seed, PROBLEMS[seed % 3], exponents=((2,), (2, 2), (1.5, 3))[seed // 3 % 3], agents=4)
        instance, truth = bgnd.read_instance(source), BruteForce(source)
        table = bgnd.solve(instance, method=method, trace=True)
        rows = table.summary["trace"]
        assert [row["round"] for row in rows] == list(range(1, table.summary["updates"] + 1))
        steps = [truth.table_of(bgnd.solve(instance, method=method, max_rounds=k)) for k in range(len(rows) + 1)]
        assert steps[-1] == truth.table_of(table) == truth.table_of(bgnd.solve(instance, method=method))
        for row, (before, after) in zip(rows, pairwise(steps), strict=True):
            fall = truth.potential(before) - truth.potential(after)
            assert (row["potential"], row["expected_cost"]) == pytest.approx(
                (truth.potential(after), truth.cost(after))
            )
            assert {truth.types[k][0] for k in range(len(after)) if before[k] != after[k]} == {row["agent"]}
            assert min(fall, row["gain"]) > 0
            if method == "abrd-exact":
                assert row["gain"] == pytest.approx(fall)
        checked += len(rows)
    assert checked > 10


@pytest.mark.parametrize("method", METHODS)
def test_one_seed_gives_one_trace_that_ends_at_the_table(method):
    one, two = (bgnd.solve(crowd(), method=method, trace=True, workers=count).summary for count in (1, 2))
    assert one["trace"] == two["trace"]
    assert one["trace"][-1]["expected_cost"] == pytest.approx(one["expected_cost"], rel=1e-12)
    assert all(earlier["potential"] > later["potential"] for earlier, later in pairwise(one["trace"]))


@pytest.mark.parametrize(
    "source",
    [
        document([("A", "B", 1), ("A", "B", 1.1)], [[(1, ("A", "B"), 2)], [(1, ("A", "B"), 3)]]),
        with_startup(triangle(), 0.01),
        with_scenarios(triangle(), 1),
    ],
)
def test_outside_the_papers_conditions_the_potential_is_blank(source, cli, save):
    cli("solve", "routing", save("in.json", source), "--method", "abrd-exact", "--trace", "trace.csv")
    rows = list(csv.DictReader(Path("trace.csv").read_text().splitlines()))
    assert list(rows[0]) == ["round", "agent", "gain", "potential", "expected_cost"]
    assert {row["potential"] for row in rows} == {""}


def test_stopping_early_claims_no_guarantee():
    whole = bgnd.solve(crowd(), method="abrd").summary
    cut, enough = (bgnd.solve(crowd(), method="abrd", max_rounds=k).summary for k in (3, whole["updates"]))
    assert (cut["updates"], cut["stopped"], cut["guarantee"]) == (3, "round-limit", None)
    assert (enough["stopped"], enough["guarantee"]) == ("converged", whole["guarantee"])


def test_the_report_plots_a_stored_trace(here):
    bgnd.write_table(bgnd.solve(crowd(), method="abrd", trace=True), "table.bgnd")
    bgnd.write_report(table := bgnd.read_table("table.bgnd"), "report.html")
    assert len(table.summary["trace"]) == table.summary["updates"] > 0
    assert all(f'id="trace-{key}"' in Path("report.html").read_text() for key in ("potential", "expected_cost"))


def test_refusals(cli, save):
    solve = "solve", "routing", save("in.json", triangle())
    assert "--trace needs --method abrd" in cli(*solve, "--trace", "t.csv").refusal
    assert "--max-rounds needs --method abrd" in cli(*solve, "--max-rounds", 2).refusal
    assert "a file each" in cli(*solve, "--method", "abrd", "--trace", "t", "-o", "t").refusal
    assert "in.json" in cli(*solve, "--method", "abrd", "--trace", "in.json").refusal


@pytest.mark.parametrize("network", ["topohub:sndlib/nobel-eu", "topohub:gabriel/25/0"])
@pytest.mark.parametrize(("problem", "key"), [("set-connectivity", "terminals"), ("multi-routing", "pairs")])
def test_request_sizes(network, problem, key):
    for size, expected in ((10, {10}), ("2-4", {2, 3, 4})):
        agents = bgnd.read_instance(network, problem, agents=10, request_size=size).to_dict()["agents"]
        assert {len(set(map(str, kind["request"][key]))) for agent in agents for kind in agent["types"]} == expected


@pytest.mark.parametrize(
    ("problem", "size", "cause"),
    [
        ("routing", 4, "routing draws its requests in its own way"),
        ("set-connectivity", 15, "no 15 nodes"),
        ("multi-routing", 92, "only 91 pairs"),
        ("multi-routing", "5-3", "the end of --request-size"),
        ("multi-routing", "many", "such as 3-8"),
    ],
)
def test_sizes_that_cannot_be_drawn(problem, size, cause):
    with pytest.raises(bgnd.InputError, match=cause):
        bgnd.read_instance("topohub:sndlib/nobel-us", problem, agents=2, request_size=size)


@pytest.mark.parametrize("summary", [{}, {"summary": {"method": "mine"}}])
def test_another_algorithms_table_is_evaluated_bounded_and_reported(summary, cli, save):
    source = triangle()
    strategies = {agent["id"]: {agent["types"][0]["id"]: [source["resources"][0]["id"]]} for agent in source["agents"]}
    save("mine.json", {"format": "bgnd-table", "version": 1, "instance": source, "strategies": strategies} | summary)
    outcome, truth = cli("evaluate", "mine.json", "--json"), BruteForce(source)
    result = outcome.json
    assert (outcome.err, result["expected_cost"]) == (
        "",
        pytest.approx(truth.cost(truth.table_of(bgnd.read_table("mine.json")))),
    )
    assert 0.9 * truth.best_cost() < result["lower_bound"] <= truth.best_cost() * (1 + 1e-9)
    assert result["gap"] == pytest.approx(result["expected_cost"] / result["lower_bound"] - 1)
    assert cli("report", "mine.json", "-o", "mine.html").status == 0
    assert "above the best possible table" in Path("mine.html").read_text()


def test_a_stop_by_the_papers_slack_is_named(cli):
    solve = "solve", "routing", "topohub:sndlib/nobel-us", "--agents", 5, "--method", "abrd", "--exponent"
    assert ("slack η" in cli(*solve, 2).out, "no reply is 2 times cheaper" in cli(*solve, 3).out) == (False, True)
