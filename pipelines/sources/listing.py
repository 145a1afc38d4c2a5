"""Which files a path, a folder or a glob stands for."""

import glob
import os
from collections.abc import Collection
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, NamedTuple

from pipelines.sources.readers import DOUBTFUL_SUFFIXES, SUFFIXES

if TYPE_CHECKING:
    from s3fs import S3FileSystem

S3 = "s3://"
# How the name starts of the file that Office keeps beside an open workbook.
_LOCK_FILE = "~$"


class Listing(NamedTuple):
    """Hidden files, and those that programs keep for themselves, are in neither list."""

    records: list[str]  # Paths or URLs, in no order and perhaps repeated.
    others: list[str]  # Files in a listed folder that are not records, going by their names.


def on_s3(system: "S3FileSystem", pattern: str) -> Listing:
    key = pattern.removeprefix(S3).rstrip("/")
    if glob.has_magic(key):
        matches = system.glob(key, detail=True)
        found = Listing([name for name, info in matches.items() if info["type"] == "file"], [])
    elif system.isfile(key):
        found = Listing([key], [])
    else:
        found = _sorted_out(system.find(key), root=key)
    return Listing([S3 + name for name in found.records], found.others)


def on_disk(folder: Path, pattern: str, excluded: Collection[Path]) -> Listing:
    """A file that is named outright is taken even if it is `excluded`."""
    pattern = str(Path(pattern).expanduser())
    if (folder / pattern).is_file():
        return Listing([pattern], [])
    if (folder / pattern).exists():
        matches = [pattern]
    else:
        matches = glob.glob(pattern.replace("\\", "/"), root_dir=folder, recursive=True)
    records, others = [], []
    for match in matches:
        if (folder / match).is_dir():
            inside = _in_folder(folder, Path(match), excluded)
            records += inside.records
            others += inside.others
        elif not _is_excluded(folder / match, excluded) and not Path(match).name.startswith(_LOCK_FILE):
            records.append(match)
    return Listing(records, others)


def _in_folder(folder: Path, match: Path, excluded: Collection[Path]) -> Listing:
    """All that lies below `folder / match`, under names that start with `match`."""
    names = []
    for top, _, files in os.walk(folder / match, onerror=_raise, followlinks=True):
        for file in files:
            path = Path(top, file)
            if not _is_excluded(path, excluded):
                names.append((match / path.relative_to(folder / match)).as_posix())
    # Names below "." do not start with it.
    root = "" if match == Path() else match.as_posix()
    return _sorted_out(names, root)


def _raise(error: OSError) -> None:
    """`os.walk` would pass in silence over a folder that it cannot read."""
    raise error


def _is_excluded(path: Path, excluded: Collection[Path]) -> bool:
    real = path.resolve()
    return real in excluded or any(parent in excluded for parent in real.parents)


def _sorted_out(names: list[str], root: str) -> Listing:
    """The files of the folder `root`, judged by the part of their names below it."""
    finished, others = [], []
    for name in names:
        below = PurePosixPath(name.removeprefix(root).lstrip("/"))
        if _is_hidden(below):
            continue
        # Spark keeps unfinished output in folders such as _temporary. One such as _site=north is a partition.
        is_unfinished = any(part.startswith("_") and "=" not in part for part in below.parent.parts)
        if is_unfinished:
            others.append(name)
        else:
            finished.append(name)
    records = [name for name in finished if _is_table(PurePosixPath(name).name)]
    for suffixes in DOUBTFUL_SUFFIXES:
        records = records or [name for name in finished if name.lower().endswith(suffixes)]
    return Listing(records, others + sorted(set(finished) - set(records)))


def _is_table(file: str) -> bool:
    """By its suffix, or as one of Hadoop's part-00000, which have none."""
    return file.lower().endswith(SUFFIXES) or (file.startswith("part-") and "." not in file)


def _is_hidden(path: PurePosixPath) -> bool:
    """Dot files, lock files, markers such as _SUCCESS, and the nameless object that stands for a folder in S3."""
    if not path.name or path.name.startswith(_LOCK_FILE):
        return True
    is_marker = path.name.startswith("_") and not _is_table(path.name)
    return is_marker or any(part.startswith(".") for part in path.parts)
