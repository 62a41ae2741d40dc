"""What a plan costs in the intact network: longer and slower paths."""

import numpy as np

from bgnd_core.plugin import Floats
from bgnd_routers.planning.allowed import segment_numbers
from bgnd_routers.planning.reach import Reach, reach_of
from bgnd_routers.planning.task import Task
from bgnd_routers.results import Latency
from bgnd_routers.routing import Routing


def stretch(task: Task, routing: Routing) -> float:
    """The hops that the traffic takes, over those under the network's own IGP."""
    hops = np.ones(len(routing.metrics))
    before, after = (_mean(task, _journeys(task, each, hops)) for each in (task.own, routing))
    return after / before if before else 1.0


def latency(task: Task, routing: Routing) -> Latency | None:
    if task.latencies is None:
        return None
    network = task.simulator.measured.network
    before, after = (_journeys(task, each, task.latencies) for each in (task.own, routing))
    is_pair = np.outer(~network.lans, ~network.lans).ravel() & np.isfinite(before.most + after.most)
    extra = np.where(is_pair, after.most, 0.0) - np.where(is_pair, before.most, 0.0)
    extra[extra <= 1e-12 * before.most] = 0.0
    ends = [network.node_ids[node] for node in divmod(int(extra.argmax()), len(network.node_ids))]
    return {
        "igp_mean": _mean(task, before),
        "mean": _mean(task, after),
        "most_extra": float(extra.max()),
        "pair": ends if extra.any() else None,
    }


def _journeys(task: Task, routing: Routing, lengths: Floats) -> Reach:
    """For each pair, by the number of its own segment."""
    policies, nodes = routing.policies, len(task.simulator.rows)
    reach = reach_of(routing.igp(task.simulator.measured.network), lengths, lengths)
    if len(policies.pairs):
        mean, most = (np.add.reduceat(each[segment_numbers(policies, task)], policies.starts[:-1]) for each in reach)
        is_kept, firsts = np.isfinite(mean), policies.firsts[:-1]
        totals = np.add.reduceat(policies.weights * is_kept, firsts)
        steered = (policies.pairs[:, 0] * nodes + policies.pairs[:, 1])[totals > 0]
        weighed = np.add.reduceat(policies.weights * np.where(is_kept, mean, 0.0), firsts)
        reach.mean[steered] = weighed[totals > 0] / totals[totals > 0]
        reach.most[steered] = np.maximum.reduceat(np.where(is_kept, most, 0.0), firsts)[totals > 0]
    return Reach(reach.mean[: nodes**2], reach.most[: nodes**2])


def _mean(task: Task, journeys: Reach) -> float:
    """Over the traffic that has a path."""
    traffic = task.simulator.traffic
    lengths = journeys.mean[traffic.pairs[:, 0] * len(task.simulator.rows) + traffic.pairs[:, 1]]
    volumes = traffic.volumes.sum(1)[np.isfinite(lengths)]
    return float(volumes @ lengths[np.isfinite(lengths)] / (volumes.sum() or 1))
