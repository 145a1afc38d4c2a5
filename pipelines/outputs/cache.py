"""Work that need not be done again. An entry that is missing, damaged or of another format is simply a miss.

An entry is one file: Arrow IPC frames end to end, a JSON index with their checksum, its length, and its own checksum.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, TYPE_CHECKING, Generic, TypedDict, TypeVar

import polars as pl
import xxhash
from pydantic import TypeAdapter

from pipelines.version import code_digest

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

FORMAT = 2
_LENGTH_BYTES = 8
_CHECKSUM_BYTES = 16
_BLOCK_BYTES = 2**20

Facts = TypeVar("Facts", bound="DataclassInstance")


@dataclass(frozen=True)
class Entry(Generic[Facts]):
    """Frames by name, and a dataclass of the plain values that go with them."""

    facts: Facts
    frames: Mapping[str, pl.DataFrame]


class _Index(TypedDict):
    format: int
    key: str
    facts: object
    frames: dict[str, tuple[int, int]]  # Where each starts and stops.
    checksum: str  # Of the frames.


def key_of(kind: str, *parts: object) -> str:
    """A file name for everything that an entry depends on, the product's code included.

    The `parts` must be plain values, whose repr says all. That of a model, a source, a frame or an array does not.
    """
    return f"{kind}-{xxhash.xxh3_128_hexdigest(repr((code_digest(), parts)).encode(errors='replace'))}.entry"


@cache
def _validator(kind: type[Facts]) -> TypeAdapter[Facts]:
    return TypeAdapter(kind)


def _index(file: IO[bytes], key: str) -> _Index | None:
    """An entry's index, if it is whole and is the one asked for."""
    length_at = file.seek(-_LENGTH_BYTES - _CHECKSUM_BYTES, os.SEEK_END)
    length, checksum = int.from_bytes(file.read(_LENGTH_BYTES)), file.read()
    if length > length_at:
        return None
    file.seek(length_at - length)
    text = file.read(length)
    if xxhash.xxh3_128_digest(text) != checksum:
        return None
    index: _Index = json.loads(text)
    return index if index["format"] == FORMAT and index["key"] == key else None


class Cache:
    """With no folder, nothing is kept. Only the holder of the output folder's lock may write."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._used: set[str] = set()

    def _read(self, key: str, *, with_frames: bool) -> tuple[_Index, bytes] | None:
        """The index, and the bytes of the frames if they are wanted."""
        self._used.add(key)
        if self._folder is None:
            return None
        with suppress(OSError), (self._folder / key).open("rb") as file:
            if not (index := _index(file, key)):
                return None
            if not with_frames:
                return index, b""
            file.seek(0)
            data = file.read(max((stop for _, stop in index["frames"].values()), default=0))
            if xxhash.xxh3_128_hexdigest(data) == index["checksum"]:
                return index, data
        return None

    def get(self, key: str, kind: type[Facts]) -> Entry[Facts] | None:
        facts = self.facts(key, kind)
        return None if facts is None else self.with_frames(key, facts)

    def facts(self, key: str, kind: type[Facts]) -> Facts | None:
        if not (found := self._read(key, with_frames=False)):
            return None
        index, _ = found
        return _validator(kind).validate_python(index["facts"])

    def with_frames(self, key: str, facts: Facts) -> Entry[Facts] | None:
        """The entry whose facts were asked for earlier, unless it has gone or its frames are damaged."""
        if not (found := self._read(key, with_frames=True)):
            return None
        index, data = found
        return Entry(facts, {name: pl.read_ipc(data[start:stop]) for name, (start, stop) in index["frames"].items()})

    def amend(self, key: str, facts: Facts) -> None:
        """Give an entry other facts."""
        if entry := self.with_frames(key, facts):
            self.put(key, entry)

    def put(self, key: str, entry: Entry[Facts], *, compress: bool = False) -> None:
        self._used.add(key)
        if self._folder is None:
            return
        self._folder.mkdir(exist_ok=True)
        draft = self._folder / f"{key}.draft"
        with draft.open("w+b", buffering=0) as file:
            places = {}
            for name, frame in entry.frames.items():
                start = file.tell()
                frame.write_ipc(file, compression="lz4" if compress else "uncompressed")
                places[name] = start, file.seek(0, os.SEEK_END)
            file.seek(0)
            checksum = xxhash.xxh3_128()
            while block := file.read(_BLOCK_BYTES):
                checksum.update(block)
            index = _Index(format=FORMAT, key=key, facts=entry.facts, frames=places, checksum=checksum.hexdigest())
            text = json.dumps(index, default=vars).encode()
            file.write(text + len(text).to_bytes(_LENGTH_BYTES) + xxhash.xxh3_128_digest(text))
        draft.replace(self._folder / key)

    def prune(self) -> None:
        """Remove the entries that this run had no use for."""
        if self._folder is None:
            return
        for path in self._folder.glob("*.entry*"):
            if path.name not in self._used:
                with suppress(OSError):
                    path.unlink()
