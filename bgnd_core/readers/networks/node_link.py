"""networkx's node-link JSON, which is also how TopoHub stores its networks."""

from importlib import resources
from pathlib import Path
from typing import Any

from bgnd_core import limits
from bgnd_core.errors import InputError, located, unknown
from bgnd_core.files.json_text import check_counts, parse_json
from bgnd_core.files.text import HEAD
from bgnd_core.model.fields import as_count, as_flag, as_list, require_keys
from bgnd_core.plugin import Contents, Format, Matrix, TextFile
from bgnd_core.readers.networks.attributed import GraphBuilder, check_spelling
from bgnd_core.readers.words import flag, number

TOPOHUB = "topohub:"
_GRAPH_TYPES = ("directed", "undirected", "mixed")


class NodeLink(Format):
    """Node-link JSON, as networkx, D3, Gephi and Cytoscape write it."""

    name = "node-link"

    def recognises(self, file: TextFile) -> bool:
        return file.suffix in (".json", ".cyjs") or file.text[:HEAD].lstrip().startswith("{")

    def read(self, file: TextFile) -> Contents:
        check_counts(file.text, {"source": (limits.RESOURCES, "links")})
        return _contents(_as_node_link(parse_json(file.text)), by_place=isinstance(self, NodeLinkByPlace))


class NodeLinkByPlace(NodeLink):
    """Node-link JSON whose links give the places of their ends in the list of nodes, as networkx 1 wrote it."""

    name = "node-link-by-place"

    def recognises(self, file: TextFile) -> bool:
        return False


def read_topohub(name: str) -> Contents:
    root = Path(str(resources.files("topohub"))) / "data"
    paths = {path.relative_to(root).as_posix().removesuffix(".json"): path for path in root.rglob("*.json")}
    if name not in paths:
        endings = sorted(known for known in paths if known.lower().endswith("/" + name.lower()))
        if len(endings) == 1:
            raise InputError(f"unknown network {name!r}; did you mean {endings[0]!r}?")
        examples = ["sndlib/germany50", "topozoo/Abilene", "backbone/europe", "gabriel/100/0"]
        raise unknown("network", name, dict.fromkeys([*examples, *sorted(paths, reverse=True)]))
    contents = _contents(parse_json(paths[name].read_text(encoding="utf-8")))
    assert contents.topology is not None
    contents.topology.weight = "dist"
    if not name.startswith("gabriel/") and _on_the_globe(contents):
        contents.topology.coordinates = "geographic"
    elif name.startswith("sndlib/"):
        contents.topology.weight, contents.topology.coordinates = None, "drawing"
        contents.notes.append("Its positions are a drawing's, so its 'dist' is no length, and is not used.")
    return contents


def _on_the_globe(contents: Contents) -> bool:
    nodes = contents.topology.nodes.values() if contents.topology else ()
    return all(abs(node.position[0]) <= 360 and abs(node.position[1]) <= 90 for node in nodes if node.position)


def _as_node_link(document: Any) -> Any:
    """Cytoscape's and Gephi's forms, which keep each element's attributes one level down."""
    if isinstance(document, list) and document and isinstance(document[0], dict) and "data" in document[0]:
        document = {"elements": document}
    if isinstance(document, dict) and "elements" in document and "nodes" not in document:
        return _from_cytoscape(document["elements"]) | {"directed": document.get("directed", False)}
    nodes = document.get("nodes") if isinstance(document, dict) else None
    if not (
        isinstance(nodes, list)
        and nodes
        and all(isinstance(node, dict) and "key" in node and "id" not in node for node in nodes)
    ):
        return document

    def flat(each: Any, required: list[str]) -> dict[str, Any]:
        own = _attributes(_attributes(each, "an element", required).get("attributes") or {}, "'attributes'", [])
        return (
            own | {key: each[key] for key in required if key != "key"} | ({"id": each["key"]} if "key" in each else {})
        )

    kind = str(_attributes(document.get("options") or {}, "'options'", []).get("type") or "mixed").strip().lower()
    if kind not in _GRAPH_TYPES:
        raise unknown("type of graph", kind, _GRAPH_TYPES)
    edges = [
        flat(edge, ["source", "target"])
        | {"directed": kind != "undirected" and not flag(edge.get("undirected") or False, "'undirected'")}
        for edge in as_list(document.get("edges", []), "'edges'")
    ]
    # Gephi's x and y only place a node in its drawing.
    drawn = [flat(node, ["key"]) for node in nodes]
    return {
        "nodes": [node | {"graphics": {axis: node.get(axis) for axis in "xy"}, "x": None, "y": None} for node in drawn],
        "edges": edges,
    }


def _from_cytoscape(elements: Any) -> dict[str, list[Any]]:
    """Elements are listed by group, or else in one list. A node that holds others is only a box around them."""
    groups: dict[str, list[Any]] = {"nodes": [], "edges": []}
    listed = {"": elements} if isinstance(elements, list) else _attributes(elements, "'elements'", [])
    for key in ("", *groups):
        for each in as_list(listed.get(key, []), repr(key)):
            data = _attributes(_attributes(each, "an element", ["data"])["data"], "'data'", [])
            # A node may well have a "source", which says where its data came from.
            group = key or each.get("group") or ("edges" if {"source", "target"} <= data.keys() else "nodes")
            groups["edges" if group == "edges" else "nodes"].append(data)
    parents = {str(node["parent"]) for node in groups["nodes"] if node.get("parent") is not None}
    return groups | {"nodes": [node for node in groups["nodes"] if str(node.get("id")) not in parents]}


def _by_place(nodes: list[Any], edges: list[Any], ids: list[Any], notes: list[str]) -> bool:
    """networkx 1 gave a link's ends by their places in the list of nodes. Ids are taken where they fit too."""
    ends: list[Any] = [edge.get(end) for edge in edges if isinstance(edge, dict) for end in ("source", "target")]
    if not all(type(end) is int and 0 <= end < len(nodes) for end in ends) or all(
        str(ids[end]) == str(end) for end in ends
    ):
        return False
    if set(map(str, ends)) <= set(map(str, ids)):
        notes.append(
            "Links' ends are read as ids. If networkx 1 wrote the file, they are places: add --format "
            "node-link-by-place."
        )
        return False
    # Numbered nodes of which one is missing are a fault, and no sign of the old form.
    if all(isinstance(name, int) and name <= len(nodes) for name in ids):
        return False
    notes.append("Links' ends are no ids, so they are read as places in the list of nodes, as networkx 1 wrote them.")
    return True


def _contents(document: Any, by_place: bool = False) -> Contents:
    if not isinstance(document, dict) or "nodes" not in document or ("links" in document) == ("edges" in document):
        raise InputError("node-link JSON needs 'nodes', and either 'edges' or 'links'")
    for key in document:
        check_spelling(key, "directed")
    builder = GraphBuilder()
    nodes = as_list(document["nodes"], "'nodes'")
    limits.check_count(len(nodes), limits.NODES, "nodes")
    # D3 may leave ids out, and refer to nodes by their places.
    numbered = not any(isinstance(node, dict) and "id" in node for node in nodes)
    ids, notes = [], list[str]()
    for place, node in enumerate(nodes):
        with located(f"nodes[{place}]"):
            attributes = _attributes(node, "the node", [] if numbered else ["id"])
            ids.append(_name(attributes.pop("id", place)))
            builder.add_node(ids[-1], attributes)
    key = "edges" if "edges" in document else "links"
    edges = as_list(document[key], repr(key))
    by_place = by_place or (key == "links" and _by_place(nodes, edges, ids, notes))
    for place, edge in enumerate(edges):
        with located(f"{key}[{place}]"):
            attributes = _attributes(edge, "the edge", ["source", "target"])
            ends = [attributes.pop(end) for end in ("source", "target")]
            source, target = (
                ids[as_count(end, "a place", 0, len(ids) - 1)] if by_place else _name(end) for end in ends
            )
            builder.add_edge(source, target, attributes, f"{key}[{place}]")
    topology = builder.finish(as_flag(document.get("directed", False), "'directed'"))
    return Contents(topology, _demands(document.get("graph")), notes=notes)


def _attributes(value: Any, what: str, required: list[str]) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be an object")
    require_keys(value, what, required)
    return value


def _name(value: Any) -> Any:
    """networkx writes a tuple, such as a grid's node, as a list."""
    return str(tuple(value)) if isinstance(value, list) else str(value) if isinstance(value, float) else value


def _demands(graph: Any) -> list[Matrix]:
    """TopoHub's convention: `graph.demands[source][target]` is a volume."""
    rows = graph.get("demands") if isinstance(graph, dict) else None
    if not rows:
        return []
    matrix = Matrix(nodes_by="id")
    for source, row in _attributes(rows, "graph.demands", []).items():
        for target, volume in _attributes(row, f"graph.demands.{source}", []).items():
            place = f"graph.demands.{source}.{target}"
            matrix.add(source, target, number(volume, place), place)
    return [matrix]
