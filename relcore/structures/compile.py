"""From layouts to the structures that are evaluated."""

from collections.abc import Mapping
from dataclasses import replace

from relcore.cuts import Imprecise
from relcore.errors import InputError, located
from relcore.names import fold, listed, suggest
from relcore.notices import Kind, warn
from relcore.structures.layouts.system import System
from relcore.structures.signature import Signature
from relcore.structures.structure import Layout, Structure


def compiled(layout: Layout | Signature) -> Structure:
    return Structure.stored(layout) if isinstance(layout, Signature) else layout.compile()


def compile_layouts(layouts: Mapping[str, Layout | Signature]) -> dict[str, Structure]:
    """Each system's structure, by its name."""
    structures = {}
    for name, layout in layouts.items():
        with located(f"system {name!r}"):
            structures[name] = compiled(layout)
    return structures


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
