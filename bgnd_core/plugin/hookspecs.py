"""The hooks. Each only announces classes, and is called once, when plugins are discovered."""

from collections.abc import Iterable

import pluggy

from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.problem import Problem
from bgnd_core.plugin.command import Command
from bgnd_core.plugin.cost_model import CostModel
from bgnd_core.plugin.executor import Executor
from bgnd_core.plugin.exporter import Exporter
from bgnd_core.plugin.format import Format
from bgnd_core.plugin.oracle import Oracle

hookspec = pluggy.HookspecMarker("bgnd")
hookimpl = pluggy.HookimplMarker("bgnd")


@hookspec
def bgnd_request_types() -> Iterable[type[Problem]]:
    """Problems. Each becomes a subcommand of `solve`, `compare`, `convert` and `check`."""
    raise NotImplementedError


@hookspec
def bgnd_oracles() -> Iterable[type[Oracle]]:
    """Oracles, for this plugin's problems or for any other's."""
    raise NotImplementedError


@hookspec
def bgnd_cost_families() -> Iterable[type[CostFamily]]:
    """Cost families, which an instance file names in `cost_family`."""
    raise NotImplementedError


@hookspec
def bgnd_cost_models() -> Iterable[type[CostModel]]:
    """Cost models, chosen with `--cost`, which price the links of a network's file."""
    raise NotImplementedError


@hookspec
def bgnd_formats() -> Iterable[type[Format]]:
    """Readers of network and demand files. The standard ones are asked first."""
    raise NotImplementedError


@hookspec
def bgnd_executors() -> Iterable[type[Executor]]:
    """Places to run batches, chosen with `--executor`."""
    raise NotImplementedError


@hookspec
def bgnd_exporters() -> Iterable[type[Exporter]]:
    """Writers of a table for other tools, chosen with `bgnd export --to`."""
    raise NotImplementedError


@hookspec
def bgnd_commands() -> Iterable[type[Command]]:
    """Further subcommands of `bgnd`."""
    raise NotImplementedError
