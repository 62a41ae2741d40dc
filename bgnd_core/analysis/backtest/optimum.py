"""The lowest peak utilisation that any divisible routing reaches on one matrix, by HiGHS."""

import functools
import math
from typing import Any

import attrs
import numpy as np

from bgnd_core.graph.problems import GraphProblem
from bgnd_core.model.arrays import Floats, Ints, offsets


@attrs.frozen
class Pace:
    """How many matrices get an optimum. Work is counted, not timed, so that runs agree; a unit is about 1 µs."""

    #: Sources times arcs. Past this, the first matrix alone can take a minute.
    most_variables: int = 50_000
    #: Programs of one size differ tenfold in their pivots, so these many matrices are solved first, to count them.
    trials: int = 4
    #: Every matrix is taken if that fits in this work…
    whole_work: float = 6e6
    #: …or else this many, evenly spaced, or as many as fit in the larger work.
    sample: int = 200
    sample_work: float = 1.5e7

    def count(self, variables: int, pivots: float, matrices: int) -> int:
        each = 250 + variables * (0.3 + pivots / 50)
        if matrices * each <= self.whole_work:
            return matrices
        return min(matrices, self.sample, max(self.trials, int(self.sample_work / each)))


PACE = Pace()
# One program serves for traffic, and finds peaks, within this factor of its unit.
_REACH = 1e3
# A peak that is still too small to measure after so many changes of unit is 0.
_MOST_RESCALINGS = 12


def is_too_large(problem: GraphProblem, pairs: Ints) -> bool:
    return _variables(problem, pairs) > PACE.most_variables


def optimal_peaks(problem: GraphProblem, capacities: Floats, pairs: Ints, volumes: Floats, reached: Floats) -> Floats:
    """The optimum of each matrix, or NaN where it is empty or is not taken.

    A capacity is infinite where there is none. `reached` holds a peak that some routing has on each matrix.
    """
    optima, busy = np.full(len(reached), np.nan), np.flatnonzero(volumes.any(0))
    if (variables := _variables(problem, pairs)) > PACE.most_variables:
        return optima
    program_in = functools.lru_cache(4)(functools.partial(_Program, problem, capacities, pairs))
    usual_unit = float(np.median((volumes.sum(0)[reached > 0] / reached[reached > 0]).tolist() or 1.0))

    @functools.cache
    def solved(matrix: int) -> tuple[float, int]:
        """The solver's tolerances are absolute, so the peak and the traffic must both be near 1 in its units."""
        known, pivots = reached[matrix], 0
        for _ in range(_MOST_RESCALINGS if known else 0):
            wanted = volumes[:, matrix].sum() / known
            program = program_in(usual_unit * _REACH ** round(math.log(wanted / usual_unit, _REACH)))
            share, pivots = program.solve(volumes[:, matrix] / known), program.pivots
            if not share < 1 / _REACH:
                return known * min(share, 1.0), pivots
            known *= max(share, _REACH**-2)
        return 0.0, pivots

    _, *warm = (solved(matrix)[1] for matrix in _evenly(busy, PACE.trials))
    for matrix in _evenly(busy, PACE.count(variables, sum(warm) / max(len(warm), 1), len(busy))):
        optima[matrix] = solved(matrix)[0]
    return optima


def _variables(problem: GraphProblem, pairs: Ints) -> int:
    return len(np.unique(pairs[:, 0])) * len(problem.graph.out.ends)


def _evenly(matrices: Ints, count: int) -> list[int]:
    """The middle one of each of `count` equal spans."""
    count = min(count, len(matrices))
    return matrices[(2 * np.arange(count) + 1) * len(matrices) // (2 * count)].tolist()


class _Program:
    """A flow from each source on each arc, and the peak. Only right-hand sides change, so each solve starts warm.

    The rows are the links' capacities, and then for each source the balance of each node.
    """

    def __init__(self, problem: GraphProblem, capacities: Floats, pairs: Ints, unit: float) -> None:
        import highspy

        # So wide a link, as one that stands for "no limit", cannot set a peak that this unit can measure.
        capacities = np.where(capacities < unit * _REACH**2, capacities, np.inf)
        arcs, transit, links = problem.graph.out, problem.network.transit, len(capacities)
        nodes, limited = len(transit), np.flatnonzero(np.isfinite(capacities))
        tails, heads = np.repeat(np.arange(nodes), np.diff(arcs.starts).astype(np.int64)), arcs.ends.astype(np.int64)
        sources, source_of = np.unique(pairs[:, 0], return_inverse=True)
        flow, arc = np.nonzero((transit[tails] | (tails == sources[:, None])) & (heads != sources[:, None]))
        balances = links + flow * nodes
        rows = np.column_stack([arcs.links[arc], balances + tails[arc], balances + heads[arc]])
        # A source's own balance follows from the others, and a link with no capacity has no limit.
        kept = np.column_stack([np.isfinite(capacities)[arcs.links[arc]], tails[arc] != sources[flow], arc >= 0])
        self._unit = unit / len(sources)
        self._rows = (links + source_of * nodes + pairs[:, 1]).astype(np.int32)

        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(arc) + 1, links + len(sources) * nodes
        model.col_cost_ = np.append(np.zeros(len(arc)), 1.0)
        model.col_lower_, model.col_upper_ = np.zeros(len(arc) + 1), np.full(len(arc) + 1, np.inf)
        model.row_lower_ = np.append(np.full(links, -np.inf), np.zeros(len(sources) * nodes))
        model.row_upper_ = np.zeros(model.num_row_)
        model.a_matrix_.start_ = offsets(np.append(kept.sum(1), len(limited))).astype(np.int32)
        model.a_matrix_.index_ = np.append(rows[kept], limited).astype(np.int32)
        signs = np.broadcast_to([1.0, -1.0, 1.0], rows.shape)
        model.a_matrix_.value_ = np.append(signs[kept], -capacities[limited] / self._unit)
        self._highs: Any = highspy.Highs()
        self._optimal = highspy.HighsModelStatus.kOptimal
        self._highs.setOptionValue("output_flag", False)
        self._highs.passModel(model)

    @property
    def pivots(self) -> int:
        """Those of the last solve."""
        return self._highs.getInfo().simplex_iteration_count

    def solve(self, volumes: Floats) -> float:
        """NaN if the solver fails, also from a cold start."""
        highs, demands = self._highs, volumes / self._unit
        highs.changeRowsBounds(len(demands), self._rows, demands, demands)
        for _ in range(2):
            highs.run()
            if highs.getModelStatus() == self._optimal:
                return max(highs.getObjectiveValue(), 0.0)
            highs.clearSolver()
        return np.nan
