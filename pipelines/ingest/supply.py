"""A project's files and queries, as the supply that relcore's stages draw on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pipelines.ingest.inputs import Inputs
from pipelines.ingest.layouts import read_structures
from pipelines.ingest.queries import queries_of, reduce_query
from pipelines.ingest.records import read_records
from pipelines.outputs.cache import Cache
from pipelines.outputs.manifest import InputEntry, Reused
from pipelines.project import Project
from pipelines.scheduling.conductor import LocalConductor
from relcore.errors import located
from relcore.records import Plan, ReducedTables, Trials
from relcore.structures import Structure, warn_of_idle_components, with_common_cause

# What a run writes into its output folder.
_OUTPUTS = ("runs", "latest", "cache", "report.html")


class ProjectSupply:
    """It also remembers which files were read, and how much came from the cache."""

    def __init__(self, project: Project, inputs: Inputs, out: Path, cache: Cache, conductor: LocalConductor) -> None:
        self._project = project
        self._inputs = inputs
        self._out = out
        self._cache = cache
        self._conductor = conductor
        self._versions = list(inputs.files.values())
        self._queries = queries_of(project)
        self._queries_read: list[InputEntry] = []
        self._reused_files = 0
        self._reused_structures = 0

    def records(self, plan: Plan) -> ReducedTables:
        settings = self._project.settings
        tables = self._reduced_files(plan)
        for query in self._queries:
            if tables.reduction.rejected.height and not settings.max_rejected:
                break  # The run is lost, so the database is spared the work.
            table, entry = reduce_query(query, settings, plan)
            self._queries_read.append(entry)
            tables = tables.with_table(table)
        return tables

    def _reduced_files(self, plan: Plan) -> ReducedTables:
        reduced = read_records(self._project, plan, self._no_records(), self._cache, self._conductor)
        for read in reduced.files:
            # A file that was read in one version of a Delta table is still part of later ones.
            self._versions.append(replace(read.facts.version, delta_version=read.job.file.delta_version))
            if read.from_cache:
                self._reused_files += 1
        return ReducedTables([read.facts.interpretation for read in reduced.files], reduced.reduction)

    def _no_records(self) -> list[Path]:
        """A folder of records may also hold the project's other files, and its results."""
        others = [Path(file.address) for file in self._inputs.files]
        return others + [folder / name for folder in (self._out, self._project.default_out) for name in _OUTPUTS]

    def structures(self) -> dict[str, Structure]:
        structures, self._reused_structures = read_structures(self._inputs.layouts, self._cache, self._conductor)
        for name, system in self._project.systems.items():
            warn_of_idle_components(system, structures[name], f"system {name!r}")
            with located(f"[systems.{name}]"):
                structures[name] = with_common_cause(system, structures[name])
        return structures

    def tests(self) -> Sequence[Trials]:
        return self._inputs.tests

    def assets(self) -> Mapping[str, str]:
        return self._inputs.assets

    @property
    def files_read(self) -> list[InputEntry]:
        files = [InputEntry(each.file, each.bytes, each.fingerprint, each.delta_version) for each in self._versions]
        return files + self._queries_read

    @property
    def reused(self) -> Reused:
        return Reused(self._reused_files, self._reused_structures)
