"""Exporters as plugins: how they are chosen, and what is done with their results and their faults."""

import gzip

import pytest

import bgnd

PLUGIN = """
from bgnd_core.plugin import Exporter, InputError, hookimpl

def failing(error):
    yield "a start"
    raise error

class Mine(Exporter):
    name = "mine"

    def __init__(self, table, times: int = 1):
        super().__init__(table)
        self.times = times

    def export(self):
        self.notes.append("Done.")
        return {result}

@hookimpl
def bgnd_exporters():
    return [Mine]
"""


@pytest.fixture
def export(cli, install, saved_table):
    def run(result, *options):
        install("mine", PLUGIN.format(result=result))
        return cli("export", saved_table, *(options or ("--to", "mine", "-o", "out")))

    return run


@pytest.mark.parametrize("result", ["'é' * self.times", "'éé'.encode()", "iter(['é', 'é'.encode()])"])
def test_one_file(result, export, here):
    assert export(result, "--to", "mine:times=2", "-o", "out.gz") == (0, "Done.\n", "Wrote out.gz\n")
    assert gzip.decompress((here / "out.gz").read_bytes()) == "éé".encode()


def test_a_folder(export, here, save):
    save("out/stale.txt", "kept")
    outcome = export("{'a.txt': 'A', 'b': b'B'}", "--to", "mine", "-o", "out/")
    assert {path.name: path.read_text() for path in here.glob("out/*")} == {"a.txt": "A", "b": "B", "stale.txt": "kept"}
    assert "no part of this output: stale.txt" in outcome.out


@pytest.mark.parametrize(
    ("result", "status", "cause"),
    [
        ("None", 1, "the exporter 'mine': its `export` gave None"),
        ("[1]", 1, "the exporter 'mine': its `export` gave 1"),
        ("{'a': ['x']}", 1, "gave ['x'], where text or bytes belong"),
        ("{'../a': ''}", 1, "'../a', which is no plain name"),
        ("{'a': '', 'A': ''}", 1, "differ only in case"),
        ("{}", 1, "gave no file"),
        ("setattr(self, 'notes', 'done') or 'text'", 1, "its `notes` are 'done'"),
        ("1 / 0", 1, "the exporter 'mine' failed: ZeroDivisionError"),
        ("failing(KeyError(7))", 1, "the exporter 'mine' failed: KeyError"),
        ("failing(InputError('too small'))", 2, "table.json: too small"),
        ("{'a': ''}", 2, "out: this output is a folder of files"),
    ],
)
def test_a_fault_leaves_the_older_file(result, status, cause, export, here, save):
    save("out", "older")
    outcome = export(result)
    assert outcome.status == status
    assert cause in outcome.err
    assert (here / "out").read_text() == "older"
    assert sorted(path.name for path in here.iterdir()) == ["out", "site", "table.json"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--to", "segment", "-o", "out"], "unknown exporter 'segment'; did you mean 'segments'?"),
        (["--to", "linux"], "name a folder with -o"),
        (["--to", "linux", "-o", "no/such"], "no/such: the folder cannot be made"),
        (["--to", "segments", "-o", "table.json"], "would overwrite an input"),
        (["--to", "segments", "-o", "out/"], "name a file to write"),
        (["--to", "segments", "-o", "out", "--what", "loads"], "the exporter 'segments': it takes no --what"),
        (["--to", "segments:max_segments=2", "-o", "out", "--max-segments", 3], "not both"),
        (["--to", "segments", "-o", "out", "--max-segments", 0], "--max-segments must be at least 1"),
        (["-o", "out.csv", "--addresses", "plan.json"], "the exporter 'csv': it takes no --addresses"),
        (["-o", "out.json"], "unless --to names an exporter"),
        ([], "--output"),
    ],
)
def test_bad_options(options, cause, cli, saved_table):
    outcome = cli("export", saved_table, *options)
    assert outcome.status == 2
    assert cause in outcome.err


@pytest.mark.parametrize(("name", "what", "to"), [("a.csv", "loads", "csv:what=loads"), ("a.graphml", None, "graphml")])
def test_a_suffix_only_chooses_the_exporter(name, what, to, saved_table, here):
    table = bgnd.read_table(saved_table)
    bgnd.export(table, name, what)
    bgnd.export(table, "other", to=to)
    assert (here / name).read_bytes() == (here / "other").read_bytes() != b""
