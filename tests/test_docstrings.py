"""Every public function says what it takes, returns and raises."""

import ast
import importlib
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from typing import Any

import pytest

import bgnd
import bgnd_core.plugin

MODULES = ["bgnd", "bgnd_core.plugin", "bgnd_core.graph", "bgnd_core.command", "bgnd_routers"]
# Functions of these modules refuse bad input, mostly in their callees, where the check sees no `raise`.
CHECK_THEIR_INPUT = ("bgnd.", "bgnd_routers.")
REFUSE_NOTHING = {"bgnd.plugins", "bgnd.Instance.to_dict"}


def public_functions() -> Iterator[tuple[str, Callable[..., Any]]]:
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            # Kernels and context managers wrap their functions.
            if inspect.isfunction(function := inspect.unwrap(getattr(module, name))):
                yield f"{module.__name__}.{name}", function
    for kind in bgnd.Table, bgnd.Instance:
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_"):
                yield f"bgnd.{kind.__name__}.{name}", method


PUBLIC = dict(public_functions())


def sections(docstring: str) -> dict[str, str]:
    return dict(re.findall(r"^(Args|Returns|Yields|Raises):\n((?:(?:    .*)?\n)*)", docstring + "\n", re.MULTILINE))


def entries(section: str) -> list[str]:
    """The names that a section explains."""
    return re.findall(r"^    \*{0,2}(\w+): +\S", section, re.MULTILINE)


def own_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """All but those of inner functions."""
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.FunctionDef | ast.Lambda):
            yield child
            yield from own_nodes(child)


def faults(function: Callable[..., Any], checks_input: bool = False) -> list[str]:
    docstring, signature = inspect.getdoc(function) or "", inspect.signature(function)
    parts = sections(docstring)
    body = list(own_nodes(ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]))
    found = [] if docstring.partition("\n")[0].removesuffix(":") not in ("", *parts) else ["no summary"]

    parameters, explained = [name for name in signature.parameters if name != "self"], entries(parts.get("Args", ""))
    found += [f"Args lacks {name}" for name in parameters if name not in explained]
    found += [f"Args has the stale {name}" for name in explained if name not in parameters]

    if yields := [node for node in body if isinstance(node, ast.Yield | ast.YieldFrom)]:
        due = "Yields" if any(node.value for node in yields) else None
    else:
        due = None if signature.return_annotation in (None, "None") else "Returns"
    if due and not parts.get(due, "").strip():
        found.append(f"no {due}")
    found += [f"a stale {name}" for name in ("Returns", "Yields") if name in parts and name != due and not yields]

    raised = [ast.unparse(node.exc) if node.exc else "" for node in body if isinstance(node, ast.Raise)]
    errors = {match[1] for text in raised if (match := re.match(r"([A-Z]\w*)(\(|$)", text))}
    listed = entries(parts.get("Raises", ""))
    found += [
        f"Raises lacks {name}"
        for name in sorted(errors | ({"InputError"} if checks_input else set()))
        if name not in listed
    ]
    if raised and not (errors or checks_input or listed):
        found.append("no Raises")
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_function_is_explained(name):
    checks_input = name.startswith(CHECK_THEIR_INPUT) and name not in REFUSE_NOTHING
    assert faults(PUBLIC[name], checks_input) == []


def test_every_kind_of_function_is_found():
    kinds = {"bgnd.solve", "bgnd.Table.path", "bgnd_core.graph.grow", "bgnd_core.plugin.located", "bgnd_routers.plan"}
    assert kinds | REFUSE_NOTHING <= PUBLIC.keys()


SOUND = """Halve a number.

Args:
    number: An even one.

Returns:
    Its half.

Raises:
    ValueError: It is odd.
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("", "", []),
        ("Halve a number.\n\n", "", ["no summary"]),
        ("number: An even one.", "number:", ["Args lacks number"]),
        ("number:", "count:", ["Args lacks number", "Args has the stale count"]),
        ("    Its half.\n", "", ["no Returns"]),
        ("Returns:", "Yields:", ["no Returns", "a stale Yields"]),
        ("ValueError:", "KeyError:", ["Raises lacks ValueError"]),
    ],
)
def test_the_check_finds_a_fault(old, new, expected):
    def halve(number: int) -> int:
        if number % 2:
            raise ValueError("it is odd")
        return number // 2

    halve.__doc__ = "\n" + SOUND.replace(old, new)
    assert faults(halve) == expected


def test_the_check_sees_generators_and_errors_from_elsewhere():
    def numbers():
        """Count."""
        yield 1
        raise bgnd_core.plugin.unknown("number", 2, [])

    assert faults(numbers) == ["no Yields", "no Raises"]
    assert faults(numbers, checks_input=True) == ["no Yields", "Raises lacks InputError"]
