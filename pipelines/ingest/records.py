"""The ingest stage: reduce each file of records, or take its reduction from the cache."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from pipelines.ingest.inputs import Inputs
from pipelines.outputs.cache import Cache, key_of
from pipelines.project import Project
from pipelines.scheduling.conductor import Conductor
from pipelines.sources import files
from pipelines.sources.readers import open_table
from pipelines.sources.readers.options import RecordsFile
from relcore.fitting import fitted
from relcore.names import listed
from relcore.records import ingest
from relcore.records.ingest import Ingested, ReducedTable
from relcore.records.reduce import Plan
from relcore.records.source import RECORD_COLUMNS
from relcore.settings import Settings


@dataclass(frozen=True)
class FileJob:
    """All that a worker needs to reduce one file."""

    file: files.InputFile
    source: RecordsFile
    settings: Settings
    plan: Plan
    words: tuple[str, ...]


@dataclass
class Records:
    ingested: Ingested
    files: list[dict[str, Any]]
    reused: int


def reduce_file(job: FileJob) -> ReducedTable:
    def reader(path: Path) -> ReducedTable:
        table = open_table(path, job.file.name, job.source, [*RECORD_COLUMNS, *job.settings.by], job.words)
        return ingest.read(table, job.source, job.settings, job.plan)

    part, entry = job.file.read(reader)
    part.facts["input"] = entry
    return part


def _cached(cache: Cache, key: str, file: files.InputFile) -> ReducedTable | None:
    """An unchanged stamp vouches for the content. If only the stamp has changed, the fingerprint does."""
    if (entry := cache.get(key)) is None:
        return None
    part, stamp = ReducedTable(*entry), files.retried(file.name, file.stamp)
    if part.facts["input"]["stamp"] != stamp:
        if file.is_remote or part.facts["input"]["bytes"] != stamp[0]:
            return None
        if (now := file.read(lambda path: None)[1])["fingerprint"] != part.facts["input"]["fingerprint"]:
            return None
        part.facts["input"] = now
        cache.put(key, part.facts, part.tables)
    return part


def _jobs(project: Project, inputs: Inputs, plan: Plan, out: Path) -> tuple[list[FileJob], list[str]]:
    # A folder of records may also hold the project's other files, and its results.
    excluded = {Path(file.address).resolve() for file in inputs.files}
    excluded |= {
        (folder / name).resolve()
        for folder in (out, project.folder / "results")
        for name in ("runs", "latest", "cache", "report.html")
    }
    jobs, warnings, seen, words = [], [], set(), project.words
    for source in project.keys.records:
        found, notes = files.expand(project.folder, source.path, excluded)
        warnings += notes
        for file in found:
            place = file.address if file.is_remote else Path(file.address).resolve()
            if (identity := (place, repr(source.model_dump(exclude={"path"})))) in seen:
                warnings.append(f"{file.name} is named more than once in `records`, and was read once.")
            else:
                seen.add(identity)
                jobs.append(FileJob(file, source, project.settings, plan, words))
    return jobs, warnings


def _identical(jobs: list[FileJob], parts: list[ReducedTable]) -> list[str]:
    names = defaultdict(list)
    for job, part in zip(jobs, parts, strict=True):
        if part.facts["rows"]:
            names[part.facts["input"]["fingerprint"], job.source.sheet].append(job.file.name)
    return [f"The files {listed(same)} are identical. Is one a stray copy?" for same in names.values() if len(same) > 1]


def _drifted(jobs: list[FileJob], parts: list[ReducedTable]) -> list[str]:
    pairs = [(job, "status" in part.facts["columns"]) for job, part in zip(jobs, parts, strict=True)]
    with_status = {job.source.path for job, has_status in pairs if has_status}
    return [
        f"{job.file.name}: unlike the files beside it, it has no status, so its rows count as failures."
        for job, has_status in pairs
        if not has_status and job.source.path in with_status
    ]


def read_records(project: Project, inputs: Inputs, out: Path, cache: Cache, conductor: Conductor) -> Records:
    settings = project.settings
    plan = fitted.plan(inputs.models, settings, positions=project.keys.assets is not None)
    jobs, warnings = _jobs(project, inputs, plan, out)
    shared = key_of(
        "plan", plan, settings.by, settings.as_of, settings.about, bool(settings.max_rejected), project.words
    )
    keys = [key_of("records", shared, job.file, job.source.model_dump(exclude={"path"})) for job in jobs]
    found = dict(enumerate(map(partial(_cached, cache), keys, (job.file for job in jobs))))
    stale = [index for index, part in found.items() if part is None]
    todo = [jobs[index] for index in stale]
    small = all(job.file.is_remote or files.retried(job.file.name, job.file.stamp)[0] < 2**25 for job in todo)
    for index, part in zip(stale, conductor.over_files(reduce_file, todo, small=small), strict=True):
        found[index] = part
        if "rejected" in part.tables and not settings.max_rejected:
            break
        cache.put(keys[index], part.facts, part.tables)
    parts = [part for part in found.values() if part is not None]
    ingested = ingest.combine(parts, settings, plan)
    warnings += [f"{part.facts['file']}: it has a header and no rows." for part in parts if not part.facts["rows"]]
    ingested.warnings[:0] = warnings + _identical(jobs, parts) + _drifted(jobs, parts)
    return Records(ingested, [part.facts.pop("input") for part in parts], len(jobs) - len(stale))
