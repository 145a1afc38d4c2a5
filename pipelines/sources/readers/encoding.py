"""Bytes to text: by the encoding given, a byte-order mark, UTF-8, or else a Windows code page."""

import codecs
import re
import unicodedata
from typing import NamedTuple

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

# Each test looks at the start of the file only, so that a large file takes no longer.
_UTF16_SAMPLE_BYTES = 2000
_UTF8_SAMPLE_BYTES = 2_000_000
_PAGE_SAMPLE_BYTES = 20_000_000
_PAGE_SAMPLE_LINES = 5000
# In UTF-16 an ASCII character has a zero byte. A table is taken for UTF-16 if one character in this many has.
_ASCII_ONE_IN = 3
# Western text has its accented letters among plain ones; other scripts read as runs of them.
_FOREIGN_RUN = re.compile(r"[^\x00-\x7f]{4}")


class Decoded(NamedTuple):
    text: str
    guessed_page: str | None = None  # The code page that was used, if it was only the likeliest.


def decode(data: bytes, encoding: str | None = None, words: tuple[str, ...] = ()) -> Decoded:
    """`words` are folded names from the project, which help to tell the code page."""
    encoding = _marked(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}. {_REMEDY}") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if encoding:
            raise InputError(f"line {line} is not valid {encoding}. {_REMEDY}") from None
        # Read as a code page, the UTF-8 lines would spell their names differently from the others.
        if _is_partly_utf8(data):
            raise InputError(f"it is partly UTF-8, but line {line} is in another encoding. {_REMEDY}") from None
        return _by_code_page(data, words)
    if "\0" in text:
        raise InputError("it is not a text file, Parquet or a workbook, or it is damaged. Export it again.")
    return Decoded(text.lstrip("\ufeff"))


def _marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark gives away, or the zero bytes of UTF-16 that has no mark."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_UTF16_SAMPLE_BYTES]
    even_zeros, odd_zeros = sample[0::2].count(0), sample[1::2].count(0)
    characters = len(sample) / 2
    if max(even_zeros, odd_zeros) > characters / _ASCII_ONE_IN:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _is_partly_utf8(data: bytes) -> bool:
    """A code page seldom makes valid UTF-8 by chance. So: whether over a third of what is not ASCII is valid."""
    sample = data[:_UTF8_SAMPLE_BYTES]
    valid = sum(not char.isascii() for char in sample.decode("utf-8", "ignore"))
    invalid = sample.decode("utf-8", "replace").count(_REPLACEMENT)
    return 2 * valid > invalid


def _by_code_page(data: bytes, words: tuple[str, ...]) -> Decoded:
    """In the code page that shows the most of the project's own words, or else in the likeliest."""
    sample = _telling_lines(data)
    texts = {page: sample.decode(page, "replace") for page in _PAGES}
    texts = {page: text for page, text in texts.items() if _REPLACEMENT not in text}
    words_found = {page: _count_words(text, words) for page, text in texts.items()}
    if any(words_found.values()):
        return decode(data, max(words_found, key=lambda page: words_found[page]))
    page = _likeliest_page(sample, texts)
    return Decoded(decode(data, page).text, guessed_page=page)


def _telling_lines(data: bytes) -> bytes:
    """The first distinct lines that are not ASCII: the others read alike in every code page."""
    lines = dict.fromkeys(line for line in data[:_PAGE_SAMPLE_BYTES].splitlines() if not line.isascii())
    return b"\n".join(list(lines)[:_PAGE_SAMPLE_LINES])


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
