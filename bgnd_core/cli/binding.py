"""From a command's function to one that typer can run: with the input options spread out, and its help in groups."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from bgnd_core.building.options import AGENTS, COSTS, FILES, NETWORK, TRAFFIC
from bgnd_core.command.console import answer_first
from bgnd_core.command.inputs import GivenOptions
from bgnd_core.command.options import OUTPUT, RUN
from bgnd_core.errors import InputError

# A command's own groups come between the first two and the others.
_FIRST_GROUPS, _LAST_GROUPS = ("Arguments", "Options"), (OUTPUT, TRAFFIC, NETWORK, FILES, COSTS, AGENTS, RUN, "Help")
_VERBOSE = inspect.Parameter(
    "verbose",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, typer.Option("--verbose", help="Show every assumption made.", rich_help_panel=OUTPUT)],
)


class _GroupedHelp(TyperCommand):
    def format_options(self, context: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {title: [] for title in _FIRST_GROUPS}
        for parameter in self.get_params(context):
            usual = "Help" if parameter.name == "help" else f"{parameter.param_type_name.capitalize()}s"
            if record := parameter.get_help_record(context):
                groups.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for title in [each for each in groups if each not in _LAST_GROUPS] + list(_LAST_GROUPS):
            if groups.get(title):
                with formatter.section(title):
                    formatter.write_dl(groups[title])


def new_app(**settings: Any) -> typer.Typer:
    # Plain help starts faster than rich's, and cannot mistake a plugin's words for markup.
    return typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, **settings)


def add_command(app: typer.Typer, name: str, function: Callable[..., None], *leading: str, **settings: Any) -> None:
    """`leading` are the function's first arguments."""
    own = list(inspect.signature(function, eval_str=True).parameters.values())[len(leading) :]
    spread = {each.name: each.annotation for each in own if _stands_for_options(each)}
    takes_demand = any("demand" in options._names for options in spread.values())
    has_verbose = any(each.name == "verbose" for each in own)

    def bound(typer_context: typer.Context, **given: Any) -> None:
        if typer_context.args:
            advice = "; put --demand before each traffic file, or give it their folder"
            raise InputError(f"unexpected argument {typer_context.args[0]}{advice * takes_demand}")
        taken = {key: options._taken_from(given) for key, options in spread.items()}
        with answer_first(bool(given["verbose"] if has_verbose else given.pop("verbose"))):
            function(*leading, **taken, **given)

    parameters = [inspect.signature(bound).parameters["typer_context"]]
    for each in own:
        parameters += spread[each.name]._parameters() if each.name in spread else [each.replace(kind=each.KEYWORD_ONLY)]
    parameters += [] if has_verbose else [_VERBOSE]
    bound.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    bound.__annotations__ = {each.name: each.annotation for each in parameters}
    bound.__doc__ = function.__doc__
    app.command(name, cls=_GroupedHelp, context_settings={"allow_extra_args": True}, **settings)(bound)


def example_lines(example: str) -> str:
    return f"\b\nExample:\n  {example}" if example else ""


def summary_line(cls: type) -> str:
    return (cls.__doc__ or "").strip().partition("\n")[0]


def _stands_for_options(parameter: inspect.Parameter) -> bool:
    return isinstance(parameter.annotation, type) and issubclass(parameter.annotation, GivenOptions)
