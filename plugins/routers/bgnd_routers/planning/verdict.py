"""A plan in words and rows, for the terminal and the report."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from bgnd_core.command import at_most_percent, counted, figure, percent
from bgnd_routers.planning.archive import Archive, Found, changed_pairs, other_changes, shares_of
from bgnd_routers.results import Planning
from bgnd_routers.simulation.api import Compared
from bgnd_routers.simulation.verdict import Table, bottlenecks, cut_off, listed, peak_rows, survival, worse_failures


class Planned(NamedTuple):
    archive: Archive
    chosen: Found
    learnt: Compared
    held_out: Compared | None
    bound: float
    any_routing: bool
    stopped: Literal["time-limit", "interrupted"] | None

    @property
    def gap(self) -> float | None:
        objective = self.chosen.objective
        return max(objective / self.bound - 1, 0.0) if self.bound else None if objective else 0.0

    @property
    def tested(self) -> Compared:
        return self.held_out or self.learnt


def verdict(result: Planning, planned: Planned) -> list[str]:
    igp, plan = planned.tested.igp, planned.tested.plan or planned.tested.igp
    is_plain = not result["policies"] and not other_changes(planned.archive.task.own, planned.chosen.routing)
    sentences = [f"{_what_to_change(result, planned)} {_gain(planned, is_plain)}"]
    target = _target(result, planned)
    sentences = target + sentences if result["meets_target"] is False else sentences + target
    subject = "The network" if is_plain else "With the plan, the network"
    sentences.append(survival(plan, f"On the held-out traffic, {subject.lower()}" if planned.held_out else subject))
    sentences += [] if is_plain or not igp.ranked else [worse_failures(plan, igp)]
    sentences += [] if is_plain else [_detours(result)]
    sentences += [*cut_off(plan), *bottlenecks(plan), _quality(result, planned)]
    if planned.stopped:
        cause = "The time limit" if planned.stopped == "time-limit" else "A signal"
        sentences.append(f"{cause} ended the work early, so a better plan or a tighter bound may exist.")
    return sentences


def peak_table(planned: Planned) -> Table:
    spans = {", learnt": planned.learnt, ", held out": planned.held_out} if planned.held_out else {"": planned.learnt}
    return peak_rows(
        {
            name + span: each
            for span, compared in spans.items()
            for name, each in zip(("IGP alone", "With the plan"), compared, strict=True)
            if each
        }
    )


def curve_rows(planned: Planned, most: int) -> Table:
    """Points that are spread over the curve, and the chosen one."""
    curve, task = planned.archive.curve(), planned.archive.task
    shown = set(np.linspace(0, len(curve) - 1, min(most, len(curve))).round().astype(int).tolist())
    columns = {
        ">Changes": task.start is not task.own,
        ">Policies": True,
        ">Metric changes": any(each.metric_changes for each in curve),
        ">Objective": True,
        ">Worst peak": True,
        "": True,
    }
    rows = [
        [
            *(f"{count:,}" for count in (each.changes, each.policies, each.metric_changes)),
            *map(percent, (each.objective, each.worst)),
            "this plan" * (each is planned.chosen),
        ]
        for place, each in enumerate(curve)
        if place in shown or each is planned.chosen
    ]
    kept = [[cell for cell, is_shown in zip(row, columns.values(), strict=True) if is_shown] for row in rows]
    return [name for name, is_shown in columns.items() if is_shown], kept


def change_rows(planned: Planned) -> Iterator[list[str]]:
    """Each change: the router, what to do, and to what."""
    task, routing = planned.archive.task, planned.chosen.routing
    network, deployed, lists = (
        task.simulator.measured.network,
        shares_of(task.start.policies),
        dict(routing.policies.each()),
    )
    nodes = network.node_ids
    for link in np.flatnonzero(routing.metrics != task.start.metrics).tolist():
        change = f"{task.start.metrics[link]:,} to {routing.metrics[link]:,}"
        yield [nodes[network.tails[link]], f"set the metric of {planned.learnt.igp.link_name(link)}", change]
    for pair in changed_pairs(deployed, routing):
        action = "remove" if pair not in lists else "alter" if pair in deployed else "add"
        total = sum(each.weight for each in lists.get(pair, ()))
        spelt = [
            f"{weight:.0f}/{total:.0f} " * (weight < total)
            + " > ".join(nodes[part] if part >= 0 else f"link {network.resource_ids[~part]}" for part in segments)
            for weight, segments in lists.get(pair, ())
        ]
        yield [nodes[pair[0]], f"{action} the policy to {nodes[pair[1]]}", "; ".join(spelt)]


def _what_to_change(result: Planning, planned: Planned) -> str:
    task, routing = planned.archive.task, planned.chosen.routing
    if not result["changes"]:
        return "Change nothing."
    deployed, planned_pairs = shares_of(task.start.policies), shares_of(routing.policies)
    pairs = changed_pairs(deployed, routing)
    added, removed = (sum(pair not in each for pair in pairs) for each in (deployed, planned_pairs))
    counts = {"add": added, "alter": len(pairs) - added - removed, "remove": removed}
    steps = [f"{action} {counted(count, 'policy', 'policies')}" for action, count in counts.items() if count]
    if metrics := other_changes(task.start, routing):
        steps.append(f"change {counted(metrics, 'metric')}")
    shape = f" ({counted(result['lists'], 'list')} in all, up to {counted(result['deepest'], 'segment')} deep)"
    return f"{listed(steps, 5).capitalize()}{shape * bool(result['lists'])}."


def _gain(planned: Planned, is_plain: bool) -> str:
    igp, plan = planned.tested.igp, planned.tested.plan or planned.tested.igp
    (intact, after), theirs = (
        [percent(stats["mean"]) for stats in (each.stats[0], each.after_failure)] for each in (plan, igp)
    )
    matrices = counted(len(igp.simulator.busy), "held-out matrix", "held-out matrices")
    subject = f"On the {matrices}, the" if planned.held_out else "The"
    peak = "mean peak" if len(igp.simulator.busy) > 1 else "peak"
    ours = f"{intact} intact and {after} after the worst failure" if igp.ranked else intact
    against = "" if is_plain else f", against {' and '.join(theirs[: 1 + bool(igp.ranked)])} with the IGP alone"
    return f"{subject} {peak} is {'then ' * bool(planned.chosen.changes)}{ours}{against}."


def _target(result: Planning, planned: Planned) -> list[str]:
    archive = planned.archive
    if archive.target is None:
        return []
    aim = f"the target of {percent(archive.target)}{' on the learnt traffic' * bool(planned.held_out)}"
    if result["meets_target"]:
        return [f"That meets {aim}."]
    if (nearest := min(each.worst for each in archive.plans)) <= archive.target:
        return [f"Only plans whose objective is above the IGP's meet {aim}, so the plan below goes by the tolerance."]
    missed = f"No plan was found that meets {aim}, so the plan below goes by the tolerance."
    limits = archive.task.limits
    untried = ["--max-metric-changes 4"] * (not limits.metric_changes) + ["--link-segments"] * (
        not limits.link_segments
    )
    advice = f" Unless a cut is named below, try {' or '.join(untried)}." * bool(untried)
    return [f"{missed} The nearest reaches {percent(nearest)}.{advice}"]


def _detours(result: Planning) -> str:
    more = result["stretch"] - 1
    hops = f"The traffic takes {abs(more):.1%} {'more' if more >= 0 else 'fewer'} hops."
    if not (latency := result["latency"]):
        return hops
    means = f"Its mean latency is {figure(latency['mean'], 3)} ms, against {figure(latency['igp_mean'], 3)} ms."
    if not latency["pair"]:
        return f"{hops} {means} No pair's slowest path is slower."
    slowed = f"{figure(latency['most_extra'], 3)} ms, from {' to '.join(latency['pair'])}"
    return f"{hops} {means} The most that a pair's slowest path gains is {slowed}."


def _quality(result: Planning, planned: Planned) -> str:
    objective = f"The objective is {percent(result['objective'])}{' on the learnt traffic' * bool(planned.held_out)}"
    if result["gap"] is None:
        return f"{objective}. No bound was proven."
    task = planned.archive.task
    if planned.any_routing:
        keeping = " that keeps out the links and routers that --start does" * (task.bare is not task.own)
        rivals = f"routing of any kind{keeping}"
    else:
        under = " under these metrics and overload bits" * bool(other_changes(task.own, planned.chosen.routing))
        depth = counted(task.limits.segments, "node segment")
        rivals = f"plan with lists of up to {depth}{under}, however many its policies"
    return f"{objective}, which is proven at most {at_most_percent(result['gap'])} above the best {rivals}."
