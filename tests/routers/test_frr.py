"""The whole way against FRR: its database in, our next hops against its own, and our commands back into it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import bgnd
from bgnd_core.command import read_network
from bgnd_routers.metrics import OUT_OF_ROUTING
from bgnd_routers.plan_file import read_plan
from bgnd_routers.routing import Routing, own_routing
from tests.routers.frr_lab import Lab, Wire, eventually, obstacle

ROUTERS = ["ash", "beech", "cherry", "damson", "elder", "fir", "gean", "hazel", "ivy", "juniper", "kauri"]
NAMED = {name[0]: name for name in ROUTERS}
WIRES = [
    Wire(tuple(map(NAMED.get, ends)), metrics, *gigabits)
    for ends, metrics, *gigabits in [
        ("ab", (10, 10)),
        ("ac", (10, 10)),
        ("bd", (10, 10)),
        ("cd", (10, 30)),
        ("ad", (20, 20), 40),
        ("ad", (20, 20)),
        ("de", (10, 10)),
        ("df", (10, 15)),
        ("eg", (10, 10)),
        ("fg", (10, 10)),
        ("ch", (5, 5)),
        ("hg", (5, 5)),
        ("gijk", (10, 10, 10, 20)),
        ("ei", (20, 10)),
        ("fj", (20, 20)),
        ("bk", (60, 30), 40),
    ]
]
BLOCKS = {"damson": 20000, "elder": 30000, "cherry": 40000}
TRAFFIC = "from,to,gbps\nbeech,192.0.2.10,2\n0000.0000.0003,ivy,1\n" + "".join(
    f"{source},{target},{1 + (3 * k + m) % 4 / 2}\n"
    for k, source in enumerate(ROUTERS[:7])
    for m, target in enumerate(ROUTERS[:7])
)


def next_hops(lab, measured, routing):
    """As the lab gives them: by the address of the next router's interface."""
    network, hops = measured.network, {}
    igp, addresses = routing.igp(network), [each.get("address") for each in measured.link_attributes]
    far = {link: addresses[other] for link in range(len(addresses)) for other in range(len(addresses))
           if other != link and network.circuits[other] == network.circuits[link]}  # fmt: skip
    names = {name: measured.node_attributes[k].get("loopback") for k, name in enumerate(network.node_ids)}
    number = {router: list(names.values()).index(lab.loopback(router)) for router in lab.routers}
    for target in lab.routers:
        used = np.flatnonzero(igp.shares_towards(number[target]) > 0)
        for source in set(lab.routers) - {target}:
            first = used[network.tails[used] == number[source]]
            across = used[np.isin(network.tails[used], network.heads[first]) & network.lans[network.tails[used]]]
            hops[source, target] = {far[link] for link in (*first, *across) if not network.lans[network.heads[link]]}
    return hops


def agrees(lab, measured, routing, protocol="isis"):
    assert next_hops(lab, measured, routing) == lab.next_hops(protocol)


def read_live(lab, links):
    def probe():
        Path("isis.txt").write_text(lab.show("ash", "isis database detail"))
        try:
            measured = read_network("isis.txt", with_traffic=False)
        except bgnd.InputError as error:
            raise AssertionError(error) from None
        assert (len(measured.network.tails), np.isfinite(measured.capacities).all()) == (links, True)
        assert sum("sid" in each for each in measured.node_attributes) == len(ROUTERS)
        agrees(lab, measured, own_routing(measured))
        return measured

    return eventually(probe)


def check_cuts(lab, intact):
    own, addresses = own_routing(intact), [each.get("address") for each in intact.link_attributes]
    for wire in (6, 13, 4):
        lab.set_wire(wire, "down")
        circuit = intact.network.circuits[addresses.index(lab.address(wire, WIRES[wire].routers[0]))]
        predicted = Routing(np.where(intact.network.circuits == circuit, OUT_OF_ROUTING, own.metrics), own.transit)
        assert next_hops(lab, intact, predicted) != next_hops(lab, intact, own)
        eventually(lambda predicted=predicted: agrees(lab, intact, predicted))
        read_live(lab, len(addresses) - 2)
        lab.set_wire(wire, "up")


def check_ospf(lab):
    def probe():
        Path("ospf.json").write_text(lab.show("ash", "ip ospf mpls-te database json"))
        measured = read_network("ospf.json", with_traffic=False)
        agrees(lab, measured, own_routing(measured), "ospf")

    eventually(probe)


def apply(lab, kind):
    for name in re.findall(rf"^\w+\.{kind}\.conf$", Path("out/order.txt").read_text(), re.MULTILINE):
        lab.load(name.partition(".")[0], Path("out", name).read_text())


def state(lab):
    """pathd goes on printing the heading of its empty section."""
    return {
        router: re.sub(r"segment-routing\n traffic-eng\n exit\nexit\n!\n", "", lab.show(router, "running-config"))
        for router in ROUTERS
    }


@pytest.mark.skipif(obstacle() is not None, reason=str(obstacle()))
def test_from_real_routers_and_back(cli, save):
    with Lab(ROUTERS, WIRES, overloaded=["hazel"], blocks=BLOCKS) as lab:
        measured = read_live(lab, 2 * sum(len(wire.routers) if wire.routers[2:] else 1 for wire in WIRES))
        assert (measured.network.lans.sum(), (~measured.network.transit).sum()) == (1, 1)
        check_ospf(lab)
        first = state(lab)

        options = (
            "--failures",
            "none",
            "--max-lists",
            1,
            "--max-metric-changes",
            1,
            "--tolerance",
            0,
            "-o",
            "plan.json",
            "--json",
        )
        result = cli("plan", "isis.txt", "--demand", save("traffic.csv", TRAFFIC), *options).json
        assert min(result["policies"], result["metric_changes"]) > 0
        links = save("links.csv", lab.interfaces())
        assert (
            cli("configure", "plan.json", "--network", "isis.txt", "--links", links, "--to", "frr", "-o", "out").status
            == 0
        )
        apply(lab, "apply")
        planned = read_plan("plan.json", measured, [])
        assert next_hops(lab, measured, planned) != next_hops(lab, measured, own_routing(measured))
        eventually(lambda: agrees(lab, measured, planned))
        for policy in json.loads(Path("plan.json").read_text())["policies"]:
            source, stops = policy["source"], [segment["node"] for segment in policy["lists"][0]["segments"]]
            name = "bgnd-" + lab.loopback(policy["target"]).replace(".", "-")
            labels = [
                BLOCKS.get(reader, 16000) + ROUTERS.index(stop) + 1
                for reader, stop in zip([source, *stops], stops, strict=False)
            ]
            lines = "".join(f"   index {10 * k} mpls label {label}\n" for k, label in enumerate(labels, 1))
            assert f"  segment-list {name}-1\n{lines}" in lab.show(source, "running-config")
            assert re.search(rf"Name: {name} .*\n.*Segment-List: {name}-1", lab.show(source, "sr-te policy detail"))

        apply(lab, "undo")
        eventually(lambda: agrees(lab, measured, own_routing(measured)))
        assert state(lab) == first
        check_cuts(lab, measured)
