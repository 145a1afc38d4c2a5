"""What calamine does not report of .xls and .xlsb: error values, the date system, and merged cells in .xlsb.

Both are sequences of records, each with a type, a length and a body. The numbers here are those of Microsoft's
formats MS-XLS and MS-XLSB.
"""

import struct
from collections.abc import Iterator

_ERRORS = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!"}
_OTHER_ERROR = "#N/A"

# The types of records.
_XLS_START = 0x809
_XLS_END = 0x0A
_XLS_1904 = 0x22
_XLS_SHEET = 0x85
_XLS_FORMULA = 0x06
_XLS_TRUTH_OR_ERROR = 0x205
_XLSB_ERROR = 3
_XLSB_TEXT = 6
_XLSB_FORMULA_ERROR = 11
_XLSB_PROPERTIES = 153
_XLSB_SHEET = 156
_XLSB_MERGED = 176

# A record of .xls starts with its type and its length.
_XLS_RECORD = struct.Struct("<HH")
# The first record's body starts with the format's version. From this one on, names may be in Unicode.
_BIFF8 = b"\x00\x06"
# A formula's value takes eight bytes. If they end so it is no number, and the first says what it is instead.
_NO_NUMBER = b"\xff\xff"
_IS_ERROR = 2


def _xls_records(stream: bytes, place: int) -> Iterator[tuple[int, bytes]]:
    """From the record that starts the workbook or a sheet to the one that ends it. A chart has such a pair too."""
    depth = 0
    while place + _XLS_RECORD.size <= len(stream):
        kind, length = _XLS_RECORD.unpack_from(stream, place)
        place += _XLS_RECORD.size
        yield kind, stream[place : place + length]
        place += length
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
        # Seven bytes give the sheet's start, its kind and its name's length. BIFF8 then has a flag for UTF-16.
        if stream.startswith(_BIFF8, _XLS_RECORD.size):
            name = body[8:].decode("utf-16-le" if body[7] & 1 else "latin-1", "replace")
        else:
            name = body[7:].decode("cp1252", "replace")
        errors[name] = dict(_errors_in_sheet(stream, struct.unpack_from("<I", body)[0]))
    return errors


def _errors_in_sheet(stream: bytes, start: int) -> Iterator[tuple[tuple[int, int], str]]:
    """A cell's record starts with its row, column and format, in two bytes each. Its value follows."""
    for kind, body in _xls_records(stream, start):
        if kind == _XLS_TRUTH_OR_ERROR and body[7]:  # The value is one byte, and the next marks it as an error.
            code = body[6]
        elif kind == _XLS_FORMULA and body[12:14] == _NO_NUMBER and body[6] == _IS_ERROR:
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
