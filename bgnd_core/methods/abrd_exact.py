"""`abrd-exact`: the same game with exact cost shares, played until no agent can lower hers."""

import math

from bgnd_core.costs.assignment import Assignment
from bgnd_core.costs.curves import SHARE
from bgnd_core.engine.run import Run
from bgnd_core.methods.sweeps import own_replies, own_sweep
from bgnd_core.methods.trace import Tracer
from bgnd_core.methods.tuning import REPLYING
from bgnd_core.model.arrays import Ragged, rows_between


def abrd_exact(run: Run, start: Ragged) -> str:
    run.stage = "replying"
    assignment = run.load_model.assignment(SHARE, REPLYING.exact_users)
    assignment.load(start)
    stopped = "round-limit"
    stepwise = run.trace is not None or run.settings.max_rounds < math.inf
    with Tracer(run, assignment) as tracer, run.keeping(assignment):
        for _ in range(REPLYING.most_unit_sweeps if run.agents.unit_volumes else REPLYING.most_sweeps):
            updates = _stepwise_sweep(run, assignment, tracer) if stepwise else own_sweep(run, assignment)
            if run.updates >= run.settings.max_rounds:
                break
            if not updates:
                stopped = "converged"
                break
            assignment.refresh()
            run.offer(assignment)
    run.offer(assignment, binding=True)
    return stopped


def _stepwise_sweep(run: Run, assignment: Assignment, tracer: Tracer) -> int:
    """The moves of `own_sweep`, made one at a time."""
    before = run.updates
    for types, replies in own_replies(run, assignment):
        for row in range(len(types)):
            if run.updates >= run.settings.max_rounds:
                return run.updates - before
            assignment.running_cost = 0.0
            if assignment.move(types[row : row + 1], rows_between(replies, row, row + 1)):
                run.updates += 1
                tracer.record(types[row], -assignment.running_cost)
    return run.updates - before
