"""Bytes to text: by the encoding given, a byte-order mark, UTF-8, or else a Windows code page."""

import codecs
import unicodedata

from relcore.errors import InputError
from relcore.names import fold

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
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


def _marked(data: bytes) -> str | None:
    if marked := next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None):
        return marked
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 6:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy(data: bytes, words: tuple[str, ...]) -> tuple[str, bool]:
    """The code page in which the project's own words appear, or else the likeliest; and whether that is a guess."""
    lines = b"\n".join(
        list(dict.fromkeys(line for line in data[:20_000_000].splitlines() if not line.isascii()))[:5000]
    )
    texts = {page: lines.decode(page, "replace") for page in _PAGES}
    texts = {page: text for page, text in texts.items() if "\ufffd" not in text}
    hits = {page: sum(map(fold(text).__contains__, words)) for page, text in texts.items()}
    if any(hits.values()):
        return max(hits, key=hits.__getitem__), False
    # Western text has its accented letters among plain ones; other scripts read as runs of them.
    western = texts.get("cp1252", "\0")
    runs = any(all(ord(char) > 127 for char in western[at : at + 4]) for at in range(len(western) - 3))
    if not runs and all(unicodedata.category(char) != "Cc" or char.isspace() for char in western):
        return "cp1252", True
    from charset_normalizer import from_bytes

    best = from_bytes(lines, cp_isolation=list(texts)).best() if texts else None
    return best.encoding if best else next(iter(texts), "cp1252"), True


def decode(data: bytes, encoding: str | None = None, words: tuple[str, ...] = ()) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    notes, remedy = [], 'Save it as UTF-8, or name its encoding, as in encoding = "cp1250".'
    encoding = _marked(data) or encoding
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}. {remedy}") from None
    except UnicodeError as error:
        if encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"line {line} is not valid {encoding}. {remedy}") from None
        # Read as a code page, the UTF-8 lines would spell their names differently from the others.
        if sum(ord(char) > 127 for char in data[:2_000_000].decode("utf-8", "ignore")) * 2 > data[:2_000_000].decode(
            "utf-8", "replace"
        ).count("\ufffd"):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"it is partly UTF-8, but line {line} is in another encoding. {remedy}") from None
        page, guessed = _legacy(data, words)
        text = decode(data, page)[0]
        notes = [f"it is not UTF-8, and was read as {page}. If names look wrong, set `encoding`."] * guessed
    if "\0" in text:
        raise InputError("it is not a text file, Parquet or a workbook, or it is damaged. Export it again.")
    return text.lstrip("\ufeff"), notes
