"""A system as users describe it."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from relcore.errors import InputError, located
from relcore.names import fold, listed, suggest
from relcore.records.frames import is_frame, raw_table
from relcore.records.source import TableOptions
from relcore.spec import Spec
from relcore.structures.diagrams.formula import Formula
from relcore.structures.diagrams.graph import Graph
from relcore.structures.layouts import expression
from relcore.structures.layouts.fault_tree import FaultTree
from relcore.structures.layouts.network import Network
from relcore.structures.layouts.stored import read_signature
from relcore.structures.signature import Signature
from relcore.structures.structure import Layout

# Each form, and the other keys that go with it.
_FORMS = {
    "structure": {"components"},
    "edges": {"components", "directed"},
    "network": {"components", "directed", "source", "target"}
    | {"link_type", "node_type", "link_type_attribute", "node_type_attribute"},
    "fault_tree": {"components", "top"},
    "signature": set(),
}


class System(Spec):
    """One of five forms, with `components` mapping each type to its components' names.

    - `structure`: an expression such as `"series(a, parallel(b, c))"`.
    - `edges`: a block diagram, as pairs of component names and the terminals `s` and `t`; it may be `directed`.
    - `network`: a networkx graph, or a frame of `from`, `to` and optionally `type`. It needs `source` and `target`.
    - `fault_tree`: the text of an Open-PSA file, with `top` if it has several top gates.
    - `signature`: a `Signature`, or a frame with a column a type and `probability`.
    """

    structure: str | None = None
    edges: list[tuple[str, str]] | None = None
    network: Any = None
    fault_tree: Any = None
    signature: Any = None
    components: dict[str, Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]] = {}
    directed: bool | None = None
    source: str | None = None
    target: str | None = None
    link_type: str | None = None
    node_type: str | None = None
    link_type_attribute: str | None = None
    node_type_attribute: str | None = None
    top: str | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        if len(forms := [form for form in _FORMS if form in given]) != 1:
            raise InputError(f"give exactly one of {listed(_FORMS)}" + (f", not {listed(forms)}" if forms else ""))
        if stray := sorted(given - {forms[0]} - _FORMS[forms[0]]):
            raise InputError(f"{listed(stray)} cannot be used with {forms[0]!r}")
        if forms == ["network"] and not {"source", "target"} <= given:
            raise InputError("a network needs `source` and `target`")
        return self

    def _named(self) -> dict[str, str]:
        type_of: dict[str, str] = {}
        for kind, names in self.components.items():
            for name in names:
                if fold(type_of.setdefault(name.strip(), kind)) != fold(kind):
                    raise InputError(f"the component {name!r} has two types, {type_of[name.strip()]!r} and {kind!r}")
        return type_of

    def _layout(self) -> Layout | Signature:
        if isinstance(self.signature, Signature):
            return self.signature
        if self.signature is not None:
            return read_signature(raw_table(self.signature, "signature"), TableOptions())
        if self.network is not None:
            return _layout(*self._graph())
        if self.fault_tree is not None:
            return self._tree()
        if self.structure is not None:
            with located("structure"):
                formula = expression.parse(self.structure)
            return _layout(formula, self._named())
        links = sorted({(u.strip(), v.strip(), None) for u, v in self.edges or ()}, key=lambda link: link[:2])
        ends = {end for link in links for end in link[:2]}
        if not ends >= {"s", "t"} or self._named().keys() & {"s", "t"}:
            raise InputError("`edges` must lead from the terminal 's' to the terminal 't', and these have no type")
        return _layout(
            Graph(tuple(links), tuple(sorted(ends - {"s", "t"})), ("s", "t"), bool(self.directed)), self._named()
        )

    def _graph(self) -> tuple[Graph, dict[str, str]]:
        network = self.network
        if is_frame(network):
            network = Network.from_table(raw_table(network, "network"), TableOptions())
        elif hasattr(network, "is_directed"):
            network = Network.from_networkx(network)
        elif not isinstance(network, Network):
            raise InputError("`network` must be a networkx graph or a frame with the columns `from` and `to`")
        terminals = network.find(str(self.source), "source"), network.find(str(self.target), "target")
        if terminals[0] == terminals[1]:
            raise InputError("`source` and `target` are the same node")
        return network.layout(
            terminals,
            directed=network.directed if self.directed is None else self.directed,
            named=self._named(),
            link_type=(self.link_type_attribute or network.type_attribute, self.link_type),
            node_type=(self.node_type_attribute, self.node_type),
        )

    def _tree(self) -> Layout:
        tree = self.fault_tree
        if not isinstance(tree, FaultTree):
            if not isinstance(tree, str | bytes):
                raise InputError("`fault_tree` must be the text of an Open-PSA file, as `Path.read_text` gives it")
            tree = FaultTree(tree)
        formula, named = tree.formula(self.top), self._named()
        taken = {fold(kind) for kind in named.values()} | {"probability"}
        own = {name: name + " (event)" * (fold(name) in taken) for name in formula.components if name not in named}
        _check_names(formula, named | own)
        return Layout(formula, _spelt_once(named) | own, {kind: tree.event(name) for name, kind in own.items()})


def _check_names(shape: Formula | Graph, type_of: Mapping[str, str]) -> None:
    used = shape.components
    if untyped := [name for name in used if name not in type_of]:
        raise InputError(f"no type is given for {listed(untyped)}. List each under its type, as components.TYPE = […].")
    if unused := sorted(type_of.keys() - set(used)):
        raise InputError(f"`components` lists {listed(unused)}, which the layout lacks.{suggest(unused[0], used)}")


def _spelt_once(type_of: Mapping[str, str]) -> dict[str, str]:
    spelt: dict[str, str] = {}
    return {name: spelt.setdefault(fold(kind), kind.strip()) for name, kind in type_of.items()}


def _layout(shape: Formula | Graph, type_of: Mapping[str, str]) -> Layout:
    _check_names(shape, type_of)
    return Layout(shape, _spelt_once(type_of))


def layout_of(system: System | Signature) -> Layout | Signature:
    if isinstance(system, Signature):
        return system
    if not isinstance(system, System):
        raise InputError(f"a {type(system).__name__} is no system; use System, series, parallel, k_of_n or a Signature")
    return system._layout()


Types = Mapping[str, Iterable[str]] | None


def _gate(opening: str, parts: tuple[str | System, ...], components: Types) -> System:
    texts, merged = [], dict[str, list[str]]()
    for part in parts:
        if isinstance(part, System) and part.structure is None:
            raise InputError("only names and expressions can be nested; join other systems through their signatures")
        texts.append(str(part.structure) if isinstance(part, System) else expression.quoted(str(part)))
    for given in (*(part.components for part in parts if isinstance(part, System)), components or {}):
        for kind, names in given.items():
            merged.setdefault(kind, []).extend([names] if isinstance(names, str) else names)
    return System(structure=f"{opening}{', '.join(texts)})", components=merged)


def series(*parts: str | System, components: Types = None) -> System:
    """Works when all its parts work. `components` maps each type to its components' names."""
    return _gate("series(", parts, components)


def parallel(*parts: str | System, components: Types = None) -> System:
    """Works when any of its parts works."""
    return _gate("parallel(", parts, components)


def k_of_n(k: int, *parts: str | System, components: Types = None) -> System:
    """Works when at least `k` of its parts work.

    >>> series("valve", k_of_n(2, "p1", "p2", "p3")).structure
    'series(valve, k_of_n(2, p1, p2, p3))'
    """
    return _gate(f"k_of_n({k}, ", parts, components)
