"""Exports and the report, with names that other programs might take for commands."""

import csv
import json
import re
import urllib.parse

import networkx
import pytest

import bgnd
from bgnd_core.analysis.tuning import ReportSize
from bgnd_core.report import maps
from bgnd_core.report.table import routes
from tests.analysis.browser import rendered
from tests.tiny import triangle

SCRIPT, MARKUP, FORMULA = "</script><script>document.body.id='ran'</script>", "[bold]x\x1b[2J", "=1+1"


@pytest.fixture
def table(here):
    text = json.dumps(triangle())
    for plain, odd in {"A": FORMULA, "B": SCRIPT, "C": MARKUP, "a1": SCRIPT, "e1": "@e1"}.items():
        text = text.replace(json.dumps(plain), json.dumps(odd))
    solved = bgnd.solve(bgnd.read_instance(json.loads(text)))
    bgnd.write_table(solved, "table.json")
    return solved


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_csv(table):
    bgnd.export(table, "routes.csv")
    bgnd.export(table, "loads.csv", "loads")
    assert [row["nodes"] for row in rows("routes.csv")] == [
        f"'=1+1 | {SCRIPT}",
        f"'=1+1 | [bold]x\\x1b[2J | {SCRIPT}",
        "",
    ]
    assert [(row["resource"], row["expected_load"]) for row in rows("loads.csv")] == [
        ("e0", "1.0"),
        ("'@e1", "0.5"),
        ("e2", "0.5"),
    ]


def test_graphml_opens_in_networkx_and_in_bgnd(table):
    bgnd.export(table, "loaded.graphml")
    assert networkx.read_graphml("loaded.graphml").edges[FORMULA, SCRIPT]["expected_load"] == 1
    assert bgnd.read_instance("loaded.graphml", agents=1, weight="expected_cost").network.resource_ids[0] == "e0"


def test_names_stay_text_in_the_terminal(table, cli):
    for outcome in (cli("lookup", "table.json", SCRIPT, "t0"), cli("evaluate", "table.json", "--failures")):
        assert "[bold]x\\x1b[2J" in outcome.out
        assert "\x1b" not in outcome.out


def inside(page, element):
    return re.search(f'<(\\w+) id="{element}".*?>(.*?)</\\1>', page, re.DOTALL)[2]


def test_the_report_shows_an_agent_and_runs_no_name(table, here):
    bgnd.write_report(table, "report.html")
    assert not re.search(r"(src|href)=\"[^#]", (here / "report.html").read_text(encoding="utf-8"))
    page = rendered(here, "#" + urllib.parse.quote(SCRIPT))
    assert "<body>" in page
    assert "1.6</b>: 36.0% less than if everyone acted alone" in inside(page, "verdict")
    assert re.findall('href="#l(\\d)"', inside(page, "chosen")) == ["1", "2"]
    assert "&lt;script&gt;" in inside(page, "types")


def test_a_report_on_thousands_of_links_without_coordinates(here):
    graph = networkx.disjoint_union(networkx.grid_2d_graph(40, 40), networkx.path_graph(3))
    bgnd.write_report(bgnd.solve(bgnd.from_networkx(graph, agents=30), effort=0.01), "report.html")
    page = rendered(here)
    assert page.count('<path id="l') == graph.number_of_edges() > 3000
    assert "nan" not in re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL).lower()
    assert "<use" in inside(page, "chosen")


def test_a_report_of_a_large_table_is_of_bounded_size(here, monkeypatch):
    size = ReportSize(drawn_links=500, detailed_links=50, listed_types=8, drawn_nodes=100)
    for part in (maps, routes):
        monkeypatch.setattr(part, "REPORT", size)
    sizes = []
    for side, agents in ((20, 100), (40, 2000)):
        table = bgnd.solve(bgnd.from_networkx(networkx.grid_2d_graph(side, side), agents=agents), gap=0.9)
        bgnd.write_report(table, "report.html")
        sizes.append((here / "report.html").stat().st_size)
    assert (
        sizes[1] < 1.5 * sizes[0]
    )  # With four times the links and twenty times the agents, only the routes are longer.
    page = rendered(here)
    assert "The 2 agents with the most traffic" in page
    assert "The 2,620 quietest are not drawn" in page
    assert "<use" in inside(page, "chosen")
