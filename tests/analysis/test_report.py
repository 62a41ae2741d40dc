"""The report as an operator reads it."""

import copy
import html
import itertools
import json
import re

import attrs
import networkx
import numpy as np
import pytest

import bgnd
from bgnd_core.analysis.tuning import ReportSize
from bgnd_core.analysis.wording import verdict
from bgnd_core.report import charts
from bgnd_core.report.scales import ticks_around
from bgnd_core.report.table import backtests
from bgnd_core.report.table.routes import in_words
from tests.analysis.browser import probed
from tests.tiny import random_document

# ECMP sends all of A's traffic for B over the direct link, though the way round by C is free.
LINKS = "from,to,capacity\nA,B,100\nA,C,100\nC,B,100\n<D>,A,1000\n<E>,<i>F,10\nB,<E>,1000\n"
MARKUP = "</script><b>"


def series(count, seed=0):
    """The thin link to F sets the peak in every fourth matrix, and the traffic for B in the others."""
    rng = np.random.default_rng(seed)
    rows = [f"{MARKUP}{k},{rng.uniform(50, 60)},{rng.uniform(10, 20)},{9 if k % 4 == 0 else 1}" for k in range(count)]
    cells = [row.split(",") for row in rows]
    pairs = ("A,B", "<D>,B", "<E>,<i>F")
    entries = [f"{time},{pair},{v}" for time, *volumes in cells for pair, v in zip(pairs, volumes, strict=True)]
    return "\n".join(["time,source,target,volume", *entries])


@pytest.fixture
def solve(save):
    def solved(count=32, cost="utilisation", **options):
        files = save("links.csv", LINKS), save("learn.csv", series(count))
        return bgnd.solve(bgnd.read_instance(files[0], demand=files[1], cost=cost, **{"parts": 2} | options))

    return solved


def written(here, table, **options):
    bgnd.write_report(table, "report.html", **options)
    return (here / "report.html").read_text(encoding="utf-8")


def text_of(page, element):
    inner = re.search(f'<(\\w+) id="{element}".*?>(.*?)</\\1>', page, re.DOTALL)[2]
    return " ".join(html.unescape(re.sub("<.*?>", " ", inner)).split())


@pytest.mark.parametrize(
    ("request_", "words"),
    [
        (None, "idle"),
        ({"source": "A", "target": "B"}, "A → B"),
        ({"pairs": [["A", "B"], ["C", "D"]]}, "A → B, C → D"),
        ({"terminals": ["A", "B", "C"]}, "A, B, C"),
        ({"any": 2, "of": ["m1", "m2"]}, "any: 2; of: m1, m2"),
        ({"alternatives": [["m1", "m2"], []]}, "alternatives: (m1, m2), (none)"),
        (
            {"source": "A", "target": "B", "limits": {"hops": 3, "hard": True}},
            "source: A; target: B; limits: (hops: 3; hard: yes)",
        ),
        ({"pairs": 3}, "pairs: 3"),
        ("job", "job"),
    ],
)
def test_requests_are_in_words(request_, words):
    assert in_words(request_) == words


def test_ticks_are_round_and_cover_their_range():
    rng = np.random.default_rng(0)
    for low, width in [(0, 0), (0, 0.3), (0.7, 0.1), *10 ** rng.uniform(-3, 4, (200, 2))]:
        ticks = np.array(ticks_around(low, low + width))
        step = ticks[1] - ticks[0]
        assert f"{step:.4e}"[:6] in ("1.0000", "2.0000", "5.0000")
        assert ticks / step == pytest.approx(np.round(ticks / step))
        assert ticks[0] <= low + 1e-9 * step
        assert ticks[-1] >= low + width - 1e-9 * step
        assert 2 <= len(ticks) <= 8


def test_thinning_keeps_the_extremes_of_every_run():
    values = np.random.default_rng(0).pareto(1, 1003)
    values[20:45] = np.nan
    runs = [(first, values[first : first + 10]) for first in range(0, 1003, 10) if first not in (20, 30)]
    extremes = {first + find(run) for first, run in runs for find in (np.nanargmin, np.nanargmax)}
    assert charts.thinned(values, 10).tolist() == sorted(extremes)
    assert not len(charts.thinned(np.full(5, np.nan), 2))


@pytest.mark.parametrize("cost", ["utilisation", "peak"])
def test_a_backtest_in_the_browser(solve, here, cost):
    table = solve(cost=cost, holdout=0.25)
    assert MARKUP not in written(here, table)
    found = probed(
        here,
        """
        const plot = document.querySelector("#over-time line").getBoundingClientRect();
        const across = x => (x - plot.left) / plot.width;
        const span = document.querySelector("#over-time .unseen").getBoundingClientRect();
        return {
          verdict: texts("#verdict")[0], captions: texts("figcaption"), levels: texts("#over-time .level"),
          lines: Object.fromEntries(all("#over-time path").map(line => [line.classList[0], line.getBBox().y])),
          span: [across(span.left), across(span.right)], times: texts("#over-time .time"),
          names: texts("figure:first-child .nodes text"), request: texts("#types td")[3],
        };
        """,
    )
    replay = bgnd.evaluate(table)["replay"]
    assert found["verdict"] == f"Judged on the 8 held-out matrices {verdict(replay)}"
    assert "beats ECMP" in found["verdict"]
    assert found["levels"] == ["0%", "20%", "40%", "60%", "80%", "100%"]
    assert found["lines"] == pytest.approx({"table": 0.1, "ecmp": 0.1, "optimum": 0.1}, abs=1e-3)
    assert found["span"] == pytest.approx([0.75, 1], abs=0.005)
    assert found["times"] == [f"{MARKUP}{k}" for k in (0, 10, 20, 30)]
    volumes = [float(line.split(",")[-1]) for line in series(24).splitlines() if ",B," in line]
    assert found["captions"][0] == f"ECMP · highest mean utilisation {sum(volumes) / 24:.4g}%"
    assert sorted(found["names"]) == ["<D>", "<E>", "<i>F", "A", "B", "C"]
    assert found["request"] == "A → B"


def test_maps_zoom_and_their_names_never_overlap(here):
    graph = networkx.random_geometric_graph(70, 0.3, seed=1)
    graph = networkx.relabel_nodes(graph, lambda node: f"A router with a long name {node}")
    written(here, bgnd.solve(bgnd.from_networkx(graph, agents=10), gap=0.5))
    views = probed(
        here,
        """
        const [map, twin] = all("svg.map"), frame = map.getBoundingClientRect(), views = {};
        const at = { clientX: Math.round(frame.left + 250), clientY: Math.round(frame.top + 250), bubbles: true };
        const look = name => {
          const point = new DOMPoint(at.clientX, at.clientY).matrixTransform(map.getScreenCTM().inverse());
          views[name] = {
            box: map.getAttribute("viewBox").split(" ").map(Number), pointed: [point.x, point.y],
            together: map.getAttribute("viewBox") === twin.getAttribute("viewBox"),
            dots: all("circle", map).length, names: all("text", map).map(each => each.getBoundingClientRect()),
          };
        };
        const press = name => { map.parentNode.querySelector(`[name=${name}]`).click(); look(name); };
        look("whole");
        for (const _ of [1, 2, 3]) map.dispatchEvent(new WheelEvent("wheel", { ...at, deltaY: -200 }));
        look("wheel");
        map.dispatchEvent(new PointerEvent("pointerdown", { ...at, buttons: 1 }));
        map.dispatchEvent(new PointerEvent("pointermove", { ...at, buttons: 1, clientX: at.clientX - 40 }));
        map.dispatchEvent(new PointerEvent("pointerup", at));
        look("drag");
        ["in", "out", "reset"].forEach(press);
        return views;
        """,
    )
    whole, wheel, drag = views["whole"], views["wheel"], views["drag"]
    assert views["in"]["box"][2] < wheel["box"][2] < whole["box"][2] / 3
    assert wheel["pointed"] == pytest.approx(whole["pointed"], abs=0.1)
    assert drag["box"][0] > wheel["box"][0]
    assert drag["box"][1:] == pytest.approx(wheel["box"][1:], abs=0.01)
    assert views["out"]["box"] == pytest.approx(drag["box"])
    assert views["reset"] == whole
    assert 5 < len(whole["names"]) < whole["dots"] == 70
    assert len(wheel["names"]) / wheel["dots"] > len(whole["names"]) / 70
    for view in views.values():
        assert view["together"]
        assert [name["height"] for name in view["names"]] == pytest.approx([14] * len(view["names"]), abs=3)
        for a, b in itertools.combinations(view["names"], 2):
            assert (
                a["right"] <= b["left"] or b["right"] <= a["left"] or a["bottom"] <= b["top"] or b["bottom"] <= a["top"]
            )


@pytest.mark.parametrize("bands", [1, 2])
def test_it_names_what_sets_the_peak(solve, here, bands):
    page = written(here, solve(bands=bands))
    assert text_of(page, "verdict").startswith("Judged on the 32 learnt matrices The table beats ECMP")
    assert "<E> <i>F 25.0% 90% 90% <E> → <i>F (100%)" in text_of(page, "setters")
    assert re.search(r"A → B \(\d\d%\) <D> → B \(\d\d%\)", text_of(page, "setters"))
    assert 'class="unseen"' not in page
    assert 'id="caveat"' not in page


def test_replayed_files_are_the_unseen_span(solve, here, cli, save):
    bgnd.write_table(solve(holdout=0.25), "t.bgnd")
    files = save("one.csv", series(3, seed=1)), save("two.csv", series(2, seed=2))
    assert cli("report", "t.bgnd", "-o", "r.html", "--replay", *files, "--scale", 2).status == 0
    replay = bgnd.evaluate(bgnd.read_table("t.bgnd"), replay=files, scale=2)["replay"]
    page = (here / "r.html").read_text(encoding="utf-8")
    assert text_of(page, "verdict") == f"Judged on the 5 replayed matrices {verdict(replay)}"
    assert "put --replay before it" in cli("report", "t.bgnd", "-o", "r.html", files[0]).err
    assert cli("report", "t.bgnd", "-o", files[0], "--replay", files[0]).status
    assert (here / files[0]).read_text(encoding="utf-8") == series(3, seed=1)


def test_the_held_out_span_travels_in_the_file(solve, here, cli):
    table = solve(holdout=0.25)
    options = "--cost", "utilisation", "--parts", 2, "--holdout", 0.25
    assert cli("solve", "routing", "links.csv", "--demand", "learn.csv", *options, "-o", "t.bgnd").status == 0
    before, after = written(here, table), written(here, bgnd.read_table("t.bgnd"))
    assert "held-out" in text_of(after, "verdict")
    assert text_of(after, "backtest") == text_of(before, "backtest")


def test_a_damaged_backtest_is_refused_or_harmless(solve, here):
    table = solve(count=8, holdout=0.25)
    sound = json.loads(json.dumps(bgnd.evaluate(table)["replay"]))
    damages = [
        (["matrices"], 3),
        (["each"], []),
        (["each", 0], "x"),
        (["each", 1, "matrix"], None),
        (["each", 1, "peak"], None),
        (["each", 0, "peak", "optimum"], "1"),
        (["each", 0, "ecmp"], float("inf")),
        (["mean_cost"], {}),
        (["peak", "table"], None),
        (["peak", "optimum", "p99"], -1),
        (["peak_ratio"], []),
        (["capacity_bound"], {"share": 1}),
        (["notes"], "text"),
    ]
    for (*way, last), value in damages:
        inner = replay = copy.deepcopy(sound)
        for key in way:
            inner = inner[key]
        inner[last] = value
        with pytest.raises(bgnd.InputError, match="the backtest in the table's summary"):
            written(here, attrs.evolve(table, summary={**table.summary, "replay": replay}))
    lean = {key: sound[key] for key in ("matrices", "mean_cost", "each")}
    assert "Cost over time" in written(here, attrs.evolve(table, summary={**table.summary, "replay": lean}))


def test_an_independent_prior_shows_its_caveat(solve, here):
    page = written(here, solve(prior="independent", bands=2))
    assert "--prior joint" in text_of(page, "caveat")
    assert text_of(page, "verdict").startswith("The expected cost is")
    assert "Everyone acting alone" in page
    assert "mean utilisation" in page


def test_one_matrix_has_a_verdict_and_no_chart(solve, here):
    page = written(here, solve(count=1))
    assert text_of(page, "verdict").startswith("Judged on the learnt matrix The table ties with ECMP")
    assert 'id="over-time"' not in page


def test_a_very_large_table_is_not_backtested(solve, here, monkeypatch):
    monkeypatch.setattr(backtests, "REPORT", ReportSize(backtest_work=100))
    page = written(here, solve())
    assert text_of(page, "verdict").startswith("The expected cost is")
    assert "25.0% 90%" in text_of(page, "setters")


def test_a_long_series_is_thinned(solve, here, monkeypatch):
    monkeypatch.setattr(charts, "REPORT", ReportSize(chart_runs=10))
    line = re.search('<path class="table" d="(.*?)"', written(here, solve(count=200)))[1]
    depths = [float(y) for y in re.findall(r" ([\d.]+)", line)]
    assert len(depths) == 20
    assert depths.count(0.1) == 10


def test_other_problems_keep_their_opening(here):
    page = written(here, bgnd.solve(bgnd.read_instance(random_document(0, "set-connectivity"))))
    assert text_of(page, "verdict").startswith("The expected cost is")
    assert "terminals" not in page
