"""The input options as a command's parameters."""

import inspect
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self, get_origin

import attrs
from typer import Argument, Option

from bgnd_core.building.opening import split_part
from bgnd_core.building.options import DECLARED, READING, TRAFFIC, Declared
from bgnd_core.command.console import say_notes
from bgnd_core.command.measured import MeasuredNetwork, read_network
from bgnd_core.errors import InputError
from bgnd_core.files.output import check_writable
from bgnd_core.files.text import FilePath


@attrs.frozen
class GivenOptions:
    """Some of the input options. A command that has a parameter of this type gets a flag for each."""

    _names: ClassVar[tuple[str, ...]] = ()
    #: The argument that comes before them, if any: what stands for it, and its help.
    _argument: ClassVar[tuple[str, str] | None] = None

    #: The network, as it was typed.
    source: str
    #: As the Python functions take them.
    options: dict[str, Any]

    def protect(self, output: FilePath, others: Iterable[FilePath | None] = ()) -> None:
        """Find out before the work that an output cannot be written.

        Args:
            output: The file to write.
            others: Further files that it must not replace, beside the inputs.

        Raises:
            InputError: If it cannot be written, or is one of those.
        """
        values = [self.source, *others, *self.options.values(), *self.options.get("demand", ())]
        given = [
            split_part(path)[0] for path in values if path and (path is self.source or isinstance(path, os.PathLike))
        ]
        # Any file in a folder of traffic is read, but of a network's folder only the tables are.
        folders = [(path, "*.[ct]sv*" if path == Path(self.source) else "*") for path in given if path.is_dir()]
        read = [file for folder, pattern in folders for file in folder.glob(pattern)]
        check_writable(output, [*given, *(file for file in read if not _is_unread(file, Path(self.source)))])

    @classmethod
    def _parameters(cls) -> Iterator[inspect.Parameter]:
        if cls._argument:
            argument = Argument(metavar=cls._argument[0], help=cls._argument[1], show_default=False)
            yield inspect.Parameter("source", inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[str, argument])
        yield from (_parameter(name, DECLARED[name]) for name in cls._names)

    @classmethod
    def _taken_from(cls, given: dict[str, Any]) -> Self:
        options = {name: given.pop(name) for name in cls._names}
        for name in (name for name in options if DECLARED[name].kind is dict):
            options[name] = _by_key(options[name] or (), DECLARED[name])
        kept = {name: value for name, value in options.items() if value not in (None, [], {})}
        return cls(given.pop("source") if cls._argument else "", kept)


class Inputs(GivenOptions):
    """NETWORK and the options that read files. A command that has a parameter of this type gets them all."""

    _names = READING
    _argument = "NETWORK", "A network's file or folder, an instance, topohub:NAME or example:NAME."

    def read(self, holdout: float | None = None) -> MeasuredNetwork:
        """Read the files, and tell the user of the assumptions made.

        Args:
            holdout: The share of the latest matrices to keep apart.

        Returns:
            What `read_network` does.

        Raises:
            InputError: If a file or an option is wrong.
        """
        measured = read_network(self.source, holdout=holdout, **self.options)
        say_notes(measured.notes)
        return measured


class NetworkOptions(GivenOptions):
    """The options that read a network, for a command that takes no traffic, and names the network in its own way."""

    _names = tuple(name for name in READING if DECLARED[name].group != TRAFFIC)


def _is_unread(file: Path, network: Path) -> bool:
    stems = "link", "links", "edges", "node", "nodes", "demand", "config", "zone", "use_group", "settings"
    return file.parent == network and file.name.lower().partition(".")[0] not in stems


def _parameter(name: str, declared: Declared) -> inspect.Parameter:
    kind = list[str] if declared.kind is dict else declared.kind
    option = Option(
        declared.flag,
        metavar=declared.metavar,
        help=declared.help + " Repeatable." * (get_origin(kind) is list),
        rich_help_panel=declared.group,
        show_default=False,
    )
    annotation: Any = Annotated[kind if kind is bool else kind | None, option]
    default = False if kind is bool else None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _by_key(choices: Iterable[str], declared: Declared) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for choice in choices:
        key, equals, value = choice.partition("=")
        if not equals:
            example = "stat=avg" if declared.flag == "--where" else "volume=Mbps"
            raise InputError(f"{declared.flag} {choice}: write {declared.metavar}, as in {declared.flag} {example}")
        values.setdefault(key.strip(), []).append(value)
    return values
