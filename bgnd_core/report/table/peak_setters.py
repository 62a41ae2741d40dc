"""The links that set the peak utilisation, and the requests that load them."""

from collections import defaultdict
from typing import Any

import numpy as np

from bgnd_core.analysis.checked import CheckedTable
from bgnd_core.analysis.tuning import REPORT
from bgnd_core.costs.loads import JointLoads
from bgnd_core.graph.metrics import capacities_of
from bgnd_core.model.arrays import Bools, Floats
from bgnd_core.report.table.routes import request_of

_TIE = 1e-9


def peak_setters(checked: CheckedTable) -> dict[str, Any] | None:
    """Over the learnt matrices, or else under the mean loads. Links that tie for a matrix's peak all set it."""
    model, capacities = checked.load_model, capacities_of(checked.instance)
    if np.isinf(capacities).all():
        return None
    loads = model.scenario_loads(checked.actions) if isinstance(model, JointLoads) else checked.loads()[:, None]
    shares = loads.T / capacities
    sets = (shares > 0) & (shares >= shares.max(1, keepdims=True) * (1 - _TIE))
    counts, matrices = sets.sum(0), int(sets.any(1).sum())
    links = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
    rows = [
        checked.describe(link)
        | {"share": counts[link] / matrices, "mean": shares[sets[:, link], link].mean(), "worst": shares[:, link].max()}
        | _loaders(checked, link, sets[:, link])
        for link in links[: REPORT.peak_setters]
    ]
    return {"rows": rows, "more": len(links) - len(rows), "matrices": matrices} if rows else None


def _loaders(checked: CheckedTable, link: int, moments: Bools) -> dict[str, Any]:
    """The largest requests on the link, each with its share of the load at those moments."""
    agents, actions = checked.instance.agents, checked.actions
    types = np.searchsorted(actions.starts, np.flatnonzero(actions.items == link), side="right") - 1
    volumes: Floats = agents.mean_volumes[types]
    if agents.scenarios is not None:
        by_type = agents.scenarios.by_type
        volumes = (by_type.volumes @ moments.astype(float))[by_type.rows[types]]
    total = volumes.sum()
    types, volumes = types[volumes > 0], volumes[volumes > 0]
    if agents.requests.ndim == 2:
        # Pairs can be added up before they are put in words, which is far slower.
        _, firsts, pairs = np.unique(agents.requests[types], axis=0, return_index=True, return_inverse=True)
        types, volumes = types[firsts], np.bincount(pairs.ravel(), volumes).astype(float)
        largest = np.argsort(-volumes, kind="stable")[: REPORT.loaders]
        others, types, volumes = len(types) - len(largest), types[largest], volumes[largest]
    else:
        others = 0
    carried: defaultdict[str, float] = defaultdict(float)
    for type_, volume in zip(types.tolist(), volumes.tolist(), strict=True):
        carried[request_of(checked.instance, type_)] += volume / total
    loaders = sorted(carried.items(), key=lambda item: -item[1])[: REPORT.loaders]
    return {"loaders": loaders, "others": others + len(carried) - len(loaders)}
