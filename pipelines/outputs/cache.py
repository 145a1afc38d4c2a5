"""Work that need not be done again. An entry that is missing, damaged or of another format is simply a miss.

An entry is one file: Arrow IPC tables end to end, a JSON index, the index's length in 8 bytes, and a 16-byte checksum
of all that.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl
import xxhash

from pipelines.version import code_digest

FORMAT = 1
Entry = tuple[dict[str, Any], dict[str, pl.DataFrame]]


def key_of(kind: str, *parts: object) -> str:
    """A file name for everything that an entry depends on, the product's code included."""
    return f"{kind}-{xxhash.xxh3_128_hexdigest(repr((code_digest(), parts)).encode(errors='replace'))}.entry"


class Cache:
    """With no folder, nothing is kept. Only the holder of the output folder's lock may write."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._used: set[str] = set()

    def get(self, key: str) -> Entry | None:
        self._used.add(key)
        if self._folder is None:
            return None
        try:
            data = (self._folder / key).read_bytes()
        except OSError:
            return None
        if len(data) < 24 or xxhash.xxh3_128_digest(memoryview(data)[:-16]) != data[-16:]:
            return None
        index = json.loads(data[-24 - int.from_bytes(data[-24:-16]) : -24])
        if index["format"] != FORMAT or index["key"] != key:
            return None
        return index["facts"], {name: pl.read_ipc(data[start:stop]) for name, (start, stop) in index["tables"].items()}

    def put(
        self, key: str, facts: dict[str, Any], tables: Mapping[str, pl.DataFrame], *, compress: bool = False
    ) -> None:
        self._used.add(key)
        if self._folder is None:
            return
        self._folder.mkdir(exist_ok=True)
        draft, places = self._folder / f"{key}.draft", {}
        with draft.open("w+b", buffering=0) as file:
            for name, table in tables.items():
                start = file.tell()
                table.write_ipc(file, compression="lz4" if compress else "uncompressed")
                places[name] = start, file.seek(0, 2)
            index = json.dumps({"format": FORMAT, "key": key, "facts": facts, "tables": places}).encode()
            file.write(index + len(index).to_bytes(8))
            file.seek(0)
            digest = xxhash.xxh3_128()
            while block := file.read(2**20):
                digest.update(block)
            file.write(digest.digest())
        draft.replace(self._folder / key)

    def prune(self) -> None:
        """Remove the entries that this run had no use for."""
        for path in self._folder.glob("*.entry*") if self._folder else ():
            if path.name not in self._used:
                with suppress(OSError):
                    path.unlink()
