"""The marks of many keys, as a reduction holds them: points and ranges, each in runs of equal keys.

Columns that say nothing are left out, to save room and time: `units` if all are 1, and the cores if none is sloped.
"""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Floats, Ints
from relcore.records.ages.bins import MOST_EXACT_ROWS, merged_points, merged_ranges
from relcore.records.ages.marks import Marks, Points, Ranges, joined, marks_of
from relcore.records.lives.sample import key_columns
from relcore.records.reducing.keyed import KeyedSample
from relcore.records.reducing.runs import SpeltKey, run_table, slices_by_key

_Columns = dict[str, np.ndarray]


class MarksInRuns(NamedTuple):
    marks: pl.DataFrame
    runs: pl.DataFrame

    def points_by_key(self) -> Iterator[tuple[SpeltKey, Points]]:
        for key, columns in self._by_key():
            age = columns["age"]
            yield key, Points(columns["kind"], age, _or_else(columns, "units", np.ones(len(age))))

    def ranges_by_key(self) -> Iterator[tuple[SpeltKey, Ranges]]:
        for key, columns in self._by_key():
            low, high = columns["low"], columns["high"]
            core = _or_else(columns, "core_low", low), _or_else(columns, "core_high", high)
            has_density = _or_else(columns, "has_density", np.zeros(len(low))) > 0
            units = _or_else(columns, "units", np.ones(len(low)))
            yield key, Ranges(columns["kind"], low, *core, high, has_density, units)

    def _by_key(self) -> Iterator[tuple[SpeltKey, _Columns]]:
        """Each key's rows, in the order in which they came. A gap, where a batch left a column out, is NaN."""
        if not self.marks.height:
            return
        whole = {column.name: column.to_numpy() for column in self.marks.cast({pl.Boolean: pl.Float32})}
        for key, runs in slices_by_key(self.runs).items():
            yield key, {name: np.concatenate([column[run] for run in runs]) for name, column in whole.items()}

    def has_a_long_key(self) -> bool:
        """Binning a few marks would save little, and `Ages` bins what is left."""
        if self.marks.height <= MOST_EXACT_ROWS:
            return False
        lengths = self.runs.group_by(key_columns(self.runs)).agg(pl.col("length").sum())["length"]
        return (lengths > MOST_EXACT_ROWS).any()


def keyed_marks(keyed: KeyedSample) -> tuple[MarksInRuns, MarksInRuns]:
    """The points and the ranges of these records."""
    marks, codes = marks_of(keyed.sample, keyed.codes)

    def in_runs(columns: _Columns, rows: Ints) -> MarksInRuns:
        runs = run_table(keyed.keys, codes.take(rows))
        return MarksInRuns(pl.DataFrame({name: column.take(rows) for name, column in columns.items()}), runs)

    exact, vague = marks.exact_and_vague()
    return in_runs(_telling(marks.at_low_ends()), exact), in_runs(_telling(marks), vague)


def binned_points(points: MarksInRuns, crowded: Collection[SpeltKey]) -> MarksInRuns:
    return _binned(points, points.points_by_key(), crowded, merged_points)


def binned_ranges(ranges: MarksInRuns, crowded: Collection[SpeltKey]) -> MarksInRuns:
    return _binned(ranges, ranges.ranges_by_key(), crowded, merged_ranges)


def _binned(
    stored: MarksInRuns,
    by_key: Iterator[tuple[SpeltKey, Marks]],
    crowded: Collection[SpeltKey],
    merged: Callable[[Marks], Marks],
) -> MarksInRuns:
    if not crowded or not stored.has_a_long_key():
        return stored
    kept = {}
    for key, marks in by_key:
        kept[key] = merged(marks) if key in crowded and len(marks.kind) > MOST_EXACT_ROWS else marks
    keys = pl.DataFrame(list(kept), schema=dict.fromkeys(key_columns(stored.runs), pl.String), orient="row")
    runs = keys.with_columns(pl.Series("length", [len(marks.kind) for marks in kept.values()], pl.Int64))
    return MarksInRuns(pl.DataFrame(_telling(joined(*kept.values()))), runs)


def _telling(marks: Points | Ranges) -> _Columns:
    """The columns that say something."""
    columns = marks._asdict()
    if (marks.units == 1).all():
        del columns["units"]
    if isinstance(marks, Ranges) and not marks.sloped.any():
        del columns["core_low"], columns["core_high"], columns["has_density"]
    return columns


def _or_else(columns: _Columns, name: str, default: Floats) -> Floats:
    return np.where(np.isnan(columns[name]), default, columns[name]) if name in columns else default
