"""From the links' attributes to their costs, by a cost model."""

from typing import Any

import numpy as np

from bgnd_core.building.links.attributes import Arcs
from bgnd_core.building.links.columns import ArcColumns
from bgnd_core.building.options import Options
from bgnd_core.costs.models import Bpr, PeakUtilisation
from bgnd_core.errors import InputError
from bgnd_core.model.arrays import Floats
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.opaque import Additions
from bgnd_core.plugin.choice import make_cost_model
from bgnd_core.plugin.cost_model import CostModel
from bgnd_core.plugin.cost_model_calls import priced
from bgnd_core.plugin.discovery import installed
from bgnd_core.readers.findings import DetailedTopology


class _OwnTerms(CostModel):
    """The terms that a format has given each link."""

    name = "power"

    def __init__(self, links: ArcColumns, terms: list[Any]) -> None:
        super().__init__(links)
        self._terms = terms

    def costs(self) -> list[Any]:
        self.links.note("Links have the file's own cost model; --cost, --weight or --exponent replaces it.")
        return self._terms


class _Capacities(PeakUtilisation):
    """Routers need every link's capacity, and no cost."""

    def __init__(self, links: ArcColumns, default: float | None) -> None:
        super().__init__(links)
        self._default = default

    def costs(self) -> list[dict[str, float]]:
        return [{"capacity": capacity} for capacity in self.links.capacities(self._default).tolist()]


def prefers_directions(options: Options) -> bool:
    if options.for_routers:
        return True
    return options.cost is not None and installed().get("cost model", options.cost.partition(":")[0]).per_direction


def cost_model_for(topology: DetailedTopology, arcs: Arcs, links: ArcColumns, options: Options) -> CostModel:
    """The user's choice; or else the file's own terms, `bpr` for a road network that allows it, or `power`."""
    if options.for_routers:
        return _Capacities(links, 1.0 if options.without_traffic else None)
    if options.cost is not None:
        return make_cost_model(options.cost, links)
    if options.weight is None and options.exponent is None:
        own = [topology.links[place].terms for place, _ in arcs]
        if None not in own:
            return _OwnTerms(links, own)
        if any(terms is not None for terms in own):
            raise links.refusal(
                own.index(None),
                "this link has no cost terms, though others do; fill them in, or price all links by --cost or --weight",
            )
        if topology.flavour == "tntp":
            return Bpr(links)
        if topology.flavour in ("gmns", "aequilibrae") and links.capacities(0.0).any():
            if links.has_travel_times():
                return Bpr(links)
            links.note("The links have capacities, but no free-flow times nor speeds, so the cost is not bpr.")
        if topology.flavour == "table" and links.look_like_roads():
            links.warn(
                "The links look like roads, but each costs its weight times its load squared; --cost bpr gives travel "
                "times."
            )
    return make_cost_model("power", links)


def costs_by(model: CostModel, links: ArcColumns, options: Options, free_links: int) -> tuple[CostFamily, Additions]:
    """The costs, followed by those of some free links; and each `cost` that must be kept as it was given."""
    family, kept = priced(model, links, free_links)
    for option in ("weight", "exponent"):
        if getattr(options, option) is not None and option not in links.asked:
            raise InputError(f"--{option} has no meaning for the cost model {model.name!r}")
    return family, {resource: {"cost": cost} for resource, cost in kept.items()}


def charges_of(model: CostModel, links: ArcColumns) -> Floats:
    """The part of each link's price that is not time; NaN for none."""
    charges = model.charges() if isinstance(model, Bpr) else np.zeros(len(links))
    return np.where(charges > 0, charges, np.nan)
