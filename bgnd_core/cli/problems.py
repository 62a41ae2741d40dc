"""Commands that have one subcommand for each installed problem."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import typer
from typer.core import TyperGroup

from bgnd_core.cli.binding import add_command, example_lines, new_app, summary_line
from bgnd_core.errors import InputError, nearest, unknown
from bgnd_core.plugin import Command
from bgnd_core.plugin.choice import options_of
from bgnd_core.plugin.discovery import MISSING_ADVICE, installed


class _ProblemGroup(TyperGroup):
    def resolve_command(self, context: Any, arguments: list[str]) -> Any:
        name, known = arguments[0], sorted(installed().all("problem"))
        if name not in self.commands and not name.startswith("-"):
            for command in (each for each in self.commands if each not in known):
                if name.partition(":")[0] in installed().all(kind := command.replace("-", " ")):
                    raise InputError(f"{name!r} is a {kind}, not a problem; write: bgnd {self.name} {command} {name}")
            if name.partition(":")[0] in known:
                raise InputError(f"{name!r}: a problem takes no options; what varies belongs in its requests")
            if not nearest(name, known, likeness=0.8) and any(mark in name for mark in "./:"):
                raise InputError(
                    f"the problem comes first, as in: bgnd {self.name} routing {name} (problems: {', '.join(known)})"
                )
            raise unknown("problem", name, known, MISSING_ADVICE)
        return super().resolve_command(context, arguments)


def per_problem(command: Command, others: Mapping[str, Callable[..., None]]) -> typer.Typer:
    """A group whose function's first parameter is the problem's name. `others` are further subcommands."""
    function, about, example = command.load(), inspect.getdoc(command), example_lines(command.example)
    group = new_app(
        name=command.name,
        help=about,
        epilog=example,
        cls=_ProblemGroup,
        no_args_is_help=True,
        subcommand_metavar="PROBLEM …",
    )
    group.callback()(lambda: None)  # Without one, typer would take a lone problem for the whole group.
    for name, problem in sorted(installed().all("problem").items()):
        summary, epilog = summary_line(problem), f"{_installed_for(problem)}\n\n{example}"
        add_command(group, name, function, name, help=f"{summary}\n\n{about}", short_help=summary, epilog=epilog)
    for name, other in others.items():
        if name not in installed().all("problem"):
            add_command(group, name, other, epilog=example_lines(f"bgnd {command.name} {name} NAME"))
    return group


def _installed_for(problem: Any) -> str:
    lines = ["\b"]
    for title, kind in (("Oracles:", f"{problem.name} oracle"), ("Cost models:", "cost model")):
        lines.append(title)
        for name, cls in installed().all(kind).items():
            options = ",".join(f"{key}={value}" for key, value in options_of(cls).items())
            default = " (default)" * (name == problem.default_oracle and title == "Oracles:")
            summary = textwrap.wrap(summary_line(cls), 76, initial_indent=" " * 6, subsequent_indent=" " * 6)
            lines += [f"  {name}" + f"[:{options}]" * bool(options) + default, *summary]
    for heading, kind in (("Cost families", "cost family"), ("Formats", "format"), ("Executors", "executor")):
        lines.append(f"{heading}: {', '.join(installed().all(kind))}")
    return "\n".join(lines)
