"""Which lists a plan may hold."""

import numpy as np

from bgnd_core.graph import Igp
from bgnd_core.plugin import Floats, Ints
from bgnd_routers.planning.candidates import Segments
from bgnd_routers.planning.reach import Reach, reach_of
from bgnd_routers.planning.task import Task
from bgnd_routers.routing import Policies, Routing

# In hops: so that of two lists that take the same links, the shorter wins.
_LENGTH_OF_A_SEGMENT = 0.05
#: Stands for no limit on latency, and for a drained link's latency, which passes any.
_NO_LIMIT, _DRAINED = 1e15, 1e20


def allowed_segments(task: Task, routing: Routing) -> Segments:
    network, nodes = task.simulator.measured.network, len(task.simulator.rows)
    igp, hops = routing.igp(network), np.ones(len(network.tails))
    # A detour counts hops and, where it is known, latency alike.
    lengths = (
        hops if task.latencies is None or not task.latencies.any() else (1 + task.latencies / task.latencies.mean()) / 2
    )
    reach = reach_of(igp, lengths, link_delays(task))
    is_barred = np.append(np.tile(~task.has_segment_id | network.lans, nodes), np.zeros(len(hops), bool))
    delays = np.where(is_barred | (reach.most >= _DRAINED), np.inf, reach.most)
    is_plain = ~network.lans[network.tails] & ~network.lans[network.heads] & (network.tails != network.heads)
    return Segments(
        np.where(np.isfinite(reach.mean), reach.mean + _LENGTH_OF_A_SEGMENT, 0.0),
        delays,
        routing.transit & ~network.lans,
        np.flatnonzero(is_plain & task.limits.link_segments),
        igp.routers.tails,
        igp.routers.heads,
    )


def link_delays(task: Task) -> Floats:
    return np.where(task.drained, _DRAINED, 0.0 if task.latencies is None else task.latencies)


def latest_arrivals(task: Task) -> Floats:
    """`[source, target]`: the slowest path that each pair may have."""
    nodes, latencies = len(task.simulator.rows), task.latencies
    if latencies is None or task.limits.extra_latency == np.inf:
        return np.full((nodes, nodes), _NO_LIMIT)
    slowest = slowest_paths(task.own.igp(task.simulator.measured.network), latencies)
    return np.minimum((slowest + task.limits.extra_latency) * (1 + 1e-12), _NO_LIMIT)


def slowest_paths(igp: Igp, latencies: Floats) -> Floats:
    nodes = len(igp.network.node_ids)
    return reach_of(igp, latencies, latencies).most[: nodes**2].reshape(nodes, nodes)


def segment_numbers(policies: Policies, task: Task) -> Ints:
    """As the table of segments has them."""
    nodes, segments = len(task.simulator.rows), policies.segments
    return np.where(
        segments < 0, nodes**2 + ~segments, policies.origins(task.simulator.measured.network) * nodes + segments
    )


def list_delays(task: Task, routing: Routing) -> Floats:
    """Each list's slowest path; infinite if it names a router with no segment id, or takes a drained link."""
    policies, allowed = routing.policies, allowed_segments(task, routing)
    numbers = segment_numbers(policies, task)
    # A list that cannot be followed is dropped, and takes nothing anywhere.
    is_dropped = np.add.reduceat(allowed.lengths[numbers] == 0, policies.starts[:-1]) > 0
    is_plain = (np.diff(policies.starts) == 1) & (policies.segments[policies.starts[:-1]] >= 0)
    return np.where(is_dropped | is_plain, 0.0, np.add.reduceat(allowed.delays[numbers], policies.starts[:-1]))


class MetricRules:
    """Whether other metrics keep the limit on latency, and put no more traffic on a drained link."""

    def __init__(self, task: Task, first: Routing) -> None:
        self._task, self._latest = task, latest_arrivals(task)
        self._is_free = task.limits.extra_latency == np.inf and not task.drained.any()
        self._drained = self._reach(first).mean

    def allow(self, routing: Routing) -> bool:
        if self._is_free:
            return True
        reach, policies, nodes = self._reach(routing), routing.policies, len(self._latest)
        slowest = reach.most[: nodes**2].reshape(nodes, nodes)
        routers = ~self._task.simulator.measured.network.lans
        is_late = (slowest > self._latest) & np.isfinite(slowest) & np.outer(routers, routers)
        if is_late.any() or (reach.mean > self._drained * (1 + 1e-9)).any():
            return False
        ends = policies.pairs[policies.owners()]
        return not len(ends) or bool((list_delays(self._task, routing) <= self._latest[ends[:, 0], ends[:, 1]]).all())

    def _reach(self, routing: Routing) -> Reach:
        task = self._task
        latencies = np.zeros(len(task.drained)) if task.latencies is None else task.latencies
        return reach_of(routing.igp(task.simulator.measured.network), task.drained.astype(float), latencies)
