"""Guesses at how long tables take, for a conductor to size its workers by. The unit is the band of one system."""

from collections.abc import Collection, Iterable

from relcore.records.ages.bins import MOST_EXACT_ROWS
from relcore.tables.table import SystemTable, Table

# An optional table of one system or sample, such as `importance` or `fits`.
_ANALYSIS = 5
# The fit check of a small sample, or its rows in a table, or those of a system that is searched with other groups'.
_SMALL_STEP = 0.1
# What each record adds to a sample's time, until there are so many that their ages are binned.
_ROW = 1e-4


def of_systems(count: int, tables: Iterable[SystemTable]) -> int:
    return count * sum(_ANALYSIS if table.optional else 1 for table in tables)


def of_lots(rows_by_sample: Collection[int], tables: Collection[Table], *, systems: int) -> float:
    """`systems` counts each once in every group."""
    effort = _ROW * sum(min(rows, MOST_EXACT_ROWS) for rows in rows_by_sample) + _SMALL_STEP * len(rows_by_sample)
    for table in tables:
        count = systems if isinstance(table, SystemTable) else len(rows_by_sample)
        effort += count * (_ANALYSIS if table.optional else _SMALL_STEP)
    return effort
