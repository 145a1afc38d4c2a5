"""Which project wrote an output folder or a schema.

A project is known by its `name`, if it has one, and otherwise by where its file is. A file that is no longer at its old
place may have moved, and is then known by its text or by its output folder. Runs of the first release say only what
their project file was called.
"""

import os
import uuid
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import xxhash

from pipelines.outputs import store
from pipelines.outputs.lock import LOCK
from pipelines.outputs.manifest import Account, Manifest, Owner
from pipelines.project import Project
from relcore.errors import InputError
from relcore.names import fold
from relcore.notices import Kind, warn


def claim(project: Project, out: Path, *, force: bool) -> Owner:
    """This project as the owner of a new run in `out`.

    Two projects may be sent to one folder on purpose, and get a warning. One that merely lands in another's, because
    their files lie side by side, is refused unless it is by `force`.
    """
    path = Path(os.path.normpath(project.path))
    fingerprint = xxhash.xxh3_128_hexdigest(path.read_bytes())
    now = Owner(uuid.uuid4().hex, project.keys.name, str(path), _seen_from(out, path), fingerprint)
    last = store.last_manifest(out)
    own = next((manifest for manifest in store.manifests(out) if wrote_run(manifest, now)), None)
    if last is not None and not wrote_run(last, now):
        held = f"{out} holds the results of another project, {described(last)}."
        remedy = 'Give this one a folder of its own with --out. If it has only moved, give it a name = "…".'
        if own is None and not force and out.resolve() == project.default_out.resolve():
            raise InputError(f"{held} {remedy} Or add --force to publish there all the same.")
        text = f"{held} Its runs are kept, but `latest` follows whichever ran last. {remedy}"
        warn(Kind.PUBLISHING, project.path.name, text, prefixed=False)
    return replace(now, id=own.owner.id) if own and own.owner else now


def is_folder_of(project: Path, out: Path) -> bool:
    """Whether this project ran there last. Its file may be unreadable, so it is known by its place alone."""
    last = store.last_manifest(out)
    if last is None:
        return (out / LOCK).exists()
    path = Path(os.path.normpath(project))
    return wrote_run(last, Owner(id="", name=None, path=str(path), path_from_out=_seen_from(out, path), fingerprint=""))


def _seen_from(out: Path, project: Path) -> str:
    """The way from an output folder to a project file, which stays the same when both are moved or copied."""
    try:
        return Path(os.path.relpath(project, out)).as_posix()
    except ValueError:  # They are on different drives.
        return project.as_posix()


def described(manifest: Manifest) -> str:
    if manifest.owner is None:
        return manifest.project
    return f"{manifest.owner.name!r} ({manifest.owner.path})" if manifest.owner.name else manifest.owner.path


def wrote_run(then: Manifest, now: Owner) -> bool:
    """Whether a run in the output folder is this project's."""
    if then.owner is None:
        path = Path(now.path)
        return then.project == path.name or not (path.parent / then.project).exists()
    if then.owner.name and now.name:
        return then.owner.name == now.name
    return then.owner.path_from_out == now.path_from_out or _is_same_file(then.owner, now)


def wrote_schema(then: Manifest, now: Owner, *, out: Path, names: Collection[str]) -> bool:
    """Whether the run in a schema is this project's. `names` are those of its systems or, with none, of its types.

    A copy of a project's folder is another project, though it has the first one's runs.
    """
    if then.owner is None:
        names_then = set(map(fold, then.systems or then.types))
        is_alike = not names or not names_then or not names_then.isdisjoint(map(fold, names))
        return (out / "runs" / then.run_id).is_dir() or (then.project == Path(now.path).name and is_alike)
    if then.owner.name and now.name:
        return then.owner.name == now.name
    return _is_same_file(then.owner, now)


def _is_same_file(then: Owner, now: Owner) -> bool:
    if then.path == now.path:
        return True
    if os.path.exists(then.path):  # noqa: PTH110  Unlike Path.exists, it is false where access is denied.
        return Path(now.path).exists() and Path(then.path).samefile(now.path)
    return then.id == now.id or then.fingerprint == now.fingerprint


def own_runs(out: Path, now: Account) -> list[store.Run]:
    """This project's runs in the folder, oldest first. One whose manifest cannot be read is nobody's."""
    return [run for run in store.readable_runs(out) if _is_own(run.manifest, now)]


def runs_before(run: store.Run) -> Iterator[store.Run]:
    """The same project's earlier runs, newest first. `run` may be a draft in the output folder."""
    out = run.folder.parent.parent if run.folder.parent.name == "runs" else run.folder.parent
    for folder in reversed(store.runs(out)):
        if folder.name < run.manifest.run_id:
            with suppress(InputError):
                earlier = store.Run.at(folder)
                if _is_own(earlier.manifest, run.manifest):
                    yield earlier


def last_own_manifest(out: Path, now: Account) -> Manifest | None:
    return next((manifest for manifest in store.manifests(out) if _is_own(manifest, now)), None)


def _is_own(then: Manifest, now: Account) -> bool:
    if then.owner is None or now.owner is None:
        return then.project == now.project
    return then.owner.id == now.owner.id
