"""Cisco's IOS XR and IOS, which differ little."""

from bgnd_routers.databases.printout import Vendor

CISCO = Vendor(
    sign=r"^[ \t]*(?:IS-IS .{0,80}Level-[12]\)? Link State Database|LSPID +LSP Seq Num)",
    command="show isis database verbose",
    rules=(
        r"IS-IS (?P<instance>.+) \(Level-(?P<level>[12])\) Link State Database",
        r"Tag (?P<instance>\S+):$",
        r"IS-IS Level-(?P<level>[12]) (?:Link State Database|LSP )",
        r"<LSP> ?(?:\* ?)?0x\w+ 0x\w+ (?:(?P<purged>0\b|\(\d+\))|\d+)[ \d/*()]* \d/\d/(?:(?P<overloaded>1)|0)",
        r"Total Level-[12] LSP count: (?P<count><N>)",
        r"Hostname: (?P<hostname>.+)",
        r"(?:Router ID|Router C[Aa][Pp]): (?P<router_id><IP>)",
        r"(?:MT: |Topology: )?(?P<ipv6>IPv6) (?:Unicast \d/\d/(?=1)|\(0x[8C]002.*)(?P<overloaded>)",
        r"(?:Segment Routing: .*)?SRGB Base: (?P<base><N>) Range: (?P<size><N>)",
        r"(?:Label Imposition:|Subtype: 1, Value:|MSD:) (?P<depth><N>)",
        r"Metric: <METRIC> (?:MT \(IPv6 Unicast\) IS-Extended|IS \(MT-IPv6\))(?P<ipv6>) <NEIGHBOUR>",
        r"Metric: <METRIC> (?P<other_topology>MT \([^)]*\) IS-Extended|IS \(MT-[^)]*\)) <NEIGHBOUR>",
        r"Metric: <METRIC> IS(?:-Extended|(?P<narrow>)) <NEIGHBOUR>",
        r"(?P<risk>(?:MPLS )?SRLG): <NEIGHBOUR>",
        r"(?:SRLGs?: )?(?P<groups>(?:\[\d+\]: \d+,? ?)+)$",
        r"Interface IP(?:[vV]6)? Address: (?P<address><IP>)",
        r"Neighbor IP(?:[vV]6)? Address: (?P<remote_address><IP>)",
        r"Local Interface ID: (?P<link_id><N>), Remote Interface ID: (?P<remote_link_id><N>)",
        r"Physical (?:LINK )?BW: <RATE>",
        r"Link Average Delay: (?P<delay><N>)",
        r"Link Min/Max Delay: (?P<least_delay><N>)",
        r"ADJ-SID: F:0 B:(?:(?P<protected>1)|0) .*Adjacency-sid: ?(?P<label><N>)",
        r"Adjacency SID Value: ?(?P<label><N>) F:0 B:(?:(?P<protected>1)|0)",
        r"Metric: \d+ (?:MT \(.*\) )?IP\S* (?:\(\S+\) )?(?P<prefix><IP>(?:/\d+| <IP>))",
        r"Prefix-SID Index: (?P<sid><N>), Algorithm: ?(?:0|SPF), R:(?:(?P<foreign>1)|0)",
        r"(?P<section>SID Binding|SRv6 Locator)",
        r"(?P<unreadable>Metric: \d+ (?:MT \([^)]*\) )?IS\b|\S+\.\w\w-\w\w (?:\* )?0x)",
    ),
)
