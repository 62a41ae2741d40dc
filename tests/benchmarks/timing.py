"""Timing calls and whole commands."""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import bgnd
from tests.shared import ROOT

REPEATS = 3
LAST_RELEASE = "276e632"


class Finished(NamedTuple):
    seconds: float
    gibibytes: float
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def command(*arguments, **options):
    """Run `bgnd` once, in a process of its own."""
    return python("-m", "bgnd", *arguments, **options)


def python(*arguments, **options):
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=out, stderr=err, **options)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        return Finished(seconds, usage.ru_maxrss / 2**20, process.returncode, out.read(), err.read())


def made_file(folder, network, agents):
    """An instance file, made in another process: a child's peak memory counts what its parent held."""
    code = f"import json; from tests.shared import made; print(json.dumps(made({network!r}, {agents})))"
    with (folder / f"{agents}.json").open("w") as file:
        subprocess.run([sys.executable, "-c", code], stdout=file, check=True, cwd=ROOT)
    return folder / f"{agents}.json"


def released(folder, commit):
    """The options with which `command` runs a release, built from the repository's history."""
    source, site = folder / commit, folder / f"{commit}-site"
    subprocess.run(["git", "clone", "-q", ROOT, source], check=True)
    subprocess.run(["git", "checkout", "-q", commit], check=True, cwd=source)
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, source]
    subprocess.run(install, check=True, capture_output=True)
    return {"env": os.environ | {"PYTHONPATH": str(site)}, "cwd": folder}


def fastest_command(*arguments):
    return min((command(*arguments) for _ in range(REPEATS)), key=lambda finished: finished.seconds)


def fastest_solve(instance, **options):
    return min((bgnd.solve(instance, **options) for _ in range(REPEATS)), key=lambda table: table.summary["seconds"])


def timed(function, *arguments, **options):
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result
