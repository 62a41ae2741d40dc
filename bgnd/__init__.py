"""Bayesian generalized network design: lookup tables of low expected cost, with proofs of their quality.

>>> instance = bgnd.read_instance("topohub:sndlib/germany50", agents=100)
>>> table = bgnd.solve(instance)
>>> table.lookup("a0", "t0")
"""

from bgnd_core.analysis.comparison import compare
from bgnd_core.analysis.evaluation import evaluate
from bgnd_core.analysis.response import respond
from bgnd_core.building.from_networkx import from_networkx
from bgnd_core.building.sources import read_instance
from bgnd_core.conformance.costs import check_cost_family, check_cost_model
from bgnd_core.conformance.formats import check_format
from bgnd_core.conformance.oracles import check_oracle
from bgnd_core.engine.run import Progress
from bgnd_core.errors import BgndError, ConformanceError, InputError, PluginError
from bgnd_core.exporters.writing import export
from bgnd_core.files.stored import read_table, write_instance, write_table
from bgnd_core.methods.solve import solve
from bgnd_core.model.instance import Instance
from bgnd_core.model.table import Table
from bgnd_core.plugin.discovery import plugins
from bgnd_core.report.table.page import write_report
from bgnd_core.results import Evaluation, LinkUser, PairRoute, Replay, Summary, TraceRow

__all__ = [
    "BgndError",
    "ConformanceError",
    "Evaluation",
    "InputError",
    "Instance",
    "LinkUser",
    "PairRoute",
    "PluginError",
    "Progress",
    "Replay",
    "Summary",
    "Table",
    "TraceRow",
    "check_cost_family",
    "check_cost_model",
    "check_format",
    "check_oracle",
    "compare",
    "evaluate",
    "export",
    "from_networkx",
    "plugins",
    "read_instance",
    "read_table",
    "respond",
    "solve",
    "write_instance",
    "write_report",
    "write_table",
]
