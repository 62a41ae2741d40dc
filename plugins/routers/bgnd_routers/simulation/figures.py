"""From the simulator's outcome to the figures that users get."""

from functools import cached_property

import attrs
import numpy as np

from bgnd_core.plugin import Floats, Ints
from bgnd_routers.results import Bottleneck, FailureFigures, Figures, LinkFigures, Stats
from bgnd_routers.routing import Routing
from bgnd_routers.simulation.cuts import Cut, tightest_cut
from bgnd_routers.simulation.failures import described
from bgnd_routers.simulation.simulator import Outcome, Simulator

#: Utilisations within this share of each other are equal but for rounding.
ROUNDING = 1e-9
# A peak within this share of a cut's own utilisation is set by it.
_AT_THE_CUT = 1e-3
# Cuts are sought after so many of the worst failures.
_EXAMINED = 12


@attrs.frozen(eq=False, slots=False)
class Simulated:
    """One routing's outcome in all states, against a target."""

    simulator: Simulator
    routing: Routing
    outcome: Outcome
    target: float

    @cached_property
    def stats(self) -> list[Stats]:
        """Of each state."""
        return self._stats_of(self.outcome.peaks)

    @cached_property
    def after_failure(self) -> Stats:
        return self._stats_of(self.outcome.peaks.max(0, keepdims=True))[0]

    @cached_property
    def ranked(self) -> list[int]:
        """The failures' states, by falling mean peak."""
        return sorted(range(1, len(self.stats)), key=lambda state: -self.stats[state]["mean"])

    @cached_property
    def worst_state(self) -> int:
        """That of the highest peak in any matrix; the intact one, unless a failure is worse."""
        return _first_highest(self.outcome.peaks.max(1))

    @cached_property
    def cuts(self) -> dict[int, Cut]:
        """By state, from the worst: the cuts that set its peak in most matrices, or keep it over the target."""
        peaks = self.outcome.peaks
        harmful = [state for state in self.ranked if (peaks[state] > peaks[0] * (1 + ROUNDING)).any()]
        over = [state for state in harmful if len(self.overloaded(state))][:_EXAMINED]
        states = dict.fromkeys([self.worst_state, *harmful[:1], *over, 0])
        found = {state: tightest_cut(self.simulator, self.routing, self.outcome, state) for state in states}
        return {
            state: cut
            for state, cut in found.items()
            if cut and (self.sets_peak(state, cut) > 0.5 or cut.floors.max() > self.target * (1 + ROUNDING))
        }

    def sets_peak(self, state: int, cut: Cut) -> float:
        """The share of the matrices in which the cut does."""
        return float((cut.floors >= self.outcome.peaks[state] * (1 - _AT_THE_CUT))[self.simulator.busy].mean())

    def overloaded(self, state: int) -> Ints:
        """The links above the target, from the busiest."""
        highest = self.outcome.highest[state]
        links = np.flatnonzero(highest > self.target * (1 + ROUNDING))
        return links[np.argsort(-highest[links], kind="stable")]

    def worse_than(self, other: "Simulated") -> list[int]:
        """The failures' states in which the mean peak is above the other's, by falling excess."""
        excess = {state: self.stats[state]["mean"] - other.stats[state]["mean"] for state in self.ranked}
        worse = [state for state in self.ranked if excess[state] > ROUNDING * other.stats[state]["mean"]]
        return sorted(worse, key=lambda state: -excess[state])

    def state_name(self, state: int) -> str:
        return described(self.simulator.failures[state - 1], self.simulator.measured.network)

    def link_name(self, link: int) -> str:
        network = self.simulator.measured.network
        ends = network.node_ids[network.tails[link]], network.node_ids[network.heads[link]]
        return f"{network.resource_ids[link]} ({' → '.join(ends)})"

    def cause(self, link: int) -> int:
        """The state in which a link is busiest."""
        return _first_highest(self.outcome.highest[:, link])

    def figures(self) -> Figures:
        worst = self.after_failure["worst"]
        return {
            "intact": self.stats[0],
            "after_failure": self.after_failure,
            "headroom": self.target / worst if worst else None,
            "cut_off": float(self.outcome.cut_off[0]),
            "failures": list(map(self._failure, self.ranked)),
            "links": list(map(self._link, range(self.outcome.highest.shape[1]))),
            "bottlenecks": list(map(self.bottleneck, self.cuts)),
        }

    def bottleneck(self, state: int) -> Bottleneck:
        network, cut = self.simulator.measured.network, self.cuts[state]
        routers = ~network.lans
        if state and (lost := self.simulator.failures[state - 1].node) >= 0:
            routers[lost] = False
        is_out = (cut.inside & routers).sum() <= (~cut.inside & routers).sum()
        return {
            "failure": self._failure_name(state),
            "routers": [network.node_ids[node] for node in np.flatnonzero((cut.inside == is_out) & routers)],
            "direction": "out" if is_out else "in",
            "links": self._ids(cut.links),
            "floor": self._stats_of(cut.floors[None])[0],
            "sets_peak": self.sets_peak(state, cut),
        }

    def _failure(self, state: int) -> FailureFigures:
        failure, highest = self.simulator.failures[state - 1], self.outcome.highest[state]
        return {
            "name": failure.name,
            "kind": failure.kind,
            "links": self._ids(failure.links),
            "peak": self.stats[state],
            "cut_off": float(self.outcome.cut_off[state]),
            "busiest": self._ids(highest.argmax(keepdims=True))[0] if highest.any() else None,
            "overloaded": self._ids(self.overloaded(state)),
        }

    def _link(self, link: int) -> LinkFigures:
        measured, cause = self.simulator.measured, self.cause(link)
        network, capacity, highest = (
            measured.network,
            float(measured.capacities[link]),
            float(self.outcome.highest[cause, link]),
        )
        return {
            "id": network.resource_ids[link],
            "from": network.node_ids[network.tails[link]],
            "to": network.node_ids[network.heads[link]],
            "capacity": capacity if capacity < np.inf else None,
            "intact": float(self.outcome.highest[0, link]),
            "after_failure": highest,
            "cause": self._failure_name(cause),
            "needed_capacity": capacity * highest / self.target if capacity < np.inf else None,
        }

    def _failure_name(self, state: int) -> str | None:
        return self.simulator.failures[state - 1].name if state else None

    def _ids(self, links: Ints) -> list[str]:
        return [self.simulator.measured.network.resource_ids[link] for link in links.tolist()]

    def _stats_of(self, peaks: Floats) -> list[Stats]:
        peaks = peaks[:, self.simulator.busy]
        columns = peaks.mean(1).tolist(), np.percentile(peaks, 99, axis=1).tolist(), peaks.max(1).tolist()
        return [{"mean": mean, "p99": p99, "worst": worst} for mean, p99, worst in zip(*columns, strict=True)]


def _first_highest(values: Floats) -> int:
    """The first place that holds the highest value, but for rounding."""
    return int((values >= values.max() * (1 - 1e-12)).argmax())
