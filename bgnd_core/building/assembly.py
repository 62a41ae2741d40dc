"""The steps from a topology to a priced network, and from that and its demand to an instance."""

import shlex
from typing import Any

import attrs
import numpy as np

from bgnd_core.building.links.attributes import Attributes
from bgnd_core.building.links.circuits import link_groups, name_directions, row_circuits
from bgnd_core.building.links.columns import ArcColumns
from bgnd_core.building.links.network import (
    Direction,
    apply_one_way_attribute,
    direct,
    in_routing,
    link_ids,
    network_of,
    node_names,
    usable_links,
)
from bgnd_core.building.links.pricing import charges_of, cost_model_for, costs_by, prefers_directions
from bgnd_core.building.links.unread import report_unread
from bgnd_core.building.links.zones import apply_zones
from bgnd_core.building.options import AUTO, Options
from bgnd_core.building.plausibility import check_travel_times, check_volumes
from bgnd_core.building.traffic.demand import Demand, note_lookalikes
from bgnd_core.building.traffic.logs import drop_unknown_records, from_log
from bgnd_core.building.traffic.node_finder import NodeFinder
from bgnd_core.building.traffic.priors import from_series, synthetic
from bgnd_core.building.traffic.reachable import reachable_part
from bgnd_core.building.traffic.series import Series, series_of
from bgnd_core.building.traffic.splitting import parts_for
from bgnd_core.errors import InputError, blamed_on, located, quoted
from bgnd_core.graph.problems import GraphProblem
from bgnd_core.model.agents import Agents
from bgnd_core.model.arrays import first_true
from bgnd_core.model.checks import Origin, check_servable, checked_instance
from bgnd_core.model.circuits import BACK, with_circuits
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.description import BY_CAPACITY, Description
from bgnd_core.model.instance import Instance
from bgnd_core.model.joint import with_needed_scenarios
from bgnd_core.model.link_results import INDEPENDENCE_CAVEAT
from bgnd_core.model.network import LinkData
from bgnd_core.model.objective import objective_of
from bgnd_core.model.opaque import Opaque
from bgnd_core.model.problem import Problem, bound_problem
from bgnd_core.model.scenarios import Traffic
from bgnd_core.model.units import Unit, Units
from bgnd_core.notes import note, warn
from bgnd_core.plugin.discovery import installed
from bgnd_core.readers.findings import DetailedTopology, TimedRecord
from bgnd_core.readers.tables.roles import NAMING_ROLES

_ROADS = "tntp", "gmns", "aequilibrae"


@attrs.frozen(eq=False)
class PricedNetwork:
    """All of an instance but its agents. `name` is its file's, for messages."""

    name: str
    problem: Problem
    costs: CostFamily
    link_data: LinkData
    description: Description
    opaque: Opaque
    direction: Direction
    nodes: NodeFinder
    capacity_unit: Unit | None
    #: The role of each column or attribute; None for one that is not read.
    roles: dict[str, str | None]
    #: The ends of each direction of a link that is in the file, but is no resource, by its id.
    left_out: dict[str, tuple[str, str]]
    #: The period that its capacities have been made for.
    hours: float | None
    #: Whether its format numbers zones as their nodes.
    zones_are_nodes: bool
    #: What else is known of each node and of each resource, for commands that need more than costs.
    node_attributes: list[dict[str, Any]]
    link_attributes: list[dict[str, Any]]


def priced_network(
    name: str, topology: DetailedTopology, problem: str, options: Options, notes: list[str]
) -> PricedNetwork:
    problem_class, per_direction = installed().get("problem", problem), prefers_directions(options)
    with located(name):
        if not topology.links:
            raise InputError("the network has no links")
        name_directions(topology.links)
        for link, link_id in zip(topology.links, link_ids(topology.links), strict=True):
            link.id = link_id
        zones, connectors = apply_zones(topology, notes)
        made_centroids = {link.source for link in connectors}  # Open, they would be short cuts at no cost.
        for node in topology.nodes.values() if options.transit == "all" else ():
            node.transit = node.id not in made_centroids
        names = node_names(topology, notes)
        note_lookalikes(names.values(), "nodes", notes)
        attributes = Attributes(topology, options)
        apply_one_way_attribute(topology, attributes, options.directed)
        places = usable_links(topology, attributes, options.mode, notes)
        circuits = row_circuits(topology, attributes, notes)
        direction = direct(topology, places, problem_class, options.directed, per_direction, circuits, notes)
        direction = in_routing(direction, attributes, options.metric, notes)
        links = ArcColumns(topology, direction.arcs, attributes, options, notes)
        model = cost_model_for(topology, direction.arcs, links, options)
        joins = [
            (len(topology.links) + k, back)
            for k in range(len(connectors))
            for back in (False, True)[: 1 + direction.directed]
        ]
        costs, kept_costs = costs_by(model, links, options, len(joins))
        capacities, metrics, priced_by = links.known_capacities(), links.metrics(), dict(attributes.used)
        lengths, length_unit = links.lengths()
        named = {resource: each for resource, (place, _) in enumerate(direction.arcs) if (each := circuits[place])}
        groups = link_groups(direction.arcs, attributes, notes)
        link_data = LinkData(capacities, metrics, lengths, charges_of(model, links), links.latencies(), named, groups)
        link_data = link_data.followed_by_free(len(joins))
        link_attributes = attributes.of_each(direction.arcs) + [{} for _ in joins] if options.for_routers else []
        topology.links += connectors
        direction = Direction(direction.directed, direction.arcs + joins)
        network, opaque = network_of(topology, names, direction, problem_class.on_graph, notes)
        bound = bound_problem(problem_class, with_circuits(network, link_data))
    priced_by |= {name: role for name, role in attributes.used.items() if role in (*NAMING_ROLES, "latency")}
    is_published = topology.flavour in _ROADS  # Such networks are often meant to be run without their tolls.
    if "toll" not in priced_by.values() and (is_published or model.name == "bpr") and attributes.has_values("toll"):
        (note if is_published else warn)(
            notes, "The links' tolls are not applied; --cost bpr:toll=FACTOR adds them to the times."
        )
    report_unread(name, topology, attributes, priced_by, notes)
    if links.times is not None and links.time_unit and problem_class.on_graph:
        check_travel_times(name, network, links.times * links.time_unit.size / 3600, lengths, length_unit, notes)
    if np.isnan(metrics).all() and model.name in BY_CAPACITY:
        _suggest_metric(attributes, options, notes)
    numbers = {node: number for number, node in enumerate(topology.nodes)}
    zone_nodes = {zone: numbers[node] for zone, node in zones.items()} if problem_class.on_graph else {}
    units = Units(None, links.time_unit and links.time_unit.name, length_unit and length_unit.name)
    labels = [node.label for node in topology.nodes.values()]
    return PricedNetwork(
        name,
        bound,
        costs,
        link_data,
        Description(None if model.name == "power" else model.name, units, zone_nodes),
        attrs.evolve(opaque, resources=kept_costs),
        direction,
        NodeFinder(
            list(names.values()),
            list(names),
            labels,
            zone_nodes,
            notes,
            topology.ordered,
            topology.unlinked_zones,
            [node.aliases for node in topology.nodes.values()],
        ),
        links.capacity_unit if (capacities > 0).any() else None,
        (topology.headers or dict.fromkeys(attributes.keys))
        | attributes.used
        | {side: attributes.used[whole] for side, whole in topology.sides.items() if whole in attributes.used},
        _left_out(topology, names, direction),
        links.hours,
        topology.flavour in ("tntp", "aequilibrae"),
        [node.attributes for node in topology.nodes.values()],
        link_attributes,
    )


def _left_out(topology: DetailedTopology, names: dict[str, str], direction: Direction) -> dict[str, tuple[str, str]]:
    used, ends = set(direction.arcs), dict[str, tuple[str, str]]()
    for place, link in enumerate(topology.links):
        if (place, False) not in used:
            ends[str(link.id)] = names[link.source], names[link.target]
        if (place, True) not in used and (link.both_ways or not topology.directed):
            ends[f"{link.id}{BACK}"] = names[link.target], names[link.source]
    return ends


def instance_on(
    network: PricedNetwork, demand: Demand, options: Options, notes: list[str]
) -> tuple[Instance, Series | None]:
    """The instance, and the matrices that it was made from, if any."""
    series, held_out, unit = matrices_on(network, demand, options, notes)
    with blamed_on(f"the problem {network.problem.name!r}"):
        agents, origin = _prior(network, demand, series, options, notes)
    options.columns.check_all_found()
    units = attrs.evolve(network.description.units, volume=unit and unit.name)
    description = attrs.evolve(network.description, units=units)
    if options.prior == "independent" and not options.agents and _is_measured_over_time(demand, series):
        description = attrs.evolve(description, caveat=INDEPENDENCE_CAVEAT)
    instance = Instance(
        network.problem, network.costs, agents, network.link_data, description, network.opaque, tuple(notes)
    )
    instance = checked_instance(attrs.evolve(instance, held_out=held_out), network.name, origin)
    with located(network.name):
        instance = with_needed_scenarios(instance, options.seed)
    return instance if series and not options.agents else check_servable(instance, origin), series


def matrices_on(
    network: PricedNetwork, demand: Demand, options: Options, notes: list[str]
) -> tuple[Series | None, Traffic | None, Unit | None]:
    """The matrices to learn from, those that are held out, and the unit of all volumes."""
    unit = demand.convert(network.capacity_unit, options, notes, network.hours)
    if unit and not network.capacity_unit and (network.link_data.capacity > 0).any():
        notes.append(
            f"Capacities state no unit, and are taken to be in {unit.name}; --units capacity=UNIT gives theirs."
        )
    _check_zones(network, demand, notes)
    _check_period(network, demand, options, notes)
    series = series_of(demand, network.nodes, options, notes) if demand.sources and not demand.is_log else None
    held_out, drop = None, bool(options.drop_unreachable)
    with blamed_on(f"the problem {network.problem.name!r}"):
        if series and isinstance(network.problem, GraphProblem) and not options.agents:
            if not len(series.pairs):
                raise InputError(f"{demand.sources[0].file}: there is no traffic between two different nodes")
            if (pair := first_true(np.asarray(network.problem.network.lans[series.pairs].any(1)))) is not None:
                raise InputError(f"{series.origin(pair)}: an end of this traffic is a LAN, which is no router")
            if drop or not options.for_routers:  # To routers, traffic that has no path is only cut off.
                series = reachable_part(network.problem, series, _pair_labels(network), drop, notes)
            check_volumes(network.problem.network, network.link_data.capacity, series, unit, notes)
        if options.holdout:
            with located(demand.sources[0].file if demand.sources else network.name):
                series, held_out = _holding_out(network.problem, series, options.holdout, notes)
    return series, held_out, unit


def _holding_out(problem: Problem, series: Series | None, share: float, notes: list[str]) -> tuple[Series, Traffic]:
    if series is None:
        raise InputError("--holdout needs a series of traffic matrices")
    if not isinstance(problem, GraphProblem) or len(problem.pairs(problem.joining([(0, 1)]))) != 1:
        raise InputError(f"--holdout tests traffic between pairs of nodes, which is not what {problem.name} asks for")
    series, held_out = series.holding_out(share)
    notes.append(f"The last {len(held_out.times):,} matrices, from {held_out.times[0]}, are held out for a test.")
    return series, held_out


def _is_measured_over_time(demand: Demand, series: Series | None) -> bool:
    return len(series.times) > 1 if series else any(isinstance(each, TimedRecord) for _, each in demand.records())


def _pair_labels(network: PricedNetwork) -> tuple[str, ...]:
    """What each node is called in a pair's id: its zone, where all the traffic is between zones."""
    labels = list(network.problem.network.node_ids)
    if network.nodes.ways == {"zone"}:
        labels = [""] * len(labels)
        for zone, node in network.description.zones.items():
            labels[node] = zone
    return tuple(labels)


def _prior(
    network: PricedNetwork, demand: Demand, series: Series | None, options: Options, notes: list[str]
) -> tuple[Agents, Origin]:
    name, problem = network.name, network.problem
    if options.agents:
        if demand.is_log:
            notes.append(f"The requests in {demand.sources[0].file} are not used, because of --agents.")
        with located(name):
            return synthetic(problem, series, options.agents, options, notes), lambda _: name
    if not isinstance(problem, GraphProblem):
        raise InputError(
            f"{name}: {problem.name} cannot take its requests from traffic; give an instance, or --agents N"
        )
    if series is not None:
        if (options.bands or 1) > len(series.times):
            notes.append(f"--bands is cut to {len(series.times):,}, the number of matrices.")
        objective = objective_of(network.costs)
        joint = options.prior != "independent" if len(series.times) > 1 else objective.needs_scenarios
        parts: Any = options.parts or objective.parts
        if parts == AUTO:
            parts = parts_for(series.volumes.mean(1), problem.network, network.link_data.capacity)
        return from_series(problem, series, _pair_labels(network), options.bands or 1, parts, joint, notes)
    if not demand.is_log:
        raise InputError(f"{name}: the network has no demand; give traffic with --demand, or try --agents 100")
    for option in ("bands", "parts", "missing", "sum", "drop_unreachable", "max_volume"):
        if getattr(options, option):
            raise InputError(
                f"{demand.sources[0].file}: --{option.replace('_', '-')} is for matrices, not for a log of requests"
            )
    if options.drop_unknown:
        drop_unknown_records(demand, network.nodes, notes)
    return from_log(problem, demand, network.nodes, options.prior, notes)


def _suggest_metric(attributes: Attributes, options: Options, notes: list[str]) -> None:
    """Routers call their metric a cost or a weight, but so do files that mean money or distance."""
    if name := attributes.named("cost") or attributes.named("weight"):
        (warn if options.for_routers else note)(
            notes,
            f"Routers are taken to go by inverse capacity. If {quoted(name)} is their metric, "
            f"add --metric {shlex.quote(name)}.",
        )


def _check_period(network: PricedNetwork, demand: Demand, options: Options, notes: list[str]) -> None:
    is_hourly = network.description.cost_model == "bpr" and not (network.hours or options.hours or options.scale)
    for source in demand.sources[:1] if is_hourly else ():
        if source.contents.hours not in (None, 1) and not source.contents.unit:
            hours = f"{source.contents.hours:g}"
            warn(
                notes,
                f"{source.file}: its title speaks of {hours} hours. If the capacities are for one, add --hours "
                f"{hours}.",
            )


def _check_zones(network: PricedNetwork, demand: Demand, notes: list[str]) -> None:
    source = next((each for each in demand.sources if each.contents.nodes_by == "zone"), None)
    if source and not network.nodes.has_zones and not network.zones_are_nodes:
        warn(
            notes,
            f"{source.file} is by zone, but {network.name} has no zones, so each is taken to be the node of the same "
            "id. "
            "If that is wrong, give each node's zone in --nodes FILE.",
        )
