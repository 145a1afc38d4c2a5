"""A system as users describe it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self
from xml.etree.ElementTree import Element

from pydantic import BeforeValidator, model_validator

from relcore.cuts import Imprecise
from relcore.errors import InputError, located
from relcore.names import fold, listed, nearest, suggest
from relcore.notices import Kind, warn
from relcore.records.frames import is_frame, raw_table
from relcore.records.source import TableOptions
from relcore.spec import Probability, Spec, probability
from relcore.structures import limits
from relcore.structures.diagrams.formula import Formula
from relcore.structures.diagrams.graph import Graph
from relcore.structures.diagrams.links import Link
from relcore.structures.layouts import expression, xml
from relcore.structures.layouts.fault_tree import FaultTree
from relcore.structures.layouts.misspelt import warn_of_misspelt_nodes
from relcore.structures.layouts.network import Network, TypeRule
from relcore.structures.layouts.stored import read_signature
from relcore.structures.signature import Signature
from relcore.structures.structure import Layout, Structure

# Each form, and the other keys that go with it.
_FORMS = {
    "structure": {"components"},
    "edges": {"components", "directed"},
    "network": {
        "components",
        "directed",
        "source",
        "target",
        "link_type",
        "node_type",
        "link_type_attribute",
        "node_type_attribute",
    },
    "fault_tree": {"components", "top"},
    "signature": set(),
}
# The source and the target of a block diagram.
_TERMINALS = ("s", "t")
# By difflib's ratio, a name with no type may be a slip for a listed one that is this much like it.
_MISSPELT = 0.75


def _as_list(names: object) -> object:
    """A lone name stands for a list of one."""
    return [names] if isinstance(names, str) else names


def _by_type(shares: object) -> object:
    if not isinstance(shares, Mapping):
        raise InputError(f"{shares!r} must name each type with its share, as in {{ pump = 0.1 }}")
    return shares


class System(Spec):
    """One of five forms, with `components` mapping each type to its components' names.

    - `structure`: an expression such as `"series(a, parallel(b, c))"`.
    - `edges`: a block diagram, as pairs of component names and the terminals `s` and `t`; it may be `directed`.
    - `network`: a networkx graph, or a frame of `from`, `to` and optionally `type`. It needs `source` and `target`.
    - `fault_tree`: the text of an Open-PSA file, or a list of them, with `top` if it has several top gates.
    - `signature`: a `Signature`, or a frame with a column a type and `probability`.

    With any of them, `common_cause` maps a type to the share of its hazard that strikes all its units here at once.
    """

    structure: str | None = None
    edges: list[tuple[str, str]] | None = None
    network: object = None
    fault_tree: object = None
    signature: object = None
    components: dict[str, Annotated[list[str], BeforeValidator(_as_list)]] = {}
    directed: bool | None = None
    source: str | None = None
    target: str | None = None
    link_type: str | None = None
    node_type: str | None = None
    link_type_attribute: str | None = None
    node_type_attribute: str | None = None
    top: str | None = None
    common_cause: Annotated[dict[str, Probability], BeforeValidator(_by_type)] = {}

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        forms = [form for form in _FORMS if form in given]
        if not forms:
            raise InputError(f"give exactly one of {listed(_FORMS)}")
        if len(forms) > 1:
            raise InputError(f"give exactly one of {listed(_FORMS)}, not {listed(forms)}")
        form = forms[0]
        if stray := sorted(given - {form, "common_cause"} - _FORMS[form]):
            raise InputError(f"{listed(stray)} cannot be used with {form!r}")
        if form == "network" and not {"source", "target"} <= given:
            raise InputError("a network needs `source` and `target`")
        return self

    def _named(self) -> dict[str, str]:
        """The type of each component that `components` lists."""
        type_of: dict[str, str] = {}
        for kind, names in self.components.items():
            for name in names:
                first_kind = type_of.setdefault(name.strip(), kind)
                if fold(first_kind) != fold(kind):
                    raise InputError(f"the component {name!r} has two types, {first_kind!r} and {kind!r}")
        return type_of

    def _layout(self, subject: str, time_unit: str | None) -> Layout | Signature:
        if isinstance(self.signature, Signature):
            return self.signature
        if self.signature is not None:
            return read_signature(raw_table(self.signature, "signature"), TableOptions())
        if self.network is not None:
            return self._network_layout(subject)
        if self.fault_tree is not None:
            return self._tree_layout(subject, time_unit)
        if self.structure is not None:
            with located("structure"):
                formula = expression.parse(self.structure)
            return _checked_layout(formula, self._named())
        return self._block_layout(subject)

    def _block_layout(self, subject: str) -> Layout:
        edges = sorted({(start.strip(), end.strip()) for start, end in self.edges or ()})
        vertices = {vertex for edge in edges for vertex in edge}
        limits.check_network(len(edges))
        if not vertices.issuperset(_TERMINALS) or self._named().keys() & _TERMINALS:
            raise InputError("`edges` must lead from the terminal 's' to the terminal 't', and these have no type")
        links = tuple(Link(start, end) for start, end in edges)
        blocks = tuple(sorted(vertices.difference(_TERMINALS)))
        graph = Graph(links, blocks, _TERMINALS, bool(self.directed))
        layout = _checked_layout(graph, self._named())
        warn_of_misspelt_nodes(subject, graph, {block: block for block in blocks})
        return layout

    def _network_layout(self, subject: str) -> Layout:
        network = _as_network(self.network)
        source = network.find(str(self.source), "source")
        target = network.find(str(self.target), "target")
        if source == target:
            raise InputError("`source` and `target` are the same node")
        graph, type_of = network.layout(
            (source, target),
            directed=network.directed if self.directed is None else self.directed,
            named=self._named(),
            link_rule=TypeRule(self.link_type_attribute or network.type_attribute, self.link_type),
            node_rule=TypeRule(self.node_type_attribute, self.node_type),
        )
        layout = _checked_layout(graph, type_of)
        warn_of_misspelt_nodes(subject, graph, network.labels)
        return layout

    def _tree_layout(self, subject: str, time_unit: str | None) -> Layout:
        """A basic event that `components` does not list is a type of its own, with the figures that the file gives."""
        tree = FaultTree(_roots(self.fault_tree), self.top)
        formula, named = tree.formula, {tree.label(name): kind for name, kind in self._named().items()}
        taken = {fold(kind) for kind in named.values()} | {"probability"}
        own_type = {}
        for name in formula.components:
            if name not in named:
                own_type[name] = f"{name} (event)" if fold(name) in taken else name
        _check_names(formula, named | own_type)
        events = {own_type[name]: event for name, event in tree.events(list(own_type), subject, time_unit).items()}
        return Layout(formula, _spelt_once(named) | own_type, events)


def _as_network(given: object) -> Network:
    if isinstance(given, Network):
        return given
    if is_frame(given):
        return Network.from_table(raw_table(given, "network"), TableOptions())
    if hasattr(given, "is_directed"):
        return Network.from_networkx(given)
    raise InputError("`network` must be a networkx graph or a frame with the columns `from` and `to`")


def _roots(given: object) -> list[Element]:
    """Of a fault tree's one document, or of each in a list."""
    documents: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(each, Element | str | bytes) for each in documents):
        raise InputError("`fault_tree` must be the text of an Open-PSA file, as `Path.read_text` gives it, or a list")
    return [each if isinstance(each, Element) else xml.parse(each) for each in documents]


def _check_names(form: Formula | Graph, type_of: Mapping[str, str]) -> None:
    used = form.components
    if untyped := [name for name in used if name not in type_of]:
        hint = suggest(untyped[0], type_of) if nearest(untyped[0], type_of, cutoff=_MISSPELT) else ""
        raise InputError(
            f"no type is given for {listed(untyped)}. List each under its type, as components.TYPE = […].{hint}"
        )
    if unused := sorted(type_of.keys() - set(used)):
        raise InputError(f"`components` lists {listed(unused)}, which the layout lacks.{suggest(unused[0], used)}")


def _spelt_once(type_of: Mapping[str, str]) -> dict[str, str]:
    """Types that differ only in case or spaces all take the first spelling."""
    spelt: dict[str, str] = {}
    return {name: spelt.setdefault(fold(kind), kind.strip()) for name, kind in type_of.items()}


def _checked_layout(form: Formula | Graph, type_of: Mapping[str, str]) -> Layout:
    _check_names(form, type_of)
    return Layout(form, _spelt_once(type_of))


def layout_of(
    system: System | Signature, subject: str = "the system", time_unit: str | None = None
) -> Layout | Signature:
    """`subject` is what warnings call the system or its file. A fault tree's rates are converted to `time_unit`."""
    if isinstance(system, Signature):
        return system
    if not isinstance(system, System):
        raise InputError(f"a {type(system).__name__} is no system; use System, series, parallel, k_of_n or a Signature")
    return system._layout(subject, time_unit)


def with_common_cause(system: System | Signature, structure: Structure) -> Structure:
    """It is added after compiling, as it changes neither the diagram nor the signature. A share of 0 is left out."""
    if not isinstance(system, System) or not system.common_cause:
        return structure
    types = {fold(kind): kind for kind in structure.types if kind not in structure.events}
    shares: dict[str, Imprecise] = {}
    for name, share in system.common_cause.items():
        if fold(name) not in types:
            raise InputError(
                f"`common_cause` names the type {name!r}, which the system lacks.{suggest(name, types.values())} "
                "Correct the name, or list the type's units under `components`."
            )
        if shares.setdefault(types[fold(name)], share) != share:
            raise InputError(f"`common_cause` gives the type {name!r} two shares. Keep one.")
    return replace(structure, common_cause={kind: share for kind, share in shares.items() if share.high > 0})


def warn_of_idle_components(system: System | Signature, structure: Structure, subject: str) -> None:
    """Components that decide nothing are usual in a network, but a slip in a layout written by hand."""
    if isinstance(system, System) and (system.structure or system.edges):
        deciding = set(structure.diagram_for("checking").components)
        if idle := [name for name in structure.type_of if name not in deciding]:
            warn(Kind.LAYOUT, subject, f"whether {listed(idle)} works never matters; check the layout.")


# Each type, and the names of its components.
Types = Mapping[str, Iterable[str]] | None
# Some types, and the share of each one's hazard that is a common cause.
Shares = Mapping[str, object] | None


def _written(part: str | System) -> str:
    if not isinstance(part, System):
        return expression.quoted(str(part))
    if part.structure is None:
        raise InputError("only names and expressions can be nested; join other systems through their signatures")
    return part.structure


def _gate(opening: str, parts: tuple[str | System, ...], components: Types, common_cause: Shares) -> System:
    """The expression that begins with `opening`, with its own `components` added to those of its parts."""
    inputs = ", ".join(_written(part) for part in parts)
    nested = [part.components for part in parts if isinstance(part, System)]
    merged: dict[str, list[str]] = {}
    for given in (*nested, components or {}):
        for kind, names in given.items():
            merged.setdefault(kind, []).extend([names] if isinstance(names, str) else names)
    shares = _merged_shares(parts, common_cause)
    return System(structure=f"{opening}{inputs})", components=merged, common_cause=shares)


def _merged_shares(parts: tuple[str | System, ...], common_cause: Shares) -> dict[str, Imprecise]:
    """A part's common cause becomes the whole system's, which has one for each type."""
    with located("common_cause"):
        _by_type({} if common_cause is None else common_cause)
        own = {kind: probability(share) for kind, share in (common_cause or {}).items()}
    merged: dict[str, Imprecise] = {}
    for given in (*(part.common_cause for part in parts if isinstance(part, System)), own):
        for kind, share in given.items():
            if merged.setdefault(kind, share) != share:
                raise InputError(
                    f"`common_cause` gives the type {kind!r} two shares, {merged[kind]} and {share}. Keep one."
                )
    return merged


def series(*parts: str | System, components: Types = None, common_cause: Shares = None) -> System:
    """Works when all its parts work. `components` maps each type to its components' names."""
    return _gate("series(", parts, components, common_cause)


def parallel(*parts: str | System, components: Types = None, common_cause: Shares = None) -> System:
    """Works when any of its parts works."""
    return _gate("parallel(", parts, components, common_cause)


def k_of_n(k: int, *parts: str | System, components: Types = None, common_cause: Shares = None) -> System:
    """Works when at least `k` of its parts work.

    >>> series("valve", k_of_n(2, "p1", "p2", "p3")).structure
    'series(valve, k_of_n(2, p1, p2, p3))'
    """
    return _gate(f"k_of_n({k}, ", parts, components, common_cause)
