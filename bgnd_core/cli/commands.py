"""The built-in commands, announced as a plugin's are."""

import importlib
from collections.abc import Callable
from typing import ClassVar

from bgnd_core.plugin import Command


class BuiltIn(Command):
    #: Whether it has a subcommand for each installed problem, whose name is its function's first argument.
    per_problem: ClassVar[bool] = False

    def load(self) -> Callable[..., None]:
        return getattr(importlib.import_module(f"bgnd_core.cli.{self.name}"), self.name)


class Inspect(BuiltIn):
    """Show what is understood of a network and its traffic, without solving."""

    name, example = "inspect", "bgnd inspect example:backbone --cost peak"


class Solve(BuiltIn):
    """Compute a lookup table, and prove how near the best it is."""

    name, per_problem = "solve", True
    example = "bgnd solve routing topohub:sndlib/nobel-us --agents 20 -o table.json"


class Lookup(BuiltIn):
    """Show the route of a pair or an agent, or who uses a link."""

    name, example = "lookup", "bgnd lookup table.json a0 t0"


class Evaluate(BuiltIn):
    """Check a table; test it on chance, real traffic and failures."""

    name, example = "evaluate", "bgnd evaluate table.json --replay next-week.csv"


class Report(BuiltIn):
    """Draw a table as one HTML file that works offline."""

    name, example = "report", "bgnd report table.json -o report.html"


class Export(BuiltIn):
    """Write a table for routers, for a spreadsheet or for a graph tool."""

    name, example = "export", "bgnd export table.json --what loads -o loads.csv"


class Compare(BuiltIn):
    """Run every method, side by side."""

    name, per_problem = "compare", True
    example = "bgnd compare routing topohub:sndlib/nobel-us --agents 20"


class Convert(BuiltIn):
    """Save a network and its demand as one instance file."""

    name, per_problem = "convert", True
    example = "bgnd convert routing links.csv --demand traffic.csv -o instance.json"


class Plugins(BuiltIn):
    """List the installed plugins, and any that failed to load."""

    name, example = "plugins", "bgnd plugins --json"


class Check(BuiltIn):
    """Test a plugin: a problem and its oracle against brute force, or a cost family, a cost model or a format."""

    name, per_problem = "check", True
    example = "bgnd check set-connectivity --oracle mst"


BUILT_IN: dict[str, type[Command]] = {command.name: command for command in BuiltIn.__subclasses__()}
