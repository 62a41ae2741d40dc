"""A simulation in words and rows, for the terminal and the report."""

from collections.abc import Sequence

import numpy as np

from bgnd_core.command import counted, percent
from bgnd_routers.simulation.figures import ROUNDING, Simulated

Table = tuple[list[str], list[list[str]]]

_NAMED = 3


def listed(names: Sequence[str], most: int = _NAMED) -> str:
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most + 1 else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def verdict(igp: Simulated, plan: Simulated | None) -> list[str]:
    """The answer first. With a plan, it is about the plan."""
    judged = plan or igp
    sentences = [survival(judged, "With the plan, the network" if plan else "The network")]
    sentences += [_against_the_igp(plan, igp)] if plan else []
    return sentences + cut_off(judged) + bottlenecks(judged)


def cut_off(judged: Simulated) -> list[str]:
    shares, sentences = judged.outcome.cut_off, []
    if shares[0]:
        sentences.append(f"{percent(shares[0])} of the traffic has no path even with nothing lost.")
    if cutting := sorted(_cutting(judged), key=lambda state: -shares[state]):
        named = listed([f"{judged.state_name(state)} with {percent(shares[state])}" for state in cutting])
        sentences.append(
            f"Traffic is cut off by the loss of {named}{' of all traffic' * (len(cutting) <= _NAMED + 1)}."
        )
    return sentences


def bottlenecks(judged: Simulated) -> list[str]:
    """Of the worst state, and of the intact one."""
    states = [*list(judged.cuts)[:1], *judged.cuts.keys() & {0}]
    return [bottleneck(judged, state) for state in dict.fromkeys(states)]


def bottleneck(judged: Simulated, state: int) -> str:
    found, links = judged.bottleneck(state), judged.cuts[state].links.tolist()
    when = f"After the loss of {judged.state_name(state)}" if state else "With nothing lost"
    way = f"{'into' if found['direction'] == 'in' else 'out of'} {listed(found['routers'], 5)}"
    crossing = f"all traffic {way} must cross {listed(list(map(judged.link_name, links)))}"
    level = percent(found["floor"]["worst"]) + " in the worst matrix" * (len(judged.simulator.busy) > 1)
    if found["sets_peak"] > 0.5:
        return f"{when}, {crossing}. That cut sets the peak, at {level}: no routing can help, only capacity."
    return f"{when}, {crossing}. No routing can keep that cut under {level}."


def worse_failures(plan: Simulated, igp: Simulated) -> str:
    worse, count = plan.worse_than(igp), len(plan.ranked)
    if not worse:
        return f"The plan is worse than the IGP after none of the {counted(count, 'failure')}."
    means = {state: [percent(each.stats[state]["mean"]) for each in (plan, igp)] for state in worse}
    named = listed([f"{plan.state_name(state)} at {' against '.join(means[state])}" for state in worse], 5)
    how_often = f"{len(worse):,} of {counted(count, 'failure')}"
    return f"The plan's {_peak(plan)} is worse than the IGP's after {how_often}: {named}."


def peak_rows(routings: dict[str, Simulated]) -> Table:
    first = next(iter(routings.values()))
    keys = ("mean", "p99", "worst") if len(first.simulator.busy) > 1 else ("worst",)
    headers, rows = ["Peak utilisation"], [[label] for label in routings]
    for title in ("Intact", "After a failure")[: 1 + bool(first.ranked)]:
        headers += [f">{title}: mean", ">99%", ">Worst"] if len(keys) > 1 else [f">{title}"]
        for row, each in zip(rows, routings.values(), strict=True):
            stats = each.stats[0] if title == "Intact" else each.after_failure
            row += [percent(stats[key]) for key in keys]  # type: ignore[literal-required]
    return headers, rows


def failure_rows(igp: Simulated, plan: Simulated | None, most: int) -> Table:
    judged, several = plan or igp, len(igp.simulator.busy) > 1
    headers = ["Failure", *([">Mean peak", ">Worst"] if several else [">Peak"])]
    headers += ([">IGP alone: mean", ">Worst"] if several else [">IGP alone"]) * bool(plan)
    cuts_off, rows = bool(_cutting(judged)), []
    for state in judged.ranked[:most]:
        peaks = [
            percent(value)
            for each in (plan, igp)
            if each
            for value in (each.stats[state]["mean"], each.stats[state]["worst"])[: 1 + several]
        ]
        over = listed(list(map(judged.link_name, judged.overloaded(state).tolist())), 2)
        rows.append(
            [judged.state_name(state), *peaks, *[percent(judged.outcome.cut_off[state])] * cuts_off, over or "none"]
        )
    return [*headers, *[">Cut off"] * cuts_off, f"Links over {percent(igp.target)}"], rows


def survival(judged: Simulated, subject: str) -> str:
    target, state, count = percent(judged.target), judged.worst_state, len(judged.ranked)
    busiest = (
        f"{judged.link_name(int(judged.outcome.highest[state].argmax()))} to {percent(judged.after_failure['worst'])}"
    )
    worst = (
        f"The worst failure, of {judged.state_name(state)}, takes {busiest}."
        if state
        else "No failure makes that worse."
    )
    if len(over := judged.overloaded(0)):
        reach = f"{judged.link_name(int(over[0]))} reaches {percent(judged.stats[0]['worst'])}"
        start = f"{subject} is over {target} with nothing lost: {reach}."
        return f"{start} {worst}" if count else start
    harmful = [each for each in judged.ranked if len(judged.overloaded(each))]
    if harmful:
        how_many = f"{len(harmful):,} of {count:,} take{'s' * (len(harmful) == 1)} a link over {target}"
        return f"{subject} does not survive every failure: {how_many}. {worst}"
    room = _room_to_grow(judged)
    if not count:
        return f"{subject} stays within {target} with nothing lost: the traffic takes {busiest}.{room}"
    if cutting := _cutting(judged):
        how_many = f"{len(cutting):,} of {count:,} cut{'s' * (len(cutting) == 1)} traffic off"
        return f"{subject} stays within {target}, but does not survive every failure: {how_many}."
    peak = worst if state else f"The traffic takes {busiest}."
    return f"{subject} survives {'all ' * (count > 1)}{counted(count, 'failure')} within {target}. {peak}{room}"


def _room_to_grow(judged: Simulated) -> str:
    worst = judged.after_failure["worst"]
    return f" Traffic can grow by {max(np.floor(1000 * (judged.target / worst - 1)), 0) / 10:,.1f}%." if worst else ""


def _against_the_igp(plan: Simulated, igp: Simulated) -> str:
    intact = f"The IGP alone reaches {percent(igp.stats[0]['worst'])} intact"
    if not igp.ranked:
        return f"{intact}."
    return f"{intact}, and {percent(igp.after_failure['worst'])} after a failure. {worse_failures(plan, igp)}"


def _cutting(judged: Simulated) -> list[int]:
    shares = judged.outcome.cut_off
    return [state for state in judged.ranked if shares[state] > shares[0] * (1 + ROUNDING)]


def _peak(judged: Simulated) -> str:
    return "mean peak" if len(judged.simulator.busy) > 1 else "peak"
