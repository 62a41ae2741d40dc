"""What the routers plugin announces. A command's code is imported only when it runs."""

from collections.abc import Callable

from bgnd_core.plugin import Command, Exporter, Format, hookimpl
from bgnd_routers.databases.formats import IsIs, OspfTe
from bgnd_routers.exports.linux import Linux
from bgnd_routers.exports.segments import Segments


class Simulate(Command):
    """Show what routers do with some traffic, intact and after each failure."""

    name, example = "simulate", "bgnd simulate example:backbone --report report.html"

    def load(self) -> Callable[..., None]:
        from bgnd_routers.cli.simulate import simulate

        return simulate


class Plan(Command):
    """Find few policies and metric changes that keep links cool, intact and after failures."""

    name, example = "plan", "bgnd plan example:backbone --holdout 0.3 -o plan.json"

    def load(self) -> Callable[..., None]:
        from bgnd_routers.cli.plan import plan

        return plan


class Configure(Command):
    """Write the commands that put a plan into routers, and those that undo them."""

    name, example = "configure", "bgnd configure plan.json --network isis.txt --to iosxr -o commands"

    def load(self) -> Callable[..., None]:
        from bgnd_routers.cli.configure import configure

        return configure


@hookimpl
def bgnd_formats() -> list[type[Format]]:
    return [IsIs, OspfTe]


@hookimpl
def bgnd_commands() -> list[type[Command]]:
    return [Simulate, Plan, Configure]


@hookimpl
def bgnd_exporters() -> list[type[Exporter]]:
    return [Segments, Linux]
