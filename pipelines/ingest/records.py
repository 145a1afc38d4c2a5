"""Reduce each file of records, or take its reduction from the cache."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pipelines.ingest.bundles import read_bundles
from pipelines.ingest.jobs import FileFacts, FileJob, if_unchanged
from pipelines.outputs.cache import Cache, Entry, key_of
from pipelines.project import Project
from pipelines.scheduling.conductor import LocalConductor
from pipelines.sources import files
from relcore.names import listed
from relcore.notices import Kind, Notice, collected, pass_on, warn
from relcore.records import (
    Plan,
    ReducedTable,
    Reduction,
    reduce_table,
    warn_of_no_rows,
)

# A file of under about one batch cannot keep every core busy, so such files are read side by side.
_SMALL_FILE_BYTES = 32 * 2**20


@dataclass(frozen=True)
class _ReadFile:
    job: FileJob
    facts: FileFacts


@dataclass(frozen=True)
class ReducedFile:
    facts: FileFacts
    reduction: Reduction
    from_cache: bool

    @property
    def table(self) -> ReducedTable:
        return ReducedTable(self.facts.interpretation, self.reduction)


def reduce_file(job: FileJob) -> Entry[FileFacts]:
    def reader(path: Path) -> tuple[ReducedTable, list[Notice]]:
        with collected() as notices:
            table = job.file.table(path, job.source, job.columns, job.words)
            return reduce_table(table, job.source, job.settings, job.plan), notices

    (reduced, notices), version = job.file.read(reader)
    return Entry(
        FileFacts(version, reduced.interpretation, notices, str(job.settings.as_of)), reduced.reduction.frames()
    )


def read_records(
    project: Project, plan: Plan, excluded: Iterable[Path], cache: Cache, conductor: LocalConductor
) -> Iterator[ReducedFile | Reduction]:
    """The reduction of each bundle, and then each file in turn, with an empty one if it was in a bundle.

    The `excluded` files and folders are never taken for records.
    """
    jobs = _jobs(project, plan, {path.resolve() for path in excluded})
    bundled: dict[tuple[str, str], ReducedFile] = {}
    nothing = Reduction()
    for bundle in read_bundles(jobs, cache, conductor):
        bundled |= {file: ReducedFile(facts, nothing, bundle.from_cache) for file, facts in bundle.files.items()}
        yield bundle.reduction
    others = _one_by_one([job for job in jobs if (job.key, job.file.name) not in bundled], cache, conductor)
    done = []
    for job in jobs:
        reduced = bundled.get((job.key, job.file.name)) or next(others)
        done.append(_ReadFile(job, reduced.facts))
        yield reduced
        if reduced.reduction.rejected.height and not job.settings.max_rejected:
            break  # The run is lost, and this file was not read to its end.
    else:
        next(others, None)  # Lets the last file be cached.
    _warn_of(done)


def _one_by_one(jobs: Sequence[FileJob], cache: Cache, conductor: LocalConductor) -> Iterator[ReducedFile]:
    """A file is cached once the next is asked for, so never the one that stops a run."""
    keys = [key_of("records", job.key, job.file) for job in jobs]
    known = [_cached_facts(cache, key, job) for key, job in zip(keys, jobs, strict=True)]
    stale = [job for job, facts in zip(jobs, known, strict=True) if facts is None]
    fresh = conductor.over_files(reduce_file, stale, small=all(job.bytes() < _SMALL_FILE_BYTES for job in stale))
    for job, key, facts in zip(jobs, keys, known, strict=True):
        entry = next(fresh) if facts is None else cache.with_frames(key, facts) or reduce_file(job)
        # A file that was read in one version of a Delta table is still part of later ones.
        version = replace(entry.facts.version, delta_version=job.file.delta_version)
        yield ReducedFile(replace(entry.facts, version=version), Reduction(**entry.frames), facts is not None)
        if facts is None:
            cache.put(key, entry)
    next(fresh, None)  # Lets the conductor finish.


def _jobs(project: Project, plan: Plan, excluded: set[Path]) -> list[FileJob]:
    settings, words = project.settings, project.words
    bear_on_reading = settings.by, settings.time_unit, settings.about, settings.since, bool(settings.max_rejected)
    shared = key_of("plan", plan, bear_on_reading, words)
    jobs = []
    seen = set()
    for source in project.keys.record_files:
        key = key_of("source", shared, source.model_dump(exclude={"path"}))
        for file in files.expand(project.folder, source.path, excluded):
            place = file.address if file.is_remote else os.path.realpath(file.address)
            if (place, key) in seen:
                text = f"{file.name} is named more than once in `records`, and was read once."
                warn(Kind.REPEAT, file.name, text, prefixed=False)
            else:
                seen.add((place, key))
                jobs.append(FileJob(file, source, settings, plan, words, key))
    return jobs


def _cached_facts(cache: Cache, key: str, job: FileJob) -> FileFacts | None:
    facts = cache.facts(key, FileFacts)
    if facts is None or not facts.holds_on(job.settings.as_of):
        return None
    if not (now := if_unchanged(job.file, facts.version)):
        return None
    if now != facts.version:
        facts = replace(facts, version=now)
        cache.amend(key, facts)
    return facts


def _warn_of(reduced: Sequence[_ReadFile]) -> None:
    for each in reduced:
        if not each.facts.interpretation.rows and not each.job.file.delta_part:
            warn_of_no_rows(each.facts.interpretation.file)
    _warn_of_copies(reduced)
    _warn_of_lost_statuses(reduced)
    pass_on(notice for each in reduced for notice in each.facts.notices)


def _warn_of_copies(reduced: Sequence[_ReadFile]) -> None:
    names = defaultdict(list)
    for each in reduced:
        if each.facts.interpretation.rows:
            content = each.facts.version.fingerprint, each.job.source.sheet, repr(each.job.file.delta_part)
            names[content].append(each.job.file.name)
    for same in names.values():
        if len(same) > 1:
            warn(Kind.REPEAT, same[0], f"The files {listed(same)} are identical. Is one a stray copy?", prefixed=False)


def _warn_of_lost_statuses(reduced: Sequence[_ReadFile]) -> None:
    sources_with_status = {each.job.source.path for each in reduced if "status" in each.facts.interpretation.columns}
    for each in reduced:
        reading = each.facts.interpretation
        if each.job.source.path in sources_with_status and "status" not in reading.columns and not reading.is_summary:
            text = "unlike the files beside it, it has no status, so its rows count as failures."
            warn(Kind.READING, each.job.file.name, text)
