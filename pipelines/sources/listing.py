"""Which files a path, a folder or a glob stands for. The rules are the same in every place."""

import glob
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import PurePosixPath

from pipelines.sources.lakehouse import DELTA_LOG, TableFormat, table_format, unreadable
from pipelines.sources.places import Contents, Place, tree_of
from pipelines.sources.readers import DOUBTFUL_SUFFIXES, SHEET_SUFFIXES, SUFFIXES
from relcore.notices import Kind, warn

# The parts of a glob that are still to be matched. With none left, a folder stands for the tables in it.
Steps = tuple[str, ...]

_ANY_FOLDERS = "**"
# How the name starts of the file that Office keeps beside an open workbook.
_LOCK_FILE = "~$"
# Hadoop's checksums, its copies in progress, and the objects with which it marks folders in S3.
_BY_PRODUCTS = (".crc", "._COPYING_", "_$folder$")


@dataclass
class Listing:
    """Hidden files, and those that programs keep for themselves, are nowhere in it."""

    records: set[str] = field(default_factory=set)
    others: set[str] = field(default_factory=set)  # Files that are not records, going by their names.
    # The folders of Delta tables, with the steps that lead on into each. Only a table's log can say what they find.
    delta_tables: dict[str, list[Steps]] = field(default_factory=dict)


def find(place: Place, pattern: str) -> Listing:
    """A file that is named outright is taken, whatever its name and wherever it lies."""
    if place.is_file(pattern):
        return Listing({pattern})
    root, steps = _start(place, pattern)
    search = _Search(place.contents, place)
    for folder, way_down in place.above(root):
        if kind := table_format(place, folder):
            search.meet_table(folder, kind, (*map(glob.escape, way_down), *steps))
            break
    else:
        search.follow(root, steps)
    search.found.others -= search.found.records
    return search.found


def matching(paths: Iterable[str], steps: Steps) -> set[str]:
    """Those of these relative paths that the steps lead to.

    >>> matching(["site=a/1.parquet", "site=b/2.parquet"], ("*=b",))
    {'site=b/2.parquet'}
    """
    if not steps:
        return set(paths)
    search = _Search(tree_of("", paths).__getitem__)
    search.follow("", steps)
    return search.found.records | search.found.others


def _start(place: Place, pattern: str) -> tuple[str, Steps]:
    """The last folder before any wildcard, and the steps from there. A folder may have brackets in its very name."""
    whole = "" if pattern == "." else pattern.rstrip("/") + "/"
    if place.glimpse(whole) is not None or not glob.has_magic(pattern):
        return whole, ()
    parts = pattern.split("/")
    fixed = next(index for index, part in enumerate(parts) if glob.has_magic(part))
    if parts[-1] == _ANY_FOLDERS:
        parts.append("*")
    return "".join(f"{part}/" for part in parts[:fixed]), tuple(parts[fixed:])


class _Search:
    """Walks down through folders. Given their `place`, it looks out for lakehouse tables, and stops at them."""

    def __init__(self, contents: Callable[[str], Contents], place: Place | None = None) -> None:
        self._contents = contents
        self._place = place
        self.found = Listing()

    def follow(self, folder: str, steps: Steps) -> None:
        if not steps:
            self._sort_out(list(self._files_below(folder)))
            return
        contents = self._contents(folder)
        if not self._stops_at(folder, contents, steps):
            self._take_step(folder, contents, steps)

    def _take_step(self, folder: str, contents: Contents, steps: Steps) -> None:
        step, rest = steps[0], steps[1:]
        if step == "..":
            self.follow(f"{folder}../", rest)
            return
        if step == _ANY_FOLDERS:
            self._take_step(folder, contents, rest)
            rest = steps
        elif not rest:
            self.found.records |= {folder + name for name in contents.files if _file_fits(name, step)}
        for name in sorted(contents.folders):
            is_asked_for = step.startswith(name[:1])
            if not fnmatch(name, step) or (_is_hidden_folder(name) and not is_asked_for):
                continue
            if _is_unfinished(name) and not is_asked_for:
                self._pass_over(f"{folder}{name}/", rest)
            else:
                self._go_down(f"{folder}{name}/", rest)

    def _go_down(self, folder: str, steps: Steps) -> None:
        """A glob may only be passing through a folder such as lost+found, so that alone does not stop the run."""
        try:
            self.follow(folder, steps)
        except PermissionError:
            if not steps or self._can_open(folder):
                raise
            warn(Kind.SET_ASIDE, folder, "it was not searched for records, for want of permission.")

    def _can_open(self, folder: str) -> bool:
        try:
            self._contents(folder)
        except PermissionError:
            return False
        return True

    def _files_below(self, folder: str) -> Iterator[str]:
        contents = self._contents(folder)
        if self._stops_at(folder, contents, ()):
            return
        yield from (folder + name for name in contents.files if not _is_hidden_file(name) and not _is_marker(name))
        for name in sorted(contents.folders):
            if _is_hidden_folder(name):
                continue
            if _is_unfinished(name):
                self._pass_over(f"{folder}{name}/", ())
            else:
                yield from self._files_below(f"{folder}{name}/")

    def _sort_out(self, files: list[str]) -> None:
        """Of all the files below one folder, the tables are its records."""
        records = [file for file in files if _is_table(PurePosixPath(file).name)]
        for suffixes in DOUBTFUL_SUFFIXES:
            records = records or [file for file in files if file.lower().endswith(suffixes)]
        self.found.records.update(records)
        self.found.others.update(files)

    def _as_plain_files(self, folder: str, steps: Steps) -> Listing:
        search = _Search(self._contents)
        search._go_down(folder, steps)
        return search.found

    def _pass_over(self, folder: str, steps: Steps) -> None:
        inside = self._as_plain_files(folder, steps)
        self.found.others |= inside.records | inside.others

    def _stops_at(self, folder: str, contents: Contents, steps: Steps) -> bool:
        kind = table_format(self._place, folder, contents.folders) if self._place else None
        if kind:
            self.meet_table(folder, kind, steps)
        return kind is not None

    def meet_table(self, folder: str, kind: TableFormat, steps: Steps) -> None:
        """Steps that find nothing in the table's folder, or only sheets that someone left there, miss the table."""
        if steps:
            inside = self._as_plain_files(folder, steps)
            if all(file.lower().endswith(SHEET_SUFFIXES) for file in inside.records | inside.others):
                self.found.records |= inside.records
                self.found.others |= inside.others
                return
        if kind != TableFormat.DELTA:
            raise unreadable(folder, kind)
        self.found.delta_tables.setdefault(folder, []).append(steps)


def _file_fits(name: str, step: str) -> bool:
    """A wildcard does not stand for the start of a hidden name. But `*.json` does find `_2024.json`."""
    if not fnmatch(name, step):
        return False
    if not glob.has_magic(step):
        return True
    if name.endswith(_BY_PRODUCTS):
        return False
    if _is_hidden_file(name):
        return step.startswith(".")
    suffix = PurePosixPath(name).suffix
    return not _is_marker(name) or (suffix != "" and step.endswith(suffix))


def _is_table(name: str) -> bool:
    """By its suffix, or as one of Hadoop's part-00000, which have none."""
    return name.lower().endswith(SUFFIXES) or (name.startswith("part-") and "." not in name)


def _is_hidden_file(name: str) -> bool:
    return name.startswith((".", _LOCK_FILE)) or name.endswith(_BY_PRODUCTS)


def _is_marker(name: str) -> bool:
    """A file such as _SUCCESS."""
    return name.startswith("_") and not _is_table(name)


def _is_hidden_folder(name: str) -> bool:
    return name.startswith(".") or name == DELTA_LOG


def _is_unfinished(name: str) -> bool:
    """Spark keeps unfinished output in folders such as _temporary. One such as _site=north is a partition."""
    return name.startswith("_") and "=" not in name
