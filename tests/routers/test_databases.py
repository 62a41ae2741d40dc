"""Link-state databases as networks, and the tables that add to them."""

import json
import random
import re

import numpy as np
import pytest

import bgnd
import bgnd_routers
from bgnd_core.command import read_network
from tests.routers.printouts import BASES, ENTRIES, FORMS, Entry, printed
from tests.shared import DATA, SHARED, needs_shared

LINKS = {
    "P-Q-10.0.1.1": (10, 10),
    "P-Q-10.0.1.1:back": (10, 10),
    "P-Q-10.0.2.1": (20, 40),
    "P-Q-10.0.2.1:back": (25, 40),
    "Q-R": (7, np.inf),
    "Q-R:back": (7, np.inf),
    **{
        f"{router}-R.01{back}": (0 if back else metric, 1)
        for router, metric in zip("PRS", (5, 5, 6), strict=True)
        for back in ("", ":back")
    },
}


def links_of(measured):
    return dict(
        zip(
            measured.network.resource_ids,
            zip(measured.metrics.tolist(), measured.capacities.tolist(), strict=True),
            strict=True,
        )
    )


@pytest.fixture
def read(save):
    return lambda text, part="", **options: read_network(save("db.txt", text) + part, with_traffic=False, **options)


@pytest.mark.parametrize("vendor", FORMS)
def test_each_vendor_gives_the_same_network(read, vendor, caplog):
    measured = read(printed(vendor))
    network = measured.network
    assert links_of(measured) == LINKS
    assert network.node_ids == ("P", "Q", "R", "R.01", "S")
    assert (network.lans.nonzero()[0].tolist(), (~network.transit).nonzero()[0].tolist()) == ([3], [2])
    assert len(measured.circuit_names) == 6
    routers = [[each[key] for key in ("loopback", "sid", "srgb", "depth")] for each in measured.node_attributes if each]
    assert routers == [[f"192.0.2.{k}", k, [(base, 1000)], k] for k, base in enumerate(BASES.values(), 1)]
    assert "only one end reports are left out, as routers leave them: 1, such as 'S' to 'Q'" in caplog.text


@pytest.mark.parametrize("vendor", FORMS)
@pytest.mark.parametrize(
    "mark",
    [
        " --More-- \b\b\b\b\b\b\b\b\b\b          \b\b\b\b\b\b\b\b\b\b",
        "---(more 45%)---\r      \r",
        "\x1b[7m --More-- \x1b[m\x1b[K",
    ],
)
def test_a_terminal_s_log(read, vendor, mark):
    lines = [mark * (k % 5 == 1) + line for k, line in enumerate(printed(vendor).splitlines())]
    assert (
        links_of(read("\r\n".join(["Last login: today", "ops@P> show isis database", *lines, "ops@P> "]).encode()))
        == LINKS
    )


@pytest.mark.parametrize("vendor", FORMS)
def test_long_and_odd_host_names(read, vendor):
    names = {"P": "core-router-london-1", "Q": "core-router-london-2", "S": 'my "edge" box!'}
    measured = read(printed(vendor, names=names))
    assert measured.network.node_ids == (names["P"], names["Q"], "R", "R.01", names["S"])
    assert sorted(links_of(measured).values()) == sorted(LINKS.values())


@pytest.mark.parametrize("vendor", FORMS)
def test_a_database_that_is_cut_short(read, vendor, caplog):
    text = printed(vendor)
    measured = read(text[: re.search(r".*S\.00-00", text).start()])
    assert "S" not in measured.network.node_ids
    assert re.search("1 router or LAN named as neighbours, such as '(S|0000.0000.0004)', is absent", caplog.text)


def test_frr_s_system_ids_without_addresses(read):
    square = {
        f"{own}.00": [Entry(f"{other}.00", 1 + k) for other in others]
        for k, (own, others) in enumerate(zip("abcd", ("bc", "ad", "ad", "bc"), strict=True))
    }
    text = printed("frr", square)
    assert {name: metric for name, (metric, _) in links_of(read(text)).items() if "back" in name} == {
        "a-b:back": 2,
        "a-c:back": 3,
        "b-d:back": 4,
        "c-d:back": 4,
    }
    text = text[: text.index("d.00-00")]
    with pytest.raises(bgnd.InputError, match=r"nothing shows which system id is 'a''s.*`show isis hostname`"):
        read(text)
    table = (
        "Level  System ID      Dynamic Hostname\n     * 0000.0000.0001 a\n2      0000.0000.0002 b\n2      "
        "0000.0000.0003 c\n"
    )
    assert sorted(links_of(read(text + table))) == ["a-b", "a-b:back", "a-c", "a-c:back"]


def test_a_part_is_chosen(read):
    one = printed("iosxr")
    six = one.replace("core", "six").replace("IS-Extended", "MT (IPv6 Unicast) IS-Extended")
    text = one + one.replace("Level-2", "Level-1").replace("Metric: 25", "Metric: 26") + six
    with pytest.raises(bgnd.InputError, match="choose among #core/L2, #core/L1, #six/L2/ipv6, as in"):
        read(text)
    assert [links_of(read(text, part))["P-Q-10.0.2.1:back"][0] for part in ("#core/L2", "#l1", "#six")] == [25, 26, 25]
    with pytest.raises(bgnd.InputError, match="it has no part 'L3'; choose among #L2"):
        read(one, "#L3")
    with pytest.raises(bgnd.InputError, match="the format 'csv' has no parts"):
        read("from,to\nA,B\n", "#L2")


def test_a_listing_without_details(read):
    with pytest.raises(bgnd.InputError, match="lists no neighbours; print it with `show isis database extensive`"):
        read("IS-IS level 2 link-state database:\nP.00-00   0x4   0x6a1c   1112 L1 L2\n")


def test_capacity_fills_in_and_traffic_has_other_names(save):
    network, traffic = save("db.txt", printed("eos")), save("t.csv", "from,to,gbps\n192.0.2.2,0000.0000.0003,50\n")
    with pytest.raises(bgnd.InputError, match=r"from 'Q' to 'R' has no bandwidth \(2 of 12 lack one\).*--capacity"):
        bgnd_routers.simulate(network, demand=traffic)
    links = bgnd_routers.simulate(network, demand=traffic, capacity="100000 Mbps")["igp"]["links"]
    assert {link["id"]: link["intact"] for link in links if link["intact"]} == {"Q-R": 0.5}
    assert {link["capacity"] for link in links} == {1, 10, 40, 100}
    with pytest.raises(bgnd.InputError, match="is a LAN, which is no router"):
        bgnd_routers.simulate(network, demand=save("t.csv", "from,to,gbps\nP,R.01,1\n"), capacity=1)


def test_a_table_adds_to_the_links(read, save, caplog):
    by_address = (
        "address,interface,capacity "
        "(Mbps),srlg\n10.0.3.2/30,xe-0/0/1.0,2500,duct\n10.0.1.1,Te0/0/0/1,,duct\n10.9.9.9,x,,\n"
    )
    measured = read(printed("junos"), links=save("more.csv", by_address))
    ids = measured.network.resource_ids
    assert links_of(measured) == LINKS | {"Q-R": (7, 2.5), "Q-R:back": (7, 2.5)}
    interfaces = {ids[k]: each["interface"] for k, each in enumerate(measured.link_attributes) if "interface" in each}
    assert interfaces == {"Q-R:back": "xe-0/0/1.0", "P-Q-10.0.1.1": "Te0/0/0/1"}
    assert len(measured.groups["duct"]) == 4
    assert "more.csv: line 4: the network has no link" in caplog.text
    by_ends = "from,to,interface_a,interface_z,status\nQ,192.0.2.3,e1,e2,down\n"
    assert set(LINKS) - set(links_of(read(printed("junos"), links=save("more.csv", by_ends)))) == {"Q-R", "Q-R:back"}
    with pytest.raises(bgnd.InputError, match="line 2: there are 2 links from 'P' to 'Q'; say which by its 'address'"):
        read(printed("junos"), links=save("more.csv", "from,to,capacity\nP,Q,1G\n"))


def test_a_table_adds_to_any_network(read, save):
    more = save("more.csv", "from,to,capacity,metric,interface\nB,A,40G,7,e0\n")
    measured = read("from,to,capacity,metric\nA,B,10G,1\nB,C,10G,1\n", links=more)
    assert links_of(measured) == {"e0": (1, 40), "e0:back": (7, 40), "e1": (1, 10), "e1:back": (1, 10)}
    assert [each.get("interface") for each in measured.link_attributes] == [None, "e0", None, None]


def te_database():
    vertices = [
        {
            "vertex-id": k,
            "router-id": f"192.0.2.{k}",
            "segment-routing": {"srgb-lower": 16000, "srgb-size": 99, "msd": 4},
        }
        for k in (1, 2)
    ]
    edges = [
        {
            "local-vertex-id": k,
            "remote-vertex-id": 3 - k,
            "metric": 10 * k,
            "edge-attributes": {"max-link-bandwidth": 1.25e9, "delay": 2500},
        }
        for k in (1, 2)
    ]
    subnets = [
        {"subnet-id": f"192.0.2.{k}/32", "vertex-id": k, "segment-routing": {"pref-sid": k, "algo": 0}} for k in (1, 2)
    ]
    return json.dumps({"ted": {"name": "OSPF", "vertices": vertices, "edges": edges, "subnets": subnets}}, indent=1)


def test_ospf(read):
    measured = read(f"a# show ip ospf mpls-te database json\n{te_database()}\na# ")
    assert (list(links_of(measured).values()), measured.latencies.tolist()) == ([(10, 10), (20, 10)], [2.5, 2.5])
    assert [(each["sid"], each["depth"], each["igp"]) for each in measured.node_attributes] == [
        (1, 4, "ospf"),
        (2, 4, "ospf"),
    ]
    halved = json.loads(te_database())
    for k, edge in enumerate(halved["ted"]["edges"]):
        del edge["remote-vertex-id"]
        edge["edge-attributes"] |= [
            {"local-address": "10.0.0.1", "remote-address": "10.0.0.2"},
            {"local-address": "10.0.0.2"},
        ][k]
    assert links_of(read(json.dumps(halved))) == links_of(measured)
    with pytest.raises(bgnd.InputError, match="give the text of `show isis database detail`"):
        read(te_database().replace("OSPF", "ISIS"))


def damaged(text, rng):
    lines = text.splitlines()
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(lines)), rng.choice(lines)
        cut, junk = (
            rng.randint(0, len(lines[at])),
            rng.choice(["9" * 30, " " * 900, ".00-00" * 200, "é\x1b[", "1e999", "::", "null", "[]", "-1"]),
        )
        lines[at : at + 1] = rng.choice(
            [
                [],
                [lines[at], other],
                [lines[at][:cut]],
                [lines[at][:cut] + junk + lines[at][cut:]],
                [re.sub(r"\d+", lambda _, junk=junk: junk, lines[at], count=1)],
            ]
        ) or [""]
    return "\n".join(lines[: rng.choice([len(lines), rng.randint(1, len(lines))])])


@pytest.mark.parametrize("vendor", [*FORMS, "ospf"])
def test_damage_gives_a_network_or_a_message(read, vendor):
    rng, text, outcomes = random.Random(vendor), te_database() if vendor == "ospf" else printed(vendor, ENTRIES), set()
    for _ in range(150):
        try:
            outcomes.add(len(read(damaged(text, rng)).network.tails) > 0)
        except bgnd.InputError as error:
            outcomes.add(str(error)[:6])
    assert outcomes == {True, "db.txt"}


@needs_shared
@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("iosxr-isis-1.txt#100/L2", (4, 8, 8, 0)),
        ("iosxr-isis-1.txt#656/L2/ipv6", (6, 10, 10, 0)),
        ("iosxr-isis-1.txt#1000/L2", (2, 2, 2, 0)),
        ("iosxr-isis-1.txt#2001/L2", (4, 6, 6, 0)),
        ("iosxr-isis-2.txt#L1", (5, 20, 0, 0)),
        ("iosxr-isis-2.txt#L2", (6, 18, 0, 0)),
        ("iosxr-isis-3.txt", (4, 6, 4, 2)),
        ("iosxr-isis-4.txt", (8, 20, 0, 0)),
        ("junos-isis-1.txt", (15, 54, 0, 0)),
        ("junos-isis-2.txt", (6, 14, 0, 6)),
        ("sros-isis-1.txt", (4, 10, 8, 0)),
        ("eos-isis-1.txt#L2", (17, 64, 0, 16)),
        # Four more entries state a bandwidth of 0, which is none.
        ("eos-isis-2.txt#L2", (17, 64, 10, 16)),
        ("ios-isis-1.txt#L2", (15, 54, 0, 0)),
    ],
)
def test_public_databases(save, name, counts):
    path = f"{DATA}/link-state/{name}"
    measured = read_network(path, with_traffic=False)
    routers = [node for node, lan in zip(measured.network.node_ids, measured.network.lans, strict=True) if not lan]
    sids = sum("sid" in each for each in measured.node_attributes)
    assert (len(routers), len(measured.metrics), np.isfinite(measured.capacities).sum(), sids) == counts
    traffic = save("t.csv", "from,to,mbps\n" + "".join(f"{one},{other},1\n" for one in routers for other in routers))
    assert bgnd_routers.simulate(path, demand=traffic, capacity="10G")["igp"]["intact"]["mean"] > 0


@needs_shared
@pytest.mark.parametrize(
    ("database", "traffic", "peaks"),
    [
        ("isis-database-detail.txt", "traffic.csv", (1, 1.5)),
        ("ospf-te-database.json", "traffic-by-address.csv", (0.75, 1)),
    ],
)
def test_what_frr_printed(database, traffic, peaks):
    folder = SHARED / "cases/link-state"
    igp = bgnd_routers.simulate(folder / database, demand=folder / traffic)["igp"]
    assert (igp["intact"]["worst"], igp["after_failure"]["worst"]) == pytest.approx(peaks)


def understood(measured):
    return links_of(measured), measured.network.transit.tolist(), measured.node_attributes, measured.link_attributes


@pytest.mark.parametrize("vendor", FORMS)
@pytest.mark.parametrize("before", ["[2026-03-04 09:15:00.120] ", "09:15:00 ", "> > ", ""])
def test_a_printout_from_a_timed_log_a_mail_or_a_web_page(read, vendor, before):
    text = printed(vendor)
    copied = "".join(before + line for line in text.splitlines(True)) if before else text.replace(" ", "\xa0")
    assert understood(read(copied)) == understood(read(text))


@pytest.mark.parametrize("vendor", FORMS)
def test_lines_that_a_terminal_wrapped(read, vendor):
    """The edge falls in turn inside labels, metrics and the word for an overload."""
    lines = [" " * 14 + line for line in printed(vendor).splitlines()]
    whole = understood(read("\n".join(lines)))
    for width in range(72, 96):
        wrapped = [line[at : at + width] for line in lines for at in range(0, len(line), width)]
        assert understood(read("\n".join(wrapped), format="isis")) == whole, width
    assert "S" * 90 in read(printed(vendor, names={"S": "S" * 90})).network.node_ids


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("latency", "about 3", "'latency' must be a number"),
        ("latency", "#REF!", "'latency' must be a number"),
        ("latency", "inf", "'latency' must be a finite number"),
        ("metric", "-4", "'metric' "),
        ("capacity", "2x fast", "'capacity' must be a number"),
        ("capacity (Mbps)", '"2,500"', "'2,500' could be 2.500 or 2500"),
    ],
)
def test_a_bad_number_in_a_table_of_links_is_refused_where_it_stands(read, save, header, cell, cause):
    with pytest.raises(bgnd.InputError, match=f"more.csv: line 2: {cause}"):
        read(printed("junos"), links=save("more.csv", f"from,to,{header}\nQ,R,{cell}\n"))


def test_a_later_fault_names_the_table_s_row_too(read, save):
    with pytest.raises(bgnd.InputError, match=r"with line 3 of \S*more.csv: 'status' is 'wobbly'"):
        read(printed("junos"), links=save("more.csv", "address,status\n10.0.1.1,up\n10.0.3.1,wobbly\n"))


@pytest.mark.parametrize(
    ("header", "cell", "latency"),
    [
        *(("latency", blank, 2.5) for blank in ("n/a", "NaN", "-")),
        ("latency", "4,5", 4.5),
        ("latency", "4,5 ms", 4.5),
        ("latency (ms)", "4", 4),
        ("delay (us)", "1500", 1.5),
    ],
)
def test_a_table_s_latency_beside_a_database_s(read, save, header, cell, latency):
    table = f"id;{header}\n192.0.2.1-192.0.2.2;{cell}\n192.0.2.1-192.0.2.2:back;\n"
    assert read(te_database(), links=save("more.csv", table)).latencies.tolist() == pytest.approx([latency, 2.5])


def test_a_table_of_links_as_people_save_it(read, save, caplog):
    table = "address;capacity (Gbps);srlg\n10.0.3.1;2x2,5;north duct\n10.0.1.1;;north\xa0duct\n"
    measured = read(printed("junos"), links=save("more.csv", table))
    assert (links_of(measured)["Q-R"], list(measured.groups)) == ((7, 5), ["north duct"])
    read(printed("junos"), links=save("more.csv", "address,capacity\n"))
    assert "more.csv has no rows under its header" in caplog.text


def test_faults_in_ospf_s_json_are_named(read):
    with pytest.raises(bgnd.InputError, match="the 'name' of 'ted' must be"):
        read(te_database().replace('"OSPF"', "null"))
    with pytest.raises(bgnd.InputError, match=r"line \d+: not valid JSON: [^;]*$"):
        read(te_database().replace('"msd": 4', '"msd": 4,'))
    with pytest.raises(bgnd.InputError, match="is the file cut short"):
        read(te_database()[:-30])
