"""Junos. It lists a neighbour up to three times: in a summary, and in a narrow and a wide entry."""

from bgnd_routers.databases.printout import Vendor

JUNOS = Vendor(
    sign=r"^[ \t]*IS-IS level [12] link-state database:",
    command="show isis database extensive",
    rules=(
        r"IS-IS level (?P<level>[12]) link-state database",
        r"ISIS instance: (?P<instance>[^,]+)",
        r"<LSP> Sequence: \w+, Checksum: \w+, Lifetime: (?:(?P<purged>0)|\d+) secs",
        r"Checksum: .* Attributes: \w+ <.*(?P<overloaded>Overload)",
        r"Topology: (?P<ipv6>(?i:ipv6.unicast)).*(?P<overloaded>(?i:overload))",
        r"Hostname: (?P<hostname>.+)",
        r"(?:IP router id:|Router Capability: Router ID|Allocated length: .* Router ID:) (?P<router_id><IP>)",
        r"SPRING Capability - .*Range: (?P<size><N>), SID-Label: (?P<base><N>)",
        r"Base MPLS Imposition MSD:Type: 1, Value: (?P<depth><N>)",
        r"(?P<ipv6>(?i:(?:IP)?V6 Unicast ))?IS (?:extended )?neighbor: <NEIGHBOUR>(?P<summary>) Metric: <METRIC>",
        r"(?P<ipv6>(?i:(?:IP)?V6 Unicast ))?IS (?:extended )?neighbor: <NEIGHBOUR>,"
        r"(?P<narrow> \w+,)? Metric: default <METRIC>",
        r"(?P<risk>SRLG) neighbor: <NEIGHBOUR>",
        r"SRLG(?: value)?s?: (?P<groups>[\d, ]+)",
        # The router's own address has the same words, but follows its id.
        r"IP address: (?P<address><IP>)",
        r"Neighbor's IP address: (?P<remote_address><IP>)",
        r"Local interface index: (?P<link_id><N>), Remote interface index: (?P<remote_link_id><N>)",
        r"Maximum bandwidth: <RATE>",
        r"Unidirectional link delay: (?P<delay><N>)",
        r"P2P IPV4 Adj-SID - .*B:(?:(?P<protected>1)|0).* Label: (?P<label><N>)",
        r"(?:IP|IP extended|IPv6|V6) prefix: (?P<prefix><IP>/\d+)",
        r"(?:Node|Prefix) SID, Flags: \w+\(R:(?:(?P<foreign>1)|0).*V:0.* Algo: SPF\(0\), Value: (?P<sid><N>)",
        r"(?P<unreadable>IS (?:extended )?neighbor:|\S+\.\w\w-\w\w Sequence:)",
    ),
)
