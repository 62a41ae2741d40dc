"""Every key that a command prints under `--json` is in the manual, and results have the types that they declare."""

import contextlib
import io
import json
import re
import shlex
import shutil
from functools import cache
from types import UnionType
from typing import Literal, Union, get_args, get_origin, get_type_hints, is_typeddict

import pytest

import bgnd
from bgnd_core import results
from bgnd_core.cli.main import run
from tests.shared import ROOT

#: The keys inside these are names: a file's headers, and the kinds of what plugins provide.
NAMES = {"columns", "provides"}

QUICK = "--effort 0.01 --gap 0.5"
ROUTERS = f"solve routing routers.csv --demand polls.csv --cost peak --parts 2 {QUICK}"

#: The commands that make the tables.
TABLES = {
    "routers.json": f"{ROUTERS} --holdout 0.3",
    "roads.json": f"solve routing example:town --mode auto --parts 2 {QUICK}",
    "commuters.json": "solve routing triangle.csv --demand commuters.csv --method abrd --trace trace.csv",
    "bands.json": f"solve routing links.csv --demand traffic.csv --prior independent {QUICK}",
}

#: Each command, the type of its result if it has one, and keys that show that the case is the one meant.
CASES = [
    ("inspect routers.csv --demand uneven.csv", None, "time_axis missing capacities least"),
    ("inspect example:town --mode auto", None, "length pairs"),
    (f"{TABLES['routers.json']} -o routers.json", bgnd.Summary, "replay metric_stretch busiest"),
    (f"{TABLES['roads.json']} -o roads.json", bgnd.Summary, "units"),
    (f"{TABLES['commuters.json']} -o commuters.json", bgnd.Summary, "lambda potential"),
    (f"{TABLES['bands.json']} -o bands.json", bgnd.Summary, "caveat"),
    ("compare routing triangle.csv --demand commuters.csv", list[bgnd.Summary], "guarantee"),
    ("convert routing links.csv --demand traffic.csv -o instance.json", None, "output"),
    ("lookup commuters.json ann", None, "source"),
    ("lookup roads.json 1:2/1", None, "time length"),
    ("lookup roads.json 1:2", None, "routes time"),
    ("lookup commuters.json --link bridge", None, "users pair"),
    ("evaluate routers.json --replay polls.csv --failures", bgnd.Evaluation, "peak_ratio added_cost"),
    ("evaluate roads.json", bgnd.Evaluation, "saving gain"),
    ("evaluate bands.json --replay traffic.csv", bgnd.Evaluation, "caveat each"),
    ("evaluate commuters.json --samples 9", bgnd.Evaluation, "planner"),
    ("evaluate foreign.json", bgnd.Evaluation, "solved_cost"),
    ("plugins", list[results.PluginStatus], "faults"),
    ("check routing --networks 2", results.OracleCheck, "worst_ratio"),
    ("check cost-family polynomial", results.CostFamilyCheck, "loads"),
    ("check cost-model power", results.CostModelCheck, "loads"),
    ("check format csv", results.FormatCheck, "damaged"),
]


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    """Gives what a command prints under `--json`, in a folder with the examples and their tables."""
    folder = shutil.copytree(ROOT / "docs/example", tmp_path_factory.mktemp("results") / "example")

    @cache
    def answer(command):
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as out:
            assert run([*shlex.split(command), "--json"]) == 0
        return json.loads(out.getvalue())

    for name, command in TABLES.items():
        answer(f"{command} -o {name}")
    table = json.loads((folder / "commuters.json").read_text(encoding="utf-8"))
    del table["summary"]
    (folder / "foreign.json").write_text(json.dumps(table))
    times = "08:00", "08:05", "08:10", "08:30"
    (folder / "uneven.csv").write_text("time,from,to,volume\n" + "".join(f"{t},Harbour,Mill,5\n" for t in times))
    answer.folder = folder
    return answer


@cache
def manual():
    """The words in backticks in commands.md, and in the section of formats.md on tables."""
    commands, formats = ((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("commands.md", "formats.md"))
    return set(re.findall(r"`(\w+)`", commands + formats.partition("\n## Tables\n")[2].partition("\n## ")[0]))


def keys_of(value):
    if isinstance(value, dict):
        return set(value).union(*(keys_of(each) for key, each in value.items() if key not in NAMES))
    return set().union(*map(keys_of, value)) if isinstance(value, list) else set()


def misfits(value, kind, place="result"):
    """The places where a value is not of its type."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return min((misfits(value, each, place) for each in arguments), key=len)
    if is_typeddict(kind) and isinstance(value, dict):
        hints = get_type_hints(kind)
        odd = (value.keys() - hints.keys()) | (kind.__required_keys__ - value.keys())
        inner = (misfits(value[key], hints[key], f"{place}.{key}") for key in value if key in hints)
        return [f"{place}.{key}" for key in sorted(odd)] + [each for some in inner for each in some]
    if origin in (list, dict) and isinstance(value, origin):
        items = value.values() if origin is dict else value
        return [each for item in items for each in misfits(item, arguments[-1], f"{place}[]")]
    fits = value in arguments if origin is Literal else type(value) in ((int, float) if kind is float else (kind,))
    return [] if fits else [place]


@pytest.mark.parametrize(("command", "kind", "expected"), CASES, ids=[case[0] for case in CASES])
def test_a_result_is_documented_and_of_its_type(printed, command, kind, expected):
    result = printed(command)
    assert set(expected.split()) <= keys_of(result)
    assert keys_of(result) - manual() == set()
    assert kind is None or misfits(result, kind) == []


def test_a_failed_check_is_documented(cli, monkeypatch):
    def failing(name, files, seed):
        raise bgnd.ConformanceError("it does not conform")

    monkeypatch.setattr(bgnd, "check_format", failing)
    outcome = cli("check", "format", "csv", "--json")
    assert outcome.status == 1
    assert {"fault", "case"} <= keys_of(json.loads(outcome.out)) <= manual()


def test_routes_and_users_are_of_their_types(printed):
    roads, commuters = (bgnd.read_table(printed.folder / name) for name in ("roads.json", "commuters.json"))
    for rows, kind in [
        (roads.routes("1:2"), bgnd.PairRoute),
        (printed("lookup roads.json 1:2")["routes"], bgnd.PairRoute),
        (commuters.users("bridge"), bgnd.LinkUser),
        (printed("lookup commuters.json --link bridge")["users"], bgnd.LinkUser),
    ]:
        assert rows
        assert misfits(rows, list[kind]) == []


def test_python_gives_the_types_that_json_would(printed):
    table = bgnd.solve(bgnd.read_table(printed.folder / "commuters.json").instance, method="abrd", trace=True)
    assert misfits(table.summary, bgnd.Summary) == []
    assert misfits(bgnd.evaluate(table, samples=9, failures=True), bgnd.Evaluation) == []


def test_every_declared_key_is_documented():
    declared = {key for kind in vars(results).values() if is_typeddict(kind) for key in get_type_hints(kind)}
    assert declared - manual() == set()


def test_a_misfit_is_found():
    row = {"round": 1.5, "agent": "ann", "gain": 1, "potential": None, "cost": 2.0}
    assert misfits([row], list[bgnd.TraceRow]) == ["result[].cost", "result[].expected_cost", "result[].round"]
