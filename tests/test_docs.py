"""The manual's examples run, and what it points to exists."""

import json
import os
import re
import shlex
import shutil
import subprocess
import tomllib
from functools import partial
from pathlib import Path

import networkx
import pytest

import bgnd
import bgnd_core.command
import bgnd_core.graph
import bgnd_core.plugin
import bgnd_routers
from tests.shared import ROOT

KITS = bgnd_core.plugin, bgnd_core.graph, bgnd_core.command
PAGES = {path.name: path for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(f"^```{language}\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


def run_commands(page, cli, shortened=lambda command: command):
    """Each command of the page must succeed, but for those that install. Returns what each `bgnd` command prints."""
    printed = []
    for line in "".join(blocks(page, "sh")).splitlines():
        if command := re.search(r"(?:^|\.venv/bin/)bgnd (.*)", line):
            outcome = cli(*shlex.split(shortened(command[1])))
            assert outcome.status == 0, outcome.err
            assert len([line for line in outcome.err.splitlines() if not re.match(r"\d+ s, ", line)]) <= 3, outcome.err
            printed.append(outcome.out)
        elif line.startswith("cd "):
            os.chdir(line.removeprefix("cd "))
        elif "pip install" not in line:
            subprocess.run(line, shell=True, check=True)
    return printed


def missing_output(page, printed):
    """The lines that the page shows as output, but were not printed. Only the last digit may differ by machine."""
    number = re.compile(r"\d[\d,]*(?:\.\d+)?")

    def words_and_figures(line):
        return number.sub("#", line).split(), [float(each.replace(",", "")) for each in number.findall(line)]

    def is_printed(line):
        start, cut, _ = line.partition(" …")
        words, figures = words_and_figures(start)
        units = [
            1.01 * 10.0 ** -len(each.partition(".")[2]) * ("." in each or "," in each) for each in number.findall(start)
        ]
        return any(
            (others[: len(words)] if cut else others) == words
            and all(abs(ours - theirs) <= unit for ours, theirs, unit in zip(figures, found, units, strict=False))
            for others, found in map(words_and_figures, printed.splitlines())
        )

    shown = "".join(blocks(page, "text")).splitlines()
    assert shown
    return [line for line in shown if not is_printed(line)]


@pytest.mark.parametrize("page", ["README.md", "model.md", "operator.md", "roads.md", "researcher.md"])
def test_a_guide_prints_what_it_shows(page, cli, here, capsys, monkeypatch):
    monkeypatch.setattr(bgnd, "check_oracle", partial(bgnd.check_oracle, networks=8))
    shutil.copytree(ROOT / "bgnd_core/examples", "bgnd_core/examples")
    if page == "model.md":
        shutil.copytree(ROOT / "docs/example", here, dirs_exist_ok=True)
    printed = "".join(run_commands(page, cli))
    exec("\n".join(blocks(page, "python")), {})
    assert missing_output(page, printed + capsys.readouterr().out) == []
    rows = {row for path in Path().glob("*.csv") for row in path.read_text(encoding="utf-8").splitlines()}
    assert set("".join(blocks(page, "csv")).splitlines()) <= rows


@pytest.mark.parametrize("page", ["commands.md", "directed-ratio.md", "exports.md"])
def test_commands(page, cli):
    assert (
        "above the best possible table"
        in run_commands(page, cli, lambda command: command + " --effort 0.1" * command.startswith("solve"))[0]
    )


def test_the_address_plan_example(save, here):
    graph = networkx.Graph([("Mill", "Campus")])
    table = bgnd.solve(bgnd.from_networkx(graph, {("Mill", "Campus"): 1}, directed=True))
    bgnd.export(table, "out", to="linux", addresses=save("plan.json", blocks("exports.md", "json")[1]))
    assert (
        "192.0.2.128/25 table 20000 protocol 201 via 198.51.100.1 dev eth1" in (here / "out/mill-1.batch").read_text()
    )


def test_the_plan_example_and_its_python(here, capsys):
    exec("\n".join(blocks("routers.md", "python")), {})
    assert capsys.readouterr().out.split()[1] == "e8"
    result = bgnd_routers.simulate("example:backbone", plan=json.loads(*blocks("routers.md", "json")))
    assert result["plan"]["intact"] != result["igp"]["intact"]


def test_planning_from_python(here, capsys):
    exec("\n".join(blocks("planning.md", "python")), {})
    assert capsys.readouterr().out.split()[0] == "5"


@pytest.mark.parametrize("name", [name for name in bgnd_routers.__all__ if name[0].isupper()])
def test_every_key_of_the_routers_results_is_in_the_manual(name):
    manual = text("routers.md") + text("planning.md") + text("deploying.md")
    assert [key for key in getattr(bgnd_routers, name).__annotations__ if f"`{key}`" not in manual] == []


def test_the_architecture_lists_the_folders():
    listed = {
        name for line in blocks("architecture.md", "text")[0].splitlines() for name in re.findall(r"(\w+)/ ", line)
    }
    sources = [
        *(ROOT / "bgnd_core").rglob("__init__.py"),
        *(ROOT / "plugins/routers/bgnd_routers").glob("*/__init__.py"),
    ]
    assert listed == {path.parent.name for path in sources} - {"bgnd_core"} | {"bgnd", "examples", "plugins", "routers"}


def test_python(here, capsys):
    exec("\n".join(blocks("python.md", "python")), {})
    assert "[(0, 0), " in capsys.readouterr().out


def test_the_instance_example():
    assert bgnd.solve(bgnd.read_instance(json.loads(*blocks("formats.md", "json")))).summary[
        "expected_cost"
    ] == pytest.approx(9.6)


def test_the_tutorial(cli, install, save):
    sources = {re.match(r"# (\w+)\.py", source)[1]: source for source in blocks("plugins.md", "python")}
    assert len(sources["shortest"].splitlines()) < 25
    assert tomllib.loads(*blocks("plugins.md", "toml"))["project"]["entry-points"]["bgnd"] == {"shortest": "shortest"}
    save("site/senders_code.py", sources.pop("senders_code"))
    for name, source in sources.items():
        install(name, source.replace("from growth", "from plugin_2_growth"))
    save("jobs.json", *blocks("plugins.md", "json"))
    shutil.copytree(ROOT / "docs/example", ".", dirs_exist_ok=True)
    save("ring.plan", *blocks("plugins.md", "text"))
    printed = run_commands(
        "plugins.md", cli, lambda command: re.sub(r"^check (?!cost-|format).*", r"\g<0> --networks 8", command)
    )
    outputs = dict(
        zip(re.findall(r"^bgnd (.*)", "".join(blocks("plugins.md", "sh")), re.MULTILINE), printed, strict=True)
    )

    def output(part):
        return next(out for command, out in outputs.items() if part in command)

    solved = output("germany50")
    built_in = bgnd.solve(bgnd.read_instance("topohub:sndlib/germany50", agents=100)).summary["expected_cost"]
    assert float(re.search(r"Expected cost +(\S+)", solved)[1].replace(",", "")) <= built_in * 1.001
    assert "Busiest links" in output("--cost filling")
    assert output("lookup table.json") == "Resources  slow\n"
    assert len(bgnd.read_table("hops.json").path("Harbour:Airport")) == 4
    there, back = bgnd.read_table("duplex.json").paths("Harbour:Airport")
    assert (there[0], there[-1]) == (back[-1], back[0]) == ("Harbour", "Airport")
    assert re.search(r"Expected cost +8\n", output("routing ring.plan"))
    assert output("senders").split()[3] == "Dunmore"
    assert output("--to tunnels") == "Pairs: 4.\n"
    assert re.match(r"\d+% Harbour/\S+/Airport\n", Path("tunnels.txt").read_text())


@pytest.mark.parametrize("page", PAGES)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / (target or page)
        assert path.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_map_of_the_paper_names_real_tests_and_files():
    suite = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", text("methods.md")) if f"def {name}(" not in suite] == []
    named = re.findall(
        r"`((?:costs|methods|plugin|files|readers|building|model|engine|bounds|analysis|exporters|graph)/[\w/]+\.py)`",
        text("methods.md") + text("architecture.md"),
    )
    assert [name for name in named if not (ROOT / "bgnd_core" / name).exists()] == []


@pytest.mark.parametrize(
    ("module", "page"),
    [
        (bgnd, "python.md"),
        (bgnd_routers, "routers.md planning.md deploying.md"),
        *((kit, "plugins.md") for kit in KITS),
    ],
)
def test_every_public_name_is_in_the_reference(module, page):
    reference = "".join(map(text, page.split()))
    assert [name for name in module.__all__ if not re.search(f"`{name}[`(]", reference)] == []


@pytest.mark.parametrize("module", KITS)
def test_every_public_name_has_a_docstring(module):
    assert [name for name in module.__all__ if not getattr(module, name).__doc__] == []
