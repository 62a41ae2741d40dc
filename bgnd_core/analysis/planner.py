"""A table against a planner who sees every type."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from bgnd_core.analysis.checked import CheckedTable
from bgnd_core.analysis.student import student_975
from bgnd_core.analysis.tuning import SAMPLING
from bgnd_core.costs.loads import Profile
from bgnd_core.engine.dispatcher import Dispatcher
from bgnd_core.engine.run import Run, Settings
from bgnd_core.engine.threads import Threads
from bgnd_core.methods.solve import run_method
from bgnd_core.methods.summary import ratio_to
from bgnd_core.model.agents import Agents
from bgnd_core.model.arrays import Floats, Ints, offsets
from bgnd_core.model.joint import with_needed_scenarios
from bgnd_core.plugin.executor import Executor

#: Gives the drawn profiles that have these numbers, in any order.
Redraw = Callable[[Ints], Iterable[Profile]]


def against_planner(
    checked: CheckedTable, costs: Floats, redraw: Redraw, seed: int, executor: Executor
) -> dict[str, Any]:
    """The table's exact cost over that of a planner who sees every type. `costs` are those of the drawn profiles."""
    agents, cost = checked.instance.agents, float(checked.costs().sum())
    work = SAMPLING.planner_passes * Dispatcher(agents, checked.oracle, executor).pass_work + 1
    affordable = min(max(int(SAMPLING.planner_work / work), SAMPLING.planner_profiles[0]), len(costs))
    if listed := _every_profile(agents, min(affordable, SAMPLING.listed_profiles)):
        chances, profiles = zip(*listed, strict=True)
        cost, found, bound = (np.array(chances) @ np.array(list(executor.map(_plan, checked, profiles)))).tolist()
        solved = len(profiles)
    else:
        draws = min(affordable, SAMPLING.planner_profiles[1])
        solved, least, most = _planners_share(checked, costs, redraw, cost, draws, seed, executor)
        bound, found = least * cost, most * cost
    return {
        "profiles": solved,
        "table_cost": cost,
        "planner_cost": [bound, found],
        "ratio": [ratio_to(cost, found), ratio_to(cost, bound)],
    }


def _every_profile(agents: Agents, most: int) -> list[tuple[float, Profile]]:
    """Each profile with its chance; or none, if there are more than `most`."""
    if (scenarios := agents.scenarios) is not None:
        count = len(scenarios.times)
        return [(1 / count, scenarios.profile(number)) for number in range(count if count <= most else 0)]
    if agents.certain:
        types = agents.draw(np.random.default_rng(0))
        return [(1.0, (types, agents.volumes[types]))]
    possible = np.flatnonzero(agents.probabilities > 0)
    counts = np.bincount(agents.owners[possible])
    if np.log(counts).sum() > math.log(most + 0.5):
        return []
    varied, listed = np.flatnonzero(counts > 1), list[tuple[float, Profile]]()
    for ranks in itertools.product(*map(range, counts[varied])):
        places = offsets(counts)[:-1]
        places[varied] += np.array(ranks, int)
        types = possible[places]
        listed.append((float(agents.probabilities[types].prod()), (types, agents.volumes[types])))
    return listed


def _planners_share(
    checked: CheckedTable, costs: Floats, redraw: Redraw, cost: float, draws: int, seed: int, executor: Executor
) -> tuple[int, float, float]:
    """How many profiles were solved, and a 95% range for the planner's expected cost as a share of the table's.

    Profiles are picked in proportion to what they cost the table. The share is then a plain mean of numbers from 0
    to 1, and a rare profile that holds much of the cost is not passed over.
    """
    if not costs.any() or not cost:
        return 0, 0.0, 1.0
    weights = costs / costs.max()
    weights /= weights.sum()
    picks = np.random.default_rng([seed, len(costs), draws]).choice(len(costs), draws, p=weights)
    profiles, places = _distinct(redraw(picks))
    table, found, bound = np.array(list(executor.map(_plan, checked, profiles)))[places].T
    shares = np.array([bound, found]) / table
    # The picks scatter about the drawn profiles, and those about the prior.
    crowding = float(weights @ weights)
    scatter = student_975(draws - 1) * shares.std(axis=1, ddof=1) * math.sqrt(1 / draws + crowding)
    # Picks can all agree and yet miss a kind of profile that holds this much of the cost. Its share is taken to
    # differ from theirs by as much as the table's cost varies, or as the largest agent counts.
    missed = 1 - 0.05 ** (1 / draws + crowding)
    volumes = np.bincount(checked.instance.agents.owners, checked.instance.agents.mean_volumes)
    reach = min(max(math.sqrt(max(len(costs) * crowding - 1, 0)), volumes.max() / volumes.sum()), 1.0)
    least, most = np.clip(shares.mean(axis=1) + np.hypot(scatter, missed * reach) * [-1, 1], 0, 1).tolist()
    # Of the cost that the drawn profiles lack, or have in excess, the planner may pay anything from none to all.
    seen = float(costs.mean()) / cost
    ends = [share * seen + rest for share in (least, most) for rest in (0, 1 - seen)]
    return len(profiles), max(min(least, *ends), 0.0), min(max(most, *ends), 1.0)


def _distinct(profiles: Iterable[Profile]) -> tuple[list[Profile], list[int]]:
    """The distinct profiles, and each given one's place among them."""
    known: dict[bytes, tuple[int, Profile]] = {}
    places = [known.setdefault(b"".join(map(np.ndarray.tobytes, each)), (len(known), each))[0] for each in profiles]
    return [profile for _, profile in known.values()], places


def _plan(checked: CheckedTable, profile: Profile) -> tuple[float, float, float]:
    """In one profile: the table's cost, the least cost found, and a bound below the planner's."""
    known = with_needed_scenarios(attrs.evolve(checked.instance, agents=checked.instance.agents.revealed(*profile)))
    run = Run(known, Dispatcher(known.agents, checked.oracle, Threads(1)), Settings(effort=SAMPLING.planner_effort))
    planned = checked.actions if len(profile[0]) == len(checked.actions) else checked.actions.take(profile[0])
    run_method(run, "abrd-social", planned)
    run.verify(run.best)
    return run.offer(planned), run.cost, min(run.lower_bound, run.cost)
