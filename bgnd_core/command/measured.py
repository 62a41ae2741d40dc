"""A network as its routers see it, and its matrices, as arrays."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypedDict, Unpack

import attrs
import numpy as np

from bgnd_core.analysis.backtest.own_traffic import own_traffic
from bgnd_core.analysis.backtest.replay import series_for
from bgnd_core.building.assembly import PricedNetwork, matrices_on
from bgnd_core.building.from_networkx import open_graph
from bgnd_core.building.options import READING, REPLAYING, Options
from bgnd_core.building.sources import Opened, listed_paths, open_source
from bgnd_core.building.traffic.series import Series
from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.files.text import FilePath
from bgnd_core.graph.metrics import capacities_of, inverse_capacities
from bgnd_core.model.arrays import Floats, Ints
from bgnd_core.model.circuits import BACK, pairing_doubt, with_circuits
from bgnd_core.model.instance import Instance
from bgnd_core.model.json_values import paused_collector
from bgnd_core.model.network import LinkData, Network
from bgnd_core.model.scenarios import Traffic
from bgnd_core.model.units import unit_named
from bgnd_core.notes import warn

_NO_TRAFFIC = Series(np.empty((0, 2), np.int32), np.empty((0, 0)), [], str)


class InputOptions(TypedDict, total=False):
    """The options that read files, as keyword arguments. They are those of `bgnd.read_instance`."""

    format: str | None
    decimal: str | None
    columns: Mapping[str, str | Sequence[str]] | None
    where: Mapping[str, Any] | None
    units: Mapping[str, str] | str | None
    nodes: FilePath | None
    links: FilePath | None
    capacity: str | float | None
    metric: str | None
    directed: bool | None
    mode: str | None
    transit: str | None
    demand: Any
    missing: str | None
    sum: bool
    scale: float | Sequence[float] | None
    drop_unreachable: bool
    drop_unknown: bool
    max_volume: float | str | None
    hours: float | None


@attrs.frozen(eq=False, repr=False)
class MeasuredNetwork:
    """A network in which each direction of a link is a resource, with its traffic. Make one with `read_network`."""

    #: Its file, for messages.
    name: str
    network: Network
    #: For each link, in the traffic's `unit`. Only the link that joins a zone to its nodes has an infinite one.
    capacities: Floats
    #: For each link: its stated metric; or, unless `states_metrics`, its inverse capacity.
    metrics: Floats
    states_metrics: bool
    #: For each link, in milliseconds and in kilometres; None where they are not known.
    latencies: Floats | None
    lengths: Floats | None
    #: The name of each of `network.circuits`, and the links in each shared-risk group.
    circuit_names: list[str]
    groups: dict[str, Ints]
    #: The ends of each link that the file has but the network has not, such as one that is down, by its id.
    left_out: dict[str, tuple[str, str]]
    #: All the matrices but for those that are `held_out`. A pair may have no path.
    traffic: Traffic
    held_out: Traffic | None
    unit: str | None
    #: What else the files say of each node and of each link, such as a `loopback` or an `interface`.
    node_attributes: list[dict[str, Any]]
    link_attributes: list[dict[str, Any]]
    #: The assumptions made in reading it, one sentence each.
    notes: list[str]


def read_network(
    source: Any, *, holdout: float | None = None, with_traffic: bool = True, **inputs: Unpack[InputOptions]
) -> MeasuredNetwork:
    """Read a network and its traffic matrices, with no costs and no agents.

    Args:
        source: What `bgnd.read_instance` takes, an instance, or a networkx graph.
        holdout: The share of the latest matrices to keep apart.
        with_traffic: False reads the network alone. A link that has no capacity then gets an infinite one.
        **inputs: The options that read files. For a graph, `demand` is as in `bgnd.from_networkx`.

    Returns:
        The arrays, with the `notes` made in reading them.

    Raises:
        InputError: If a file or an option is wrong, a link has no capacity, or there is no traffic.
    """
    for key in inputs.keys() - set(READING):
        raise unknown("option", key, READING)
    options, notes = Options(**inputs, holdout=holdout, for_routers=True, without_traffic=not with_traffic), list[str]()  # type: ignore[arg-type]
    with paused_collector():
        if hasattr(source, "is_multigraph"):
            return _from_files(open_graph(source, options.demand, None, "routing", options, notes), options, notes)
        paths = listed_paths(() if options.demand is None else options.demand)
        opened = source if isinstance(source, Instance) else open_source(source, None, paths, options, notes)
        if isinstance(opened, Opened):
            return _from_files(opened, options, notes)
        name = str(source) if isinstance(source, str) or hasattr(source, "__fspath__") else "the instance"
        return _from_instance(name, opened, paths, options, notes)


def _from_files(opened: Opened, options: Options, notes: list[str]) -> MeasuredNetwork:
    built, demand = opened.network, opened.demand
    if options.without_traffic:
        options.columns.check_all_found()
        return _measured(
            built.name,
            built,
            built.left_out,
            _NO_TRAFFIC,
            None,
            built.capacity_unit and built.capacity_unit.name,
            notes,
        )
    if demand.is_log:
        raise InputError(f"{demand.sources[0].file}: this is a log of requests, where traffic matrices are needed")
    if not demand.sources:
        raise InputError(f"{built.name}: the network has no demand; give its traffic with --demand")
    series, held_out, unit = matrices_on(built, demand, options, notes)
    options.columns.check_all_found()
    assert series is not None
    return _measured(built.name, built, built.left_out, series, held_out, unit and unit.name, notes)


def _from_instance(
    name: str, instance: Instance, paths: list[Any], options: Options, notes: list[str]
) -> MeasuredNetwork:
    for flag in options.shaping(but=("holdout", *REPLAYING * bool(paths))):
        raise InputError(f"{name}: {flag} is for network files, but this is already an instance")
    if options.without_traffic:
        return _measured(name, instance, {}, _NO_TRAFFIC, None, instance.description.units.volume, notes)
    if paths:
        series = series_for(instance, paths, options, notes)
    elif own := own_traffic(instance):
        series = Series(own.pairs, own.volumes, own.times, lambda _: name)
    else:
        raise InputError(f"{name}: its requests are not traffic between pairs of nodes; give some with --demand")
    if (
        len(lacking := np.flatnonzero(np.isinf(capacities := capacities_of(instance))))
        and not instance.description.zones
    ):
        raise InputError(f"{name}: the link {quoted(instance.network.resource_ids[lacking[0]])} has no capacity")
    instance = attrs.evolve(instance, link_data=attrs.evolve(instance.link_data, capacity=capacities))
    with located(name):
        series, held_out = series.holding_out(options.holdout) if options.holdout else (series, instance.held_out)
    return _measured(name, instance, {}, series, held_out, instance.description.units.volume, notes)


def _measured(
    name: str,
    built: Instance | PricedNetwork,
    left_out: dict[str, tuple[str, str]],
    series: Series,
    held_out: Traffic | None,
    unit: str | None,
    notes: list[str],
) -> MeasuredNetwork:
    network, links = _each_way(built.problem.network, built.link_data)
    capacities, stated = np.where(links.capacity > 0, links.capacity, np.inf), not np.isnan(links.metric).any()
    if not (has_capacities := np.isfinite(capacities).any()) and series is not _NO_TRAFFIC:
        raise InputError(f"{name}: the links have no capacities")
    if doubt := pairing_doubt(network, links):
        warn(notes, doubt)
    names, groups = dict[int, str](), defaultdict[str, list[int]](list)
    for link, circuit in enumerate(network.circuits.tolist()):
        names[circuit] = links.circuit.get(link) or names.get(circuit, network.resource_ids[link])
        for group in links.groups.get(link, ()):
            groups[group].append(link)
    length_unit = unit_named(built.description.units.length or "km")
    return MeasuredNetwork(
        name,
        network,
        capacities,
        links.metric if stated else inverse_capacities(capacities) if has_capacities else np.ones(len(capacities)),
        stated,
        None if np.isnan(links.latency).any() else links.latency,
        None if np.isnan(links.length).any() or not length_unit else links.length * length_unit.size / 1000,
        [names[circuit] for circuit in range(len(names))],
        {group: np.array(members) for group, members in groups.items()},
        left_out,
        Traffic(series.pairs, series.volumes, series.times),
        held_out,
        unit,
        *_attributes(built, network),
        notes,
    )


def _attributes(built: Instance | PricedNetwork, network: Network) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    nodes = built.node_attributes if isinstance(built, PricedNetwork) else [{} for _ in network.node_ids]
    if isinstance(built, PricedNetwork) and built.direction.directed:
        return nodes, built.link_attributes
    return nodes, [{} for _ in network.resource_ids]


def _each_way(network: Network, links: LinkData) -> tuple[Network, LinkData]:
    if network.directed:
        return network, links
    ends = np.column_stack([network.tails, network.heads])
    ids = tuple(name + suffix for name in network.resource_ids for suffix in ("", BACK))
    network = attrs.evolve(network, resource_ids=ids, tails=ends.ravel(), heads=ends[:, ::-1].ravel(), directed=True)
    doubled: dict[str, Any] = {key: np.repeat(values, 2) for key, values in links.columns().items()}
    for key, names in links.names().items():
        doubled[key] = {2 * link + side: name for link, name in names.items() for side in (0, 1)}
    links = LinkData(**doubled)
    return with_circuits(network, links), links
