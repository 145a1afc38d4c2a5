"""The columns and types of every result table."""

from collections.abc import Iterable, Mapping, Sequence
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
KEYS = {name: list(SCHEMAS[name])[:keys] for name, (keys, _) in _TABLES.items()}

# Columns of equal length, or single values that stand for a whole column.
Block = Mapping[str, Any]


def _frame(schema: Mapping[str, pl.DataType], block: Block) -> pl.DataFrame:
    height = max((len(value) for value in block.values() if np.ndim(value)), default=1)
    columns = []
    for name, dtype in schema.items():
        value: Any = block.get(name)
        if np.ndim(value):
            columns.append(pl.Series(name, value, dtype=dtype, nan_to_null=True))
        else:
            single = None if value != value else np.asarray(value).item()
            columns.append(pl.Series(name, [single], dtype=dtype).new_from_index(0, height))
    return pl.DataFrame(columns)


def assemble(name: str, blocks: Iterable[Block], *, by: Sequence[str] = ()) -> pl.DataFrame:
    """One result table, in its fixed schema and sorted by its keys. Absent values and NaN become null."""
    schema = dict.fromkeys(by, pl.String()) | SCHEMAS[name]
    frames = [pl.DataFrame(schema=schema), *(_frame(schema, block) for block in blocks)]
    return in_order(name, pl.concat(frames, rechunk=True), by)


def in_order(name: str, table: pl.DataFrame, by: Sequence[str]) -> pl.DataFrame:
    return table.sort(list(map(column, [*by, *KEYS[name]])), nulls_last=True)


def column(name: str) -> pl.Expr:
    """The column of exactly this name. `pl.col` would read `*` and `^…$` in a user's name as patterns."""
    if name == "*" or (name.startswith("^") and name.endswith("$")):
        return pl.col(f"^{pl.escape_regex(name)}$")
    return pl.col(name)
