"""Builds a network from an export's `plan.json`, sends flows through it, and reads its counters.

`measure` runs this file in new user, mount and network namespaces. Those have no way out, and the kernel removes them,
with all that was built inside, when the process ends.
"""

import ctypes
import functools
import ipaddress
import json
import os
import shutil
import socket
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

SEARCH_PATH = os.environ.get("PATH", "") + ":/usr/sbin:/sbin"
# A test packet is an ARP packet's length and this much more, so two counters tell how many of each passed.
ARP_BYTES, PAYLOAD = 42, 1000
PORT, TTL, IP_RECVTTL, CLONE_NEWNET = 9000, 64, 12, 0x40000000
PROBE = (
    "mount -t tmpfs lab /run && ip netns add probe && ip link add near type veth peer name far netns probe"
    " && ip netns exec probe sysctl -w net.ipv4.fib_multipath_hash_seed=1 && ip rule add from 10.0.0.0/24 table 9"
)


def _isolated(*command, text=None):
    unshare = ["unshare", *["--user", "--map-root-user"] * (os.getuid() != 0), "--mount", "--net"]
    environment = os.environ | {"PATH": SEARCH_PATH}
    return subprocess.run(
        [*unshare, *command], input=text, env=environment, capture_output=True, text=True, timeout=200
    )


@functools.cache
def obstacle():
    """Why no network can be built here, or None."""
    if missing := [name for name in ("unshare", "ip", "sysctl") if not shutil.which(name, path=SEARCH_PATH)]:
        return f"needs {' and '.join(missing)}"
    probe = _isolated("sh", "-c", PROBE)
    return f"needs network namespaces and Linux 6.11: {probe.stderr.strip()}" if probe.returncode else None


def measure(folders, pairs, flows):
    """Applies the exports in turn. For each pair: the `packets` on each (node, device), and each flow's `hops`."""
    task = {"folders": list(map(str, folders)), "pairs": pairs, "flows": flows, "outside": _namespaces()}
    done = _isolated(sys.executable, __file__, text=json.dumps(task))
    assert done.returncode == 0, done.stderr
    return [
        {"packets": {(node, device): count for node, device, count in result["packets"]}, "hops": result["hops"]}
        for result in json.loads(done.stdout)
    ]


def _namespaces():
    return [os.readlink(f"/proc/self/ns/{kind}") for kind in ("net", "mnt")]


def _ip(lines, *options):
    subprocess.run(["ip", *options, "-batch", "-"], input="\n".join([*lines, ""]), text=True, check=True)


def _enter(namespace):
    with open(f"/run/netns/{namespace}") as handle:
        assert ctypes.CDLL(None).setns(handle.fileno(), CLONE_NEWNET) == 0


class Lab:
    """Node k is the router `rK`, with one host `hK` behind it."""

    def __init__(self, plan):
        self.plan, self.numbers = plan, {name: k for k, name in enumerate(plan)}
        self.hosts = {name: str(ipaddress.ip_network(node["prefixes"][-1])[1]) for name, node in plan.items()}
        spaces = [f"{kind}{k}" for k in self.numbers.values() for kind in "rh"]
        _ip(f"netns add {space}" for space in spaces)
        for space in spaces:  # IPv6 would add packets of its own.
            _enter(space)
            if (setting := Path("/proc/sys/net/ipv6/conf/default/disable_ipv6")).exists():
                setting.write_text("1")
            Path("/proc/sys/net/ipv4/conf/all/rp_filter").write_text("1")  # As many distributions set it.
        cables = defaultdict(list)
        for name, k in self.numbers.items():
            cables[name] = [f"name lan netns r{k}", f"name lan netns h{k}"]
            for link in plan[name]["links"].values():
                cables[ipaddress.ip_interface(link["address"]).network].append(f"name {link['device']} netns r{k}")
        _ip(f"link add {near} type veth peer {far}" for near, far in cables.values())
        for name, k in self.numbers.items():
            host, up = self.hosts[name], ["link set lo up", "link set lan up"]
            _ip([*up, f"address add 169.254.0.1 peer {host} dev lan"], "-n", f"r{k}")
            _ip(
                [*up, f"address add {host} peer 169.254.0.1 dev lan", "route add default via 169.254.0.1"],
                "-n",
                f"h{k}",
            )

    def apply(self, folder):
        for name, k in self.numbers.items():
            _enter(f"r{k}")
            file = Path(folder, self.plan[name]["file"])
            subprocess.run(["sysctl", "-q", "-p", f"{file}.sysctl"], check=True)
            subprocess.run(["ip", "-batch", f"{file}.batch"], check=True)

    def counters(self):
        counts = {}
        for name, k in self.numbers.items():
            _enter(f"r{k}")
            for line in Path("/proc/thread-self/net/dev").read_text().splitlines()[2:]:
                device, *fields = line.replace(":", " ").split()
                if device not in ("lo", "lan"):
                    counts[name, device] = (int(fields[8]) - ARP_BYTES * int(fields[9])) / PAYLOAD
        return counts

    def send(self, source, target, flows):
        """One packet for each flow, each from a port of its own. Every packet must arrive."""
        before, hops = self.counters(), []
        _enter(f"h{self.numbers[target]}")
        with socket.socket(type=socket.SOCK_DGRAM) as receiver:
            receiver.bind((self.hosts[target], PORT))
            receiver.setsockopt(socket.IPPROTO_IP, IP_RECVTTL, 1)
            receiver.settimeout(10)
            _enter(f"h{self.numbers[source]}")
            for flow in range(flows):
                with socket.socket(type=socket.SOCK_DGRAM) as sender:
                    sender.bind((self.hosts[source], PORT + 1 + flow))
                    sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, TTL)
                    sender.sendto(bytes(PAYLOAD), (self.hosts[target], PORT))
                ttl = receiver.recvmsg(PAYLOAD, 64)[1][0][2]
                hops.append(TTL - 1 - int.from_bytes(ttl, sys.byteorder))
        packets = [(*key, count - before[key]) for key, count in self.counters().items() if count != before[key]]
        return {"packets": packets, "hops": hops}


def main(folders, pairs, flows, outside):
    assert not set(_namespaces()) & set(outside), "the lab must have namespaces of its own"
    subprocess.run(["mount", "-t", "tmpfs", "lab", "/run"], check=True)
    lab = Lab(json.loads(Path(folders[0], "plan.json").read_text(encoding="utf-8"))["nodes"])
    for folder in folders:
        lab.apply(folder)
    json.dump([lab.send(source, target, flows) for source, target in pairs], sys.stdout)


if __name__ == "__main__":
    main(**json.load(sys.stdin))
