"""Take polars or pandas frames, and give the same kind back."""

from typing import TYPE_CHECKING, Any, TypeAlias

import polars as pl

from relcore.errors import InputError
from relcore.records.source import RawTable, raw_column

if TYPE_CHECKING:
    import pandas as pd

# A polars frame, eager or lazy, or a pandas one. Results are of the kind that was given, which no checker can follow.
Frame: TypeAlias = Any


def is_pandas(frame: object) -> bool:
    """Told by the names of its classes, so that pandas need not be imported."""
    return any(
        kind.__module__.partition(".")[0] == "pandas" and kind.__name__ == "DataFrame" for kind in type(frame).__mro__
    )


def is_frame(frame: object) -> bool:
    return isinstance(frame, pl.DataFrame | pl.LazyFrame) or is_pandas(frame)


def _from_pandas(column: "pd.Series") -> pl.Series:
    if column.dtype == object or str(column.dtype).startswith(("period", "interval")):
        # A column can mix numbers with text such as "450-500".
        column = column.astype("string")
    return pl.Series(column, nan_to_null=True)


def raw_table(frame: Frame, name: str) -> RawTable:
    """Rows are numbered from 1."""
    if not is_frame(frame):
        raise InputError(f"`{name}` must be a polars or pandas frame, not a {type(frame).__name__}")
    if not is_pandas(frame):
        return RawTable.of(frame.lazy(), name)
    # An index with a name is a column like the others.
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    columns = {raw_column(index): _from_pandas(frame.iloc[:, index]) for index in range(frame.shape[1])}
    return RawTable(name, list(map(str, frame.columns)), RawTable.of(pl.LazyFrame(columns), name).frame)


def to_polars(frame: Frame) -> pl.DataFrame:
    """A result table, whatever kind of frame it has become."""
    return pl.DataFrame(pl.from_pandas(frame)) if is_pandas(frame) else frame.lazy().collect()


def like(given: object, result: pl.DataFrame) -> Frame:
    """The result as the kind of frame that was given."""
    if is_pandas(given):
        return result.to_pandas()
    return result.lazy() if isinstance(given, pl.LazyFrame) else result
