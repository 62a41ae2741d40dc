"""The conformance kit for formats, on a user's sample files and on damaged copies of them."""

import re
from collections.abc import Iterator
from contextlib import suppress

import attrs
import numpy as np

from bgnd_core.building.opening import Opener
from bgnd_core.building.options import Options
from bgnd_core.building.sources import Paths, listed_paths
from bgnd_core.building.traffic.demand import holds_demand
from bgnd_core.errors import ConformanceError, InputError, PluginError, located
from bgnd_core.model.fields import as_count
from bgnd_core.plugin.discovery import installed
from bgnd_core.plugin.format import Contents, Format, TextFile, entries_of
from bgnd_core.readers.format_calls import contents_of
from bgnd_core.readers.recognition import claiming, recognised
from bgnd_core.results import FormatCheck

_STRAY_TEXTS = "", "\n", "3\n", "word\n", "a b\n", "from,to\n", "{\n", "<\n", "é\n"
_WRONG_WORDS = "", "x", "-1", "nan"
_DAMAGED_COPIES = 60
_LINES_DAMAGED = 200


def check_format(name: str, files: Paths = (), *, seed: int = 0) -> FormatCheck:
    """Check that a format keeps its contract.

    `recognises` must answer for any text. Each sample must come to this format, and give sound contents, the same each
    time. A damaged copy must give sound contents too, or an `InputError`.

    Args:
        name: An installed format.
        files: A sample file, or several. Without any, only `recognises` is checked.
        seed: Chooses the damage.

    Returns:
        `format`, `passed`, and how many `files` and `damaged` copies were read.

    Raises:
        ConformanceError: The format breaks its contract. The error's `case` holds the file's name and text.
        InputError: The name is unknown, the seed is wrong, or a sample cannot be opened.
    """
    cls, rng = installed().get("format", name), np.random.default_rng(as_count(seed, "--seed", least=0))
    samples, damaged = [Opener(Options(), []).text(path) for path in listed_paths(files)], 0
    file = TextFile("", "", "")
    try:
        for suffix in sorted({"", ".txt", *(sample.suffix for sample in samples)}):
            for text in _STRAY_TEXTS:
                file = TextFile(f"stray{suffix}", suffix, text)
                claiming(cls, file)
        for file in samples:
            as_demand = _check_sample(cls, file)
            for text in _damaged(file.text, rng):
                file, damaged = attrs.evolve(file, text=text), damaged + 1
                claiming(cls, file)
                with suppress(InputError):
                    contents_of(cls(), file, as_demand)
    except (PluginError, InputError) as fault:
        case: dict[str, object] = {"file": file.name, "text": file.text}
        shown = "" if file in samples else f"\n  text: {file.text[:2000]!r}"
        raise ConformanceError(f"the format {name!r} does not conform: {fault}{shown}", case) from fault
    return {"format": name, "passed": True, "files": len(samples), "damaged": damaged}


def _check_sample(cls: type[Format], file: TextFile) -> bool:
    """Returns whether the file is one of demand alone."""
    with located(file.name):
        if not claiming(cls, file):
            raise InputError("its `recognises` does not accept this file")
        if type(chosen := recognised(file, set())) is not cls and chosen:
            raise InputError(f"the format {chosen.name!r} takes this file first; give it an extension of its own")
        try:
            as_demand = contents_of(cls(), file, False).topology is None
        except InputError:
            as_demand = True
        first, again = (contents_of(cls(), file, as_demand) for _ in range(2))
        if as_demand and not holds_demand(first):
            raise InputError("it finds neither a network nor demand in this file")
        if _summary(first) != _summary(again):
            raise InputError("it reads this file differently the second time")
    return as_demand


def _summary(contents: Contents) -> str:
    """As text, in which NaN equals itself."""
    entries = [
        (matrix.name, each.names, each.sources.tolist(), each.targets.tolist(), each.volumes.tolist())
        for matrix in contents.matrices
        for each in entries_of(matrix)
    ]
    return repr((contents.topology, entries, contents.records))


def _damaged(text: str, rng: np.random.Generator) -> Iterator[str]:
    """The text cut short, or with a line lost or repeated, or a word lost or wrong."""
    lines = text.splitlines()
    for number in range(_DAMAGED_COPIES if lines else 0):
        at = int(rng.integers(min(len(lines), _LINES_DAMAGED)))
        before, line, after = lines[:at], lines[at], lines[at + 1 :]
        words = re.split(r"([\s,;]+)", line)
        words[2 * rng.integers(len(words) // 2 + 1)] = _WRONG_WORDS[rng.integers(len(_WRONG_WORDS))]
        endings = [line[: len(line) // 2]], after, [line, line, *after], *[["".join(words), *after]] * 3
        yield "".join(f"{each}\n" for each in (*before, *endings[number % len(endings)]))
