"""Take frames of any kind. Results are pandas or lazy if the frame was, and otherwise polars."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeAlias

import polars as pl
import pyarrow as pa

from relcore.errors import InputError
from relcore.records.intake.arrow import arrow_table, plain_batches
from relcore.records.intake.typed_cells import plain, texts
from relcore.records.raw_table import RawTable, raw_column

if TYPE_CHECKING:
    import pandas as pd

# A polars frame, eager or lazy, a pandas one, or anything that gives a stream of Arrow batches. The kind of a result
# depends on the kind that was given, which no checker can follow.
Frame: TypeAlias = Any


def _is_a(value: object, package: str, name: str) -> bool:
    """Told by the names of its classes, so that the package need not be imported."""
    return any(kind.__module__.partition(".")[0] == package and kind.__name__ == name for kind in type(value).__mro__)


def is_pandas(frame: object) -> bool:
    return _is_a(frame, "pandas", "DataFrame")


def _is_native(frame: object) -> bool:
    return isinstance(frame, pl.DataFrame | pl.LazyFrame) or is_pandas(frame)


def is_frame(frame: object) -> bool:
    is_column = isinstance(frame, pl.Series | pa.ChunkedArray) or _is_a(frame, "pandas", "Series")
    return _is_native(frame) or (hasattr(type(frame), "__arrow_c_stream__") and not is_column)


def _no_frame(given: object, name: str) -> InputError:
    text = f"`{name}` must be a polars or pandas frame, a pyarrow table or a DuckDB relation"
    if isinstance(given, str | os.PathLike):
        return InputError(f"{text}, not a path or text. Read the file first, as with polars.read_csv(…).")
    if isinstance(given, Mapping | list):
        return InputError(f"{text}, not a {type(given).__name__}. Make one with polars.DataFrame(…).")
    return InputError(f"{text}, not a {type(given).__name__}.")


def held(frame: Frame, name: str) -> Frame:
    """A frame that can be read more than once, and gives the same rows each time. A stream is read into memory."""
    if not is_frame(frame):
        raise _no_frame(frame, name)
    if _is_native(frame) or isinstance(frame, pa.Table):
        return frame
    try:
        table = pa.table(frame)
    except Exception as error:  # The stream's maker may raise errors of its own.
        raise InputError(f"`{name}` could not be read: {error}") from error
    if isinstance(frame, pa.RecordBatchReader) and not table.num_rows:
        raise InputError(f"`{name}` gave no rows, and a reader gives them only once. Pass its `read_all()` instead.")
    return table


def raw_table(frame: Frame, name: str) -> RawTable:
    """Rows are numbered from 1."""
    frame = held(frame, name)
    if isinstance(frame, pa.Table):
        return _from_arrow(frame, name)
    if is_pandas(frame):
        return _from_pandas(frame, name)
    return _from_polars(frame.lazy(), name)


def _from_arrow(table: pa.Table, name: str) -> RawTable:
    def decode(indices: list[int]) -> Iterator[list[pl.Series]]:
        for batch in table.to_batches():
            yield from plain_batches(batch, indices)

    return arrow_table(name, table.schema, decode)


def _from_polars(frame: pl.LazyFrame, name: str) -> RawTable:
    table = RawTable.of(frame, name)
    columns = []
    for column, dtype in table.frame.collect_schema().items():
        if dtype in (pl.Object, pl.Binary):
            columns.append(pl.col(column).map_batches(texts, pl.String, is_elementwise=True))
        elif isinstance(dtype, pl.BaseExtension):
            target = _through_arrow(pl.Series(dtype=dtype)).dtype
            columns.append(pl.col(column).map_batches(_through_arrow, target, is_elementwise=True))
    return RawTable(name, table.headers, table.frame.with_columns(columns))


def _through_arrow(cells: pl.Series) -> pl.Series:
    table = cells.to_frame().to_arrow()
    return plain(table.field(0), table.column(0).combine_chunks())


def _from_pandas(frame: "pd.DataFrame", name: str) -> RawTable:
    # An index with a name is a column like the others.
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    columns = {raw_column(index): _pandas_column(frame.iloc[:, index]) for index in range(frame.shape[1])}
    return RawTable(name, list(map(str, frame.columns)), RawTable.of(pl.LazyFrame(columns), name).frame)


def _pandas_column(column: "pd.Series") -> pl.Series:
    if column.dtype.name == "category":
        categories = _pandas_column(column.cat.categories.to_series())
        return categories.gather(pl.Series(column.cat.codes.to_numpy()).replace(-1, None))
    # A column can mix numbers with text such as "450-500". Arrow would force such objects into one type.
    is_mixed = column.dtype == object and len(set(map(type, column.dropna()))) > 1
    if not is_mixed:
        with suppress(pa.ArrowException, TypeError, ValueError, OverflowError):
            cells = pa.chunked_array([pa.array(column)]).combine_chunks()
            return plain(pa.field("", cells.type), cells)
    return texts(None if is_gap else cell for cell, is_gap in zip(column, column.isna(), strict=True))


def to_polars(frame: Frame) -> pl.DataFrame:
    """A result table, whatever kind of frame it has become."""
    frame = held(frame, "table")
    return frame.collect() if isinstance(frame, pl.LazyFrame) else pl.DataFrame(frame)


def like(given: object, result: pl.DataFrame) -> Frame:
    """The result as the kind of frame that was given."""
    if is_pandas(given):
        return result.to_pandas()
    return result.lazy() if isinstance(given, pl.LazyFrame) else result
