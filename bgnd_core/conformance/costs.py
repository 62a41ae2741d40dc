"""The conformance kit for cost families and cost models, on seeded sample links."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from bgnd_core.costs.tabulation import tabulate
from bgnd_core.errors import BgndError, ConformanceError, InputError, PluginError, located, quoted
from bgnd_core.model.arrays import Floats
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.family_calls import calling, check_terms
from bgnd_core.model.fields import as_count, as_list, as_number
from bgnd_core.model.json_values import stored_copy
from bgnd_core.plugin.choice import make_cost_model
from bgnd_core.plugin.cost_model import CostModel, LinkColumns
from bgnd_core.plugin.cost_model_calls import priced
from bgnd_core.plugin.discovery import installed
from bgnd_core.results import CostFamilyCheck, CostModelCheck

_LINKS = 12
_LOADS = 400
# Twice the largest capacity of a sample link.
LARGEST_LOAD = 20.0


def check_cost_family(
    name: str, costs: Sequence[Any] = (), *, load: float = LARGEST_LOAD, seed: int = 0
) -> CostFamilyCheck:
    """Check that a cost family keeps its contract.

    Args:
        name: An installed cost family.
        costs: Samples, as an instance file holds them. Without any, they come from the family's cost models.
        load: The largest load to try.
        seed: Chooses the loads, and any sample links.

    Returns:
        `cost_family`, `passed`, and how many `costs` and `loads` were tried.

    Raises:
        ConformanceError: The family breaks its contract. The error's `case` holds the samples.
        InputError: The name is unknown, an option is out of range, the family refuses a sample, or there are no samples
            and no cost model to make them.
    """
    family, subject = installed().get("cost family", name), f"the cost family {name!r}"
    points, samples = _points(load, seed), stored_copy(as_list(list(costs), "the costs"))
    if not samples:
        models = [model for model, cls in installed().all("cost model").items() if cls.family is family]
        if not models:
            raise InputError(f"no cost model makes costs of {subject}, so give samples with --cost JSON")
        count = sum(check_cost_model(model, load=load, seed=seed)["costs"] for model in models)
        return {"cost_family": name, "passed": True, "costs": count, "loads": len(points)}
    parameters = []
    for sample in samples:
        # To refuse a sample is no fault of the family's.
        refusable = _conforming(subject, {"costs": [sample]}, PluginError)
        with located(f"the cost {quoted(sample)}"), refusable, calling(family, "parse"):
            parameters.append(family.parse(copy.deepcopy(sample)))
    with _conforming(subject, {"costs": samples}):
        with calling(family, "__init__"):
            made = family(parameters)
        check_terms(made, lambda resource, cause: InputError(f"the cost {quoted(samples[resource])}: {cause}"))
        _table_of(made, len(samples), points)
    return {"cost_family": name, "passed": True, "costs": len(samples), "loads": len(points)}


def check_cost_model(model: str, *, load: float = LARGEST_LOAD, seed: int = 0) -> CostModelCheck:
    """Check that a cost model keeps its contract.

    It prices sample links, which have any attribute that it asks for. Its costs must be the same each time, and keep
    their family's contract; and any `free` of its own must cost nothing.

    Args:
        model: An installed cost model, as `NAME` or `NAME:key=value,…`.
        load: The largest load to try.
        seed: Chooses the links' attributes and the loads.

    Returns:
        `cost_model`, `passed`, and how many `costs` and `loads` were tried.

    Raises:
        ConformanceError: The model breaks its contract. The error's `case` holds the links' attributes.
        InputError: The name is unknown, or an option is wrong.
    """
    points, links = _points(load, seed), _links_for(model, seed)
    first, again = (make_cost_model(model, links) for _ in range(2))
    free = int(first.free is not CostModel.free)
    with _conforming(f"the cost model {model!r}", {"attributes": links.given}):
        table, repeated = (_table_of(priced(each, links, free)[0], _LINKS + free, points) for each in (first, again))
        if not np.array_equal(table, repeated):
            raise InputError("its `costs` differ from one call to the next")
        if free and table[-1, -1] > 1e-9 * table.max():
            raise InputError(f"its `free` costs {table[-1, -1]:g} at the load {load:g}, and not 0")
    return {"cost_model": model, "passed": True, "costs": _LINKS, "loads": len(points)}


def _links_for(model: str, seed: int) -> "_SampleLinks":
    """An attribute of the model's own is a whole number, unless the model takes only a share."""
    for divisor in (1, 16):
        with suppress(BgndError):
            links = _SampleLinks(seed, divisor)
            priced(make_cost_model(model, links), links, 0)
            return links
    return _SampleLinks(seed, 1)


@contextmanager
def _conforming(subject: str, case: dict[str, object], faults: type[BgndError] = BgndError) -> Iterator[None]:
    try:
        yield
    except faults as fault:
        lines = [f"{subject} does not conform: {fault}", *(f"  {key}: {value}" for key, value in case.items())]
        raise ConformanceError("\n".join(lines), case) from fault


def _points(load: float, seed: int) -> Floats:
    load, rng = as_number(load, "--load", 1e-30, 1e30), np.random.default_rng(as_count(seed, "--seed", least=0))
    return np.unique(load * np.append(np.linspace(0, 1, _LOADS // 2), 10 ** rng.uniform(-6, 0, _LOADS // 2)))


def _table_of(family: CostFamily, resources: int, points: Floats) -> Floats:
    return tabulate(family, [f"sample {number + 1}" for number in range(resources)], points)


class _SampleLinks(LinkColumns):
    """Each attribute is a whole number from 1 to 10; over `divisor`, if it is asked for by name."""

    def __init__(self, seed: int, divisor: int) -> None:
        self._rng, self._divisor = np.random.default_rng(seed), divisor
        self.given: dict[str, list[float]] = {}

    def __len__(self) -> int:
        return _LINKS

    def numbers(self, name: str, default: float | None = None) -> Floats:
        if default:
            # It lies in the attribute's range, of which nothing else is known.
            return np.full(_LINKS, float(default))
        return self._drawn(name, self._divisor)

    def weights(self) -> Floats:
        return self._drawn("weight")

    def exponent(self) -> float:
        return 2.0

    def capacities(self, default: float | None = None) -> Floats:
        return self._drawn("capacity")

    def free_flow_times(self) -> Floats:
        return self._drawn("free_flow_time")

    def note(self, sentence: str) -> None:
        """Nobody reads the notes on sample links."""

    def refusal(self, resource: int, cause: str) -> InputError:
        return InputError(f"sample {resource + 1}: {cause}")

    def _drawn(self, name: str, divisor: int = 1) -> Floats:
        return np.array(self.given.setdefault(name, (self._rng.integers(1, 11, _LINKS) / divisor).tolist()))
