"""Finding whom `abrd` updates, while asking the oracle about as few agents as will prove it.

The weight of each reply lies in a known interval, and so do each agent's Δ and their mean. Asking an agent closes
hers. Once all are closed the test is the paper's own, so the choice is always the one that asking everyone would make.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bgnd_core.costs.assignment import Assignment
from bgnd_core.engine.run import Run
from bgnd_core.methods.tuning import SKIPPING
from bgnd_core.model.arrays import Bools, Floats, Ints, Ragged, offsets, row_sums, spans

#: Gains are compared to this share of the costs that they come from.
TOLERANCE = 1e-12
# Intervals are widened by this share, which is far more than rounding can move a weight.
_MARGIN = 1e-9


class Replies:
    """What is known of the replies to `profile`. Arrays over types have a place for each active one."""

    def __init__(self, run: Run, profile: Assignment, eta: float) -> None:
        self._run, self._profile, self._eta = run, profile, eta
        agents = run.agents
        self._types, self._owners = agents.active, agents.owners[agents.active]
        self._works = np.bincount(self._owners, run.dispatcher.own_works(self._types, 0), len(agents.ids))
        #: No action is lighter than its floor, so neither is any answer. Only a tracker gives ceilings.
        self._floors, self._ceilings = np.zeros(len(self._types)), np.full(len(self._types), np.inf)
        self._viewers, self._views = _views(run)
        #: The Δ of the agent who was last chosen.
        self.gain = 0.0
        self._worthwhile = self._works.sum() >= SKIPPING.least_round
        network, self._tracker, self._tracked = run.instance.problem.network, None, False
        size = len(self._types) * (len(network.resource_ids) + len(network.node_ids))
        if self._worthwhile and size <= SKIPPING.most_prices:
            self._tracker = run.dispatcher.oracle._tracker(agents.batched_requests(self._types), self._views)

    def chosen(self) -> tuple[Ints, Ragged] | None:
        """The types and replies of the first agent whose Δ is positive and at least the mean, if there is one."""
        actions = self._profile.store.take(self._types)
        current = row_sums(actions, self._profile.prices_on(self._types, actions))
        costs = self._costs(current)
        with np.errstate(invalid="ignore", over="ignore"):
            # An answer may be heavier than the action that she has, but by no more than the oracle's ratio.
            ceilings = np.fmin(self._ceilings, self._run.dispatcher.survey.ratios[self._types] * current)
            lightest, heaviest = self._floors * (1 - _MARGIN), ceilings * (1 + _MARGIN)
        asked, answers = self._works == 0, list[tuple[Ints, Ragged]]()
        work = SKIPPING.first_work if self._worthwhile else np.inf
        while True:
            with np.errstate(invalid="ignore", over="ignore"):
                least, most = (costs - self._eta * self._costs(weights) for weights in (heaviest, lightest))
                possible = _eligible(most, np.fmax(least, -np.inf).mean(), costs)
            if not possible.any():
                return None
            first = possible.argmax()
            if asked[first] and _eligible(least, most.mean(), costs)[first]:
                self.gain = float(least[first])
                return self._reply_of(int(first), answers)
            # If she has answered, it is the mean that is in doubt.
            asking = ~asked if asked[first] else self._next(possible & ~asked, work)
            places = np.flatnonzero(asking[self._owners])
            types = self._types[places]
            batches = self._run.dispatcher.own_batches(types, self._profile.own_sizes(types))
            reply = self._run.ask_all(batches, self._run.own(self._profile))
            lightest[places] = heaviest[places] = reply.weights
            self._floors[places] = reply.bounds * (1 - _MARGIN)
            answers.append((places, reply.actions))
            asked, work = asked | asking, work * SKIPPING.growth

    @contextmanager
    def following(self, types: Ints, actions: Ragged) -> Iterator[None]:
        """Keep the intervals true while `types` move to `actions`, which changes prices only where loads change."""
        held = self._profile.store.take(types)
        changed = np.unique(np.concatenate([np.setxor1d(held[k], actions[k]) for k in range(len(types))]))
        if self._tracker:
            yield
            # It starts only now, since many runs make no update.
            changed, self._tracked = changed if self._tracked else self._profile.resources, True
            self._floors, self._ceilings = self._tracker(changed, self._prices(changed))
        elif self._worthwhile and len(self._viewers) * len(changed) <= SKIPPING.most_prices:
            before = self._prices(changed)
            yield
            self._floors = _lowered(self._floors, self._views, before, self._prices(changed))
        else:
            yield
            self._floors.fill(0.0)

    def _costs(self, weights: Floats) -> Floats:
        """Lemma 4.1: each agent's estimated cost, if her actions have these weights."""
        agents, by_type = self._run.agents, np.zeros(self._run.agents.type_count)
        by_type[self._types] = weights
        return np.add.reduceat(agents.probabilities * agents.priced_volumes * by_type, agents.starts[:-1])

    def _next(self, candidates: Bools, work: float) -> Bools:
        """The first of them, and as many more as make up this much work."""
        works = self._works * candidates
        return candidates & (np.cumsum(works) - works <= work)

    def _reply_of(self, agent: int, answers: list[tuple[Ints, Ragged]]) -> tuple[Ints, Ragged]:
        places, actions = next(answer for answer in answers if agent in self._owners[answer[0]])
        hers = np.flatnonzero(self._owners[places] == agent)
        return self._types[places[hers]], actions.take(hers)

    def _prices(self, resources: Ints) -> Floats:
        """A row of prices for each view."""
        prices = np.empty((len(self._viewers), len(resources)))
        for first, last in spans(len(prices), 1 + SKIPPING.prices_at_once // (len(resources) + 1)):
            if first:
                self._run.pause()
            rows = Ragged(offsets(np.full(last - first, len(resources))), np.tile(resources, last - first))
            prices[first:last].reshape(-1)[:] = self._profile.prices_on(self._viewers[first:last], rows)
        return prices


def _views(run: Run) -> tuple[Ints, Ints]:
    """Neighbouring types with the same prices share a view. Returns a type for each view, and each type's view."""
    types = run.agents.active
    owners, volumes = run.agents.owners[types], run.agents.priced_volumes[types]
    new = np.ones(len(types), bool)
    if run.load_model.independent:
        new[1:] = (owners[1:] != owners[:-1]) | (volumes[1:] != volumes[:-1])
    return types[new], np.cumsum(new) - 1


def _eligible(deltas: Floats, mean: float, costs: Floats) -> Bools:
    rounding = TOLERANCE * costs
    return (deltas > rounding) & (deltas >= mean - rounding - TOLERANCE * abs(mean))


def _lowered(floors: Floats, views: Ints, before: Floats, after: Floats) -> Floats:
    """No action falls by more than all the prices together, nor by a larger share than the price that fell most."""
    shares = np.divide(after, before, out=np.ones_like(after), where=after < before).min(axis=1, initial=1.0)
    falls = np.maximum(before - after, 0.0).sum(axis=1)
    return np.maximum(floors * shares[views], floors - falls[views])
