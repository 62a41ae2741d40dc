"""A link-state database, whoever printed it: routers and LANs, and what each says of its neighbours."""

from typing import NamedTuple

import attrs


class Part(NamedTuple):
    """What runs one shortest-path computation."""

    instance: str
    level: str
    ipv6: bool = False


@attrs.define
class Adjacency:
    """One end's report of a link."""

    place: int | str
    #: As it was printed; and the number of its pseudonode, which is 0 for a router.
    neighbour: str
    pseudonode: int = 0
    metric: int | None = None
    ipv6: bool = False
    #: A neighbour may be listed in several forms, of which the highest counts: a summary, a narrow or a wide entry.
    form: int = 2
    address: str | None = None
    remote_address: str | None = None
    link_id: str | None = None
    remote_link_id: str | None = None
    #: In bits a second, and in microseconds.
    bandwidth: float | None = None
    delay: float | None = None
    label: int | None = None
    groups: list[str] = attrs.field(factory=list)


@attrs.define
class Prefix:
    address: str
    length: int
    #: Its segment index for plain shortest paths.
    sid: int | None = None


@attrs.define(eq=False)
class Speaker:
    """A router, or the pseudonode of a LAN, with its fragments joined."""

    place: int | str
    #: As its LSP is headed, which may be a host name that is cut short.
    printed: str
    pseudonode: int = 0
    #: For a pseudonode, the router that speaks for it, if the database has that.
    owner: "Speaker | None" = None
    hostname: str | None = None
    system_id: str | None = None
    router_id: str | None = None
    #: For the standard topology, and for IPv6's.
    overloaded: list[bool] = attrs.field(factory=lambda: [False, False])
    #: Routers ignore a system whose first fragment they lack.
    has_first_fragment: bool = False
    adjacencies: list[Adjacency] = attrs.field(factory=list)
    #: Entries that only put a link into shared-risk groups.
    risks: list[Adjacency] = attrs.field(factory=list)
    prefixes: list[Prefix] = attrs.field(factory=list)
    #: The first label and the size of each range of its global block; and the most labels that it can push.
    block: list[tuple[int, int]] = attrs.field(factory=list)
    depth: int | None = None

    @property
    def name(self) -> str:
        if self.pseudonode:
            return f"{self.owner.name if self.owner else self.printed}.{self.pseudonode:02x}"
        return self.hostname or self.printed


@attrs.define
class Database:
    protocol: str
    #: In the order in which they were printed.
    speakers: dict[tuple[str, str], list[Speaker]] = attrs.field(factory=dict)
    #: Host names by system id, where a table of them was printed too.
    hostnames: dict[str, str] = attrs.field(factory=dict)
    #: Whether LSPs are printed in the order of their system ids, though headed by names.
    is_in_order: bool = False
    warnings: list[str] = attrs.field(factory=list)
