"""Open a file of any supported kind as a table of raw cells. The content decides the kind, not the file's name."""

from collections.abc import Iterable
from pathlib import Path
from typing import IO
from urllib.parse import unquote

import polars as pl

from pipelines.sources.readers import arrow, kinds, packed, parquet
from pipelines.sources.readers.error_cells import with_error_faults
from pipelines.sources.readers.header import Expected
from pipelines.sources.readers.options import TableFile
from pipelines.sources.readers.text import delimited, json_records
from pipelines.sources.readers.text.text_file import open_text
from pipelines.sources.readers.workbooks import workbook
from relcore.errors import InputError, located
from relcore.names import fold_header
from relcore.records import RawTable, Source

PARQUET_SUFFIXES = (".parquet", ".pq", ".parq")
_ARROW = (".arrow", ".arrows", ".feather", ".ipc")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
SHEET_SUFFIXES = (*_WORKBOOKS, ".csv", ".tsv", ".txt", ".dat", ".tab")
SUFFIXES = (*PARQUET_SUFFIXES, *SHEET_SUFFIXES, ".gz")
# These are as often logs, backups and settings. A folder with no other tables has the first of these kinds as records.
DOUBTFUL_SUFFIXES = ((*_ARROW, ".jsonl", ".ndjson", ".bz2", ".xz"), (".zip",), (".json",))

# What Hive and Spark call the folder for an empty value.
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def partitions(name: str, headers: Iterable[str] = ()) -> list[tuple[str, str | None]]:
    """Folders such as `site=north` are columns, unless the file has that column itself. This gives header and cell."""
    if "=" not in name:
        return []
    taken = set(map(fold_header, headers))
    found = []
    for folder in reversed(Path(name).parts[:-1]):
        key, equals_sign, value = map(unquote, folder.partition("="))
        if equals_sign and key and fold_header(key) not in taken:
            taken.add(fold_header(key))
            found.append((key, None if value == _NULL_PARTITION else value))
    return found


def _with_partitions(table: RawTable) -> RawTable:
    for header, cell in partitions(table.name, table.headers):
        table = table.with_column(header, pl.lit(cell, pl.String))
    return table


def open_table(
    path: Path,
    name: str,
    options: TableFile,
    columns: Iterable[str],
    words: tuple[str, ...] = (),
    *,
    comments: bool = False,
) -> RawTable:
    """`columns` are the headers to look for and `words` other text to expect. `comments` skips lines that start #."""
    expected = Expected.of(columns, options.columns, options.ignore if isinstance(options, Source) else ())
    with located(name), path.open("rb") as file:
        start = kinds.first_bytes(file)
        if start.startswith(parquet.MAGIC) or (start and Path(name).suffix.lower() in PARQUET_SUFFIXES):
            table = parquet.read(path, name)
        elif start.startswith(arrow.MAGIC):
            table = arrow.read(path, name)
        else:
            with packed.unpacked(file) as content:
                table = _read_sheet_or_text(content, name, options, expected, words, comments=comments)
    return _with_partitions(table)


def _read_sheet_or_text(
    file: IO[bytes], name: str, options: TableFile, expected: Expected, words: tuple[str, ...], *, comments: bool
) -> RawTable:
    start = kinds.first_bytes(file)
    if start.startswith((parquet.MAGIC, *arrow.MAGIC)):
        raise InputError("it holds a Parquet or Arrow file, which cannot be read while it is packed. Unpack it.")
    kinds.refuse_unreadable(start)
    has_status = isinstance(options, Source) and options.status is not None
    if start.startswith(workbook.MAGIC):
        table = workbook.read(file, name, options.sheet, expected)
        return with_error_faults(table, expected, has_status=has_status, in_workbook=True)
    with open_text(file, name, options.encoding, words) as text:
        if json_records.is_json(text):
            return json_records.read(text, name)
        table = delimited.read(text, name, expected, comments=comments)
    return with_error_faults(table, expected, has_status=has_status, in_workbook=False)
