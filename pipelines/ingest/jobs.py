"""A file of records to be reduced, and what the cache keeps to tell whether that must be done again."""

from dataclasses import dataclass
from datetime import date

import xxhash

from pipelines.sources import files
from pipelines.sources.files import FileVersion, InputFile
from pipelines.sources.readers.options import RecordsFile
from relcore.notices import Notice
from relcore.records import DATE_COLUMNS, Interpretation, Plan, Reduction
from relcore.settings import Settings


@dataclass(frozen=True)
class FileJob:
    """All that a worker needs to reduce one file. `key` names all that bears on that, but for the file itself."""

    file: InputFile
    source: RecordsFile
    settings: Settings
    plan: Plan
    words: tuple[str, ...]
    key: str

    @property
    def columns(self) -> list[str]:
        """The headers to look for."""
        return [*self.source.our_columns, *self.settings.by]

    @property
    def identity(self) -> tuple[str, str]:
        return self.key, self.file.name

    def bytes(self) -> int:
        return files.retried(self.file.name, self.file.stamp).bytes


@dataclass(frozen=True)
class FileFacts:
    """Which content was read, how it was understood, and the warnings that it gave."""

    version: FileVersion
    interpretation: Interpretation
    notices: list[Notice]
    as_of: str

    def holds_on(self, as_of: date | None) -> bool:
        return self.as_of == str(as_of) or not has_dates(self.interpretation)


@dataclass(frozen=True)
class ReadFile:
    job: FileJob
    facts: FileFacts
    from_cache: bool


@dataclass(frozen=True)
class ReducedFiles:
    """Some files, and the reduction of them all."""

    files: list[ReadFile]
    reduction: Reduction


def ends_a_series(job: FileJob, usual_files: int) -> bool:
    """The name decides, so a file that comes or goes leaves the other series of files as they were."""
    return xxhash.xxh3_64_intdigest(job.file.name.encode(errors="replace")) % usual_files == 0


def has_dates(interpretation: Interpretation) -> bool:
    """`as_of` may move every day, and a file with no dates need not be read again for that."""
    return not interpretation.columns.keys().isdisjoint(DATE_COLUMNS)


def if_unchanged(file: InputFile, then: FileVersion) -> FileVersion | None:
    """The file's version now. An unchanged stamp vouches for the content; otherwise the fingerprint may."""
    stamp = files.retried(file.name, file.stamp)
    if then.stamp == stamp:
        return then
    if file.is_remote or then.bytes != stamp.bytes:
        return None
    now = file.version()
    return now if now.fingerprint == then.fingerprint else None
