"""`plan`: from files to a plan, and the simulator's figures for it."""

import math
import tempfile
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Unpack

import numpy as np

from bgnd_core.command import InputOptions, safe_stop, worker_threads, write_file
from bgnd_core.plugin import InputError
from bgnd_routers.json_text import plan_text
from bgnd_routers.plan_file import PlanSource, plan_document
from bgnd_routers.planning import costs
from bgnd_routers.planning.archive import Archive
from bgnd_routers.planning.planner import Planner
from bgnd_routers.planning.report import plan_page
from bgnd_routers.planning.run import Run
from bgnd_routers.planning.settings import Settings
from bgnd_routers.planning.starting import first_routing
from bgnd_routers.planning.verdict import Planned, verdict
from bgnd_routers.results import Planning
from bgnd_routers.simulation.api import FilePath, compare, routers_view
from bgnd_routers.simulation.failures import DEFAULT_KINDS, failure_kinds, failures_of
from bgnd_routers.simulation.simulator import Simulator

# The search may take this share of a time limit, and leaves the rest to the bound.
_SEARCH_SHARE = 0.85
_SUMMARY = ("policies", "lists", "deepest", "metric_changes", "changes", "objective", "lower_bound", "gap", "stopped")


class Job(NamedTuple):
    """The arguments that do not shape the plan."""

    holdout: float | None
    output: FilePath | None
    report: FilePath | None
    workers: int | None
    progress: Callable[[str], None] | None


def plan(
    network: Any,
    *,
    failures: str | Iterable[str] = DEFAULT_KINDS,
    failure_weight: float = 0.5,
    max_segments: int = 3,
    max_lists: int = 8,
    parts: int = 16,
    link_segments: bool = False,
    max_policies: int | None = None,
    max_metric_changes: int | None = None,
    max_extra_latency: float | None = None,
    tolerance: float = 0.01,
    target: float | None = None,
    start: PlanSource | None = None,
    max_changes: int | None = None,
    holdout: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    time_limit: float | None = None,
    output: FilePath | None = None,
    report: FilePath | None = None,
    workers: int | None = None,
    progress: Callable[[str], None] | None = None,
    **inputs: Unpack[InputOptions],
) -> Planning:
    """Find few policies and metric changes that keep the peak utilisation low, intact and after failures.

    On Ctrl-C, or at the time limit, the best plan so far is written and returned, and `stopped` says so.

    Args:
        network: As in `simulate`.
        failures: Some of "links", "groups" and "nodes", in a list or joined by commas; or "none".
        failure_weight: That of the mean peak after the worst failure in the objective. The intact peak has the rest.
        max_segments: The deepest list, counting its target.
        max_lists: The most lists in a policy.
        parts: The most that a policy's whole weights add up to.
        link_segments: Whether lists may hold link segments too.
        max_policies: The most policies in the plan.
        max_metric_changes: How many directions of links may have a metric other than the network's. By default no
            metric changes, and those of `start` are kept.
        max_extra_latency: In milliseconds, how much slower than under the IGP any pair's slowest intact path may be.
        tolerance: Take the fewest changes whose objective is within this share of the best found.
        target: Take the fewest changes found that keep every link at or under this utilisation, after any failure.
        start: What is deployed, from which changes are counted: a plan's file or dict, or a table.
        max_changes: The most policies and metrics that may differ from those of `start`.
        holdout: Keep this last share of the series out of the planning, and test on it.
        seed: Seeds every random choice.
        effort: Scales the work of the search and of the bound.
        time_limit: In seconds.
        output: The plan's file, to write.
        report: An HTML file to write.
        workers: How many threads to use; by default one a core. The plan does not depend on it.
        progress: Called now and then with a few words.
        **inputs: The options that read files, such as `demand`, as in `bgnd.read_instance`.

    Returns:
        What `bgnd plan --json` prints. Its `plan` is what the file holds.

    Raises:
        InputError: If a file or an option is wrong, or a limit cannot be met.
    """
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__annotations__})
    return run_planning(network, settings, Job(holdout, output, report, workers, progress), inputs)[0]


def run_planning(network: Any, settings: Settings, job: Job, inputs: InputOptions) -> tuple[Planning, Planned]:
    began, settings = time.monotonic(), settings.checked()
    measured, notes = routers_view(network, job.holdout, inputs)
    failures, limit = failures_of(measured, failure_kinds(settings.failures), notes), settings.time_limit
    with worker_threads(job.workers) as threads, safe_stop() as is_interrupted:
        task = settings.task(Simulator(measured, measured.traffic, failures, threads), notes)
        archive = Archive(task, first_routing(task, notes), settings.tolerance, settings.target)
        deadline = time.monotonic() + _SEARCH_SHARE * (math.inf if limit is None else limit)
        run = Run(settings.effort, np.random.default_rng(settings.seed), deadline, is_interrupted, job.progress)
        planner = Planner(archive, bool(settings.max_metric_changes), run)
        planner.search()
        chosen, target = archive.chosen(), settings.target or 1.0
        learnt = compare(task.simulator, chosen.routing, target, job.progress)
        run.deadline += (1 - _SEARCH_SHARE) * (limit or 0)
        bound = planner.lower_bound(learnt.plan or learnt.igp)
        unseen = measured.held_out and Simulator(measured, measured.held_out, failures, threads)
        held_out = compare(unseen, chosen.routing, target, job.progress) if unseen and len(unseen.busy) else None
        planned = Planned(archive, chosen, learnt, held_out, bound, planner.any_routing, run.stopped)
        result = _result(planned, notes, began)
        if job.output:
            _save(plan_text(result["plan"]), job.output)
        if job.report:
            write_file(job.report, plan_page(result, planned))
    return result, planned


def _save(text: str, output: FilePath) -> None:
    try:
        write_file(output, text)
    except (InputError, OSError) as error:  # The disk has filled, or the folder has gone, since it was checked.
        with tempfile.NamedTemporaryFile(
            "w", prefix="bgnd-plan-", suffix=".json", delete=False, encoding="utf-8"
        ) as spare:
            spare.write(text)
        raise InputError(f"{error}; the plan is in {spare.name}") from None


def _result(planned: Planned, notes: list[str], began: float) -> Planning:
    archive, chosen = planned.archive, planned.chosen
    task, policies = archive.task, chosen.routing.policies
    result: Planning = {
        "policies": chosen.policies,
        "lists": len(policies.weights),
        "deepest": int(np.diff(policies.starts).max(initial=0)),
        "metric_changes": chosen.metric_changes,
        "changes": chosen.changes,
        "objective": chosen.objective,
        "igp_objective": archive.igp.objective,
        "lower_bound": planned.bound,
        "gap": planned.gap,
        "bound_is_for": "any routing" if planned.any_routing else "node segments",
        "meets_target": None if archive.target is None else archive.meets_target(chosen),
        "stretch": costs.stretch(task, chosen.routing),
        "latency": costs.latency(task, chosen.routing),
        "stopped": planned.stopped,
        "seconds": 0.0,
        "curve": [
            {
                "policies": each.policies,
                "metric_changes": each.metric_changes,
                "changes": each.changes,
                "objective": each.objective,
                "worst": each.worst,
            }
            for each in archive.curve()
        ],
        "learnt": planned.learnt.result(notes),
        "held_out": planned.held_out.result(notes) if planned.held_out else None,
        "plan": {},
        "verdict": [],
        "notes": notes,
    }
    summary = {key: value for key, value in result.items() if key in _SUMMARY}
    result["plan"] = plan_document(chosen.routing, task.simulator.measured, summary)
    result["verdict"], result["seconds"] = verdict(result, planned), time.monotonic() - began
    return result
