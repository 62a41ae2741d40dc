"""From a database to a network: choosing its part, and pairing each adjacency with the other end's."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable
from typing import Any

from bgnd_core.command import counted, warn
from bgnd_core.plugin import Contents, InputError, Link, Node, Topology, quoted
from bgnd_routers.databases.model import Adjacency, Database, Part, Prefix, Speaker
from bgnd_routers.databases.naming import Directory

_Reports = dict[tuple[Speaker, Speaker], list[Adjacency]]


def contents_of(database: Database, file: str, wanted: str | None) -> Contents:
    part, notes = _chosen_part(database, file, wanted), list[str]()
    directory = Directory(database.speakers[part.instance, part.level], database)
    reports, absent = _reports(directory, part)
    topology = Topology(directed=True, weight="metric", lacks_capacities=True)
    taking_part = {speaker for pair in reports for speaker in pair}
    shared = Counter(address for each in directory.speakers for address in {prefix.address for prefix in each.prefixes})
    for speaker in directory.speakers:
        # A LAN that nobody is on is a leftover, and a router may be in the other topology alone.
        if speaker in taking_part or not (speaker.pseudonode or speaker.adjacencies):
            topology.add_node(_node(speaker, part, database.protocol, shared))
    one_way, guessed = _add_links(topology, reports, directory)
    if not topology.links:
        raise InputError("no adjacency is reported by both its ends; is the file cut short?")
    doubts = list(database.warnings)
    if absent:
        doubts.append(
            f"{counted(len(absent), 'router')} or LAN{'s' * (len(absent) > 1)} named as neighbours, such as "
            f"{quoted(absent[0])}, {'are' if absent[1:] else 'is'} absent, and left out. Is the database cut short?"
        )
    if one_way:
        doubts.append(
            f"Adjacencies that only one end reports are left out, as routers leave them: {len(one_way):,}, such as "
            f"{one_way[0]}."
        )
    if guessed:
        doubts.append(f"Parallel links, as {guessed[0]}, have no addresses, so their directions are paired in order.")
    for doubt in doubts:
        warn(notes, f"{file}: {doubt}")
    routers = sum(not node.lan for node in topology.nodes.values())
    notes.append(
        f"{file} has {counted(routers, 'router')} and "
        f"{counted(len(topology.links), 'two-way adjacency', 'two-way adjacencies')}."
    )
    return Contents(topology, notes=notes)


def _chosen_part(database: Database, file: str, wanted: str | None) -> Part:
    parts = [
        Part(*key, ipv6)
        for key, speakers in database.speakers.items()
        for ipv6 in (False, True)
        if any(link.ipv6 == ipv6 for each in speakers if not each.pseudonode for link in each.adjacencies)
    ]
    has_instances = len({part.instance for part in parts}) > 1
    words = {part: [part.instance, f"L{part.level}" * bool(part.level), "ipv6" * part.ipv6] for part in parts}
    names = ["#" + "/".join(filter(None, words[part][not has_instances :])) for part in parts]
    asked = set(filter(None, (wanted or "").casefold().split("/")))
    fitting = [part for part in parts if asked <= {word.casefold() for word in words[part]}]
    # `#L2` is the standard topology, though `#L2/ipv6` has that word too.
    fitting = [part for part in fitting if not (asked and part.ipv6 and part._replace(ipv6=False) in fitting)]
    if len(fitting) != 1:
        fault = "it holds several networks" if fitting else f"it has no part {quoted(wanted)}"
        raise InputError(
            f"{fault}; choose among {', '.join(names)}, as in "
            f"{quoted(file + names[parts.index((fitting or parts)[-1])])}"
        )
    return fitting[0]


def _reports(directory: Directory, part: Part) -> tuple[_Reports, list[str]]:
    """What each speaker says of each neighbour, and the neighbours that are absent."""
    reports, absent = defaultdict[tuple[Speaker, Speaker], list[Adjacency]](list), dict[str, None]()
    for speaker in directory.speakers:
        # A pseudonode's entries serve every topology.
        for link in (each for each in speaker.adjacencies if each.ipv6 == part.ipv6 or speaker.pseudonode):
            if (neighbour := directory.neighbour(speaker, link)) is None:
                absent[link.neighbour + f".{link.pseudonode:02x}" * bool(link.pseudonode)] = None
            elif neighbour is not speaker:
                reports[speaker, neighbour].append(link)
    for links in reports.values():
        form = max(link.form for link in links)
        links[:] = [link for link in links if link.form == form]
    for speaker in directory.speakers:
        for risk in speaker.risks:
            parallel = reports.get((speaker, directory.neighbour(speaker, risk) or speaker), [])
            named = [
                link for link in parallel if (risk.address or risk.link_id) in {link.address, link.link_id} - {None}
            ]
            for link in named or (parallel if len(parallel) == 1 else []):
                link.groups += risk.groups
    return dict(reports), list(absent)


def _node(speaker: Speaker, part: Part, protocol: str, shared: Counter[str]) -> Node:
    if speaker.pseudonode:
        return Node(speaker.name, lan=True)
    # An address that several routers announce is anycast, or leaked from another level.
    own = [
        each
        for each in speaker.prefixes
        if each.length == (128 if ":" in each.address else 32)
        and (shared[each.address] == 1 or each.address == speaker.router_id)
    ]
    loopback = _loopback(
        [each for each in own if (":" in each.address) == part.ipv6], None if part.ipv6 else speaker.router_id
    )
    attributes: dict[str, Any] = {
        "loopback": loopback and loopback.address,
        "sid": loopback and loopback.sid,
        "srgb": speaker.block or None,
        "depth": speaker.depth,
        "igp": protocol,
        "instance": part.instance or None,
        "level": part.level or None,
        "ipv6": part.ipv6 or None,
    }
    aliases = speaker.system_id, speaker.router_id, *(each.address for each in own)
    return Node(
        speaker.name,
        transit=not speaker.overloaded[part.ipv6],
        aliases=tuple(dict.fromkeys(filter(None, aliases))),
        attributes={key: value for key, value in attributes.items() if value is not None},
    )


def _loopback(hosts: list[Prefix], router_id: str | None) -> Prefix | None:
    """The one with a segment id; of several, the router's id."""
    best = max(hosts, key=lambda each: (each.sid is not None, each.address == router_id), default=None)
    if best and (best.sid is not None or best.address == router_id or len({each.address for each in hosts}) == 1):
        return best
    return Prefix(router_id, 32) if router_id else None


def _add_links(topology: Topology, reports: _Reports, directory: Directory) -> tuple[list[str], list[str]]:
    """Returns the adjacencies that only one end reports, and the ends of parallel links that were paired by a guess."""
    one_way, guessed, ids = list[str](), list[str](), set[str]()
    for (one, other), links in reports.items():
        if (other, one) not in reports:
            one_way += [f"{quoted(one.name)} to {quoted(other.name)}"] * len(links)
        elif (one.pseudonode > 0, one.name) < (other.pseudonode > 0, other.name):
            circuits, by_guess = _paired(links, reports[other, one], directory)
            guessed += [f"between {quoted(one.name)} and {quoted(other.name)}"] * by_guess
            for number, (forth, back) in enumerate(circuits, 1):
                # An address stays the same from one printout to the next, where an order may not.
                name = f"{one.name}-{other.name}" + f"-{(forth and forth.address) or number}" * (len(circuits) > 1)
                while name in ids:
                    name += "'"
                ids.add(name)
                for link, far, source, target, suffix in (
                    (forth, back, one, other, ""),
                    (back, forth, other, one, ":back"),
                ):
                    if link:
                        attributes = _attributes(link, far, bool(source.pseudonode)) | {"circuit": name}
                        topology.add_link(
                            Link(
                                source.name,
                                target.name,
                                link.place if isinstance(link.place, str) else f"line {link.place}",
                                attributes,
                                name + suffix,
                            )
                        )
    return one_way, guessed


def _paired(
    ours: list[Adjacency], theirs: list[Adjacency], directory: Directory
) -> tuple[list[tuple[Adjacency | None, Adjacency | None]], bool]:
    """The two directions of each circuit, and whether only their order pairs some. A direction may be left over."""
    keys: list[tuple[Callable[[Adjacency], Hashable], Callable[[Adjacency], Hashable]]] = [
        (lambda link: link.address, lambda link: link.remote_address),
        (lambda link: link.remote_address, lambda link: link.address),
        (lambda link: link.link_id, lambda link: link.remote_link_id),
        (lambda link: directory.subnet(link.address or link.remote_address),) * 2,
    ]
    partners: dict[int, int] = {}
    for own, their in keys if len(ours) > 1 or len(theirs) > 1 else ():
        free = {their(theirs[k]): k for k in set(range(len(theirs))) - set(partners.values())}
        for place, link in enumerate(ours):
            if place not in partners and (key := own(link)) is not None and key in free:
                partners[place] = free.pop(key)
    left = [
        [k for k in range(len(side)) if k not in taken]
        for side, taken in ((ours, partners), (theirs, set(partners.values())))
    ]
    partners |= dict(zip(*left, strict=False))
    circuits: list[tuple[Adjacency | None, Adjacency | None]] = [
        (link, theirs[partners[k]] if k in partners else None) for k, link in enumerate(ours)
    ]
    differ = len({(ours[k].metric, ours[k].bandwidth) for k in left[0]}) > 1
    return circuits + [(None, theirs[k]) for k in left[1][len(left[0]) :]], differ and bool(left[1])


def _attributes(link: Adjacency, far: Adjacency | None, leaves_lan: bool) -> dict[str, Any]:
    """The way out of a LAN has the bandwidth of the router's attachment. Its delay counts on the way in."""
    bandwidth = link.bandwidth or (far.bandwidth if far and leaves_lan else None)
    attributes = {
        "metric": 0 if leaves_lan else link.metric,
        "capacity": bandwidth and f"{bandwidth / 1e9:.12g} Gbit/s",
        "latency": (0.0 if far and far.delay is not None else None)
        if leaves_lan
        else None
        if link.delay is None
        else link.delay / 1000,
        "group": ";".join(dict.fromkeys(link.groups)) or None,
        "address": None if leaves_lan else link.address or (far and far.remote_address),
        "label": link.label and str(link.label),
        "narrow": link.form == 1 or None,
    }
    return {key: value for key, value in attributes.items() if value is not None}
