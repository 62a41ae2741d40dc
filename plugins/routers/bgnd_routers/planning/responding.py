"""A pair's best reply to all the others, within every limit; and passes in which pairs reply in turn."""

from typing import NamedTuple

import numpy as np

from bgnd_core.graph import pop, push
from bgnd_core.plugin import Bools, Floats, Ints, routine, vectorised, wide
from bgnd_routers.planning.arrays import Reals
from bgnd_routers.planning.candidates import KEPT, Finder, Segments, find_lists, new_finder, segment_cost
from bgnd_routers.planning.heat import Heat
from bgnd_routers.planning.local import (
    LISTS,
    NONE,
    ROWS,
    WORK,
    Local,
    add_list,
    begin,
    cost,
    list_slopes,
    mark_dropped,
    mix,
    move,
    new_local,
    row_prices,
)
from bgnd_routers.planning.watching import SegmentTable

#: What a pair is asked for: its best policy, the same with weights of any sum, the start's policy, or none.
BEST, FINEST, HOME, PLAIN = 0, 1, 2, 3
_MOST_TRANSFERS, _MOST_MISSES = 12, 3


class Choices(NamedTuple):
    """`lists[pair, list, step]` are segments. A list of weight 0 is unused, and with none a pair follows the IGP."""

    lists: Ints
    weights: Ints


class Game(NamedTuple):
    """All that a pass does not change."""

    table: SegmentTable
    allowed: Segments
    #: For each pair: its ends, its volume in each matrix, and its price for a unit of detour.
    pairs: Ints
    volumes: Reals
    detours: Reals
    #: Its deepest and its slowest list, and what it had at the start.
    depths: Ints
    latest: Reals
    home: Choices
    #: The most lists, and the most that weights add up to.
    most_lists: int
    parts: int
    #: A gain must pass this, and a further list costs as much.
    least_gain: float


class Room(NamedTuple):
    local: Local
    finder: Finder
    #: Weights on the local lists: the pair's own, the best found, and those being tried.
    held: Ints
    best: Ints
    trial: Ints
    slopes: Reals
    #: One list, and a deeper one.
    segments: Ints
    deeper: Ints


def new_room(game: Game, heat: Heat, states: int) -> Room:
    _, lists, depth = game.home.lists.shape
    count, finder = 2 * lists + 2 * KEPT + 4, new_finder(len(game.allowed.is_midpoint), len(heat.levels) + states)
    (held, best, trial), (segments, deeper) = np.zeros((3, count), np.int64), np.zeros((2, depth), np.int32)
    return Room(new_local(heat, count, depth), finder, held, best, trial, np.zeros(count), segments, deeper)


@routine
def reply(game: Game, heat: Heat, choices: Choices, pair: int, asked: int, room: Room) -> float:
    """Leave the pair's answer in `room.best`. Returns what it would save, which may be negative."""
    table, local, best = game.table, room.local, room.best
    _begin(game, heat, choices, pair, room)
    if asked == HOME:
        _add_lists(game, game.home, pair, best, room)
    elif asked == PLAIN:
        for each in range(len(best)):
            best[each] = each == 0
    else:
        _add_candidates(game, heat, pair, room)
    mark_dropped(table, local)
    before = _priced(game, heat, room.held, local)
    if asked >= HOME:
        return before - _priced(game, heat, best, local)
    total, least = 0, before
    for each in range(len(best)):
        best[each], total = room.held[each], total + room.held[each]
    for parts in range(game.parts, max(game.parts - 5, game.parts // 2) if asked == FINEST else game.parts - 1, -1):
        _rescale(room.held, total, parts if asked == FINEST else parts // total * total, room.trial)
        value = _settle(game, heat, room)
        if value < least - game.least_gain:
            least = value
            for each in range(len(best)):
                best[each] = room.trial[each]
    return before - least


@routine
def accept(game: Game, heat: Heat, choices: Choices, pair: int, asked: int, room: Room) -> None:
    """Give the pair the answer that `reply` has just found."""
    local, best, divisor, used = room.local, room.best, 0, 0
    move(game.table, heat, best, local)
    for each in range(local.counts[LISTS]):
        other = best[each]
        while other:
            divisor, other = other, divisor % other
        used += best[each] > 0
    # The IGP's own list alone is no policy; but if it is deployed as one, removing it would be a change.
    slot, is_policy = 0, used > 1 or best[0] == 0 or (asked == HOME and game.home.weights[pair, 0] > 0)
    for each in range(local.counts[LISTS] if is_policy else 0):
        if best[each]:
            choices.weights[pair, slot] = best[each] // divisor
            for step in range(local.lists.shape[1]):
                choices.lists[pair, slot, step] = local.lists[each, step]
            slot += 1
    for unused in range(slot, choices.weights.shape[1]):
        choices.weights[pair, unused] = 0


@routine
def play(
    game: Game, heat: Heat, choices: Choices, pairs: Ints, asked: int, most: int, gains: Floats, queue: Ints, room: Room
) -> int:
    """One kernel for three passes, since each would take as long to compile. Returns how many pairs have moved.

    Where `most` is 0, it only writes each pair's gain to `gains[1:]`. Where it is negative, each pair in turn takes any
    gain. Otherwise `gains` is as it was written, and that many pairs move, the best first. A gain is found anew before
    it is taken. Once replies gain far less than they did, the pass ends, since other pairs may now gain more.
    """
    moved, size, floor = 0, wide(0), -np.inf
    for place in range(len(pairs) if most > 0 else 0):
        floor = max(floor, gains[place + 1] / 4, game.least_gain) if asked < HOME else floor
        size = push(gains, queue, size, -gains[place + 1], place)
    turn = 0
    while (size > 0 and moved < most and -gains[1] > floor) if most > 0 else turn < len(pairs):
        place, turn = wide(queue[1]) if most > 0 else turn, turn + 1
        gain = reply(game, heat, choices, pairs[place], asked, room)
        if most > 0:
            size = pop(gains, queue, size)
            if gain <= floor:
                continue
            if size > 0 and gain < -gains[1] - 0.1 * abs(gains[1]) - game.least_gain:
                size = push(gains, queue, size, -gain, place)
                continue
        if most == 0:
            gains[place + 1] = gain
        elif most > 0 or gain > game.least_gain:
            accept(game, heat, choices, pairs[place], asked, room)
            moved += 1
    return moved


@vectorised
def carry_all(game: Game, heat: Heat, choices: Choices, is_plain: Bools, room: Room) -> None:
    """Add every pair's utilisations to `heat.levels`."""
    table, local, nodes = game.table, room.local, len(game.allowed.is_midpoint)
    for pair in range(len(game.pairs)):
        volumes = game.volumes[pair]
        if is_plain[pair]:
            segment = game.pairs[pair, 0] * nodes + game.pairs[pair, 1]
            rows = table.rows[table.starts[segment] : table.starts[segment + 1]]
            fractions = table.fractions[table.starts[segment] : table.starts[segment + 1]]
        else:
            _begin(game, heat, choices, pair, room)
            rows, fractions = local.rows[: local.counts[ROWS]], local.now[: local.counts[ROWS]]
        for entry in range(len(rows)):
            if rows[entry] < len(heat.levels):
                levels, step = heat.levels[rows[entry]], fractions[entry] * table.per_load[rows[entry]]
                for moment in range(len(levels)):
                    levels[moment] += step * volumes[moment]


@vectorised
def payments(game: Game, prices: Reals, is_hot: Bools, paid: Reals) -> None:
    """What each pair would pay on the IGP's paths, at `prices[row, matrix]`."""
    table, nodes = game.table, len(game.allowed.is_midpoint)
    for pair in range(len(game.pairs)):
        segment, volumes, total = game.pairs[pair, 0] * nodes + game.pairs[pair, 1], game.volumes[pair], 0.0
        for entry in range(table.starts[segment], table.starts[segment + 1]):
            if is_hot[table.rows[entry]]:
                own, price = prices[table.rows[entry]], np.float32(0.0)
                for moment in range(len(volumes)):
                    price += own[moment] * volumes[moment]
                total += price * table.fractions[entry]
        paid[pair] = total


@routine
def _begin(game: Game, heat: Heat, choices: Choices, pair: int, room: Room) -> None:
    begin(heat, game.volumes[pair], room.local)
    for step in range(len(room.segments)):
        room.segments[step] = NONE
    room.segments[0] = game.pairs[pair, 0] * len(game.allowed.is_midpoint) + game.pairs[pair, 1]
    add_list(game.table, room.segments, game.allowed.lengths, game.detours[pair], room.local)
    _add_lists(game, choices, pair, room.held, room)
    mark_dropped(game.table, room.local)
    mix(room.held, room.local, room.local.now)


@routine
def _add_lists(game: Game, choices: Choices, pair: int, weights: Ints, room: Room) -> None:
    for each in range(len(weights)):
        weights[each] = each == 0 and choices.weights[pair, 0] == 0
    for slot in range(choices.weights.shape[1]):
        if choices.weights[pair, slot]:
            each = add_list(game.table, choices.lists[pair, slot], game.allowed.lengths, game.detours[pair], room.local)
            weights[each] += choices.weights[pair, slot]


@routine
def _add_candidates(game: Game, heat: Heat, pair: int, room: Room) -> None:
    """The cheapest lists for one more part of the pair, and for most of it at once."""
    table, local, finder, detour = game.table, room.local, room.finder, game.detours[pair]
    source, target, depth = game.pairs[pair, 0], game.pairs[pair, 1], wide(game.depths[pair])
    for turn in range(2 if depth else 0):
        row_prices(table, heat, 0.6 if turn else 1 / game.parts, 0.6 * turn, local, finder.prices)
        dearest = 0.0
        for each in range(local.counts[LISTS]):
            paid = local.detours[each]
            for place in range(local.counts[ROWS] if room.held[each] else 0):
                paid += finder.prices[local.rows[place]] * max(local.fractions[each, place], 0.0)
            dearest = max(dearest, paid if room.held[each] else 0.0)
        find_lists(table, game.allowed, source, target, depth, detour, game.latest[pair], dearest * (1 - 1e-4), finder)
        for place in range(KEPT - 1, -1, -1):
            if finder.found[place, 0] != NONE:
                for step in range(len(room.segments)):
                    room.segments[step] = finder.found[place, step] if step < 3 else NONE
                add_list(table, room.segments, game.allowed.lengths, detour, local)
        if depth > 3 and finder.found[0, 0] != NONE and _deepen(game, pair, room):
            add_list(table, room.segments, game.allowed.lengths, detour, local)
    local.counts[WORK] += 8 * finder.work[0]
    finder.work[0] = 0


@routine
def _deepen(game: Game, pair: int, room: Room) -> bool:
    """Replace node segments of `room.segments` by cheaper lists, while there is room. Returns whether any was."""
    allowed, finder, segments, nodes, detour = (
        game.allowed,
        room.finder,
        room.segments,
        len(game.allowed.is_midpoint),
        game.detours[pair],
    )
    spare, slack, size, is_changed = wide(game.depths[pair]), game.latest[pair], 0, False
    for step in range(len(segments)):
        room.deeper[step] = segments[step]
        if segments[step] != NONE:
            spare, slack = spare - 1, slack - allowed.delays[segments[step]]
    for step in range(3):
        old = wide(room.deeper[step])
        finder.found[0, 0] = NONE
        if spare > 0 and 0 <= old < nodes * nodes:
            limit = segment_cost(game.table, allowed, old, detour, np.inf, finder) * (1 - 1e-3)
            find_lists(
                game.table,
                allowed,
                old // nodes,
                old % nodes,
                spare + 1,
                detour,
                slack + allowed.delays[old],
                limit,
                finder,
            )
        if finder.found[0, 0] != NONE:
            is_changed, spare, slack = True, spare + 1, slack + allowed.delays[old]
            for place in range(3):
                if finder.found[0, place] != NONE:
                    segments[size], size = finder.found[0, place], size + 1
                    spare, slack = spare - 1, slack - allowed.delays[finder.found[0, place]]
        elif old != NONE:
            segments[size], size = old, size + 1
    return is_changed


@routine
def _priced(game: Game, heat: Heat, weights: Ints, local: Local) -> float:
    used = 0
    for each in range(local.counts[LISTS]):
        used += weights[each] > 0
    return cost(game.table, heat, weights, local) + used * game.least_gain


@routine
def _rescale(weights: Ints, total: int, parts: int, scaled: Ints) -> None:
    running, given = 0, 0
    for each in range(len(weights)):
        running += weights[each]
        scaled[each] = (2 * running * parts + total) // (2 * total) - given
        given += scaled[each]


@routine
def _settle(game: Game, heat: Heat, room: Room) -> float:
    """Move the weight of `room.trial` from dear lists to cheap ones while that pays. Returns its cost."""
    local, weights, slopes, count = room.local, room.trial, room.slopes, room.local.counts[LISTS]
    value = np.inf
    for _ in range(_MOST_TRANSFERS):
        value = _priced(game, heat, weights, local)
        list_slopes(game.table, heat, local, slopes)
        ceiling, improved = np.inf, value
        for _ in range(_MOST_MISSES):
            giver, taker, steepest = -1, -1, 0.0
            for one in range(count):
                for other in range(count if weights[one] else 0):
                    if steepest < slopes[one] - slopes[other] < ceiling:
                        giver, taker, steepest = one, other, slopes[one] - slopes[other]
            if steepest < game.least_gain:
                break
            ceiling, improved = steepest * (1 - 1e-6), _transfer(game, heat, giver, taker, value, room)
            if improved < value:
                break
        if not improved < value:
            break
        value = improved
    return value


@routine
def _transfer(game: Game, heat: Heat, giver: int, taker: int, value: float, room: Room) -> float:
    """Move the best amount, if any helps. The cost is convex in it, but for the price of a list at either end."""
    weights, whole, used = room.trial, room.trial[giver], 0
    for each in range(room.local.counts[LISTS]):
        used += weights[each] > 0
    best, least, given, step = 0, value - game.least_gain / 4, 0, whole
    may_split = weights[taker] > 0 or used < game.most_lists
    if may_split:
        weights[giver], weights[taker], given = whole - 1, weights[taker] + 1, 1
        tried = _priced(game, heat, weights, room.local)
        step = whole if tried < value + 2 * game.least_gain and whole > 1 else 0
        best, least = (1, tried) if tried < least else (0, least)
    while step > 0:
        centre = 0 if step == whole else best
        for sign in (1, -1):
            amount = centre + sign * step
            if amount + (not may_split) > 1 and amount <= whole and amount != best and (may_split or amount == whole):
                weights[giver], weights[taker], given = whole - amount, weights[taker] + amount - given, amount
                tried = _priced(game, heat, weights, room.local)
                if tried < least:
                    best, least = amount, tried
                    break
        step = (step + 1) // 2 if step > 1 else 0
    weights[giver], weights[taker] = whole - best, weights[taker] + best - given
    return least if best else value
