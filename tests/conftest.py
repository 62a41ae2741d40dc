import json
import os
import re
import signal
import sys
import textwrap
from typing import NamedTuple

import pytest

import bgnd
from bgnd_core.cli.main import run
from bgnd_core.plugin.discovery import installed
from tests.tiny import triangle


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        assert (self.status, self.out) == (2, ""), self.out
        return self.err.splitlines()[-1]


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(here, capsys):
    """Runs a command in this process, in an empty folder."""

    def invoke(*arguments):
        capsys.readouterr()
        status, (out, err) = run([str(argument) for argument in arguments]), capsys.readouterr()
        # Whichever test comes first would see that line.
        return Outcome(status, out, re.sub(r".*Compiling kernels.*\n", "", err))

    return invoke


@pytest.fixture
def save(here):
    def write(name, contents):
        if isinstance(contents, dict):
            contents = json.dumps(contents)
        (here / name).parent.mkdir(exist_ok=True)
        (here / name).write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return name

    return write


@pytest.fixture
def saved_table(here):
    bgnd.write_table(bgnd.solve(bgnd.read_instance(triangle())), "table.json")
    return "table.json"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a plugin of some source code, found through its entry point as an installed one is."""
    site, modules = tmp_path / "site", []
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)

    def add(name, source):
        module = f"plugin_{len(modules)}_{name.replace('-', '_')}"
        modules.append(module)
        (site / f"{module}.py").write_text(textwrap.dedent(source), encoding="utf-8")
        (info := site / f"{module}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[bgnd]\n{name} = {module}\n")
        monkeypatch.syspath_prepend(site)
        installed.cache_clear()

    yield add
    for module in modules:
        sys.modules.pop(module, None)
    installed.cache_clear()


@pytest.fixture(autouse=True, scope="session")
def _ctrl_c_is_heard():
    """A shell starts its background jobs with SIGINT ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
