"""How the last attempt at a run ended. A run that fails publishes nothing, so this is its only trace."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from pipelines.errors import RunError
from pipelines.outputs import owner
from pipelines.outputs.lock import is_locked
from pipelines.outputs.manifest import FORMAT
from pipelines.project import default_out, project_file
from relcore.errors import InputError

# Hidden, so that it is never taken for records.
_FILE = ".attempt.json"


@dataclass(frozen=True)
class Attempt:
    state: Literal["running", "published", "failed"]
    started_at: str
    error: str | None = None
    format_version: int = FORMAT


def last_attempt(out: Path) -> Attempt | None:
    """None if there is no record of one, as in a folder of the first release."""
    attempt = _read(out)
    if attempt is None or attempt.state != "running" or is_locked(out):
        return attempt
    # It may have ended while the lock was being tried.
    if (since := _read(out)) != attempt:
        return since
    return replace(attempt, state="failed", error="the run was killed, or its machine stopped")


@contextmanager
def recorded(out: Path) -> Iterator[None]:
    """Record that a run has begun, and then that it has published. The caller holds the folder's lock."""
    started = _now()
    _write(out, Attempt("running", started))
    yield
    _write(out, Attempt("published", started))


@contextmanager
def noting_failure(project: Path, out: Path | None) -> Iterator[None]:
    """The words of an unforeseen error are not stored, since they could hold anything."""
    try:
        yield
    except BaseException as error:
        is_foreseen = isinstance(error, InputError | RunError | OSError)
        note_failure(project, out, str(error) if is_foreseen else f"the run was stopped by {type(error).__name__}")
        raise


def note_failure(project: Path, out: Path | None, text: str) -> None:
    """Only in a folder that exists, and holds no other project's results. The project file may be unreadable."""
    path = project_file(project)
    folder = (out or default_out(path)).absolute()
    attempt = _read(folder)
    is_under_way = attempt is not None and attempt.state == "running"
    if is_under_way or owner.is_folder_of(path, folder):
        _write(folder, Attempt("failed", attempt.started_at if attempt and is_under_way else _now(), text))


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _read(out: Path) -> Attempt | None:
    try:
        return TypeAdapter(Attempt).validate_json((out / _FILE).read_bytes())
    except (OSError, ValueError):
        return None


def _write(out: Path, attempt: Attempt) -> None:
    """A full disk must not hide the error that it caused, so a failure here is passed over."""
    draft = out / f".draft-attempt-{os.getpid()}"
    with suppress(OSError):
        try:
            draft.write_bytes(json.dumps(asdict(attempt), indent=1, ensure_ascii=False).encode(errors="replace"))
            draft.replace(out / _FILE)
        finally:
            draft.unlink(missing_ok=True)
