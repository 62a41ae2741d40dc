"""The conformance kit: a problem against itself, and an oracle against brute force, on small seeded cases."""

import math
from typing import Any

import numpy as np

from bgnd_core.conformance.cases import draw_network, draw_weights, failure
from bgnd_core.conformance.problems import check_verdicts, checked_requests, checking, satisfies, subsets
from bgnd_core.errors import ConformanceError, InputError, PluginError, blamed_on
from bgnd_core.model.arrays import Floats, Ints, offsets
from bgnd_core.model.fields import as_count
from bgnd_core.model.problem import bound_problem
from bgnd_core.plugin.answers import ask, culprit, stated_ratio, tighter_form
from bgnd_core.plugin.choice import OracleChoice, make_oracle, oracle_label
from bgnd_core.plugin.discovery import installed
from bgnd_core.plugin.oracle import Batch, Changes, Oracle
from bgnd_core.results import OracleCheck

_TOLERANCE = 1e-6
# An oracle's tighter form is slower, so it is checked on one network in so many.
_TIGHTER_EVERY = 5


class _Fault(Exception):
    pass


def check_oracle(problem: str, oracle: OracleChoice = None, *, networks: int = 150, seed: int = 0) -> OracleCheck:
    """Check against brute force that a problem and its oracle keep their contracts.

    The problem's `parse` must undo its `write`, more resources must never hurt, and its methods must agree.
    Every answer must be feasible, within the stated ratio, and the same each time, alone or in a batch; every bound
    must be true; and the weights must be left as they were.

    Args:
        problem: An installed problem, which must define `draw`.
        oracle: `NAME`, `NAME:key=value,…` or an `Oracle` subclass. None is the problem's default.
        networks: How many small networks to try.
        seed: Chooses the networks, the requests and the weights.

    Returns:
        `problem`, `oracle` and `passed`; how many `cases` were checked, and how many requests the oracle `refused`; and
        the `worst_ratio` met.

    Raises:
        ConformanceError: Either breaks its contract, or nothing could be checked. Where one small case fails, the
            error's `case` holds it.
        InputError: A name is unknown, an option is wrong, or the problem can draw no request.
    """
    problem_class, rng = installed().get("problem", problem), np.random.default_rng(as_count(seed, "--seed", least=0))
    label, ratios, refused = oracle_label(problem_class, oracle), [], 0
    probe, undrawn = np.random.default_rng([seed, 1]), None
    for number in range(as_count(networks, "--networks")):
        # Networks grow as the check goes on, so the first fault found is a small one.
        bound = bound_problem(problem_class, draw_network(problem_class, rng, growth=min(3 * number / networks, 1.0)))
        answerer = make_oracle(bound, oracle)
        try:
            drawn = checked_requests(bound, rng, probe)
        except InputError as error:  # Nothing can be served on this network.
            undrawn = error
            continue
        accepted = [(request, feasible) for request, feasible in drawn if _accepts(answerer, request)]
        refused += len(drawn) - len(accepted)
        if accepted:
            batch = _mixed_batch([request for request, _ in accepted], draw_weights(bound.network, rng, number), rng)
            rows = [feasible for _, feasible in accepted]
            ratios += _check_network(answerer, batch, rows, label)
            if number % _TIGHTER_EVERY == 0 and (tighter := tighter_form(answerer, 2)):
                _check_network(tighter, batch, rows, f"{label}, made tighter")
    if not ratios and refused:
        raise ConformanceError(f"the oracle {label!r} refused every request, so nothing could be checked")
    if not ratios:
        raise undrawn or ConformanceError(
            f"the problem {problem!r} does not conform: its `draw` gave no request that its `satisfies` lets be served"
        )
    return {
        "problem": problem,
        "oracle": label,
        "passed": True,
        "cases": len(ratios),
        "refused": refused,
        "worst_ratio": max(ratios),
    }


def _accepts(oracle: Oracle, request: Any) -> bool:
    try:
        stated_ratio(oracle, request)
    except InputError:
        return False
    return True


def _mixed_batch(requests: list[Any], weights: Floats, rng: np.random.Generator) -> Batch:
    """Each request twice: at the shared weights, and with a few of them changed."""
    changed = [
        rng.choice(len(weights), min(2 * (place % 2), len(weights)), replace=False)
        for place in range(2 * len(requests))
    ]
    resources = np.concatenate(changed).astype(np.int32)
    changes = Changes(offsets(np.array([len(row) for row in changed])), resources, rng.choice(weights, len(resources)))
    return Batch([request for request in requests for _ in range(2)], weights, changes)


def _check_network(oracle: Oracle, batch: Batch, feasible: list[Ints], label: str) -> list[float]:
    """`feasible` holds, for each distinct request, the rows of `subsets` that satisfy it."""
    ratios, alone, place = [], [], 0
    try:
        for place, request in enumerate(batch.requests):
            action, ratio = _check_answer(oracle, request, batch.weights_for(place), feasible[place // 2])
            alone.append(action)
            ratios.append(ratio)
        with blamed_on(culprit(oracle)):
            packed: Any = oracle.pack(batch.requests)
        given = Batch(batch.requests if packed is None else packed, batch.weights.copy(), batch.changes)
        together = ask(oracle, given).actions
        if not np.array_equal(given.weights, batch.weights):
            raise _Fault("it changes the weights of a batch")
        for place, action in enumerate(alone):
            if set(together[place].tolist()) != action:
                raise _Fault("its answer in a batch differs from its answer to the same request and weights alone")
    except (_Fault, PluginError, InputError) as fault:
        message = f"the oracle {label!r} does not conform: {str(fault).replace(culprit(oracle), 'it', 1)}"
        raise failure(message, oracle.problem, batch.requests[place], batch.weights_for(place)) from fault
    return ratios


def _check_answer(oracle: Oracle, request: Any, weights: Floats, feasible: Ints) -> tuple[set[int], float]:
    """The answer, and its weight over the optimum."""
    given = weights.copy()
    with blamed_on(culprit(oracle)):
        oracle.solve(request, given)
    if not np.array_equal(given, weights):
        raise _Fault("it changes the weights that it is given")
    reply, again = (ask(oracle, Batch.shared([request], weights.copy())) for _ in range(2))
    action, weight, bound = reply.actions[0].tolist(), float(reply.weights[0]), float(reply.bounds[0])
    totals = subsets(len(weights)).weigh(weights)[feasible]
    optimum, best = float(totals.min()), subsets(len(weights))[feasible[totals.argmin()]].tolist()
    ratio, fault = stated_ratio(oracle, request), None
    with checking(oracle.problem, request):
        satisfied = satisfies(oracle.problem, request, action)
    if not satisfied:
        fault = f"its answer {action} is infeasible: it does not satisfy the request"
    elif ratio < math.inf and weight > ratio * optimum * (1 + _TOLERANCE):
        fault = f"it states the ratio {ratio:g}, but its answer {action} weighs {weight:g} and {best} only {optimum:g}"
    elif bound > optimum * (1 + _TOLERANCE):
        fault = f"it states the lower bound {bound:g}, but {best} weighs only {optimum:g}"
    if fault or weight < optimum * (1 - _TOLERANCE):
        check_verdicts(oracle.problem, request, feasible, [action, best])
    if fault:
        raise _Fault(fault)
    if set(again.actions[0].tolist()) != set(action):
        raise _Fault(f"it is not deterministic: it answered {action}, and then {again.actions[0].tolist()}")
    return set(action), weight / optimum if optimum else 1.0
