"""The largest instances: a metropolis, a million agents, and a month of matrices."""

import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import bgnd
from tests.benchmarks import peers
from tests.benchmarks.timing import LAST_RELEASE, command, fastest_command, made_file, python, released
from tests.shared import SHARED, tntp

_TARGET = 24_770_000


def _row(label, run, result=""):
    assert run.status == 0, run.err
    return label, f"{run.seconds:.1f}", f"{run.gibibytes:.2f}", result


def _megabytes(path):
    return f"{path.stat().st_size / 1e6:,.1f} MB"


def _aequilibrae(trips):
    return peers.aequilibrae_seconds(bgnd.read_instance(tntp("ChicagoRegional"), demand=trips), _TARGET, repeats=1)


def metropolis(folder):
    network, trips, table = tntp("ChicagoRegional"), folder / "trips.tntp", folder / "t.bgnd"
    with trips.open("w") as file:
        maker = [sys.executable, SHARED / "tools/make_trips.py", network, "--total", "1360000", "--minutes", "6.5"]
        subprocess.run(maker, stdout=file, check=True)
    small = "solve", "routing", tntp("Anaheim"), "--demand", tntp("Anaheim", "trips"), "-o", table
    for warming in (small, ("export", table, "-o", folder / "r.csv")):
        command(*warming)
    solve = "solve", "routing", network, "--demand", trips, "--json"
    # Either side of the peer, so that a drift in the machine's speed falls on both.
    first = command(*solve, "-o", table)
    with ProcessPoolExecutor(1) as apart:
        theirs, iterations = apart.submit(_aequilibrae, trips).result()
    ours = min(first, command(*solve, "-o", table), key=lambda run: run.seconds)
    yield "Chicago Regional, 2.44 million pairs", "Seconds", "GiB", "Result"
    yield f"AequilibraE to {_TARGET:,}", f"{theirs:.1f}", "", f"{iterations} iterations"
    result = "cost {expected_cost:,.0f}, gap {gap:.2%}".format(**ours.json)
    yield _row("`solve`", ours, f"{result}, {_megabytes(table)}; {ours.seconds / theirs:.2f} of AequilibraE's time")
    yield _row("`lookup`", fastest_command("lookup", table, "1000:5"))
    yield _row("`evaluate`", command("evaluate", table))
    yield _row("`evaluate --replay`", command("evaluate", table, "--replay", trips))
    for verb, output in (("export", folder / "r.csv"), ("report", folder / "r.html")):
        yield _row(f"`{verb}`", command(verb, table, "-o", output), _megabytes(output))
    again = command(*solve, "--start", table, "-o", table)
    yield _row("`solve --start`", again, "cost {expected_cost:,.0f}, gap {gap:.2%}".format(**again.json))


def series(folder):
    yield "A series on 100 routers", "Seconds", "GiB", "Result"
    (folder / "n.csv").write_text("from,to\n" + "".join(f"r{k},r{(k + 1) % 100}\n" for k in range(100)))
    inspect, release = (
        ("inspect", folder / "n.csv", "--demand", folder / "s.csv", "--json"),
        released(folder, LAST_RELEASE),
    )
    for form in ("wide", "long"):
        _write_apart(folder / "s.csv", form, 864)
        read_csv = partial(python, "-c", f"import pandas; pandas.read_csv({str(folder / 's.csv')!r})")
        # In turns, so that a drift in the machine's speed falls on both.
        turns = [(read_csv(), command(*inspect)) for _ in range(4)]
        theirs, tenth = (min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))
        memory = tenth.gibibytes / command(*inspect, **release).gibibytes
        yield _row(f"8.6 million cells, {form}: `pandas.read_csv`", theirs)
        yield _row(
            "bgnd", tenth, f"{tenth.seconds / theirs.seconds:.2f} times as long; {memory:.2f} of version 0.2's memory"
        )
        size = _write_apart(folder / "s.csv", form, 8640)
        whole = command(*inspect)
        yield _row(
            "bgnd, on ten times as many",
            whole,
            f"{size / 1e6:,.0f} MB; {whole.seconds / tenth.seconds:.1f} times as long",
        )


def _write_apart(*arguments):
    with ProcessPoolExecutor(1) as apart:
        return apart.submit(_write_series, *arguments).result()


def _write_series(path, form, matrices):
    rng, pairs = np.random.default_rng(0), [(f"r{u}", f"r{v}") for u in range(100) for v in range(100) if u != v]
    numbers = np.array([f"{value:.6g}" for value in rng.lognormal(3, 1, 50_000)], object)
    stems = np.array([f"{u},{v}," for u, v in pairs], object)
    with path.open("w") as file:
        file.write("time," + (",".join(map(">".join, pairs)) if form == "wide" else "from,to,mbps") + "\n")
        for time in range(0, 300 * matrices, 300):
            cells = rng.choice(numbers, len(pairs))
            file.write(f"{time}," + (",".join(cells) if form == "wide" else f"\n{time},".join(stems + cells)) + "\n")
    return path.stat().st_size


def million(folder):
    files = [made_file(folder, "backbone/world", agents) for agents in (1_000, 100_000, 1_000_000)]
    # The smaller runs either side of the larger, so that a drift in the machine's speed falls on both.
    _, before, whole, after = (
        command("solve", "routing", files[k], "--json", "-o", folder / "t.bgnd") for k in (0, 1, 2, 1)
    )
    tenth = before._replace(seconds=(before.seconds + after.seconds) / 2)
    yield "backbone/world, from JSON to `.bgnd`", "Seconds", "GiB", "Result"
    yield _row("100,000 agents", tenth, f"gap {tenth.json['gap']:.2%}")
    yield _row(
        "1,000,000 agents", whole, f"gap {whole.json['gap']:.2%}; {whole.seconds / tenth.seconds:.1f} times as long"
    )
