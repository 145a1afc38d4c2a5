"""The output folder. A run is written aside, moved under `runs/` when complete, and only then made `latest`."""

import io
import os
import re
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl

from pipelines.outputs.file_names import signature_path
from pipelines.outputs.manifest import FORMAT, Account, Manifest
from pipelines.outputs.tables import PUBLISHED
from pipelines.version import VERSION
from relcore.errors import InputError
from relcore.structures import Signature
from relcore.tables import published
from relcore.threads import in_threads

_RUN_ID = "%Y%m%dT%H%M%S.%fZ"
_RUN_FOLDER = re.compile(r"\d{8}T\d{6}\.\d{6}Z")
# From Linux's headers, for `renameat2`.
_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


@dataclass(frozen=True)
class Run:
    """A published run."""

    folder: Path
    manifest: Manifest

    @classmethod
    def at(cls, folder: Path) -> "Run":
        return cls(folder, Manifest.read(folder))

    @classmethod
    def latest(cls, out: Path) -> "Run":
        """`out` is an output folder, or one run in it. The link is followed once, so a refresh cannot mix two runs."""
        for folder in (out, out / "latest", *reversed(runs(out))):
            if (folder / "manifest.json").is_file():
                run = cls.at(folder.resolve())
                original = out / "runs" / run.manifest.run_id
                return cls(original.resolve(), run.manifest) if original.is_dir() else run
        raise InputError(f"there are no results in {out}. Give the folder that `relbands run` wrote, such as results/.")

    def table(self, name: str) -> pl.DataFrame:
        """A result table as it is today: one that was added after this run is empty, and such a column is null."""
        empty = PUBLISHED[name].empty(self.manifest.by)
        if name not in self.manifest.tables:
            return empty
        stored = self.read(f"{name}.parquet")
        added = [pl.lit(None, dtype).alias(column) for column, dtype in empty.schema.items() if column not in stored]
        return stored.with_columns(added)

    def read(self, file: str) -> pl.DataFrame:
        return pl.read_parquet(self.folder / file, glob=False, hive_partitioning=False)


def runs(out: Path) -> list[Path]:
    """The folders of the complete runs, oldest first."""
    found = (out / "runs").glob("*Z/manifest.json")
    return sorted(path.parent for path in found if _RUN_FOLDER.fullmatch(path.parent.name))


def readable_runs(out: Path) -> list[Run]:
    """Oldest first, without any whose manifest is damaged."""
    found = []
    for folder in runs(out):
        with suppress(InputError):
            found.append(Run.at(folder))
    return found


def manifests(out: Path) -> Iterator[Manifest]:
    """Those that can be read: that of `latest`, and then those of all runs from the newest."""
    for folder in (out / "latest", *reversed(runs(out))):
        with suppress(InputError):
            yield Manifest.read(folder)


def last_manifest(out: Path) -> Manifest | None:
    return next(manifests(out), None)


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _sync(folder: Path) -> None:
    with suppress(OSError):  # Not every system can sync a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def write_file(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _write_parquet(path: Path, table: pl.DataFrame | Signature) -> None:
    frame = table.to_frame() if isinstance(table, Signature) else table
    buffer = io.BytesIO()
    published(frame).sink_parquet(buffer, compression_level=1, metadata={"relbands_format_version": str(FORMAT)})
    write_file(path, buffer.getvalue())


def write(
    draft: Path, account: Account, tables: Mapping[str, pl.DataFrame], signatures: Mapping[str, Signature]
) -> Run:
    """Write a run's files into the folder that `publishing` gave."""
    (draft / "signatures").mkdir()
    files: dict[Path, pl.DataFrame | Signature] = {draft / f"{name}.parquet": table for name, table in tables.items()}
    files |= {draft / signature_path(name): signature for name, signature in signatures.items()}
    list(in_threads(lambda path: _write_parquet(path, files[path]), files))
    run_id = draft.name.removeprefix(".draft-")
    manifest = Manifest(
        format_version=FORMAT,
        relbands_version=VERSION,
        run_id=run_id,
        created_at=datetime.strptime(run_id, _RUN_ID).replace(tzinfo=UTC).isoformat(timespec="microseconds"),
        tables={name: tables[name].height for name in sorted(tables)},
        **vars(account),
    )
    write_file(draft / "manifest.json", manifest.to_json().encode(errors="replace"))
    _sync(draft / "signatures")
    # Read back, so that the report and the database see what any later reader will.
    return Run.at(draft)


def with_table(run: Run, name: str, table: pl.DataFrame) -> Run:
    """Replace one table of a run that is not yet published."""
    _write_parquet(run.folder / f"{name}.parquet", table)
    manifest = replace(run.manifest, tables=run.manifest.tables | {name: table.height})
    write_file(run.folder / "manifest.json", manifest.to_json().encode(errors="replace"))
    return Run(run.folder, manifest)


def _exchange(one: Path, other: Path) -> bool:
    """Swap two paths in one step, where the system can."""
    import ctypes

    if sys.platform != "linux":
        return False
    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    return rename is not None and rename(_AT_FDCWD, bytes(one), _AT_FDCWD, bytes(other), _RENAME_EXCHANGE) == 0


def _point_latest(out: Path, run: Path) -> None:
    latest, fresh = out / "latest", out / ".latest-new"
    try:
        fresh.symlink_to(run.relative_to(out), target_is_directory=True)
    except (OSError, NotImplementedError):
        shutil.copytree(
            run, fresh, copy_function=lambda source, copy: write_file(Path(copy), Path(source).read_bytes())
        )
    try:
        fresh.replace(latest)
    except OSError:
        # A folder cannot be renamed over. If this is cut short, the next to take the lock puts the old one back.
        if not _exchange(fresh, latest):
            latest.rename(out / ".latest-old")
            fresh.rename(latest)
    _sync(out)


@contextmanager
def publishing(out: Path) -> Iterator[Path]:
    """A folder to write a run into. It is published if the block ends well. The caller holds the lock."""
    now = datetime.now(UTC).replace(tzinfo=None)
    if earlier := runs(out):
        # Ids keep their order even if the clock is put back.
        now = max(now, datetime.strptime(earlier[-1].name, _RUN_ID) + timedelta(microseconds=1))
    run = out / "runs" / now.strftime(_RUN_ID)
    draft = out / f".draft-{run.name}"
    draft.mkdir()
    yield draft
    _sync(draft)
    run.parent.mkdir(exist_ok=True)
    draft.rename(run)
    _sync(run.parent)
    _point_latest(out, run)


def discard(out: Path, old: Sequence[Run]) -> None:
    """Each run leaves `runs/` in one step, so none is ever seen half deleted."""
    for run in old:
        with suppress(OSError):
            remove(run.folder.rename(out / f".draft-old-{run.folder.name}"))
