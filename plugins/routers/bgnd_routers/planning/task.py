"""What is to be planned: the traffic, the failures, the objective and the limits."""

import math
from functools import cached_property

import attrs
import numpy as np

from bgnd_core.graph import drained_links
from bgnd_core.plugin import Bools, Floats, Ints
from bgnd_routers.routing import Routing
from bgnd_routers.simulation.simulator import Simulator


@attrs.frozen(kw_only=True)
class Limits:
    segments: int = 3
    lists: int = 8
    parts: int = 16
    link_segments: bool = False
    policies: float = math.inf
    #: How many metrics may differ from the network's own.
    metric_changes: float = 0
    #: How many policies and metrics may differ from the start's.
    changes: float = math.inf
    extra_latency: float = math.inf


@attrs.frozen(eq=False, slots=False)
class Task:
    simulator: Simulator
    limits: Limits
    #: That of the peak after a failure; 0 with no failures.
    failure_weight: float
    #: The network's own IGP, and what changes are counted from.
    own: Routing
    start: Routing
    #: Each link's, in milliseconds.
    latencies: Floats | None
    #: For each node: whether a segment may name it, and the deepest list that it can push.
    has_segment_id: Bools
    depths: Ints

    def simulation_work(self, matrices: int, failures: int | None = None) -> float:
        """About what the simulator takes, in nanoseconds."""
        cells = len(self.simulator.rows) * len(self.own.metrics)
        failures = len(self.simulator.failures) if failures is None else failures
        return 1e6 + cells * (80 + matrices / 2) + failures * cells**0.75 * (25 + 2 * matrices)

    def mean_objective(self, peaks: Floats) -> float:
        """From `peaks[state, m]`, where the intact state is first."""
        return float((1 - self.failure_weight) * peaks[0].mean() + self.failure_weight * peaks.max(0).mean())

    @cached_property
    def bare(self) -> Routing:
        """The network's own IGP, but with the start's drains and overload bits, which are not ours to undo."""
        metrics = np.where(self.drained, self.start.metrics, self.own.metrics)
        is_own = np.array_equal(metrics, self.own.metrics) and np.array_equal(self.start.transit, self.own.transit)
        return self.own if is_own else Routing(metrics, self.start.transit)

    @cached_property
    def drained(self) -> Bools:
        return drained_links(self.own.metrics.astype(float)) | drained_links(self.start.metrics.astype(np.float64))
