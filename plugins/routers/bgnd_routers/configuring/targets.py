"""Whose commands are written: a template, and what its routers can hold."""

import math
import os
from pathlib import Path
from typing import NamedTuple

from jinja2 import StrictUndefined, Template, TemplateSyntaxError, UndefinedError
from jinja2.sandbox import ImmutableSandboxedEnvironment

from bgnd_core.plugin import InputError, quoted, unknown
from bgnd_routers.configuring.changes import Values

_TEMPLATES = Path(__file__).parent / "templates"


class Target(NamedTuple):
    name: str
    template: Path
    suffix: str
    #: How traffic gets into a policy.
    steering: str = ""
    most_lists: float = math.inf
    most_segments: float = math.inf


_STANDARD = (
    Target(
        "frr",
        _TEMPLATES / "frr.j2",
        ".conf",
        "FRR steers only BGP routes into a policy: give them its colour, by `set sr-te color {color}` in an inbound "
        "route map.",
        most_lists=1,
    ),
    Target(
        "iosxr",
        _TEMPLATES / "iosxr.j2",
        ".cfg",
        "Each policy takes the traffic to its target's loopback, and so to BGP next hops there, by autoroute.",
    ),
    Target(
        "junos",
        _TEMPLATES / "junos.j2",
        ".set",
        "Each path has no colour and enters inet.3, so BGP routes whose next hop is its target's loopback take it.",
        most_lists=128,
        most_segments=5,
    ),
)


class Writer:
    def __init__(self, to: str | os.PathLike[str]) -> None:
        standard = {each.name: each for each in _STANDARD}
        if isinstance(to, str) and to.lower() in standard:
            self.target = standard[to.lower()]
        elif os.path.isfile(to) or Path(to).suffix in (".j2", ".jinja"):
            self.target = Target(str(to), Path(to), Path(Path(to).stem).suffix or ".txt")
        else:
            raise InputError(f"--to: {unknown('target', str(to), standard, 'or name a template, FILE.j2')}")
        self._template = self._loaded()

    def commands(self, values: Values) -> str:
        self._check(values)
        try:
            return self._template.render(values)
        except UndefinedError as error:
            raise InputError(f"{self._place(error)}{error.message}") from None
        except Exception as error:  # A user's template can fail in any way that Python can.
            raise InputError(f"{self._place(error)}{type(error).__name__}: {error}") from None

    def _check(self, values: Values) -> None:
        target = self.target
        for policy in values["added"]:
            lists, depth = policy["lists"], max(len(each["segments"]) for each in policy["lists"])
            for count, most, things, option in (
                (len(lists), target.most_lists, "lists", "--max-lists"),
                (depth, target.most_segments, "segments in a list", "--max-segments"),
            ):
                if count > most:
                    raise InputError(
                        f"its policy to {quoted(policy['target'])} has {count} {things}, but {target.name} holds "
                        f"{most}; "
                        f"plan with {option} {most}"
                    )

    def _loaded(self) -> Template:
        sandbox = ImmutableSandboxedEnvironment(
            undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
        )
        try:
            return sandbox.from_string(self.target.template.read_text(encoding="utf-8-sig"))
        except TemplateSyntaxError as error:
            raise InputError(f"{self.target.template}: line {error.lineno}: {error.message}") from None
        except (OSError, UnicodeError, RecursionError) as error:
            raise InputError(f"{self.target.template}: cannot be read: {getattr(error, 'strerror', error)}") from None

    def _place(self, error: BaseException) -> str:
        """The line of a user's template that failed."""
        frame, line = error.__traceback__, None
        while frame and self.target not in _STANDARD:
            line = frame.tb_lineno if frame.tb_frame.f_code.co_filename == "<template>" else line
            frame = frame.tb_next
        return f"{self.target.template}: line {line}: " if line else ""
