"""The command line: results, statuses, and likely mistakes."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile

import pytest

import bgnd
from tests.tiny import triangle

BGND = [sys.executable, "-m", "bgnd"]


def test_from_a_real_network_to_a_lookup(cli):
    outcome = cli("solve", "routing", "topohub:sndlib/nobel-us", "--agents", 20, "-o", "t.json", "--verbose")
    assert outcome.status == 0
    assert "less than if everyone acted alone" in outcome.out
    assert "above the best possible table" in outcome.out
    assert "synthetic" in outcome.err
    found = cli("lookup", "t.json", "a0", "t1", "--json").json
    assert found["resources"] == bgnd.read_table("t.json").lookup("a0", "t1")
    assert [found["nodes"][0], found["nodes"][-1]] == list(found["request"].values())


def test_converting_first_changes_nothing(cli):
    options = "topohub:sndlib/polska", "--parts", 2, "--exponent", 3, "--directed"
    assert cli("convert", "routing", *options, "-o", "i.json.gz", "--json").json["agents"] == 132
    direct, stored = (
        cli("solve", "routing", *options, "--json").json,
        cli("solve", "routing", "i.json.gz", "--json").json,
    )
    assert direct["expected_cost"] == stored["expected_cost"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("compare routing i.json", "abrd-exact"),
        ("solve routing i.json --method abrd --start table.json -o table.json", "10.472"),
        ("lookup table.json a1 t1", "a1|idle"),
        ("""lookup table.json a1 --request '{"source": "B", "target": "A"}'""", "e2"),
        ("evaluate table.json --samples 20 --failures --replay m.csv m.csv", "(?i)ecmp"),
        ("plugins", "dijkstra"),
        ("check routing --networks 5", "passed"),
    ],
)
def test_commands_print_text_or_one_json_value(cli, save, saved_table, command, words):
    save("i.json", triangle())
    save("m.csv", "from,to,volume\nA,B,1\nC,B,1")
    text, value = cli(*shlex.split(command)), cli(*shlex.split(command), "--json").json
    assert text.status == 0
    assert re.search(words, text.out)
    assert re.search(words, json.dumps(value))


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve i.json routing", "the problem comes first, as in: bgnd solve routing i.json"),
        ("solve ruoting i.json", "did you mean 'routing'"),
        ("solve auction i.json", "install the plugin that provides it"),
        ("solve routing table.json", "this is a table, not an instance"),
        ("solve routing j.json", "no such file; did you mean i.json"),
        ("solve routing .", "this is a folder"),
        ("solve routing i.json --oracle djikstra", "did you mean 'dijkstra'"),
        ("solve routing i.json --method social", "did you mean 'abrd-social'"),
        ("solve routing i.json --executor thread", "did you mean 'threads'"),
        ("solve routing i.json --gap nan", "--gap must be a finite number"),
        ("solve routing i.json --workers 0", "--workers must be at least 1"),
        ("solve routing topohub:sndlib/germny50", "did you mean 'sndlib/germany50'"),
        ("solve routing topohub:germany50", "did you mean 'sndlib/germany50'"),
        ("solve routing topohub:gabriel/25/0", "give traffic with --demand, or try --agents"),
        ("solve routing i.json m.csv", "put --demand before each traffic file"),
        ("solve routing germany50", "write topohub:germany50"),
        ("solve routing i.json -o routes.csv", "`bgnd export`"),
        ("solve routing i.json -o i.json", "would overwrite an input"),
        ("solve routing i.json -o nowhere/t.json", "the folder nowhere does not exist"),
        ("solve routing i.json --start i.json", "this is an instance, not a table"),
        ("solve set-connectivity topohub:sndlib/polska --directed", "needs an undirected network"),
        ("lookup i.json a0 t0", "this is an instance, not a table"),
        ("lookup a0 t0 table.json", "the table comes first"),
        ("lookup table.json a11 t0", "unknown agent 'a11'; did you mean 'a1'"),
        ("lookup table.json a1", "say which of her 2 types"),
        ("lookup table.json a1 --request {source", "--request: line 1"),
        ("export table.json -o routes.xlsx", "must end in .csv or .graphml"),
        ("report table.json -o table.json", "would overwrite an input"),
    ],
)
def test_a_mistake_gets_one_line_that_leads_to_the_fix(cli, save, saved_table, here, command, message):
    save("i.json", triangle())
    before = {path: path.read_bytes() for path in here.iterdir()}
    outcome = cli(*command.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err
    assert before == {path: path.read_bytes() for path in here.iterdir()}


def test_evaluate_finds_an_edited_table(cli, save, saved_table, here):
    table = json.loads((here / saved_table).read_text())
    table["strategies"]["a1"]["t0"] = ["e0"]
    assert "changed since it was solved" in cli("evaluate", save("t.json", table)).err
    table["strategies"]["a1"]["t0"] = ["e1"]
    assert "t.json: the action of agent 'a1', type 't0' does not satisfy" in cli("evaluate", save("t.json", table)).err


def test_a_table_is_rescued_if_its_folder_vanishes(cli, save, here, monkeypatch):
    solve = bgnd.solve
    (here / "out").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(here))
    monkeypatch.setattr(bgnd, "solve", lambda *a, **k: ((here / "out").rmdir(), solve(*a, **k))[1])
    outcome = cli("solve", "routing", save("i.json", triangle()), "-o", "out/t.json")
    assert outcome.status == 1
    assert bgnd.read_table(re.search("saved as (.*) instead", outcome.err)[1]).lookup("a0") == ["e0"]


@pytest.mark.parametrize("command", ["--help", "solve routing --help", "plugins", "lookup table.json a0"])
def test_light_commands_import_nothing_heavy(saved_table, command):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *BGND[1:], *command.split()], capture_output=True, text=True, check=True
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "numpy" in imported
    assert not imported & {"numba", "networkx", "jinja2", "highspy", "distributed"}


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_writes_the_best_table_and_exits_130(install, here):
    source = """
    import os, signal
    from bgnd_core.plugin import hookimpl
    from bgnd_routing._dijkstra import Dijkstra

    class Pressing(Dijkstra):
        name, calls = "pressing", 0

        def solve_batch(self, batch):
            self.calls += 1
            if self.calls == 9:
                os.kill(os.getpid(), signal.SIGINT)
            return super().solve_batch(batch)

    @hookimpl
    def bgnd_oracles():
        return [Pressing]
    """
    install("pressing", source)
    command = [*BGND, *shlex.split("solve routing topohub:sndlib/germany50 --agents 100 --oracle pressing -o t.json")]
    done = subprocess.run(
        command, capture_output=True, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    assert (done.returncode, "Traceback" in done.stderr, "interrupted" in done.stdout) == (130, False, True)
    summary = bgnd.read_table("t.json").summary
    assert 0 < summary["lower_bound"] < summary["expected_cost"] < summary["independent_cost"]


def test_a_closed_pipe_is_silent(saved_table):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*BGND, "lookup", saved_table, "a0"], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, "")
