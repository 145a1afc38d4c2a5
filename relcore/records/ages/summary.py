"""The marks of many keys as two frames of a reduction, and those of one type as its `Ages`."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats, Ints
from relcore.records.ages.bins import MOST_EXACT_ROWS, merged_points, merged_ranges
from relcore.records.ages.marks import Points, Ranges, marks_of
from relcore.records.keyed import KeyedSample
from relcore.records.lives.sample import NO_RECORDS, Sample, key_columns

# The `by` values and then the type, as the records spell them.
SpeltKey = tuple[str, ...]

_NO_MARKS = marks_of(NO_RECORDS)


@dataclass(frozen=True)
class Ages:
    """One type's marks. Unless they are `binned`, each is a record's own."""

    points: Points
    ranges: Ranges
    binned: bool

    @classmethod
    def of_sample(cls, sample: Sample) -> "Ages":
        marks = marks_of(sample)
        return cls._of(marks.points, marks.ranges, len(sample))

    @classmethod
    def of_frames(cls, points: Sequence[pl.DataFrame], ranges: Sequence[pl.DataFrame], rows: int) -> "Ages":
        """From this type's pieces of a reduction's frames, which stand for this many records."""
        return cls._of(
            _points_in(pl.concat(points)) if points else _NO_MARKS.points,
            _ranges_in(pl.concat(ranges)) if ranges else _NO_MARKS.ranges,
            rows,
        )

    @classmethod
    def _of(cls, points: Points, ranges: Ranges, rows: int) -> "Ages":
        if rows <= MOST_EXACT_ROWS:
            return cls(points, ranges, binned=False)
        return cls(merged_points(points), merged_ranges(ranges), binned=True)


def mark_frames(keyed: KeyedSample, wanted: Bools) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The points and the ranges of the `wanted` keys."""
    if not wanted.all():
        keyed = keyed.where(wanted[keyed.codes])
    marks = marks_of(keyed.sample)
    keys = keyed.keys.cast(pl.String).cast(pl.Categorical)

    def frame(columns: Points | Ranges, rows: Ints) -> pl.DataFrame:
        return keys[keyed.codes[rows]].hstack(_frame(columns)) if rows.size else pl.DataFrame()

    return frame(marks.points, marks.point_rows), frame(marks.ranges, marks.range_rows)


def _frame(marks: Points | Ranges) -> pl.DataFrame:
    """Columns that say nothing are left out, to save room."""
    columns = marks._asdict()
    if (marks.units == 1).all():
        del columns["units"]
    if isinstance(marks, Ranges) and not marks.sloped.any():
        del columns["core_low"], columns["core_high"], columns["has_density"]
    return pl.DataFrame(columns)


def _column(frame: pl.DataFrame, name: str, default: Floats) -> Floats:
    if name not in frame.columns:
        return default
    values = frame[name].cast(pl.Float64).to_numpy()
    return np.where(np.isnan(values), default, values)


def _points_in(frame: pl.DataFrame) -> Points:
    return Points(frame["kind"].to_numpy(), frame["age"].to_numpy(), _column(frame, "units", np.ones(frame.height)))


def _ranges_in(frame: pl.DataFrame) -> Ranges:
    low, high = frame["low"].to_numpy(), frame["high"].to_numpy()
    core_low, core_high = _column(frame, "core_low", low), _column(frame, "core_high", high)
    has_density = _column(frame, "has_density", np.zeros(frame.height)) > 0
    units = _column(frame, "units", np.ones(frame.height))
    return Ranges(frame["kind"].to_numpy(), low, core_low, core_high, high, has_density, units)


def by_key(frame: pl.DataFrame) -> Iterator[tuple[SpeltKey, pl.DataFrame]]:
    """Each key's marks, in the order in which they came."""
    if frame.height:
        yield from frame.partition_by(key_columns(frame), as_dict=True, include_key=False).items()


def binned_points(frame: pl.DataFrame, crowded: Collection[SpeltKey]) -> pl.DataFrame:
    return _binned(frame, crowded, lambda marks: merged_points(_points_in(marks)))


def binned_ranges(frame: pl.DataFrame, crowded: Collection[SpeltKey]) -> pl.DataFrame:
    return _binned(frame, crowded, lambda marks: merged_ranges(_ranges_in(marks)))


def _binned(
    frame: pl.DataFrame, crowded: Collection[SpeltKey], merged: Callable[[pl.DataFrame], Points | Ranges]
) -> pl.DataFrame:
    """Binning a few marks would save little, and `Ages` bins what is left."""
    if not crowded or frame.height <= MOST_EXACT_ROWS:
        return frame
    pieces = dict(by_key(frame))
    for key, marks in pieces.items():
        if key in crowded and marks.height > MOST_EXACT_ROWS:
            pieces[key] = _frame(merged(marks))
    keys = pl.DataFrame(list(pieces), schema=dict.fromkeys(key_columns(frame), pl.Categorical), orient="row")
    rows = np.arange(len(pieces)).repeat([piece.height for piece in pieces.values()])
    return keys[rows].hstack(pl.concat(pieces.values(), how="diagonal", rechunk=True))
