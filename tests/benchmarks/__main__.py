"""`python -m tests.benchmarks [SECTION…]` prints the tables of docs/benchmarks.md."""

import os
import platform
import re
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from tests.benchmarks import oracles, peak, planning, quality, reading, scale, simulating, skipping, speed
from tests.shared import DATA, ROOT

SECTIONS = {
    "world": speed.world,
    "million": scale.million,
    "metropolis": scale.metropolis,
    "roads": speed.roads,
    "exact": speed.exact,
    "abrd": skipping.abrd,
    "steiner": speed.steiner,
    "oracles": oracles.oracles,
    "gaps": quality.gaps,
    "effort": quality.effort,
    "problems": quality.problems,
    "directed": quality.directed,
    "replay": quality.replay,
    "history": peak.history,
    "segments": peak.segments,
    "program": peak.program,
    "backbone": peak.backbone,
    "drift": peak.drift,
    "failures": simulating.failures,
    "long-series": simulating.long_series,
    "replanning": simulating.replanning,
    "databases": simulating.databases,
    "few-policies": planning.few_policies,
    "metric-changes": planning.metric_changes,
    "with-failures": planning.with_failures,
    "plan-gaps": planning.plan_gaps,
    "going-on": planning.going_on,
    "cluster": speed.cluster,
    "starting": speed.starting,
    "series": scale.series,
    "equilibrium": quality.equilibrium,
    "splitting": quality.splitting,
    "reading": reading.reading,
}
PACKAGES = ("numba", "numpy", "scipy", "networkx", "highspy", "aequilibrae", "distributed")


def hardware():
    cpus = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpus.read_text()) if cpus.exists() else None
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    processor = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {processor}; Python {platform.python_version()}, {versions}."


def print_section(name):
    with tempfile.TemporaryDirectory() as folder:
        headers, *rows = SECTIONS[name](Path(folder))
    lines = [headers, ["---"] * len(headers), *rows]
    print(f"<!-- {name} -->", *(f"| {' | '.join(map(str, line))} |" for line in lines), "", sep="\n")


def main(names):
    if not DATA.is_dir() or set(names) - set(SECTIONS):
        sys.exit(f"The benchmarks need ../shared beside the checkout. The sections are: {', '.join(SECTIONS)}.")
    print(f"<!-- hardware -->\n{hardware()}\n", flush=True)
    for name in names or SECTIONS:
        # A command's peak memory counts what its parent has held, so each section gets a process of its own.
        code = f"from tests.benchmarks.__main__ import print_section; print_section({name!r})"
        subprocess.run([sys.executable, "-c", code], check=True, cwd=ROOT)


if __name__ == "__main__":
    main(sys.argv[1:])
