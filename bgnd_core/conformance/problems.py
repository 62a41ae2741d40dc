"""The conformance kit's checks on a problem: its methods against one another, on one small network."""

import functools
import json
import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any

import numpy as np

from bgnd_core.conformance.cases import disturbed_requests, draw_requests, failure
from bgnd_core.errors import InputError, PluginError, quoted
from bgnd_core.model.arrays import Bools, Ints, Ragged, first_true
from bgnd_core.model.declared import declares_paths, declares_survival, paths_of, survives
from bgnd_core.model.overrides import is_derived
from bgnd_core.model.problem import Problem
from bgnd_core.model.problem_calls import (
    arranged,
    batched,
    broken,
    calling,
    first_impossible,
    hashable,
    pairs_of,
    read_back,
    request_joining,
    served,
    written,
)

# A `satisfies` without a batch form is asked about every action up to this many, and beyond that about so many at
# random. The rest is inferred from few questions, since it may well take a millisecond for each.
_ALL_ASKED, _SAMPLED = 64, 8


@functools.cache
def subsets(count: int) -> Ragged:
    """Every action on so many resources. Row `k` has the resources that are the bits of `k`."""
    return Ragged.of([[bit for bit in range(count) if subset >> bit & 1] for subset in range(2**count)])


@contextmanager
def checking(problem: Problem, request: Any = None) -> Iterator[None]:
    """Turn a fault inside into the problem's failure, with the case."""
    try:
        yield
    except (PluginError, InputError) as fault:
        cause = str(fault).removeprefix(f"the problem {problem.name!r}: ")
        raise failure(f"the problem {problem.name!r} does not conform: {cause}", problem, request) from fault


def checked_requests(problem: Problem, rng: np.random.Generator, probe: np.random.Generator) -> list[tuple[Any, Ints]]:
    """Requests that can be served, each with the rows of `subsets` that satisfy it, once the problem has passed.

    `rng` draws the requests, and `probe` the actions to ask about. Raises `InputError` if `draw` does.
    """
    try:
        drawn = draw_requests(problem, rng)
    except PluginError:
        with checking(problem):
            raise
    requests = []
    for request in drawn:
        with checking(problem, request):
            requests.append(_round_trip(problem, request, probe))
    with checking(problem):
        disturbed = disturbed_requests(problem, requests, rng)
    for request in disturbed:
        with checking(problem, request):
            requests.append(_round_trip(problem, request, probe))
    tables = []
    for request in requests:
        with checking(problem, request):
            _check_pairs(problem, request, probe)
            tables.append(_feasible(problem, request, probe))
            if not tables[-1][-1]:
                _check_impossible(problem, [request], tables[-1:])
    with checking(problem):
        _check_impossible(problem, requests, tables)
        _check_together(problem, requests, tables, probe)
    return [(request, np.flatnonzero(table)) for request, table in zip(requests, tables, strict=True) if table[-1]]


def check_verdicts(problem: Problem, request: Any, feasible: Ints, actions: Sequence[list[int]]) -> None:
    """Before an oracle is blamed: the problem must say of these actions what brute force took it to say."""
    with checking(problem, request):
        check_agreement(problem, request, actions)
        for action in actions:
            if (verdict := satisfies(problem, request, action)) != (sum(2**e for e in action) in feasible):
                raise _inconsistent(problem, request, action, verdict)


def _inconsistent(problem: Problem, request: Any, action: list[int], verdict: bool) -> PluginError:
    """The fault in a `verdict` on `action` that goes against the problem's other ones."""
    check_agreement(problem, request, [action, sorted(action)])
    if satisfies(problem, request, sorted(action)) != verdict:
        return broken(problem, "satisfies", f"says {verdict} of {action}, but not of {sorted(action)}")
    cause = f"says {verdict} of {action}, but {not verdict} of a {'superset' if verdict else 'subset'}"
    return broken(problem, "satisfies", f"{cause}; adding resources must leave a request satisfied")


def check_agreement(problem: Problem, request: Any, actions: Sequence[list[int]]) -> None:
    """`satisfies` and `satisfies_batch` must say the same of these actions."""
    for action, flag in zip(actions, served(problem, [request] * len(actions), Ragged.of(actions)), strict=True):
        if satisfies(problem, request, action) != flag:
            raise broken(problem, "satisfies", f"says {not flag} of {action}, but its `satisfies_batch` says {flag}")


def satisfies(problem: Problem, request: Any, action: list[int]) -> bool:
    with calling(problem, "satisfies"):
        return bool(problem.satisfies(request, list(action)))


def _round_trip(problem: Problem, request: Any, probe: np.random.Generator) -> Any:
    """The request as a file gives it back. `parse` may tidy it, so long as the same actions satisfy it."""
    again = hashable(problem, read_back(problem, request))
    if type(again) is not type(request) or again != request:
        with calling(problem, "satisfies"):
            original = tuple(request) if isinstance(request, list) else request
            same = np.array_equal(_feasible(problem, original, probe), _feasible(problem, again, probe))
        if not same:
            value = json.dumps(written(problem, request))
            trip = f"{quoted(request)} is written as {value}, and read back as {quoted(again)}"
            raise broken(problem, "write", f"is not undone by its `parse`: {trip}")
    try:
        pickle.dumps(again)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise broken(problem, "parse", f"returned a request that cannot be pickled: {error}") from None
    return again


def _check_pairs(problem: Problem, request: Any, probe: np.random.Generator) -> None:
    if problem.on_graph and hasattr(problem, "pairs") and hasattr(problem, "joining"):
        for pair in pairs_of(problem, request)[:1]:
            with suppress(InputError):
                joining = _round_trip(problem, request_joining(problem, [pair]), probe)
                if not set(pair) <= {node for each in pairs_of(problem, joining) for node in each}:
                    raise broken(problem, "joining", f"gives for {pair} a request whose `pairs` lack those nodes")


def _feasible(problem: Problem, request: Any, probe: np.random.Generator) -> Bools:
    """Which of all the actions satisfy the request."""
    count = len(problem.network.resource_ids)
    actions = subsets(count)
    if is_derived(problem.satisfies_batch) and len(actions) > _ALL_ASKED:
        return _inferred(problem, request, probe)
    one = batched(problem, [request])
    table = served(problem, one * len(actions) if isinstance(one, list) else one.repeat(len(actions), 0), actions)
    for resource in range(count):
        halves = table.reshape(-1, 2, 2**resource)
        if (place := first_true(halves[:, 0] > halves[:, 1])) is not None:
            smaller = place // 2**resource * 2 ** (resource + 1) + place % 2**resource
            raise _not_monotone(problem, request, smaller, smaller + 2**resource)
    return table


def _inferred(problem: Problem, request: Any, probe: np.random.Generator) -> Bools:
    """As `_feasible`: what holds an accepted action is accepted, and what lies within a rejected one is not."""
    actions = subsets(len(problem.network.resource_ids))
    everything = np.arange(len(actions))
    accepted, rejected, unknown = list[int](), list[int](), probe.permutation(everything)
    first = [len(actions) - 1, 0, *unknown[:_SAMPLED].tolist()]
    while first or len(unknown):
        asked = first.pop() if first else int(unknown[0])
        fine = satisfies(problem, request, actions[asked].tolist())
        (accepted if fine else rejected).append(asked)
        unknown = unknown[(unknown & asked) != (asked if fine else unknown)]
    table = np.zeros(len(actions), bool)
    for smaller in accepted:
        table |= (everything & smaller) == smaller
    for larger in rejected:
        if table[larger]:
            raise _not_monotone(problem, request, next(each for each in accepted if each & larger == each), larger)
    return table


def _not_monotone(problem: Problem, request: Any, smaller: int, larger: int) -> PluginError:
    few, more = (subsets(len(problem.network.resource_ids))[row].tolist() for row in (smaller, larger))
    check_agreement(problem, request, [few, more])
    return broken(
        problem, "satisfies", f"accepts {few} but not {more}; adding resources must leave a request satisfied"
    )


def _check_impossible(problem: Problem, requests: list[Any], tables: list[Bools]) -> None:
    fault = first_impossible(problem, batched(problem, requests))
    wanted = next((place for place, table in enumerate(tables) if not table[-1]), None)
    if (fault and fault[0]) != wanted:
        place = min(place for place in (fault and fault[0], wanted) if place is not None)
        check_agreement(problem, requests[place], [list(range(len(problem.network.resource_ids)))])
        verdict = "rejects" if place == wanted else "accepts"
        raise broken(
            problem,
            "find_impossible",
            f"returned {quoted(fault)} for {json.dumps([written(problem, each) for each in requests])}, "
            f"but for the request at {place} its `satisfies` {verdict} the set of all resources",
        )


def _check_together(problem: Problem, requests: list[Any], tables: list[Bools], probe: np.random.Generator) -> None:
    """One batch of all the requests, as a solve makes them, with shuffled actions on both sides of feasibility."""
    actions, asked, given, wanted = subsets(len(problem.network.resource_ids)), [], [], []
    for request, table in zip(requests, tables, strict=True):
        # The smallest accepted action and the largest rejected one are where two tests are apt to differ.
        sizes = actions.sizes + probe.random(len(table))
        rows = np.where(table, sizes, np.inf).argmin(), np.where(table, -1, sizes).argmax(), probe.integers(len(table))
        for row in map(int, rows):
            asked.append(request)
            given.append(probe.permutation(actions[row]).tolist())
            wanted.append(bool(table[row]))
    flags = served(problem, batched(problem, asked), Ragged.of(given))
    for request, action, flag, right in zip(asked, given, flags, wanted, strict=True):
        with checking(problem, request):
            if satisfies(problem, request, action) != right:
                raise _inconsistent(problem, request, action, not right)
            if flag != right:
                cause = f"says {flag} of {action} among other requests, but its `satisfies` says {right}"
                raise broken(problem, "satisfies_batch", cause)
    if kept := [place for place, right in enumerate(wanted) if right]:
        stored = arranged(problem, batched(problem, [asked[k] for k in kept]), Ragged.of([given[k] for k in kept]))
        for row, place in enumerate(kept):
            with checking(problem, asked[place]):
                _check_paths(problem, asked[place], stored[row].tolist())
                _check_damage(problem, asked[place], stored[row].tolist())


def _check_paths(problem: Problem, request: Any, action: list[int]) -> None:
    if declares_paths(problem):
        paths_of(problem, request, action)


def _check_damage(problem: Problem, request: Any, action: list[int]) -> None:
    remains = [action[lost:] for lost in range(1, len(action) + 1)] if declares_survival(problem) else []
    verdicts = [(each, survives(problem, request, list(each))) for each in remains]
    for (more, with_more), (few, with_few) in pairwise(verdicts):
        if with_few and not with_more:
            raise broken(problem, "serves_when_damaged", f"accepts {few} but not {more}, which has lost less")
