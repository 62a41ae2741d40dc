"""Units as people write them, in headers and beside numbers."""

import functools
import re
from typing import NamedTuple

import attrs


class Unit(NamedTuple):
    name: str
    #: Units of one measure can be converted, by the ratio of their sizes.
    measure: str
    size: float


@attrs.frozen
class Units:
    """The names of an instance's units, where its files gave them."""

    volume: str | None = None
    time: str | None = None
    length: str | None = None

    def known(self) -> dict[str, str]:
        return {key: name for key, name in attrs.asdict(self).items() if name}


_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "p": 1e15}
_DATA = re.compile(r"([kmgtp]?)(i?) ?(b|bits?|bytes?|octets?|be)(ps|/s|/sec| per s(?:ec(?:ond)?)?)?", re.IGNORECASE)
_NAMED = {
    Unit("m", "length", 1.0): "m meter meters metre metres",
    Unit("km", "length", 1000.0): "km kilometer kilometers kilometre kilometres",
    Unit("miles", "length", 1609.344): "mi mile miles",
    Unit("feet", "length", 0.3048): "ft foot feet",
    Unit("seconds", "time", 1.0): "s sec secs second seconds",
    Unit("ms", "time", 1e-3): "ms msec millisecond milliseconds",
    Unit("µs", "time", 1e-6): "us μs usec microsecond microseconds",
    Unit("minutes", "time", 60.0): "min mins minute minutes",
    Unit("hours", "time", 3600.0): "h hr hrs hour hours",
    Unit("m/s", "speed", 1.0): "m/s mps",
    Unit("km/h", "speed", 1 / 3.6): "km/h kmh kph kmph km/hr",
    Unit("mph", "speed", 0.44704): "mph mi/h",
    Unit("veh/h", "vehicle flow", 1.0): "veh/h veh/hr veh/hour vph vehicles/h vehicles/hour",
    Unit("veh/day", "vehicle flow", 1 / 24): "veh/day veh/d vpd vehicles/day",
}
_BY_WORD = {word: unit for unit, words in _NAMED.items() for word in words.split()}
_BRACKETED = re.compile(r"[(\[]\s*(?:in )?(.*?)\s*[)\]]")
_LAST_WORD = re.compile(r"(?:^|[\s_])([^\s_]+)$")
_QUANTITY = re.compile(r"(.*[\d.,])\s*([^\W\d_][^\d]*)")


@functools.lru_cache(maxsize=1024)
def unit_named(word: str) -> Unit | None:
    if word.casefold() in _BY_WORD:
        return _BY_WORD[word.casefold()]
    if not (data := _DATA.fullmatch(word)):
        return None
    prefix, binary, counted, rate = data[1].lower(), data[2], data[3], data[4]
    if len(word) == 1:  # A lone B is a column's name far more often than it is bytes.
        return None
    # MB/s is bytes; MBPS, all in capitals, is only shouting.
    in_bytes = counted.lower().startswith(("by", "o")) or (counted == "B" and not (rate or "").isupper())
    size = (1024.0 ** list(_PREFIXES).index(prefix) if binary else _PREFIXES[prefix]) * (8 if in_bytes else 1)
    letter = prefix.upper().replace("K", "k") + binary.lower()
    if in_bytes and not rate:
        return Unit(f"{letter}B" if letter else "bytes", "data", size)
    return Unit(f"{letter}{'B' if in_bytes else 'bit'}/s", "data rate", size)


def unit_in(header: str) -> Unit | None:
    """The unit in brackets in a header, or as its last word: `Length (km)`, `traffic_mbps`, `gbps`."""
    words = [*_BRACKETED.findall(header), *_LAST_WORD.findall(header)]
    glued = re.findall(r"(?i)[kmgt]bps$", header)
    return next(filter(None, map(unit_named, words + glued)), None)


def without_unit(header: str) -> str:
    bare = _BRACKETED.sub("", header).strip()
    last = _LAST_WORD.search(bare)
    return bare[: last.start()] if last and last.start() and unit_named(last[1]) else bare


def split_quantity(text: str, rate: bool) -> tuple[str, Unit | None]:
    """`100 Gbps` as its number and its unit. For a `rate`, a bare prefix means bits a second, as in `10G`."""
    if not (match := _QUANTITY.fullmatch(text.strip())):
        return text, None
    word = match[2].strip()
    if rate and (short := re.fullmatch(r"([kKMGT]|[gt])(?:E|igE?)?", word)):
        word = f"{short[1]}bps"
    unit = unit_named(word)
    return (match[1], unit) if unit else (text, None)


def is_unit(text: str) -> bool:
    """Whether a whole cell is a unit, as in a row of them under the headers."""
    return unit_named(text.strip("()[] ")) is not None
