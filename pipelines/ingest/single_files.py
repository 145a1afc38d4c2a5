"""Reduce files one by one, or take their reductions from the cache.

New files mostly come last. So the sum of all but the last few is cached too, and a refresh adds up only a few entries.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pipelines.ingest.jobs import FileFacts, FileJob, ReadFile, ReducedFiles, ends_a_series, if_unchanged
from pipelines.ingest.lookups import Entries, Lookup, look_up
from pipelines.outputs.cache import Cache, Entry, key_of
from pipelines.scheduling.conductor import LocalConductor
from relcore.notices import Notice, collected
from relcore.records import ReducedTable, Reduction, merge, reduce_table

# A file of under about one batch cannot keep every core busy, so such files are read side by side.
_SMALL_FILE_BYTES = 32 * 2**20
# So many files lie beyond the cached sum on average, and one new file in so many has it added up again.
LAST_FILES = 12
# A sum is worth keeping only if it is at most this share of its terms. Where records are kept whole, it is not.
_WORTH_KEEPING = 0.5


_Lookup = Lookup[FileJob, FileFacts]


@dataclass(frozen=True)
class _Sum:
    """It has no facts but its key."""


def reduce_file(job: FileJob) -> Entry[FileFacts]:
    def reader(path: Path) -> tuple[ReducedTable, list[Notice]]:
        with collected() as notices:
            table = job.file.table(path, job.source, job.columns, job.words)
            return reduce_table(table, job.source, job.settings, job.plan), notices

    (reduced, notices), version = job.file.read(reader)
    return Entry(
        FileFacts(version, reduced.interpretation, notices, str(job.settings.as_of)), reduced.reduction.frames()
    )


def read_singly(jobs: Sequence[FileJob], cache: Cache, conductor: LocalConductor) -> Iterator[ReducedFiles]:
    """If no row may be rejected, it stops at the first file with a bad one."""
    lookups = [look_up(cache, job, key_of("records", job.key, job.file), FileFacts, _if_holding) for job in jobs]
    stale = [each.job for each in lookups if each.facts is None]
    fresh = conductor.over_files(reduce_file, stale, small=all(job.bytes() < _SMALL_FILE_BYTES for job in stale))
    entries = Entries(cache, reduce_file, fresh)
    for series in _in_series(lookups):
        reduced = _cached_sum(cache, series) or _added_up(cache, series, entries)
        yield reduced
        if _stops_the_run(reduced.reduction, series[0].job):
            return
    entries.finish()


def _if_holding(job: FileJob, facts: FileFacts) -> FileFacts | None:
    if facts.holds_on(job.settings.as_of) and (now := if_unchanged(job.file, facts.version)):
        return replace(facts, version=now)
    return None


def _in_series(lookups: Sequence[_Lookup]) -> list[Sequence[_Lookup]]:
    """The earlier files together, and then each of the last few by itself."""
    ends = [count for count, each in enumerate(lookups, 1) if ends_a_series(each.job, LAST_FILES)]
    earlier = ends[-1] if ends and len(lookups) >= 2 * LAST_FILES else 0
    last = [lookups[index : index + 1] for index in range(earlier, len(lookups))]
    return [lookups[:earlier], *last] if earlier else last


def _key_of_sum(files: Sequence[ReadFile]) -> str:
    return key_of(
        "sum", [(each.job.key, each.job.file, each.facts.version.fingerprint, each.facts.as_of) for each in files]
    )


def _cached_sum(cache: Cache, series: Sequence[_Lookup]) -> ReducedFiles | None:
    files = [ReadFile(each.job, each.facts, from_cache=True) for each in series if each.facts]
    if len(files) == len(series) and (entry := cache.get(_key_of_sum(files), _Sum)):
        return ReducedFiles(files, Reduction(**entry.frames))
    return None


def _added_up(cache: Cache, series: Sequence[_Lookup], entries: Entries[FileJob, FileFacts]) -> ReducedFiles:
    files, sizes = [], []

    def reductions() -> Iterator[Reduction]:
        for each in series:
            entry, from_cache = entries.of(each)
            reduction = Reduction(**entry.frames)
            files.append(ReadFile(each.job, entry.facts, from_cache))
            sizes.append(_size(reduction))
            yield reduction
            if _stops_the_run(reduction, each.job):
                return
            if not from_cache:
                cache.put(each.key, entry)

    if len(series) == 1:
        (only,) = reductions()
        return ReducedFiles(files, only)
    total = merge(reductions())
    if _size(total) <= _WORTH_KEEPING * sum(sizes) and not _stops_the_run(total, series[0].job):
        cache.put(_key_of_sum(files), Entry(_Sum(), total.frames()))
    return ReducedFiles(files, total)


def _stops_the_run(reduction: Reduction, job: FileJob) -> bool:
    """The file was then not read to its end, and must not be cached."""
    return bool(reduction.rejected.height) and not job.settings.max_rejected


def _size(reduction: Reduction) -> float:
    return sum(frame.estimated_size() for frame in reduction.frames().values())
