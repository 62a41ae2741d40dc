"""A row for each update of `abrd` and `abrd-exact`, with the paper's potential."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from bgnd_core.costs.assignment import Assignment
from bgnd_core.costs.curves import is_polynomial
from bgnd_core.engine.run import Run, Stop
from bgnd_core.model.arrays import Floats, Ragged


class Potential:
    """Φ = Σ_e E[Σ_{l ≤ L_e} F_e(l) / l], kept exact as one agent at a time changes her strategy."""

    def __init__(self, run: Run, actions: Ragged) -> None:
        self._curves, self._agents = run.curves, run.agents
        #: For each agent, the chance that she uses each resource; and the same by resource.
        self._uses: list[dict[int, float]] = [{} for _ in range(len(run.agents.ids))]
        self._users: list[dict[int, float]] = [{} for _ in range(run.resources)]
        for agent in range(len(self._uses)):
            self._enter(agent, (actions[type_] for type_ in run.agents.types_of(agent)))
        self._terms = np.array([self._term(resource) for resource in range(run.resources)])

    def after(self, agent: int, actions: Ragged) -> float:
        """Φ once the agent's types have these actions."""
        for resource in self._enter(agent, (actions[row] for row in range(len(actions)))):
            self._terms[resource] = self._term(resource)
        return float(self._terms.sum())

    def _enter(self, agent: int, actions: Iterable[np.ndarray]) -> list[int]:
        """Returns the resources on which her chance has changed."""
        before, now = self._uses[agent], defaultdict[int, float](float)
        for type_, action in zip(self._agents.types_of(agent), actions, strict=True):
            for resource in action.tolist():
                now[resource] += self._agents.probabilities[type_]
        for resource in before:
            del self._users[resource][agent]
        for resource, chance in now.items():
            self._users[resource][agent] = chance
        self._uses[agent] = now
        return [resource for resource in before.keys() | now.keys() if before.get(resource) != now.get(resource)]

    def _term(self, resource: int) -> float:
        chances: Floats = np.ones(1)
        for chance in self._users[resource].values():
            chances = np.convolve(chances, (1 - chance, chance))
        terms = slice(*self._curves.starts[resource : resource + 2])
        shares = np.arange(1.0, len(chances))[:, None] ** (self._curves.exponents[terms] - 1)
        return float(chances[1:] @ np.cumsum(shares @ self._curves.coefficients[terms]))


class Tracer:
    """Fills the run's trace, if it has one."""

    def __init__(self, run: Run, profile: Assignment) -> None:
        self._run, self._profile = run, profile
        applies = run.trace is not None and run.agents.unit_volumes and run.load_model.independent
        self._potential = Potential(run, profile.actions) if applies and is_polynomial(run.curves) else None

    def record(self, type_: int, gain: float) -> None:
        """The owner of this type has just moved."""
        run = self._run
        if run.trace is None:
            return
        agent = int(run.agents.owners[type_])
        hers = self._profile.store.take(np.array(run.agents.types_of(agent)))
        run.trace.append(
            {
                "round": run.updates,
                "agent": run.agents.ids[agent],
                "gain": float(gain),
                "potential": self._potential.after(agent, hers) if self._potential else None,
                "expected_cost": run.cost_of(self._profile),
            }
        )

    def __enter__(self) -> "Tracer":
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        # A run that is cut short returns its cheapest table; a traced one, the table of its last row.
        if isinstance(error, Stop) and self._run.trace is not None:
            self._run.offer(self._profile, binding=True)
