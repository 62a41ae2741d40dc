"""A lab of real routers: FRR, one instance for each network namespace, inside namespaces of the lab's own.

The lab has no interface that leads outside it. Its processes, mounts and links end with the one process that holds it.
"""

import functools
import json
import os
import shutil
import subprocess
import time
from typing import NamedTuple

DAEMONS = "/usr/lib/frr"
SEARCH_PATH = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"
_UNSHARE = ["unshare", "--mount", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
_PRIVATE = "for d in /run /etc/frr /var/tmp /var/log; do mount -t tmpfs none $d; done; mkdir /run/netns /run/frr"


class Wire(NamedTuple):
    """Two routers and each one's metric; or with more routers, a LAN."""

    routers: tuple[str, ...]
    metrics: tuple[int, ...]
    gigabits: int = 10


@functools.cache
def obstacle():
    """Why no lab can be built here, or None."""
    needed = ("unshare", "nsenter", "ip", "vtysh", f"{DAEMONS}/isisd", f"{DAEMONS}/pathd")
    if missing := [name for name in needed if not shutil.which(name, path=SEARCH_PATH)]:
        return f"needs {' and '.join(missing)}"
    if os.getuid():
        return "needs root, to make namespaces and to become FRR's user"
    probe = f"set -e; {_PRIVATE}; ip netns add probe; ip link add v1 type veth peer v2; ip link add br1 type bridge"
    done = subprocess.run([*_UNSHARE, "sh", "-c", probe], capture_output=True, text=True, env={"PATH": SEARCH_PATH})
    return f"needs network namespaces: {done.stderr.strip()}" if done.returncode else None


def eventually(probe, seconds=90):
    """Calls `probe` until it raises no AssertionError."""
    end = time.monotonic() + seconds
    while True:
        try:
            return probe()
        except AssertionError:
            if time.monotonic() > end:
                raise
            time.sleep(0.5)


class Lab:
    """Router `k` has the loopback 192.0.2.k and the segment index k. Wire `w` is the interface `wW` at all its ends."""

    def __init__(self, routers, wires, overloaded=(), blocks=None):
        self.routers, self.wires, self._overloaded, self._blocks = routers, wires, overloaded, blocks or {}

    def __enter__(self):
        hold = f"set -e; {_PRIVATE}; echo ready; read line"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self._holder = subprocess.Popen([*_UNSHARE, "sh", "-c", hold], text=True, env={"PATH": SEARCH_PATH}, **pipes)
        try:
            assert self._holder.stdout.readline() == "ready\n"
            assert self.run("readlink /proc/self/ns/net").strip() != os.readlink("/proc/self/ns/net")
            self._build()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._holder.communicate(timeout=30)

    def run(self, script, text=None):
        inside = f"/proc/{self._holder.pid}/ns"
        enter = ["nsenter", f"--mount={inside}/mnt", f"--net={inside}/net", f"--pid={inside}/pid_for_children"]
        command = [*enter, "sh", "-ec", script]
        done = subprocess.run(
            command, input=text, env={"PATH": SEARCH_PATH}, capture_output=True, text=True, timeout=90
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def show(self, router, what):
        return self.run(f"vtysh -N {router} -c 'show {what}'")

    def load(self, router, commands):
        """FRR must accept every line."""
        said = self.run(f"cat > /run/commands; vtysh -N {router} -f /run/commands 2>&1", commands)
        assert "%" not in said, said
        assert "rror" not in said, said

    def set_wire(self, wire, state):
        self.run("; ".join(f"ip -n {router} link set w{wire} {state}" for router in self.wires[wire].routers))

    def loopback(self, router):
        return f"192.0.2.{self.routers.index(router) + 1}"

    def address(self, wire, router):
        return f"10.0.{wire}.{self.wires[wire].routers.index(router) + 1}"

    def interfaces(self):
        """The table that `--links` takes."""
        rows = [f"{self.address(k, router)},w{k}\n" for k, wire in enumerate(self.wires) for router in wire.routers]
        return "address,interface\n" + "".join(rows)

    def next_hops(self, protocol="isis"):
        """For each router and each other: the addresses of the next hops that this protocol has chosen."""
        hops = {}
        for router in self.routers:
            routes = json.loads(self.show(router, f"ip route {protocol} json"))
            for other in set(self.routers) - {router}:
                chosen = [hop for route in routes.get(f"{self.loopback(other)}/32", ()) for hop in route["nexthops"]]
                hops[router, other] = {hop["ip"] for hop in chosen}
        return hops

    def _build(self):
        lines = [f"ip netns add {router}" for router in self.routers]
        for router in self.routers:
            lines += [f"ip -n {router} address add {self.loopback(router)}/32 dev lo", f"ip -n {router} link set lo up"]
        for k, (ends, *_) in enumerate(self.wires):
            if len(ends) == 2:
                lines.append(f"ip link add w{k} netns {ends[0]} type veth peer w{k} netns {ends[1]}")
            else:
                lines.append(f"ip link add lan{k} up type bridge")
                for end in ends:
                    lines.append(f"ip link add {end}{k} up master lan{k} type veth peer w{k} netns {end}")
            for end in ends:
                lines += [
                    f"ip -n {end} address add {self.address(k, end)}/24 dev w{k}",
                    f"ip -n {end} link set w{k} up",
                ]
        for router in self.routers:
            folders = f"/run/frr/{router} /etc/frr/{router}"
            start = "; ".join(f"{DAEMONS}/{each} -d -N {router} -P 0" for each in ("zebra", "isisd", "ospfd", "pathd"))
            lines += [f"mkdir {folders}", f"touch /etc/frr/{router}/vtysh.conf", f"chown -R frr:frr {folders}"]
            lines.append(
                f"ip netns exec {router} unshare -u sh -ec 'hostname {router}; {start}' >/dev/null 2>&1 </dev/null"
            )
        self.run("\n".join(lines))
        for router in self.routers:
            self.load(router, self._configuration(router))

    def _configuration(self, router):
        number, loopback, base = self.routers.index(router) + 1, self.loopback(router), self._blocks.get(router, 16000)
        segments = (
            f" segment-routing on\n segment-routing global-block {base} {base + 999}\n segment-routing node-msd 5\n"
            f" segment-routing prefix {loopback}/32 index {number}\n"
        )
        text = (
            "router isis 1\n lsp-gen-interval 1\n spf-interval 1\n is-type level-2-only\n net "
            f"49.0001.0000.0000.{number:04}.00\n"
        )
        text += " set-overload-bit\n" * (router in self._overloaded) + segments + "exit\n"
        text += f"router ospf\n ospf router-id {loopback}\n capability opaque\nexit\n"
        text += "interface lo\n ip router isis 1\n isis passive\n ip ospf area 0\nexit\n"
        for k, wire in enumerate(self.wires):
            if router in wire.routers:
                metric = wire.metrics[wire.routers.index(router)]
                text += f"interface w{k}\n ip router isis 1\n isis hello-interval 1\n isis metric {metric}\n"
                if len(wire.routers) == 2:  # OSPF's database in JSON holds no LANs.
                    text += " isis network point-to-point\n ip ospf network point-to-point\n ip ospf area 0\n"
                    text += f" ip ospf hello-interval 1\n ip ospf cost {metric}\n"
                text += (
                    f" link-params\n  enable\n  max-bw {wire.gigabits * 1.25e8:g}\n  delay {1000 + k}\n "
                    "exit-link-params\nexit\n"
                )
        # Turned on before its interfaces are set up, traffic engineering leaves out their bandwidths.
        return text + "".join(
            f"router {igp}\n mpls-te on\n mpls-te router-address {loopback}\nexit\n" for igp in ("isis 1", "ospf")
        )
