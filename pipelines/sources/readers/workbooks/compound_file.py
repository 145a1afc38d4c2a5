"""The container of an .xls workbook, which is a small file system. The numbers are those of Microsoft's MS-CFB.

After a header, it is cut into sectors. A table gives each sector's successor, so that a stream is a chain of them. One
such stream is the directory, with an entry for each of the others.
"""

import struct
from collections.abc import Sequence

from relcore.errors import InputError

# Places in the header. A sector has 2 to some power of bytes, and no more than 4,096.
_SECTOR_POWER_AT, _MOST_POWER = 30, 12
_DIRECTORY_AT = 48
_SMALL_TABLE_AT = 60
_REST_OF_LIST_AT = 68
_LIST_OF_TABLE_SECTORS = slice(76, 512)

# Places in an entry of the directory.
_ENTRY_BYTES = 128
_NAME = slice(0, 64)
_FIRST_SECTOR_AT = 116
_LENGTH_AT = 120

# Shorter streams than this lie in small sectors, which have a table of their own.
_SMALL_STREAM_BYTES = 4096
_SMALL_SECTOR_BYTES = 64
# Numbers of sectors from this one on are marks, such as the end of a chain.
_FIRST_MARK = 0xFFFFFFFA


def workbook_stream(data: bytes) -> bytes:
    """The workbook's records."""
    size = 2 ** min(data[_SECTOR_POWER_AT], _MOST_POWER)
    sectors = _cut(data[size:], size)
    successors = _successors(data, sectors)
    entries = _cut(_chain(sectors, successors, _number_at(data, _DIRECTORY_AT)), _ENTRY_BYTES)
    entry = _workbook_entry(entries)
    length = _number_at(entry, _LENGTH_AT)
    if length < _SMALL_STREAM_BYTES:
        # The small sectors are the stream of the first entry.
        store = _chain(sectors, successors, _number_at(entries[0], _FIRST_SECTOR_AT))
        successors = _numbers(_chain(sectors, successors, _number_at(data, _SMALL_TABLE_AT)))
        sectors = _cut(store, _SMALL_SECTOR_BYTES)
    return _chain(sectors, successors, _number_at(entry, _FIRST_SECTOR_AT))[:length]


def _successors(header: bytes, sectors: Sequence[bytes]) -> list[int]:
    """The header lists the sectors that hold this table, and the list goes on in a chain of its own."""
    listed, rest = _numbers(header[_LIST_OF_TABLE_SECTORS]), _number_at(header, _REST_OF_LIST_AT)
    while rest < _FIRST_MARK and len(listed) < len(sectors):
        *more, rest = _numbers(sectors[rest])
        listed += more
    return _numbers(b"".join(sectors[number] for number in listed[: len(sectors)] if number < len(sectors)))


def _workbook_entry(entries: Sequence[bytes]) -> bytes:
    for entry in entries:
        name, _, _ = entry[_NAME].decode("utf-16-le", "replace").partition("\0")
        if name.lower() in ("workbook", "book"):
            return entry
    raise InputError("it has a password, or is an Office document but no workbook. Save it again, without a password.")


def _chain(sectors: Sequence[bytes], successors: Sequence[int], number: int) -> bytes:
    parts: list[bytes] = []
    # A damaged chain may run in a circle.
    while number < len(sectors) and len(parts) < len(sectors):
        parts.append(sectors[number])
        number = successors[number]
    return b"".join(parts)


def _cut(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _number_at(data: bytes, place: int) -> int:
    return int(struct.unpack_from("<I", data, place)[0])


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))
