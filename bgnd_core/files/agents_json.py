"""The `agents` of a JSON document, gathered into columns an agent at a time."""

import math
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bgnd_core import limits
from bgnd_core.errors import InputError, blamed_on, quoted
from bgnd_core.files.keys import KeyChecker, label_of
from bgnd_core.graph.problems import SinglePairProblem
from bgnd_core.model import problem_calls
from bgnd_core.model.agents import IDLE, Agents
from bgnd_core.model.arrays import Floats, Ints, first_true, objects
from bgnd_core.model.fields import as_list, as_name, as_number, as_two_numbers
from bgnd_core.model.json_values import stored_copy
from bgnd_core.model.names import ListedNames, NumberedNames
from bgnd_core.model.opaque import Additions
from bgnd_core.model.problem import Problem

_RANKS = [f"t{rank}" for rank in range(100)]


class AgentColumns:
    """Checks the form of each agent. Values are checked later, on the arrays; and requests once there is a problem."""

    def __init__(self) -> None:
        self.keys = KeyChecker()
        self.additions: dict[str, Additions] = {"agents": {}, "types": {}, "requests": {}}
        self._ids: list[str] = []
        self._starts, self._probabilities, self._volumes = array("q", [0]), array("d"), array("d")
        # A request that is a source and a target is two numbers into `_nodes`. Any other is kept as it came.
        self._ends, self._nodes = array("i"), dict[str, int]()
        self._other_requests: dict[int, Any] = {}
        self._odd_type_ids: dict[int, str] = {}
        self._shares: dict[int, float] = {}
        self._ranges: dict[int, tuple[float, float]] = {}
        self._fault: InputError | None = None

    def add(self, agent: Any) -> None:
        """A fault waits for `finish`, since the file may turn out to be of another format or version."""
        if self._fault is None:
            try:
                self._add_agent(agent)
            except InputError as error:
                self._fault = InputError(f"agent {label_of(agent, len(self._ids))}: {error}")

    def finish(self, problem: Problem) -> Agents:
        if self._fault:
            raise self._fault
        count = len(as_list(self._ids, "'agents'", least=1))
        numbered = all(name == f"a{number}" for number, name in enumerate(self._ids))
        volumes = np.array(self._volumes)
        stated = ~np.isnan(volumes)
        with blamed_on(f"the problem {problem.name!r}"):
            requests, idle = self._requests(problem)
        return Agents(
            NumberedNames(count) if numbered else ListedNames(self._ids),
            np.array(self._starts),
            np.array(self._probabilities),
            np.where(idle, 0.0, np.where(stated, volumes, 1.0)),
            requests,
            stated,
            objects(self._type_names()) if self._odd_type_ids else None,
            _filled(self._shares, count),
            _filled(self._ranges, len(volumes), 2),
        )

    def _add_agent(self, agent: Any) -> None:
        number = len(self._ids)
        if kept := self.keys.kept(agent, "agent"):
            self.additions["agents"][number] = kept
        name = as_name(agent["id"], "the id")
        if "share" in agent:
            self._shares[number] = as_number(agent["share"], "the share", most=1)
        types = as_list(agent["types"], "'types'", least=1)
        limits.check_count(self._starts[-1] + len(types), limits.TYPES, "types")
        for rank, type_ in enumerate(types):
            if self._add_plain_type(type_, rank):
                continue
            try:
                self._add_type(type_, rank)
            except InputError as error:
                raise InputError(f"type {label_of(type_, rank)}: {error}") from None
        self._ids.append(name)
        self._starts.append(len(self._probabilities))

    def _add_plain_type(self, type_: Any, rank: int) -> bool:
        """The usual type, between nodes that have been met before, in a third of the time. False for any other."""
        try:
            request, probability = type_["request"], type_["probability"]
            if len(type_) != 3 or len(request) != 2 or type(probability) is not float or type_["id"] != _RANKS[rank]:
                return False
            self._ends.extend((self._nodes[request["source"]], self._nodes[request["target"]]))
        except (LookupError, TypeError):
            return False
        self._probabilities.append(probability)
        self._volumes.append(math.nan)
        return True

    def _add_type(self, type_: Any, rank: int) -> None:
        number, kept = len(self._probabilities), self.keys.kept(type_, "type")
        if type_["id"] != f"t{rank}":
            self._odd_type_ids[number] = as_name(type_["id"], "the id")
        probability, request = type_["probability"], type_["request"]
        self._probabilities.append(
            probability if type(probability) is float else as_number(probability, "the probability")
        )
        self._volumes.append(as_number(type_["volume"], "the volume") if "volume" in type_ else math.nan)
        if "range" in type_:
            self._ranges[number] = as_two_numbers(type_["range"], "'range'")
        if request is None and "volume" in type_:  # A null type's volume counts as 0, whatever is written.
            kept["volume"] = self._volumes[-1]
        if kept:
            self.additions["types"][number] = kept
        plain = type(request) is dict and len(request) == 2
        if plain and type(source := request.get("source")) is str and type(target := request.get("target")) is str:
            nodes = self._nodes
            self._ends.extend((nodes.setdefault(source, len(nodes)), nodes.setdefault(target, len(nodes))))
            return
        self._ends.extend((IDLE, IDLE))
        if request is not None:
            self._other_requests[number] = request
        if isinstance(request, dict) and "meta" in request:
            self.additions["requests"][number] = {"meta": stored_copy(request["meta"])}

    def _requests(self, problem: Problem) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """The parsed requests, and which types are null."""
        ends, names = np.array(self._ends, np.int32).reshape(-1, 2), list(self._nodes)
        idle = ends[:, 0] == IDLE
        idle[list(self._other_requests)] = False

        def written(type_: int) -> Any:
            if ends[type_, 0] == IDLE:
                return self._other_requests.get(type_)
            return {"source": names[ends[type_, 0]], "target": names[ends[type_, 1]]}

        def parsed(type_: int) -> Any:
            return parsed_request(problem, written(type_), lambda: self._place(type_))

        if not isinstance(problem, SinglePairProblem):
            return objects(map(parsed, range(len(ends)))), idle
        known = {name: number for number, name in enumerate(problem.network.node_ids)}
        pairs: Ints = np.array([*(known.get(name, IDLE) for name in names), IDLE], np.int32)[ends]
        if (unknown := first_true((pairs != IDLE).sum(1) < (ends != IDLE).sum(1))) is not None:
            parsed(unknown)
        for type_ in self._other_requests:
            pairs[type_] = parsed(type_)
        return pairs, idle

    def _type_names(self) -> list[str]:
        ranks = (rank for count in np.diff(self._starts).tolist() for rank in range(count))
        return [self._odd_type_ids.get(number) or f"t{rank}" for number, rank in enumerate(ranks)]

    def _place(self, type_: int) -> str:
        agent = int(np.searchsorted(self._starts, type_, side="right")) - 1
        name = self._odd_type_ids.get(type_) or f"t{type_ - self._starts[agent]}"
        return f"agent {quoted(self._ids[agent])}: type {quoted(name)}"


def parsed_request(problem: Problem, written: Any, place: Callable[[], str]) -> Any:
    try:
        return None if written is None else problem_calls.parsed(problem, written)
    except InputError as error:
        raise InputError(f"{place()}: {error}") from None


def _filled(stated: dict[int, Any], *shape: int) -> Floats | None:
    if not stated:
        return None
    values = np.full(shape, np.nan)
    values[list(stated)] = list(stated.values())
    return values
