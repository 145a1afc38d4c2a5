"""Compile each system's layout, or take it from the cache, where it is kept by the layout's fingerprint."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from pipelines.outputs.cache import Cache, Entry, key_of
from pipelines.scheduling.conductor import LocalConductor
from relcore.conductor import dealt
from relcore.structures import Diagram, Layout, Signature, Structure, compile_layouts

# About this many layouts are compiled in the time that one system's bands take.
_LAYOUTS_PER_BAND = 4


@dataclass(frozen=True)
class _Sizes:
    """What it takes to fold the flat columns of a cached structure back into its arrays."""

    components: list[str]
    root: int
    level_widths: list[int]
    signature_shape: list[int] | None


def _packed(structure: Structure) -> Entry[_Sizes]:
    diagram, signature = structure.diagram_for("storing"), structure.signature
    no_nodes = np.empty(0, np.int32)
    low, high = np.concatenate([no_nodes, *diagram.low]), np.concatenate([no_nodes, *diagram.high])
    frames = {"diagram": pl.DataFrame({"low": low, "high": high})}
    shape = None
    if signature:
        shape = list(signature.works.shape)
        frames["signature"] = pl.DataFrame({"works": signature.works.ravel(), "fails": signature.fails.ravel()})
    return Entry(_Sizes(list(diagram.components), diagram.root, list(map(len, diagram.low)), shape), frames)


def _unpacked(entry: Entry[_Sizes], layout: Layout) -> Structure:
    sizes, nodes = entry.facts, entry.frames["diagram"]
    level_ends = np.cumsum(sizes.level_widths, dtype=int)
    low = np.split(nodes["low"].to_numpy(), level_ends)[:-1]
    high = np.split(nodes["high"].to_numpy(), level_ends)[:-1]
    types = tuple(dict.fromkeys(layout.type_of.values()))
    signature = None
    if sizes.signature_shape is not None:
        works = entry.frames["signature"]["works"].to_numpy().reshape(sizes.signature_shape)
        fails = entry.frames["signature"]["fails"].to_numpy().reshape(sizes.signature_shape)
        signature = Signature(types, works, fails)
    return Structure(types, layout.type_of, Diagram(sizes.components, low, high, sizes.root), signature, layout.events)


def read_structures(
    layouts: Mapping[str, Layout | Signature], cache: Cache, conductor: LocalConductor
) -> tuple[dict[str, Structure], int]:
    """Each system's structure, and how many came from the cache. Systems with one layout are compiled once."""
    drawn = {name: layout for name, layout in layouts.items() if isinstance(layout, Layout)}
    keys = {name: key_of("structure", layout.fingerprint) for name, layout in drawn.items()}
    entries: dict[str, Entry[_Sizes]] = {}
    missing: dict[str, str] = {}  # For each key that is not cached, the first system that has it.
    for name, key in keys.items():
        if key in entries or key in missing:
            continue
        if entry := cache.get(key, _Sizes):
            entries[key] = entry
        else:
            missing[key] = name
    reused = sum(key in entries for key in keys.values())
    for name, structure in _compiled({name: drawn[name] for name in missing.values()}, conductor).items():
        entries[keys[name]] = _packed(structure)
        cache.put(keys[name], entries[keys[name]], compress=True)
    structures = {}
    for name, layout in layouts.items():
        if isinstance(layout, Signature):
            structures[name] = Structure.stored(layout)
        else:
            structures[name] = _unpacked(entries[keys[name]], layout)
    return structures, reused


def _compiled(layouts: Mapping[str, Layout], conductor: LocalConductor) -> dict[str, Structure]:
    if not layouts:
        return {}
    shares = dealt(layouts, conductor.shares(len(layouts) // _LAYOUTS_PER_BAND))
    return {
        name: structure for share in conductor.over_shares(compile_layouts, shares) for name, structure in share.items()
    }
