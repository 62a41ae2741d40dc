"""An instance from a networkx graph, with demand as plain Python data."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import attrs
import numpy as np

from bgnd_core.building.assembly import instance_on, priced_network
from bgnd_core.building.links.network import Direction
from bgnd_core.building.opening import Opener
from bgnd_core.building.options import Options, options_among
from bgnd_core.building.sources import Opened, scaled
from bgnd_core.building.traffic.demand import Demand
from bgnd_core.building.traffic.frames import frame_contents, is_frame
from bgnd_core.errors import InputError, located, quoted, unknown
from bgnd_core.model.fields import as_list, as_number, as_object
from bgnd_core.model.instance import Instance, Labels
from bgnd_core.plugin.format import Contents, Matrix, Record
from bgnd_core.readers.binary import array_contents
from bgnd_core.readers.networks.attributed import GraphBuilder

_GRAPH, _DEMAND = "the graph", "the demand"


def from_networkx(
    graph: Any,
    demand: Any = None,
    problem: str = "routing",
    *,
    requests: Mapping[Hashable, Sequence[Mapping[str, Any]]] | None = None,
    agents: int | None = None,
    types: int | None = None,
    exponent: float | None = None,
    weight: str | None = None,
    directed: bool | None = None,
    bands: int | None = None,
    parts: int | str | None = None,
    seed: int = 0,
    cost: str | None = None,
    capacity: str | float | None = None,
    metric: str | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    mode: str | None = None,
    transit: str | None = None,
    missing: str | None = None,
    sum: bool = False,
    scale: float | None = None,
    drop_unreachable: bool = False,
    prior: str | None = None,
    holdout: float | None = None,
    where: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | str | None = None,
    drop_unknown: bool = False,
    max_volume: float | str | None = None,
    hours: float | None = None,
    request_size: int | tuple[int, int] | str | None = None,
) -> Instance:
    """Build an instance on any networkx graph. Its table answers in that graph's own nodes and edges.

    Args:
        graph: Of any of the four classes, with any hashable nodes.
        demand: A matrix, or a list of them for a series. A matrix is `{(u, v): volume}`, `{u: {v: volume}}`, a list
            of `(u, v, volume)`, a data frame, or a square array in the order of `graph.nodes`. A long or wide data
            frame may be a whole series. A pair's agent can be looked up as `(u, v)`.
        problem: The kind of request.
        requests: Instead of `demand`, each agent's prior, as a list of dicts. Each has `source` and `target`, or
            `terminals` (with a `root`, if they have one), or `pairs`, or none for being idle; and optionally
            `probability` (else all are equally likely), `volume` and `id`.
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
        InputError: If the graph, the demand or an option is wrong.
    """
    options, notes = options_among(locals()), list[str]()
    opened = open_graph(graph, demand, requests, problem, options, notes)
    instance, _ = instance_on(opened.network, opened.demand, options, notes)
    edges = list(graph.edges(keys=True) if graph.is_multigraph() else graph.edges())
    return attrs.evolve(instance, labels=_labels(opened.network.direction, list(graph), edges))


def open_graph(graph: Any, demand: Any, requests: Any, problem: str, options: Options, notes: list[str]) -> Opened:
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"expected a networkx graph, not {quoted(graph)}")
    names, builder, traffic = _Names(graph), GraphBuilder(), Demand()
    rows = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    for node, attributes in graph.nodes(data=True):
        with located(f"{_GRAPH}: node {quoted(node)}"):
            builder.add_node(names.of(node), attributes, labelled=False)
    for *edge, attributes in rows:
        builder.add_edge(names.of(edge[0]), names.of(edge[1]), dict(attributes), f"edge {quoted(tuple(edge))}")
    with located(_DEMAND):
        names.lenient = bool(options.drop_unknown)
        matrices = [] if demand is None else [_contents(each, names, options) for each in _series(demand)]
        records = [_record(agent, type_, names) for agent, hers in _priors(requests) for type_ in hers]
    for contents in (*matrices, Contents(records=records)):
        traffic.add(_DEMAND, Opener(options, notes).noted(contents, _DEMAND))
    network = priced_network(_GRAPH, builder.finish(graph.is_directed()), problem, options, notes)
    return Opened(network, scaled(traffic, options), {})


class _Names:
    """A distinct string for each node. Nodes such as 1 and "1" print alike, but stay apart."""

    def __init__(self, nodes: Iterable[Hashable]) -> None:
        self._names: dict[Hashable, str] = {}
        taken = {""}
        for node in nodes:
            name = str(node)
            while name in taken:
                name += "'"
            taken.add(name)
            self._names[node] = name
        self.in_order = list(self._names.values())
        #: Whether an unknown node gets a name too, so that its traffic can be dropped and counted.
        self.lenient = False

    def holds(self, node: Hashable) -> bool:
        return node in self._names

    def of(self, node: Any) -> str:
        try:
            return self._names[node]
        except (KeyError, TypeError):
            if str(node) in self.in_order:
                raise InputError(
                    f"the graph has no node {quoted(node)}, though one of another type prints alike"
                ) from None
            if self.lenient:
                return str(node)
            raise unknown("node", node, self.in_order) from None


def _series(demand: Any) -> list[Any]:
    def is_matrix(each: Any) -> bool:
        return isinstance(each, Mapping | np.ndarray) or is_frame(each) or hasattr(each, "tocoo")

    return list(demand) if isinstance(demand, list | tuple) and demand and all(map(is_matrix, demand)) else [demand]


def _contents(demand: Any, names: _Names, options: Options) -> Contents:
    matrix = Matrix(nodes_by="id")
    if is_frame(demand):
        return frame_contents(demand, names.of, options.columns, len(names.in_order), names.holds)
    if hasattr(demand, "tocoo"):  # Before dicts: one kind of sparse array is a dict, but its keys are places.
        _check_shape(demand.shape, names)
        sparse = demand.tocoo()
        matrix.add_batch(names.in_order, sparse.row, sparse.col, sparse.data, "the array")
    elif isinstance(demand, np.ndarray):
        _check_shape(demand.shape[demand.ndim == 3 :], names)
        # What is masked was not measured.
        array = np.ma.filled(demand.astype(float), np.nan) if np.ma.isMaskedArray(demand) else np.asarray(demand)
        if array.dtype.kind == "O":
            array = np.vectorize(lambda value: as_number(value, "a volume"), otypes=[float])(array)
        return array_contents(array)
    else:
        for source, target, volume in _entries(demand.to_dict() if hasattr(demand, "to_frame") else demand, names):
            place = f"from {source} to {target}"
            blank = isinstance(volume, float) and math.isnan(volume)
            matrix.add(source, target, volume if blank else as_number(volume, f"the volume {place}"), place)
    return Contents(matrices=[matrix])


def _check_shape(shape: tuple[int, ...], names: _Names) -> None:
    if shape != (len(names.in_order),) * 2:
        raise InputError(f"the array has shape {shape}, but the graph has {len(names.in_order)} nodes")


def _entries(demand: Any, names: _Names) -> Iterable[tuple[str, str, Any]]:
    if isinstance(demand, Mapping):
        if all(isinstance(row, Mapping) for row in demand.values()):
            demand = [(source, target, volume) for source, row in demand.items() for target, volume in row.items()]
        else:
            demand = [(*as_list(pair, "a key"), volume) for pair, volume in demand.items()]
    elif not isinstance(demand, list | tuple) or not all(isinstance(entry, tuple) for entry in demand):
        raise InputError("expected a dict, a list of (source, target, volume) tuples, a numpy array or a data frame")
    for entry in demand:
        if len(entry) != 3 or not isinstance(entry[2], Real):
            raise InputError(f"expected a source, a target and a volume, not {quoted(entry)}")
    return ((names.of(source), names.of(target), volume) for source, target, volume in demand)


def _priors(requests: Any) -> list[tuple[str, list[Any]]]:
    if requests is None:
        return []
    if not isinstance(requests, Mapping) or len(set(map(str, requests))) < len(requests):
        raise InputError("requests must be a dict whose keys, the agents, all print differently")
    return [
        (str(agent), as_list(hers, f"the requests of {quoted(agent)}", least=1)) for agent, hers in requests.items()
    ]


def _record(agent: str, type_: Any, names: _Names) -> Record:
    place = f"agent {quoted(agent)}"
    with located(place):
        keys = ("source", "target", "terminals", "root", "pairs", "probability", "volume", "id")
        as_object(type_, "a request", (), keys)
        pairs = [as_list(pair, "a pair") for pair in as_list(type_.get("pairs", ()), "'pairs'")]
        terminals = type_.get("terminals", ())
        terminals = (
            sorted(terminals, key=str) if isinstance(terminals, set | frozenset) else as_list(terminals, "'terminals'")
        )
        ends = [type_[end] for end in ("root", "source", "target") if end in type_]
        if terminals and len(ends) == 1 and "target" not in type_:
            pairs, terminals = pairs + ([[ends[0], node] for node in terminals if node != ends[0]] or [ends * 2]), []
        elif ends:
            pairs.append(ends)
        if any(len(pair) != 2 for pair in pairs) or (pairs and terminals):
            raise InputError("a request has a source and a target, or pairs of two nodes, or terminals")
        return Record(
            agent,
            place,
            pairs=tuple((names.of(source), names.of(target)) for source, target in pairs),
            terminals=tuple(map(names.of, terminals)),
            volume=as_number(type_.get("volume", 1), "the volume"),
            probability=as_number(type_["probability"], "the probability") if "probability" in type_ else None,
            type=str(type_["id"]) if "id" in type_ else None,
        )


def _labels(direction: Direction, nodes: list[Hashable], edges: list[tuple[Hashable, ...]]) -> Labels:
    arcs = [
        (edges[place][1], edges[place][0], *edges[place][2:]) if back else edges[place]
        for place, back in direction.arcs
    ]
    return Labels(nodes, arcs)
