"""The options of `plan`, checked before any work; and the task that they set for a network."""

import math
from collections.abc import Iterable

import attrs
import numpy as np

from bgnd_core.command import MeasuredNetwork, counted, warn
from bgnd_core.plugin import Bools, Floats, InputError, Ints, as_count, as_number
from bgnd_routers.plan_file import PlanSource, read_plan
from bgnd_routers.planning.task import Limits, Task
from bgnd_routers.routing import own_routing
from bgnd_routers.segment_ids import identities
from bgnd_routers.simulation.api import checked_target
from bgnd_routers.simulation.failures import failure_kinds
from bgnd_routers.simulation.simulator import Simulator

#: Light in a fibre takes this many milliseconds for a kilometre.
_MS_PER_KM = 0.005
# The planner's table has a segment for every two routers.
_MOST_ROUTERS = 2_000


@attrs.frozen(kw_only=True)
class Settings:
    """As `plan` takes them."""

    failures: str | Iterable[str]
    failure_weight: float
    max_segments: int
    max_lists: int
    parts: int
    link_segments: bool
    max_policies: int | None
    max_metric_changes: int | None
    max_extra_latency: float | None
    tolerance: float
    target: float | None
    start: PlanSource | None
    max_changes: int | None
    seed: int
    effort: float
    time_limit: float | None

    def checked(self) -> "Settings":
        self._limits()
        if self.max_changes is not None and self.start is None:
            raise InputError("--max-changes counts from a plan: give --start, or else use --max-policies")
        return attrs.evolve(
            self,
            failures=failure_kinds(self.failures),
            failure_weight=as_number(self.failure_weight, "--failure-weight", most=1),
            tolerance=as_number(self.tolerance, "--tolerance"),
            target=None if self.target is None else checked_target(self.target),
            seed=as_count(self.seed, "--seed", least=0),
            effort=as_number(self.effort, "--effort", least=1e-3, most=1e6),
            time_limit=None if self.time_limit is None else as_number(self.time_limit, "--time-limit"),
        )

    def task(self, simulator: Simulator, notes: list[str]) -> Task:
        measured, limits, own = simulator.measured, self._limits(), own_routing(simulator.measured)
        if len(simulator.rows) > _MOST_ROUTERS:
            raise InputError(f"{measured.name}: too many routers to plan for: the limit is {_MOST_ROUTERS:,}")
        start = own if self.start is None else read_plan(self.start, measured, notes)
        if self.max_metric_changes is None:
            limits = attrs.evolve(limits, metric_changes=int((start.metrics != own.metrics).sum()))
        if limits.segments == 1 and not limits.link_segments and limits.policies:
            warn(notes, "No policy can help under --max-segments 1, since a list's last segment is its target.")
        weight, latencies = self.failure_weight * bool(simulator.failures), self._latencies(measured, notes)
        return Task(simulator, limits, weight, own, start, latencies, *_what_routers_can_do(measured, limits, notes))

    def _limits(self) -> Limits:
        def most(value: int | None, flag: str) -> float:
            return math.inf if value is None else as_count(value, flag, least=0, most=10**12)

        latency = self.max_extra_latency
        if not isinstance(self.link_segments, bool):
            raise InputError("link_segments must be True or False")
        return Limits(
            segments=as_count(self.max_segments, "--max-segments", most=255),
            lists=as_count(self.max_lists, "--max-lists", most=10**6),
            parts=as_count(self.parts, "--parts", most=10**6),
            link_segments=self.link_segments,
            policies=most(self.max_policies, "--max-policies"),
            metric_changes=most(self.max_metric_changes or 0, "--max-metric-changes"),
            changes=most(self.max_changes, "--max-changes"),
            extra_latency=math.inf if latency is None else as_number(latency, "--max-extra-latency"),
        )

    def _latencies(self, measured: MeasuredNetwork, notes: list[str]) -> Floats | None:
        if measured.latencies is not None:
            return measured.latencies
        if measured.lengths is not None:
            sentence = f"Latencies are taken from the links' lengths, at {_MS_PER_KM} ms a kilometre."
            notes.append(sentence) if self.max_extra_latency is None else warn(notes, sentence)
            return measured.lengths * _MS_PER_KM
        if self.max_extra_latency is not None:
            raise InputError(
                f"--max-extra-latency: {measured.name} does not give every link a latency or a length; "
                "name the column with --column latency=HEADER"
            )
        return None


def _what_routers_can_do(measured: MeasuredNetwork, limits: Limits, notes: list[str]) -> tuple[Bools, Ints]:
    """Which have a segment id, and how many segments each can push. Where no id is known, all are taken to have one."""
    routers = identities(measured)
    has_segment_id = np.array([each.has_segment_id for each in routers])
    depths = np.array([limits.segments if each.depth is None else min(each.depth, limits.segments) for each in routers])
    if not has_segment_id.any():
        return ~has_segment_id, depths
    # A router with neither an id nor a block does not run segment routing.
    depths *= has_segment_id | [bool(each.block) for each in routers]
    if len(lacking := np.flatnonzero(~has_segment_id & ~measured.network.lans)) and limits.policies:
        name = measured.network.node_ids[lacking[0]]
        warn(
            notes,
            f"No list goes to or by a router that has no segment id: {counted(len(lacking), 'router')}, such as "
            f"{name}.",
        )
    return has_segment_id, depths
