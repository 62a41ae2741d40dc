"""FRR. It heads an LSP with a host name, but names a neighbour by its system id."""

from bgnd_routers.databases.printout import Vendor

FRR = Vendor(
    sign=r"^[ \t]*IS-IS Level-[12] link-state database:",
    command="show isis database detail",
    rules=(
        r"Area (?P<instance>\S+):$",
        r"IS-IS Level-(?P<level>[12]) link-state database",
        r"<LSP> (?:\* )?<N> 0x\w+ 0x\w+ (?:(?P<purged>\(\d+\)|0)|\d+) \d/\d/(?:(?P<overloaded>1)|0)",
        r"(?P<count><N>) LSPs$",
        r"Hostname: (?P<hostname>.+)",
        # A row of `show isis hostname`.
        r"(?:[12] |\* )(?P<system_id><SYSTEM>) (?P<hostname>.+)",
        r"(?:TE Router ID|Router Capability): (?P<router_id><IP>)",
        r"MT Router Info: (?P<ipv6>ipv6-unicast) (?P<overloaded>Overload)",
        r"Segment Routing: .*Base: (?P<base><N>) Range: (?P<size><N>)",
        r"Node Maximum SID Depth: (?P<depth><N>)",
        r"(?:Extended|(?P<narrow>IS)) Reachability: <NEIGHBOUR> \(Metric: <METRIC>\)",
        r"MT Reachability: <NEIGHBOUR> \(Metric: <METRIC>\) (?:(?P<ipv6>ipv6-unicast)|(?P<other_topology>.))",
        r"Local Interface IP Address\(es\): (?P<address><IP>)",
        r"Remote Interface IP Address\(es\): (?P<remote_address><IP>)",
        r"Link Local ID: (?P<link_id><N>)",
        r"Link Remote ID: (?P<remote_link_id><N>)",
        r"Maximum Bandwidth: <RATE>",
        r"(?:Normal|Anomalous) Average Link Delay: (?P<delay><N>)",
        r"(?:Normal|Anomalous) Min/Max Link Delay: (?P<least_delay><N>)",
        r"Adjacency-SID: (?P<label><N>).* F:0 B:(?:(?P<protected>1)|0)",
        r"(?:Extended IP|IP|IPv6|MT IPv6) Reachability: (?P<prefix><IP>/\d+)",
        r"SR Prefix-SID Index: (?P<sid><N>), Algorithm: 0,(?P<foreign>.*READVERTISED)?",
        r"(?P<unreadable>(?:Extended|IS|MT) Reachability:|\S+\.\w\w-\w\w )",
    ),
    is_in_order=True,
)
