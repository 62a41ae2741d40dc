"""Programs keep working, and files keep opening."""

import inspect
import json

import attrs
import pytest
import typer

import bgnd
import bgnd_core.command
import bgnd_core.graph
import bgnd_core.plugin
import bgnd_routers
from bgnd_core.building.options import DECLARED, READING, REPLAYING
from bgnd_core.cli.main import build_app
from bgnd_core.plugin import hookspecs
from tests.shared import ROOT
from tests.tiny import PROBLEMS

FIXTURES = ROOT / "tests/fixtures"
PINNED = (ROOT / "tests/public_surface.txt").read_text(encoding="utf-8").splitlines()
PRIVATE = {
    f"Instance.{name}" for name in ("agents", "link_data", "description", "opaque", "objective", "labels", "held_out")
}
PRIVATE |= {f"Table.{name}" for name in ("actions", "extras", "strategy_meta", "file", "whole_loads")}
NOT_CONSTRUCTED = ("Instance", "Table", "Network", "Inputs", "MeasuredNetwork", "Routers", "NextHops")
STANDARD = {
    "polynomial",
    "formats",
    "exporters",
    "threads",
    "routing",
    "multi-routing",
    "set-connectivity",
    "directed",
    "routers",
}


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters]
    return str(inspect.Signature(plain)).replace("NOTHING", "…")


def pinned_lines(path, function):
    """A function's line as it was first pinned, and then one for each keyword that it has gained since."""
    first = next((line for line in PINNED if line.startswith(f"{path}(")), "")
    parameters = [each.replace(annotation=each.empty) for each in inspect.signature(function).parameters.values()]
    gained = [each for each in parameters if each.kind is each.KEYWORD_ONLY and f" {each.name}=" not in first]
    gained = gained if first else []
    yield path + str(inspect.Signature([each for each in parameters if each not in gained]))
    yield from (f"{path}(…, {each})" for each in gained)


def members(name, cls):
    fields = [field.name for field in attrs.fields(cls)] if attrs.has(cls) else getattr(cls, "_fields", ())
    declared = {
        member: None
        for base in cls.__mro__
        if base.__module__.startswith("bgnd")
        for member in (*fields, *vars(base), *inspect.get_annotations(base))
    }
    for member in sorted(declared):
        if not member.startswith("_") and f"{name}.{member}" not in PRIVATE:
            value = getattr(cls, member, None)
            yield f".{member}{signature(value) if inspect.isfunction(value) or inspect.ismethod(value) else ''}"


def python_surface():
    for module in (bgnd, bgnd_core.plugin, bgnd_core.graph, bgnd_core.command, bgnd_routers):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            ours = getattr(value, "__module__", "").startswith("bgnd")
            if ours and inspect.isclass(value):
                constructible = not issubclass(value, Exception) and name not in NOT_CONSTRUCTED
                if constructible and (attrs.has(value) or hasattr(value, "_fields")):
                    yield from (line.replace("NOTHING", "…") for line in pinned_lines(path, value))
                else:
                    yield path
                yield from (path + member for member in members(name, value))
            else:
                yield from pinned_lines(path, value) if ours else [path]
    yield from (f"hook {name}" for name in dir(hookspecs) if name.startswith("bgnd_"))
    for plugin in bgnd.plugins():
        if plugin["name"] in STANDARD:
            yield from (f"{kind} {name}" for kind, names in plugin["provides"].items() for name in names)


def command_surface():
    root = typer.main.get_command(build_app())
    for name in root.list_commands(None):
        command = root.get_command(None, name)
        leaf = command.commands["routing"] if hasattr(command, "commands") else command
        arguments = [each.metavar for each in leaf.params if each.param_type_name == "argument"]
        words = ["bgnd", name, *["PROBLEM"] * (leaf is not command), *arguments]
        if words[-1].startswith("[") and " ".join(words[:-1]) in PINNED:  # It has gained an optional argument.
            yield " ".join(words[:-1])
        yield " ".join(words)
        yield from option_lines(name, leaf)
        for kind in ("cost-family", "cost-model", "format") if name == "check" else ():
            yield from option_lines(f"check {kind}", command.commands[kind])


def option_lines(name, command):
    for option in (each for each in command.params if each.param_type_name == "option"):
        yield f"bgnd {name} {' '.join(option.opts + option.secondary_opts)}" + (
            f" = {option.default}" if option.default not in (None, False) and not option.required else ""
        )


def test_the_public_surface_is_as_pinned():
    assert sorted([*python_surface(), *command_surface()]) == sorted(PINNED)


@pytest.mark.parametrize(
    ("function", "names"),
    [
        (bgnd.read_instance, set(DECLARED)),
        (bgnd.from_networkx, set(DECLARED) - {"format", "decimal", "nodes", "links"}),
        (bgnd.evaluate, set(REPLAYING)),
        (bgnd.write_report, set(REPLAYING)),
    ],
)
def test_a_function_takes_the_declared_input_options(function, names):
    assert inspect.signature(function).parameters.keys() & DECLARED.keys() == names


def test_the_kit_types_the_options_that_read_files():
    assert list(bgnd_core.command.InputOptions.__annotations__) == list(READING)


def need_plugin(problem):
    if module := {"scheduling": "bgnd_scheduling", "startup": "bgnd_startup_cost"}.get(problem):
        pytest.importorskip(module)


@pytest.mark.parametrize(
    "name", [*(f"v1-{problem}" for problem in (*PROBLEMS, "scheduling", "startup")), "v2-bands", "v2-peak", "v2-log"]
)
def test_json_files_open_whole(name, here):
    need_plugin(name[3:])
    paths = [FIXTURES / f"{name}-{kind}.json" for kind in ("instance", "table")]
    instance, table = bgnd.read_instance(paths[0]), bgnd.read_table(paths[1])
    stored_instance, stored_table = (json.loads(path.read_text(encoding="utf-8")) for path in paths)
    assert instance.to_dict() == table.instance.to_dict() == stored_instance
    assert bgnd.evaluate(table)["expected_cost"] == pytest.approx(stored_table["summary"]["expected_cost"], rel=1e-9)
    assert json_of(table, here) == stored_table
    bgnd.write_table(table, "again.bgnd")
    bgnd.write_instance(instance, "instance.bgnd")
    assert json_of(bgnd.read_table("again.bgnd"), here) == stored_table
    assert bgnd.read_instance("instance.bgnd").to_dict() == stored_instance


def json_of(table, here):
    bgnd.write_table(table, "again.json")
    return json.loads((here / "again.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("compact1-*")), ids=lambda path: path.name)
def test_compact_files_open_whole(path, here):
    need_plugin(path.stem.split("-")[1])
    (stored,) = FIXTURES.glob(path.stem.replace("compact1", "v?") + ".json")
    twin = json.loads(stored.read_text(encoding="utf-8"))
    assert (
        json_of(bgnd.read_table(path), here) if "table" in path.stem else bgnd.read_instance(path).to_dict()
    ) == twin
