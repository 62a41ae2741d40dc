"""Speed and memory, as ratios to a peer in the same run. Each section yields a header, then rows."""

import csv
import json
import os
import pickle

import networkx
import numpy as np

import bgnd
from bgnd_core.costs.loads import load_model_of
from bgnd_core.engine.dispatcher import Dispatcher
from bgnd_core.engine.run import Run, Settings
from bgnd_core.graph import networkx_view
from bgnd_core.methods.sweeps import own_sweep, shared_sweep
from bgnd_core.plugin import Batch, Executor, Oracle
from bgnd_core.plugin.choice import make_oracle
from tests.benchmarks import peers
from tests.benchmarks.timing import (
    REPEATS,
    command,
    fastest_command,
    fastest_solve,
    made_file,
    timed,
)
from tests.shared import DATA, made, tntp
from tests.tiny import triangle

PAIRS = 9


def _spread(ratios):
    return f"{np.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def world(folder):
    solve = "solve", "routing", made_file(folder, "backbone/world", 10_000), "--json", "-o"
    command(*solve, folder / "table2.json")
    # In pairs, so that a drift in the machine's speed falls on both sides of each ratio.
    pairs = [[command(*solve, folder / f"table{n}.json", "--workers", n) for n in (2, 1)] for _ in range(PAIRS)]
    two, one = (min(runs, key=lambda run: run.seconds) for runs in zip(*pairs, strict=True))
    instance = bgnd.read_instance(folder / "10000.json")
    unit = min(peers.scipy_pass(instance) for _ in range(REPEATS))
    strategies = [json.loads((folder / f"table{n}.json").read_text())["strategies"] for n in (1, 2)]
    routing = peers.networkx_routing(instance)

    def row(label, run):
        summary = run.json
        result = "cost {expected_cost:.5g}, omniscient bound {omniscient_bound:.5g}, gap {gap:.2%}".format(**summary)
        return label, f"{run.seconds:.1f}", f"{run.seconds / unit:.1f}", f"{run.gibibytes:.2f}", result

    yield "backbone/world", "Seconds", "SciPy passes", "GiB", "Result"
    yield "SciPy, Dijkstra from every source", f"{unit:.1f}", "1", "", "distances only"
    yield "networkx, each request once", f"{routing:.0f}", f"{routing / unit:.0f}", "", "shortest paths only"
    yield row("bgnd, 10,000 agents", two)
    same = "the same" if strategies[0] == strategies[1] else "DIFFERENT"
    whole = _spread([slow.seconds / fast.seconds for fast, slow in pairs])
    solving = _spread([slow.json["seconds"] / fast.json["seconds"] for fast, slow in pairs])
    yield *row("the same on one thread", one)[:4], f"{same} strategies; {whole} times as long; in solving, {solving}"


def roads(_):
    yield (
        "Network",
        "bgnd above the optimum",
        "Proven gap",
        "bgnd, s",
        "Target",
        "AequilibraE to the target, s",
        "Ratio",
    )
    cases = ("ChicagoSketch", 1, 17_953_281, 0.001), ("Winnipeg", 1, 890_049, 0.0015)
    for name, parts, optimum, within in (
        *cases,
        ("Anaheim", 1, 1_395_017, 0.0015),
        ("SiouxFalls", 8, 7_194_265, 0.001),
    ):
        files = {"source": tntp(name), "demand": tntp(name, "trips")}
        summary = fastest_solve(bgnd.read_instance(**files, parts=parts)).summary
        theirs, _ = peers.aequilibrae_seconds(bgnd.read_instance(**files), optimum * (1 + within))
        label = name + (f", `--parts {parts}`" if parts > 1 else "")
        above, ours = f"{summary['expected_cost'] / optimum - 1:.3%}", summary["seconds"]
        yield (
            label,
            above,
            f"{summary['gap']:.2%}",
            f"{ours:.2f}",
            f"{within:.2%}",
            f"{theirs:.2f}",
            f"{theirs / ours:.1f}",
        )


def exact(folder):
    instance = bgnd.read_instance(made("sndlib/nobel-us", 20))
    bgnd.write_instance(instance, folder / "i.json")
    summary, whole = fastest_solve(instance).summary, fastest_command("solve", "routing", folder / "i.json")
    reached, ended, cost = peers.highs_table(instance, summary["expected_cost"])
    yield "nobel-us, 20 agents", "Cost", "Seconds", "HiGHS's time to that cost over this"
    for label, value, seconds in (
        ("bgnd, solving", summary["expected_cost"], summary["seconds"]),
        ("bgnd, the whole command", summary["expected_cost"], whole.seconds),
        ("HiGHS, to that cost", cost, reached),
        ("HiGHS, to a proof", cost, ended),
    ):
        yield label, f"{value:.3f}", f"{seconds:.2f}", f"{reached / seconds:.1f}"


def _answer(instance, name):
    """The seconds and the weight of the oracle's answer to the instance's one request."""
    weights, oracle = peers.unit_weights(instance), make_oracle(instance.problem, name)
    runs = [timed(oracle.solve, instance.agents.requests[0], weights) for _ in range(2)]
    return min(seconds for seconds, _ in runs), weights[runs[0][1].action].sum()


def steiner(_):
    results = {"`auto`": [], "`mst`": [], "networkx": [], "`auto`, directed": []}
    for row in csv.DictReader((DATA / "steiner/optima.csv").read_text().splitlines()):
        rooted, optimum = "GENE" in row["file"], float(row["optimum"])
        instance = bgnd.read_instance(
            DATA / "steiner" / row["file"], "directed-multi-routing" if rooted else "set-connectivity"
        )
        found = {"`auto`, directed" if rooted else "`auto`": _answer(instance, "auto")}
        if not rooted:
            graph, terminals = peers.networkx_graph(instance), instance.agents.requests[0]
            found |= {
                "`mst`": _answer(instance, "mst"),
                "networkx": min(peers.networkx_steiner(graph, terminals) for _ in range(2)),
            }
        for name, (seconds, weight) in found.items():
            results[name].append((seconds, weight / optimum - 1))

    small = bgnd.read_instance(made("gabriel/500/0", 100, problem="set-connectivity"))
    graph, weights, requests = peers.networkx_graph(small), peers.unit_weights(small), small.agents.requests
    rates = {"networkx": len(requests) / sum(peers.networkx_steiner(graph, request)[0] for request in requests)}
    for name in ("auto", "mst"):
        oracle = make_oracle(small.problem, name)
        batch = Batch.shared(requests.tolist(), weights)
        rates[f"`{name}`"] = len(requests) / min(timed(oracle.solve_batch, batch)[0] for _ in range(REPEATS))
    yield "Oracle", "Instances", "Mean excess", "Worst", "Optima found", "Seconds in all", "Small requests a second"
    for name, rows in results.items():
        seconds, excesses = np.array(rows).T
        rate = f"{rates[name]:,.0f} ({rates[name] / rates['networkx']:.0f} × networkx)" if name in rates else ""
        yield (
            name,
            len(rows),
            f"{excesses.mean():.2%}",
            f"{excesses.max():.1%}",
            (excesses < 1e-9).sum(),
            f"{seconds.sum():.2f}",
            rate,
        )


class PurePython(Oracle):
    def ratio(self, request):
        return 1.0

    def solve(self, request, weights):
        graph = networkx_view(self.network, weights, request)
        path = networkx.dijkstra_path(graph, *request)
        return [graph[u][v]["link"] for u, v in networkx.utils.pairwise(path)]


def cluster(_):
    from distributed import LocalCluster

    instance = bgnd.read_instance(made("gabriel/500/0", 1000))
    yield (
        "gabriel/500/0, 1,000 agents",
        "One core, s",
        "Two Dask workers, s",
        "Ratio",
        "Strategies",
        "kB a sweep: out; back",
    )
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as workers:
        executor = f"dask:address={workers.scheduler_address}"
        bgnd.solve(bgnd.read_instance(made("sndlib/polska", 5)), executor=executor)
        for label, oracle in (("a pure-Python oracle", PurePython), ("the compiled oracle", None)):
            options = {"oracle": oracle, "gap": 0.06}
            local, remote = (
                bgnd.solve(instance, workers=1, **options),
                bgnd.solve(instance, executor=executor, **options),
            )
            here, there = local.summary["seconds"], remote.summary["seconds"]
            same = "the same" if np.array_equal(local.actions.items, remote.actions.items) else "DIFFERENT"
            yield label, f"{here:.1f}", f"{there:.1f}", f"{here / there:.2f}", same, _traffic(instance, oracle, local)


def _traffic(instance, oracle, table):
    """The pickled size of one sweep's batches and replies."""
    assignment = load_model_of(instance).assignment()
    assignment.load(table.actions)
    sizes = []

    class Weighing(Executor):
        def map(self, function, shared, items):
            for item in items:
                reply = function(shared, item)
                sizes.append((len(pickle.dumps(item)), len(pickle.dumps(reply))))
                yield reply

    dispatcher = Dispatcher(instance.agents, make_oracle(instance.problem, oracle), Weighing(2))
    (own_sweep if oracle else shared_sweep)(Run(instance, dispatcher, Settings()), assignment)
    return "; ".join(f"{total / 1000:,.0f}" for total in np.sum(sizes, axis=0))


def starting(folder):
    bgnd.write_table(bgnd.solve(bgnd.read_instance(triangle())), folder / "t.json")
    solve = "solve", "routing", "topohub:sndlib/germany50", "--agents", 100
    yield "Command", "Seconds"
    yield "`bgnd --help`", f"{fastest_command('--help').seconds:.2f}"
    yield "`bgnd lookup`, on a small table", f"{fastest_command('lookup', folder / 't.json', 'a0').seconds:.2f}"
    example = "solve", "routing", "example:backbone", "--cost", "peak", "--holdout", 0.3
    yield "`solve --cost peak` on `example:backbone`", f"{fastest_command(*example).seconds:.1f}"
    first = command(*example, env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "empty")})
    yield "its first run, with compiling", f"{first.seconds:.1f}"
    warm = fastest_command(*solve).seconds
    yield "a solve on germany50, with 100 agents", f"{warm:.1f}"
    colds = [command(*solve, env=os.environ | {"NUMBA_CACHE_DIR": str(folder / f"cache{k}")}) for k in range(REPEATS)]
    yield "the compiling that its first run adds", f"{min(run.seconds for run in colds) - warm:.1f}"
