"""`abrd`: Bayes-ABRD, to the letter of the paper's section 4."""

import numpy as np

from bgnd_core.costs.curves import ESTIMATE, exponents_of, is_polynomial
from bgnd_core.engine.run import Run
from bgnd_core.methods.constants import Constants, paper_constants
from bgnd_core.methods.skipping import Replies
from bgnd_core.methods.trace import Tracer
from bgnd_core.methods.tuning import REPLYING
from bgnd_core.model.arrays import Ragged


def abrd(run: Run, start: Ragged) -> str:
    """Each round, the first agent who gains at least the average by replying to the others takes her reply.

    Her gain Δ is her estimated cost now, less η times that of her reply.
    """
    run.stage = "replying"
    constants = constants_of(run)
    profile = run.load_model.assignment(ESTIMATE)
    profile.load(start)
    stopped = "converged" if constants.R == 0 else "round-limit"
    with Tracer(run, profile) as tracer, run.keeping(profile):
        replies = Replies(run, profile, eta=constants.eta_lower * constants.eta_upper)
        for _ in range(_rounds(run, constants)):
            chosen = replies.chosen()
            if chosen is None:
                stopped = "converged"
                break
            if run.updates >= run.settings.max_rounds:
                break
            with replies.following(*chosen):
                profile.move(*chosen, slack=np.inf)
                profile.refresh()
                run.updates += 1
                tracer.record(chosen[0][0], replies.gain)
            if run.updates % REPLYING.updates_per_offer == 0:
                run.offer(profile)
    run.offer(profile, binding=True)
    return stopped


def constants_of(run: Run) -> Constants:
    if not (is_polynomial(run.curves) and run.load_model.independent):
        return Constants(run.dispatcher.rho)
    return paper_constants(exponents_of(run.curves), len(run.agents.ids), run.dispatcher.rho)


def guarantee_of(run: Run) -> float | None:
    """The paper's ratio for a finished run, where its conditions hold."""
    ratio = constants_of(run).ratio
    return ratio if run.agents.unit_volumes and ratio < np.inf else None


def _rounds(run: Run, constants: Constants) -> int:
    cap = REPLYING.rounds_per_agent * len(run.agents.ids)
    if constants.R is None:
        return cap
    return constants.R if run.agents.unit_volumes else min(constants.R, cap)
