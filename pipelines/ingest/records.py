"""Reduce each file of records, or take its reduction from the cache."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from pipelines.outputs.cache import Cache, Entry, key_of
from pipelines.project import Project
from pipelines.scheduling.conductor import LocalConductor
from pipelines.sources import files
from pipelines.sources.files import FileVersion, InputFile
from pipelines.sources.readers.options import RecordsFile
from relcore.names import listed
from relcore.notices import Kind, Notice, collected, pass_on, warn
from relcore.records import (
    DATE_COLUMNS,
    Interpretation,
    Plan,
    ReducedTable,
    Reduction,
    reduce_table,
    warn_of_no_rows,
)
from relcore.settings import Settings

# A file of under about one batch cannot keep every core busy, so such files are read side by side.
_SMALL_FILE_BYTES = 32 * 2**20


@dataclass(frozen=True)
class FileJob:
    """All that a worker needs to reduce one file."""

    file: InputFile
    source: RecordsFile
    settings: Settings
    plan: Plan
    words: tuple[str, ...]


@dataclass(frozen=True)
class FileFacts:
    """Which content was read, how it was understood, and the warnings that it gave."""

    version: FileVersion
    interpretation: Interpretation
    notices: list[Notice]
    as_of: str

    def holds_on(self, as_of: date | None) -> bool:
        """`as_of` may move every day, and a file with no dates need not be read again for that."""
        has_dates = not self.interpretation.columns.keys().isdisjoint(DATE_COLUMNS)
        return self.as_of == str(as_of) or not has_dates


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
            table = job.file.table(path, job.source, [*job.source.our_columns, *job.settings.by], job.words)
            return reduce_table(table, job.source, job.settings, job.plan), notices

    (reduced, notices), version = job.file.read(reader)
    return Entry(
        FileFacts(version, reduced.interpretation, notices, str(job.settings.as_of)), reduced.reduction.frames()
    )


def read_records(
    project: Project, plan: Plan, excluded: Iterable[Path], cache: Cache, conductor: LocalConductor
) -> Iterator[ReducedFile]:
    """Each file's reduction in turn. The `excluded` files and folders are never taken for records."""
    jobs = _jobs(project, plan, {path.resolve() for path in excluded})
    settings = project.settings
    bear_on_reading = settings.by, settings.time_unit, settings.about, settings.since, bool(settings.max_rejected)
    shared = key_of("plan", plan, bear_on_reading, project.words)
    keys = [key_of("records", shared, job.file, _how_read(job.source)) for job in jobs]
    is_cached = [_is_cached(cache, key, job) for key, job in zip(keys, jobs, strict=True)]
    stale = [job for job, cached in zip(jobs, is_cached, strict=True) if not cached]
    fresh = conductor.over_files(reduce_file, stale, small=all(_is_small(job.file) for job in stale))
    done = []
    for job, key, cached in zip(jobs, keys, is_cached, strict=True):
        # The cache may have been deleted since it was asked.
        entry = (cache.get(key, FileFacts) or reduce_file(job)) if cached else next(fresh)
        reduction = Reduction(**entry.frames)
        done.append(_ReadFile(job, entry.facts))
        # A file that was read in one version of a Delta table is still part of later ones.
        version = replace(entry.facts.version, delta_version=job.file.delta_version)
        yield ReducedFile(replace(entry.facts, version=version), reduction, from_cache=cached)
        if reduction.rejected.height and not settings.max_rejected:
            break  # The run is lost, and this file was not read to its end.
        if not cached:
            cache.put(key, entry)
    else:
        next(fresh, None)  # Lets the conductor finish.
    _warn_of(done)


def _how_read(source: RecordsFile) -> str:
    return repr(source.model_dump(exclude={"path"}))


def _is_small(file: InputFile) -> bool:
    return files.retried(file.name, file.stamp).bytes < _SMALL_FILE_BYTES


def _jobs(project: Project, plan: Plan, excluded: set[Path]) -> list[FileJob]:
    jobs = []
    seen = set()
    words = project.words
    for source in project.keys.record_files:
        how_read = _how_read(source)
        for file in files.expand(project.folder, source.path, excluded):
            place = file.address if file.is_remote else Path(file.address).resolve()
            if (place, how_read) in seen:
                text = f"{file.name} is named more than once in `records`, and was read once."
                warn(Kind.REPEAT, file.name, text, prefixed=False)
            else:
                seen.add((place, how_read))
                jobs.append(FileJob(file, source, project.settings, plan, words))
    return jobs


def _is_cached(cache: Cache, key: str, job: FileJob) -> bool:
    """An unchanged stamp vouches for the content. If only the stamp has changed, the fingerprint does."""
    entry = cache.get(key, FileFacts, with_frames=False)
    if entry is None or not entry.facts.holds_on(job.settings.as_of):
        return False
    file = job.file
    then, stamp = entry.facts.version, files.retried(file.name, file.stamp)
    if then.stamp == stamp:
        return True
    if file.is_remote or then.bytes != stamp.bytes:
        return False
    now = file.version()
    if now.fingerprint != then.fingerprint:
        return False
    if whole := cache.get(key, FileFacts):
        cache.put(key, Entry(replace(whole.facts, version=now), whole.frames))
    return True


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
