"""Find input files, on disk or in S3, and read them while they hold still."""

import glob
import os
import tempfile
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

import polars as pl
import xxhash

from pipelines.errors import RunError, extra
from pipelines.sources.readers import SUFFIXES
from relcore.errors import InputError
from relcore.names import listed, nearest
from relcore.notices import Kind, warn

Result = TypeVar("Result")
RETRY_SECONDS = (0.5, 2.0, 5.0)
_LASTING = (FileNotFoundError, PermissionError, IsADirectoryError, NotADirectoryError)


def _s3() -> Any:
    return extra("s3fs", "s3").S3FileSystem(use_listings_cache=False, skip_instance_cache=True)


def retried(name: str, action: Callable[[], Result]) -> Result:
    """Try again after a failure that may pass. A fault in the input is never retried."""
    for wait in (*RETRY_SECONDS, None):
        try:
            return action()
        except _LASTING as error:
            raise InputError(
                f"{name}: it cannot be read ({error.strerror or error}). Check the path and its permissions."
            ) from None
        except Exception as error:
            from_s3 = type(error).__module__.startswith(("botocore", "aiohttp"))
            if not (from_s3 or isinstance(error, OSError)):
                raise
            if wait is None or "Credential" in type(error).__name__:
                raise RunError(f"{name} could not be read: {error}") from None
            time.sleep(wait)
    raise AssertionError


def fingerprint(path: Path) -> str:
    digest = xxhash.xxh3_128()
    with path.open("rb") as file:
        while block := file.read(2**20):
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
        return self.address.startswith("s3://")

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
            _s3().get_file(self.address, str(copy := Path(folder) / "input"))
            yield copy

    def read(self, reader: Callable[[Path], Result]) -> tuple[Result, FileVersion]:
        """What `reader` makes of the file, and which content that was."""

        def attempt() -> tuple[Result, FileVersion]:
            before, began = self.stamp(), time.time_ns()
            try:
                with self._local() as path:
                    digest, result = fingerprint(path), reader(path)
            except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
                detail = str(error).partition("\n")[0][:200]
                raise InputError(f"{self.name}: it is damaged or cannot be read ({detail}). Export it again.") from None
            finally:
                if self.stamp() != before:
                    raise OSError("it kept changing while it was read. Write it under another name, then rename it.")
            # A file system with coarse clocks could change a file this fresh again without changing its stamp.
            settled = self.is_remote or began - before.changed_ns > (2e9 if before.changed_ns % 1_000_000 == 0 else 5e7)
            return result, FileVersion(self.name, before.bytes, digest, before if settled else None)

        return retried(self.name, attempt)

    def version(self) -> FileVersion:
        return self.read(lambda path: None)[1]


def one(folder: Path, path: str) -> InputFile:
    return InputFile(path, path if path.startswith("s3://") else str(folder / Path(path).expanduser()))


def _inside(names: list[str], root: str, skipped: list[str]) -> list[str]:
    """Of a folder's files, those that can be records."""
    kept: list[str] = []
    for name in names:
        *folders, file = PurePosixPath(name.removeprefix(root).lstrip("/")).parts or [""]
        known = file.lower().endswith(SUFFIXES) or (file.startswith("part-") and "." not in file)
        if (
            any(part.startswith(".") for part in (*folders, file))
            or file.startswith("~$")
            or (file[:1] in "_" and not known)
        ):
            continue
        (kept if known and not any(part.startswith("_") and "=" not in part for part in folders) else skipped).append(
            name
        )
    return kept


def _on_s3(pattern: str, skipped: list[str]) -> list[InputFile]:
    system, key = _s3(), pattern.removeprefix("s3://").rstrip("/")
    if glob.has_magic(key):
        keys = [name for name, info in system.glob(key, detail=True).items() if info["type"] == "file"]
    else:
        keys = [key] if system.isfile(key) else _inside(system.find(key), key, skipped)
    return [InputFile(f"s3://{name}", f"s3://{name}") for name in sorted(keys)]


def _on_disk(folder: Path, pattern: str, skipped: list[str], excluded: Collection[Path]) -> list[InputFile]:
    def fail(error: OSError) -> None:
        raise error

    def wanted(path: Path) -> bool:
        real = path.resolve()
        return real not in excluded and not any(parent in excluded for parent in real.parents)

    pattern = str(Path(pattern).expanduser())
    if (folder / pattern).is_file():
        return [one(folder, pattern)]
    names = []
    matches = (
        [pattern]
        if (folder / pattern).exists()
        else glob.glob(pattern.replace("\\", "/"), root_dir=folder, recursive=True)
    )
    for match in matches:
        if not (folder / match).is_dir():
            names += [match] * (wanted(folder / match) and not Path(match).name.startswith("~$"))
            continue
        walk = os.walk(folder / match, onerror=fail, followlinks=True)
        below = [Path(top, file) for top, _, files in walk for file in files]
        root = Path(match).as_posix().removeprefix(".") if Path(match) == Path() else Path(match).as_posix()
        names += _inside(
            [(match / path.relative_to(folder / match)).as_posix() for path in below if wanted(path)], root, skipped
        )
    return [one(folder, name) for name in sorted(set(names))]


def expand(folder: Path, pattern: str, excluded: Collection[Path]) -> list[InputFile]:
    """The files that a path, folder or glob stands for. `excluded` paths are resolved."""
    skipped: list[str] = []
    found = retried(
        pattern,
        lambda: (
            _on_s3(pattern, skipped) if pattern.startswith("s3://") else _on_disk(folder, pattern, skipped, excluded)
        ),
    )
    if not found:
        parent = (folder / pattern).parent
        close = nearest(Path(pattern).name, (path.name for path in parent.iterdir())) if parent.is_dir() else []
        hint = f" Did you mean {close[0]!r}?" if close and close[0] != Path(pattern).name else ""
        raise InputError(
            f"records: no file of records is at {pattern!r}. Paths are relative to the project file.{hint}"
        )
    if skipped:
        text = f"Not read as records, going by their names: {listed(sorted(skipped), most=5)}."
        warn(Kind.SET_ASIDE, pattern, text, prefixed=False)
    return found
