"""Arista's EOS."""

from bgnd_routers.databases.printout import Vendor

EOS = Vendor(
    sign=r"^[ \t]*IS-IS Level [12] Link State Database",
    command="show isis database traffic-engineering",
    rules=(
        r"IS-?IS Instance: (?P<instance>\S+)",
        r"IS-IS Level (?P<level>[12]) Link State Database",
        r"<LSP> \d+ \d+ (?:(?P<purged>0)|\d+) (?:\d+ )?L[12]\S* "
        r"(?:(?P<system_id><SYSTEM>)\S* )?<(?P<overloaded>.*Overload)?",
        r"Hostname: (?P<hostname>.+)",
        r"(?:TE IPv4 router ID|Router Capabilities: Router Id): (?P<router_id><IP>)",
        r"Topology: 2 \((?P<ipv6>IPv6)\).*(?P<overloaded>(?i:overload))",
        r"SRGB Base: (?P<base><N>) Range: (?P<size><N>)",
        r"Base MPLS imposition \(MSD type 1\): (?P<depth><N>)",
        r"IS Neighbor ?(?:\((?:(?P<ipv6>MT-IPv6)|(?P<narrow>Narrow[^)]*))\) ?)?: <NEIGHBOUR> Metric: <METRIC>",
        r"(?:(?P<ipv6>IPv6 )|(?P<other_topology>Application Specific ))?"
        r"(?P<risk>Shared Risk Link Group): Neighbor <NEIGHBOUR>",
        r"Group ID: (?P<groups><N>)",
        r"(?:IPv4 |Global IPv6 )?Interface Address: (?P<address><IP>)",
        r"(?:IPv[46] )?Neighbor Address: (?P<remote_address><IP>)",
        r"Local link ID: (?P<link_id><N>)",
        r"Remote link ID: (?P<remote_link_id><N>)",
        r"Maximum link BW: <RATE>",
        r"Average unidirectional link delay: (?P<delay><N>) us",
        r"Min/Max unidirectional link delay: (?P<least_delay><N>)/\d+ us",
        r"Adj-sid: (?P<label><N>) flags: \[L V(?P<protected> B)?\]",
        r"Reachability ?(?:\([^)]*\) ?)?: (?P<prefix><IP>/\d+)",
        r"SR Prefix-SID: (?P<sid><N>) Flags: \[(?P<foreign>R)?[^]V]*\] Algorithm: 0\b",
        r"(?P<unreadable>IS Neighbor|\S+\.\w\w-\w\w \d)",
    ),
)
