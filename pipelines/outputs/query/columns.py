"""A result as a frame, with no value changed on the way.

DuckDB has more types than polars and Python, and wider ones: passed on as they are, a time loses its zone and a huge
number its sign. So a column keeps its type only where that is known to be safe. Any other becomes DuckDB's own text.
"""

import duckdb
import polars as pl
import pyarrow as pa
from duckdb.sqltypes import DuckDBPyType

_SIGNED = {"tinyint", "smallint", "integer", "bigint"}
_PLAIN = {"boolean", "varchar", "float", "double", "decimal", *_SIGNED, *(f"u{name}" for name in _SIGNED)}
_DATES = {"date", "timestamp", "timestamp_s", "timestamp_ms", "timestamp_ns", "timestamp with time zone"}
# A type of which only some values are safe, and SQL that gives null for the others.
_WHERE_SAFE = {
    **dict.fromkeys(_DATES, "case when year({0}) between 1 and 9999 then {0} end"),
    **dict.fromkeys(["time", "time_ns"], "case when hour({0}) < 24 then {0} end"),
    **dict.fromkeys(["hugeint", "uhugeint"], "try_cast({0} as decimal(38, 0))"),
}
_NESTED = {"list", "array", "struct", "map"}


def _parquet_holds(kind: DuckDBPyType) -> bool:
    if kind.id in _NESTED:
        # An array lists its length among its children.
        parts = [part for _, part in kind.children if isinstance(part, DuckDBPyType)]
        return bool(parts) and all(map(_parquet_holds, parts))
    return kind.id in _PLAIN | _DATES | {"blob"}


def _forms(column: str, kind: DuckDBPyType, for_parquet: bool) -> list[str]:
    """SQL for the forms that a column may take, from the best to the one that loses no value."""
    text = f"{column}::varchar"
    if kind.id in _WHERE_SAFE:
        return [_WHERE_SAFE[kind.id].format(column), text]
    if kind.id in _PLAIN or (for_parquet and _parquet_holds(kind)):
        return [column]
    return [text]


def frame_of(result: duckdb.DuckDBPyRelation, *, for_parquet: bool) -> pl.DataFrame:
    """Every cell is one that a terminal and CSV can show, unless `for_parquet` lets lists and the like stay."""
    names = result.project("*").columns  # A repeated name gains a number.
    forms = [_forms(f"#{place}", kind, for_parquet) for place, kind in enumerate(result.types, start=1)]
    fetched = iter(result.project(", ".join(form for each in forms for form in each)).to_arrow_table().columns)
    columns = []
    for each in forms:
        candidates = [next(fetched) for _ in each]
        columns.append(min(candidates, key=lambda column: column.null_count))
    return pl.DataFrame(pa.table(columns, names=names))
