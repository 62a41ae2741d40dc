"""From a log of requests to agents: the paper's model, with a type for each distinct request of each agent."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from typing import Any

import attrs
import numpy as np

from bgnd_core import limits
from bgnd_core.building.traffic.demand import Demand, note_lookalikes, place_in
from bgnd_core.building.traffic.node_finder import NodeFinder
from bgnd_core.building.traffic.priors import request_array
from bgnd_core.errors import InputError, quoted
from bgnd_core.graph.problems import GraphProblem, SinglePairProblem, TerminalsProblem, spanning_pairs
from bgnd_core.model.agents import Agents
from bgnd_core.model.arrays import objects, offsets
from bgnd_core.model.checks import Origin
from bgnd_core.model.fields import as_name
from bgnd_core.model.names import ListedNames
from bgnd_core.model.problem_calls import request_joining
from bgnd_core.model.scenarios import Scenarios
from bgnd_core.plugin.format import Record
from bgnd_core.readers.findings import TimedRecord

#: A record, with its file and place.
Line = tuple[str, Record]


@attrs.define
class _Tally:
    name: str | None
    request: Any
    volume: float
    origin: str
    weight: float = 0.0


def drop_unknown_records(demand: Demand, nodes: NodeFinder, notes: list[str]) -> None:
    """A request that names an unknown node becomes none, so that its agent's others keep their probabilities."""
    named = sorted({name for _, record in demand.records() for name in _nodes_of(record)})
    numbers = nodes.numbers(named, nodes.way_for(named, demand.sources[0].contents.nodes_by, "name"))
    unknown, count = {name for name, number in zip(named, numbers, strict=True) if number < 0}, 0
    for records in (source.contents.records for source in demand.sources):
        for place, record in enumerate(records):
            if unknown.intersection(_nodes_of(record)):
                records[place], count = attrs.evolve(record, pairs=(), terminals=(), volume=1.0), count + 1
    if count:
        share = count / len(demand.records())
        notes.append(
            f"{share:.1%} of the log's rows name an unknown node, such as {quoted(min(unknown))}, and are read as idle."
        )


def _nodes_of(record: Record) -> tuple[str, ...]:
    return *record.terminals, *(end for pair in record.pairs for end in pair)


def from_log(
    problem: GraphProblem, demand: Demand, nodes: NodeFinder, prior: str | None, notes: list[str]
) -> tuple[Agents, Origin]:
    lines = [
        (
            place_in(source.file, record.place),
            record if source.factor == 1 else attrs.evolve(record, volume=record.volume * source.factor),
        )
        for source, record in demand.records()
    ]
    named = {name for _, record in lines for name in _nodes_of(record)}
    way = nodes.way_for(sorted(named), demand.sources[0].contents.nodes_by, "name")
    moments = Counter((record.agent, record.time) for _, record in lines if isinstance(record, TimedRecord))
    if max(moments.values(), default=0) > 1:
        lines = _all_at_once(problem, lines, notes)
    times = [] if prior == "independent" else _scenario_times(lines, asked=prior == "joint", notes=notes)
    lines += _idle_rows(lines, times)
    # For each agent and time: the tally of her row.
    occurring: dict[tuple[str, str], _Tally] = {}
    tallies: dict[str, dict[Hashable, _Tally]] = {}
    stated: dict[str, bool] = {}
    for origin, record in lines:
        try:
            if stated.setdefault(record.agent, record.probability is not None) != (record.probability is not None):
                raise InputError("some of this agent's requests have a probability, and others do not")
            request, identity = _request(problem, record, nodes, way)
            volume = 0.0 if request is None else record.volume
            hers = tallies.setdefault(record.agent, {})
            tally = hers.setdefault(record.type or (identity, volume), _Tally(record.type, request, volume, origin))
            if record.type and (tally.request, tally.volume) != (request, volume):
                raise InputError(f"the type {quoted(record.type)} has another request at {tally.origin}")
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
        if isinstance(record, TimedRecord):
            occurring[record.agent, record.time] = tally
        tally.weight += record.count if record.probability is None else record.probability
    note_lookalikes(tallies, "agents", notes)
    types = [tally for hers in tallies.values() for tally in hers.values()]
    limits.check_count(len(types), limits.TYPES, "types")
    names = (name for hers in tallies.values() for name in _type_names(list(hers.values())))
    agents = Agents(
        ListedNames([as_name(name, "an agent") for name in tallies]),
        offsets(np.array([len(hers) for hers in tallies.values()])),
        np.concatenate([_chances(name, list(hers.values()), stated[name]) for name, hers in tallies.items()]),
        np.array([tally.volume for tally in types], float),
        request_array(problem, (tally.request for tally in types)),
        np.array([tally.request is not None and tally.volume != 1 for tally in types]),
        objects(as_name(name, "a type") for name in names) if any(tally.name for tally in types) else None,
    )
    if times:
        numbers = {id(tally): number for number, tally in enumerate(types)}
        drawn = np.array([[numbers[id(occurring[agent, time])] for time in times] for agent in tallies])
        ranks = None if len(types) == len(tallies) else drawn - agents.starts[:-1, None]
        scenarios = Scenarios(times, agents.volumes[drawn], ranks, np.arange(len(tallies)), agents.starts)
        agents = attrs.evolve(agents, scenarios=scenarios)
    if len(lines) > 1:
        basis = "its stated probability" if all(stated.values()) else "a probability from how often it occurs"
        notes.append(f"{len(tallies):,} agents have {len(types):,} distinct requests, each with {basis}.")
    if any(record.pairs[1:] for _, record in lines) and isinstance(problem, TerminalsProblem):
        notes.append("The nodes of a request's pairs are read as one set of terminals, all to be connected.")
    return agents, lambda type_: types[type_].origin


def _type_names(tallies: list[_Tally]) -> Iterator[str]:
    taken = {tally.name for tally in tallies}
    for rank, tally in enumerate(tallies):
        made = f"t{rank}"
        while made in taken:
            made += "'"
        yield tally.name or made


def _scenario_times(lines: list[Line], asked: bool, notes: list[str]) -> list[str]:
    """The times, where the log shows what occurs together; else none."""
    timed = [record for _, record in lines if isinstance(record, TimedRecord)]
    times = list(dict.fromkeys(record.time for record in timed))
    if len(timed) < len(lines) or any(record.probability is not None or record.count != 1 for record in timed):
        if asked:
            raise InputError(f"{lines[0][0]}: --prior joint needs a time on every row, and no probability nor count")
        if timed:
            notes.append("Some rows have no time, or have a probability or a count, so the agents are independent.")
        return []
    if len(times) == len(timed) and not asked:
        if len({record.agent for record in timed}) > 1:
            notes.append("No two rows share a time, so the agents are read as independent; --prior joint changes that.")
        return []
    if len(times) > 1:
        notes.append(
            f"Each of the {len(times):,} times is a scenario, in which an agent with no row is idle (--prior joint)."
        )
    return times if len(times) > 1 else []


def _idle_rows(lines: list[Line], times: list[str]) -> list[Line]:
    origins = {record.agent: origin for origin, record in reversed(lines)}
    limits.check_count(len(origins) * len(times), limits.TYPES, "agents times samples in a log")
    seen = {(record.agent, record.time) for _, record in lines if isinstance(record, TimedRecord)}
    return [
        (origin, TimedRecord(agent, "", time=time))
        for agent, origin in origins.items()
        for time in times
        if (agent, time) not in seen
    ]


def _all_at_once(problem: GraphProblem, lines: list[Line], notes: list[str]) -> list[Line]:
    """One record for each agent and time. Rows of one agent at one time are no alternatives: she has them all."""
    moments: dict[str, dict[str, list[Line]]] = defaultdict(lambda: defaultdict(list))
    for origin, record in lines:
        if not isinstance(record, TimedRecord) or record.probability is not None:
            raise InputError(
                f"{origin}: an agent has several rows at one time, so every row needs a time, and none a probability"
            )
        moments[record.agent][record.time].append((origin, record))
    times = list(dict.fromkeys(record.time for _, record in lines if isinstance(record, TimedRecord)))
    # Pairs without volumes are one request, where the problem has such requests. Volumes must add up on a shared link.
    as_one = not isinstance(problem, SinglePairProblem | TerminalsProblem) and all(
        record.volume == record.count == 1 and not record.terminals for _, record in lines
    )
    result, split = list[Line](), 0
    for agent, hers in moments.items():
        divided = not as_one and any(len(rows) > 1 for rows in hers.values())
        split += divided
        flows: dict[str, dict[str, list[Line]]] = defaultdict(lambda: defaultdict(list))
        for time, rows in hers.items():
            for origin, record in rows:
                ends = ";".join([*record.terminals, *map(":".join, record.pairs)])
                if ends or not divided:
                    flows[f"{agent}/{ends}" if divided else agent][time].append((origin, record))
        limits.check_count(len(result) + len(flows) * len(times), limits.TYPES, "agents times samples in a log")
        for name, samples in flows.items():
            first = next(iter(samples.values()))[0][0]
            result += [
                _merged(name, time, samples[time], as_one)
                if time in samples
                else (first, TimedRecord(name, "", time=time))
                for time in times
            ]
    how = (
        "as one request"
        if as_one
        else f"so {split:,} agents are split into one for each of their requests, named AGENT/SOURCE:TARGET"
    )
    notes.append(
        f"An agent's rows at one time are all served at once, {how}. An agent with no row at a time is idle then."
    )
    return result


def _merged(agent: str, time: str, rows: list[Line], as_one: bool) -> Line:
    origin, first = rows[0]
    pairs = tuple(pair for _, record in rows for pair in record.pairs) if as_one else first.pairs
    volume = 1.0 if as_one else sum(record.volume * record.count for _, record in rows)
    return origin, TimedRecord(agent, first.place, pairs, first.terminals, volume, time=time)


def _request(problem: GraphProblem, record: Record, nodes: NodeFinder, way: str) -> tuple[Any, Hashable]:
    """The request, and a key that ignores the order of its parts."""
    if record.terminals:
        terminals = [nodes.find(name, way) for name in record.terminals]
        return request_joining(problem, spanning_pairs(terminals, problem.network.directed)), frozenset(terminals)
    pairs = [(nodes.find(source, way), nodes.find(target, way)) for source, target in record.pairs]
    return request_joining(problem, pairs) if pairs else None, frozenset(pairs)


def _chances(name: str, tallies: list[_Tally], stated: bool) -> list[float]:
    """Stated probabilities are left for the check that every instance gets."""
    total = 1.0 if stated else sum(tally.weight for tally in tallies)
    if not 0 < total < math.inf:
        raise InputError(f"{tallies[0].origin}: agent {quoted(name)}: her counts sum to {total:g}")
    return [tally.weight / total for tally in tallies]
