"""Finding the installed plugins."""

import functools
import inspect
import logging
import os
import re
from collections.abc import Iterable, Iterator
from importlib import metadata
from typing import Any, cast

import attrs
import pluggy

from bgnd_core.errors import InputError, PluginError, unknown
from bgnd_core.model.cost_family import CostFamily
from bgnd_core.model.overrides import honour_overrides
from bgnd_core.model.problem import Problem
from bgnd_core.plugin import hookspecs
from bgnd_core.plugin.command import Command
from bgnd_core.plugin.cost_model import CostModel
from bgnd_core.plugin.executor import Executor
from bgnd_core.plugin.exporter import Exporter
from bgnd_core.plugin.format import Format
from bgnd_core.plugin.oracle import Oracle
from bgnd_core.results import PluginStatus

DISABLE_VARIABLE = "BGND_DISABLE_PLUGINS"
MISSING_ADVICE = "install the plugin that provides it; `bgnd plugins` lists them"

# For each hook: what its classes are called, and what they must derive from.
_HOOKS: dict[str, tuple[str, type]] = {
    "bgnd_request_types": ("problem", Problem),
    "bgnd_oracles": ("oracle", Oracle),
    "bgnd_cost_families": ("cost family", CostFamily),
    "bgnd_cost_models": ("cost model", CostModel),
    "bgnd_formats": ("format", Format),
    "bgnd_executors": ("executor", Executor),
    "bgnd_exporters": ("exporter", Exporter),
    "bgnd_commands": ("command", Command),
}
BUILT_IN_COMMANDS = (
    "inspect",
    "solve",
    "lookup",
    "evaluate",
    "report",
    "export",
    "compare",
    "convert",
    "plugins",
    "check",
)


@attrs.define
class _Plugin:
    name: str
    distribution: str
    version: str
    status: str = "loaded"
    provides: dict[str, list[str]] = attrs.field(factory=dict)
    faults: list[str] = attrs.field(factory=list)


class Registry:
    """The classes that plugins announce, by kind and name. An oracle's kind is "PROBLEM oracle"."""

    def __init__(self, entry_points: Iterable[metadata.EntryPoint], disabled: Iterable[str] = ()) -> None:
        self.plugins: list[_Plugin] = []
        self._classes: dict[str, dict[str, Any]] = {}
        # The standard plugins come first and the first name wins, so no install can change a default.
        ordered = sorted(entry_points, key=lambda point: (_origin(point)[0] != "bgnd", point.name, _origin(point)))
        switched_off = set(disabled)
        for point in ordered:
            plugin = _Plugin(point.name, *_origin(point))
            if point.name in switched_off:
                plugin.status = "disabled"
            else:
                self._load(point, plugin)
            self.plugins.append(plugin)

    def all(self, kind: str) -> dict[str, Any]:
        return self._classes.get(kind, {})

    def get(self, kind: str, name: str) -> Any:
        if name not in self.all(kind):
            if kind == "cost model" and name in self.all("cost family"):
                raise InputError(f"{name!r} is a cost family; --cost takes a model: {', '.join(self.all(kind))}")
            raise unknown(kind, name, self.all(kind), MISSING_ADVICE)
        return self.all(kind)[name]

    def _load(self, point: metadata.EntryPoint, plugin: _Plugin) -> None:
        try:
            if any(other.name == plugin.name and other.status == "loaded" for other in self.plugins):
                raise PluginError("another plugin has the same name")
            announced = _announced(point.load())
        except (Exception, SystemExit) as error:
            plugin.status = "failed"
            plugin.faults.append(str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}")
            return
        for kind, cls in announced:
            if kind == "command" and cls.name in BUILT_IN_COMMANDS:
                plugin.faults.append(f"its command {cls.name!r} is ignored, since bgnd has one of that name")
            elif self._classes.setdefault(kind, {}).setdefault(cls.name, cls) is cls:
                plugin.provides.setdefault(kind, []).append(cls.name)
            else:
                plugin.faults.append(f"its {kind} {cls.name!r} is ignored, since another plugin has one of that name")


def _origin(point: metadata.EntryPoint) -> tuple[str, str]:
    return _name_and_version(point.dist) if point.dist else ("", "")


@functools.cache
def _name_and_version(distribution: metadata.Distribution) -> tuple[str, str]:
    fields = distribution.metadata
    if not fields or "Name" not in fields:
        raise ValueError("it has no METADATA with a name")
    return fields["Name"], (fields.get_all("Version") or [""])[0]


def _entry_points() -> Iterator[metadata.EntryPoint]:
    """As `metadata.entry_points`, which one damaged package would stop. The first copy of a package hides others."""
    seen = set()
    for distribution in metadata.distributions():
        # Only the folder can name a package whose metadata is damaged, and it is much quicker to ask.
        folder = getattr(distribution, "_path", None)
        try:
            name = folder.name.rpartition(".")[0].partition("-")[0] if folder else ""
            name = re.sub(r"[-_.]+", "_", name or _name_and_version(distribution)[0]).lower()
            points = [] if name in seen else list(distribution.entry_points.select(group="bgnd"))
            if points:
                _name_and_version(distribution)
        except Exception as error:
            logging.getLogger("bgnd").warning(
                "the package at %s is passed over, since its metadata is damaged (%s: %s); reinstall or remove it",
                folder or "an unknown place",
                type(error).__name__,
                error,
            )
        else:
            seen.add(name)
            yield from points


def _announced(module: Any) -> list[tuple[str, Any]]:
    """What one plugin announces. Each has a manager to itself, so that its faults touch no other."""
    manager = pluggy.PluginManager("bgnd")
    manager.add_hookspecs(hookspecs)
    manager.register(module)
    marked = {caller.name for caller in manager.get_hookcallers(module) or ()}
    functions = {name for name in dir(module) if name.startswith("bgnd_") and inspect.isroutine(getattr(module, name))}
    for name in sorted(marked | functions):
        if name in marked and name not in _HOOKS:
            raise PluginError(str(unknown("hook", name, _HOOKS)))
        if name not in marked and name in _HOOKS:
            raise PluginError(f"{name} lacks the decorator @hookimpl")
    if not marked:
        raise PluginError("it implements no hook")
    return [
        (kind, cls)
        for hook, (noun, base) in _HOOKS.items()
        for classes in getattr(manager.hook, hook)()
        for cls in classes
        for kind in _kinds(cls, noun, base)
    ]


def _kinds(cls: Any, noun: str, base: type) -> list[str]:
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise PluginError(f"it announces {cls!r}, which is not a subclass of {base.__name__}")
    if missing := getattr(cls, "__abstractmethods__", None):
        raise PluginError(f"{cls.__name__} does not define {', '.join(sorted(missing))}")
    for attribute in ("name", "default_oracle") if base is Problem else ("name",):
        if not isinstance(getattr(cls, attribute, None), str):
            raise PluginError(f"{cls.__name__} needs a `{attribute}`")
    if issubclass(cls, Problem):
        honour_overrides(cls)
    if base is not Oracle:
        return [noun]
    problems = getattr(cls, "problems", None)
    if not problems or isinstance(problems, str):
        raise PluginError(f"{cls.__name__} needs `problems`, a list of names")
    return [f"{problem} oracle" for problem in problems]


@functools.cache
def installed() -> Registry:
    """The plugins of this environment, found once. Each fault is logged as a warning."""
    disabled = os.environ.get(DISABLE_VARIABLE, "").replace(",", " ").split()
    registry = Registry(_entry_points(), disabled)
    log = logging.getLogger("bgnd")
    for plugin in registry.plugins:
        for fault in plugin.faults:
            verb = "failed to load" if plugin.status == "failed" else "has a conflict"
            log.warning("the plugin %r, from %s, %s: %s", plugin.name, plugin.distribution, verb, fault)
    names = [plugin.name for plugin in registry.plugins]
    for name in sorted(set(disabled) - set(names)):
        log.warning("%s: %s", DISABLE_VARIABLE, unknown("plugin", name, names))
    return registry


def plugins() -> list[PluginStatus]:
    """List the installed plugins, the standard ones first.

    Returns:
        For each, its `name`, `distribution` and `version`; its `status`, which is "loaded", "failed" or "disabled"; the
        names that it `provides`, by kind; and its `faults`, as sentences.
    """
    return [cast(PluginStatus, attrs.asdict(plugin)) for plugin in installed().plugins]
