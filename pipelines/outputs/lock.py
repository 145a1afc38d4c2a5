"""The lock of an output folder. Its holder alone may write there, and clears up after a run that was killed."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipelines.errors import RunError
from pipelines.outputs.store import remove, runs
from relcore.errors import InputError

LOCK = ".lock"


def _tidy(out: Path) -> None:
    """Undo what a killed run left half done."""
    if (out / ".latest-old").is_dir() and not os.path.lexists(out / "latest"):
        (out / ".latest-old").rename(out / "latest")
    for path in (out / ".latest-old", out / ".latest-new", *out.glob(".draft-*"), *out.glob("cache/*.draft")):
        remove(path)


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """One run at a time. The system releases the lock if its holder dies."""
    from filelock import FileLock, Timeout

    try:
        out.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"the output folder {out} cannot be made ({error.strerror}). Choose another with --out."
        ) from None
    latest = out / "latest"
    if latest.exists() and not latest.is_symlink() and not (latest / "manifest.json").is_file() and not runs(out):
        raise InputError(f"{latest} is not a run of relbands, and would be replaced. Move it, or choose another --out.")
    lock = FileLock(out / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print(f"Waiting for another run that is writing to {out} …", file=sys.stderr)
        lock.acquire()
    try:
        _tidy(out)
        yield
    except OSError as error:
        raise RunError(
            f"{out} could not be written ({error.strerror or error}). The last complete run is untouched."
        ) from None
    finally:
        with suppress(OSError):
            _tidy(out)
        lock.release()


def is_locked(out: Path) -> bool:
    """Whether a run is under way. One who may not open the lock cannot tell, and is told that it is."""
    from filelock import FileLock

    try:
        with FileLock(out / LOCK, timeout=0):
            return False
    except OSError:  # A timeout is one too.
        return True
