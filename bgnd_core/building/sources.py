"""Reading an instance from whatever the user has: an instance file, a network with traffic, or a TopoHub name."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from bgnd_core.building.assembly import PricedNetwork, instance_on, priced_network
from bgnd_core.building.opening import Opener, split_part
from bgnd_core.building.options import Options, options_among
from bgnd_core.building.traffic.demand import Demand
from bgnd_core.building.traffic.frames import is_frame
from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.files.stored import (
    check_json_counts,
    is_compact,
    is_our_json,
    read_compact_instance,
    read_dict_instance,
    read_json_instance,
)
from bgnd_core.files.text import FilePath, suffix_of
from bgnd_core.model.checks import check_servable
from bgnd_core.model.instance import Instance
from bgnd_core.model.json_values import paused_collector
from bgnd_core.readers.binary import binary_format
from bgnd_core.readers.findings import detailed_topology
from bgnd_core.readers.networks.node_link import TOPOHUB, read_topohub

Paths = FilePath | Iterable[FilePath]

EXAMPLE = "example:"
_EXAMPLES = Path(__file__).parents[1] / "examples"


@attrs.frozen
class Opened:
    """A network and its demand, read but not yet made into an instance."""

    network: PricedNetwork
    demand: Demand
    formats: dict[str, str]


def read_instance(
    source: FilePath | Mapping[str, Any],
    problem: str | None = None,
    *,
    demand: Paths = (),
    agents: int | None = None,
    types: int | None = None,
    exponent: float | None = None,
    weight: str | None = None,
    directed: bool | None = None,
    bands: int | None = None,
    parts: int | str | None = None,
    format: str | None = None,
    decimal: str | None = None,
    seed: int = 0,
    cost: str | None = None,
    capacity: str | float | None = None,
    metric: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    nodes: FilePath | None = None,
    mode: str | None = None,
    transit: str | None = None,
    missing: str | None = None,
    sum: bool = False,
    scale: float | Sequence[float] | None = None,
    drop_unreachable: bool = False,
    prior: str | None = None,
    holdout: float | None = None,
    where: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | str | None = None,
    drop_unknown: bool = False,
    max_volume: float | str | None = None,
    hours: float | None = None,
    links: FilePath | None = None,
    request_size: int | tuple[int, int] | str | None = None,
) -> Instance:
    """Read an instance, or build one from a network and its traffic. docs/inputs.md has the rules.

    A pandas data frame may stand for any table: the links, the nodes, or any of the demand.

    Args:
        source: An instance's file or dict; a network's file or folder; `topohub:NAME` for a public network; or
            `example:NAME` for a synthetic one that comes with bgnd.
        problem: By default the instance's own, and `routing` for a network.
        demand: Files or folders of traffic matrices, or a log of requests.
        format: The format of the network's file, if it is not recognised.
        nodes: A table of nodes: positions, zones, transit and overload.
        links: A table that adds to the links: capacities, interfaces, groups.
        agents: Make a synthetic prior with this many agents.
        types: The requests of each synthetic agent; 4 by default.
        exponent: A link costs its weight times its load to this power; 2 by default.
        weight: The link attribute to weigh by; `hops` means 1.
        directed: Whether each direction of a link is a link of its own.
        bands: The types for each pair of a series of matrices.
        parts: Split each pair among this many agents; or with `auto`, as finely as its volume calls for.
        seed: Seeds a synthetic prior.
        cost: The cost model, as `NAME` or `NAME:key=value,…`; by default `power`, or `bpr` for roads.
        capacity: The attribute that holds the links' capacities, or one capacity for all, such as `10G`.
        metric: The attribute that holds the routers' metric; `hops` means 1.
        mode: Keep the links that allow this mode; `all` keeps all.
        transit: `all` lets paths pass through centroids and closed nodes.
        drop_unreachable: Go on without pairs that have no path.
        prior: Whether measured volumes are `joint` or `independent`.
        holdout: The share of the latest matrices to keep apart, for `evaluate` to replay.
        request_size: The terminals or pairs of each synthetic request: a number, or the least and the most.
        decimal: The decimal mark in CSV files, `point` or `comma`, where it is ambiguous.
        columns: The header, or headers, for each role, such as `{"volume": "Mbps"}`.
        missing: What to do with samples that a series lacks: `zero`, `fill` or `drop`.
        sum: Add up the files, or the rows, that cover one pair and time.
        scale: Multiply the volumes.
        where: Keep only the rows with these values in these columns.
        units: The units of quantities, such as `{"length": "m"}`.
        drop_unknown: Go on without traffic whose end is blank, or no node.
        max_volume: Treat larger samples as blank.
        hours: The length of the period that the demand is for.

    Returns:
        The instance. Its `notes` list the assumptions made.

    Raises:
        InputError: If a file or an option is wrong. The message names the file, the place and the cause.
    """
    options, notes = options_among(locals()), list[str]()
    with paused_collector():
        opened = open_source(source, problem, listed_paths(demand), options, notes)
        return opened if isinstance(opened, Instance) else instance_on(opened.network, opened.demand, options, notes)[0]


def open_source(
    source: Any, problem: str | None, paths: list[Any], options: Options, notes: list[str]
) -> Instance | Opened:
    opener, stored = Opener(options, notes), partial(_stored, problem=problem, options=options, demand=bool(paths))
    is_example = isinstance(source, str) and source.startswith(EXAMPLE)
    if isinstance(source, Mapping):
        return stored("the instance", partial(read_dict_instance, source, notes))
    if not (isinstance(source, str | os.PathLike) or is_frame(source)):
        raise InputError(f"expected a path or a dict, not {quoted(source)}; for a networkx graph, use from_networkx")
    if is_example:
        source = _example(source.removeprefix(EXAMPLE), notes)
    name, file = "" if is_frame(source) else str(source), None
    if name.startswith(TOPOHUB):
        with located(name):
            contents = opener.noted(read_topohub(name.removeprefix(TOPOHUB)), name)
        assert contents.topology is not None
        topology, own, own_file = detailed_topology(contents.topology), Demand(), None
        own.add(name, contents)
        opener.complete(topology)
    else:
        if name and not (os.path.exists(split_part(source)[0]) or suffix_of(source)):
            raise InputError(f"{name}: no such file; for a public network, write {TOPOHUB}{name}")
        if name and is_compact(source):
            return stored(name, partial(read_compact_instance, source))
        if name and not (os.path.isdir(source) or binary_format(split_part(source)[0])):
            path, part = split_part(source)
            file = attrs.evolve(opener.text(path, check_json_counts), part=part)
            if options.format is None and part is None and is_our_json(file):
                return stored(name, partial(read_json_instance, file, notes))
        name, topology, own, own_file = opener.network(source, file)
    if is_example and topology.flavour == "gmns" and options.mode is None:
        notes.append("The example's trips are by car, so its mode is auto; a copy of its folder needs --mode auto.")
        options = options.with_mode("auto")
    network = priced_network(name, topology, problem or "routing", options, notes)
    if paths and (own.sources or own_file):
        notes.append("The network's own demand is replaced by --demand.")
    elif own_file:
        notes.append(f"The demand comes from {own_file}.")
    demand = opener.demand(paths or [own_file], network=name) if paths or own_file else scaled(own, options)
    opener.report_unread(takes_own_demand=not paths)
    return Opened(network, demand, opener.formats)


def _example(name: str, notes: list[str]) -> Path:
    folders = {folder.name: folder for folder in sorted(_EXAMPLES.iterdir()) if folder.is_dir()}
    if name not in folders:
        raise unknown("example", name, folders)
    notes.append("This example is synthetic: its network and its traffic are invented.")
    return folders[name]


def scaled(demand: Demand, options: Options) -> Demand:
    """Demand that came with its network, under `--scale`."""
    if options.scale and (len(options.scale) > 1 or not demand.sources):
        raise InputError("--scale multiplies the demand; give it once, or once for each --demand")
    for source in demand.sources:
        source.factor = options.scale[0] if options.scale else 1.0
    return demand


def listed_paths(paths: Any) -> list[Any]:
    single = isinstance(paths, str | os.PathLike) or is_frame(paths) or not isinstance(paths, Iterable)
    listed = [paths] if single else list(paths)
    if not all(isinstance(path, str | os.PathLike) or is_frame(path) for path in listed):
        raise InputError(
            "demand must be given as paths or data frames; for other demand held in Python, use from_networkx"
        )
    return listed


def _stored(name: str, read: Callable[[], Instance], problem: str | None, options: Options, demand: bool) -> Instance:
    if not options.for_routers and (given := options.shaping() + ["--demand"] * demand):
        raise InputError(f"{name}: {given[0]} is for network files, but this is already an instance")
    instance = read()
    if problem not in (None, instance.problem.name):
        raise InputError(f"{name}: this is an instance of {instance.problem.name}, not of {problem}")
    if not options.for_routers and options.directed not in (None, instance.network.directed):
        raise InputError(f"{name}: this instance is {'' if instance.network.directed else 'un'}directed, and stays so")
    return check_servable(instance, lambda _: name)
