"""A new project: the starter with its simulated records, or a draft for the user's own exports."""

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from pipelines.draft.first_guess import SourceDraft
from pipelines.draft.guess import draft_sources
from pipelines.draft.text import lines_to_confirm, project_text
from pipelines.run import check
from pipelines.scheduling.conductor import LocalConductor
from pipelines.sources.files import expand
from pipelines.sources.s3 import S3
from relcore.errors import InputError
from relcore.notices import collected
from relcore.records import describe

# With a larger share of bad rows, it is likelier that a guess is wrong than that the rows are.
_MOST_SET_ASIDE = 0.1


class Drafted(NamedTuple):
    """The file's text, and what still keeps it from running."""

    text: str
    fault: str | None

    @property
    def guesses(self) -> list[str]:
        return lines_to_confirm(self.text)


def _make_room(folder: Path, names: Iterable[str]) -> None:
    in_the_way = [folder] if folder.is_file() else [folder / name for name in names]
    for path in in_the_way:
        if path.exists():
            raise InputError(f"{path} exists already, and is left as it is. Choose another folder.")


def write_starter(folder: Path) -> None:
    starter = sorted(path for path in Path(__file__).with_name("starter").iterdir() if path.is_file())
    _make_room(folder, (file.name for file in starter))
    folder.mkdir(parents=True, exist_ok=True)
    for file in starter:
        (folder / file.name).write_bytes(file.read_bytes())


def _seen_from(folder: Path, export: str) -> str:
    """The export's path for a project in `folder`: relative, unless the two have only the root in common."""
    if export.startswith(S3):
        return export
    path, folder = Path(export).expanduser().absolute(), folder.resolve()
    path = path.parent.resolve() / path.name
    if path.parts[:2] != folder.parts[:2]:  # The root, and the first folder in it.
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


def write_draft(folder: Path, exports: Sequence[str]) -> Drafted:
    """The exports stay where they are. The draft is tried out, which also finds its types and its bad rows."""
    _make_room(folder, ["project.toml"])
    with collected():  # `check` and `run` will give the warnings that the draft leaves.
        sources = draft_sources([(expand(Path.cwd(), export, ()), _seen_from(folder, export)) for export in exports])
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "project.toml"
    try:
        drafted = _tried_out(path, sources)
    except BaseException:
        path.unlink(missing_ok=True)  # The trial's file allows any number of bad rows, and must not stay.
        raise
    path.write_text(drafted.text, encoding="utf-8")
    return drafted


def _tried_out(path: Path, sources: Sequence[SourceDraft]) -> Drafted:
    path.write_text(project_text(sources, None, max_rejected=1), encoding="utf-8")
    try:
        outcome = check(path, LocalConductor())
    except InputError as error:
        return Drafted(project_text(sources, None, max_rejected=0), str(error))
    statistics, counts = outcome.tables["statistics"], outcome.account.counts
    share = math.ceil(100 * counts.rejected / max(counts.read, 1)) / 100  # Rounded up to a whole per cent.
    if share > _MOST_SET_ASIDE:
        fault = f"{counts.rejected:,} of {counts.read:,} rows cannot be used:\n{describe(outcome.tables['rejected'])}"
        return Drafted(project_text(sources, statistics, max_rejected=0), fault)
    return Drafted(project_text(sources, statistics, max_rejected=share), None)
