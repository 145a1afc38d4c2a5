"""Reduce many small files a bundle at a time, or take a bundle's reduction from the cache.

To understand a table costs as much as to read some 50,000 of its rows. So neighbours of one form are read as one table,
and cached as one entry. A file that might be understood otherwise on its own is left out, to be read on its own.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

import polars as pl

from pipelines.ingest.jobs import FileFacts, FileJob, ReadFile, ReducedFiles, ends_a_series, has_dates, if_unchanged
from pipelines.ingest.lookups import Entries, look_up
from pipelines.outputs.cache import Cache, Entry, key_of
from pipelines.scheduling.conductor import LocalConductor
from pipelines.sources.files import FileVersion
from pipelines.sources.panics import without_panic_text
from pipelines.sources.readers.bundles import SmallFile, alike, may_be_bundled, open_bundle, small_file
from relcore.errors import InputError
from relcore.notices import collected
from relcore.records import Interpretation, Parts, ReadApartError, ReducedTables, Reduction, merge, reduce_bundle

# Fewer files than this take under a second one by one, and a refresh then reads exactly those that changed.
FEWEST_FILES = 50
# A bundle has this many files on average. More would make a run from scratch little quicker, and a refresh slower.
USUAL_FILES = 200
_SMALL_BYTES = 2**20
# A bundle's files are held in memory.
_MOST_BYTES = 32 * 2**20

Bundle = Sequence[FileJob]


@dataclass(frozen=True)
class BundleFacts:
    """For each file, its content and how it was understood. None stands for one that is to be read on its own."""

    versions: list[FileVersion]
    interpretations: list[Interpretation | None]
    as_of: str


def read_bundles(jobs: Iterable[FileJob], cache: Cache, conductor: LocalConductor) -> Iterator[ReducedFiles]:
    """Files that are in none of these are yet to be read."""
    lookups = [look_up(cache, bundle, _key_of(bundle), BundleFacts, _if_holding) for bundle in _bundles(jobs)]
    stale = [each.job for each in lookups if each.facts is None]
    entries = Entries(cache, reduce_files, conductor.over_files(reduce_files, stale, small=True) if stale else iter([]))
    for each in lookups:
        entry, from_cache = entries.of(each)
        if not from_cache:
            cache.put(each.key, entry)
        yield ReducedFiles(_files_in(each.job, entry.facts, from_cache=from_cache), Reduction(**entry.frames))
    entries.finish()


def _key_of(bundle: Bundle) -> str:
    return key_of("bundle", bundle[0].key, [job.file for job in bundle])


def _files_in(bundle: Bundle, facts: BundleFacts, *, from_cache: bool) -> list[ReadFile]:
    return [
        ReadFile(job, FileFacts(version, interpretation, [], facts.as_of), from_cache)
        for job, version, interpretation in zip(bundle, facts.versions, facts.interpretations, strict=True)
        if interpretation
    ]


def _bundles(jobs: Iterable[FileJob]) -> Iterator[Bundle]:
    for _, of_source in groupby(filter(_is_candidate, jobs), key=lambda job: job.key):
        small = [(job, size) for job in of_source if (size := job.bytes()) <= _SMALL_BYTES]
        if len(small) < FEWEST_FILES:
            continue
        bundle: list[FileJob] = []
        held = 0
        for job, size in small:
            bundle.append(job)
            held += size
            if held > _MOST_BYTES or ends_a_series(job, USUAL_FILES):
                yield bundle
                bundle, held = [], 0
        if bundle:
            yield bundle


def _is_candidate(job: FileJob) -> bool:
    """In S3, to fetch a file's neighbours again would cost more than the bundle saves."""
    return may_be_bundled(job.file.name) and not job.file.is_remote and not job.file.delta_part


def _if_holding(bundle: Bundle, facts: BundleFacts) -> BundleFacts | None:
    # `as_of` may be why a file was left out.
    depends_on_as_of = any(each is None or has_dates(each) for each in facts.interpretations)
    if depends_on_as_of and facts.as_of != str(bundle[0].settings.as_of):
        return None
    versions = []
    for job, then in zip(bundle, facts.versions, strict=True):
        if not (now := if_unchanged(job.file, then)):
            return None
        versions.append(now)
    return replace(facts, versions=versions)


def reduce_files(bundle: Bundle) -> Entry[BundleFacts]:
    first = bundle[0]
    versions, files, reductions = [], [], []
    understood: dict[str, Interpretation] = {}
    with without_panic_text():
        for job in bundle:
            data, version = job.file.read(Path.read_bytes)
            versions.append(version)
            if file := small_file(job.file.name, data, job.source):
                files.append(file)
        for group in alike(files):
            reduced = _reduced_together(group, first)
            understood |= {each.file: each for each in reduced.interpretations}
            reductions.append(reduced.reduction)
    facts = BundleFacts(versions, [understood.get(job.file.name) for job in bundle], str(first.settings.as_of))
    return Entry(facts, merge(reductions).frames())


def _reduced_together(files: list[SmallFile], job: FileJob) -> ReducedTables:
    """As many of them as can be. Any warning or error is left for the files to give on their own, with their names."""
    while len(files) > 1:
        parts = Parts.of([file.name for file in files], [file.last_row for file in files])
        try:
            with collected() as notices:
                table = open_bundle(files, parts, job.source, job.columns)
                reduced = reduce_bundle(table, parts, job.source, job.settings, job.plan)
        except ReadApartError as apart:
            files = [file for file in files if file.name not in apart.files]
            continue
        except (InputError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
            break
        if notices:
            break
        return reduced
    return ReducedTables([], Reduction())
