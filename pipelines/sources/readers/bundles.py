"""Open small files of one form as one table, so that what it costs to understand a table is paid once."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import polars as pl

from pipelines.sources.readers import PARQUET_SUFFIXES, parquet, partitions
from pipelines.sources.readers.error_cells import with_error_faults
from pipelines.sources.readers.header import Expected
from pipelines.sources.readers.options import RecordsFile
from pipelines.sources.readers.text import delimited_bundle
from pipelines.sources.readers.text.text_file import UTF_8, plain_text
from relcore.records import BATCH_ROWS, ROW, Parts, RawTable

_SUFFIXES = (*PARQUET_SUFFIXES, ".csv", ".tsv", ".txt")
# With more rows than this, a file takes longer to read than to understand, and gains little from a bundle.
_MOST_ROWS = 50_000
# What the table is called in messages that nobody sees: a file that needs one is read on its own.
_NAME = "bundle"


class SmallFile(NamedTuple):
    name: str
    content: bytes | parquet.Stored  # Text ends with a line break.
    last_row: int
    form: Hashable  # What files must share to be read together.


def may_be_bundled(name: str) -> bool:
    return name.lower().endswith(_SUFFIXES)


def small_file(name: str, data: bytes, options: RecordsFile) -> SmallFile | None:
    """None if it is not of a kind that can be read with others."""
    keys = tuple(key for key, _ in partitions(name))
    if data.startswith(parquet.MAGIC):
        stored = parquet.in_memory(data)
        file = stored and SmallFile(name, stored, stored.metadata.num_rows, (keys, stored.form))
    elif PurePath(name).suffix.lower() not in PARQUET_SUFFIXES and options.encoding in UTF_8 and plain_text(data):
        text = data.removesuffix(b"\n") + b"\n"
        file = SmallFile(name, text, text.count(b"\n"), (keys, text[: text.index(b"\n")]))
    else:
        return None
    return file if file and 0 < file.last_row <= _MOST_ROWS else None


def alike(files: Iterable[SmallFile]) -> Iterator[list[SmallFile]]:
    """The files of each form, a batch's worth of rows at a time."""
    by_form = defaultdict(list)
    for file in files:
        by_form[file.form].append(file)
    for same in by_form.values():
        group: list[SmallFile] = []
        rows = 0
        for file in same:
            if rows + file.last_row > BATCH_ROWS:
                yield group
                group, rows = [], 0
            group.append(file)
            rows += file.last_row
        yield group


def open_bundle(files: Sequence[SmallFile], parts: Parts, options: RecordsFile, columns: Iterable[str]) -> RawTable:
    """As `open_table`, for files of one form."""
    texts = [file.content for file in files if isinstance(file.content, bytes)]
    if texts:
        expected = Expected.of(columns, options.columns, options.ignore)
        table = delimited_bundle.read_bundle(texts, _NAME, parts, expected)
        table = with_error_faults(table, expected, has_status=options.status is not None, in_workbook=False)
    else:
        table = parquet.read_bundle([file.content for file in files if isinstance(file.content, parquet.Stored)], _NAME)
    return _with_partitions(replace(table, parts=parts), parts)


def _with_partitions(table: RawTable, parts: Parts) -> RawTable:
    """Each row takes the cells of its own file's folders. Files of one form have the same keys."""
    file = pl.lit(pl.Series(parts.offsets)).search_sorted(pl.col(ROW).cast(pl.Int64)) - 1
    for in_each_file in zip(*(partitions(name, table.headers) for name in parts.names), strict=True):
        keys, values = zip(*in_each_file, strict=True)
        cells = pl.lit(pl.Series(values, dtype=pl.String)).gather(file)
        table = table.with_column(keys[0], cells)
    return table
