"""Work that need not be done again. An entry that is missing, damaged or of another format is simply a miss.

An entry is one file: Arrow IPC frames end to end, a JSON index, the index's length, and a checksum of all that.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

import polars as pl
import xxhash
from pydantic import TypeAdapter

from pipelines.version import code_digest

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

FORMAT = 1
_LENGTH_BYTES = 8
_CHECKSUM_BYTES = 16
_BLOCK_BYTES = 2**20

Facts = TypeVar("Facts", bound="DataclassInstance")


@dataclass(frozen=True)
class Entry(Generic[Facts]):
    """Frames by name, and a dataclass of the plain values that go with them."""

    facts: Facts
    frames: Mapping[str, pl.DataFrame]


def key_of(kind: str, *parts: object) -> str:
    """A file name for everything that an entry depends on, the product's code included."""
    return f"{kind}-{xxhash.xxh3_128_hexdigest(repr((code_digest(), parts)).encode(errors='replace'))}.entry"


@cache
def _validator(kind: type[Facts]) -> TypeAdapter[Facts]:
    return TypeAdapter(kind)


def _index(data: bytes) -> bytes | None:
    """An entry's JSON index, if its checksum is right."""
    checksum_at = len(data) - _CHECKSUM_BYTES
    length_at = checksum_at - _LENGTH_BYTES
    if length_at < 0 or xxhash.xxh3_128_digest(memoryview(data)[:checksum_at]) != data[checksum_at:]:
        return None
    length = int.from_bytes(data[length_at:checksum_at])
    return data[length_at - length : length_at]


class Cache:
    """With no folder, nothing is kept. Only the holder of the output folder's lock may write."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._used: set[str] = set()

    def get(self, key: str, kind: type[Facts], *, with_frames: bool = True) -> Entry[Facts] | None:
        self._used.add(key)
        if self._folder is None:
            return None
        try:
            data = (self._folder / key).read_bytes()
        except OSError:
            return None
        if (text := _index(data)) is None:
            return None
        index = json.loads(text)
        if index["format"] != FORMAT or index["key"] != key:
            return None
        places = index["frames"] if with_frames else {}
        frames = {name: pl.read_ipc(data[start:stop]) for name, (start, stop) in places.items()}
        return Entry(_validator(kind).validate_python(index["facts"]), frames)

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
            index = json.dumps({"format": FORMAT, "key": key, "facts": asdict(entry.facts), "frames": places}).encode()
            file.write(index + len(index).to_bytes(_LENGTH_BYTES))
            file.seek(0)
            checksum = xxhash.xxh3_128()
            while block := file.read(_BLOCK_BYTES):
                checksum.update(block)
            file.write(checksum.digest())
        draft.replace(self._folder / key)

    def prune(self) -> None:
        """Remove the entries that this run had no use for."""
        if self._folder is None:
            return
        for path in self._folder.glob("*.entry*"):
            if path.name not in self._used:
                with suppress(OSError):
                    path.unlink()
