"""What a command must offer."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar


class Command(ABC):
    """A subcommand of `bgnd`. A subclass's docstring is its help, and `bgnd --help` shows the first line."""

    name: ClassVar[str]
    #: A whole command line, with which its help ends.
    example: ClassVar[str] = ""

    @abstractmethod
    def load(self) -> Callable[..., None]:
        """Import the command's code. It is called only when the command runs, or shows its own help.

        Returns:
            A function whose parameters are typer's arguments and options. One that is annotated
            `bgnd_core.command.Inputs` stands for the network and all the options that read files.
        """
