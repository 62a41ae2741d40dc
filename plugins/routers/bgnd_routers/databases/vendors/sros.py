"""Nokia's SR OS. A wide entry's metric follows its neighbour, and a narrow one's comes before."""

from bgnd_routers.databases.printout import Vendor

SR_OS = Vendor(
    sign=r"^[ \t]*(?:Displaying Level [12] database|LSP ID +: )",
    command="show router isis database detail",
    rules=(
        r"(?:Rtr|Router) \S+ ISIS Instance (?P<instance>\d+) Database",
        r"Displaying Level (?P<level>[12]) database",
        r"LSP ID ?: <LSP> Level",
        r"Sequence ?: .* Lifetime ?: (?P<purged>0\b|\(\d+\))",
        r"Attributes ?: .*\b(?P<overloaded>OL|OV|Overload)\b",
        r"SYS ID ?: (?P<system_id><SYSTEM>)",
        r"Level \([12]\) LSP Count ?: (?P<count><N>)",
        r"IS-Hostname ?: (?P<hostname>.+)",
        r"Router (?:ID|Cap) ?: (?P<router_id><IP>)",
        r"SRGB Base: ?(?P<base><N>), Range: ?(?P<size><N>)",
        r"Node MSD Cap: BMI ?: (?P<depth><N>)",
        r"(?P<section>(?:TE|MT) IS Nbrs|IS Neighbors|"
        r"(?:TE|MT) IP(?:v6)? Reach|IPv6 Reach|Internal Reach|TE SRLGs|Unknown TLV)",
        r"MT ID ?: (?P<ipv6_section>2)\b",
        r"Nbr ?: <NEIGHBOUR>",
        r"(?P<narrow>Neighbor) ?: <NEIGHBOUR>",
        r"Default Metric ?: \(\w\) (?P<coming_metric><N>)",
        r"Default Metric ?: <METRIC>",
        r"(?P<risk>SRLGs) ?: <NEIGHBOUR>",
        r"(?P<groups>\d+)$",
        r"IF Addr ?: (?P<address><IP>)",
        r"Nbr IP ?: (?P<remote_address><IP>)",
        r"LclId ?: (?P<link_id><N>)",
        r"RmtId ?: (?P<remote_link_id><N>)",
        r"MaxLink BW ?: <RATE>",
        r"Delay Min ?: (?P<least_delay><N>)",
        r"Adj-SID: Flags:v4(?P<protected>B)?.* Label: ?(?P<label><N>)",
        r"Control Info: .*prefLen (?P<coming_length>\d{1,3})\b",
        r"Prefix ?: (?P<prefix><IP>(?:/\d+)?)",
        r"Prefix-SID Index: ?(?P<sid><N>), Algo: ?0, Flags: ?(?P<foreign>R)?",
        r"(?P<unreadable>Nbr ?:|LSP ID ?:)",
    ),
)
