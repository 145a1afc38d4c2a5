"""Networks as users give them, and the graph layout that a network's keys describe."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from relcore.errors import InputError, located
from relcore.names import fold, listed, suggest
from relcore.records.cells.batch import Cells
from relcore.records.raw_table import RawTable
from relcore.records.source import TableOptions
from relcore.structures import limits
from relcore.structures.diagrams.graph import Graph
from relcore.structures.diagrams.links import Link

if TYPE_CHECKING:
    import networkx

LINK_COLUMNS = ("from", "to", "type")
Attributes = Mapping[str, object]


class TypeRule(NamedTuple):
    """Where nodes or links get their type: from an attribute, or else a default. One with no type never fails."""

    attribute: str | None
    default: str | None

    def type_of(self, attributes: Attributes) -> str | None:
        value = attributes.get(self.attribute or "")
        if value is None:
            return self.default
        return str(value).strip() or self.default

    def check(self, items: Iterable[Attributes]) -> None:
        """Refuse an attribute that nothing has, as it is likely to be misspelt."""
        if not self.attribute:
            return
        present = {name for attributes in items for name in attributes}
        if self.attribute not in present:
            raise InputError(
                f"nothing in the network has the attribute {self.attribute!r}.{suggest(self.attribute, present)}"
            )


@dataclass(frozen=True)
class Network:
    """Nodes by id and links, each with its attributes. `type_attribute` is set when links carry their type."""

    nodes: dict[str, Attributes]
    links: list[tuple[str, str, Attributes]]  # From, to and attributes, as networkx lists them.
    directed: bool = False
    type_attribute: str | None = None

    @classmethod
    def from_networkx(cls, graph: "networkx.Graph") -> "Network":
        limits.check_network(graph.number_of_edges(), len(graph))
        nodes = {str(node): attributes for node, attributes in graph.nodes(data=True)}
        if len(nodes) < len(graph):
            raise InputError("two of its nodes have the same name when written as text")
        links = [(str(start), str(end), attributes) for start, end, attributes in graph.edges(data=True)]
        return cls(nodes, links, graph.is_directed())

    @classmethod
    def from_table(cls, table: RawTable, options: TableOptions) -> "Network":
        with located(table.name):
            places = table.match(LINK_COLUMNS, options.columns)
            for name in ("from", "to"):
                if name not in places:
                    raise table.lacks(name)
            first_rows = replace(table, frame=table.frame.head(limits.LINKS + 1))
            cells = Cells.whole(first_rows, places, options, [])
            limits.check_network(cells.frame.height)
        starts, ends, types = (cells.names(name) for name in LINK_COLUMNS)
        cells.flag((starts.is_null() | ends.is_null()).to_numpy(), ["from", "to"], "a link needs both its ends")
        cells.raise_faults()
        links: list[tuple[str, str, Attributes]] = [
            (start, end, {"type": kind}) for start, end, kind in zip(starts, ends, types, strict=True)
        ]
        return cls({node: {} for start, end, _ in links for node in (start, end)}, links, type_attribute="type")

    @property
    def labels(self) -> dict[str, str]:
        """What users call each node."""
        return {node: str(data.get("label", data.get("name", node))) for node, data in self.nodes.items()}

    def find(self, name: str, role: str) -> str:
        """The id of the node with this id or label."""
        if name in self.nodes:
            return name
        labels = self.labels
        for spelling in (str, fold):  # An exact match comes before one that ignores case and spaces.
            found = [node for node, label in labels.items() if spelling(name) in (spelling(label), spelling(node))]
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
        link_rule: TypeRule,
        node_rule: TypeRule,
    ) -> tuple[Graph, dict[str, str]]:
        """The graph and its components' types. `named` gives types by component, and overrides both rules."""
        link_rule.check(attributes for _, _, attributes in self.links)
        node_rule.check(self.nodes.values())
        # Sorting makes the names and the layout independent of the order in the file.
        listing = sorted((start, end, link_rule.type_of(attributes) or "") for start, end, attributes in self.links)
        link_names = self._link_names((start, end) for start, end, _ in listing)
        given = {node: node_rule.type_of(self.nodes[node]) for node in sorted(self.nodes) if node not in terminals}
        given |= {name: kind for name, (_, _, kind) in zip(link_names, listing, strict=True)}
        for name, kind in named.items():
            component = name if name in given else self.find(name, "component")
            if component in terminals:
                raise InputError(f"{name!r} is a terminal, and terminals never fail; take it out of `components`")
            given[component] = kind
        type_of = {name: kind for name, kind in given.items() if kind}
        untyped = [name for name in link_names if name not in type_of]
        if not type_of or (link_rule.attribute and 0 < len(untyped) < len(link_names)):
            raise InputError(f"the links {listed(untyped)} have no type; set `link_type`")
        links = tuple(
            Link(start, end, name if name in type_of else None)
            for name, (start, end, _) in zip(link_names, listing, strict=True)
        )
        failing = tuple(name for name in type_of if name in self.nodes)
        return Graph(links, failing, terminals, directed), type_of

    def _link_names(self, ends: Iterable[tuple[str, str]]) -> list[str]:
        """A node's component is named by its id, and a link's is `from-to`, with `#2` if that name is taken."""
        names = []
        uses = Counter(self.nodes.keys())
        for start, end in ends:
            name = stem = f"{start}-{end}"
            while uses[name]:
                uses[stem] += 1
                name = f"{stem}#{uses[stem]}"
            uses[name] += 1
            names.append(name)
        return names
