"""From lists with free weights to policies that routers can hold."""

import attrs
import numpy as np

from bgnd_routers.planning.allowed import latest_arrivals, list_delays
from bgnd_routers.planning.task import Task
from bgnd_routers.planning.tuning import POLICIES
from bgnd_routers.routing import Routing, SegmentList, policies_of


def rounded(task: Task, routing: Routing) -> Routing:
    """Lists that break a limit are left out, as are the lightest. The largest remainders get the spare parts."""
    limits, policies = task.limits, routing.policies
    if not len(policies.pairs):
        return routing
    sources, targets = policies.pairs[policies.owners()].T
    is_allowed = list_delays(task, routing) <= latest_arrivals(task)[sources, targets]
    is_allowed &= np.diff(policies.starts) <= np.minimum(task.depths[sources], POLICIES.deepest)
    whole = {}
    for pair, lists in policies._replace(weights=policies.weights * is_allowed).each():
        kept = sorted((each for each in lists if each.weight), reverse=True)[: min(limits.lists, POLICIES.most_lists)]
        exact = np.array([each.weight for each in kept]) * limits.parts / sum(each.weight for each in kept)
        parts = np.floor(exact)
        parts[np.argsort(parts - exact, kind="stable")[: limits.parts - int(parts.sum())]] += 1
        kept = [SegmentList(weight, each.segments) for weight, each in zip(parts.tolist(), kept, strict=True) if weight]
        if any(len(each.segments) > 1 for each in kept):
            whole[pair] = kept
    return attrs.evolve(routing, policies=policies_of(whole))
