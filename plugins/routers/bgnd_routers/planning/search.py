"""The search for few policies under fixed metrics: add them, exchange them, and take away those that are not needed."""

import math
from typing import NamedTuple

import attrs
import numpy as np

from bgnd_core.command import counted, percent
from bgnd_core.plugin import Bools, Floats, Ints
from bgnd_routers.planning.archive import Archive, Found, changed_pairs, other_changes, shares_of
from bgnd_routers.planning.board import Board
from bgnd_routers.planning.bound import cut_bound
from bgnd_routers.planning.responding import BEST, FINEST, HOME, PLAIN, Choices
from bgnd_routers.planning.rounding import rounded
from bgnd_routers.planning.run import Run, Stop
from bgnd_routers.planning.tuning import BOUNDING, POLICIES, WATCHING
from bgnd_routers.planning.watchlist import Watchlist, sample_size, spread_sample, tie_rows
from bgnd_routers.routing import Policies

# So many more pairs are asked for their gains than are wanted; and in at most so many passes.
_SPARE_CANDIDATES, _PASSES = 48, 8


class Kept(NamedTuple):
    value: float
    choices: Choices


class PolicySearch:
    """It starts from `base`, and leaves its plans in the archive. With `for_worst`, it lowers the worst peak of all."""

    def __init__(self, archive: Archive, base: Found, run: Run, for_worst: bool = False) -> None:
        self._archive, self._run, self._for_worst, task = archive, run, for_worst, archive.task
        self._task, self._size, self._peaks = task, sample_size(task, run.effort), base.after_failure
        self.found = [base]
        self._board = board = Board(task, base.routing, archive.igp.objective or 1.0, self._sample(), for_worst)
        # These differ from the start whatever becomes of them.
        forced = changed_pairs(shares_of(task.start.policies), base.routing)
        self._is_forced = board.flags_on(forced)
        self._most = task.limits.changes - len(forced) - other_changes(task.start, base.routing)
        #: For each pair, what it gained when it was last asked, over what it paid.
        self._yields = np.ones(len(board.pairs))
        #: The best policies of the cycles, which a stop must not lose.
        self._best: list[Choices] = []
        #: A value so near a cut's own that further cycles are of no use.
        self._floor = 0.0
        self.watchlist = Watchlist(task)
        self.watchlist.extend(base.routing, board.matrices)
        board.watch(self.watchlist.rows)

    def improve(self) -> None:
        """Find the best plan within the limits, and points of the curve on the way."""
        try:
            self._grow_and_anneal()
        except Stop:
            for choices in (self._board.choices, *self._best):
                self._board.choices = choices
                self._archive.add(self._board.routing())
            raise

    def _grow_and_anneal(self) -> None:
        board, count, values = self._board, 0, [self._board.sharpen(POLICIES.first_sharpness)]
        most = min(self._most, self._task.limits.policies + board.has_policy.sum(), len(board.pairs))
        while count < most and not self._archive.meets_target(self.found[-1]):
            count = int(min(most, count * POLICIES.growth + 1))
            self._admit(count)
            self._sweep()
            if self._refresh():
                self._sweep()
                self._admit(count)
            values.append(board.value())
            self._offer()
            is_level = count > _SPARE_CANDIDATES and min(values[-3:]) > min(values[:-3]) * (1 - POLICIES.plateau)
            if is_level or self._changed().sum() < count / POLICIES.growth:
                break
        if not self._archive.meets_target(self.found[-1]):
            self._anneal(count, max(POLICIES.cycle_work, board.work) * self._run.effort)

    @property
    def best(self) -> Found:
        return min(self.found, key=lambda each: each.objective)

    def go_on_from(self, policies: Policies) -> None:
        """Round these, and keep as many as the limits allow, unless they are far too many."""
        board, limits = self._board, self._task.limits
        routing = rounded(self._task, attrs.evolve(self.found[0].routing, policies=policies))
        count = int(min(self._most, limits.policies + (board.home.weights[:, 0] > 0).sum(), len(board.pairs)))
        if len(routing.policies.pairs) > POLICIES.most_surplus * min(count, limits.policies):
            return
        board.restore(board.choices_of(routing.policies))
        self._refresh()
        board.sharpen(POLICIES.cycle[1])
        self._sweep()
        surplus = int(self._changed().sum() * POLICIES.shrinking)
        while surplus > count:
            self._undo(np.flatnonzero(self._changed()), HOME, max(int(self._changed().sum()) - surplus, 1))
            self._sweep()
            surplus = int(surplus * POLICIES.shrinking)
        self._release(count)
        self._refresh()
        self._polish(
            self._cycles(int(self._changed().sum()), POLICIES.cycle_work * self._run.effort / 2, POLICIES.cycle[2:])
        )

    def fit_to_all(self) -> None:
        """Weights that suit a sample miss its rare peaks. So the best are fitted to all matrices, if those are few."""
        board, busy, sample = self._board, self._task.simulator.busy, self._board.matrices
        cells = len(busy) * (len(board.pairs) + len(self.watchlist.rows))
        if len(sample) == len(busy) or cells > WATCHING.fitted_cells * self._run.effort:
            return
        self._take(self.best)
        board.use(busy)
        self._refresh()
        board.sharpen(POLICIES.cycle[-2])
        self._sweep()
        self._polish(self._kept())
        board.use(sample)

    def economise(self) -> None:
        """From the chosen plan, look for one that does as well with fewer changes."""
        board, archive = self._board, self._archive
        work = POLICIES.shrinking_work * self._run.effort + POLICIES.shrinking_share * board.work
        work *= POLICIES.slack_factor if archive.tolerance or archive.target else 1
        end, factor = board.work + work, POLICIES.shrinking
        while board.work < end and (enough := [each for each in self.found if archive.is_enough(each)]):
            self._take(min(enough, key=lambda each: (each.changes, each.objective)))
            count = int(self._changed().sum())
            if not count:
                break
            fewer = min(count - 1, math.ceil(count * factor))
            if not archive.is_enough(self._settle_at(fewer, work / 6)):
                if fewer == count - 1 or factor > 0.98:
                    break
                factor **= 0.4

    def break_ties(self) -> None:
        """Lower the chosen plan's mean peak over all failures, and its detours, where the objective does not mind."""
        board, archive = self._board, self._archive
        for weight in POLICIES.tie_weights if self._task.simulator.failures else ():
            self._take(archive.chosen())
            ties = dict.fromkeys(tie_rows(self._task, board.routing(), board.matrices))
            for sharpness in POLICIES.cycle[1:]:
                board.watch([*self.watchlist.rows, *ties], weight)
                board.sharpen(sharpness)
                self._sweep(FINEST if sharpness == POLICIES.cycle[-1] else BEST)
                ties |= dict.fromkeys(tie_rows(self._task, board.routing(), board.matrices))
            if archive.break_tie(archive.judge(board.routing()), POLICIES.tie):
                break

    def _settle_at(self, count: int, work: float) -> Found:
        self._board.sharpen(POLICIES.cycle[-2])
        self._release(count)
        self._sweep()
        self._refresh()
        found = self._offer()
        if self._archive.is_enough(found) or not count:
            return found
        return self._polish(self._cycles(count, work, POLICIES.cycle[2:]))

    def _anneal(self, count: int, work: float) -> None:
        board = self._board
        if not self._for_worst:
            self._floor = cut_bound(self._task, self._archive.simulated(self.best)) * (1 + BOUNDING.gap) / board.scale
        best = self._cycles(count, work, POLICIES.cycle)
        self._floor = 0.0
        if len(board.matrices) < len(self._task.simulator.busy):
            self._peaks = self._polish(best).after_failure
            self._size *= WATCHING.last_sample
            board.use(self._sample())
            best = self._cycles(count, 0, POLICIES.cycle[2:])
        self._polish(best)

    def _cycles(self, count: int, work: float, steps: tuple[float, ...]) -> Kept:
        """Exchange policies while the smoothing sharpens, over and over. Returns the best that it met."""
        board, idle, end = self._board, 0, self._board.work + work
        best = self._kept()
        while idle < POLICIES.idle_cycles * self._run.effort:
            before = best.value
            for sharpness in steps:
                board.sharpen(sharpness)
                self._admit(count + math.ceil(POLICIES.overshoot * count), POLICIES.overshoot)
                self._sweep()
                self._release(count)
                self._sweep()
                if board.value() < best.value:
                    best = self._verified(best)
                    self._best = [best.choices]
            idle = 0 if best.value < before * (1 - POLICIES.plateau) else idle + 1
            if board.work > end or best.value < self._floor:
                break
            if idle:
                self._shake(best, count)
        return best

    def _verified(self, best: Kept) -> Kept:
        """The better of `best` and the board, once the simulator has looked for failures that are not watched."""
        self._refresh()
        return min(best, self._kept(), key=lambda kept: kept.value)

    def _shake(self, best: Kept, count: int) -> None:
        """Go back to the best, and undo some of its policies by chance."""
        board = self._board
        board.restore(_copied(best.choices))
        changed = np.flatnonzero(self._changed() & board.has_policy)
        board.send_home(self._run.random.permutation(changed)[: 1 + min(count // 3, 8 + count // 20)])
        self._yields[:] = 1.0

    def _polish(self, best: Kept) -> Found:
        """Sharper still, and with weights of any sum."""
        board = self._board
        board.restore(_copied(best.choices))
        for factor in (1, 4):
            board.sharpen(POLICIES.cycle[-1] * factor)
            self._sweep(FINEST)
        board.restore(_copied(self._verified(best).choices))
        return self._offer()

    def _admit(self, count: int, overshoot: float = 0.0) -> None:
        """Let the pairs that gain most change, until `count` have."""
        board = self._board
        most_policies = self._task.limits.policies * (1 + overshoot) + (overshoot > 0)
        for _ in range(2 if overshoot else _PASSES):
            self._run.pause()
            changed, room = self._changed(), most_policies - board.has_policy.sum()
            wanted = count - int(changed.sum())
            if wanted <= 0:
                return
            paid = board.payments()
            hopes = self._hopes(paid, changed, room)
            asked = np.argsort(-hopes, kind="stable")[: min(2 * wanted + _SPARE_CANDIDATES, (hopes > 0).sum())]
            gains = board.gains(asked, BEST)
            self._yields = np.minimum(self._yields * 1.05 + 1e-3, 1.0)
            self._yields[asked] = np.clip(gains / np.maximum(paid[asked], 1e-30), 1e-3, 1.0)
            if not board.play(asked, BEST, int(min(wanted, max(room, 1))), gains) and len(asked) == (hopes > 0).sum():
                return

    def _hopes(self, paid: Floats, changed: Bools, room: float) -> Floats:
        has_policy = self._board.has_policy
        # What a deployed policy could gain has little to do with the IGP's paths.
        hopes = np.where(has_policy, paid + paid.max(), paid * (room >= 1)) * self._yields
        return hopes * ~(changed & has_policy)

    def _release(self, count: int) -> None:
        """Undo what is least missed, until no more than `count` pairs have changed, and the policies are few enough."""
        board, most_policies = self._board, self._task.limits.policies
        if (excess := board.has_policy.sum() - most_policies) > 0:
            self._undo(np.flatnonzero(board.has_policy), PLAIN, int(excess))
        if (excess := self._changed().sum() - count) > 0:
            has_room = board.has_policy.sum() + excess <= most_policies
            self._undo(np.flatnonzero(self._changed() & (board.has_policy | has_room)), HOME, int(excess))

    def _undo(self, pairs: Ints, asked: int, count: int) -> None:
        self._board.play(pairs, asked, count, self._board.gains(pairs, asked))

    def _sweep(self, asked: int = BEST) -> None:
        """Each pair with a new policy replies to the others."""
        board = self._board
        pairs = self._run.random.permutation(np.flatnonzero((board.differs() | self._is_forced) & board.has_policy))
        for first in range(0, len(pairs), 512):
            self._run.pause()
            board.play(pairs[first : first + 512], asked)

    def _refresh(self) -> bool:
        board = self._board
        if self.watchlist.is_whole:
            return False
        is_new = self.watchlist.extend(board.routing(), board.matrices, board.heights())
        board.work += self._task.simulation_work(len(board.matrices))
        if is_new:
            board.watch(self.watchlist.rows)
        return is_new

    def _offer(self) -> Found:
        found = self._archive.add(self._board.routing())
        self.found += [found] * self._archive.keeps_counts(found)
        self._run.pause(f"{counted(found.policies, 'policy', 'policies')}: objective {percent(found.objective)}")
        return found

    def _take(self, found: Found) -> None:
        self._board.restore(self._board.choices_of(found.routing.policies))

    def _kept(self) -> Kept:
        board = self._board
        keeps_counts = self._changed().sum() <= self._most and board.has_policy.sum() <= self._task.limits.policies
        return Kept(board.value() if keeps_counts else np.inf, _copied(board.choices))

    def _changed(self) -> Bools:
        return self._board.differs() & ~self._is_forced

    def _sample(self) -> Ints:
        if self._for_worst:
            return np.sort(self._task.simulator.busy[np.argsort(-self._peaks, kind="stable")[: self._size]])
        return spread_sample(self._task, self._peaks, self._size)


def _copied(choices: Choices) -> Choices:
    return Choices(choices.lists.copy(), choices.weights.copy())
