"""JSON Lines, and JSON that is a list of records. A key within a key is the column `outer.inner`."""

import json
import os
import re
from collections.abc import Iterable, Iterator

from pipelines.sources.readers.kinds import first_bytes
from pipelines.sources.readers.text.splitting import cell_columns, check_width
from pipelines.sources.readers.text.spool import spooled
from pipelines.sources.readers.text.text_file import TextFile
from relcore.errors import InputError, TooLargeError
from relcore.records import NUMERIC_CELL, ROW, RawTable

# Unlike JSON Lines, one document is parsed whole, and takes up to ten times its size.
MOST_DOCUMENT_BYTES = 100 * 2**20
_START = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:(?:\[\s*)?\{\s*(?:"[^"]*"\s*:|\})|\[\s*(?:\[\s*["\d]|\]\s*$))')
_REMEDY = 'Write a list with an object for each record, as pandas does with orient="records", or export it as CSV.'


def _fraction(text: str) -> str:
    """Marked as a number, so that 1.234 does not depend on a decimal mark. 1.0 is 1, as it is in a workbook."""
    if text.endswith(".0"):
        return text.removesuffix(".0")
    return text if "e" in text.lower() else text + NUMERIC_CELL


_DECODER = json.JSONDecoder(parse_float=_fraction, parse_int=str, parse_constant=str)


def is_json(text: TextFile) -> bool:
    return bool(_START.match(first_bytes(text.content)))


def read(text: TextFile, name: str) -> RawTable:
    """Rows are numbered by their line in JSON Lines, and otherwise by their place in the list."""
    places: dict[str, int] = {}  # Of each key among the columns, in the order met.
    try:
        lines, cells = spooled(_rows(_by_line(text) if _is_by_line(text) else _listed(text), places))
    except RecursionError:
        raise InputError(f"this JSON is nested too deeply. {_REMEDY}") from None
    if not places:
        raise InputError("this JSON file holds no records. Export it again, or take it away.")
    frame = lines.select(ROW, cells=cells).select(ROW, *cell_columns(len(places), quoted=False))
    return RawTable(name, list(places), frame)


def _is_by_line(text: TextFile) -> bool:
    """Whether the first line is a whole object, and another follows."""
    if text.has_endless_line:
        return False
    filled = filter(None, map(str.strip, text.lines()))
    first, second = next(filled), next(filled, "")
    return first.startswith("{") and first.endswith("}") and second.startswith("{")


def _parsed(text: str, first_line: int) -> object:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        line = first_line + error.lineno - 1
        raise InputError(f"line {line} is not valid JSON ({error.msg}). Correct it, or export it again.") from None


def _by_line(text: TextFile) -> Iterator[tuple[int, object]]:
    for number, line in enumerate(text.lines(), 1):
        if line.strip():
            yield number, _parsed(line.strip(), number)


def _listed(text: TextFile) -> Iterable[tuple[int, object]]:
    if text.content.seek(0, os.SEEK_END) > MOST_DOCUMENT_BYTES:
        raise TooLargeError(
            f"a JSON document may have {MOST_DOCUMENT_BYTES:,} bytes. Save it as JSON Lines, which has no limit."
        )
    text.content.seek(0)
    document = _parsed(text.content.read().decode("utf-8-sig"), 1)
    if isinstance(document, list):
        return enumerate(document, 1)
    # Web services wrap their records, as in {"count": 2, "value": […]}.
    values = dict(_flattened(document))
    lists = [value for value in values.values() if isinstance(value, list) and value and isinstance(value[0], dict)]
    if len(lists) == 1:
        return enumerate(lists[0], 1)
    if values == document and not any(isinstance(value, list) for value in values.values()):
        return [(1, document)]
    raise InputError(f"this JSON is not one list of records. {_REMEDY}")


def _flattened(value: object, prefix: str = "") -> Iterator[tuple[str, object]]:
    if not isinstance(value, dict):
        yield prefix.removesuffix("."), value
        return
    for key, inner in value.items():
        yield from _flattened(inner, f"{prefix}{key}.")


def _rows(records: Iterable[tuple[int, object]], places: dict[str, int]) -> Iterator[tuple[int, list[str]]]:
    """Each record's cells. New keys are added to `places`."""
    for number, record in records:
        if not isinstance(record, dict):
            raise InputError(f"row {number} of this JSON is not an object with named values. {_REMEDY}")
        cells = [""] * len(places)
        for key, value in _flattened(record):
            if key not in places:
                places[key] = len(places)
                check_width(len(places))
                cells.append("")
            if value is not None:
                cells[places[key]] = str(value)
        yield number, cells
