"""A run: open the project, let relcore's stages draw on its files, and publish what they find."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from pipelines.errors import extra
from pipelines.ingest.inputs import Inputs, read_inputs
from pipelines.ingest.supply import ProjectSupply
from pipelines.outputs import store
from pipelines.outputs.cache import Cache
from pipelines.outputs.manifest import SUMMED, Account, Outcome, SystemEntry, TypeEntry
from pipelines.project import Project, load
from pipelines.scheduling.conductor import LocalConductor
from relcore.names import fold
from relcore.notices import Notice, collected, messages
from relcore.stages import Stages
from relcore.structures import Structure

Mirror = Callable[[store.Run], None]


def check(path: Path, conductor: LocalConductor) -> Outcome:
    """Read and validate everything, and write nothing."""
    with collected() as notices:
        project, inputs = conductor.stage("project", lambda: _open(path))
        supply = ProjectSupply(project, inputs, project.default_out, Cache(None), conductor)
        stages = _stages(project, inputs, supply, conductor)
        tables = stages.check(project.keys.analyses)
    return Outcome(_account(project, supply, stages, notices), tables)


def run(path: Path, out: Path | None, conductor: LocalConductor) -> Outcome:
    """Compute and publish, whole or not at all."""
    with collected() as notices:
        project, inputs = conductor.stage("project", lambda: _open(path))
        folder = (out or project.default_out).absolute()
        mirror = _mirror(project)
        with store.locked(folder):
            cache = Cache(folder / "cache")
            supply = ProjectSupply(project, inputs, folder, cache, conductor)
            stages = _stages(project, inputs, supply, conductor)
            tables = stages.run(project.keys.analyses)
            outcome = Outcome(_account(project, supply, stages, notices), tables, folder / "latest")
            conductor.stage("publish", lambda: _publish(project, outcome, stages.structures, folder, mirror))
            cache.prune()
    return outcome


def _open(path: Path) -> tuple[Project, Inputs]:
    project = load(path)
    return project, read_inputs(project)


def _stages(project: Project, inputs: Inputs, supply: ProjectSupply, conductor: LocalConductor) -> Stages:
    has_assets = project.keys.assets is not None
    return Stages(project.settings, inputs.models, supply, has_assets=has_assets, conductor=conductor)


def _mirror(project: Project) -> Mirror | None:
    if project.keys.postgres is None:
        return None
    extra("psycopg", "postgres")
    from pipelines.outputs.postgres import PostgresMirror

    return PostgresMirror(project.keys.postgres)


def _account(project: Project, supply: ProjectSupply, stages: Stages, notices: Iterable[Notice]) -> Account:
    return Account(
        project=project.path.name,
        by=list(project.settings.by),
        as_of=project.settings.as_of.isoformat() if project.settings.as_of else None,
        time_unit=project.settings.time_unit,
        inputs=supply.files_read,
        counts=stages.records.counts,
        log=stages.records.log,
        reused=supply.reused,
        readings=stages.records.interpretations,
        types=_type_entries(stages),
        systems={name: _system_entry(name, structure) for name, structure in stages.structures.items()},
        warnings=messages(notices),
    )


def _type_entries(stages: Stages) -> dict[str, TypeEntry]:
    structures = stages.structures.values()
    used = {fold(name) for structure in structures for name in structure.types if name not in structure.events}
    entries = {}
    for folded, name in sorted(stages.type_names.items()):
        rows: Counter[str] = Counter()
        units: Counter[str] = Counter()
        found = [group[folded] for group in stages.fleet.evidence.values() if folded in group]
        for evidence in found:
            rows.update(evidence.rows)
            units.update(evidence.units_by_status)
            if evidence.summed.rows:
                rows[SUMMED] += evidence.summed.rows
                units[SUMMED] += int(evidence.summed.units)
        entries[name] = TypeEntry(
            model=stages.fitted.models[folded],
            rows=dict(sorted(rows.items())),
            used=folded in used,
            units=dict(sorted(units.items())),
            summed_failures=sum(int(evidence.summed.failures) for evidence in found),
        )
    return entries


def _system_entry(name: str, structure: Structure) -> SystemEntry:
    signature = store.signature_path(name) if structure.signature else None
    return SystemEntry(len(structure.type_of) or None, len(structure.types), signature)


def _publish(
    project: Project, outcome: Outcome, structures: Mapping[str, Structure], out: Path, mirror: Mirror | None
) -> None:
    signatures = {name: structure.signature for name, structure in structures.items() if structure.signature}
    with store.publishing(out) as draft:
        written = store.write(draft, outcome.account, outcome.tables, signatures)
        if project.keys.report:
            from pipelines.outputs.report import render

            store.write_file(draft / "report.html", render(written).encode())
        if mirror:
            mirror(written)
    store.prune(out, project.keys.keep_runs)
