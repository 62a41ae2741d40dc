"""Sweeps: ask for every type's reply, a batch at a time, and take each reply that is cheaper."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bgnd_core.bounds.omniscient import prove_at
from bgnd_core.costs.assignment import Assignment
from bgnd_core.engine.run import Run, Stop
from bgnd_core.methods.tuning import SWEEPS
from bgnd_core.model.arrays import Ints, Ragged, spans


def place(run: Run, assignment: Assignment) -> None:
    """Fill an empty assignment in shuffled batches, each at the prices that the earlier ones left."""
    waiting = np.ones(run.agents.type_count, bool)
    try:
        for types, _, reply in run.ask(_shared_batches(run), run.shared(assignment)):
            assignment.move(types, reply.actions, slack=np.inf)
            waiting[types] = False
    except Stop:
        unplaced = np.flatnonzero(waiting)
        for first, last in spans(len(unplaced)):
            assignment.move(unplaced[first:last], run.best.take(unplaced[first:last]), slack=np.inf)
        raise


def shared_sweep(run: Run, assignment: Assignment) -> int:
    """A sweep at a newcomer's prices, in which one search serves a whole group. Returns the number of changes."""
    updates, paid, highest = 0, 0.0, np.zeros(run.resources)
    for types, batch, reply in run.ask(_shared_batches(run), run.shared(assignment)):
        updates += _move(run, assignment, types, reply.actions)
        paid += (run.agents.mean_volumes[types] * reply.bounds).sum()
        np.maximum(highest, batch.weights, out=highest)
    # No request is cheaper at the highest prices of the sweep than it was in its own batch: a bound for free.
    prove_at(run, highest, paid)
    return updates


def own_sweep(run: Run, assignment: Assignment, observe: Callable[[Ints, Ragged], None] | None = None) -> int:
    """A sweep in which each type searches at its own prices. `observe` sees the replies. Returns the changes."""
    updates = 0
    for types, replies in own_replies(run, assignment):
        updates += _move(run, assignment, types, replies)
        if observe:
            observe(types, replies)
    return updates


def own_replies(run: Run, assignment: Assignment) -> Iterator[tuple[Ints, Ragged]]:
    """Every type's reply at its own prices, in batches of shuffled agents."""
    agents = run.agents
    rank = run.rng.permutation(len(agents.ids))
    order = agents.active[np.argsort(rank[agents.owners[agents.active]], kind="stable")]
    batches = run.dispatcher.own_batches(order, assignment.own_sizes(order), partial(_count, run))
    for types, _, reply in run.ask(batches, run.own(assignment)):
        yield types, reply.actions


def own_sweep_work(run: Run, assignment: Assignment) -> float:
    return float(run.dispatcher.own_works(run.agents.active, assignment.own_sizes(run.agents.active)).sum())


def _move(run: Run, assignment: Assignment, types: Ints, proposals: Ragged) -> int:
    updates = assignment.move(types, proposals)
    run.updates += updates
    return updates


def _shared_batches(run: Run) -> list[Ints]:
    return run.dispatcher.shared_batches(partial(_count, run), run.rng)


def _count(run: Run, work: float) -> int:
    requests = len(run.agents.active)
    fewest = np.clip(requests // SWEEPS.requests_per_batch[0], *SWEEPS.fewest_batches)
    most = np.clip(requests // SWEEPS.requests_per_batch[1], *SWEEPS.most_batches)
    return int(np.clip(work / SWEEPS.work_per_batch, fewest, most))
