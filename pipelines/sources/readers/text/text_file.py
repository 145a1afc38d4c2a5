"""A text file as UTF-8 with plain line ends, whatever its encoding."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np
import polars as pl

from pipelines.sources.readers.text.encoding import BLOCK_BYTES, blocks, decoded_blocks, find_encoding
from pipelines.sources.readers.text.spool import scan, temporary_file
from relcore.errors import TooLargeError
from relcore.notices import Kind, warn
from relcore.threads import in_threads

# Ctrl-Z, with which DOS programs end a file.
_END_OF_FILE = "\x1a"

# The values of `encoding` under which a file may be read as it is.
UTF_8 = (None, "utf-8", "utf8")


@dataclass(frozen=True)
class TextFile:
    """`content` is the file itself if it can be streamed as it is, and otherwise a converted copy."""

    content: IO[bytes]
    has_quotes: bool
    has_endless_line: bool  # Longer than a block, which no row of a table is.
    spaces: frozenset[str]  # The kinds of white space within its lines. Any character beyond ASCII counts as " ".

    def scan(self) -> pl.LazyFrame:
        """ROW and `line`."""
        self._check_lines()
        return scan(self.content)

    def lines(self) -> Iterator[str]:
        self._check_lines()
        self.content.seek(0)
        return (line.decode().lstrip("\ufeff").replace("\r\n", "\n") for line in self.content)

    def may_have_second_points(self) -> bool:
        """False if nothing like 1.234.567 is anywhere in it."""
        return any(in_threads(_has_second_points, blocks(self.content)))

    def _check_lines(self) -> None:
        if self.has_endless_line:
            raise TooLargeError(f"a line has over {BLOCK_BYTES:,} bytes, which is the limit. Export it again.")


def _has_second_points(block: bytes) -> bool:
    # Of all that a number may hold, keep the points. Most punctuation comes before them in ASCII.
    codes = np.frombuffer(block, np.uint8)
    is_point = codes.take(np.flatnonzero(codes <= ord("."))) == ord(".")
    return bool((is_point[1:] & is_point[:-1]).any())


@contextmanager
def open_text(file: IO[bytes], name: str, encoding: str | None, words: tuple[str, ...]) -> Iterator[TextFile]:
    """`words` are as for `find_encoding`."""
    if encoding in UTF_8:
        streamed = _as_it_is(file)
        if streamed is not None:
            yield streamed
            return
    found = find_encoding(file, encoding, words)
    if found.is_guess:
        remedy = "If names look wrong, set `encoding`."
        warn(Kind.READING, name, f"it is not UTF-8, and was read as {found.name}. {remedy}")
    with temporary_file() as copy:
        yield _written(decoded_blocks(file, found.name), copy)


def plain_text(data: bytes) -> TextFile | None:
    """If all of it is plain UTF-8."""
    return _as_it_is(io.BytesIO(data))


def _written(texts: Iterator[str], copy: IO[bytes]) -> TextFile:
    has_quotes = has_endless_line = False
    spaces: set[str] = set()
    for text in _with_plain_ends(texts):
        block = text.encode(errors="replace")
        copy.write(block)
        spaces |= _spaces_in(block)
        has_quotes |= b'"' in block
        has_endless_line |= len(block) > BLOCK_BYTES // 2 and b"\n" not in block
    return TextFile(copy, has_quotes, has_endless_line, frozenset(spaces))


def _spaces_in(block: bytes) -> set[str]:
    found = {space for space in " \t\v\f" if space.encode() in block}
    return found if block.isascii() else found | {" "}


def _with_plain_ends(texts: Iterator[str]) -> Iterator[str]:
    held = ""  # A \r at the end of a block, whose \n may be in the next.
    for block in texts:
        text = held + block
        held = "\r" if text.endswith("\r") else ""
        text = text.removesuffix(held).replace("\r\r\n", "\n").replace("\r\n", "\n")
        yield text.replace("\r", "\n").rstrip(_END_OF_FILE)
    yield "\n"


def _as_it_is(file: IO[bytes]) -> TextFile | None:
    """The file, if all of it is plain UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    has_quotes = has_endless_line = False
    spaces: set[str] = set()
    try:
        for block in blocks(file):
            has_lone_returns = b"\r" in block and block.count(b"\r") != block.count(b"\r\n")
            if has_lone_returns or b"\0" in block or _END_OF_FILE.encode() in block:
                return None
            if not block.isascii() or decoder.getstate()[0]:
                decoder.decode(block)
            spaces |= _spaces_in(block)
            has_quotes |= b'"' in block
            has_endless_line |= len(block) == 2 * BLOCK_BYTES and not block.endswith(b"\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return None
    return TextFile(file, has_quotes, has_endless_line, frozenset(spaces))
