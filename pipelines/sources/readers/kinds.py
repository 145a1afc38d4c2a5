"""Name the kinds of file that cannot be read, by their first bytes."""

import re
from typing import IO, NamedTuple

from relcore.errors import InputError

# Enough to reach the mark of a tar archive, and the first tag of a web page.
_FIRST_BYTES = 1024
_EXPORT = "Export the records as CSV or Parquet."
_UNPACK = "Unpack it, and give the path of what it holds."
_RESAVE = "Open it in a spreadsheet program, and save it as .xlsx or CSV."
# A byte-order mark and white space.
_LEAD = rb"(?:\xef\xbb\xbf)?\s*"


class _Format(NamedTuple):
    start: bytes  # A pattern.
    name: str
    remedy: str = _EXPORT


_FORMATS = (
    _Format(rb"Obj\x01", "an Avro file"),
    _Format(rb"ORC.*[\x00-\x08]", "an ORC file"),
    _Format(rb"SQLite format 3\0", "an SQLite database", "Give a `query` and `url_env` instead of its `path`."),
    _Format(rb".{8}DUCK.\0", "a DuckDB database"),
    _Format(rb"\0\x01\0\0Standard (?:Jet|ACE) DB", "an Access database"),
    _Format(rb"%PDF-", "a PDF document"),
    _Format(rb"\{\\rtf", "an RTF document"),
    _Format(rb"\x89HDF", "an HDF5 file"),
    _Format(rb"MATLAB \d\.\d MAT", "a MATLAB file"),
    _Format(rb"RD[XA]\d\n|X\n\0\0\0", "an R data file"),
    _Format(rb"\$FL[23]@", "an SPSS file"),
    _Format(rb"<stata_dta>", "a Stata file"),
    _Format(rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file"),
    _Format(rb"\x93NUMPY", "a NumPy file"),
    _Format(rb"\x80[\x04\x05]\x95", "a Python pickle"),
    _Format(rb"\x89PNG|\xff\xd8\xff", "a picture"),
    _Format(rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    _Format(rb"Rar!\x1a", "a RAR archive", _UNPACK),
    _Format(rb".{257}ustar[\0 ][0 ]", "a tar archive", _UNPACK),
    _Format(rb"\x28\xb5\x2f\xfd", "compressed with zstd (Zstandard)", _UNPACK),
    _Format(rb"\x04\x22\x4d\x18", "compressed with LZ4", _UNPACK),
    _Format(rb"\xff\x06\0\0sNaPpY", "compressed with Snappy", _UNPACK),
    _Format(rb"\x1f\x8b", "compressed twice", _UNPACK),
    _Format(rb"version https://git-lfs", "a Git LFS pointer", "Fetch its content with `git lfs pull`."),
    _Format(
        _LEAD + rb"(?i:MIME-Version:|(?:<[?!].*)?<(?:!doctype html|html|head|meta|body|table|div|style)\b)",
        "a web page (HTML), whatever its name says",
        _RESAVE,
    ),
    _Format(_LEAD + rb"<\?xml", "an XML document, whatever its name says", _RESAVE),
)


def first_bytes(file: IO[bytes]) -> bytes:
    """They tell a file's kind. The file is left at its start."""
    file.seek(0)
    start = file.read(_FIRST_BYTES)
    file.seek(0)
    return start


def refuse_unreadable(start: bytes) -> None:
    if not start:
        raise InputError("the file is empty. Export it again, or take it away.")
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        start = start.decode("utf-16", "ignore").encode()
    for known in _FORMATS:
        if re.match(known.start, start, re.DOTALL):
            raise InputError(f"it is {known.name}, which cannot be read. {known.remedy}")
