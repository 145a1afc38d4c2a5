"""Open a file of any supported kind as a table of raw cells. The content decides the kind, not the file's name."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from pipelines.sources.readers import delimited, workbook
from pipelines.sources.readers.header import Expected
from pipelines.sources.readers.options import TableFile
from relcore.errors import InputError, located
from relcore.names import fold_header
from relcore.records import RawTable

_PARQUET = (".parquet", ".pq", ".parq")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
SUFFIXES = (*_PARQUET, *_WORKBOOKS, ".csv", ".tsv", ".txt", ".dat", ".tab", ".gz")


def _parquet(path: Path, name: str) -> RawTable:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4))
        if file.read() != b"PAR1":
            raise InputError("this Parquet file is truncated or damaged. Copy or export it again.")
    return RawTable.of(pl.scan_parquet(path, glob=False, hive_partitioning=False), name)


def _with_partitions(table: RawTable) -> RawTable:
    """Folders such as `site=north` are columns, unless the file has that column itself."""
    for folder in reversed(Path(table.name).parts[:-1]):
        key, is_partition, value = (unquote(part) for part in folder.partition("="))
        if is_partition and key and fold_header(key) not in map(fold_header, table.headers):
            cell = pl.lit(None if value == "__HIVE_DEFAULT_PARTITION__" else value, pl.String)
            frame = table.frame.with_columns(cell.alias(f"c{len(table.headers)}"))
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
    expected, suffix = Expected.of([*columns, *options.columns.values()]), Path(name).suffix.lower()
    with located(name):
        with path.open("rb") as file:
            magic = file.read(4)
        if not magic:
            raise InputError("the file is empty. Export it again, or take it away.")
        if magic == b"PAR1" or suffix in _PARQUET:
            table = _parquet(path, name)
        elif magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            table = workbook.read(path, name, options.sheet, expected)
        else:
            table = delimited.read(path, name, options.encoding, expected, words, comments=comments)
    return _with_partitions(table)
