"""From layouts to the structures that are evaluated."""

from collections.abc import Mapping

from relcore.errors import located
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
