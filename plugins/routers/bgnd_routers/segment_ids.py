"""What is known of each router's segment routing, from a database or a table of nodes."""

import ipaddress
from typing import Any, NamedTuple

from bgnd_core.command import MeasuredNetwork
from bgnd_core.plugin import InputError, located, quoted

#: A `sid` from here up, on a router whose block is not stated, is a label and no index: no usual block starts lower.
_LEAST_LABEL = 16_000
_LARGEST_LABEL = 2**20 - 1


class Identity(NamedTuple):
    loopback: str | None
    #: Its node segment: an index into every router's block, or else one label for all.
    sid: int | None
    label: int | None
    #: The first label and the size of each range of its block.
    block: list[tuple[int, int]]
    depth: int | None

    @property
    def has_segment_id(self) -> bool:
        return self.sid is not None or self.label is not None

    def label_for(self, other: "Identity") -> int | None:
        """What this router reads as the other's node segment. None if that is not known, or lies outside its block."""
        if other.sid is None:
            return other.label
        index = other.sid
        for base, size in self.block:
            if index < size:
                return base + index
            index -= size
        return None


def identities(measured: MeasuredNetwork) -> list[Identity]:
    found = []
    for name, attributes in zip(measured.network.node_ids, measured.node_attributes, strict=True):
        with located(f"{measured.name}: the router {quoted(name)}"):
            found.append(_identity(attributes))
    return found


def address_of(value: Any, what: str) -> str:
    try:
        return str(ipaddress.ip_interface(str(value)).ip).partition("%")[0]
    except ValueError:
        raise InputError(f"{what} must be an IP address, not {quoted(value)}") from None


def _identity(attributes: dict[str, Any]) -> Identity:
    sid, depth = (_whole(attributes[role], role) if role in attributes else None for role in ("sid", "depth"))
    block = attributes.get("srgb", [])
    if not isinstance(block, list):
        first, _, last = str(block).replace("–", "-").partition("-")
        base = _whole(first, "srgb")
        block = [(base, (_whole(last, "srgb") if last else _LARGEST_LABEL) - base + 1)]
    label = None
    # Tables hold labels as often as indices.
    if isinstance(attributes.get("sid"), str) and sid is not None and sid >= (block[0][0] if block else _LEAST_LABEL):
        sid, label = (sid - block[0][0], None) if block else (None, sid)
    loopback = address_of(attributes["loopback"], "its loopback") if "loopback" in attributes else None
    return Identity(loopback, sid, label, block, depth)


def _whole(value: Any, role: str) -> int:
    text = str(value).strip().removesuffix(".0")
    if not (text.isascii() and text.isdecimal() and len(text) < 8 and int(text) <= _LARGEST_LABEL):
        raise InputError(f"its {role} must be a whole number up to {_LARGEST_LABEL:,}, not {quoted(value)}")
    return int(text)
