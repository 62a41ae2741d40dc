"""A plan's policies under fixed metrics, as a search changes them, and the rows on which it judges them."""

import numpy as np

from bgnd_core.graph import Pair
from bgnd_core.plugin import Bools, Floats, Ints
from bgnd_routers.planning.allowed import allowed_segments, latest_arrivals, segment_numbers
from bgnd_routers.planning.heat import POWER, new_heat, peaks_of, tune
from bgnd_routers.planning.local import NONE, WORK
from bgnd_routers.planning.responding import HOME, Choices, Game, carry_all, new_room, payments, play
from bgnd_routers.planning.task import Task
from bgnd_routers.planning.tuning import POLICIES
from bgnd_routers.planning.watching import INTACT, Columns, Row
from bgnd_routers.routing import Policies, Routing, offsets


class Board:
    """Its utilisations are in units of `scale`. It starts with `routing`'s policies, whose weights must be whole."""

    def __init__(self, task: Task, routing: Routing, scale: float, matrices: Ints, for_worst: bool = False) -> None:
        self.task, self._routing, self.scale = task, routing, scale
        simulator, limits, known = task.simulator, task.limits, routing.policies
        self.columns, self._allowed = Columns(simulator, routing), allowed_segments(task, routing)
        # A pair that has a policy but no traffic keeps it.
        idle = simulator.rows[known.pairs[:, 0], known.pairs[:, 1]] < 0
        self.pairs: Ints = np.vstack([simulator.traffic.pairs, known.pairs[idle]]).astype(np.int64)
        self._numbers = simulator.rows.copy()
        self._numbers[self.pairs[:, 0], self.pairs[:, 1]] = np.arange(len(self.pairs))
        self._deepest = max(min(limits.segments, POLICIES.deepest), np.diff(known.starts).max(initial=3))
        self._most_lists = min(limits.lists, limits.parts, POLICIES.most_lists)
        self.home = self.choices_of(known)
        self.choices = Choices(*(each.copy() for each in self.home))
        links = range(len(simulator.measured.capacities))
        self.rows = [Row(INTACT, 0, link) for link in links]
        self._tie_weight, self._sharpness, self.focus = 0.0, float(POWER), POLICIES.focus * for_worst
        #: In about nanoseconds, but counted, so that runs repeat.
        self.work = 0.0
        self._latest = latest_arrivals(task)[self.pairs[:, 0], self.pairs[:, 1]]
        self._table = self.columns.table(self.rows)
        self.use(matrices)

    def use(self, matrices: Ints) -> None:
        """Judge by these matrices."""
        self.matrices, traffic, limits = matrices, self.task.simulator.traffic, self.task.limits
        volumes = np.zeros((len(self.pairs), len(matrices)), np.float32)
        volumes[: len(traffic.pairs)] = traffic.volumes[:, matrices] / self.scale
        means, nodes = volumes.mean(1, dtype=float), len(self._numbers)
        direct = self._allowed.lengths[self.pairs[:, 0] * nodes + self.pairs[:, 1]]
        # A pair with no path, whose own segment has no length, can have no policy.
        depths = np.minimum(self.task.depths[self.pairs[:, 0]], min(limits.segments, POLICIES.deepest)) * (direct > 0)
        detours = POLICIES.detour * means / (means @ direct or 1)
        self._game = Game(
            self._table,
            self._allowed,
            self.pairs,
            volumes,
            detours,
            depths,
            self._latest,
            self.home,
            self._most_lists,
            limits.parts,
            POLICIES.least_gain,
        )
        self._lay_out()

    def watch(self, rows: list[Row], tie_weight: float = 0.0) -> None:
        self.rows, self._tie_weight = rows, tie_weight
        self._table = self.columns.table(rows)
        self._game = self._game._replace(table=self._table)
        self.work += 12 * len(self._table.rows)
        self._lay_out()

    def _lay_out(self) -> None:
        failures, weight = len(self.task.simulator.failures), self.task.failure_weight
        weight = 0.95 if self.focus and failures else weight
        ties = [self._tie_weight / max(failures, 1)] * failures * bool(self._tie_weight)
        weights = np.array([1 - weight, weight, *ties][: None if failures else 1])
        self.heat = new_heat(self._table, np.zeros((len(self.rows), len(self.matrices)), np.float32), weights)
        self._rooms = [new_room(self._game, self.heat, failures + 1) for _ in range(POLICIES.tasks)]
        self.restore(self.choices)

    def restore(self, choices: Choices) -> None:
        """Take these policies, and sum their loads afresh."""
        self.choices, heat = choices, self.heat
        heat.levels[:], heat.slopes[:], heat.settings[0] = 0.0, 1.0, 0.0
        carry_all(self._game, heat, choices, ~self.has_policy, self._rooms[0])
        self.work += len(self._table.rows) * len(self.pairs) / len(self._numbers) ** 2 * (4 + len(self.matrices) / 8)
        self.sharpen(self._sharpness)

    def sharpen(self, sharpness: float) -> float:
        """Returns the objective on the rows and the matrices that are watched."""
        self._sharpness, self.heat.settings[2] = sharpness, self.focus
        tune(self._table, self.heat, float(sharpness))
        self.work += 2 * self.heat.levels.size + 20_000
        peaks = peaks_of(self.heat)
        return float(self.heat.weights @ (peaks.max(1) if self.focus else peaks.mean(1)))

    def value(self) -> float:
        return self.sharpen(self._sharpness)

    def heights(self) -> Floats:
        """Each matrix's highest peak on the rows that are watched."""
        self.value()
        return peaks_of(self.heat)[:2].max(0) * self.scale

    def flags_on(self, pairs: list[Pair]) -> Bools:
        numbers = [self._numbers[pair] for pair in pairs]
        return np.isin(np.arange(len(self.pairs)), numbers)

    def send_home(self, pairs: Ints) -> None:
        self.play(pairs, HOME, len(pairs), np.zeros(len(pairs)))

    @property
    def has_policy(self) -> Bools:
        return self.choices.weights[:, 0] > 0

    def differs(self) -> Bools:
        """Flags on the pairs whose policies are not those of `home`."""
        flags, both = (
            self.has_policy != (self.home.weights[:, 0] > 0),
            np.flatnonzero(self.has_policy & (self.home.weights[:, 0] > 0)),
        )
        if len(both):
            flags[both] = _marks(self.choices, both) != _marks(self.home, both)
        return flags

    def gains(self, pairs: Ints, asked: int) -> Floats:
        """What each pair's answer would save if it alone moved."""
        cuts = np.array_split(pairs, len(self._rooms))

        def weigh(_: object, task: int) -> Floats:
            gains = np.empty(len(cuts[task]) + 3)
            play(
                self._game,
                self.heat,
                self.choices,
                cuts[task],
                asked,
                0,
                gains,
                np.empty(0, np.int64),
                self._rooms[task],
            )
            return gains[1:-2]

        gains = np.concatenate(list(self.task.simulator.threads.map(weigh, None, range(len(cuts)))))
        self._count_work()
        return gains

    def play(self, pairs: Ints, asked: int, most: int = -1, gains: Floats | None = None) -> int:
        """Each pair in turn takes any gain; or, given `gains`, the `most` that gain most. Returns how many moved."""
        heap = np.concatenate([[0.0], () if gains is None else gains, [0.0, 0.0]])
        moved = play(
            self._game, self.heat, self.choices, pairs, asked, most, heap, np.empty(len(heap), np.int64), self._rooms[0]
        )
        self._count_work()
        return moved

    def payments(self) -> Floats:
        """For each pair, a guide to what it could save: what it pays on the IGP's paths at the present slopes."""
        heat, terms = self.heat, self._table.terms
        hot = np.flatnonzero(heat.warmth > heat.cold[terms])
        prices, is_hot = np.zeros_like(heat.levels), np.zeros(len(terms) + len(self.task.simulator.failures) + 1, bool)
        rates = (heat.worth * heat.norms / heat.totals * heat.slopes).astype(np.float32)
        prices[hot] = (
            np.maximum(heat.levels[hot], 0.1) ** (POWER - 1) * rates[terms[hot]] * self._table.per_load[hot, None]
        )
        is_hot[hot], paid = True, np.empty(len(self.pairs))
        payments(self._game, prices, is_hot, paid)
        self.work += 2 * len(self._table.rows) + 10 * len(self.pairs) + 10 * len(hot) * len(self.matrices)
        return paid * (self._game.depths > 0)

    def routing(self) -> Routing:
        kept, nodes = np.flatnonzero(self.has_policy), len(self._numbers)
        is_used = self.choices.weights[kept] > 0
        lists = self.choices.lists[kept][is_used].astype(np.int64)
        numbers = lists[lists != NONE]
        segments = np.where(numbers < nodes**2, numbers % nodes, ~(numbers - nodes**2))
        weights = self.choices.weights[kept][is_used].astype(float)
        policies = Policies(
            self.pairs[kept], offsets(is_used.sum(1)), weights, offsets((lists != NONE).sum(1)), segments
        )
        return Routing(self._routing.metrics, self._routing.transit, policies)

    def choices_of(self, policies: Policies) -> Choices:
        width = max(self._most_lists, np.diff(self._routing.policies.firsts).max(initial=0))
        lists, weights = (
            np.full((len(self.pairs), width, self._deepest), NONE, np.int32),
            np.zeros((len(self.pairs), width), np.int32),
        )
        owners = policies.owners()
        pairs, slots = (
            self._numbers[policies.pairs[owners, 0], policies.pairs[owners, 1]],
            np.arange(len(owners)) - policies.firsts[owners],
        )
        weights[pairs, slots] = policies.weights
        of_segment = np.repeat(np.arange(len(owners)), np.diff(policies.starts))
        steps = np.arange(len(of_segment)) - policies.starts[of_segment]
        lists[pairs[of_segment], slots[of_segment], steps] = segment_numbers(policies, self.task)
        return Choices(lists, weights)

    def _count_work(self) -> None:
        for room in self._rooms:
            self.work += room.local.counts[WORK]
            room.local.counts[WORK] = 0
        self.work += 50_000


def _marks(choices: Choices, pairs: Ints) -> Ints:
    """A number for each pair's policy, whatever the order of its lists and the scale of its weights."""
    weights, lists = choices.weights[pairs].astype(np.int64), choices.lists[pairs].astype(np.int64)
    mixed = lists @ np.random.default_rng(0).integers(2**62, size=lists.shape[2])
    return ((mixed ^ (mixed >> 29)) * (weights // np.maximum(np.gcd.reduce(weights, axis=1, keepdims=True), 1))).sum(1)
