"""Filling in a page's template."""

from collections.abc import Callable, Mapping
from importlib import resources
from typing import Any

from bgnd_core.analysis import wording
from bgnd_core.errors import printable

_LONGEST_TIME = 20


def rendered(template: str, filters: Mapping[str, Callable[..., str]], /, **parts: Any) -> str:
    import jinja2

    folder = resources.files(__package__)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: folder.joinpath(name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    usual = {"figure": wording.figure, "percent": wording.percent, "printable": printable, "shortened": _shortened}
    environment.filters |= usual | dict(filters)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(template).render(**parts)


def _shortened(time: str) -> str:
    """The names of a series' files differ at their ends."""
    return time if len(time) <= _LONGEST_TIME else f"…{time[1 - _LONGEST_TIME :]}"
