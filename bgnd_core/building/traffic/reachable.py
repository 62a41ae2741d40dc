"""Pairs that no action can serve: counting them, and going on without them."""

from typing import Any

import attrs
import numpy as np

from bgnd_core.building.traffic.priors import requests_joining
from bgnd_core.building.traffic.series import Series
from bgnd_core.errors import InputError, quoted
from bgnd_core.graph.igp import Igp
from bgnd_core.graph.problems import GraphProblem, apart_by_paths
from bgnd_core.model.arrays import Bools, spans
from bgnd_core.model.names import PairNames
from bgnd_core.model.problem_calls import first_impossible

_ASKED_AT_ONCE = 256


def reachable_part(
    problem: GraphProblem, series: Series, labels: tuple[str, ...], drop: bool, notes: list[str]
) -> Series:
    """The series without the pairs that cannot be served, if the user agrees to `drop` them."""
    requests: Any = requests_joining(problem, series.pairs)
    requests = requests if requests.ndim == 2 else requests.tolist()
    if (fault := first_impossible(problem, requests)) is None:
        return series
    impossible = _impossible(problem, requests)
    volume, count = series.volumes[impossible].mean(1).sum(), int(impossible.sum())
    counted = (
        f"{count:,} pair{'s' * (count > 1)} with a volume of {volume:.6g}, of "
        f"{series.volumes.mean(1).sum():.6g} in all,"
    )
    if not drop or impossible.all():
        agent = quoted(PairNames(labels, series.pairs)[fault[0]])
        advice = "" if impossible.all() else "; --drop-unreachable goes on without them"
        network = problem.network
        opened = attrs.evolve(network, transit=np.ones_like(network.transit))
        if (
            not network.transit.all()
            and np.isfinite(Igp(opened, np.ones(len(network.tails))).distances(series.pairs[impossible])).all()
        ):
            advice = "; --transit all lets paths pass through centroids and closed nodes" + advice.replace(";", ", and")
        raise InputError(
            f"{series.origin(fault[0])}: agent {agent}, type 't0': {fault[1]}. {counted} cannot be served{advice}"
        )
    notes.append(f"{counted} cannot be served, and are left out.")
    return series.of_pairs(~impossible)


def _impossible(problem: GraphProblem, requests: Any) -> Bools:
    if type(problem).find_impossible is GraphProblem.find_impossible:
        return apart_by_paths(problem, requests)
    impossible = np.zeros(len(requests), bool)
    for first, last in spans(len(requests), _ASKED_AT_ONCE):
        while first < last and (fault := first_impossible(problem, requests[first:last])):
            impossible[first + fault[0]], first = True, first + fault[0] + 1
    return impossible
