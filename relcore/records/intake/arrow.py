"""Arrow's batches as a raw table, of which only the columns and rows that a query asks for are ever decoded."""

import datetime
import json
import re
from collections.abc import Callable, Iterator, Sequence

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from relcore.records.intake.typed_cells import is_ordinary, plain
from relcore.records.pieces import BATCH_ROWS, Piece, Pieces, ready
from relcore.records.raw_table import ROW, RawTable, raw_column

# Given the indices of some columns, this yields them in their plain types, a batch at a time.
Decoder = Callable[[list[int]], Iterator[list[pl.Series]]]

# Few enough rows that a look at a table's head is cheap, and enough to dwarf the fixed cost of a batch.
DECODED_ROWS = 100_000
# What pandas calls an index without a name. It holds no data.
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
# Databases write ±infinity as dates beyond these, which polars cannot show.
_FIRST_DAY, _LAST_DAY = datetime.date(1, 1, 1), datetime.date(9999, 12, 31)
# To convert cells, even none, takes the slow import of pyarrow.compute. Most tables have only these types.
_COMMON_TYPES: dict[pa.DataType, pl.DataType] = {
    pa.string(): pl.String(),
    pa.large_string(): pl.String(),
    pa.string_view(): pl.String(),
    pa.float64(): pl.Float64(),
    pa.int64(): pl.Int64(),
    pa.int32(): pl.Int32(),
    pa.bool_(): pl.Boolean(),
    pa.date32(): pl.Date(),
}


def plain_batches(batch: pa.RecordBatch, indices: Sequence[int]) -> Iterator[list[pl.Series]]:
    """These columns of a batch of any length, in their plain types."""
    for start in range(0, batch.num_rows, DECODED_ROWS):
        yield [plain(batch.field(index), batch.column(index).slice(start, DECODED_ROWS)) for index in indices]


def arrow_table(name: str, schema: pa.Schema, decode: Decoder) -> RawTable:
    """Rows are numbered from 1."""
    kept = [index for index, field in enumerate(schema) if not _UNNAMED_INDEX.fullmatch(field.name)]
    index_of = {raw_column(place): index for place, index in enumerate(kept)}
    dtypes = {column: _plain_type(schema.field(index)) for column, index in index_of.items()}

    def numbered(wanted: list[str]) -> Iterator[pl.DataFrame]:
        # Rows can be counted only by reading some column.
        columns = [column for column in wanted if column in dtypes] or list(dtypes)[:1]
        rows = 0
        for cells in decode([index_of[column] for column in columns]):
            typed = {column: _tamed(each, dtypes[column]) for column, each in zip(columns, cells, strict=True)}
            batch = pl.DataFrame(typed).with_row_index(ROW, offset=rows + 1)
            rows += batch.height
            yield batch

    def batches(
        wanted: list[str] | None, condition: pl.Expr | None, most_rows: int | None, _size: int | None
    ) -> Iterator[pl.DataFrame]:
        wanted = wanted or [ROW, *dtypes]
        rows = 0
        for whole in numbered(wanted):
            batch = (whole if most_rows is None else whole.head(most_rows - rows)).select(wanted)
            rows += batch.height
            yield batch if condition is None else batch.filter(condition)
            if rows == most_rows:
                return

    all_columns = pl.Schema({ROW: pl.get_index_type(), **dtypes})
    frame = register_io_source(batches, schema=all_columns)
    pieces = Pieces(lambda wanted: _joined(numbered(wanted), all_columns))
    return _with_range_index(RawTable(name, [schema.names[index] for index in kept], frame, pieces=pieces), schema)


def _joined(batches: Iterator[pl.DataFrame], schema: pl.Schema) -> Iterator[Piece]:
    """Batches gathered into pieces of a good size."""
    held: list[pl.DataFrame] = []
    rows = 0
    for batch in batches:
        if held and rows + batch.height > BATCH_ROWS:
            yield ready(pl.concat(held))
            held, rows = [], 0
        held.append(batch)
        rows += batch.height
    yield ready(pl.concat(held) if held else pl.DataFrame(schema=schema))


def _plain_type(field: pa.Field) -> pl.DataType:
    if is_ordinary(field) and field.type in _COMMON_TYPES:
        return _COMMON_TYPES[field.type]
    return plain(field, pa.nulls(0, field.type)).dtype


def _tamed(cells: pl.Series, dtype: pl.DataType) -> pl.Series:
    if cells.dtype != dtype:
        cells = cells.cast(dtype)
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
    return table.with_column(header, start + step * (pl.col(ROW).cast(pl.Int64) - 1))
