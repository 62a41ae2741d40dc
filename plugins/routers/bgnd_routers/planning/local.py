"""One pair's view of the search: a few lists, the rows that they touch, and what any weights on them would cost."""

from typing import NamedTuple

import numpy as np

from bgnd_core.plugin import Ints, inline, routine, vectorised, wide
from bgnd_routers.planning.arrays import Reals
from bgnd_routers.planning.heat import POWER, Heat, powered, rooted, take_roots, tune, warmest
from bgnd_routers.planning.watching import SegmentTable

#: Where `Local.counts` has the numbers of lists, of rows and of terms, and the work done.
LISTS, ROWS, TERMS, WORK = 0, 1, 2, 3
#: It fills a list's unused segments.
NONE = -1
_DROPPED, _ZERO, _SAME = np.float32(-1.0), np.float32(0.0), np.float32(1e-7)
# The work of going to a row, in cells.
_ROW_WORK = 24


class Local(NamedTuple):
    """List 0 is the IGP's own. Each thread needs one of these."""

    lists: Ints
    #: What each list's detour adds to the objective.
    detours: Reals
    #: The rows that any list touches, each row's place among them or -1, and `fractions[list, place]`.
    rows: Ints
    places: Ints
    fractions: Reals
    #: By place: the pair's present fraction, that under the weights being tried, and the slope there.
    now: Reals
    tried: Reals
    slopes: Reals
    #: For each term: what all of the pair adds to a level on a link of capacity 1, and the most of that.
    own: Reals
    most: Reals
    #: The terms that a trial touches, a flag on each, and the change in their totals.
    terms: Ints
    is_touched: Ints
    changes: Reals
    counts: Ints


def new_local(heat: Heat, lists: int, depth: int) -> Local:
    rows, terms = len(heat.levels), len(heat.weights)
    return Local(
        lists=np.full((lists, depth), NONE, np.int32),
        detours=np.zeros(lists),
        rows=np.zeros(rows, np.int32),
        places=np.full(rows, -1, np.int32),
        fractions=np.zeros((lists, rows), np.float32),
        now=np.zeros(rows, np.float32),
        tried=np.zeros(rows, np.float32),
        slopes=np.zeros(rows, np.float32),
        own=np.zeros_like(heat.slopes),
        most=np.zeros(terms, np.float32),
        terms=np.zeros(terms, np.int32),
        is_touched=np.zeros(terms, np.int32),
        changes=np.zeros_like(heat.slopes),
        counts=np.zeros(4, np.int64),
    )


@vectorised
def begin(heat: Heat, volumes: Reals, local: Local) -> None:
    for place in range(local.counts[ROWS]):
        local.places[local.rows[place]] = -1
    local.counts[LISTS], local.counts[ROWS] = 0, 0
    for term in range(len(local.most)):
        for moment in range(len(volumes)):
            local.own[term, moment] = volumes[moment] * heat.slopes[term, moment]
        local.most[term] = warmest(local.own[term])
    local.counts[WORK] += len(local.most) * (len(volumes) + _ROW_WORK) + 40 * _ROW_WORK


@routine
def add_list(table: SegmentTable, segments: Ints, lengths: Reals, detour: float, local: Local) -> int:
    """Returns its number, which is an old one if the list is there already."""
    count, size = wide(local.counts[LISTS]), len(local.places)
    for known in range(count):
        is_same = True
        for step in range(len(segments)):
            is_same &= local.lists[known, step] == segments[step]
        if is_same:
            return known
    local.counts[LISTS] += 1
    local.detours[count] = 0.0
    for place in range(local.counts[ROWS]):
        local.fractions[count, place] = 0.0
    for step in range(len(segments)):
        segment = local.lists[count, step] = segments[step]
        if segment != NONE:
            local.detours[count] += detour * lengths[segment]
            local.counts[WORK] += 8 * (table.starts[segment + 1] - table.starts[segment])
            for entry in range(table.starts[segment], table.starts[segment + 1]):
                row = table.rows[entry]
                if row < size:
                    if local.places[row] < 0:
                        _add_row(row, local)
                    local.fractions[count, local.places[row]] += table.fractions[entry]
    return count


@inline
def _add_row(row: int, local: Local) -> None:
    place = local.counts[ROWS]
    local.places[row], local.rows[place], local.now[place] = place, row, 0.0
    local.counts[ROWS] += 1
    for each in range(local.counts[LISTS]):
        local.fractions[each, place] = 0.0


@routine
def mark_dropped(table: SegmentTable, local: Local) -> None:
    """Mark each list's rows in the states that drop it. A segment's marks are its last entries."""
    for each in range(local.counts[LISTS]):
        for step in range(local.lists.shape[1]):
            segment = local.lists[each, step]
            entry = table.starts[segment + 1] - 1
            while segment != NONE and entry >= table.starts[segment] and table.rows[entry] >= len(local.places):
                for place in range(local.counts[ROWS]):
                    if table.states[local.rows[place]] == table.rows[entry] - len(local.places):
                        local.fractions[each, place] = _DROPPED
                entry -= 1


@vectorised
def mix(weights: Ints, local: Local, mixed: Reals) -> None:
    """The pair's fraction on each row: from the lists that its state keeps, or else from the IGP."""
    count, kept = local.counts[ROWS], local.slopes
    for place in range(count):
        mixed[place], kept[place] = 0.0, 0.0
    for each in range(local.counts[LISTS]):
        weight, fractions = np.float32(weights[each]), local.fractions[each]
        for place in range(count if weight > 0 else 0):
            mixed[place] += weight * max(fractions[place], _ZERO)
            kept[place] += weight if fractions[place] >= 0 else _ZERO
    for place in range(count):
        mixed[place] = mixed[place] / kept[place] if kept[place] > 0 else max(local.fractions[0, place], _ZERO)


@vectorised
def cost(table: SegmentTable, heat: Heat, weights: Ints, local: Local) -> float:
    """What the objective would gain under these weights, with the whole of their detour."""
    mix(weights, local, local.tried)
    matrices, touched, visited = heat.levels.shape[1], 0, 0
    for place in range(local.counts[ROWS]):
        row, change = local.rows[place], local.tried[place] - local.now[place]
        term, step = table.terms[row], change * table.per_load[row]
        if abs(change) > _SAME and heat.warmth[row] + max(step, _ZERO) * local.most[term] > heat.cold[term]:
            levels, own, changes = heat.levels[row], local.own[term], local.changes[term]
            if not local.is_touched[term]:
                local.is_touched[term], local.terms[touched] = 1, term
                touched += 1
                for moment in range(matrices):
                    changes[moment] = 0.0
            for moment in range(matrices):
                changes[moment] += powered(levels[moment] + step * own[moment]) - powered(levels[moment])
            visited += 1
    local.counts[TERMS] = touched
    local.counts[WORK] += (visited + 4 * touched) * (matrices + _ROW_WORK) + 8 * local.counts[ROWS] + 8 * _ROW_WORK
    rise, total, detour = np.float64(0.0), 0, 0.0
    for place in range(touched):
        term, own_rise = local.terms[place], _ZERO
        local.is_touched[term] = 0
        for moment in range(matrices):
            norm = rooted(_total_after(heat, local, term, moment))
            own_rise += heat.worth[term, moment] * (norm - heat.norms[term, moment])
        rise += own_rise
    for each in range(local.counts[LISTS]):
        total, detour = total + weights[each], detour + weights[each] * local.detours[each]
    return rise + detour / total


@inline
def _total_after(heat: Heat, local: Local, term: int, moment: int) -> float:
    # Where nearly all cancels, rounding is all that is left.
    return max(heat.totals[term, moment] + local.changes[term, moment], 1e-6 * heat.totals[term, moment])


@vectorised
def list_slopes(table: SegmentTable, heat: Heat, local: Local, slopes: Reals) -> None:
    """What each list would add for a little more weight, at the weights whose `cost` was last asked."""
    matrices, prices = heat.levels.shape[1], local.changes
    for place in range(local.counts[TERMS]):
        local.is_touched[local.terms[place]] = 1
    for term in range(len(prices)):
        for moment in range(matrices):
            total = _total_after(heat, local, term, moment) if local.is_touched[term] else heat.totals[term, moment]
            prices[term, moment] = heat.worth[term, moment] * heat.norms[term, moment] / total * local.own[term, moment]
        local.is_touched[term] = 0
    for place in range(local.counts[ROWS]):
        row, slope = local.rows[place], _ZERO
        term, step = table.terms[row], (local.tried[place] - local.now[place]) * table.per_load[row]
        if heat.warmth[row] + max(step, _ZERO) * local.most[term] > heat.cold[term]:
            levels, own = heat.levels[row], local.own[term]
            for moment in range(matrices):
                level = max(levels[moment] + step * own[moment], np.float32(0.1))
                slope += prices[term, moment] * powered(level) / level
            local.counts[WORK] += matrices + _ROW_WORK
        local.slopes[place] = slope * table.per_load[row]
    for each in range(local.counts[LISTS]):
        slope, fractions = _ZERO, local.fractions[each]
        for place in range(local.counts[ROWS]):
            slope += local.slopes[place] * (fractions[place] if fractions[place] >= 0 else local.tried[place])
        slopes[each] = slope + local.detours[each]


@vectorised
def row_prices(table: SegmentTable, heat: Heat, share: float, lifted: float, local: Local, prices: Reals) -> None:
    """What `share` of the pair would pay on each row, for each unit, once `lifted` of its own is taken off."""
    matrices, rates, size = heat.levels.shape[1], local.changes, len(local.places)
    for term in range(len(rates)):
        for moment in range(matrices):
            rates[term, moment] = heat.worth[term, moment] * heat.norms[term, moment] / heat.totals[term, moment]
    for row in range(size):
        term, step, price = table.terms[row], np.float32(share) * table.per_load[row], _ZERO
        if heat.warmth[row] + step * local.most[term] > heat.cold[term]:
            held = (
                np.float32(lifted) * local.now[local.places[row]] * table.per_load[row]
                if local.places[row] >= 0
                else _ZERO
            )
            levels, own = heat.levels[row], local.own[term]
            for moment in range(matrices):
                base = levels[moment] - held * own[moment]
                price += rates[term, moment] * (powered(base + step * own[moment]) - powered(base))
            local.counts[WORK] += matrices + _ROW_WORK
        prices[row] = max(price, _ZERO) / (POWER * share)
    # A list that a state drops leaves the pair there much as it is.
    for row in range(size, len(prices)):
        prices[row] = 0.0
    for place in range(local.counts[ROWS]):
        prices[size + table.states[local.rows[place]]] += prices[local.rows[place]] * local.now[place]
    local.counts[WORK] += 4 * len(prices)


@vectorised
def move(table: SegmentTable, heat: Heat, weights: Ints, local: Local) -> None:
    """Put the pair's traffic where these weights say."""
    mix(weights, local, local.tried)
    touched, is_stale = 0, False
    for place in range(local.counts[ROWS]):
        row, change = local.rows[place], local.tried[place] - local.now[place]
        if change != 0:
            term, step, levels = table.terms[row], change * table.per_load[row], heat.levels[row]
            for moment in range(len(levels)):
                before = levels[moment]
                levels[moment] = before + step * local.own[term, moment]
                heat.totals[term, moment] += np.float64(powered(levels[moment])) - np.float64(powered(before))
            heat.warmth[row] = warmest(levels)
            local.counts[WORK] += 8 * len(levels) + _ROW_WORK
            if not local.is_touched[term]:
                local.is_touched[term], local.terms[touched] = 1, term
                touched += 1
    for place in range(touched):
        local.is_touched[local.terms[place]] = 0
        is_stale |= take_roots(heat, wide(local.terms[place]))
    if is_stale:
        tune(table, heat, heat.settings[1])
        local.counts[WORK] += 12 * heat.levels.size
