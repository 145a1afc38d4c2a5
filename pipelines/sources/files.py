"""Find input files, on disk or in S3, and read them while they hold still."""

import tempfile
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import polars as pl
import xxhash

from pipelines.errors import RunError, extra
from pipelines.sources import listing
from pipelines.sources.panics import without_panic_text
from relcore.errors import InputError
from relcore.names import listed, nearest
from relcore.notices import Kind, warn

if TYPE_CHECKING:
    from s3fs import S3FileSystem

Result = TypeVar("Result")

# The waits between attempts to read.
RETRY_SECONDS = (0.5, 2.0, 5.0)
# Errors that no wait will cure.
_LASTING = (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError)
# A file is hashed a megabyte at a time, so that its size costs no memory.
_BLOCK_BYTES = 2**20
# How long a file system's clock may stand still. The coarsest (FAT) counts in steps of 2 seconds. Fine ones move with
# the kernel's tick, which 50 ms covers several times over.
_COARSE_TICK_NS = 2_000_000_000
_FINE_TICK_NS = 50_000_000
_MILLISECOND_NS = 1_000_000
# An error from polars can run to pages.
_SHOWN_CHARACTERS = 200


def _s3() -> "S3FileSystem":
    return extra("s3fs", "s3").S3FileSystem(use_listings_cache=False, skip_instance_cache=True)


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
    return isinstance(error, OSError) or type(error).__module__.startswith(("botocore", "aiohttp"))


def fingerprint(path: Path) -> str:
    digest = xxhash.xxh3_128()
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            digest.update(block)
    return f"xxh128:{digest.hexdigest()}"


@dataclass(frozen=True)
class Stamp:
    """What can be seen of a file without reading it. It changes whenever the content does."""

    bytes: int
    # On disk the inode and the time of the last write; in S3 the ETag and that time.
    marks: str
    # On disk, when the file's entry last changed, which no program can set back.
    changed_ns: int = 0

    def is_settled(self, now_ns: int) -> bool:
        """Whether the file system's clock has moved on, so that any further change must give another stamp."""
        # A time in whole milliseconds gives away a coarse clock.
        is_coarse = self.changed_ns % _MILLISECOND_NS == 0
        tick = _COARSE_TICK_NS if is_coarse else _FINE_TICK_NS
        return now_ns - self.changed_ns > tick


@dataclass(frozen=True)
class FileVersion:
    """The content that was read. `stamp` is None if the file was so fresh that its stamp cannot vouch for it."""

    file: str
    bytes: int
    fingerprint: str
    stamp: Stamp | None


@dataclass(frozen=True)
class InputFile:
    """`name` is how messages and the manifest speak of it; `address` is an absolute path or an s3:// URL."""

    name: str
    address: str

    @property
    def is_remote(self) -> bool:
        return self.address.startswith(listing.S3)

    def stamp(self) -> Stamp:
        if self.is_remote:
            info = _s3().info(self.address)
            return Stamp(info["size"], f"{info.get('ETag')} {info.get('LastModified')}")
        status = Path(self.address).stat()
        return Stamp(status.st_size, f"{status.st_ino} {status.st_mtime_ns}", status.st_ctime_ns)

    @contextmanager
    def _local(self) -> Iterator[Path]:
        if not self.is_remote:
            yield Path(self.address)
            return
        with tempfile.TemporaryDirectory(prefix="relbands-") as folder:
            copy = Path(folder) / "input"
            _s3().get_file(self.address, str(copy))
            yield copy

    def read(self, reader: Callable[[Path], Result]) -> tuple[Result, FileVersion]:
        """What `reader` makes of the file, and which content that was."""
        return retried(self.name, lambda: self._read_once(reader))

    def _read_once(self, reader: Callable[[Path], Result]) -> tuple[Result, FileVersion]:
        before = self.stamp()
        began = time.time_ns()
        try:
            with self._local() as path, without_panic_text():
                digest = fingerprint(path)
                result = reader(path)
        except pl.exceptions.PanicException:
            raise InputError(f"{self.name}: it is damaged or cannot be read. Export it again.") from None
        except pl.exceptions.PolarsError as error:
            detail = str(error).partition("\n")[0][:_SHOWN_CHARACTERS]
            raise InputError(f"{self.name}: it is damaged or cannot be read ({detail}). Export it again.") from None
        finally:
            # This comes before any other error, which may be the fault of a half-written file.
            if self.stamp() != before:
                raise OSError("it kept changing while it was read. Write it under another name, then rename it.")
        stamp = before if self.is_remote or before.is_settled(began) else None
        return result, FileVersion(self.name, before.bytes, digest, stamp)

    def version(self) -> FileVersion:
        _, version = self.read(lambda path: None)
        return version


def input_file(folder: Path, path: str) -> InputFile:
    """The file at an s3:// URL, or at a path that may be relative to `folder`."""
    if path.startswith(listing.S3):
        return InputFile(path, path)
    return InputFile(path, str(folder / Path(path).expanduser()))


def expand(folder: Path, pattern: str, excluded: Collection[Path]) -> list[InputFile]:
    """The files that a path, folder or glob stands for. `excluded` paths are resolved."""
    if pattern.startswith(listing.S3):
        found = retried(pattern, lambda: listing.on_s3(_s3(), pattern))
    else:
        found = retried(pattern, lambda: listing.on_disk(folder, pattern, excluded))
    if not found.records:
        raise InputError(
            f"records: no file of records is at {pattern!r}. Paths are relative to the project file."
            + _hint(folder, pattern)
        )
    if found.others:
        text = f"Not read as records, going by their names: {listed(sorted(found.others), most=5)}."
        warn(Kind.SET_ASIDE, pattern, text, prefixed=False)
    return [input_file(folder, name) for name in sorted(set(found.records))]


def _hint(folder: Path, pattern: str) -> str:
    """A sentence, with a leading space, that offers a like name from the same folder, if there is one."""
    parent, name = (folder / pattern).parent, Path(pattern).name
    if not parent.is_dir():
        return ""
    close = nearest(name, (path.name for path in parent.iterdir()))
    if not close or close[0] == name:
        return ""
    return f" Did you mean {close[0]!r}?"
