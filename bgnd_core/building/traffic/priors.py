"""From demand to agents: one for each pair of a matrix, or synthetic ones."""

import inspect
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bgnd_core import limits
from bgnd_core.building.options import Options
from bgnd_core.building.traffic.bands import bands_by_rank, bands_by_volume
from bgnd_core.building.traffic.series import Series
from bgnd_core.errors import PluginError, quoted
from bgnd_core.graph.problems import GraphProblem, SinglePairProblem, asks_only_for_paths, draw_pairs, drawing_sizes
from bgnd_core.model.agents import IDLE, Agents
from bgnd_core.model.arrays import Ints, objects, offsets
from bgnd_core.model.checks import Origin
from bgnd_core.model.names import NumberedNames, pair_names
from bgnd_core.model.problem import Problem
from bgnd_core.model.problem_calls import drawn, first_impossible, listed, read_back, request_joining, written
from bgnd_core.model.scenarios import Scenarios

# Each synthetic request is offered this many pairs from the matrix.
_POPULAR_PAIRS = 5


def from_series(
    problem: GraphProblem,
    series: Series,
    labels: tuple[str, ...],
    bands: int,
    parts: int | Ints,
    joint: bool,
    notes: list[str],
) -> tuple[Agents, Origin]:
    pairs, moments = series.volumes.shape
    bands = min(bands, moments)
    counts = np.broadcast_to(parts, pairs)
    limits.check_count(int(counts.sum()) * bands, limits.TYPES, "types from these pairs, --bands and --parts")
    is_split = counts.max() > 1
    flows = np.repeat(np.arange(pairs), counts if is_split or joint else 0)
    if joint:
        limits.check_count(pairs * bands * moments, limits.SERIES_CELLS, "pairs times --bands times matrices")
    traffic = series.volumes / counts[:, None] if is_split else series.volumes
    kept, probabilities, volumes, ranges, ranks = (bands_by_volume if joint else bands_by_rank)(traffic, bands)
    starts = offsets(np.repeat(kept.sum(1), counts))

    def per_type(values: NDArray[Any]) -> NDArray[Any]:
        """From a value for each band of each pair."""
        spread = np.broadcast_to(values, (pairs, bands, *values.shape[2:]))
        return spread[flows][kept[flows]] if is_split else spread[kept]

    requests = requests_joining(problem, series.pairs)
    agents = Agents(
        pair_names(labels, series.pairs, counts),
        starts,
        per_type(probabilities),
        per_type(volumes),
        per_type(requests[:, None]) if is_split or bands > 1 else requests,
        np.ones(starts[-1], bool),
        shares=(1 / counts)[flows] if is_split else None,
        ranges=None if ranges is None else per_type(ranges),
        scenarios=Scenarios(series.times, traffic, ranks, flows, starts) if joint else None,
    )
    split = f", split among {'up to ' * int(counts.min() < counts.max())}{counts.max()} agents" if is_split else ""
    learnt = f" over {moments:,} matrices, in {bands} band{'s' * (bands > 1)} (--bands)" if moments > 1 else ""
    notes.append(f"{pairs:,} pairs have traffic. Each is an agent with its volume{learnt}{split}.")
    if joint and moments > 1:
        notes.append("Each matrix is a scenario, in which the volumes occur together (--prior joint).")
    return agents, lambda type_: series.origin(int(np.searchsorted(counts.cumsum(), agents.owners[type_], "right")))


def requests_joining(problem: GraphProblem, pairs: Ints) -> NDArray[Any]:
    """For each pair, the least request that joins it."""
    if isinstance(problem, SinglePairProblem):
        return pairs
    return request_array(problem, (request_joining(problem, [(source, target)]) for source, target in pairs.tolist()))


def request_array(problem: Problem, requests: Iterable[Any]) -> NDArray[Any]:
    if isinstance(problem, SinglePairProblem):
        return np.array([request or (IDLE, IDLE) for request in requests], np.int32)
    return objects(None if each is None else read_back(problem, each) for each in requests)


def synthetic(problem: Problem, series: Series | None, agents: int, options: Options, notes: list[str]) -> Agents:
    types, seed, sizes = options.types_each, options.seed, options.request_size
    problem, offered = (drawing_sizes(problem, sizes), 3 * sizes[1]) if sizes else (problem, _POPULAR_PAIRS)
    rng, count = np.random.default_rng(seed), agents * types
    # Half of the mass is spread evenly, so that no type is negligible.
    probabilities = ((rng.dirichlet(np.ones(types), agents) + 1 / types) / 2).ravel()
    inherited = type(problem).draw is GraphProblem.draw
    plain = inherited and isinstance(problem, SinglePairProblem) and asks_only_for_paths(problem)
    if series is not None and len(series.pairs) and _takes_popular_pairs(problem):
        traffic = (series.volumes / series.volumes.max()).sum(1)
        popular = rng.choice(len(traffic), (count, offered), p=traffic / traffic.sum())
        offers = (list(map(tuple, series.pairs[places].tolist())) for places in popular)
        requests = (
            series.pairs[popular[:, 0]] if plain else request_array(problem, (drawn(problem, rng, o) for o in offers))
        )
        basis = "following the traffic matrix"
    elif plain and isinstance(problem, GraphProblem):
        requests, basis = draw_pairs(problem, rng, count), "drawn at random"
    else:
        requests, basis = request_array(problem, (drawn(problem, rng) for _ in range(count))), "drawn at random"
    if not inherited:
        _check_drawn(problem, requests if requests.ndim == 2 else requests.tolist())
    notes.append(f"The prior is synthetic: {agents:,} agents, each with {types:,} requests {basis}, from seed {seed}.")
    starts = np.arange(0, count + 1, types)
    return Agents(NumberedNames(agents), starts, probabilities, np.ones(count), requests, np.zeros(count, bool))


def _takes_popular_pairs(problem: Problem) -> bool:
    """A graph problem may also define `draw` as other problems do, with the generator alone."""
    try:
        inspect.signature(problem.draw).bind(None, ())
    except TypeError:
        return False
    return isinstance(problem, GraphProblem)


def _check_drawn(problem: Problem, requests: Any) -> None:
    """A request that the user never wrote is the problem's fault, and not the file's."""
    if fault := first_impossible(problem, requests):
        request = quoted(written(problem, listed(requests[fault[0] : fault[0] + 1])[0]))
        raise PluginError(
            f"the problem {problem.name!r}: its `draw` returned the request {request}, "
            f"but its `satisfies` rejects even the set of all resources: {fault[1]}"
        )
