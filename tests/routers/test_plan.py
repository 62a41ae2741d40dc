"""`bgnd plan` as an operator uses it."""

import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import bgnd_routers
from bgnd_routers.planning.run import Run
from bgnd_routers.planning.search import PolicySearch
from tests.analysis.browser import probed
from tests.routers.test_simulate import BY_MOOR, LINKS, TRAFFIC, policy
from tests.shared import DATA, ROOT, needs_shared, repetita

SLOW_DETOUR = "from,to,capacity,metric,latency (ms)\nP,S,100G,10,1\nP,Q,100G,800,80\nQ,S,100G,800,80\n"
EIGHT = "from,to,Gbps\nP,S,8\n"
EXAMPLE = {"network": "example:backbone", "holdout": 0.3, "effort": 0.1}


@pytest.fixture
def plan(cli, save):
    def run(*options, links=LINKS, traffic=TRAFFIC, start=None):
        more = ["--start", save("old.json", start)] if start is not None else []
        return cli(
            "plan",
            save("links.csv", links),
            "--demand",
            save("traffic.csv", traffic),
            "--effort",
            0.05,
            *more,
            *options,
        )

    return run


def test_the_answer_comes_first_and_the_file_is_what_was_judged(plan, cli, here):
    lines = plan("-o", "plan.json").out.splitlines()
    assert lines[0].startswith("Add 1 policy (")
    assert lines[0].endswith("against 30% and 300% with the IGP alone.")
    assert lines[1].startswith("With the plan, the network survives all 5 failures")
    written, result = json.loads((here / "plan.json").read_text()), plan("--json").json
    assert (written["format"], written["version"], len(written["metrics"])) == ("bgnd-plan", 1, 10)
    assert written == result["plan"]
    assert (
        cli("simulate", "links.csv", "--demand", "traffic.csv", "--plan", "plan.json", "--json").json["plan"]
        == result["learnt"]["plan"]
    )
    assert result["curve"][0] == {
        "policies": 0,
        "metric_changes": 0,
        "changes": 0,
        "objective": pytest.approx(1.65),
        "worst": 4,
    }


@pytest.mark.parametrize(
    ("options", "policies"),
    [([], 1), (["--max-extra-latency", 158], 0), (["--max-extra-latency", 159], 1), (["--target", 0.1], 0)],
)
def test_a_cool_link_need_not_be_relieved_by_a_slow_path(plan, options, policies):
    result = plan("--json", *options, links=SLOW_DETOUR, traffic=EIGHT).json
    assert (result["policies"], result["latency"]["most_extra"]) == (policies, 159 * policies)


def test_lengths_stand_in_for_latencies(plan):
    outcome = plan(
        "--json", "--max-extra-latency", 0.7, links=SLOW_DETOUR.replace("latency (ms)", "length (km)"), traffic=EIGHT
    )
    assert outcome.json["policies"] == 0
    assert "0.005 ms a kilometre" in outcome.err


def test_parallel_links_need_link_segments_only_if_they_differ(plan):
    def peak(capacities, *options):
        links = "from,to,capacity,metric\n" + "".join(f"P,S,{each}G,10\n" for each in capacities)
        result = plan("--json", "--failures", "none", *options, links=links, traffic=EIGHT).json
        return result["policies"], pytest.approx(result["objective"])

    assert peak([10, 10, 10], "--link-segments") == (0, 8 / 30)
    assert (peak([10, 30]), peak([10, 30], "--link-segments")) == ((0, 0.4), (1, 0.2))


def test_nothing_is_steered_on_to_a_drained_link(plan):
    def changes(metric):
        links = f"from,to,capacity,metric\nP,S,10G,10\nP,Q,10G,{metric}\nQ,S,10G,10\nS,T,10G,10\n"
        options = "--failures", "none", "--link-segments", "--max-metric-changes", 2, "--json"
        return plan(*options, links=links, traffic=EIGHT).json["changes"]

    assert (changes(65_535), changes(65_000)) == (0, 1)


def test_a_metric_is_judged_with_the_failures(plan):
    result = plan("--json", "--max-policies", 0, "--max-metric-changes", 1).json
    assert (result["metric_changes"], result["bound_is_for"]) == (1, "any routing")
    assert result["learnt"]["plan"]["after_failure"]["worst"] == pytest.approx(0.4)


def test_a_target_takes_the_fewest_changes_or_says_that_it_is_missed():
    met, missed = (bgnd_routers.plan(target=target, **EXAMPLE) for target in (1.8, 1.0))
    assert (met["meets_target"], missed["meets_target"]) == (True, False)
    assert met["learnt"]["plan"]["after_failure"]["worst"] <= 1.8
    assert 0 < met["policies"] <= 5 < missed["policies"]
    assert missed["verdict"][0].startswith("No plan was found that meets the target of 100%")


def test_the_example_needs_few_policies_whatever_the_workers():
    one, two = (bgnd_routers.plan(workers=workers, **EXAMPLE) for workers in (1, 2))
    assert one["plan"] == two["plan"]
    assert one["policies"] <= 40
    assert one["held_out"]["plan"]["after_failure"]["mean"] <= 1.06
    assert one["held_out"] == bgnd_routers.simulate("example:backbone", holdout=0.3, plan=one["plan"])


def test_a_start_that_is_good_enough_is_kept(plan):
    first = plan("--json").json["plan"]
    for each in first["policies"][0]["lists"]:
        each["weight"] /= 7
    assert plan(start=first).out.startswith("Change nothing.")
    outcome = plan("--json", start=BY_MOOR)
    assert "as 'Kent' to 'Nash', which has a link segment (--link-segments)" in outcome.err
    assert outcome.json["changes"] == 1


def test_ties_go_to_the_lower_peak_over_all_failures():
    """With no weight on failures, the objective does not see them at all."""

    def over_failures():
        figures = bgnd_routers.plan(**EXAMPLE | {"failure_weight": 0, "max_policies": 12})["learnt"]["plan"]
        return sum(each["peak"]["mean"] for each in figures["failures"])

    broken = over_failures()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(PolicySearch, "break_ties", lambda _: None)
        assert broken < over_failures()


@pytest.mark.parametrize(
    ("options", "start", "message"),
    [
        (["--max-segments", 0], None, "--max-segments must be at least 1"),
        (["--max-lists", 0], None, "--max-lists must be at least 1"),
        (["--parts", 0], None, "--parts must be at least 1"),
        (["--max-policies", -1], None, "--max-policies must be at least 0"),
        (["--failure-weight", 1.5], None, "--failure-weight must be at most 1"),
        (["--tolerance", "nan"], None, "--tolerance must be a finite number"),
        (["--target", 0], None, "--target must be above 0"),
        (["--max-changes", 3], None, "give --start"),
        (["--max-extra-latency", 5], None, "links.csv does not give every link a latency"),
        (["--failures", "groups"], None, "has no shared-risk groups"),
        (["-o", "links.csv"], None, "a plan is JSON"),
        (["-o", "old.json"], BY_MOOR, "old.json"),
        (["--max-changes", 0], BY_MOOR, "--max-changes 0 cannot be met: --start needs 1 change"),
        (
            ["--max-changes", 0, "--max-policies", 0],
            {"policies": [policy([{"node": "Nash"}])]},
            "where --max-policies is 0",
        ),
        (["--max-changes", 0, "--max-metric-changes", 0], {"metrics": {"kl": 7}}, "1 changed metric, where"),
    ],
)
def test_a_limit_that_cannot_hold_is_refused(plan, options, start, message):
    outcome = plan(*options, start=start)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


@pytest.mark.parametrize("pauses", [1, 8, 60, 200])
def test_a_stop_at_any_stage_leaves_a_sound_plan(pauses, monkeypatch):
    pause, counter = Run.pause, iter(range(10**9))

    def counted(run, words=""):
        run.deadline = -1 if next(counter) >= pauses else run.deadline
        pause(run, words)

    monkeypatch.setattr(Run, "pause", counted)
    result = bgnd_routers.plan(max_policies=6, max_metric_changes=int(pauses == 200), **EXAMPLE)
    assert result["stopped"] == "time-limit"
    assert result["policies"] <= 6
    assert result["lower_bound"] <= result["objective"] <= result["igp_objective"] - 0.1 * (pauses > 1)


def test_sigterm_saves_the_best_plan_so_far(here):
    bgnd_routers.plan(max_policies=1, **EXAMPLE)  # So that the kernels are compiled.
    script = "from bgnd_core.command import console; console._SECONDS_PER_LINE = 0"
    script += "; from bgnd_core.cli.main import main; main()"
    command = [sys.executable, "-c", script, "plan", "example:continent", "--effort", "1000", "-o", "plan.json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "policies: objective" in line)
        process.send_signal(signal.SIGTERM)
        out, _ = process.communicate()
    summary = json.loads((here / "plan.json").read_text())["summary"]
    assert (process.returncode, summary["stopped"], out[:4]) == (143, "interrupted", "Add ")
    assert summary["policies"] >= 2


def test_a_plan_that_cannot_be_written_is_kept_elsewhere(here, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(here))
    with pytest.raises(Exception, match="the plan is in") as caught:
        bgnd_routers.plan(max_policies=1, output="gone/plan.json", **EXAMPLE)
    assert len(json.loads(Path(re.search("is in (.*)", str(caught.value))[1]).read_text())["policies"]) == 1


def test_the_report_in_a_browser(plan, here):
    assert plan("--report", "report.html", "--holdout", 0.5, links=LINKS.replace("Moor", "<b>")).status == 0
    script = """return { verdict: texts("h1"), changes: texts("#changes tr"), points: texts("#points tr"),
      lines: all("#curve path").length, failures: all("#failures tr").length, markup: all("b").length };"""
    found = probed(here, script)
    assert "On the 1 held-out matrix" in found["verdict"][0]
    assert re.match("Kentadd the policy to Nash.*<b> > Nash", found["changes"][1])
    assert (len(found["points"]), found["lines"], found["failures"], found["markup"]) == (3, 2, 6, 0)


def test_a_stored_plan_keeps_opening():
    path = ROOT / "tests/fixtures/plan1-backbone.json"
    figures, stored = bgnd_routers.simulate("example:backbone", plan=path)["plan"], json.loads(path.read_text())
    assert (figures["intact"]["mean"] + figures["after_failure"]["mean"]) / 2 == pytest.approx(
        stored["summary"]["objective"]
    )
    kept = bgnd_routers.plan("example:backbone", start=path, max_changes=0, link_segments=True, effort=0.01)["plan"]
    assert (kept["policies"], kept["metrics"]) == (stored["policies"], stored["metrics"])


@needs_shared
def test_public_networks_reach_their_reference_values():
    source, demand = repetita("Geant2012").values()
    result = bgnd_routers.plan(source, demand=demand, failures="none", max_policies=85, tolerance=0)
    assert 0.8999 < result["lower_bound"] <= result["objective"] < 0.905
    folder = DATA / "history/abilene"
    assert (
        bgnd_routers.plan(folder / "links.csv", demand=folder / "learn.csv.gz", max_policies=10, effort=0.2)[
            "objective"
        ]
        < 0.0763
    )


def test_a_deployed_drain_or_overload_bit_is_never_undone(plan):
    links = "id,from,to,capacity,metric\nwide,P,S,100G,10\nin,P,Q,10G,10\nout,Q,S,10G,10\n"
    drain = {"metrics": {"wide": 2**24 - 2}}
    result = plan("--json", "--failures", "none", links=links, traffic=EIGHT, start=drain).json
    assert (result["changes"], result["objective"]) == (0, pytest.approx(0.8))
    assert "under these metrics" in result["verdict"][-1]
    assert "never undoes" in plan("--max-metric-changes", 0, links=links, traffic=EIGHT, start=drain).refusal

    links = "from,to,capacity,metric\nP,S,10G,30\nP,Q,100G,10\nQ,S,100G,10\n"
    options = "--json", "--failures", "none", "--link-segments"
    result = plan(*options, links=links, traffic=EIGHT, start={"overload": ["Q"], "policies": []}).json
    assert (result["changes"], result["plan"]["overload"]) == (0, ["Q"])
    assert "against 8% with the IGP alone" in result["verdict"][0]
    assert "keeps out the links and routers" in result["verdict"][-1]


def test_a_start_whose_weights_have_no_small_common_part_is_replaced(plan):
    names = [f"M{k}" for k in range(90)]
    links = "from,to,capacity\n" + "".join(f"P,{name},10G\n{name},S,10G\n" for name in names)
    lists = [{"weight": (k + 2) ** 0.5, "segments": [{"node": name}, {"node": "S"}]} for k, name in enumerate(names)]
    start = {"policies": [{"source": "P", "target": "S", "lists": lists}]}
    assert plan("--json", "--failures", "none", links=links, traffic=EIGHT, start=start).json["policies"] == 0


def test_figures_on_held_out_traffic_say_so():
    assert bgnd_routers.plan(**EXAMPLE, max_policies=0)["verdict"][1].startswith("On the held-out traffic")
