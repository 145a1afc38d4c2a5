"""Networks as users give them, and the graph layout that a network's keys describe."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from relcore.errors import InputError, located
from relcore.names import fold, listed, suggest
from relcore.records.cells.batch import Cells
from relcore.records.source import RawTable, TableOptions
from relcore.structures.diagrams.graph import Graph

LINK_COLUMNS = ("from", "to", "type")
Attributes = Mapping[str, Any]


@dataclass(frozen=True)
class Network:
    """Nodes by id and links, each with its attributes. `type_attribute` is set when links carry their type."""

    nodes: dict[str, Attributes]
    links: list[tuple[str, str, Attributes]]
    directed: bool = False
    type_attribute: str | None = field(default=None)

    @classmethod
    def from_networkx(cls, graph: Any) -> "Network":
        nodes = {str(node): attributes for node, attributes in graph.nodes(data=True)}
        if len(nodes) < len(graph):
            raise InputError("two of its nodes have the same name when written as text")
        return cls(nodes, [(str(u), str(v), data) for u, v, data in graph.edges(data=True)], graph.is_directed())

    @classmethod
    def from_table(cls, table: RawTable, options: TableOptions) -> "Network":
        with located(table.name):
            places = table.match(LINK_COLUMNS, options.columns)
            for name in LINK_COLUMNS[:2]:
                if name not in places:
                    raise table.lacks(name)
            cells = Cells.whole(table, places, options, [])
        starts, ends, types = (cells.names(name) for name in LINK_COLUMNS)
        cells.flag((starts.is_null() | ends.is_null()).to_numpy(), ["from", "to"], "a link needs both its ends")
        cells.raise_faults()
        links: list[tuple[str, str, Attributes]] = [
            (u, v, {"type": t}) for u, v, t in zip(starts, ends, types, strict=True)
        ]
        return cls({end: {} for link in links for end in link[:2]}, links, type_attribute="type")

    def find(self, name: str, role: str) -> str:
        """The id of the node with this id or label."""
        labels = {node: str(data.get("label", data.get("name", node))) for node, data in self.nodes.items()}
        if name in self.nodes:
            return name
        for same in (str, fold):
            found = [node for node, label in labels.items() if same(name) in (same(label), same(node))]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(
                    f"the {role} {name!r} is the label of the nodes {listed(found)}; give one of these ids"
                )
        raise InputError(f"the {role} {name!r} is not a node.{suggest(name, [*labels.values(), *labels])}")

    def layout(
        self,
        terminals: tuple[str, str],
        *,
        directed: bool,
        named: Mapping[str, str],
        link_type: tuple[str | None, str | None],
        node_type: tuple[str | None, str | None],
    ) -> tuple[Graph, dict[str, str]]:
        """The graph and its components' types. A kind of type is given as (attribute, default); `named` overrides both.

        A node's component has its id as its name, and a link's is `from-to`, with `#2` for a second such link.
        """

        def kind(attributes: Attributes, attribute: str | None, default: str | None) -> str | None:
            value = attributes.get(attribute or "")
            return default if value is None or not str(value).strip() else str(value).strip()

        for attribute, items in ((link_type[0], [link[2] for link in self.links]), (node_type[0], self.nodes.values())):
            if attribute and attribute not in (present := {name for attributes in items for name in attributes}):
                raise InputError(
                    f"nothing in the network has the attribute {attribute!r}.{suggest(attribute, present)}"
                )
        kinds = {node: kind(self.nodes[node], *node_type) for node in sorted(self.nodes) if node not in terminals}
        link_names, repeats = [], Counter(dict.fromkeys(self.nodes, 1))
        listing = sorted((u, v, kind(data, *link_type) or "") for u, v, data in self.links)
        for u, v, given in listing:
            name = stem = f"{u}-{v}"
            while repeats[name]:
                repeats[stem] += 1
                name = f"{stem}#{repeats[stem]}"
            repeats[name] += 1
            link_names.append(name)
            kinds[name] = given or None
        for name, given in named.items():
            component = name if name in kinds else self.find(name, "component")
            if component in terminals:
                raise InputError(f"{name!r} is a terminal, and terminals never fail; take it out of `components`")
            kinds[component] = given
        types = {name: given for name, given in kinds.items() if given}
        untyped = [name for name in link_names if name not in types]
        if not types or (link_type[0] and 0 < len(untyped) < len(link_names)):
            raise InputError(f"the links {listed(untyped)} have no type; set `link_type`")
        links = tuple((u, v, n if n in types else None) for (u, v, _), n in zip(listing, link_names, strict=True))
        return Graph(links, tuple(node for node in types if node in self.nodes), terminals, directed), types
