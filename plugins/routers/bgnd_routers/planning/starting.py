"""Where the search begins: what is deployed, less whatever breaks a limit."""

import math

import attrs
import numpy as np

from bgnd_core.command import counted, warn
from bgnd_core.graph import Pair
from bgnd_core.plugin import InputError, quoted
from bgnd_routers.planning.allowed import MetricRules, latest_arrivals, list_delays
from bgnd_routers.planning.archive import Shares, changed_pairs, other_changes, shares_of
from bgnd_routers.planning.board import Board
from bgnd_routers.planning.responding import PLAIN
from bgnd_routers.planning.task import Task
from bgnd_routers.planning.watchlist import Watchlist, sample_size, spread_sample
from bgnd_routers.routing import Routing, SegmentList, policies_of


def first_routing(task: Task, notes: list[str]) -> Routing:
    """It keeps every limit, and its weights are whole. Refuses if that takes more than the changes allowed."""
    if task.start is task.own:
        return task.own
    deployed, causes = shares_of(task.start.policies), list[str]()
    routing = _with_few_metrics(task, causes)
    bare = attrs.evolve(routing, policies=policies_of({}))
    if not MetricRules(task, bare).allow(bare):
        raise InputError("--max-extra-latency cannot be met: the metrics of --start already delay some pair by more")
    faults = _faults(task, routing, deployed)
    if faults:
        (source, target), fault = next(iter(faults.items()))
        ends = " to ".join(quoted(task.simulator.measured.network.node_ids[node]) for node in (source, target))
        causes.append(f"{counted(len(faults), 'policy', 'policies')} outside the limits, as {ends}, which {fault}")
    whole = {pair: _whole_lists(shares) for pair, shares in deployed.items() if pair not in faults}
    routing = attrs.evolve(routing, policies=policies_of(whole))
    if len(whole) > task.limits.policies:
        causes.append(f"{len(deployed):,} policies, where --max-policies is {task.limits.policies:,}")
        routing = _with_few_policies(task, routing)
    forced = len(changed_pairs(deployed, routing)) + other_changes(task.start, routing)
    if forced > task.limits.changes:
        raise InputError(
            f"--max-changes {task.limits.changes} cannot be met: --start needs {counted(forced, 'change')}, "
            f"since it has {'; and '.join(causes)}"
        )
    if causes:
        warn(notes, f"The plan must change what is deployed, which has {'; and '.join(causes)}.")
    return routing


def _whole_weights(shares: Shares) -> list[int]:
    parts = math.lcm(*(share.denominator for share in shares.values()))
    return [int(share * parts) for share in shares.values()]


def _whole_lists(shares: Shares) -> list[SegmentList]:
    return [SegmentList(float(weight), each) for weight, each in zip(_whole_weights(shares), shares, strict=True)]


def _faults(task: Task, routing: Routing, deployed: dict[Pair, Shares]) -> dict[Pair, str]:
    limits, policies, latest, faults = task.limits, routing.policies, latest_arrivals(task), dict[Pair, str]()
    delays = np.maximum.reduceat(list_delays(task, routing), policies.firsts[:-1]) if deployed else np.empty(0)
    for (pair, shares), delay in zip(deployed.items(), delays, strict=True):
        depth, weights = max(map(len, shares)), _whole_weights(shares)
        checks = {
            f"is {depth} segments deep (--max-segments)": depth > limits.segments,
            f"is {depth} segments deep, and its router cannot push so many": depth > task.depths[pair[0]],
            f"has {len(shares)} lists (--max-lists)": len(shares) > limits.lists,
            f"has weights that need over {limits.parts} parts (--parts)": sum(weights) > limits.parts or 0 in weights,
            "has a link segment (--link-segments)": min(map(min, shares)) < 0 and not limits.link_segments,
            "takes a drained link, or names a router that has no segment id": delay == np.inf,
            "is too slow (--max-extra-latency)": delay > latest[pair],
        }
        if broken := [fault for fault, is_broken in checks.items() if is_broken]:
            faults[pair] = broken[0]
    return faults


def _with_few_metrics(task: Task, causes: list[str]) -> Routing:
    """Put back the network's own metrics, the least missed first."""
    routing, most = task.start, task.limits.metric_changes
    if (count := (routing.metrics != task.own.metrics).sum()) > most:
        causes.append(f"{counted(count, 'changed metric')}, where --max-metric-changes is {most}")
        links, matrices = np.flatnonzero(routing.metrics != task.bare.metrics), task.simulator.busy
        if (drains := int(count) - len(links)) > most:
            raise InputError(
                f"--max-metric-changes {most} cannot be met: --start drains or restores {counted(drains, 'link')}, "
                "which a plan never undoes"
            )

        def reverted(chosen: list[int]) -> Routing:
            is_chosen = np.isin(np.arange(len(routing.metrics)), chosen)
            return attrs.evolve(routing, metrics=np.where(is_chosen, task.own.metrics, routing.metrics))

        def objective_without(link: int) -> float:
            sample = matrices[:: 1 + len(matrices) // 16]
            return task.mean_objective(task.simulator.run(reverted([link]), matrices=sample).peaks) if most else 0.0

        return reverted(sorted(links.tolist(), key=objective_without)[: int(count - most)])
    return routing


def _with_few_policies(task: Task, routing: Routing) -> Routing:
    peaks = task.simulator.run(routing).peaks[:, task.simulator.busy].max(0)
    board = Board(task, routing, peaks.mean() or 1.0, spread_sample(task, peaks, sample_size(task, 1.0)))
    watchlist, pairs = Watchlist(task), np.flatnonzero(board.has_policy)
    watchlist.extend(routing, board.matrices)
    board.watch(watchlist.rows)
    board.play(pairs, PLAIN, int(len(pairs) - task.limits.policies), board.gains(pairs, PLAIN))
    return board.routing()
