"""Which links a mode of travel may use."""

import re
from typing import Any

from bgnd_core.building.links.attributes import Attributes, is_blank
from bgnd_core.errors import InputError, nearest, quoted, unknown
from bgnd_core.notes import counted, warn
from bgnd_core.readers.findings import DetailedTopology
from bgnd_core.readers.tables.roles import could_mean
from bgnd_core.readers.words import loosened

_CARS = ("c", "auto", "car", "cars", "drive", "sov")
_BIKES, _WALKERS = ("bike", "bicycle", "cycle"), ("walk", "foot", "pedestrian", "ped")
_SAME_MODES = ("auto", "car", "cars", "drive"), _BIKES, _WALKERS


def with_lanes(
    topology: DetailedTopology, attributes: Attributes, mode: str | None, places: list[int], notes: list[str]
) -> list[int]:
    """GMNS counts the lanes that are open to motor vehicles, so a link with none is closed to them."""
    if topology.flavour != "gmns" or (mode or "").casefold() in ("all", *_BIKES, *_WALKERS):
        return places
    if (name := attributes.in_role("lanes")) is None:
        return places
    kept = [place for place in places if attributes.value(name, (place, False)) != 0]
    if count := len(places) - len(kept):
        attributes.used[name] = "lanes"
        notes.append(f"Left out for having no lanes: {counted(count, 'link')}; --mode all keeps every link.")
    return kept


def allowing(
    topology: DetailedTopology, attributes: Attributes, mode: str | None, places: list[int], notes: list[str]
) -> list[int]:
    name = attributes.in_role("modes") or (attributes.named("mode") if mode else None)
    stated = name or topology.segment_modes
    if not stated and mode not in (None, "all") and not any(could_mean(each, "modes") for each in topology.headers):
        raise InputError("--mode needs a column that lists each link's modes; name it with --column modes=HEADER")
    if not stated or mode == "all":
        return places
    if name:
        attributes.used[name] = "modes"
    texts = [attributes.value(name, (place, False)) if name else None for place in places]
    # AequilibraE gives each mode a letter, whose case matters.
    lettered = topology.flavour == "aequilibrae" and not any(re.search("[,;|]", str(text)) for text in texts)
    by_text = {str(text): _modes_in(text, lettered, topology.mode_groups) for text in texts}
    allowed = {place: by_text[str(text)] for place, text in zip(places, texts, strict=True)}
    known = frozenset().union(*(modes or () for modes in by_text.values()))
    for place in places if topology.segment_modes else ():
        for text in topology.segment_modes.get(loosened(str(topology.links[place].id)), ()):
            if (own := _modes_in(text, lettered, topology.mode_groups)) is not None:
                known, modes = known | own, allowed[place]
                allowed[place] = own if modes is None else own & modes
    name = name or "segment.csv"
    if mode is None:
        everywhere = [
            car for car in _CARS if car in known and all(modes is None or car in modes for modes in allowed.values())
        ]
        if len(set(allowed.values())) > 1 and everywhere:
            notes.append(
                f"Every link allows the mode {quoted(everywhere[0])}, so all are kept; --mode NAME chooses another."
            )
        elif len(set(allowed.values())) > 1:
            raise InputError(
                f"{quoted(name)} allows different modes on different links; choose with --mode NAME "
                f"({', '.join(sorted(known)[:20])}), or keep every link with --mode all"
            )
        return places
    word = mode if lettered else mode.casefold()
    wanted = {word, *next((same for same in _SAME_MODES if word in same and not lettered), ())}
    if not wanted & known and (None not in allowed.values() or nearest(word, known, likeness=0.7)):
        raise InputError(f"--mode: {unknown('mode', mode, sorted(known))}")
    if not wanted & known and known:
        warn(
            notes,
            f"No link names the mode {quoted(mode)}, so it gets only those that allow all. Others name "
            f"{', '.join(sorted(known)[:8])}.",
        )
    kept = [place for place, modes in allowed.items() if modes is None or wanted & modes]
    notes.append(f"Links that do not allow the mode {quoted(mode)} are left out: {len(places) - len(kept):,}.")
    return kept


def _modes_in(text: Any, lettered: bool, groups: dict[str, list[str]]) -> frozenset[str] | None:
    """None is for every mode."""
    if is_blank(text) or str(text).casefold() == "all":
        return None
    spelt = (
        f"{text:g}"
        if isinstance(text, float)
        else " ".join(map(str, text))
        if isinstance(text, list | tuple | set)
        else str(text)
    )
    modes = list(spelt) if lettered else re.findall(r"[^\s,;|]+", spelt.casefold())
    for mode in modes:  # A group may hold groups, so the list grows as it is read.
        modes += [member for member in groups.get(mode, ()) if member not in modes]
    return frozenset(modes)
