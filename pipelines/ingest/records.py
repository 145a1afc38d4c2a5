"""Find a project's files of records, have them reduced, and warn of what shows only among several."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from pipelines.ingest.bundles import read_bundles
from pipelines.ingest.jobs import FileJob, ReadFile, ReducedFiles
from pipelines.ingest.single_files import read_singly
from pipelines.outputs.cache import Cache, key_of
from pipelines.project import Project
from pipelines.scheduling.conductor import LocalConductor
from pipelines.sources import files
from relcore.names import listed
from relcore.notices import Kind, pass_on, warn
from relcore.records import Plan, Reduction, merge, warn_of_no_rows


def read_records(
    project: Project, plan: Plan, excluded: Iterable[Path], cache: Cache, conductor: LocalConductor
) -> ReducedFiles:
    """The files are in the project's order. The `excluded` files and folders are never taken for records."""
    jobs = _jobs(project, plan, {path.resolve() for path in excluded})
    read: dict[tuple[str, str], ReadFile] = {}

    def noted(batches: Iterable[ReducedFiles]) -> Iterator[Reduction]:
        for reduced in batches:
            read.update((each.job.identity, each) for each in reduced.files)
            yield reduced.reduction

    def reductions() -> Iterator[Reduction]:
        yield from noted(read_bundles(jobs, cache, conductor))
        yield from noted(read_singly([job for job in jobs if job.identity not in read], cache, conductor))

    reduction = merge(reductions())
    # A bad row may have stopped the reading.
    in_order = [read[job.identity] for job in jobs if job.identity in read]
    _warn_of(in_order)
    return ReducedFiles(in_order, reduction)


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


def _warn_of(reduced: Sequence[ReadFile]) -> None:
    for each in reduced:
        if not each.facts.interpretation.rows and not each.job.file.delta_part:
            warn_of_no_rows(each.facts.interpretation.file)
    _warn_of_copies(reduced)
    _warn_of_lost_statuses(reduced)
    pass_on(notice for each in reduced for notice in each.facts.notices)


def _warn_of_copies(reduced: Sequence[ReadFile]) -> None:
    names = defaultdict(list)
    for each in reduced:
        if each.facts.interpretation.rows:
            content = each.facts.version.fingerprint, each.job.source.sheet, repr(each.job.file.delta_part)
            names[content].append(each.job.file.name)
    for same in names.values():
        if len(same) > 1:
            warn(Kind.REPEAT, same[0], f"The files {listed(same)} are identical. Is one a stray copy?", prefixed=False)


def _warn_of_lost_statuses(reduced: Sequence[ReadFile]) -> None:
    sources_with_status = {each.job.source.path for each in reduced if "status" in each.facts.interpretation.columns}
    for each in reduced:
        reading = each.facts.interpretation
        if each.job.source.path in sources_with_status and "status" not in reading.columns and not reading.is_summary:
            text = "unlike the files beside it, it has no status, so its rows count as failures."
            warn(Kind.READING, each.job.file.name, text)
