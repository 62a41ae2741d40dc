"""A table's routes, loads or skims as CSV."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from bgnd_core.analysis.backtest.pair_traffic import single_pairs
from bgnd_core.analysis.checked import CheckedTable, trusted_table
from bgnd_core.analysis.equilibrium import Roads, has_equilibrium
from bgnd_core.errors import InputError, unknown
from bgnd_core.exporters.link_rows import link_rows
from bgnd_core.exporters.route_texts import declared_node_rows, joined_names, json_texts, node_rows
from bgnd_core.exporters.spelling import speller, spelt_names
from bgnd_core.graph.problems import GraphProblem
from bgnd_core.model.agents import IDLE
from bgnd_core.model.arrays import objects, rows_between, spans
from bgnd_core.model.declared import declares_paths, paths_of
from bgnd_core.model.document import written_requests
from bgnd_core.model.link_results import route_measures
from bgnd_core.model.table import Table
from bgnd_core.plugin import Exporter
from bgnd_core.plugin.choice import make_executor
from bgnd_core.readers.entries import KeyNumbers
from bgnd_core.results import TraceRow

CONTENTS = ("routes", "loads", "skims")
_FORMULA_STARTS = ("=", "+", "-", "@")
_ROWS_PER_CHUNK = 10_000


class Csv(Exporter):
    """A row for each type's route, for each resource's load, or for each pair's skim."""

    name = "csv"

    def __init__(self, table: Table, what: str = "routes") -> None:
        super().__init__(table)
        if what not in CONTENTS:
            raise unknown("export", what, CONTENTS)
        self._what = what

    def export(self) -> Iterator[bytes]:
        checked = trusted_table(self.table)
        if self._what == "loads":
            rows = list(link_rows(checked))
            return _csv(rows[0], rows)
        return _skims(checked) if self._what == "skims" else _routes(checked)


def _routes(checked: CheckedTable) -> Iterator[bytes]:
    instance, agents, problem = checked.instance, checked.instance.agents, checked.instance.problem
    resources, nodes = spelt_names(instance.network.resource_ids), spelt_names(instance.network.node_ids)
    agent_name, type_name = speller(agents.ids), speller(() if agents.type_ids is None else agents.type_ids)
    measures, has_paths = route_measures(instance, checked.loads()), declares_paths(problem)
    heads = ["agent", "type", "probability", "volume", "request", "resources", "nodes", *measures]
    yield _lines([heads + ["paths"] * has_paths])
    for first, last in spans(agents.type_count, _ROWS_PER_CHUNK):
        owners, written = agents.owners[first:last], written_requests(instance, first, last)
        names = objects(map(agent_name, agents.ids[owners[0] : owners[-1] + 1]))
        actions, last_columns = rows_between(checked.actions, first, last), []
        if has_paths:
            requests = enumerate(agents.listed_requests(slice(first, last)))
            paths = [paths_of(problem, request, actions[row].tolist()) for row, request in requests]
            met = declared_node_rows(instance, paths, actions)
            named = [[path.named(instance.network) for path in each] for each in paths]
            last_columns.append(map(_quoted, json_texts(named)))
        else:
            met = node_rows(instance, written, actions)
        columns = (
            map(_cell, names[owners - owners[0]]),
            map(_cell, map(type_name, agents.type_names(first, last))),
            map(repr, agents.probabilities[first:last].tolist()),
            map(repr, agents.volumes[first:last].tolist()),
            map(_quoted, json_texts(written)),
            map(_cell, joined_names(resources, actions)),
            map(_cell, joined_names(nodes, met)),
            *(map(repr, actions.weigh(values).tolist()) for values in measures.values()),
            *last_columns,
        )
        yield _lines(zip(*columns, strict=True))


def _skims(checked: CheckedTable) -> Iterator[bytes]:
    """A row for each pair: its mean volume, and the means over that volume of its routes' measures."""
    instance, agents = checked.instance, checked.instance.agents
    pairs = single_pairs(agents, instance.problem) if isinstance(instance.problem, GraphProblem) else None
    if pairs is None or (pairs[agents.active, 0] == IDLE).any():
        raise InputError("a skim is for requests that each join one pair of nodes; export the routes instead")
    keys, types = KeyNumbers(), agents.active
    rows, firsts = keys.numbers(pairs[types, 0].astype(np.int64) << 32 | pairs[types, 1])
    measures = route_measures(instance, checked.loads()) | {"links": np.ones(checked.load_model.resources)}
    volumes, weights = np.bincount(rows, agents.mean_volumes[types]), agents.mean_volumes[types] + 1e-100
    measures = {name: checked.actions.weigh(values) for name, values in measures.items()}
    if has_equilibrium(checked):
        with closing(make_executor("threads", None)) as threads:
            roads = Roads(checked, threads)
            measures["equilibrium_cost"] = roads.least_costs(roads.equilibrium())
    means = [np.bincount(rows, weights * values[types]) / np.bincount(rows, weights) for values in measures.values()]
    zones = {node: zone for zone, node in instance.description.zones.items()}
    labels = zones if zones and np.isin(pairs[types], list(zones)).all() else {}
    names = objects(
        map(_cell, spelt_names([labels.get(node, name) for node, name in enumerate(instance.network.node_ids)]))
    )
    yield _lines([["source", "target", "volume", *measures]])
    for first, last in spans(len(firsts), _ROWS_PER_CHUNK):
        ends = names[pairs[types[firsts[first:last]]].T]
        yield _lines(zip(*ends, *(map(repr, values[first:last].tolist()) for values in (volumes, *means)), strict=True))


def trace_csv(trace: Iterable[TraceRow]) -> bytes:
    return b"".join(_csv(TraceRow.__annotations__, trace))


def _csv(headers: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> Iterator[bytes]:
    yield _lines([headers])
    yield _lines(map(_value, row.values()) for row in rows)


def _value(cell: str | float | None) -> str:
    if isinstance(cell, str):
        return _cell(cell)
    return "" if cell is None or math.isnan(cell) else repr(cell)


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    return "".join([",".join(row) + "\r\n" for row in rows]).encode()


def _cell(text: str) -> str:
    """Quoted text. A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    # A name that looks guarded already gets one more, and so stays distinct.
    return _quoted(f"'{text}" if text.lstrip("'").lstrip().startswith(_FORMULA_STARTS) else text)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
