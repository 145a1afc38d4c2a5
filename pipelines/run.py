"""A run: project → ingest → statistics → signatures → posteriors → bands → publish."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.ingest import layouts as systems
from pipelines.ingest.inputs import Inputs, read_inputs
from pipelines.ingest.records import Records, read_records
from pipelines.outputs import store
from pipelines.outputs.cache import Cache
from pipelines.project import Project, load
from pipelines.scheduling.conductor import Conductor
from relcore import results
from relcore.assets.positions import States
from relcore.assets.running import asset_bands, asset_states
from relcore.bounds.bands import evaluator_for
from relcore.errors import located
from relcore.fitting import fitted
from relcore.fitting.fitted import Fitted
from relcore.names import fold
from relcore.records.evidence import Fleet, gather
from relcore.structures.structure import Structure, idle_warning
from relcore.tables import SCHEMAS, assemble

Tables = dict[str, pl.DataFrame]


@dataclass
class Outcome:
    """What a run or a check found. `place` is None until it is published."""

    manifest: dict[str, Any]
    tables: Tables
    place: Path | None = None


@dataclass
class _Prepared:
    assets: list[States]
    fitted: Fitted
    structures: dict[str, Structure]
    outcome: Outcome


def _statistics(project: Project, inputs: Inputs, records: Records) -> tuple[Fleet, pl.DataFrame]:
    fleet = gather(records.ingested.tables, len(project.settings.by))
    return fleet, results.statistics(fleet, fitted.spellings(fleet, inputs.models), project.settings)


def _posteriors(
    project: Project, inputs: Inputs, fleet: Fleet, structures: Mapping[str, Structure]
) -> tuple[Fitted, Tables, list[str]]:
    found = fitted.fit(fleet, inputs.models, inputs.tests, project.settings, structures)
    warnings = found.check(structures)
    return found, {"posteriors": results.posteriors(found), "parameters": results.parameters(found)}, warnings


def _structure_warnings(project: Project, structures: Mapping[str, Structure]) -> list[str]:
    return [
        f"system {name!r}: {warning}"
        for name, system in project.systems.items()
        if (system.structure or system.edges) and (warning := idle_warning(structures[name]))
    ]


def _account(fleet: Fleet, found: Fitted, structures: Mapping[str, Structure]) -> dict[str, Any]:
    """The manifest's account of types and systems."""
    used = {fold(name) for structure in structures.values() for name in structure.types if name not in structure.events}
    types = {}
    for name in sorted(found.names):
        rows = sum((group[name].rows for group in fleet.evidence.values() if name in group), Counter[str]())
        types[found.names[name]] = {
            "model": found.models[name],
            "rows": dict(sorted(rows.items())),
            "used": name in used,
        }
    return {
        "types": types,
        "systems": {
            name: {"components": len(structure.type_of) or None, "types": len(structure.types)}
            for name, structure in structures.items()
        },
    }


def _prepare(project: Project, inputs: Inputs, out: Path, cache: Cache, conductor: Conductor) -> _Prepared:
    """The stages that `check` shares with a run."""
    records = conductor.stage("ingest", lambda: read_records(project, inputs, out, cache, conductor))
    fleet, statistics = conductor.stage("statistics", lambda: _statistics(project, inputs, records))
    structures, reused = conductor.stage("signatures", lambda: systems.signatures(inputs.layouts, cache, conductor))
    found, tables, warnings = conductor.stage("posteriors", lambda: _posteriors(project, inputs, fleet, structures))
    ingested = records.ingested
    assets = asset_states(found, structures, ingested.tables.get("positions"), inputs.assets)
    manifest = {
        "project": project.path.name,
        "by": list(project.settings.by),
        "inputs": [
            {key: entry[key] for key in ("file", "bytes", "fingerprint")}
            for entry in (*inputs.files.values(), *records.files)
        ],
        "counts": ingested.counts,
        "reused": {"files": records.reused, "signatures": reused},
        "readings": [
            {key: value for key, value in reading.items() if key != "warnings"} for reading in ingested.readings
        ],
        **_account(fleet, found, structures),
        "warnings": inputs.warnings
        + ingested.warnings
        + _structure_warnings(project, structures)
        + warnings
        + found.warnings(),
    }
    return _Prepared(
        assets, found, structures, Outcome(manifest, tables | {"statistics": statistics, "rejected": ingested.rejected})
    )


def _bands(project: Project, prepared: _Prepared, conductor: Conductor) -> None:
    found, structures, outcome = prepared.fitted, prepared.structures, prepared.outcome
    outcome.tables["asset_bands"] = asset_bands(found, structures, prepared.assets)
    outcome.tables["component_bands"] = results.component_bands(found)
    tables, warnings = systems.bands(found, structures, project.keys.analyses, conductor)
    outcome.tables |= tables
    # A dashboard finds every table in every run, empty if it does not apply.
    outcome.tables |= {
        name: assemble(name, [], by=project.settings.by) for name in SCHEMAS if name not in outcome.tables
    }
    outcome.manifest["warnings"] = list(dict.fromkeys(outcome.manifest["warnings"] + found.warnings() + warnings))


def _publish(project: Project, prepared: _Prepared, out: Path, mirror: Callable[[Path], None] | None) -> None:
    outcome = prepared.outcome
    signatures = {name: structure.signature for name, structure in prepared.structures.items() if structure.signature}
    with store.publishing(out) as draft:
        store.write(draft, outcome.manifest, outcome.tables, signatures)
        if project.keys.report:
            from pipelines.outputs.report import render

            store.write_file(draft / "report.html", render(store.Run.at(draft)).encode())
        if mirror:
            mirror(draft)
    outcome.place = out / "latest"
    store.prune(out, project.keys.keep_runs)


def _open(path: Path) -> tuple[Project, Inputs]:
    project = load(path)
    return project, read_inputs(project)


def check(path: Path, conductor: Conductor) -> Outcome:
    """Read and validate everything, and write nothing."""
    project, inputs = conductor.stage("project", lambda: _open(path))
    prepared = _prepare(project, inputs, project.folder / "results", Cache(None), conductor)
    for name, structure in prepared.structures.items():
        with located(f"system {name!r}"):
            evaluator_for(structure, prepared.fitted.parts[0].fits(structure))
    return prepared.outcome


def run(path: Path, out: Path | None, conductor: Conductor) -> Outcome:
    """Compute and publish, whole or not at all."""
    project, inputs = conductor.stage("project", lambda: _open(path))
    out, mirror = (out or project.folder / "results").absolute(), None
    if project.keys.postgres:
        from pipelines.outputs.postgres import Mirror

        mirror = Mirror(project.keys.postgres)
    with store.locked(out):
        cache = Cache(out / "cache")
        prepared = _prepare(project, inputs, out, cache, conductor)
        conductor.stage("bands", lambda: _bands(project, prepared, conductor))
        conductor.stage("publish", lambda: _publish(project, prepared, out, mirror))
        cache.prune()
    return prepared.outcome
