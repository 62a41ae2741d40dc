"""One small network, written by hand in the form in which each vendor prints it.

P and Q are joined twice, Q and R once, and P, R and S share a LAN. R is overloaded, and only S claims to reach Q.
"""

from typing import NamedTuple


class Entry(NamedTuple):
    neighbour: str
    metric: int
    address: str = ""
    far: str = ""
    gigabits: int = 0


ENTRIES = {
    "P.00": [Entry("Q.00", 10, "10.0.1.1", "10.0.1.2", 10), Entry("Q.00", 20, "10.0.2.1", "10.0.2.2", 40), Entry("R.01", 5, "10.0.9.1", "", 1)],
    "Q.00": [Entry("P.00", 25, "10.0.2.2", "10.0.2.1", 40), Entry("P.00", 10, "10.0.1.2", "10.0.1.1", 10), Entry("R.00", 7, "10.0.3.1", "10.0.3.2")],
    "R.00": [Entry("Q.00", 7, "10.0.3.2", "10.0.3.1"), Entry("R.01", 5, "10.0.9.3", "", 1)],
    "R.01": [Entry("P.00", 0), Entry("R.00", 0), Entry("S.00", 0)],
    "S.00": [Entry("R.01", 6, "10.0.9.4", "", 1), Entry("Q.00", 1, "10.0.4.1", "10.0.4.2")],
}  # fmt: skip
BASES = {"P": 16000, "Q": 20000, "R": 16000, "S": 16000}

# The heading; then an LSP's first lines, a router's own, each entry's, its bandwidth's, and the loopback's.
FORMS = {
    "frr": (
        "Area core:\nIS-IS Level-2 link-state database:\nLSP ID  PduLen  SeqNumber  Chksum  Holdtime  ATT/P/OL\n",
        "{lsp}     200   0x00000005  0x1234    {life}    0/0/{overload}\n",
        "  Hostname: {name}\n  Router Capability: {ip} , D:0, S:0\n"
        "    Segment Routing: I:1 V:1, Global Block Base: {base} Range: 1000\n    Node Maximum SID Depth: {k}\n",
        "  Extended Reachability: 0000.0000.{id:04x}.{lan} (Metric: {metric})\n    Local Interface IP Address(es): {address}\n",
        "    Maximum Bandwidth: {octets:g} (Bytes/sec)\n",
        "  Extended IP Reachability: {ip}/32 (Metric: 10)\n      SR Prefix-SID Index: {k}, Algorithm: 0, Flags: NODE\n",
    ),
    "iosxr": (
        "IS-IS core (Level-2) Link State Database\nLSPID  LSP Seq Num  LSP Checksum  LSP Holdtime/Rcvd  ATT/P/OL\n",
        "{lsp}        0x00000005   0x1234        {life}  /1200         0/0/{overload}\n",
        "  Hostname:       {name}\n  Router Cap:     {ip}, D:0, S:0\n    Segment Routing: I:1 V:0, SRGB Base: {base} Range: 1000\n"
        "    Node Maximum SID Depth: \n      Label Imposition: {k}\n",
        "  Metric: {metric}         IS-Extended {neighbour}\n    Interface IP Address: {address}\n    Neighbor IP Address: {far}\n"
        "    Link Maximum SID Depth: \n      Label Imposition: 9\n",
        "    Physical BW: {kilobits} kbits/sec\n",
        "  Metric: 0          IP-Extended {ip}/32\n    Prefix-SID Index: 77, Algorithm:128, R:0 N:1\n"
        "    Prefix-SID Index: {k}, Algorithm:0, R:0 N:1 P:0 E:0 V:0 L:0\n",
    ),
    "ios": (
        "Tag core:\nIS-IS Level-2 Link State Database:\nLSPID  LSP Seq Num  LSP Checksum  LSP Holdtime/Rcvd      ATT/P/OL\n",
        "{lsp}        0x00000005   0x1234        {life}/1199      0/0/{overload}\n",
        "  Hostname: {name}\n  Router CAP:   {ip}, D:0, S:0\n    Segment Routing: I:1 V:0, SRGB Base: {base} Range: 1000\n"
        "    Node-MSD\n      MSD: {k}\n",
        "  Metric: 63         IS {neighbour}\n  Metric: {metric}         IS-Extended {neighbour}\n    Interface IP Address: {address}\n"
        "    Neighbor IP Address: {far}\n",
        "    Physical LINK BW: {kilobits} kbits/sec\n",
        "  Metric: 0          IP {ip} 255.255.255.255\n    Prefix-SID Index: {k}, Algorithm:SPF, R:0 N:1 P:0 E:0 V:0 L:0\n",
    ),
    "junos": (
        "IS-IS level 1 link-state database:\n\nIS-IS level 2 link-state database:\n",
        "\n{lsp} Sequence: 0x5, Checksum: 0x1234, Lifetime: {life} secs\n    Checksum: 0x1234, Sequence: 0x5, Attributes: 0x3 <L1 L2{word}>\n",
        "    IP router id: {ip}\n    IP address: {ip}\n    Hostname: {name}\n"
        "      SPRING Capability - Flags: 0xc0(I:1,V:1), Range: 1000, SID-Label: {base}\n"
        "        Base MPLS Imposition MSD:Type:  1, Value: {k}\n",
        "   IS neighbor: {neighbour}     Metric:       {metric}\n    IS extended neighbor: {neighbour}, Metric: default {metric} SubTLV len: 9\n"
        "      IP address: {address}\n      Neighbor's IP address: {far}\n",
        "      Maximum bandwidth: {gigabits}Gbps\n",
        "    IP extended prefix: {ip}/32 metric 0 up\n      Node SID, Flags: 0x40(R:0,N:1,P:0,E:0,V:0,L:0), Algo: SPF(0), Value: {k}\n",
    ),
    "sros": (
        "Rtr Base ISIS Instance 0 Database (detail)\n\nDisplaying Level 2 database\n",
        "LSP ID    : {lsp}      Level     : L2 \nSequence  : 0x5   Checksum  : 0x1234   Lifetime  : {life}\nAttributes: L1L2{word}  Max Area  : 3\n",
        "  IS-Hostname   : {name}\n  Router Cap : {ip}, D:0, S:0\n       SRGB Base:{base}, Range:1000\n    Node MSD Cap: BMI : {k} ERLD : 15\n",
        "  TE IS Nbrs   :\n    Nbr   : {neighbour}      \n    Default Metric  : {metric}\n    IF Addr   : {address}\n    Nbr IP    : {far}\n",
        "    MaxLink BW: {kilobits} kbps\n",
        "  TE IP Reach   :\n    Default Metric  : 0\n    Control Info:   S, prefLen 32\n    Prefix   : {ip}\n"
        "      Prefix-SID Index:{k}, Algo:0, Flags:NnP\n",
    ),
    "eos": (
        "IS-IS Instance: core VRF: default\n  IS-IS Level 2 Link State Database\n",
        "    {lsp}      5   2347   {life}   200 L2  0000.0000.{k:04x}.00-00  <{word}>\n",
        "      Hostname: {name}\n      Router Capabilities: Router Id: {ip} Flags: []\n"
        "          Base MPLS imposition (MSD type 1):  {k}\n          SRGB Base: {base} Range: 1000\n",
        "      IS Neighbor          : {neighbour}     Metric: {metric}\n        IPv4 Neighbor Address: {far}\n        IPv4 Interface Address: {address}\n",
        "        Maximum link BW: {gigabits}.00 Gbps\n",
        "      Reachability         : {ip}/32 Metric: 0 Type: 1 Up\n        SR Prefix-SID: {k} Flags: [N] Algorithm: 0\n",
    ),
}


def printed(vendor, entries=ENTRIES, names=None):
    """Each router's last entry is in a second fragment, and a third, which would add a link, is purged."""
    heading, first, own, entry, bandwidth, loopback = FORMS[vendor]
    numbers = {router: k for k, router in enumerate(dict.fromkeys(key[:-3] for key in entries), 1)}
    names, text = {router: router for router in numbers} | (names or {}), [heading]
    for key, listed in entries.items():
        router, is_router = key[:-3], key.endswith(".00")
        values = {
            "name": names[router],
            "k": numbers[router],
            "ip": f"192.{numbers[router] >> 8}.2.{numbers[router] & 255}",
            "base": BASES.get(router, 16000),
        }
        for fragment, some in enumerate([listed[:-1], listed[-1:], listed[:1]]):
            is_set = key == "R.00" and not fragment
            state = {"overload": int(is_set), "word": " Overload" * is_set, "life": 0 if fragment == 2 else 900}
            lsp = f"{names[router][: 14 if vendor in ('frr', 'ios') else 99]}{key[-3:]}-0{fragment}"
            text += [first.format(lsp=lsp, **values, **state), own.format(**values) * (is_router and not fragment)]
            subnets = [each.address.rpartition(".")[0] for each in some if each.address and vendor == "frr"]
            text += [f"  Extended IP Reachability: {subnet}.0/24 (Metric: 1)\n" for subnet in subnets]
            for each in some:
                other, lan = each.neighbour.split(".")
                fields = each._asdict() | {"neighbour": f"{names[other]}.{lan}", "id": numbers[other], "lan": lan}
                rates = {"octets": each.gigabits * 1.25e8, "kilobits": each.gigabits * 10**6}
                text += [entry.format(**fields), bandwidth.format(**fields, **rates)]
            text.append(loopback.format(**values) * (is_router and fragment == 1))
    return "".join(text)


def ring(count):
    """The entries of so many routers, each joined to the next and to the seventh."""
    return {
        f"r{k}.00": [Entry(f"r{(k + step) % count}.00", 10, gigabits=10) for step in (1, -1, 7, -7)]
        for k in range(count)
    }
