"""What the loss of each single resource would cost. It takes the rest of its circuit with it."""

import logging
from typing import Any

import numpy as np

from bgnd_core.analysis.checked import CheckedTable
from bgnd_core.analysis.tuning import FAILURES
from bgnd_core.costs.assignment import Assignment
from bgnd_core.costs.expectation import users_of
from bgnd_core.engine.dispatcher import Dispatcher
from bgnd_core.engine.threads import Threads
from bgnd_core.model.arrays import Bools, Ints, Ragged, objects, offsets, placed, spans
from bgnd_core.model.circuits import pairing_doubt, reverse_arcs
from bgnd_core.model.declared import declares_survival, survives
from bgnd_core.model.instance import Instance
from bgnd_core.plugin.answers import ask
from bgnd_core.plugin.executor import Executor
from bgnd_core.plugin.oracle import Batch, Changes, barred

#: The resources that are lost together, and the types that use them.
Case = tuple[list[int], Ints]


def failure_cases(checked: CheckedTable, executor: Executor) -> tuple[list[dict[str, Any]], int]:
    """A row for each resource in use, from those that cut off the most to those that add the least cost.

    Of a very large table only the busiest are lost, and the second result counts the others.
    """
    users = users_of(checked.actions, np.ones(len(checked.actions), bool), checked.load_model.resources)
    used, stated = np.flatnonzero(users.sizes), Dispatcher(checked.instance.agents, checked.oracle, executor).survey
    whole_work = (stated.works * checked.actions.sizes).sum()
    exhaustive = whole_work <= FAILURES.exhaustive_work
    ranks = _ranks(checked.instance) if exhaustive else stated.groups
    network = checked.instance.network
    cases, work, reverses, covered = list[Case](), 0.0, reverse_arcs(network), set[int]()
    circuits = Ragged(offsets(np.bincount(network.circuits)), np.argsort(network.circuits, kind="stable"))
    if doubt := pairing_doubt(network, checked.instance.link_data):
        logging.getLogger("bgnd").warning("%s", doubt)
    for resource in (used if exhaustive else used[np.argsort(-checked.loads()[used], kind="stable")]).tolist():
        if resource in covered:
            continue
        lost = [resource, *(each for each in circuits[network.circuits[resource]].tolist() if each != resource)]
        covered.update(each for each in lost if len(users[each]))
        types = np.unique(np.concatenate([users[each] for each in lost])).astype(np.int64)
        types = types[np.argsort(ranks[types], kind="stable")]
        if not exhaustive:  # Each group's requests share one search, so they go together.
            work += stated.works[types[np.diff(stated.groups[types], prepend=-1) != 0]].sum() + 100 * len(types)
        cases.append((lost, types))
        if work > FAILURES.selective_work:
            break
    del users
    if left_out := len(used) - len(covered):
        logging.getLogger("bgnd").warning(
            "the table is too large to lose all %s resources in turn; only the %s busiest are lost",
            f"{len(used):,}",
            f"{len(covered):,}",
        )
    rounds = int(min(FAILURES.most_rounds, FAILURES.settling_work / (whole_work + 1)))
    tasks = [(cases[first:last], exhaustive, rounds) for first, last in spans(len(cases), FAILURES.resources_per_task)]
    outcomes = [each for some in executor.map(_lose_each, checked, tasks) for each in some]
    ids = network.resource_ids
    rows = [
        checked.describe(resource) | {"reverse": ids[reverses[resource]] if resource in reverses else None} | outcome
        for (lost, _), outcome in zip(cases, outcomes, strict=True)
        for resource in lost
        if resource in covered
    ]
    return sorted(rows, key=lambda row: (-row["cut_off"], -row["added_cost"])), left_out


def _ranks(instance: Instance) -> Ints:
    """Each type's turn: the largest first, as in packing, and then by name, so that a file's order decides nothing."""
    agents = instance.agents
    if agents.requests.ndim == 2:  # These may be millions, so their ends stand for their names.
        places = np.argsort(np.argsort(objects(instance.network.node_ids)))
        return np.argsort(np.lexsort((*places[agents.requests.T], -agents.volumes, -agents.mean_volumes)))
    names = objects(agents.ids)[agents.owners].tolist(), agents.type_names(0, agents.type_count)
    keys = list(zip((-agents.mean_volumes).tolist(), *names, strict=True))
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))


def _barred(batch: Batch, resources: list[int], ratio: float) -> Batch:
    """Each is barred from the same start, since one toll on top of another would swamp the true prices."""
    each, changes = [barred(batch, resource, ratio) for resource in resources], batch.changes
    own = np.max([one.changes.weights for one in each], axis=0)
    weights = np.max([one.weights for one in each], axis=0)
    return Batch(batch.requests, weights, Changes(changes.starts, changes.resources, own))


def _lose_each(checked: CheckedTable, task: tuple[list[Case], bool, int]) -> list[dict[str, Any]]:
    cases, own_prices, rounds = task
    losses = _Losses(checked, own_prices, rounds)
    return [losses.lose(resources, users) for resources, users in cases]


class _Losses:
    """Loses one link at a time, and puts the table back after each."""

    def __init__(self, checked: CheckedTable, own_prices: bool, rounds: int) -> None:
        self._checked, self._own_prices, self._rounds = checked, own_prices, rounds
        self._dispatcher = Dispatcher(checked.instance.agents, checked.oracle, Threads(1))
        self._assignment: Assignment = checked.load_model.assignment()
        self._assignment.load(checked.actions)

    def lose(self, resources: list[int], users: Ints) -> dict[str, Any]:
        """Reroute only what the resources carried, and cannot do without them.

        The added cost leaves out, before and after, what is cut off, and what the survivors put on the resources.
        """
        checked, assignment = self._checked, self._assignment
        surviving = self._keep_survivors(resources, users)
        broken = users[~surviving]
        assignment.running_cost = 0.0
        stranded = np.concatenate([self._reroute(resources, types) for types in self._turns(broken)] or [broken < 0])
        served, lost, added = broken[~stranded], broken[stranded], 0.0
        if len(served):
            after = self._settled_cost(resources, served)
            if len(served) > 1 and self._rounds == FAILURES.most_rounds:
                after = min(after, self._cost_afresh(resources, served))
            assignment.move(served, checked.actions.take(served), slack=np.inf)
            added = after - self._cost()
        assignment.move(users, checked.actions.take(users), slack=np.inf)
        return {
            "survived": int(surviving.sum()),
            "rerouted": len(served),
            "cut_off": len(lost),
            "cut_off_volume": float(checked.instance.agents.mean_volumes[lost].sum()),
            "added_cost": added,
        }

    def _keep_survivors(self, resources: list[int], users: Ints) -> Bools:
        """Flag the users that the rest of their action still serves, and leave them on that."""
        instance = self._checked.instance
        if not declares_survival(instance.problem):
            return np.zeros(len(users), bool)
        rests = [[each for each in self._checked.actions[user].tolist() if each not in resources] for user in users]
        asked = zip(instance.agents.listed_requests(users), rests, strict=True)
        surviving = np.array([survives(instance.problem, request, rest) for request, rest in asked], bool)
        self._assignment.move(users[surviving], Ragged.of(rests).take(np.flatnonzero(surviving)), slack=np.inf)
        return surviving

    def _turns(self, types: Ints) -> list[Ints]:
        count = max(min(len(types), FAILURES.turns), self._own_prices * len(types) // FAILURES.longest_turn)
        return np.array_split(types, count) if count else []

    def _replies(self, resources: list[int], types: Ints) -> tuple[Ragged, Bools]:
        """Each type's best action without the resources, and flags on those that could not avoid them."""
        assignment, dispatcher = self._assignment, self._dispatcher
        changes = assignment.own_changes(types) if self._own_prices else None
        batch = dispatcher.batch(types, assignment.shared_prices(), changes)
        replies = ask(dispatcher.oracle, _barred(batch, resources, dispatcher.survey.ratios[types].max())).actions
        return replies, replies.weigh(np.isin(assignment.resources, resources).astype(float)) > 0

    def _reroute(self, resources: list[int], types: Ints) -> Bools:
        """Move `types` off the resources. Those that cannot do without them are left with no action, and flagged."""
        replies, stranded = self._replies(resources, types)
        served = np.flatnonzero(~stranded)
        self._assignment.move(types, placed(len(types), served, replies.take(served)), slack=np.inf)
        return stranded

    def _settled_cost(self, resources: list[int], served: Ints) -> float:
        """Let the rerouted types reply to one another, since the first chose before they knew of the last."""
        assignment, first_cost, moves = self._assignment, self._cost(), 0
        for _ in range(self._rounds):
            before = assignment.running_cost
            for types in self._turns(served):
                replies, stranded = self._replies(resources, types)
                moves += assignment.move(types[~stranded], replies.take(np.flatnonzero(~stranded)))
            if before - assignment.running_cost <= FAILURES.settled * abs(assignment.running_cost):
                break
        # Where prices only approximate the cost, as under the peak, settling may have raised it.
        return min(first_cost, self._cost()) if moves else first_cost

    def _cost_afresh(self, resources: list[int], served: Ints) -> float:
        """Replies cannot make two types trade places. So lift them all, and start again from the other end."""
        self._assignment.move(served, Ragged.of([[]] * len(served)), slack=np.inf)
        if any(self._reroute(resources, types).any() for types in self._turns(served[::-1].copy())):
            return np.inf
        return self._settled_cost(resources, served)

    def _cost(self) -> float:
        """The exact expected cost, up to a constant."""
        if self._assignment.prices_are_exact:
            return self._assignment.running_cost
        return float(self._checked.load_model.expected_costs(self._assignment.store.rows).sum())
