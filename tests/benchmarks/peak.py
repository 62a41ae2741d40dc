"""The peak on measured traffic: against ECMP, against a linear program, at scale, and hedged against drift."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import optimize, sparse

import bgnd
from bgnd_core.graph import pair_routes
from tests.benchmarks.timing import command, fastest_command, timed
from tests.shared import DATA

NETWORKS = ("abilene", "geant", "meta-pod")


def _learnt(name, **options):
    folder = DATA / "history" / name
    return bgnd.read_instance(folder / "links.csv", demand=folder / "learn.csv.gz", **options)


def history(folder):
    yield "Network", "Routing", "Over the optimum: mean / 99%", "Stretch", "Proven gap", "Seconds"
    bgnd.solve(_learnt(NETWORKS[0], cost="peak"), effort=0.01)  # So that no row pays for compiling.
    for name in NETWORKS:
        files = DATA / "history" / name
        for options in ("--cost peak", "--cost peak:detour=0 --parts 256"):
            inputs = files / "links.csv", "--demand", files / "learn.csv.gz", *options.split()
            run = command("solve", "routing", *inputs, "-o", folder / "t.bgnd", "--json")
            replay = bgnd.evaluate(bgnd.read_table(folder / "t.bgnd"), replay=files / "test.csv.gz")["replay"]
            assert replay["optimum_matrices"] == sum(row["peak"]["table"] > 0 for row in replay["each"])
            ratios = {key: f"{each['mean']:.3f} / {each['p99']:.2f}" for key, each in replay["peak_ratio"].items()}
            figures = f"{run.json['stretch']:.3f}", f"{run.json['gap']:.2%}", f"{run.seconds:.1f}"
            yield name, f"`{options}`", ratios["table"], *figures
        yield name, "ECMP", ratios["ecmp"], "", "", ""


def segments(folder):
    yield "Network", "Pairs", "Policies", "Lists", "Deepest list", "Seconds"
    for name in NETWORKS:
        table = bgnd.solve(_learnt(name, cost="peak"))
        bgnd.write_table(table, folder / "t.bgnd")
        run = fastest_command("export", folder / "t.bgnd", "--to", "segments")
        depths = [len(each["segments"]) for policy in run.json["policies"] for each in policy["lists"]]
        yield name, len(pair_routes(table)), len(run.json["policies"]), len(depths), max(depths), f"{run.seconds:.1f}"


def _best_fixed_routing(instance):
    """The least mean peak of divisible flows: a flow for each pair and arc, and a peak for each matrix."""
    network, volumes, pairs = instance.network, instance.agents.scenarios.volumes, instance.agents.requests
    arcs, nodes, matrices = len(network.tails), len(network.node_ids), volumes.shape[1]
    incidence = sparse.csr_array(np.eye(nodes)[:, network.tails] - np.eye(nodes)[:, network.heads])
    capacities = instance.link_data.capacity
    scale = volumes.sum(0).mean() / capacities.max()
    carried = sparse.kron(volumes.T / scale, sparse.diags_array(1 / capacities))
    result = optimize.linprog(
        np.append(np.zeros(len(pairs) * arcs), np.full(matrices, 1 / matrices)),
        A_ub=sparse.hstack([carried, -sparse.kron(sparse.eye_array(matrices), np.ones((arcs, 1)))]),
        b_ub=np.zeros(matrices * arcs),
        A_eq=sparse.hstack(
            [sparse.kron(sparse.eye_array(len(pairs)), incidence), sparse.csr_array((len(pairs) * nodes, matrices))]
        ),
        b_eq=(np.eye(nodes)[pairs[:, 0]] - np.eye(nodes)[pairs[:, 1]]).ravel(),
        method="highs-ipm",  # Simplex takes several times as long.
    )
    return result.fun * scale


def program(_):
    yield "Abilene's week", "Mean peak", "Seconds", "Times as fast"
    seconds, best = timed(_best_fixed_routing, _learnt("abilene", cost="peak", parts=1))
    yield "HiGHS on the linear program", f"{best:.6f}", f"{seconds:.1f}", "1"
    instance = _learnt("abilene", cost="peak")
    bgnd.solve(instance, effort=0.01)
    ours, table = timed(bgnd.solve, instance)
    cost = table.summary["expected_cost"]
    yield "`--cost peak`", f"{cost:.6f} ({cost / best - 1:+.2%})", f"{ours:.1f}", f"{seconds / ours:.0f}"


def write_matrices(path, count):
    """Around rf1755's own matrix: a daily wave, a factor for each source, and one for each pair."""
    instance, rng = bgnd.read_instance(DATA / "repetita/rf1755_real_hard.graph", **_OWN), np.random.default_rng(0)
    nodes, (sources, targets) = len(instance.network.node_ids), instance.agents.requests.T
    matrices = np.zeros((count, nodes, nodes), np.float32)
    for time, matrix in enumerate(matrices):
        noise = rng.lognormal(0, 0.2, nodes)[sources] * rng.lognormal(0, 0.3, len(sources))
        matrix[sources, targets] = instance.agents.volumes * (1 + 0.3 * np.sin(2 * np.pi * time / 288)) * noise
    np.save(path, matrices)


_OWN = {"demand": DATA / "repetita/rf1755_real_hard.demands"}


def backbone(folder):
    yield "rf1755, `--cost peak`", "Seconds", "GiB", "Result"
    seconds = []
    for count in (202, 2016):
        with ProcessPoolExecutor(1) as apart:
            apart.submit(write_matrices, folder / "m.npy", count).result()
        inputs = DATA / "repetita/rf1755_real_hard.graph", "--demand", folder / "m.npy", "--cost", "peak"
        run = command("solve", "routing", *inputs, "-o", folder / "t.bgnd", "--json")
        seconds.append(run.seconds)
        result = f"gap {run.json['gap']:.2%}" + f"; {seconds[-1] / seconds[0]:.1f} times as long" * (len(seconds) > 1)
        yield f"{count:,} matrices", f"{run.seconds:.1f}", f"{run.gibibytes:.2f}", result


def drift(_):
    yield "Network", "Share of `learn` held out", "Mean over the optimum", "With `hedge=0.1`"
    for name in NETWORKS:
        for share in (0.3, 0.7):
            tables = (bgnd.solve(_learnt(name, cost=cost, holdout=share)) for cost in ("peak", "peak:hedge=0.1"))
            yield name, share, *(f"{bgnd.evaluate(t)['replay']['peak_ratio']['table']['mean']:.4f}" for t in tables)
