"""A joint prior: equally likely scenarios, each of which gives every agent a type and a volume."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import attrs
import numpy as np

from bgnd_core import limits
from bgnd_core.model.arrays import Floats, Ints, offsets


class TypeVolumes(NamedTuple):
    """Type `t` has the volume `volumes[rows[t], s]` in scenario `s`, which is 0 where it does not occur."""

    volumes: Floats
    rows: Ints


@attrs.frozen(eq=False, slots=False, repr=False)
class Scenarios:
    """The agents of one flow, such as the parts of a pair, have the same types and the same volume at all times."""

    times: Sequence[str]
    #: `volumes[f, s]` is that of each agent of flow `f` in scenario `s`.
    volumes: Floats
    #: Likewise, which of her types she has. None where every agent has only one.
    ranks: Ints | None
    #: Each agent's flow, and where her types start.
    flows: Ints
    starts: Ints

    @cached_property
    def by_type(self) -> TypeVolumes:
        if self.ranks is None:
            return TypeVolumes(self.volumes, self.flows)
        limits.check_count(int(self._first_rows[-1]) * len(self.times), limits.SERIES_CELLS, "types times scenarios")
        volumes = np.zeros((self._first_rows[-1], len(self.times)))
        np.put_along_axis(volumes, self._first_rows[:-1, None] + self.ranks, self.volumes, axis=0)
        shifts = np.repeat(self._first_rows[self.flows] - self.starts[:-1], np.diff(self.starts))
        return TypeVolumes(volumes, shifts + np.arange(self.starts[-1]))

    @cached_property
    def type_counts(self) -> Ints:
        """For each flow."""
        counts = np.zeros(len(self.volumes), np.int64)
        counts[self.flows] = np.diff(self.starts)
        return counts

    @cached_property
    def totals(self) -> Floats:
        """The volume of all the agents, in each scenario."""
        return np.bincount(self.flows, minlength=len(self.volumes)) @ self.volumes

    def marginals(self) -> tuple[Floats, Floats]:
        """Each type's probability, and what it adds to a mean load."""
        volumes, rows = self.by_type
        if self.ranks is None:
            return np.ones(len(rows)), volumes.mean(1)[rows]
        counts = np.bincount((self._first_rows[:-1, None] + self.ranks).ravel(), minlength=len(volumes))
        return counts[rows] / len(self.times), volumes.mean(1)[rows]

    def profile(self, scenario: int) -> tuple[Ints, Floats]:
        """Each agent's type and volume."""
        ranks = 0 if self.ranks is None else self.ranks[self.flows, scenario]
        return self.starts[:-1] + ranks, self.volumes[self.flows, scenario]

    def with_growth(self, share: float, rng: np.random.Generator) -> "Scenarios":
        """These, and a copy of each in which about this share of the flows have doubled."""
        volumes = np.hstack([self.volumes, self.volumes * (1 + (rng.random(self.volumes.shape) < share))])
        ranks = None if self.ranks is None else np.tile(self.ranks, 2)
        return attrs.evolve(self, times=[*self.times] * 2, volumes=volumes, ranks=ranks)

    @cached_property
    def _first_rows(self) -> Ints:
        return offsets(self.type_counts)


@attrs.frozen(eq=False, repr=False)
class Traffic:
    """Matrices: `volumes[k, m]` goes from node `pairs[k, 0]` to `pairs[k, 1]` at `times[m]`. No pair repeats."""

    pairs: Ints
    volumes: Floats
    times: list[str]
