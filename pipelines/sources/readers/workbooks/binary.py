"""What calamine does not report of .xls and .xlsb: error values, the date system, and merged cells in .xlsb.

Both are sequences of records, each with a type, a length and a body. The numbers here are those of Microsoft's
formats MS-XLS and MS-XLSB, and of MS-CFB for the container of .xls.
"""

import struct
from collections.abc import Iterator, Sequence

from relcore.errors import InputError

_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!"}
_OTHER_ERROR = "#N/A"

_XLS_FORMULA, _XLS_END, _XLS_1904, _XLS_SHEET, _XLS_TRUTH_OR_ERROR = 0x06, 0x0A, 0x22, 0x85, 0x205
_XLS_START, _BIFF8 = 0x809, b"\x00\x06"
_XLSB_ERROR, _XLSB_TEXT, _XLSB_FORMULA_ERROR, _XLSB_PROPERTIES, _XLSB_SHEET, _XLSB_MERGED = 3, 6, 11, 153, 156, 176

# Numbers of sectors from this one on are marks, such as the end of a chain.
_FIRST_MARK = 0xFFFFFFFA
_ENTRY_BYTES, _SMALL_SECTOR_BYTES, _SMALL_STREAM_BYTES = 128, 64, 4096


def xls_stream(data: bytes) -> bytes:
    """The workbook's records. The container is a small file system: a table gives each sector's successor."""
    size = 2 ** min(data[30], 12)
    sectors = _pieces(data[size:], size)
    first_entries, first_small_table, first_extra = (struct.unpack_from("<I", data, at)[0] for at in (48, 60, 68))
    # The header lists the sectors of that table, and the list goes on in a chain of its own.
    listed, extra = _numbers(data[76:512]), first_extra
    while extra < _FIRST_MARK and len(listed) < len(sectors):
        *more, extra = _numbers(sectors[extra])
        listed += more
    successors = _numbers(b"".join(sectors[number] for number in listed[: len(sectors)] if number < len(sectors)))
    entries = _pieces(_chain(sectors, successors, first_entries), _ENTRY_BYTES)
    for entry in entries:
        if entry[:64].decode("utf-16-le", "replace").partition("\0")[0].lower() not in ("workbook", "book"):
            continue
        first, length = struct.unpack_from("<II", entry, 116)
        if length < _SMALL_STREAM_BYTES:
            # Small streams lie in small sectors, within the stream of the first entry.
            store = _chain(sectors, successors, struct.unpack_from("<I", entries[0], 116)[0])
            successors = _numbers(_chain(sectors, successors, first_small_table))
            sectors = _pieces(store, _SMALL_SECTOR_BYTES)
        return _chain(sectors, successors, first)[:length]
    raise InputError("it has a password, or is an Office document but no workbook. Save it again, without a password.")


def _pieces(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _chain(sectors: Sequence[bytes], successors: Sequence[int], number: int) -> bytes:
    parts: list[bytes] = []
    # A damaged chain may run in a circle.
    while number < len(sectors) and len(parts) < len(sectors):
        parts.append(sectors[number])
        number = successors[number]
    return b"".join(parts)


def _xls_records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """From the record that starts the workbook or a sheet to the one that ends it. A chart has such a pair too."""
    depth = 0
    while place + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, place)
        yield kind, stream[place + 4 : place + 4 + length]
        place += 4 + length
        if kind == _XLS_START:
            depth += 1
        elif kind == _XLS_END:
            depth -= 1
        if depth <= 0:
            return


def xls_is_from_1904(stream: bytes) -> bool:
    return any(kind == _XLS_1904 and body[0] for kind, body in _xls_records(stream, 0))


def xls_errors(stream: bytes) -> dict[str, dict[tuple[int, int], str]]:
    """For each sheet's name, its error values by row and column."""
    errors = {}
    for kind, body in _xls_records(stream, 0):
        if kind != _XLS_SHEET:
            continue
        if stream[4:6] == _BIFF8:
            name = body[8:].decode("utf-16-le" if body[7] & 1 else "latin-1", "replace")
        else:
            name = body[7:].decode("cp1252", "replace")
        errors[name] = dict(_errors_in_sheet(stream, struct.unpack_from("<I", body)[0]))
    return errors


def _errors_in_sheet(stream: bytes, start: int) -> Iterator[tuple[tuple[int, int], str]]:
    """A cell's record starts with its row, column and format, in two bytes each."""
    for kind, body in _xls_records(stream, start):
        if kind == _XLS_TRUTH_OR_ERROR and body[7]:
            code = body[6]
        elif kind == _XLS_FORMULA and body[12:14] == b"\xff\xff" and body[6] == 2:
            # The value of a formula is no number if it ends so, and its first byte then says what it is.
            code = body[8]
        else:
            continue
        row, column = struct.unpack_from("<HH", body)
        yield (row, column), _ERRORS.get(code, _OTHER_ERROR)


def _xlsb_number(part: bytes, place: int) -> tuple[int, int]:
    """A number in seven bits a byte, where the eighth says that more follow, and the place after it."""
    number = 0
    for shift in range(0, 28, 7):
        byte = part[place]
        number |= (byte & 0x7F) << shift
        place += 1
        if byte < 0x80:
            break
    return number, place


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes, slice]]:
    """Each record's type and body, and where the whole of it lies."""
    start = 0
    while start < len(part):
        kind, place = _xlsb_number(part, start)
        length, place = _xlsb_number(part, place)
        yield kind, part[place : place + length], slice(start, place + length)
        start = place + length


def xlsb_is_from_1904(part: bytes) -> bool:
    return any(kind == _XLSB_PROPERTIES and body[0] & 1 for kind, body, _ in _xlsb_records(part))


def xlsb_sheet(part: bytes) -> bytes:
    """With error values as text. A cell's record starts with its column and format, in four bytes each."""
    rewritten = bytearray()
    for kind, body, whole in _xlsb_records(part):
        if kind in (_XLSB_ERROR, _XLSB_FORMULA_ERROR):
            error = _ERRORS.get(body[8], _OTHER_ERROR)
            cell = body[:8] + struct.pack("<I", len(error)) + error.encode("utf-16-le")
            rewritten += bytes([_XLSB_TEXT, len(cell)]) + cell
        else:
            rewritten += part[whole]
    return bytes(rewritten)


def xlsb_merged(part: bytes) -> list[tuple[int, int, int, int]]:
    """The first and last row, and the first and last column, of each block of merged cells."""
    return [struct.unpack_from("<4I", body) for kind, body, _ in _xlsb_records(part) if kind == _XLSB_MERGED]


def xlsb_sheet_names(part: bytes) -> dict[str, str]:
    """Each sheet's name, by the key under which the workbook's relationships give its part."""
    names = {}
    for kind, body, _ in _xlsb_records(part):
        if kind == _XLSB_SHEET:
            # After eight bytes come two texts, each with its length in four bytes before it.
            end_of_key = 12 + 2 * struct.unpack_from("<I", body, 8)[0]
            key, name = (text.decode("utf-16-le", "replace") for text in (body[12:end_of_key], body[end_of_key + 4 :]))
            names[key] = name
    return names
