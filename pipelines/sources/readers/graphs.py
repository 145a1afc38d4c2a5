"""Networks in GraphML and GML."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from pipelines.sources.readers.text.encoding import decode
from relcore.errors import InputError
from relcore.structures import Network, check_network, xml

# GraphML's <key> elements by their id. Each declares an attribute: its name, what it is for, and its default.
_Declarations = Mapping[str | None, Element]


def graphml(data: bytes) -> Network:
    """Read directly, since networkx merges parallel links whose `id` or `key` attributes are equal."""
    # Counted before parsing, which takes many times the size of the file.
    check_network(data.count(b"<edge "), data.count(b"<node "))
    root = xml.parse(data)
    graphs = root.findall("graph")
    if root.tag != "graphml" or len(graphs) != 1 or root.find(".//hyperedge") is not None:
        raise InputError("it must be GraphML with one <graph> and no hyperedges")
    declarations = {key.get("id"): key for key in root.iter("key")}
    directed = graphs[0].get("edgedefault") == "directed"
    nodes = {node.get("id", ""): _attributes(node, declarations) for node in root.iter("node")}
    links = []
    for edge in root.iter("edge"):
        source, target = edge.get("source", ""), edge.get("target", "")
        for end in (source, target):
            if end not in nodes:
                raise InputError(f"a link ends at {end!r}, which is not a node")
        is_directed = edge.get("directed", str(directed)).lower() in ("true", "1")
        if is_directed != directed:
            raise InputError(f"the link from {source!r} to {target!r} differs from `edgedefault`; all must be alike")
        links.append((source, target, _attributes(edge, declarations)))
    check_network(len(links), len(nodes))
    return Network(nodes, links, directed)


def _attributes(element: Element, declarations: _Declarations) -> Mapping[str, object]:
    """A node's or an edge's values by name: the defaults for its kind, and over them its own."""
    by_id = {
        key_id: key.findtext("default")
        for key_id, key in declarations.items()
        if key.get("for", "all") in (element.tag, "all")
    }
    by_id |= {item.get("key"): item.text for item in element.findall("data")}
    by_name = {}
    for key_id, value in by_id.items():
        name = declarations.get(key_id, element).get("attr.name") or str(key_id)
        by_name[name] = value
    attributes = {}
    # yEd keeps a node's label among the data on how to draw it.
    drawn_label = element.findtext("data//NodeLabel")
    if drawn_label:
        attributes["label"] = drawn_label
    return attributes | {name: value.strip() for name, value in by_name.items() if value}


def gml(data: bytes) -> Network:
    import networkx

    # Real files repeat links without declaring a multigraph, and spell labels in UTF-8.
    text = decode(data).text.encode("ascii", "xmlcharrefreplace").decode()
    check_network(len(re.findall(r"\bedge\s*\[", text)), len(re.findall(r"\bnode\s*\[", text)))
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        return Network.from_networkx(networkx.parse_gml(text.splitlines(), label=None))
    except (networkx.NetworkXError, AttributeError, TypeError, IndexError, RecursionError) as error:
        raise InputError(f"it cannot be read as GML: {error}") from None
