"""Which matrices and which failures a search looks at. The simulator adds any failure that turns out to matter."""

from collections import Counter

import numpy as np

from bgnd_core.plugin import Floats, Ints
from bgnd_routers.planning.task import Task
from bgnd_routers.planning.tuning import WATCHING
from bgnd_routers.planning.watching import AFTER_FAILURE, INTACT, Row
from bgnd_routers.routing import Routing


def sample_size(task: Task, effort: float) -> int:
    simulator = task.simulator
    rows = len(task.own.metrics) * (2 + WATCHING.added_per_link if simulator.failures else 1)
    size = np.clip(WATCHING.sample_cells * effort**0.5 / (len(simulator.traffic.pairs) + rows), *WATCHING.sample)
    return int(size) // 8 * 8


def spread_sample(task: Task, peaks: Floats, size: int) -> Ints:
    """Matrices from all ranks of `peaks`, which has a value for each one with traffic."""
    busy = task.simulator.busy
    if len(busy) <= 1.25 * size:
        return busy
    return np.sort(busy[np.argsort(peaks, kind="stable")[((np.arange(size) + 0.5) * len(busy) / size).astype(int)]])


class Watchlist:
    def __init__(self, task: Task) -> None:
        self._simulator = simulator = task.simulator
        links, states = range(len(simulator.measured.capacities)), len(simulator.failures) + 1
        self.is_whole = states == 1 or len(links) * states <= WATCHING.all_rows
        self.rows = [Row(INTACT, 0, link) for link in links]
        if states > 1:
            watched = range(states if self.is_whole else 1)
            self.rows += [Row(AFTER_FAILURE, state, link) for state in watched for link in links]

    def extend(self, routing: Routing, matrices: Ints, heights: Floats | None = None) -> bool:
        """Watch what failures take near the worst peak, which `heights` estimates. Returns whether any row is new."""
        if self.is_whole:
            return False
        if heights is None:
            heights = self._simulator.run(routing, matrices=matrices).peaks.max(0)
        highest = self._simulator.run(routing, matrices=matrices, scales=1 / np.maximum(heights, 1e-300)).highest
        # A failure that leaves a link as it is adds nothing to the intact network's row.
        states, links = np.nonzero((highest > WATCHING.nearness) & (highest > highest[0] * (1 + 1e-6)))
        known, seen, added = set(self.rows), Counter[int](), list[Row]()
        for place in np.argsort(-highest[states, links], kind="stable").tolist():
            row = Row(AFTER_FAILURE, int(states[place]), int(links[place]))
            seen[row.link] += 1
            if row not in known and (seen[row.link] <= WATCHING.added_per_link or highest[row[1:]] > 1 - 1e-6):
                added.append(row)
        self.rows = self.rows + added[: WATCHING.added]
        return bool(added)


def tie_rows(task: Task, routing: Routing, matrices: Ints) -> list[Row]:
    """The busiest links after each of the worst failures, each in that failure's own term."""
    outcome = task.simulator.run(routing, matrices=matrices)
    states = np.argsort(-outcome.peaks[1:].mean(1), kind="stable")[: WATCHING.tie_failures] + 1
    busiest = np.argsort(-outcome.highest, axis=1, kind="stable")[:, : WATCHING.tie_links]
    return [Row(AFTER_FAILURE + state, state, link) for state in states.tolist() for link in busiest[state].tolist()]
