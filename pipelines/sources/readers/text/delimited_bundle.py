"""Text tables with one header, read as one table."""

import polars as pl

from pipelines.sources.readers.header import Expected
from pipelines.sources.readers.kinds import first_bytes, refuse_unreadable
from pipelines.sources.readers.text.dialect import SPACED_CELL, find_dialect, has_one_header_row
from pipelines.sources.readers.text.json_records import is_json
from pipelines.sources.readers.text.splitting import check_width, filled_lines, find_splitter, head_of, raw_columns
from pipelines.sources.readers.text.strays import rows_in_question
from pipelines.sources.readers.text.text_file import plain_text
from relcore.records import ROW, Parts, RawTable, ReadApartError, set_apart_files_with_margins

# With so many of the expected headers between its separators, a line can be split in no better way.
_CLEAR_HEADERS = 2


def read_bundle(texts: list[bytes], name: str, parts: Parts, expected: Expected) -> RawTable:
    """Plain UTF-8 files with the same first line, end to end.

    Only those stay in whose dialect is beyond doubt: that line is their header, and every row has its cells.
    """
    text = plain_text(b"".join(texts))
    if text is None or is_json(text):
        raise ReadApartError(parts.names)
    refuse_unreadable(first_bytes(text.content))
    lines = filled_lines(text.scan(), comments=False).collect().lazy()
    head = head_of(lines)
    header = head.get(1)
    dialect = find_dialect({row: line for row, line in head.items() if row == 1 or line != header}, expected)
    headers, width = dialect.headers, len(dialect.headers)
    check_width(width)
    splitter = find_splitter(lines, text, dialect)
    is_clear = dialect.is_plain and dialect.header_line == 1 and dialect.separator not in SPACED_CELL
    if not is_clear or expected.score(headers) < _CLEAR_HEADERS or not all(headers[1:]) or splitter is None:
        raise ReadApartError(parts.names)
    heads = map(_first_lines, texts)
    parts.set_apart(index for index, own in enumerate(heads) if not has_one_header_row(own, dialect, expected))

    rows = lines.filter(pl.col("line") != header).select(ROW, cells=splitter.cells).collect()
    parts.set_apart(parts.indices(rows.filter(pl.col("cells").list.len() != width)[ROW]))
    if dialect.separator == ",":
        parts.set_apart(parts.indices(rows_in_question(headers, rows)))
    cells = rows.lazy().select(raw_columns(dialect, width, splitter)).collect()
    table = RawTable(name, headers, cells.lazy(), dialect.separator)
    set_apart_files_with_margins(table, parts)
    return table


def _first_lines(text: bytes) -> dict[int, str]:
    first, second, *_ = text.split(b"\n", maxsplit=2)
    return {1: first.decode("utf-8-sig").strip("\r"), 2: second.decode().strip("\r")}
