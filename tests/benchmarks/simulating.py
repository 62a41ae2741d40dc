"""The simulator: against pyNTM, against SciPy, and on long series."""

import json
import subprocess
import sys
import venv
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

import bgnd_routers
from bgnd_core.command import read_network
from tests.benchmarks.peak import write_matrices
from tests.benchmarks.timing import REPEATS, command, timed
from tests.routers.printouts import FORMS, printed, ring
from tests.shared import DATA, repetita

_PYNTM = """
import json, sys, time
from pyNTM import Model

model, peaks = Model.load_model_file(sys.argv[1]), {}
firsts = {each.circuit_id: each for each in model.interface_objects}
began = time.perf_counter()
for circuit, first in firsts.items():
    model.fail_interface(first.name, first.node_object.name)
    model.update_simulation()
    peaks[circuit] = max(each.traffic / each.capacity for each in model.interface_objects if not each.failed)
    model.unfail_interface(first.name, first.node_object.name)
print(json.dumps([time.perf_counter() - began, peaks]))
"""


def _pyntm_model(measured):
    network, traffic = measured.network, measured.traffic
    columns = (
        network.tails,
        network.heads,
        network.resource_ids,
        measured.metrics,
        measured.capacities,
        network.circuits,
    )
    rows = [
        ["INTERFACES_TABLE"],
        ["node_object_name", "remote_node_object_name", "name", "cost", "capacity", "circuit_id"],
    ]
    for tail, head, name, metric, capacity, circuit in zip(*columns, strict=True):
        rows.append([f"n{tail}", f"n{head}", name, int(metric), int(capacity), measured.circuit_names[circuit]])
    rows += [
        [],
        ["NODES_TABLE"],
        ["name", "lon", "lat"],
        *([f"n{node}", 0, 0] for node in range(len(network.node_ids))),
    ]
    rows += [[], ["DEMANDS_TABLE"], ["source", "dest", "traffic", "name"]]
    rows += [
        [f"n{u}", f"n{v}", int(volume), f"d{u}-{v}"]
        for (u, v), (volume,) in zip(traffic.pairs, traffic.volumes, strict=True)
    ]
    return "\n".join("\t".join(map(str, row)) for row in rows)


def _fastest(measured):
    return min((timed(bgnd_routers.simulate, measured) for _ in range(REPEATS + 1)), key=lambda run: run[0])


def failures(folder):
    yield "Every link's failure", "Seconds", "Result"
    geant = read_network(**repetita("Geant2012"))
    venv.create(folder / "peer", with_pip=True)
    python = folder / "peer" / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    subprocess.run([python, "-m", "pip", "install", "-q", "pyNTM==5.0.0"], check=True, capture_output=True)
    (folder / "model.tsv").write_text(_pyntm_model(geant))
    printed = subprocess.run([python, "-c", _PYNTM, folder / "model.tsv"], check=True, capture_output=True, text=True)
    (theirs, peaks), (ours, result) = json.loads(printed.stdout.splitlines()[-1]), _fastest(geant)
    apart = max(abs(row["peak"]["mean"] - peaks[row["name"]]) for row in result["igp"]["failures"])
    yield f"Geant2012, {len(peaks)} failures: pyNTM 5.0.0", f"{theirs:.1f}", f"each peak within {apart:.0e} of bgnd's"
    yield "`simulate`", f"{ours:.3f}", f"{theirs / ours:,.0f} times as fast"

    large = read_network(**repetita("rf1239"))
    graph = sparse.csr_array((large.metrics, (large.network.tails, large.network.heads)))
    once, (ours, result) = min(timed(csgraph.dijkstra, graph)[0] for _ in range(10)), _fastest(large)
    count = len(result["igp"]["failures"])
    yield f"rf1239, {count} failures: SciPy's all-pairs Dijkstra for each", f"{once * count:.1f}", "distances only"
    yield "`simulate`", f"{ours:.2f}", f"{ours / once / count:.3f} of that time"


def long_series(folder):
    yield "rf1755, 161 failures", "Seconds", "GiB", "Against a tenth of the matrices"
    seconds = []
    for count in (202, 2016, 20160):
        with ProcessPoolExecutor(1) as apart:
            apart.submit(write_matrices, folder / "m.npy", count).result()
        run = command("simulate", repetita("rf1755")["source"], "--demand", folder / "m.npy", "--json")
        assert run.json["matrices"] == count
        seconds.append(run.seconds)
        growth = f"{seconds[-1] / seconds[-2]:.1f} times as long" if len(seconds) > 1 else ""
        yield f"{count:,} matrices", f"{run.seconds:.1f}", f"{run.gibibytes:.2f}", growth


def replanning(folder):
    yield "GÉANT's table for the peak", "Seconds"
    inputs = DATA / "history/geant/links.csv", "--demand", DATA / "history/geant/learn.csv.gz"
    command("solve", "routing", *inputs, "--cost", "peak", "-o", folder / "t.bgnd")
    for arguments in (
        ["evaluate", folder / "t.bgnd", "--failures"],
        ["simulate", *inputs, "--plan", folder / "t.bgnd"],
    ):
        seconds = np.min([command(*arguments).seconds for _ in range(2)])
        yield f"`{arguments[0]} {'--failures' if arguments[0] == 'evaluate' else '--plan'}`", f"{seconds:.1f}"


def databases(folder):
    yield "Reading an IS-IS database", "1,000 routers: seconds", "10,000", "Ratio"
    for vendor in FORMS:
        seconds = []
        for count in (1_000, 10_000):
            (folder / "db.txt").write_text(printed(vendor, ring(count)))
            runs = (timed(read_network, folder / "db.txt", with_traffic=False)[0] for _ in range(REPEATS))
            seconds.append(min(runs))
        yield vendor, f"{seconds[0]:.2f}", f"{seconds[1]:.1f}", f"{seconds[1] / seconds[0]:.1f}"
