"""All that a plugin needs, but for the kits `bgnd_core.graph` and `bgnd_core.command`. docs/plugins.md teaches it."""

from bgnd_core.errors import InputError, PluginError, located, quoted, unknown
from bgnd_core.kernels import inline, kernel, routine, vectorised, wide
from bgnd_core.model.arrays import Bools, Floats, Ints, Ragged
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.descent import descend
from bgnd_core.model.fields import as_count, as_list, as_mapping, as_name, as_number, as_object
from bgnd_core.model.network import Network
from bgnd_core.model.polynomial import Polynomial
from bgnd_core.model.problem import Problem
from bgnd_core.plugin.command import Command
from bgnd_core.plugin.cost_model import CostModel, LinkColumns
from bgnd_core.plugin.executor import Executor
from bgnd_core.plugin.exporter import Exporter
from bgnd_core.plugin.format import Contents, Format, Link, Matrix, Node, Record, TextFile, Topology
from bgnd_core.plugin.hookspecs import hookimpl
from bgnd_core.plugin.oracle import Answer, Answers, Batch, Changes, Oracle

__all__ = [
    "Answer",
    "Answers",
    "Batch",
    "Bools",
    "Changes",
    "Command",
    "Contents",
    "CostFamily",
    "CostModel",
    "Executor",
    "Exporter",
    "Floats",
    "Format",
    "InputError",
    "Ints",
    "Link",
    "LinkColumns",
    "Matrix",
    "Network",
    "Node",
    "Oracle",
    "PluginError",
    "Polynomial",
    "Problem",
    "Ragged",
    "Record",
    "TextFile",
    "Topology",
    "as_count",
    "as_list",
    "as_mapping",
    "as_name",
    "as_number",
    "as_object",
    "descend",
    "hookimpl",
    "inline",
    "kernel",
    "located",
    "quoted",
    "routine",
    "unknown",
    "vectorised",
    "wide",
]
