"""What a place that keeps files must tell of them, and how the disk does."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

# How long a file system's clock may stand still. The coarsest (FAT) counts in steps of 2 seconds. Fine ones move with
# the kernel's tick, which 50 ms covers several times over.
_COARSE_TICK_NS = 2_000_000_000
_FINE_TICK_NS = 50_000_000
_MILLISECOND_NS = 1_000_000


@dataclass(frozen=True)
class Stamp:
    """What can be seen of a file without reading it. It changes whenever the content does."""

    bytes: int
    # On disk the inode and the time of the last write; in S3 the ETag.
    marks: str
    # On disk, when the file's entry last changed, which no program can set back.
    changed_ns: int = 0

    def is_settled(self, now_ns: int) -> bool:
        """Whether the file system's clock has moved on, so that any further change must give another stamp."""
        # A time in whole milliseconds gives away a coarse clock.
        is_coarse = self.changed_ns % _MILLISECOND_NS == 0
        tick = _COARSE_TICK_NS if is_coarse else _FINE_TICK_NS
        return now_ns - self.changed_ns > tick


@dataclass
class Contents:
    """The bare names of what lies directly in a folder."""

    files: set[str] = field(default_factory=set)
    folders: set[str] = field(default_factory=set)


def tree_of(root: str, paths: Iterable[str]) -> defaultdict[str, Contents]:
    """The contents of each folder, given the paths of the files below `root`.

    >>> tree_of("in/", ["2024/a.csv"])["in/2024/"]
    Contents(files={'a.csv'}, folders=set())
    """
    tree: defaultdict[str, Contents] = defaultdict(Contents)
    for path in paths:
        *steps, file = path.split("/")
        folder = root
        for step in steps:
            tree[folder].folders.add(step)
            folder += f"{step}/"
        tree[folder].files.add(file)
    return tree


class Place(Protocol):
    """One look at a store of files, which it may remember. So each search has a new one.

    Names are those that messages show. A folder's ends with a slash, or is empty for the project's own.
    """

    def address(self, name: str) -> str:
        """An absolute path or a URL."""

    def is_file(self, name: str) -> bool: ...

    def glimpse(self, folder: str) -> Collection[str] | None:
        """Some of the names in a folder, or None if no such folder can be seen."""

    def contents(self, folder: str) -> Contents:
        """A folder that is not there is empty."""

    def above(self, folder: str) -> Iterator[tuple[str, tuple[str, ...]]]:
        """Each folder that holds this one, the nearest first, with the steps that lead down from it."""

    def listed_stamp(self, name: str) -> Stamp | None:
        """A file's stamp, if listings give them."""


class Disk:
    """Names may be relative to `base`. No folder shows the `excluded` files and folders, whose paths are resolved."""

    def __init__(self, base: Path, excluded: Collection[Path] = ()) -> None:
        self._base = base
        self._excluded = excluded

    def address(self, name: str) -> str:
        return str(self._base / name)

    def is_file(self, name: str) -> bool:
        return (self._base / name).is_file()

    def glimpse(self, folder: str) -> Collection[str] | None:
        try:
            return [path.name for path in (self._base / folder).iterdir()]
        except PermissionError:
            return [] if os.access(self._base / folder, os.F_OK) else None
        except OSError:
            return None

    def contents(self, folder: str) -> Contents:
        contents = Contents()
        try:
            entries = list(os.scandir(self._base / folder))
        except (FileNotFoundError, NotADirectoryError):
            return contents
        # Only a link can lead out of the folder, so one look at the folder serves all other entries.
        real = Path(os.path.realpath(self._base / folder))
        is_all_excluded = self._is_excluded(real)
        excluded_names = {path.name for path in self._excluded if path.parent == real}
        for entry in entries:
            if entry.is_symlink():
                is_excluded = self._is_excluded(Path(entry.path))
            else:
                is_excluded = is_all_excluded or entry.name in excluded_names
            if not is_excluded:
                # Path.is_dir would stop at a link to somewhere forbidden, which the search may not even want.
                names = contents.folders if os.path.isdir(entry.path) else contents.files  # noqa: PTH112
                names.add(entry.name)
        return contents

    def _is_excluded(self, path: Path) -> bool:
        real = Path(os.path.realpath(path))
        return real in self._excluded or any(parent in self._excluded for parent in real.parents)

    def above(self, folder: str) -> Iterator[tuple[str, tuple[str, ...]]]:
        real = Path(os.path.realpath(self._base / folder))
        for parent in real.parents:
            name = parent if Path(folder).is_absolute() else Path(os.path.relpath(parent, self._base.resolve()))
            yield as_folder(name.as_posix()), real.relative_to(parent).parts

    def listed_stamp(self, name: str) -> None:
        """A stamp is cheap on disk, so it is taken when it is needed."""


def as_folder(path: str) -> str:
    return "" if path == "." else path.rstrip("/") + "/"
