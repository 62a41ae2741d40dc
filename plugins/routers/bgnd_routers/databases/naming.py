"""Which router is meant: by a host name, whole or cut short, or by a system id that no LSP is headed with."""

import ipaddress
import re
from collections import defaultdict
from itertools import pairwise

from bgnd_core.plugin import InputError, quoted
from bgnd_routers.databases.model import Adjacency, Database, Speaker

_SYSTEM_ID = re.compile(r"[0-9a-f]{4}(\.[0-9a-f]{4}){2}", re.IGNORECASE)
# IOS and FRR cut a host name to this length in an LSP's id, and IOS cuts it in a neighbour's too.
_SHORTEST_CUT = 14


class Directory:
    """The speakers of one level, each once. It gives them their system ids, where those can be found."""

    def __init__(self, speakers: list[Speaker], database: Database) -> None:
        self.speakers = _each_once(speakers)
        self._routers = [each for each in self.speakers if not each.pseudonode]
        self._lans = {(each.owner or each.printed, each.pseudonode): each for each in self.speakers if each.pseudonode}
        self._by_address = {link.address: each for each in self._routers for link in each.adjacencies if link.address}
        self._sharing = defaultdict[str, set[Speaker]](set)
        for router in self._routers:
            for prefix in router.prefixes:
                self._sharing[f"{prefix.address}/{prefix.length}"].add(router)
            router.system_id = router.printed.lower() if _SYSTEM_ID.fullmatch(router.printed) else router.system_id
        self._lengths = sorted({prefix.length for router in self._routers for prefix in router.prefixes}, reverse=True)
        self._by_name = defaultdict[str, list[Speaker]](list)
        for router in self._routers:
            for name in {router.name, router.printed, router.name[:_SHORTEST_CUT]}:
                self._by_name[name].append(router)
        for system_id, name in database.hostnames.items():
            for router in (each for each in self._by_name.get(name, ()) if each.name == name):
                router.system_id = system_id
        self._by_id = {router.system_id: router for router in self._routers if router.system_id}
        if database.is_in_order:
            self._find_system_ids()

    def neighbour(self, speaker: Speaker, link: Adjacency) -> Speaker | None:
        """None if its LSP is absent."""
        routers = self._by_name.get(link.neighbour) or list(filter(None, [self._by_id.get(link.neighbour.lower())]))
        if link.pseudonode:
            owners: list[Speaker | str] = [*routers, link.neighbour]
            routers = [lan for key in owners if (lan := self._lans.get((key, link.pseudonode)))]
        elif len(routers) > 1 and (shown := self._by_subnet(speaker, link)) in routers:
            return shown
        if len(routers) > 1:
            raise InputError(
                f"line {link.place}: the neighbour {quoted(link.neighbour)} could be {quoted(routers[0].name)} or "
                f"{quoted(routers[1].name)}, since names are cut short; print the database on a router that does not "
                "cut them"
            )
        return routers[0] if routers else None

    def subnet(self, address: str | None) -> str | None:
        """The longest prefix of any router that holds an interface's address, but for the address alone."""
        for length in self._lengths if address else ():
            try:
                network = ipaddress.ip_network(f"{address}/{length}", strict=False)
            except ValueError:
                continue
            if network.num_addresses > 1 and str(network) in self._sharing:
                return str(network)
        return None

    def _by_subnet(self, speaker: Speaker, link: Adjacency) -> Speaker | None:
        if link.remote_address in self._by_address:
            return self._by_address[link.remote_address]
        others = self._sharing.get(self.subnet(link.address or link.remote_address) or "", set()) - {speaker}
        return others.pop() if len(others) == 1 else None

    def _find_system_ids(self) -> None:
        """By the interfaces' subnets; and for the rest, by the order of the LSPs, which is that of their system ids."""
        listers = defaultdict[str, list[tuple[Speaker, Adjacency]]](list)
        for speaker in self.speakers:
            for link in speaker.adjacencies:
                if _SYSTEM_ID.fullmatch(link.neighbour):
                    listers[link.neighbour.lower()].append((speaker, link))
        for system_id, reports in listers.items():
            shown = {self._by_subnet(*report) for report in reports if not report[1].pseudonode} - {None}
            if system_id not in self._by_id and len(shown) == 1 and (router := shown.pop()) and not router.system_id:
                router.system_id, self._by_id[system_id] = system_id, router
        guessed = self._fill_in_order(sorted(listers.keys() | self._by_id.keys()))
        doubtful = [each for each in guessed if not self._is_confirmed(each, listers[each.system_id or ""])]
        unnamed = [each for each in self._routers if each.adjacencies and not each.system_id]
        if doubtful or (unnamed and listers.keys() - self._by_id.keys()):
            router = (doubtful or unnamed)[0]
            raise InputError(
                f"line {router.place}: nothing shows which system id is {quoted(router.name)}'s; is the file cut "
                "short? "
                "If not, add the output of `show isis hostname` to it"
            )

    def _fill_in_order(self, system_ids: list[str]) -> list[Speaker]:
        """Between two routers whose ids are known, as many ids as routers must be theirs."""
        routers, ranks = (
            [each for each in self._routers if each.adjacencies or each.system_id],
            {name: k for k, name in enumerate(system_ids)},
        )
        known = [(place, ranks[each.system_id]) for place, each in enumerate(routers) if each.system_id]
        guessed = []
        for (first, its_first), (last, its_last) in pairwise([(-1, -1), *known, (len(routers), len(system_ids))]):
            between, names = routers[first + 1 : last], system_ids[its_first + 1 : its_last]
            for router, name in zip(between, names, strict=True) if len(between) == len(names) else ():
                router.system_id, self._by_id[name] = name, router
                guessed.append(router)
        return guessed

    def _is_confirmed(self, router: Speaker, reports: list[tuple[Speaker, Adjacency]]) -> bool:
        """Whether it lists in turn someone who lists its id."""
        listing = {speaker for speaker, link in reports if not link.pseudonode}
        return any(self.neighbour(router, link) in listing for link in router.adjacencies)


def _each_once(speakers: list[Speaker]) -> list[Speaker]:
    """Of a database that was printed twice, the later counts."""
    latest: dict[str, Speaker] = {}
    for speaker in speakers:
        if (other := latest.pop(speaker.name, None)) and any(
            one and another and one != another
            for one, another in ((other.system_id, speaker.system_id), (other.router_id, speaker.router_id))
        ):
            raise InputError(
                f"line {speaker.place}: this router and the one at line {other.place} are both called "
                f"{quoted(speaker.name)}"
            )
        latest[speaker.name] = speaker
    return list(latest.values())
