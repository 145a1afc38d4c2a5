"""Arrow's batches as a raw table, of which only the columns and rows that a query asks for are ever decoded."""

import datetime
import json
import re
from collections.abc import Callable, Iterator, Sequence

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from relcore.records.source import ROW, RawTable, raw_column
from relcore.records.typed_cells import plain

# Given the indices of some columns, this yields them in their plain types, a batch at a time.
Decoder = Callable[[list[int]], Iterator[list[pl.Series]]]

# Few enough rows that a look at a table's head is cheap, and enough to dwarf the fixed cost of a batch.
DECODED_ROWS = 100_000
# What pandas calls an index without a name. It holds no data.
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
# Databases write ±infinity as dates beyond these, which polars cannot show.
_FIRST_DAY, _LAST_DAY = datetime.date(1, 1, 1), datetime.date(9999, 12, 31)


def plain_batches(batch: pa.RecordBatch, indices: Sequence[int]) -> Iterator[list[pl.Series]]:
    """These columns of a batch of any length, in their plain types."""
    for start in range(0, batch.num_rows, DECODED_ROWS):
        yield [plain(batch.field(index), batch.column(index).slice(start, DECODED_ROWS)) for index in indices]


def arrow_table(name: str, schema: pa.Schema, decode: Decoder) -> RawTable:
    """Rows are numbered from 1."""
    kept = [index for index, field in enumerate(schema) if not _UNNAMED_INDEX.fullmatch(field.name)]
    index_of = {raw_column(place): index for place, index in enumerate(kept)}
    dtypes = {column: _plain_type(schema.field(index)) for column, index in index_of.items()}

    def batches(
        wanted: list[str] | None, condition: pl.Expr | None, most_rows: int | None, _size: int | None
    ) -> Iterator[pl.DataFrame]:
        wanted = wanted or [ROW, *dtypes]
        # Rows can be counted only by reading some column.
        columns = [column for column in wanted if column != ROW] or list(dtypes)[:1]
        rows = 0
        for cells in decode([index_of[column] for column in columns]):
            typed = {column: _tamed(each.cast(dtypes[column])) for column, each in zip(columns, cells, strict=True)}
            batch = pl.DataFrame(typed).with_row_index(ROW, offset=rows + 1).select(wanted)
            if most_rows is not None:
                batch = batch.head(most_rows - rows)
            rows += batch.height
            yield batch if condition is None else batch.filter(condition)
            if rows == most_rows:
                return

    frame = register_io_source(batches, schema={ROW: pl.get_index_type(), **dtypes})
    return _with_range_index(RawTable(name, [schema.names[index] for index in kept], frame), schema)


def _plain_type(field: pa.Field) -> pl.DataType:
    return plain(field, pa.nulls(0, field.type)).dtype


def _tamed(cells: pl.Series) -> pl.Series:
    if cells.dtype in (pl.Date, pl.Datetime("us"), pl.Datetime("ms")):
        first, last = pl.Series([_FIRST_DAY, _LAST_DAY]).cast(cells.dtype).to_physical()
        return cells.to_physical().clip(first, last).cast(cells.dtype)
    return cells


def named_range_index(schema: pa.Schema) -> tuple[str, int, int] | None:
    """Of an index in equal steps, pandas stores only a description: its name, its start and its step."""
    try:
        (index,) = json.loads(schema.metadata[b"pandas"])["index_columns"]
        header, start, step = index["name"], int(index["start"]), int(index["step"])
    except (TypeError, KeyError, ValueError):
        return None
    return None if header is None or header in schema.names else (str(header), start, step)


def _with_range_index(table: RawTable, schema: pa.Schema) -> RawTable:
    """With a name, such an index is a column like the others."""
    if not (index := named_range_index(schema)):
        return table
    header, start, step = index
    cells = start + step * (pl.col(ROW).cast(pl.Int64) - 1)
    frame = table.frame.with_columns(cells.alias(raw_column(len(table.headers))))
    return RawTable(table.name, [*table.headers, header], frame)
