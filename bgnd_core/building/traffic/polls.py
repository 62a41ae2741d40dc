"""Polls that were made at different moments of one interval, and so belong to one matrix."""

import numpy as np

from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.readers.tables.times import HOUR

# Polls are one sample if they lie within this share of the interval between a pair's samples.
_JITTER = 0.25
# They may lie further apart where the interval is a poller's, and this share of the steps keep to it.
_POLLING_INTERVALS, _STEADY = (10, HOUR), 0.8
_GAPS_TRIED = 0.75, 0.5, 0.35, 0.25, 0.15, 0.08, 0.04


class Polls:
    """Series `owners[k]` was polled at `moments[when[k]]`. The moments rise."""

    def __init__(self, moments: Floats, owners: Ints, when: Ints) -> None:
        self._moments = moments
        owners, when = np.divmod(np.unique(owners.astype(np.int64) * len(moments) + when), len(moments))
        follows = np.diff(owners) == 0
        self._owners, self._before, self._after = owners[1:][follows], when[:-1][follows], when[1:][follows]
        self._steps = moments[self._after] - moments[self._before]
        #: The usual time from one poll of a series to the next; 0 if none is polled twice.
        self.interval = float(np.quantile(self._steps, 0.5, method="lower")) if len(self._steps) else 0.0

    def keep_to_the_moments(self) -> bool:
        """Whether most series are polled at one moment after the other, so that no two belong together."""
        return bool(len(self._steps) and 0.9 * np.quantile(self._steps, 0.75) < np.diff(self._moments).min())

    def close_together(self) -> Ints | None:
        """The sample of each moment, if the polls come in tight bunches."""
        reach = _JITTER * self.interval
        samples = self._parted_by(reach)
        joins = samples[-1] + 1 < len(samples)
        return samples if joins and self._widest(samples) <= reach < self._steps.min() else None

    def are_spread(self) -> bool:
        """Whether the series keep one steady interval, but not the same moments."""
        if not (
            _POLLING_INTERVALS[0] <= self.interval <= _POLLING_INTERVALS[1] and len(set(self._owners[[0, -1]])) > 1
        ):
            return False
        intervals = self._steps / self.interval
        steady = (np.abs(intervals - np.rint(intervals)) <= _JITTER) & (intervals > 0.5)
        return bool(steady.mean() >= _STEADY and np.quantile(np.diff(self._moments), 0.25) < 0.6 * self.interval)

    def spread_out(self) -> Ints | None:
        """The sample of each moment, if rounds of polls can be told apart. The fewest rounds are the fullest."""
        tried = [*(self._parted_by(gap * self.interval) for gap in _GAPS_TRIED), self._by_the_clock(), self._by_turns()]
        return min(filter(self._are_rounds, tried), key=lambda samples: samples[-1], default=None)

    def _are_rounds(self, samples: Ints) -> bool:
        """Each series must move on by one sample in each interval, unless a whole round was missed."""
        taken = samples[self._after] - samples[self._before]
        return bool(self._widest(samples) < self.interval and (taken > 0).all() and np.median(taken) == 1)

    def _by_turns(self) -> Ints:
        """A round ends when some series is polled again."""
        latest = np.full(len(self._moments), -1)
        np.maximum.at(latest, self._after, self._before)
        opens, first = np.zeros(len(latest), bool), 0
        for moment, before in enumerate(latest.tolist()):
            if before >= first or self._moments[moment] - self._moments[first] >= self.interval:
                opens[moment], first = True, moment
        return np.cumsum(opens)

    def _parted_by(self, pause: float) -> Ints:
        return np.cumsum(np.diff(self._moments, prepend=-np.inf) > pause) - 1

    def _by_the_clock(self) -> Ints:
        """A round starts in the pause before the first poll, or in a pause that is far longer."""
        since = self._moments - self._moments[0]
        phases = np.unique(since % self.interval)
        pauses = np.diff(phases, append=self.interval)
        pause = int(pauses.argmax()) if pauses.max() > 2 * pauses[-1] else -1
        rounds = (since - phases[pause] - pauses[pause] / 2) // self.interval
        return np.unique(rounds, return_inverse=True)[1]

    def _widest(self, samples: Ints) -> float:
        return float((self._moments - self._moments[np.searchsorted(samples, samples)]).max())
