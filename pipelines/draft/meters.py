"""Tell an asset's cumulative meter from the ages of its parts' lives."""

import re
from collections.abc import Sequence

import polars as pl

from pipelines.draft.headers import ExportColumn

_SAYS_METER = r" (odo|odometer|meter|hourmeter|smu|cumulative|cum|tacho|\w*zähler\w*|(km|kilometer) ?stand|compteur) "
# A few readings may be slips.
_MOST_AGREE = 0.95
# Ages of separate lives rise, or end on their highest, about half the time. So many in a row are no chance: a few where
# the words already suggest a log, and otherwise enough for odds of hundreds to one.
_FEW_SIGNS, _MANY_SIGNS = 2, 8


def says_meter(column: ExportColumn) -> bool:
    return bool(re.search(_SAYS_METER, column.words))


def is_meter(
    column: ExportColumn, asset: ExportColumn, places: Sequence[ExportColumn], is_reading: pl.Series, *, log_words: bool
) -> bool:
    """`places` tell an asset's positions apart, and `log_words` is whether the statuses are those of a log."""
    rows = pl.DataFrame({"asset": asset.rows, "value": column.numbers, "is_reading": is_reading})
    names = [pl.Series(f"place{index}", place.rows) for index, place in enumerate(places)]
    rows = rows.with_columns(names).drop_nulls(["asset", "value"])
    position = ["asset", *(name.name for name in names)]
    if rows.filter("is_reading").select(*position, "value").is_duplicated().any():
        return False  # Several survivors of one test.
    ends = _ends_on_top(rows, position)
    if len(ends) and not _mostly(ends):
        return False
    if len(ends) >= _MANY_SIGNS:
        return True
    steps = rows.select(pl.col("value").diff().over("asset")).to_series().drop_nulls()
    steps = steps.filter(steps != 0)
    # In a table that is sorted by this column, any ages rise.
    is_sorted = rows["value"].is_sorted() or rows["value"].is_sorted(descending=True)
    rises = len(steps) >= _FEW_SIGNS and _mostly(steps > 0) and not is_sorted
    newest_first = len(steps) >= _MANY_SIGNS and _mostly(steps < 0) and not is_sorted
    return log_words and (rises or newest_first)


def _ends_on_top(rows: pl.DataFrame, position: list[str]) -> pl.Series:
    """For each position with events and one reading, whether the reading is the highest."""
    value, is_reading = pl.col("value"), pl.col("is_reading")
    positions = rows.group_by(position).agg(
        counts=(is_reading.sum() == 1) & (pl.len() > 1), on_top=value.filter(is_reading).max() == value.max()
    )
    return positions.filter("counts")["on_top"]


def _mostly(truths: pl.Series) -> bool:
    return truths.sum() >= _MOST_AGREE * len(truths)
