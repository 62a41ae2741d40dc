"""An address plan: each node's prefixes, and its interface on each link. docs/exports.md describes its file."""

import re
from collections import Counter, defaultdict
from contextlib import suppress
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from bgnd_core.command import read_json
from bgnd_core.graph import reverse_arcs
from bgnd_core.plugin import InputError, Network, as_list, as_mapping, as_name, as_object, located, quoted
from bgnd_routers.exports.hops import Hop
from bgnd_routers.json_text import json_text

_FIRST_PREFIX, _FIRST_LINK = int(IPv4Address("10.0.0.0")), int(IPv4Address("10.128.0.0"))
# Nothing else from a user's file reaches a command or a file's name.
_PLAIN = re.compile(r"\w[\w.-]*", re.ASCII)
_LONGEST_DEVICE, _LONGEST_FILE = 15, 64


class Interface(NamedTuple):
    device: str
    address: IPv4Interface


class Router(NamedTuple):
    """A node's part of the plan. Its `interfaces` go by the links' numbers."""

    file: str
    prefixes: list[IPv4Network]
    interfaces: dict[int, Interface]


class Plan:
    """A router for each node. The neighbour on a link is found by their common subnet."""

    def __init__(self, network: Network, routers: list[Router]) -> None:
        self.network, self.routers = network, routers
        # A plan may pair parallel arcs as it likes, unless their ids make them one link's two directions.
        links = [name.removesuffix(":back") for name in network.resource_ids]
        self._reverses = {arc: back for arc, back in reverse_arcs(network).items() if links[arc] == links[back]}
        self._addresses = defaultdict[tuple[int, IPv4Network], set[IPv4Address]](set)
        for node, router in enumerate(routers):
            for _, address in router.interfaces.values():
                self._addresses[node, address.network].add(address.ip)

    def way_out(self, hop: Hop) -> tuple[str, IPv4Address]:
        """The device by which `hop` leaves, and the neighbour's address there."""
        start, end = (quoted(self.network.node_ids[node]) for node in (hop.start, hop.end))
        link = quoted(self.network.resource_ids[hop.link])
        if (interface := self.routers[hop.start].interfaces.get(hop.link)) is None:
            raise InputError(f"node {start} lacks the link {link}, which leads to {end}")
        subnet = interface.address.network
        for other in (hop.link, self._reverses.get(hop.link, hop.link)):
            if (far := self.routers[hop.end].interfaces.get(other)) and far.address.network != subnet:
                raise InputError(f"the link {link} is in {subnet} at {start}, but in {far.address.network} at {end}")
        if len(found := self._addresses[hop.end, subnet]) != 1:
            cause = f"which must have one address in {subnet}, and has {len(found) or 'none'}"
            raise InputError(f"node {start}: the link {link} leads to {end}, {cause}")
        return interface.device, next(iter(found))

    def text(self) -> str:
        network, nodes = self.network, {}
        for node, (file, prefixes, interfaces) in enumerate(self.routers):
            links = {
                network.resource_ids[link]: {
                    "neighbour": network.node_ids[_other_end(network, link, node)],
                    "device": device,
                    "address": str(address),
                }
                for link, (device, address) in interfaces.items()
            }
            nodes[network.node_ids[node]] = {"file": file, "prefixes": list(map(str, prefixes)), "links": links}
        return json_text({"nodes": nodes}, indent=2) + "\n"


def default_plan(network: Network) -> Plan:
    """Node n has the nth /24 from 10.0.0.0. Cable c has the cth /31 from 10.128.0.0, and is `bgC` at both ends."""
    routers = [
        Router(file, [IPv4Network((_FIRST_PREFIX + 256 * node, 24))], {})
        for node, file in enumerate(_file_names(network.node_ids))
    ]
    reverses, ends = reverse_arcs(network), list(zip(network.tails.tolist(), network.heads.tolist(), strict=True))
    cables = [link for link, (tail, head) in enumerate(ends) if tail != head and reverses.get(link, link) >= link]
    for cable, link in enumerate(cables):
        for side, own_link in enumerate((link, reverses.get(link, link))):
            address = IPv4Interface((_FIRST_LINK + 2 * cable + side, 31))
            routers[ends[link][side]].interfaces[own_link] = Interface(f"bg{cable}", address)
    return Plan(network, routers)


def read_plan(path: Path, network: Network, notes: list[str]) -> Plan:
    document = read_json(path)
    with located(path):
        given = as_mapping(as_object(document, "the plan", ["nodes"])["nodes"], "'nodes'")
        entries = {network.node(name): entry for name, entry in given.items()}
        routers, spare = [], list[str]()
        for node, (name, file) in enumerate(zip(network.node_ids, _file_names(network.node_ids), strict=True)):
            if node not in entries:
                raise InputError(f"the plan lacks the node {quoted(name)}")
            with located(f"node {quoted(name)}"):
                routers.append(_router(entries[node], network, node, file, spare))
        _check_distinct(network, routers)
    if spare:
        listed = ", ".join(map(quoted, dict.fromkeys(spare)))
        notes.append(f"These links of {path} are not in the table, and are left alone: {listed}.")
    return Plan(network, routers)


def _router(entry: Any, network: Network, node: int, usual_file: str, spare: list[str]) -> Router:
    entry, interfaces = as_object(entry, "it", ["prefixes", "links"], ["file"]), {}
    for name, value in as_mapping(entry["links"], "'links'").items():
        try:
            link = network.resource(name)
        except InputError:
            spare.append(name)  # It may be closed for now. A misspelling is refused as the link that then lacks.
            continue
        with located(f"link {quoted(name)}"):
            if node not in (network.tails[link], network.heads[link]):
                raise InputError("the link does not touch this node")
            value = as_object(value, "it", ["device", "address"], ["neighbour"])
            neighbour = network.node_ids[_other_end(network, link, node)]
            if as_name(value.get("neighbour", neighbour), "'neighbour'") != neighbour:
                raise InputError(f"in the table its neighbour is {quoted(neighbour)}, not {quoted(value['neighbour'])}")
            device = _plain_word(value["device"], "'device'", _LONGEST_DEVICE)
            interfaces[link] = Interface(device, _host_address(value["address"]))
    prefixes = [_prefix(value) for value in as_list(entry["prefixes"], "'prefixes'")]
    return Router(_plain_word(entry.get("file", usual_file), "'file'", _LONGEST_FILE), prefixes, interfaces)


def _is_plain(word: str, longest: int) -> bool:
    return len(word) <= longest and bool(_PLAIN.fullmatch(word))


def _plain_word(value: Any, what: str, longest: int) -> str:
    if not _is_plain(word := as_name(value, what), longest):
        rule = f"up to {longest} letters, digits and underscores, with any dots or hyphens after the first"
        raise InputError(f"{what} must be {rule}, not {quoted(value)}")
    return word


def _address(value: Any, what: str) -> IPv4Interface:
    # Without its length, an address would be read as a /32.
    if isinstance(value, str) and re.fullmatch(r"[\d.]+/\d+", value, re.ASCII):
        with suppress(ValueError):
            return IPv4Interface(value)
    raise InputError(f"{what} must be IPv4 with its length, such as 192.0.2.0/31, not {quoted(value)}")


def _host_address(value: Any) -> IPv4Interface:
    """One that a neighbour can take as its next hop."""
    address = _address(value, "'address'")
    ip, subnet = address.ip, address.network
    at_an_end = subnet.prefixlen < 31 and ip in (subnet.network_address, subnet.broadcast_address)
    if at_an_end or ip.is_multicast or ip.is_loopback or ip.is_unspecified:
        raise InputError(f"no router can have the address {address}" + ", which is at an end of its subnet" * at_an_end)
    return address


def _prefix(value: Any) -> IPv4Network:
    address = _address(value, "a prefix")
    if address.ip != address.network.network_address:
        raise InputError(f"the prefix {address} has host bits; write {address.network} or {address.ip}/32")
    return address.network


def _check_distinct(network: Network, routers: list[Router]) -> None:
    """Two nodes cannot share a file, an address or any part of a prefix."""
    names, owners = list(map(quoted, network.node_ids)), dict[str, int]()
    for node, router in enumerate(routers):
        addresses = (f"address {interface.address.ip}" for interface in router.interfaces.values())
        for thing in (f"file {router.file.lower()}", *addresses):
            if (other := owners.setdefault(thing, node)) != node:
                raise InputError(f"the nodes {names[other]} and {names[node]} both have the {thing}")
        devices = dict[IPv4Network, str]()
        for device, address in router.interfaces.values():
            if (first := devices.setdefault(address.network, device)) != device:
                raise InputError(f"node {names[node]}: the devices {first} and {device} are both in {address.network}")
    # Prefixes either nest or lie apart, so if any two overlap, two neighbours in this order do.
    owned = sorted((prefix, node) for node, router in enumerate(routers) for prefix in router.prefixes)
    for (prefix, node), (following, other) in pairwise(owned):
        if prefix.overlaps(following):
            raise InputError(f"the prefix {prefix} of node {names[node]} overlaps {following} of node {names[other]}")


def _other_end(network: Network, link: int, node: int) -> int:
    return int(network.heads[link] if network.tails[link] == node else network.tails[link])


def _file_names(names: tuple[str, ...]) -> list[str]:
    """Each node's own name where a file can bear it. Any other is made plain, and gets the node's number."""
    counts = Counter(name.lower() for name in names)
    taken, files = set(counts), []
    for node, name in enumerate(names):
        file = name
        if counts[name.lower()] > 1 or not _is_plain(name, _LONGEST_FILE):
            file = f"{re.sub(r'[^A-Za-z0-9]+', '_', name)[:40]}_{node}"
            while file.lower() in taken:
                file += "_"
            taken.add(file.lower())
        files.append(file)
    return files
