"""The stages that work system by system: signatures, stored by the layout's fingerprint, and bands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import polars as pl

from pipelines.outputs.cache import Cache, Entry, key_of
from pipelines.scheduling.conductor import Conductor
from relcore import results
from relcore.analyses import analyse
from relcore.errors import located
from relcore.fitting.fitted import Fitted
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.signature import Signature
from relcore.structures.structure import Layout, Structure
from relcore.tables import in_order

Value = TypeVar("Value")
Tables = dict[str, pl.DataFrame]


def _dealt(items: Mapping[str, Value], hands: int) -> list[dict[str, Value]]:
    return [dict(list(items.items())[hand::hands]) for hand in range(max(1, min(hands, len(items))))]


def _packed(structure: Structure) -> Entry:
    diagram, signature = structure.diagram_for("storing"), structure.signature
    facts: dict[str, Any] = {
        "components": diagram.components,
        "root": diagram.root,
        "widths": list(map(len, diagram.low)),
    }
    none = np.empty(0, np.int32)
    tables = {
        "diagram": pl.DataFrame(
            {"low": np.concatenate([none, *diagram.low]), "high": np.concatenate([none, *diagram.high])}
        )
    }
    if signature:
        facts["shape"] = signature.works.shape
        tables["signature"] = pl.DataFrame({"works": signature.works.ravel(), "fails": signature.fails.ravel()})
    return facts, tables


def _unpacked(entry: Entry, layout: Layout) -> Structure:
    facts, tables = entry
    types, signature = tuple(dict.fromkeys(layout.type_of.values())), None
    low, high = (
        np.split(column.to_numpy(), np.cumsum(facts["widths"], dtype=int))[:-1] for column in tables["diagram"]
    )
    if "signature" in tables:
        signature = Signature(types, *(column.to_numpy().reshape(facts["shape"]) for column in tables["signature"]))
    return Structure(
        types, layout.type_of, Diagram(facts["components"], low, high, facts["root"]), signature, layout.events
    )


def compile_layouts(layouts: Mapping[str, Layout]) -> dict[str, Structure]:
    structures = {}
    for name, layout in layouts.items():
        with located(f"system {name!r}"):
            structures[name] = layout.compile()
    return structures


def signatures(
    layouts: Mapping[str, Layout | Signature], cache: Cache, conductor: Conductor
) -> tuple[dict[str, Structure], int]:
    """Each system's structure, and how many came from the cache. Systems with one layout are compiled once."""
    drawn = {name: layout for name, layout in layouts.items() if isinstance(layout, Layout)}
    keys = {name: key_of("structure", layout.fingerprint) for name, layout in drawn.items()}
    entries = {key: entry for key in set(keys.values()) if (entry := cache.get(key))}
    reused = sum(key in entries for key in keys.values())
    firsts = {key: name for name, key in reversed(keys.items()) if key not in entries}
    todo = {name: drawn[name] for name in reversed(firsts.values())}
    for compiled in (
        conductor.over_systems(compile_layouts, _dealt(todo, conductor.shares(len(todo) // 4))) if todo else ()
    ):
        for name, structure in compiled.items():
            entries[keys[name]] = _packed(structure)
            cache.put(keys[name], *entries[keys[name]], compress=True)
    structures = {
        name: Structure.stored(layout) if isinstance(layout, Signature) else _unpacked(entries[keys[name]], layout)
        for name, layout in layouts.items()
    }
    return structures, reused


@dataclass(frozen=True)
class SystemsJob:
    fitted: Fitted
    structures: dict[str, Structure]
    analyses: Sequence[str]


def evaluate_systems(job: SystemsJob) -> tuple[Tables, list[str]]:
    tables, warnings = results.system_bands(job.fitted, job.structures)
    for name in dict.fromkeys(job.analyses):
        tables[name], notes = analyse(name, job.fitted, job.structures)
        warnings += notes
    return tables, warnings + job.fitted.warnings()


def bands(
    fitted: Fitted, structures: Mapping[str, Structure], analyses: Sequence[str], conductor: Conductor
) -> tuple[Tables, list[str]]:
    """Every table that has a row for each system."""
    hands = _dealt(structures, conductor.shares(len(structures) * len(fitted.parts) * (1 + 5 * len(analyses))))
    found = conductor.over_systems(
        evaluate_systems, [SystemsJob(fitted.only(hand.values()), hand, analyses) for hand in hands]
    )
    tables = {
        name: in_order(name, pl.concat(each[name] for each, _ in found), fitted.settings.by) for name in found[0][0]
    }
    return tables, sorted({warning for _, warnings in found for warning in warnings})
