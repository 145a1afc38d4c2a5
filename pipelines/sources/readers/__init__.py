"""Open a file of any supported kind as a table of raw cells. The content decides the kind, not the file's name."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from pipelines.sources.readers import delimited, parquet, workbook
from pipelines.sources.readers.header import Expected
from pipelines.sources.readers.options import TableFile
from relcore.errors import InputError, located
from relcore.names import fold_header
from relcore.records import RawTable, raw_column

_PARQUET = (".parquet", ".pq", ".parq")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
SUFFIXES = (*_PARQUET, *_WORKBOOKS, ".csv", ".tsv", ".txt", ".dat", ".tab", ".gz")

# The first bytes of a file tell its kind.
_MAGIC_BYTES = 4
_WORKBOOK_MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # A zip archive, or the container of .xls.
# What Hive and Spark call the folder for an empty value.
_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def _with_partitions(table: RawTable) -> RawTable:
    """Folders such as `site=north` are columns, unless the file has that column itself."""
    for folder in reversed(Path(table.name).parts[:-1]):
        key, equals_sign, value = map(unquote, folder.partition("="))
        if equals_sign and key and fold_header(key) not in map(fold_header, table.headers):
            cell = pl.lit(None if value == _NULL_PARTITION else value, pl.String)
            frame = table.frame.with_columns(cell.alias(raw_column(len(table.headers))))
            table = replace(table, headers=[*table.headers, key], frame=frame)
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
    expected = Expected.of([*columns, *options.columns.values()])
    suffix = Path(name).suffix.lower()
    with located(name):
        with path.open("rb") as file:
            magic = file.read(_MAGIC_BYTES)
        if not magic:
            raise InputError("the file is empty. Export it again, or take it away.")
        if magic == parquet.MAGIC or suffix in _PARQUET:
            table = parquet.read(path, name)
        elif magic in _WORKBOOK_MAGIC:
            table = workbook.read(path, name, options.sheet, expected)
        else:
            table = delimited.read(path, name, options.encoding, expected, words, comments=comments)
    return _with_partitions(table)
