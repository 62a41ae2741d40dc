"""Columns that give an attribute for one direction of a link, such as `speed_ab`, `Metric Z-A` or `reverse cost`."""

import re
from typing import Any

from bgnd_core.readers.findings import PerDirection
from bgnd_core.readers.tables.roles import could_mean

_AB_OR_BA = re.compile(r"(?i)^(ab|ba)[_ ](.+)$|^(.+)[_ ](ab|ba)$")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
_FILLERS = {"to", "end", "side", "dir", "direction", "router", "node", "device", "at"}
_FROM_END = "a local src source from near head 1"
_TO_END = "b z remote dst dest destination target far tail peer neighbor neighbour 2"
# The words for each direction, without fillers and run together. An end's value is for the direction that leaves it.
_WORDS = (
    {*_FROM_END.split(), "a2b", "a2z", "ft", "forward", "fwd", "fw", "forth", "out", "outbound", "tx", "egress"}
    | {near + far for near in _FROM_END.split() for far in _TO_END.split()},
    {*_TO_END.split(), "b2a", "z2a", "tf", "reverse", "rev", "backward", "bwd", "bw", "back", "return", "opposite"}
    | {"in", "inbound", "rx", "ingress"}
    | {far + near for near in _FROM_END.split() for far in _TO_END.split()},
)
# Words as common as "in" and "1" mark a direction only beside a header that has one of these roles.
_ROLES = ("metric", "capacity", "latency", "weight", "interface", "address")
_ONLY_IN_PAIRS = {"1", "2", "b", "in", "bw", "head", "tail"}


def sided_headers(headers: list[str], lone: bool = False) -> dict[str, tuple[str, str]]:
    """For each attribute that has a column for each direction: the header for the way there, and for the way back.

    With `lone`, an `_ab` or `_ba` column needs no partner, and the other header is then empty.
    """
    marked: dict[str, dict[bool, str]] = {}
    for header in headers:
        if match := _AB_OR_BA.match(header):
            marked.setdefault(match[2] or match[3], {})[(match[1] or match[4]).lower() == "ba"] = header
    sided = {
        name: (sides.get(False, ""), sides.get(True, "")) for name, sides in marked.items() if len(sides) == 2 or lone
    }
    others = [header for header in headers if not any(header in sides for sides in sided.values())]
    split = {header: parts for header in others if (parts := _split(header))}
    for header, (name, word) in split.items():
        if word not in _WORDS[1]:
            continue
        forth = [each for each, (own, side) in split.items() if _key(own) == _key(name) and side in _WORDS[0]]
        plain = [each for each in others if each not in split and _is_same_attribute(each, name)]
        if len(forth) == 1:
            sided[plain[0] if plain else name] = forth[0], header
        elif len(plain) == 1 and word not in _ONLY_IN_PAIRS:
            sided[plain[0]] = plain[0], header
    return sided


def merge_sides(attributes: dict[str, Any], sided: dict[str, tuple[str, str]], forth: bool, back: bool) -> None:
    """Give a link that runs `forth`, `back` or both ways each attribute's values. A blank side takes the plain one."""
    for name, sides in sided.items():
        there, home = (attributes.get(header, attributes.get(name)) for header in sides)
        value = home if not forth else there if not back or there == home else PerDirection(there, home)
        if value is not None:
            attributes[name] = value


def _split(header: str) -> tuple[str, str] | None:
    """The header without its words for a direction, and those words."""
    unit = re.search(r"\s*[(\[][^()\[\]]*[)\]]$", header)
    for text, ending in [(header, "")] + ([(header[: unit.start()], unit[0])] if unit else []):
        words = list(_WORD.finditer(text))
        for cut in range(1, len(words)):
            first, second = text[: words[cut - 1].end()], text[words[cut].start() :]
            for name, side in ((first, words[cut:]), (second, words[:cut])):
                word = "".join(each[0].lower() for each in side if each[0].lower() not in _FILLERS)
                roles = ("metric",) if word.isdigit() else _ROLES  # Other numbered columns are periods, or scenarios.
                if (word in _WORDS[0] or word in _WORDS[1]) and any(could_mean(name, role) for role in roles):
                    return name + ")" * (name.count("(") - name.count(")")) + ending, word
    return None


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _is_same_attribute(header: str, name: str) -> bool:
    return _key(header) == _key(name) or (could_mean(header, "metric") and could_mean(name, "metric"))
