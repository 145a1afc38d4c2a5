"""`lives`: what was made of the event log. Its columns are those of records, so that it can be read as such."""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from relcore.names import fold
from relcore.records.fleet import group_key
from relcore.records.source import by_column
from relcore.tables.table import Date, Findings, FleetTable, Integer, Key, Number, Rows, Text, column


@dataclass(kw_only=True)
class LoggedLifeRows(Rows):
    asset: Key[Text]
    position: Key[Text]
    component_type: Key[Text]
    life: Key[Integer]
    status: Text
    time: Number
    time_min: Number
    time_max: Number
    entry: Number
    installed: Date
    ended: Date
    meter_installed: Number
    file: Text
    row: Integer
    failure_mode: Text


def fill(findings: Findings) -> pl.DataFrame:
    """The lives come in order, and may be tens of millions, so their text stays in categories until it is written."""
    by, lives = findings.settings.by, findings.records.lives
    if not lives.height:
        return TABLE.empty(by)
    columns = {name: _labels(findings, index, lives[by_column(index)]) for index, name in enumerate(by)}
    lives = lives.with_columns(_respelt(lives["component_type"], lambda name: findings.type_names[fold(name)]))
    # Columns with no values share one block of memory.
    nulls: dict[pl.DataType, pl.Series] = {
        pl.Float64(): pl.Series(dtype=pl.Float64).clear(lives.height),
        pl.Date(): pl.Series(dtype=pl.Date).clear(lives.height),
        pl.String(): pl.Series(dtype=pl.Categorical).clear(lives.height),
    }
    for own, name in TABLE.names(by).items():
        columns[name] = lives[own] if own in lives.columns else nulls[TABLE.schema[own]]
    table = pl.DataFrame(columns)
    return table.sort(map(column, by), nulls_last=True, maintain_order=True) if by else table


def _labels(findings: Findings, index: int, values: pl.Series) -> pl.Series:
    """One `by` column, spelt as in the other tables."""
    spelt = {key[index]: labels[index] for key, labels in findings.fleet.groups.items()}
    return _respelt(values, lambda value: spelt[group_key([value])[0]])


def _respelt(names: pl.Series, spelling: Callable[[str], str | None]) -> pl.Series:
    distinct = names.unique()
    return names.replace_strict(distinct, pl.Series(list(map(spelling, distinct)), dtype=pl.Categorical))


TABLE: FleetTable = FleetTable("lives", LoggedLifeRows, fill)
