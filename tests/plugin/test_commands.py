"""Commands from plugins."""

import sys

HOOKS = """
    from bgnd_core.plugin import Command, hookimpl

    class Total(Command):
        "Add up the traffic."
        name, example = {name!r}, "bgnd total example:backbone"

        def load(self):
            import plugin_total_code
            return plugin_total_code.total

    @hookimpl
    def bgnd_commands():
        return [Total]
"""
CODE = """
from bgnd_core.command import Inputs, say

def total(inputs: Inputs, times: int = 1):
    say(f"{times * inputs.read().traffic.volumes.sum():g}")
"""


def test_a_command_takes_the_input_options_and_loads_only_when_it_runs(cli, install, save, here, monkeypatch):
    monkeypatch.delitem(sys.modules, "plugin_total_code", raising=False)
    (here / "site/plugin_total_code.py").write_text(CODE)
    install("total", HOOKS.format(name="total"))
    assert "Add up the traffic." in cli("--help").out
    assert "plugin_total_code" not in sys.modules
    inputs = save("links.csv", "from,to\nP,Q\n"), "--demand", save("traffic.csv", "from,to,odd\nP,Q,3\n")
    assert cli("total", *inputs, "--capacity", 9, "--column", "volume=odd", "--scale", 2, "--times", 7).out == "42\n"
    assert cli("total", "--help").out.split()[-3:] == ["bgnd", "total", "example:backbone"]
    assert "--cost" not in cli("total", "--help").out
    assert cli("totl").err == "error: unknown command 'totl'; did you mean 'total'?\n"


def test_a_command_that_cannot_load_is_named(cli, install):
    install("total", HOOKS.format(name="total").replace("plugin_total_code", "no_such_module"))
    outcome = cli("total")
    assert outcome.status == 1
    assert "the command 'total': its `load` failed: ModuleNotFoundError" in outcome.err


def test_no_plugin_replaces_a_built_in_command(cli, install):
    install("total", HOOKS.format(name="solve"))
    outcome = cli("solve", "--help")
    assert "Compute a lookup table" in outcome.out
    assert "its command 'solve' is ignored" in outcome.err
