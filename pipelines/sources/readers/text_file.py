"""A text file as UTF-8 with plain line ends, whatever its encoding and even if it is compressed."""

import codecs
import gzip
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from pipelines.sources.readers.encoding import decode
from relcore.errors import InputError, TooLargeError
from relcore.notices import Kind, warn

# Text that must be decoded or unpacked is held in memory. UTF-8 streams at any size.
MOST_IN_MEMORY = 2**31
# A file is checked a few megabytes at a time, so that its size costs no memory.
_BLOCK_BYTES = 2**22
_GZIP_MAGIC = b"\x1f\x8b"
# Ctrl-Z, with which DOS programs end a file.
_END_OF_FILE = "\x1a"


@dataclass(frozen=True)
class TextFile:
    """`content` is the file itself if it can be streamed as it is, and otherwise a converted copy."""

    content: Path | bytes
    has_quotes: bool

    def whole(self) -> str:
        data = self.content if isinstance(self.content, bytes) else self.content.read_bytes()
        return data.decode("utf-8-sig").replace("\r\n", "\n")


def open_text(path: Path, name: str, encoding: str | None, words: tuple[str, ...]) -> TextFile:
    """`words` are as for `decode`."""
    if encoding in (None, "utf-8", "utf8"):
        streamed = _as_it_is(path)
        if streamed is not None:
            return streamed
    text, guessed_page = decode(_unpacked(path), encoding, words)
    if guessed_page:
        remedy = "If names look wrong, set `encoding`."
        warn(Kind.READING, name, f"it is not UTF-8, and was read as {guessed_page}. {remedy}")
    content = re.sub("\r+\n|\r", "\n", text).rstrip(_END_OF_FILE).encode() + b"\n"
    return TextFile(content, has_quotes='"' in text)


def _as_it_is(path: Path) -> TextFile | None:
    """The file, if all of it is plain UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    has_quotes = False
    with path.open("rb") as file:
        # Each block goes on to the end of its line, so that \r\n is not parted.
        while block := file.read(_BLOCK_BYTES) + file.readline(_BLOCK_BYTES):
            has_lone_returns = b"\r" in block and block.count(b"\r") != block.count(b"\r\n")
            if has_lone_returns or b"\0" in block or _END_OF_FILE.encode() in block:
                return None
            try:
                decoder.decode(block, final=not file.peek(1))
            except UnicodeDecodeError:
                return None
            has_quotes |= b'"' in block
    return TextFile(path, has_quotes)


def _unpacked(path: Path) -> bytes:
    with path.open("rb") as file:
        is_gzip = file.peek(len(_GZIP_MAGIC)).startswith(_GZIP_MAGIC)
        stream = gzip.GzipFile(fileobj=file) if is_gzip else file
        try:
            data = stream.read(MOST_IN_MEMORY + 1)
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise InputError("this compressed file is truncated or damaged. Copy it again.") from None
    if len(data) > MOST_IN_MEMORY:
        raise TooLargeError("text that is compressed or not UTF-8 may have 2 GB. Save it as UTF-8 or as Parquet.")
    return data
