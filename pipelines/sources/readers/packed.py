"""Files that are compressed with gzip, bzip2 or xz, or are the one table in a zip archive."""

import bz2
import errno
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import PurePosixPath
from typing import IO

from pipelines.sources.readers.kinds import first_bytes
from pipelines.sources.readers.text.encoding import BLOCK_BYTES
from pipelines.sources.readers.text.spool import temporary_file
from relcore.errors import InputError, TooLargeError
from relcore.names import listed

# A file may unpack to this many bytes, or to this many times its size if that is more. Records shrink to a fifth or
# a twentieth, and one line repeated without end to a few hundredths of that.
MOST_UNPACKED = 2**28
MOST_RATIO = 100

_ZIP = b"PK\x03\x04"
# The archives that are workbooks have one of these.
_WORKBOOK_PARTS = ("xl/", "[Content_Types].xml", "content.xml")
# Files that are passed over. Tables such as read_meters.csv and licence_plates.xlsx are not among them.
_ABOUT_THE_DATA = re.compile(
    r"(read.?me|licen[cs]e)(?!.+\.(csv|tsv|xls.?|ods)$)|.*\.(md|pdf|docx?|html?|png|jpe?g)$|thumbs\.db", re.IGNORECASE
)


@contextmanager
def unpacked(file: IO[bytes]) -> Iterator[IO[bytes]]:
    """What the file holds, in a temporary file, or the file itself if it is not packed."""
    limit = max(MOST_UNPACKED, MOST_RATIO * os.fstat(file.fileno()).st_size)
    with ExitStack() as stack:
        with _refusing_damage():
            stream = _opened(file)
            if stream is not None:
                file = stack.enter_context(temporary_file())
                stack.callback(stream.close)
                _copy(stream, file, limit)
        yield file


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except RuntimeError:
        raise InputError("this zip archive has a password, or a rare kind of compression. Unpack it.") from None
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError) as error:
        # Unlike bad content, a fault of the disk has a number, unless it is that of a seek to nowhere.
        if getattr(error, "errno", None) not in (None, errno.EINVAL):
            raise
        raise InputError("this compressed file is truncated or damaged. Copy it again.") from None


def _opened(file: IO[bytes]) -> IO[bytes] | BufferedIOBase | None:
    start = first_bytes(file)
    if start.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if re.match(rb"BZh\d1AY&SY", start):
        return bz2.BZ2File(file)
    if start.startswith(b"\xfd7zXZ"):
        return lzma.LZMAFile(file)
    if not start.startswith(_ZIP):
        return None
    if not zipfile.is_zipfile(file):
        raise InputError("this workbook or zip archive is truncated or damaged. Copy it again.")
    archive = zipfile.ZipFile(file)
    if any(name.startswith(_WORKBOOK_PARTS) for name in archive.namelist()):
        return None
    return archive.open(_only_table(archive))


def _only_table(archive: zipfile.ZipFile) -> str:
    paths = {member.filename: PurePosixPath(member.filename) for member in archive.infolist() if not member.is_dir()}
    tables = [
        name for name, path in paths.items() if not (path.name.startswith(".") or _ABOUT_THE_DATA.match(path.name))
    ]
    if not tables:
        raise InputError("this zip archive holds no table. Export the records as CSV.")
    if len(tables) > 1:
        raise InputError(
            f"this zip archive holds several files: {listed(tables)}. Unpack it, and give the path of the folder or "
            "of one file."
        )
    return tables[0]


def _copy(stream: IO[bytes] | BufferedIOBase, copy: IO[bytes], limit: int) -> None:
    while block := stream.read(BLOCK_BYTES):
        if copy.tell() + len(block) > limit:
            raise TooLargeError(
                f"it unpacks to over {limit:,} bytes. The limit is {MOST_RATIO} times a compressed file's size, or "
                f"{MOST_UNPACKED // 2**20} MB if that is more. If it does hold records, unpack it first."
            )
        copy.write(block)
