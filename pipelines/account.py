"""What a run or a check says of itself, gathered from the stages."""

from collections import Counter

from pipelines.ingest.supply import ProjectSupply
from pipelines.outputs.file_names import signature_path
from pipelines.outputs.manifest import SUMMED, Account, Owner, SystemEntry, TypeEntry
from pipelines.project import Project
from relcore.names import fold
from relcore.stages import Stages
from relcore.structures import Structure


def account_of(project: Project, owner: Owner, supply: ProjectSupply, stages: Stages) -> Account:
    """All but the warnings, of which there may be more to come."""
    return Account(
        project=project.path.name,
        owner=owner,
        by=list(project.settings.by),
        as_of=project.settings.as_of.isoformat() if project.settings.as_of else None,
        time_unit=project.settings.time_unit,
        inputs=supply.files_read,
        counts=stages.records.counts,
        log=stages.records.log,
        trials=int(sum(row.trials for row in supply.tests())),
        reused=supply.reused,
        readings=stages.records.interpretations,
        types=_type_entries(stages),
        systems={name: _system_entry(name, structure) for name, structure in stages.structures.items()},
        warnings=[],
    )


def _type_entries(stages: Stages) -> dict[str, TypeEntry]:
    structures = stages.structures.values()
    used = {fold(name) for structure in structures for name in structure.types if name not in structure.events}
    entries = {}
    for folded, name in sorted(stages.type_names.items()):
        if folded in stages.fitted.wholes:
            continue  # A mode's rows are those of its type.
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
    signature = signature_path(name) if structure.signature else None
    type_names = [kind for kind in structure.types if kind not in structure.events]
    return SystemEntry(len(structure.type_of) or None, len(structure.types), signature, type_names)
