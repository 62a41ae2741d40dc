"""`simulate`: from files to figures."""

import os
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Unpack

import numpy as np

from bgnd_core.command import InputOptions, MeasuredNetwork, read_network, warn, worker_threads, write_file
from bgnd_core.plugin import InputError, as_number
from bgnd_routers.plan_file import PlanSource, read_plan
from bgnd_routers.results import Simulation
from bgnd_routers.routing import Routing, own_routing
from bgnd_routers.simulation.failures import DEFAULT_KINDS, failure_kinds, failures_of
from bgnd_routers.simulation.figures import Simulated
from bgnd_routers.simulation.report import links_csv, simulation_page
from bgnd_routers.simulation.simulator import Simulator
from bgnd_routers.simulation.verdict import verdict

FilePath = str | os.PathLike[str]


class Compared(NamedTuple):
    """The IGP and any plan, on the same traffic."""

    igp: Simulated
    plan: Simulated | None

    def result(self, notes: list[str]) -> Simulation:
        igp, plan, simulator = self.igp, self.plan, self.igp.simulator
        return {
            "matrices": len(simulator.traffic.times),
            "target": igp.target,
            "unit": simulator.measured.unit,
            "igp": igp.figures(),
            "plan": plan.figures() if plan else None,
            "worse_after": [simulator.failures[state - 1].name for state in plan.worse_than(igp)] if plan else None,
            "verdict": verdict(igp, plan),
            "notes": notes,
        }


def simulate(
    network: Any,
    *,
    plan: PlanSource | None = None,
    failures: str | Iterable[str] = DEFAULT_KINDS,
    target: float = 1.0,
    holdout: float | None = None,
    report: FilePath | None = None,
    output: FilePath | None = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
    **inputs: Unpack[InputOptions],
) -> Simulation:
    """Carry traffic as routers do, intact and after each failure. Nothing is solved, and nothing is planned anew.

    Args:
        network: A network's file or folder, `example:NAME`, an instance, a networkx graph, or what
            `bgnd_core.command.read_network` returned.
        plan: Policies and metrics to simulate beside the network's own IGP: a plan's file or dict, or a table.
        failures: Some of "links", "groups" and "nodes", in a list or joined by commas; or "none".
        target: The highest utilisation wanted, where 1 is full.
        holdout: Simulate only this last share of the series, which is what `plan` would test on.
        report: An HTML file to write.
        output: A CSV file to write, with a row for each link.
        workers: How many threads to use; by default one a core.
        progress: Called now and then with a few words.
        **inputs: The options that read files, such as `demand`, as in `bgnd.read_instance`.

    Returns:
        What `bgnd simulate --json` prints.

    Raises:
        InputError: If a file or an option is wrong, or the plan is for another network.
    """
    return run_simulation(network, plan, failures, target, holdout, report, output, workers, progress, inputs)[0]


def run_simulation(
    network: Any,
    plan: PlanSource | None,
    failures: str | Iterable[str],
    target: float,
    holdout: float | None,
    report: FilePath | None,
    output: FilePath | None,
    workers: int | None,
    progress: Callable[[str], None] | None,
    inputs: InputOptions,
) -> tuple[Simulation, Compared]:
    kinds, target = failure_kinds(failures), checked_target(target)
    measured, notes = routers_view(network, holdout, inputs)
    planned = None if plan is None else read_plan(plan, measured, notes)
    with worker_threads(workers) as threads:
        simulator = Simulator(
            measured, measured.held_out or measured.traffic, failures_of(measured, kinds, notes), threads
        )
        compared = compare(simulator, planned, target, progress)
        result = compared.result(notes)
    files = [(report, simulation_page(result, *compared))] if report else []
    for path, contents in files + ([(output, links_csv(result))] if output else []):
        write_file(path, contents)
    return result, compared


def compare(
    simulator: Simulator, plan: Routing | None, target: float, progress: Callable[[str], None] | None
) -> Compared:
    def simulated(routing: Routing, name: str) -> Simulated:
        show = (lambda share: progress(f"simulating {name}: {share:.0%}")) if progress else None
        return Simulated(simulator, routing, simulator.run(routing, progress=show), target)

    return Compared(
        simulated(own_routing(simulator.measured), "the IGP"), simulated(plan, "the plan") if plan else None
    )


def checked_target(target: float) -> float:
    if not as_number(target, "--target"):
        raise InputError("--target must be above 0; for 80%, write --target 0.8")
    return float(target)


def routers_view(network: Any, holdout: float | None, inputs: InputOptions) -> tuple[MeasuredNetwork, list[str]]:
    """The network, and the notes on it, with a warning if its metrics are not the stated ones."""
    if not isinstance(network, MeasuredNetwork):
        network = read_network(network, holdout=holdout, **inputs)
    elif holdout is not None or inputs:
        raise InputError("the network has been read already; give the input options and holdout to read_network")
    notes, whole = list(network.notes), own_routing(network).metrics
    if not network.states_metrics:
        if not any("--metric" in note for note in notes):
            warn(
                notes, "No metrics are given, so routers are taken to go by inverse capacity; --metric names a column."
            )
    elif not np.array_equal(whole, network.metrics):
        warn(notes, "Routers' metrics are whole numbers from 1, so these are scaled and rounded, as the exports do.")
    return network, notes
