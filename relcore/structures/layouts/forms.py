"""From each form in which a system can be given to its layout, with every component's name and type checked."""

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from relcore.errors import InputError, located
from relcore.names import MISSPELT, fold, listed, nearest, suggest
from relcore.records.frames import is_frame, raw_table
from relcore.records.source import TableOptions
from relcore.structures import limits
from relcore.structures.diagrams.formula import Formula
from relcore.structures.diagrams.graph import Graph
from relcore.structures.diagrams.links import Link
from relcore.structures.layouts import expression, xml
from relcore.structures.layouts.fault_tree import FaultTree
from relcore.structures.layouts.misspelt import warn_of_misspelt_nodes
from relcore.structures.layouts.network import Network, TypeRule
from relcore.structures.layouts.stored import read_signature
from relcore.structures.layouts.system import System
from relcore.structures.signature import Signature
from relcore.structures.structure import Layout

# The source and the target of a block diagram.
_TERMINALS = ("s", "t")


def layout_of(
    system: System | Signature, subject: str = "the system", time_unit: str | None = None
) -> Layout | Signature:
    """`subject` is what warnings call the system or its file. A fault tree's rates are converted to `time_unit`."""
    if isinstance(system, Signature):
        return system
    if not isinstance(system, System):
        raise InputError(f"a {type(system).__name__} is no system; use System, series, parallel, k_of_n or a Signature")
    if isinstance(system.signature, Signature):
        return system.signature
    if system.signature is not None:
        return read_signature(raw_table(system.signature, "signature"), TableOptions())
    if system.network is not None:
        return _network_layout(system, subject)
    if system.fault_tree is not None:
        return _tree_layout(system, subject, time_unit)
    if system.structure is not None:
        with located("structure"):
            formula = expression.parse(system.structure)
        return _checked_layout(formula, _listed_types(system))
    return _block_layout(system, subject)


def _listed_types(system: System) -> dict[str, str]:
    """The type of each component that `components` lists."""
    type_of: dict[str, str] = {}
    for kind, names in system.components.items():
        for name in names:
            first_kind = type_of.setdefault(name.strip(), kind)
            if fold(first_kind) != fold(kind):
                raise InputError(f"the component {name!r} has two types, {first_kind!r} and {kind!r}")
    return type_of


def _block_layout(system: System, subject: str) -> Layout:
    edges = sorted({(start.strip(), end.strip()) for start, end in system.edges or ()})
    vertices = {vertex for edge in edges for vertex in edge}
    limits.check_network(len(edges))
    if not vertices.issuperset(_TERMINALS) or _listed_types(system).keys() & _TERMINALS:
        raise InputError("`edges` must lead from the terminal 's' to the terminal 't', and these have no type")
    links = tuple(Link(start, end) for start, end in edges)
    blocks = tuple(sorted(vertices.difference(_TERMINALS)))
    graph = Graph(links, blocks, _TERMINALS, bool(system.directed))
    layout = _checked_layout(graph, _listed_types(system))
    warn_of_misspelt_nodes(subject, graph, {block: block for block in blocks})
    return layout


def _network_layout(system: System, subject: str) -> Layout:
    network = _as_network(system.network)
    source = network.find(str(system.source), "source")
    target = network.find(str(system.target), "target")
    if source == target:
        raise InputError("`source` and `target` are the same node")
    graph, type_of = network.layout(
        (source, target),
        directed=network.directed if system.directed is None else system.directed,
        named=_listed_types(system),
        link_rule=TypeRule(system.link_type_attribute or network.type_attribute, system.link_type),
        node_rule=TypeRule(system.node_type_attribute, system.node_type),
    )
    layout = _checked_layout(graph, type_of)
    warn_of_misspelt_nodes(subject, graph, network.labels)
    return layout


def _tree_layout(system: System, subject: str, time_unit: str | None) -> Layout:
    """A basic event that `components` does not list is a type of its own, with the figures that the file gives."""
    tree = FaultTree(_roots(system.fault_tree), system.top)
    formula, named = tree.formula, {tree.label(name): kind for name, kind in _listed_types(system).items()}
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
        hint = suggest(untyped[0], type_of) if nearest(untyped[0], type_of, cutoff=MISSPELT) else ""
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
