"""Finding plugins, and surviving broken ones."""

from importlib import metadata

import pytest

import bgnd
from bgnd_core.plugin.discovery import installed
from tests.tiny import triangle

ORACLE = """
from bgnd_core.plugin import Oracle, hookimpl

class Mine(Oracle):
    '''Takes every link.'''
    name, problems = {name!r}, ["routing"]

    def __init__(self, problem, depth=1, fast=False):
        super().__init__(problem)
        assert type(depth) is int and type(fast) is bool

    def solve(self, request, weights):
        return range(len(weights))

{mark}
def {hook}():
    return [Mine]
"""


def oracle(name="mine", hook="bgnd_oracles", mark="@hookimpl"):
    return ORACLE.format(name=name, hook=hook, mark=mark)


def test_an_oracle_is_listed_and_used_and_changes_no_default(install, cli, save):
    install("aaa", oracle())
    assert "routing oracle: mine" in cli("plugins").out
    assert "mine[:depth=1,fast=False]" in cli("solve", "routing", "--help").out
    assert "Executors: threads" in cli("solve", "routing", "--help").out
    solve = "solve", "routing", save("i.json", triangle()), "--json"
    assert cli(*solve).json["oracle"] == "dijkstra"
    summary = cli(*solve, "--oracle", "mine:depth=2,fast=true", "-o", "t.json").json
    assert summary["guarantee"] is None
    assert bgnd.read_table("t.json").lookup("a0") == ["e0"]


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ("import no_such_module", "ModuleNotFoundError"),
        ("raise SystemExit(3)", "SystemExit"),
        ("def broken(:", "SyntaxError"),
        (oracle(hook="bgnd_oracle"), "did you mean 'bgnd_oracles'"),
        (oracle(mark=""), "lacks the decorator"),
        (oracle().replace("[Mine]", "[3]"), "not a subclass of Oracle"),
        (oracle().replace('["routing"]', '"routing"'), "needs `problems`"),
        (oracle(name="dijkstra"), "another plugin has one of that name"),
    ],
)
def test_a_broken_plugin_is_named_and_stops_nothing(install, cli, save, source, fault):
    install("faulty", source)
    outcome = cli("solve", "routing", save("i.json", triangle()), "--json")
    assert outcome.json["expected_cost"] == pytest.approx(1.6)
    assert "warning: the plugin 'faulty'" in outcome.err
    assert fault in outcome.err
    assert fault in cli("plugins").out


def test_a_plugin_cannot_take_a_standard_one_s_name(install):
    install("routing", oracle())
    statuses = [(plugin["distribution"], plugin["status"]) for plugin in bgnd.plugins() if plugin["name"] == "routing"]
    assert statuses == [("bgnd", "loaded"), ("plugin_0_routing", "failed")]


def test_a_plugin_can_be_switched_off(install, cli, save, monkeypatch):
    monkeypatch.setenv("BGND_DISABLE_PLUGINS", "routing")
    installed.cache_clear()
    assert f"routing (bgnd {metadata.version('bgnd')}): disabled" in cli("plugins").out
    with pytest.raises(bgnd.InputError, match="unknown problem 'routing'"):
        bgnd.read_instance(triangle())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("depht=2", "did you mean 'depth'"),
        ("depth=x", "whole number"),
        ("fast=2", "true or false"),
        ("depth", "depth="),
    ],
)
def test_wrong_options(install, options, message):
    install("aaa", oracle())
    with pytest.raises(bgnd.InputError, match=message):
        bgnd.solve(bgnd.read_instance(triangle()), oracle=f"mine:{options}")


@pytest.mark.parametrize(
    "answer", ["1 / 0", "None", "[99]", "[-1]", "[0.5]", "['e0']", "[0, 0]", "[]", "[2**40]", "[True]", "exit()"]
)
def test_rubbish_from_an_oracle_is_named_and_no_table_is_written(install, cli, save, here, answer):
    install("aaa", oracle().replace("range(len(weights))", answer))
    outcome = cli("solve", "routing", save("i.json", triangle()), "--oracle", "mine", "-o", "t.json")
    assert outcome.status == 1
    assert "error: the oracle 'mine'" in outcome.err
    assert not (here / "t.json").exists()


def test_a_format_from_a_plugin(install, save):
    source = """
    from bgnd_core.plugin import Contents, Format, Link, Topology, hookimpl

    class Chain(Format):
        name = "chain"

        def recognises(self, file):
            return file.suffix == ".chain"

        def read(self, file):
            topology, names = Topology(), file.text.split()
            for source, target in zip(names, names[1:]):
                topology.add_link(Link(source, target, "line 1"))
            return Contents(topology)

    @hookimpl
    def bgnd_formats():
        return [Chain]
    """
    install("chain", source)
    assert bgnd.read_instance(save("n.chain", "x y z w"), agents=1).network.node_ids == ("x", "y", "z", "w")


@pytest.mark.parametrize(
    ("metadata", "points"),
    [(b"Name: x\nAuthor: \xff\n", "[bgnd]\nx = x\n"), (None, "[bgnd]\nmine = x\n"), (b"Name: x\n", "[other]\nx\n")],
)
def test_a_package_with_damaged_metadata_is_named_and_stops_nothing(install, cli, tmp_path, metadata, points):
    (info := tmp_path / "site/damaged-1.dist-info").mkdir()
    (info / "entry_points.txt").write_text(points)
    if metadata:
        (info / "METADATA").write_bytes(metadata)
    install("mine", oracle())
    outcome = cli("plugins")
    assert outcome.status == 0
    assert "damaged-1.dist-info is passed over" in outcome.err
    assert "mine" in installed().all("routing oracle")
