"""Networks in GraphML and GML."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from pipelines.sources.readers.encoding import decode
from relcore.errors import InputError
from relcore.structures import Network, xml


def graphml(data: bytes) -> Network:
    """Read directly, since networkx merges parallel links whose `id` or `key` attributes are equal."""
    root = xml.parse(data)
    if root.tag != "graphml" or len(graphs := root.findall("graph")) != 1 or root.find(".//hyperedge") is not None:
        raise InputError("it must be GraphML with one <graph> and no hyperedges")
    keys = {key.get("id"): key for key in root.iter("key")}

    def attributes(element: Element) -> dict[str, Any]:
        values = {
            name: key.findtext("default") for name, key in keys.items() if key.get("for", "all") in (element.tag, "all")
        }
        values |= {item.get("key"): item.text for item in element.findall("data")}
        named = {keys.get(name, element).get("attr.name") or str(name): value for name, value in values.items()}
        drawn = element.findtext("data//NodeLabel")
        return ({"label": drawn} if drawn else {}) | {name: value.strip() for name, value in named.items() if value}

    directed = graphs[0].get("edgedefault") == "directed"
    nodes: dict[str, Any] = {node.get("id", ""): attributes(node) for node in root.iter("node")}
    links: list[Any] = []
    for edge in root.iter("edge"):
        ends = edge.get("source", ""), edge.get("target", "")
        if missing := [end for end in ends if end not in nodes]:
            raise InputError(f"a link ends at {missing[0]!r}, which is not a node")
        if (edge.get("directed", str(directed)).lower() in ("true", "1")) != directed:
            raise InputError(f"the link from {ends[0]!r} to {ends[1]!r} differs from `edgedefault`; all must be alike")
        links.append((*ends, attributes(edge)))
    return Network(nodes, links, directed)


def gml(data: bytes) -> Network:
    import networkx

    # Real files repeat links without declaring a multigraph, and spell labels in UTF-8.
    text = decode(data)[0].encode("ascii", "xmlcharrefreplace").decode()
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    try:
        return Network.from_networkx(networkx.parse_gml(text.splitlines(), label=None))
    except (networkx.NetworkXError, AttributeError, TypeError, IndexError, RecursionError) as error:
        raise InputError(f"it cannot be read as GML: {error}") from None
