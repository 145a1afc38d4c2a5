"""Find input files, on disk or in S3, and read them while they hold still."""

import os
import tempfile
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import polars as pl
import xxhash

from pipelines.errors import RunError
from pipelines.sources import delta, listing, s3
from pipelines.sources.lakehouse import table_format
from pipelines.sources.panics import without_panic_text
from pipelines.sources.places import Disk, Place, Stamp, as_folder
from pipelines.sources.readers import open_table
from pipelines.sources.readers.delta_part import DeltaPart
from pipelines.sources.readers.options import TableFile
from relcore.errors import InputError
from relcore.names import listed, nearest
from relcore.notices import Kind, warn
from relcore.records import RawTable

Result = TypeVar("Result")

# The waits between attempts to read.
RETRY_SECONDS = (0.5, 2.0, 5.0)
# Errors that no wait will cure.
_LASTING = (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError)
# A file is hashed a megabyte at a time, so that its size costs no memory.
_BLOCK_BYTES = 2**20
# An error from polars can run to pages.
_SHOWN_CHARACTERS = 200


def retried(name: str, action: Callable[[], Result]) -> Result:
    """Try again after a failure that may pass. A fault in the input is never retried."""
    waits = list(RETRY_SECONDS)
    while True:
        try:
            return action()
        except _LASTING as error:
            raise InputError(
                f"{name}: it cannot be read ({error.strerror or error}). Check the path and its permissions."
            ) from None
        except Exception as error:
            if not _is_from_storage(error):
                raise
            if not waits or "Credential" in type(error).__name__:
                raise RunError(f"{name} could not be read: {error}") from None
            time.sleep(waits.pop(0))


def _is_from_storage(error: Exception) -> bool:
    """S3's errors are told by their module, since its libraries may not be installed."""
    return isinstance(error, OSError) or type(error).__module__.startswith(("botocore", "aiobotocore", "aiohttp"))


def fingerprint(path: Path) -> str:
    digest = xxhash.xxh3_128()
    with path.open("rb", buffering=0) as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
    return f"xxh128:{digest.hexdigest()}"


@dataclass(frozen=True)
class FileVersion:
    """The content that was read. `stamp` is None if the file was so fresh that its stamp cannot vouch for it."""

    file: str
    bytes: int
    fingerprint: str
    stamp: Stamp | None
    delta_version: int | None = None


@dataclass(frozen=True)
class InputFile:
    """`name` is how messages and the manifest speak of it; `address` is an absolute path or an s3:// URL."""

    name: str
    address: str
    delta_part: DeltaPart | None = None
    # These two say when the file was found and not which it is, so they are no part of its key in the cache.
    delta_version: int | None = field(default=None, repr=False, compare=False)
    listed_stamp: Stamp | None = field(default=None, repr=False, compare=False)

    @property
    def is_remote(self) -> bool:
        return self.address.startswith(s3.S3)

    def stamp(self) -> Stamp:
        if self.is_remote:
            return self.listed_stamp or s3.stamp(self.address)
        status = os.stat(self.address)  # noqa: PTH116 - To make a Path takes longer than the call.
        return Stamp(status.st_size, f"{status.st_ino} {status.st_mtime_ns}", status.st_ctime_ns)

    def table(self, local: Path, options: TableFile, columns: Iterable[str], words: tuple[str, ...] = ()) -> RawTable:
        """The file's cells, for a reader that was handed the path `local`."""
        if self.delta_part:
            return self.delta_part.read(local, self.name)
        return open_table(local, self.name, options, columns, words)

    def read(self, reader: Callable[[Path], Result]) -> tuple[Result, FileVersion]:
        """What `reader` makes of the file, and which content that was."""
        read_once = self._read_copy if self.is_remote else self._read_in_place
        return retried(self.name, lambda: read_once(reader))

    def _read_copy(self, reader: Callable[[Path], Result]) -> tuple[Result, FileVersion]:
        with tempfile.TemporaryDirectory(prefix="relbands-") as folder:
            copy = Path(folder) / "input"
            stamp = s3.fetch(self.address, copy)
            result, digest = self._read_at(copy, reader)
        return result, FileVersion(self.name, stamp.bytes, digest, stamp)

    def _read_in_place(self, reader: Callable[[Path], Result]) -> tuple[Result, FileVersion]:
        before = self.stamp()
        began = time.time_ns()
        try:
            result, digest = self._read_at(Path(self.address), reader)
        finally:
            # This comes before any other error, which may be the fault of a half-written file.
            if self.stamp() != before:
                raise OSError("it kept changing while it was read. Write it under another name, then rename it.")
        return result, FileVersion(self.name, before.bytes, digest, before if before.is_settled(began) else None)

    def _read_at(self, path: Path, reader: Callable[[Path], Result]) -> tuple[Result, str]:
        """What `reader` makes of it, and its fingerprint."""
        try:
            with without_panic_text():
                digest = fingerprint(path)
                return reader(path), digest
        except pl.exceptions.PanicException:
            raise InputError(f"{self.name}: it is damaged or cannot be read. Export it again.") from None
        except pl.exceptions.PolarsError as error:
            detail = str(error).partition("\n")[0][:_SHOWN_CHARACTERS]
            raise InputError(f"{self.name}: it is damaged or cannot be read ({detail}). Export it again.") from None

    def version(self) -> FileVersion:
        _, version = self.read(lambda path: None)
        return version


def input_file(folder: Path, path: str) -> InputFile:
    """The file at an s3:// URL, or at a path that may be relative to `folder`."""
    if path.startswith(s3.S3):
        return InputFile(path, path)
    return InputFile(path, str(folder / Path(path).expanduser()))


def refuse_lakehouse_table(folder: Path, path: str) -> None:
    """For a path that must be one file."""
    place, name = _place_of(folder, path, ())
    if kind := retried(path, lambda: None if place.is_file(name) else table_format(place, as_folder(name))):
        raise InputError(f"{path} is {kind}, and one file is needed here. Export its rows to a Parquet or CSV file.")


def expand(folder: Path, pattern: str, excluded: Collection[Path]) -> list[InputFile]:
    """The files that a path, folder or glob stands for. `excluded` paths are resolved."""
    files, found = retried(pattern, lambda: _found(*_place_of(folder, pattern, excluded)))
    if not files and found.delta_tables:
        raise InputError(f"records: the Delta table at {pattern!r} has no rows.")
    if not files:
        raise InputError(
            f"records: no file of records is at {pattern!r}. Paths are relative to the project file."
            + _hint(folder, pattern)
        )
    if found.others:
        text = f"Not read as records, going by their names: {listed(sorted(found.others), most=5)}."
        warn(Kind.SET_ASIDE, pattern, text, prefixed=False)
    return sorted(files, key=lambda file: file.name)


def _place_of(folder: Path, path: str, excluded: Collection[Path]) -> tuple[Place, str]:
    """Where a path leads, and the path as that place spells it."""
    if path.startswith(s3.S3):
        return s3.Bucket(), path.rstrip("/")
    name = Path(path).expanduser().as_posix()
    if not (folder / name).exists():
        name = Path(name.replace("\\", "/")).as_posix()
    return Disk(folder, excluded), name


def _found(place: Place, pattern: str) -> tuple[list[InputFile], listing.Listing]:
    found = listing.find(place, pattern)
    files = [InputFile(name, place.address(name), listed_stamp=place.listed_stamp(name)) for name in found.records]
    for table, ways_in in found.delta_tables.items():
        version = delta.latest_version(table, place.address(table), ways_in)
        for path, part in version.parts.items():
            name = table + path
            files.append(InputFile(name, place.address(name), part, version.number, place.listed_stamp(name)))
    return files, found


def _hint(folder: Path, pattern: str) -> str:
    """A sentence, with a leading space, that offers a like name from the same folder, if there is one."""
    parent, name = (folder / pattern).parent, Path(pattern).name
    if not parent.is_dir():
        return ""
    close = nearest(name, (path.name for path in parent.iterdir()))
    if not close or close[0] == name:
        return ""
    return f" Did you mean {close[0]!r}?"
