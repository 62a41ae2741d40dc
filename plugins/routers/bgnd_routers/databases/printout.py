"""Reading the printout of an IS-IS database by a vendor's rules.

A rule is a pattern for the start of a line, whose blanks have been made single. Its named groups say what the line
holds, and `_Reader` has a method for each name. The first rule that matches counts, and other lines are passed over.
"""

import ipaddress
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import attrs

from bgnd_core.plugin import InputError, TextFile, quoted
from bgnd_routers.databases.model import Adjacency, Database, Prefix, Speaker

#: What rules write as `<NAME>`.
_PIECES = {
    "<LSP>": r"(?P<lsp>.+?\.[0-9a-fA-F]{2}-[0-9a-fA-F]{2})",
    "<NEIGHBOUR>": r"(?P<neighbour>.+?\.[0-9a-fA-F]{2})(?![^ ,])",
    "<METRIC>": r"(?P<metric>\d{1,10})\b",
    "<IP>": r"[0-9a-fA-F]*[.:][0-9a-fA-F.:]+",
    "<SYSTEM>": r"[0-9a-fA-F]{4}\.[0-9a-fA-F]{4}\.[0-9a-fA-F]{4}",
    "<N>": r"\d{1,10}\b",
    "<RATE>": r"(?P<bandwidth>\d[\d.e+]{0,20} ?\(?[kKMGT]?(?:bps|bits/sec|Bytes/sec))",
}
_NOISE = re.compile(
    r"\x1b\[[0-9;?]{0,12}[A-Za-z]|[\x07\x08]|-{2,3} ?\(?[Mm]ore(?: \d{1,3}%)?\)? ?-{2,3}"
    r"|Press any key to continue \(Q to quit\)"
    r"|Press Q to quit, Enter to print next line or any other key to print next page\."
    # What a terminal's log, or a reply to a mail, puts before each line.
    r"|^\[?(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d(?:\.\d{1,9})?\]?:?(?: |$)|^(?:> ?)+",
    re.MULTILINE,
)
_RATE = re.compile(r"([\d.e+]+) ?\(?([kKMGT]?)(\w+)")
_SIZES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_FORMS = {"summary": 0, "narrow": 1}
_LINK_TEXTS = ("address", "remote_address", "link_id", "remote_link_id")
_LONGEST_LINE = 600
_NARROWEST_TERMINAL = 60


@attrs.frozen(slots=False)
class Vendor:
    #: A line that only this vendor prints.
    sign: str
    #: What prints the details, for the message when a file has none.
    command: str
    rules: tuple[str, ...]
    is_in_order: bool = False

    def recognises(self, text: str) -> bool:
        return re.search(self.sign, text, re.MULTILINE) is not None

    @cached_property
    def patterns(self) -> list[re.Pattern[str]]:
        return [re.compile(re.sub(r"<[A-Z]+>", lambda piece: _PIECES[piece[0]], rule)) for rule in self.rules]

    def match(self, line: str) -> re.Match[str] | None:
        text = " ".join(line.split())[:_LONGEST_LINE]
        return next(filter(None, (pattern.match(text) for pattern in self.patterns)), None) if text else None


def without_noise(text: str) -> str:
    """Without paging marks, a terminal's codes, a log's times, a mail's quoting and no-break spaces."""
    return _NOISE.sub("", text.replace("\xa0", " "))


def _matches(file: TextFile, vendor: Vendor) -> Iterator[tuple[int, re.Match[str]]]:
    """Each line that a rule knows. One that fills the terminal goes on in the next, unless a rule knows that."""
    lines = without_noise(file.text).split("\n")
    width = max(map(len, lines))
    may_wrap, full_lines = _NARROWEST_TERMINAL <= width < _LONGEST_LINE, sum(len(each) == width for each in lines)
    for start, line in enumerate(lines):
        end = start + 1
        # A blank in the last column is lost in copying.
        while (
            may_wrap
            and end < min(len(lines), start + _LONGEST_LINE // width + 1)
            and len(lines[end - 1]) >= width - 1
            and not vendor.match(lines[end])
        ):
            end += 1
        joined = vendor.match("".join(each.ljust(width) for each in lines[start:end])) if end > start + 1 else None
        # Any text would pass for the rest of a name, which may only happen to be the longest line.
        if joined and full_lines == 1 and "hostname" in joined.re.groupindex:
            joined = None
        if match := joined or vendor.match(line):
            yield start + 1, match


def read_printout(file: TextFile, vendor: Vendor) -> Database:
    reader = _Reader(Database("isis", is_in_order=vendor.is_in_order))
    for reader.line, match in _matches(file, vendor):
        try:
            reader.take({name: value for name, value in match.groupdict().items() if value is not None})
        except InputError as error:
            raise InputError(f"line {reader.line}: {error}: {quoted(match.string)}") from None
    return reader.finish()


class _Reader:
    def __init__(self, database: Database) -> None:
        self._database, self.line = database, 0
        self._instance, self._level = "", "2"
        self._latest: dict[tuple[str, int], Speaker] = {}
        self._lsps: set[tuple[Speaker, int]] = set()
        self._counted, self._fragment = 0, 0
        # What the lines that follow are about. Those of a purged LSP are about a speaker that is in no database.
        self._speaker = Speaker(0, "")
        self._link: Adjacency | None = None
        self._prefix: Prefix | None = None
        self._found: dict[str, str] = {}
        self._ipv6, self._coming_metric, self._coming_length = False, "", 32

    def take(self, found: dict[str, str]) -> None:
        self._found = found
        for name, value in found.items():
            if name in _LINK_TEXTS:
                if self._link and getattr(self._link, name) is None:
                    setattr(self._link, name, value.lower())
            elif handler := getattr(self, f"_on_{name}", None):
                handler(value)

    def finish(self) -> Database:
        for key, speakers in self._database.speakers.items():
            self._database.speakers[key] = [each for each in speakers if each.has_first_fragment]
            for link in (link for speaker in speakers for link in speaker.adjacencies if link.metric is None):
                raise InputError(f"line {link.place}: this neighbour has no metric; is the file cut short?")
        return self._database

    def _on_instance(self, name: str) -> None:
        self._instance, self._latest, self._counted = name, {}, 0

    def _on_level(self, level: str) -> None:
        self._level, self._latest, self._counted = level, {}, 0

    def _on_lsp(self, name: str) -> None:
        printed, pseudonode, self._fragment = name[:-6], int(name[-5:-3], 16), int(name[-2:], 16)
        self._link, self._prefix, self._ipv6, self._counted = None, None, False, self._counted + 1
        speaker = self._latest.get((printed, pseudonode))
        # Names that are cut short may be equal, but a system's LSPs come together.
        if (
            speaker is None
            or (speaker, self._fragment) in self._lsps
            or (pseudonode and speaker.owner is not self._latest.get((printed, 0)))
        ):
            speaker = self._latest[printed, pseudonode] = Speaker(self.line, printed, pseudonode)
            speaker.owner = self._latest.get((printed, 0)) if pseudonode else None
            self._database.speakers.setdefault((self._instance, self._level), []).append(speaker)
        self._lsps.add((speaker, self._fragment))
        self._speaker = speaker
        speaker.has_first_fragment |= not self._fragment

    def _on_purged(self, _: str) -> None:
        self._speaker.has_first_fragment &= bool(self._fragment)
        self._speaker = Speaker(0, "")

    def _on_overloaded(self, _: str) -> None:
        self._speaker.overloaded["ipv6" in self._found] |= not self._fragment

    def _on_count(self, stated: str) -> None:
        if self._counted and int(stated) > self._counted:
            self._database.warnings.append(
                f"line {self.line}: the router counts {stated} LSPs, but the file has {self._counted:,}."
            )

    def _on_hostname(self, name: str) -> None:
        if "system_id" in self._found:
            self._database.hostnames[self._found["system_id"].lower()] = name
        elif not self._speaker.pseudonode:
            self._speaker.hostname, self._link = name, None

    def _on_system_id(self, name: str) -> None:
        if "hostname" not in self._found:
            self._speaker.system_id = name.lower()

    def _on_router_id(self, address: str) -> None:
        self._link = None
        if "." in address and address != "0.0.0.0":
            self._speaker.router_id = self._speaker.router_id or address

    def _on_section(self, _: str) -> None:
        self._link, self._prefix, self._ipv6 = None, None, False

    def _on_ipv6_section(self, _: str) -> None:
        self._ipv6 = True

    def _on_coming_metric(self, metric: str) -> None:
        self._coming_metric = metric

    def _on_coming_length(self, length: str) -> None:
        self._coming_length = int(length)

    def _on_neighbour(self, name: str) -> None:
        found = self._found
        form = next((rank for word, rank in _FORMS.items() if word in found), len(_FORMS))
        metric = found.get("metric", self._coming_metric if form == _FORMS["narrow"] else "")
        self._prefix = None
        self._link = Adjacency(
            self.line,
            name[:-3],
            int(name[-2:], 16),
            int(metric) if metric else None,
            self._ipv6 or "ipv6" in found,
            form,
        )
        if "other_topology" not in found:
            (self._speaker.risks if "risk" in found else self._speaker.adjacencies).append(self._link)

    def _on_metric(self, metric: str) -> None:
        if self._link and self._link.metric is None and "neighbour" not in self._found:
            self._link.metric = int(metric)

    def _on_bandwidth(self, text: str) -> None:
        amount, size, unit = _RATE.findall(text)[0]
        try:
            rate = float(amount) * _SIZES[size.lower()] * (8 if unit == "Bytes" else 1)
        except ValueError:
            raise InputError("the bandwidth is no number") from None
        if self._link and 0 < rate < 1e18:
            self._link.bandwidth = self._link.bandwidth or rate

    def _on_delay(self, microseconds: str) -> None:
        if self._link:
            self._link.delay = float(microseconds)

    def _on_least_delay(self, microseconds: str) -> None:
        if self._link and self._link.delay is None:
            self._link.delay = float(microseconds)

    def _on_label(self, label: str) -> None:
        """An unprotected one is best, since a list should be dropped when its link is lost."""
        if self._link and (self._link.label is None or "protected" not in self._found):
            self._link.label = int(label)

    def _on_groups(self, numbers: str) -> None:
        if self._link:
            self._link.groups += re.findall(r"(?<![\[\d])\d+", numbers)

    def _on_prefix(self, text: str) -> None:
        self._link = self._prefix = None
        with suppress(ValueError):
            prefix = ipaddress.ip_interface(
                text.replace(" ", "/") if " " in text or "/" in text else f"{text}/{self._coming_length}"
            )
            self._prefix = Prefix(str(prefix.ip), prefix.network.prefixlen)
            self._speaker.prefixes.append(self._prefix)

    def _on_sid(self, index: str) -> None:
        if self._prefix and self._prefix.sid is None and "foreign" not in self._found:
            self._prefix.sid = int(index)

    def _on_base(self, label: str) -> None:
        if (labels := (int(label), int(self._found["size"]))) not in self._speaker.block:
            self._speaker.block.append(labels)

    def _on_depth(self, labels: str) -> None:
        if self._link is None:
            self._speaker.depth = int(labels)

    def _on_unreadable(self, _: str) -> None:
        raise InputError("this line of an LSP or a neighbour cannot be read; is it cut short, or wrapped")
