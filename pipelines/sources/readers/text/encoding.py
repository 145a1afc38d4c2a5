"""Bytes to text: by the encoding given, a byte-order mark, UTF-8, or else a Windows code page."""

import codecs
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from typing import IO, NamedTuple

from relcore.errors import InputError
from relcore.names import fold

# Byte-order marks. UTF-32's come first, since one of them starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# The code pages that are tried. Where several fit as well, the first is taken.
_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
    "cp850",
    "mac_roman",
)
_WESTERN = "cp1252"
_REPLACEMENT = "\ufffd"  # What decoding puts for bytes that it cannot read.
_REMEDY = 'Save it as UTF-8, or name its encoding, as in encoding = "cp1250".'

# A file is read a few megabytes at a time, so that its size costs no memory.
BLOCK_BYTES = 2**22
# Each test looks at a sample only, so that a large file takes no longer.
_UTF16_SAMPLE_BYTES = 2000
_SAMPLE_BYTES = 2_000_000
# In UTF-16 an ASCII character has a zero byte. A table is taken for UTF-16 if one character in this many has.
_ASCII_ONE_IN = 3
# Western text has its accented letters among plain ones; other scripts read as runs of them.
_FOREIGN_RUN = re.compile(r"[^\x00-\x7f]{4}")


class Decoded(NamedTuple):
    text: str
    guessed_page: str | None = None  # The code page that was used, if it was only the likeliest.


class Encoding(NamedTuple):
    name: str
    is_guess: bool = False


class _BadLineError(Exception):
    """Its text names the first line that cannot be decoded."""


def decode(data: bytes) -> Decoded:
    """All of a small file."""
    file = io.BytesIO(data)
    encoding = find_encoding(file, None, ())
    return Decoded("".join(decoded_blocks(file, encoding.name)), encoding.name if encoding.is_guess else None)


def blocks(file: IO[bytes]) -> Iterator[bytes]:
    """From the start. Each goes on to the end of its line, unless that is as long as a block."""
    file.seek(0)
    while block := file.read(BLOCK_BYTES) + file.readline(BLOCK_BYTES):
        yield block


def find_encoding(file: IO[bytes], given: str | None, words: tuple[str, ...]) -> Encoding:
    """`words` are folded names from the project, which help to tell the code page."""
    file.seek(0)
    known = _marked(file.read(_UTF16_SAMPLE_BYTES)) or given
    if known:
        return Encoding(known)
    try:
        for _ in _decoded(file, "utf-8"):
            pass
    except _BadLineError as error:
        lines = _telling_lines(file)
        # Read as a code page, the UTF-8 lines would spell their names differently from the others.
        if _is_partly_utf8(b"\n".join(lines)):
            raise InputError(f"it is partly UTF-8, but {error} is in another encoding. {_REMEDY}") from None
        return _code_page(b"\n".join(dict.fromkeys(lines)), words)
    return Encoding("utf-8")


def decoded_blocks(file: IO[bytes], encoding: str) -> Iterator[str]:
    """The file's text, a few megabytes at a time."""
    try:
        # Unlike a look-up of the decoder, this refuses codecs that do not make text, such as "hex".
        "a".encode(encoding)
        for text in _decoded(file, encoding):
            yield text.lstrip("\ufeff")
    except (LookupError, UnicodeError):
        raise InputError(f"there is no encoding {encoding!r}. {_REMEDY}") from None
    except _BadLineError as error:
        raise InputError(f"{error} is not valid {encoding}. {_REMEDY}") from None


def _decoded(file: IO[bytes], encoding: str) -> Iterator[str]:
    decoder = codecs.getincrementaldecoder(encoding)()
    line = 1
    for block in itertools.chain(blocks(file), [b""]):
        try:
            text = decoder.decode(block, final=not block)
        except UnicodeError as error:
            line += block.count(b"\n", 0, getattr(error, "start", 0))
            raise _BadLineError(f"line {line}") from None
        if "\0" in text:
            raise InputError("it is not a text file, Parquet or a workbook, or it is damaged. Export it again.")
        line += block.count(b"\n")
        yield text


def _marked(sample: bytes) -> str | None:
    """The encoding that a byte-order mark gives away, or the zero bytes of UTF-16 that has no mark."""
    for mark, encoding in _MARKS:
        if sample.startswith(mark):
            return encoding
    even_zeros, odd_zeros = sample[0::2].count(0), sample[1::2].count(0)
    characters = len(sample) / 2
    if max(even_zeros, odd_zeros) > characters / _ASCII_ONE_IN:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _is_partly_utf8(sample: bytes) -> bool:
    """A code page seldom makes valid UTF-8 by chance. So: whether over a third of what is not ASCII is valid."""
    valid = sum(not char.isascii() for char in sample.decode("utf-8", "ignore"))
    invalid = sample.decode("utf-8", "replace").count(_REPLACEMENT)
    return 2 * valid > invalid


def _code_page(sample: bytes, words: tuple[str, ...]) -> Encoding:
    """The code page that shows the most of the project's own words, or else the likeliest."""
    texts = {page: sample.decode(page, "replace") for page in _PAGES}
    texts = {page: text for page, text in texts.items() if _REPLACEMENT not in text}
    words_found = {page: _count_words(text, words) for page, text in texts.items()}
    if any(words_found.values()):
        return Encoding(max(words_found, key=lambda page: words_found[page]))
    return Encoding(_likeliest_page(sample, texts), is_guess=True)


def _telling_lines(file: IO[bytes]) -> list[bytes]:
    """The first lines that are not ASCII: the others read alike in every code page."""
    lines: list[bytes] = []
    size = 0
    for block in blocks(file):
        if block.isascii():
            continue
        for line in block.splitlines():
            if not line.isascii():
                lines.append(line)
                size += len(line)
            if size > _SAMPLE_BYTES:
                return lines
    return lines


def _count_words(text: str, words: tuple[str, ...]) -> int:
    folded = fold(text)
    return sum(word in folded for word in words)


def _likeliest_page(sample: bytes, texts: dict[str, str]) -> str:
    """`texts` is the sample as read by each code page that can read it."""
    if not texts:
        return _WESTERN
    if _WESTERN in texts and _looks_western(texts[_WESTERN]):
        return _WESTERN
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(texts)).best()
    return best.encoding if best else next(iter(texts))


def _looks_western(text: str) -> bool:
    has_controls = any(unicodedata.category(char) == "Cc" and not char.isspace() for char in text)
    return not has_controls and not _FOREIGN_RUN.search(text)
