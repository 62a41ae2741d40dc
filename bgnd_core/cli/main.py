"""The `bgnd` command: builds the subcommands, and turns errors into messages and exit statuses."""

import gc
import inspect
import logging
import os
import sys
from contextlib import suppress
from importlib import metadata
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from bgnd import BgndError, InputError, PluginError
from bgnd_core.cli.binding import add_command, example_lines, new_app, summary_line
from bgnd_core.cli.commands import BUILT_IN, BuiltIn
from bgnd_core.cli.problems import per_problem
from bgnd_core.command.console import INTERRUPTED, LogHandler, remark
from bgnd_core.command.streams import discard, prepare_streams
from bgnd_core.engine.interruption import ENDING_SIGNALS, Manner, listening
from bgnd_core.errors import blamed_on, unknown
from bgnd_core.plugin.discovery import installed

DEBUG_VARIABLE = "BGND_DEBUG"
_EXAMPLE = "bgnd solve routing example:backbone --cost peak --holdout 0.3 -o table.json"


class _Commands(TyperGroup):
    """Each command is loaded only when it is asked for."""

    def list_commands(self, context: Any) -> list[str]:
        names = list(BUILT_IN)
        return [*names[:-2], *installed().all("command"), *names[-2:]]

    def get_command(self, context: Any, name: str) -> Any:
        if name not in self.list_commands(context):
            raise unknown("command", name, self.list_commands(context))
        return typer.main.get_command(_loaded(_announced(name)))

    def format_commands(self, context: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary_line(_announced(name))) for name in self.list_commands(context)])


def _announced(name: str) -> Any:
    return BUILT_IN.get(name) or installed().get("command", name)


def _loaded(cls: Any) -> typer.Typer:
    if issubclass(cls, BuiltIn) and cls.per_problem:
        from bgnd_core.cli.check import OTHER_KINDS

        return per_problem(cls(), OTHER_KINDS if cls.name == "check" else {})
    app = new_app()
    with blamed_on(f"the command {cls.name!r}: its `load`"):
        add_command(app, cls.name, cls().load(), help=inspect.getdoc(cls), epilog=example_lines(cls.example))
    return app


def build_app() -> typer.Typer:
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 110}
    app = new_app(cls=_Commands, no_args_is_help=True, context_settings=settings, epilog=example_lines(_EXAMPLE))
    app.callback()(_root)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bgnd {metadata.version('bgnd')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Lookup tables of low expected cost for agents who share a network, with proofs of their quality."""


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    log, handler = logging.getLogger("bgnd"), LogHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        try:
            build_app()(arguments, prog_name="bgnd")
        finally:
            sys.stdout.flush()
    except SystemExit as finished:
        return int(finished.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Python would complain on its last flush.
        discard(sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get(DEBUG_VARIABLE):
            raise
        remark(f"error: {_message(error)}", lines=isinstance(error, AssertionError))
        return 2 if isinstance(error, InputError) else 1
    finally:
        log.removeHandler(handler)
    return 0


def _message(error: Exception) -> str:
    if isinstance(error, PluginError) and error.__cause__:
        return f"{error} ({DEBUG_VARIABLE}=1 shows where)"
    if isinstance(error, BgndError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory"
    return f"this is a fault in bgnd or a plugin: {type(error).__name__}: {error} ({DEBUG_VARIABLE}=1 shows where)"


def main() -> None:
    # A command builds millions of long-lived objects and few cycles, so frequent collection only costs time.
    gc.set_threshold(200_000, 20, 20)
    prepare_streams()
    status = INTERRUPTED
    with listening(ENDING_SIGNALS) as interruption:
        with suppress(KeyboardInterrupt):
            status = run(sys.argv[1:])
        if interruption.number or status == INTERRUPTED:
            with interruption.taken(Manner.NOTHING):
                sys.stderr.flush()
                # A plain exit would wait for any batch that a thread is still running.
                os._exit(128 + interruption.number if interruption.number else status)
    gc.freeze()
    sys.exit(status)
