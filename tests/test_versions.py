"""Each plugin asks for the version of bgnd that it needs, and the manual says what needs which."""

import ast
import re
import tomllib
from importlib import metadata

import pytest

import bgnd_core.graph
import bgnd_core.plugin
from bgnd_core.plugin import hookspecs
from tests.shared import ROOT

# The version that brought each hook, and each name of `bgnd_core.plugin` and `bgnd_core.graph`.
ADDED = {
    (0, 1): """
        Answer Answers Arcs Batch Bools Changes Contents CostFamily Executor Floats Format Graph GraphOracle
        GraphProblem InputError Ints Link Matrix Network Node Oracle PairsProblem PluginError Polynomial Problem
        Ragged Record Search TerminalsProblem TextFile Topology TreeTable as_count as_list as_number as_object
        bgnd_cost_families bgnd_executors bgnd_formats bgnd_oracles bgnd_request_types distances_from dual_ascent
        exact_tree grow hookimpl inline kernel lightest mark_tree networkx_view new_search open_weights pop push
        rerouted restart routine seed trace tree_table tree_table_work wide
    """,
    (0, 2): """
        CostModel Exporter LinkColumns Pair Route SinglePairProblem as_pairs bgnd_cost_models bgnd_exporters
        dual_ascent_shares pair_routes
    """,
    (0, 3): """
        Command Igp NextHops Routers as_mapping as_name backtest_igp bgnd_commands converge descend drained_links
        forward located next_hop_count quoted reverse_arcs unknown vectorised
    """,
}
SINCE = {name: version for version, names in ADDED.items() for name in names.split()}
COMMAND_KIT = 0, 3
# What older classes have gained, which no import shows.
MEMBERS = {
    **dict.fromkeys(
        ["add_batch", "convex", "paths_of_action", "serves_when_damaged", "survey_batch", "tighter"], (0, 2)
    ),
    **dict.fromkeys(["aliases", "circuits", "has_parts", "lacks_capacities", "lan", "lans"], (0, 3)),
}
EXTRAS = sorted(path.parent for path in ROOT.glob("plugins/*/pyproject.toml"))
MANUAL = (ROOT / "docs/plugins.md").read_text(encoding="utf-8")


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def release(version):
    return tuple(map(int, version.split(".")[:2]))


def asked_for(dependencies):
    (least,) = (match[1] for each in dependencies if (match := re.fullmatch(r"bgnd>=([\d.]+)", each)))
    return release(least)


def needed_by(*sources):
    versions = [(0, 1)]
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        match node:
            case ast.ImportFrom(module="bgnd_core.command"):
                versions.append(COMMAND_KIT)
            case ast.ImportFrom(module="bgnd_core.plugin" | "bgnd_core.graph"):
                versions += [SINCE[alias.name] for alias in node.names]
            case ast.FunctionDef(name=name) if name.startswith("bgnd_"):
                versions.append(SINCE[name])
            case ast.FunctionDef(name=name) | ast.Attribute(attr=name) | ast.keyword(arg=name) | ast.Name(id=name):
                versions.append(MEMBERS.get(name, (0, 1)))
    return max(versions)


def test_every_name_has_its_version():
    hooks = [name for name in dir(hookspecs) if name.startswith("bgnd_")]
    assert sorted(SINCE) == sorted([*bgnd_core.plugin.__all__, *bgnd_core.graph.__all__, *hooks])


def test_bgnd_calls_itself_by_the_latest_version(cli):
    version = project(ROOT)["version"]
    assert release(version) >= max(ADDED)
    assert metadata.version("bgnd") == version, "install bgnd again"
    assert cli("--version").out == f"bgnd {version}\n"


@pytest.mark.parametrize("folder", EXTRAS, ids=lambda folder: folder.name)
def test_an_extra_plugin_asks_for_what_it_needs(folder):
    sources = [path.read_text(encoding="utf-8") for path in folder.glob("bgnd_*/**/*.py")]
    assert sources
    assert asked_for(project(folder)["dependencies"]) == needed_by(*sources)
    assert project(folder)["version"] == project(ROOT)["version"]


def test_the_tutorial_asks_for_what_it_needs():
    (settings,) = re.findall(r"^```toml\n(.*?)^```", MANUAL, re.MULTILINE | re.DOTALL)
    asked = asked_for(tomllib.loads(settings)["project"]["dependencies"])
    for section in MANUAL.split("\n## "):
        asked = max([asked, *map(release, re.findall(r"`bgnd>=([\d.]+)`", section))])
        sources = re.findall(r"^```python\n(.*?)^```", section, re.MULTILINE | re.DOTALL)
        assert needed_by(*sources) <= asked, section.partition("\n")[0]
        if settings in section:
            assert needed_by(*sources) == asked


def test_the_reference_marks_what_came_later():
    reference, _, rest = MANUAL.partition("\n## Reference\n")[2].partition("### From `bgnd_core.command` (0.3)")
    assert rest
    marks = re.findall(r"`(?:Matrix\.)?(\w+)`(?: \((\d\.\d+)\))?", reference)
    known = SINCE | MEMBERS
    assert [name for name, mark in marks if name in known and release(mark or "0.1") != known[name]] == []


@pytest.mark.parametrize(
    ("source", "version"),
    [
        ("from bgnd_core.plugin import Oracle", (0, 1)),
        ("from bgnd_core.graph import Graph, Pair", (0, 2)),
        ("def bgnd_exporters(): ...", (0, 2)),
        ("class Mine(Format):\n    has_parts = True", (0, 3)),
        ("from bgnd_core.command import say", (0, 3)),
    ],
)
def test_a_need_is_seen(source, version):
    assert needed_by(source) == version
