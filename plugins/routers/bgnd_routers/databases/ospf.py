"""FRR's traffic-engineering database for OSPF, in JSON."""

import json
from typing import Any

from bgnd_core.plugin import InputError, TextFile, as_count, as_list, as_mapping, as_name, as_number, located, quoted
from bgnd_routers.databases.model import Adjacency, Database, Prefix, Speaker
from bgnd_routers.databases.printout import without_noise

_COUNTS = {"vertices": "verticesCount", "edges": "edgesCount"}


def read_te_database(file: TextFile) -> Database:
    ted, database = _document(file), Database("ospf")
    if "ospf" not in (name := as_name(ted.get("name"), "the 'name' of 'ted'")).lower():
        raise InputError(
            f"the 'name' of 'ted' is {quoted(name)}, and only OSPF's database is read in JSON. IS-IS's is sometimes "
            "incomplete there, so give the text of `show isis database detail`"
        )
    lists = {key: as_list(ted.get(key, []), f"{key!r}") for key in ("vertices", "edges", "subnets")}
    for key, count in _COUNTS.items():
        if ted.get(count, len(lists[key])) != len(lists[key]):
            database.warnings.append(f"it counts {quoted(ted[count])} {key}, but lists {len(lists[key]):,}.")
    routers: dict[str, Speaker] = {}
    for key, take in (("vertices", _add_router), ("edges", _add_link), ("subnets", _add_prefix)):
        for number, item in enumerate(lists[key], 1):
            with located(place := f"{key!r}, item {number}"):
                take(routers, as_mapping(item, "it"), place)
    if lone := _find_far_ends(list(routers.values())):
        database.warnings.append(
            f"Edges with no far end are left out: {lone:,}. They are on LANs, or lack link parameters."
        )
    database.speakers["", ""] = list(routers.values())
    return database


def _find_far_ends(routers: list[Speaker]) -> int:
    """FRR names neither end's neighbour if one lacks traffic engineering. Returns how many edges stay without."""
    by_address = {link.address: router for router in routers for link in router.adjacencies if link.address}
    towards = {link.remote_address: router for router in routers for link in router.adjacencies if link.remote_address}
    lone = 0
    for router in routers:
        for link in router.adjacencies:
            far = by_address.get(link.remote_address or "") or towards.get(link.address or "")
            link.neighbour = link.neighbour or (far.printed if far else "")
        lone += sum(not link.neighbour for link in router.adjacencies)
        router.adjacencies = [link for link in router.adjacencies if link.neighbour]
    return lone


def _document(file: TextFile) -> dict[str, Any]:
    """Prompts may stand before and after it."""
    text = without_noise(file.text)
    try:
        document = json.JSONDecoder().raw_decode(text, max(text.find("{"), 0))[0]
    except json.JSONDecodeError as error:
        hint = "; is the file cut short?" * ("}" not in text[error.pos :])
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}{hint}") from None
    except (RecursionError, ValueError):
        raise InputError("not valid JSON: it is nested too deeply, or a number is too long") from None
    return dict(as_mapping(as_mapping(document, "the file").get("ted"), "'ted'"))


def _add_router(routers: dict[str, Speaker], vertex: Any, place: str) -> None:
    address, routing = (
        as_name(vertex.get("router-id"), "'router-id'"),
        as_mapping(vertex.get("segment-routing", {}), "'segment-routing'"),
    )
    router = Speaker(place, address, router_id=address, has_first_fragment=True)
    if "srgb-lower" in routing:
        router.block.append(
            (
                as_count(routing["srgb-lower"], "'srgb-lower'"),
                as_count(routing.get("srgb-size"), "'srgb-size'", least=0),
            )
        )
    router.depth = as_count(routing["msd"], "'msd'", least=0) or None if "msd" in routing else None
    if routers.setdefault(as_name(vertex.get("vertex-id"), "'vertex-id'"), router) is not router:
        raise InputError("its 'vertex-id' is another's too")


def _add_link(routers: dict[str, Speaker], edge: Any, place: str) -> None:
    own = as_name(edge.get("local-vertex-id"), "'local-vertex-id'")
    far = as_name(edge["remote-vertex-id"], "'remote-vertex-id'") if "remote-vertex-id" in edge else ""
    details = as_mapping(edge.get("edge-attributes", {}), "'edge-attributes'")
    link = Adjacency(
        place, routers[far].printed if far in routers else far, metric=as_count(edge.get("metric"), "'metric'", least=0)
    )
    link.address, link.remote_address = (
        as_name(details[key], f"{key!r}") if key in details else None for key in ("local-address", "remote-address")
    )
    link.bandwidth = 8 * as_number(details.get("max-link-bandwidth", 0), "'max-link-bandwidth'", most=1e17) or None
    link.delay = as_number(details["delay"], "'delay'") if "delay" in details else None
    link.groups = [
        as_name(as_mapping(each, "a group").get("srlg"), "'srlg'")
        for each in as_list(details.get("srlgs", []), "'srlgs'")
    ]
    for each in as_list(edge.get("segment-routing", []), "'segment-routing'")[:1]:
        link.label = as_count(as_mapping(each, "a segment").get("adj-sid"), "'adj-sid'")
    if own in routers:
        routers[own].adjacencies.append(link)


def _add_prefix(routers: dict[str, Speaker], subnet: Any, place: str) -> None:
    address, _, length = as_name(subnet.get("subnet-id"), "'subnet-id'").partition("/")
    prefix, routing = (
        Prefix(address, 32 if length == "32" else 0),
        as_mapping(subnet.get("segment-routing", {}), "'segment-routing'"),
    )
    if "pref-sid" in routing and routing.get("algo", 0) == 0:
        prefix.sid = as_count(routing["pref-sid"], "'pref-sid'", least=0)
    if (owner := as_name(subnet.get("vertex-id", "none"), "'vertex-id'")) in routers:
        routers[owner].prefixes.append(prefix)
