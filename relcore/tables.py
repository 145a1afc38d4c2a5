"""The columns and types of every result table."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl


def _schema(columns: str) -> dict[str, pl.DataType]:
    kinds = {"": pl.Float64(), "text": pl.String(), "flag": pl.Boolean(), "int": pl.Int64()}
    schema: dict[str, pl.DataType] = {}
    for column in columns.split():
        name, _, kind = column.partition(":")
        for each in (f"{name[:-1]}lower", f"{name[:-1]}upper") if name.endswith("*") else (name,):
            schema[each] = kinds[kind]
    return schema


# `rate_*` stands for `rate_lower` and `rate_upper`. Columns are Float64 unless marked.
_BAND = "time alpha * unreliability_* prior_* credible_*"
_TABLES = {
    "bands": (3, f"system:text {_BAND}"),
    "component_bands": (3, f"component_type:text {_BAND} conflict:flag conflict_p"),
    "statistics": (2, "component_type:text alpha units:int failures_*:int time_on_test_*"),
    "posteriors": (
        2,
        "component_type:text alpha model:text conflict:flag conflict_p lambda_* rate_* mle_rate_* rate_average shape_*",
    ),
    "parameters": (2, "component_type:text parameter:text mle mean credible_*"),
    "mission": (2, "system:text alpha * credible_*"),
    "asset_bands": (3, "asset:text horizon alpha system:text *"),
    "life": (2, "system:text alpha mean_* median_* b10_* note:text"),
    "redundancy": (4, "system:text component:text time alpha * rank:int"),
    "importance": (
        4,
        "system:text component_type:text time alpha birnbaum_* width_from_records width_from_prior components:int",
    ),
    "rejected": (2, "file:text row:int column:text value:text reason:text"),
}
SCHEMAS = {name: _schema(columns) for name, (_, columns) in _TABLES.items()}
# A `by` column cannot take one of these names. Rejected rows belong to no group.
RESULT_COLUMNS = {name for table, schema in SCHEMAS.items() if table != "rejected" for name in schema}
KEYS = {name: list(SCHEMAS[name])[:keys] for name, (keys, _) in _TABLES.items()}

# Columns of equal length, or single values that stand for a whole column.
Block = Mapping[str, Any]


def _column(dtype: pl.DataType, values: list[Any], heights: list[int]) -> pl.Series:
    """Single values are repeated by one gather: a polars call for each block would cost more than the blocks did."""
    pieces = []
    for are_arrays, run in groupby(zip(values, heights, strict=True), lambda pair: isinstance(pair[0], np.ndarray)):
        items, lengths = zip(*run, strict=True)
        if are_arrays:
            pieces.append(pl.Series(np.concatenate(items), dtype=dtype, nan_to_null=True))
        else:
            singles = [
                None if item != item else item.item() if isinstance(item, np.generic) else item for item in items
            ]
            pieces.append(pl.Series(singles, dtype=dtype).gather(np.arange(len(items)).repeat(lengths)))
    return pl.concat(pieces, rechunk=True) if pieces else pl.Series(dtype=dtype)


def assemble(name: str, blocks: Sequence[Block], *, by: Sequence[str] = ()) -> pl.DataFrame:
    """One result table, in its fixed schema and sorted by its keys. Absent values and NaN become null."""
    schema = dict.fromkeys(by, pl.String()) | SCHEMAS[name]
    heights = [max((len(v) for v in block.values() if isinstance(v, np.ndarray)), default=1) for block in blocks]
    columns = [
        _column(dtype, [block.get(key) for block in blocks], heights).alias(key) for key, dtype in schema.items()
    ]
    return in_order(name, pl.DataFrame(columns), by)


def in_order(name: str, table: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    return table.sort(list(map(column, [*by, *KEYS[name]])), nulls_last=True)


def column(name: str) -> pl.Expr:
    """The column of exactly this name. `pl.col` would read `*` and `^…$` in a user's name as patterns."""
    if name == "*" or (name.startswith("^") and name.endswith("$")):
        return pl.col(f"^{pl.escape_regex(name)}$")
    return pl.col(name)
