"""What is kept of any number of records. Reductions of batches and of files merge by addition."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace

import polars as pl

from relcore.records.ages.bins import MOST_EXACT_ROWS
from relcore.records.lives.sample import key_columns
from relcore.records.reducing.keyed_marks import MarksInRuns, binned_points, binned_ranges
from relcore.records.reducing.runs import SpeltKey

# Time on test and Σ (age / scale)^shape, at the low and the high end of a cut. Then the latter for the middle ages.
SUMS = ("time_low", "time_high", "power_low", "power_high", "power_middle")
# The `alpha` of sums that are the same in every cut.
EVERY_CUT = -1.0
# Repeated units are looked for among those with the smallest hashes: all of a small fleet, a sample of a huge one.
SAMPLED_UNITS = 50_000
# Reductions wait to be merged until there are this many, or they hold this many marks: some 60 MB.
_MOST_WAITING = 100
_MOST_WAITING_MARKS = 5_000_000


@dataclass(frozen=True)
class Reduction:
    """Each frame is empty unless the records gave it rows. "Keys" are the `by` columns and the component type."""

    # `rows`, `units` and the `oldest` age, by keys, `status` and `belief`.
    tally: pl.DataFrame = field(default_factory=pl.DataFrame)
    # SUMS by keys and `alpha`.
    exposure: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The records that the models asked to keep whole, as runs of equal keys.
    sample: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The keys and the `length` of each run in `sample`, in order.
    runs: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The marks of the other records, at exact ages and at vague ones, each with its runs.
    age_points: pl.DataFrame = field(default_factory=pl.DataFrame)
    point_runs: pl.DataFrame = field(default_factory=pl.DataFrame)
    age_ranges: pl.DataFrame = field(default_factory=pl.DataFrame)
    range_runs: pl.DataFrame = field(default_factory=pl.DataFrame)
    # Exposure summaries, which are in `exposure` but not in the tally: `rows`, `units` and `failures` by keys, with
    # their time on test in the columns of an age.
    totals: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The records that name an asset, if running assets are wanted.
    positions: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The lives with their days on the calendar, if a backtest is wanted.
    dated: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The `rows` of each `component_type` whose lives ended before they were watched.
    left_out: pl.DataFrame = field(default_factory=pl.DataFrame)

    # The rest can be judged only when every file has been read.
    # The bad rows, with `failed` saying whether each may be a failure.
    rejected: pl.DataFrame = field(default_factory=pl.DataFrame)
    # Snapshots of named units, which are not yet in the frames above: a later report may supersede any of them.
    reports: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The rows of event logs, which are not yet lives.
    events: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The `rows` of snapshots that name no unit.
    unnamed_reports: pl.DataFrame = field(default_factory=pl.DataFrame)
    # For records that are not snapshots: the `unit`, its `hash`, and a hash of its whole `identity`.
    sampled_units: pl.DataFrame = field(default_factory=pl.DataFrame)

    @property
    def points(self) -> MarksInRuns:
        return MarksInRuns(self.age_points, self.point_runs)

    @property
    def ranges(self) -> MarksInRuns:
        return MarksInRuns(self.age_ranges, self.range_runs)

    def with_marks(self, points: MarksInRuns, ranges: MarksInRuns) -> "Reduction":
        return replace(
            self, age_points=points.marks, point_runs=points.runs, age_ranges=ranges.marks, range_runs=ranges.runs
        )

    def frames(self) -> dict[str, pl.DataFrame]:
        """The frames that were filled, by name. `Reduction(**frames)` is the way back."""
        return {name: frame for name, frame in vars(self).items() if frame.width}


def rows_in(counts: pl.DataFrame) -> int:
    """For one of a reduction's frames that count `rows`."""
    return int(counts["rows"].sum()) if counts.height else 0


def merge(reductions: Iterable[Reduction]) -> Reduction:
    """Add reductions together, a few at a time as they come, so that memory does not grow with their number."""
    total: list[Reduction] = []
    waiting: list[Reduction] = []
    marks = 0
    for reduction in reductions:
        waiting.append(reduction)
        marks += reduction.age_points.height + reduction.age_ranges.height
        if len(waiting) == _MOST_WAITING or marks > _MOST_WAITING_MARKS:
            total, waiting, marks = [_sum(total + waiting)], [], 0
    return _sum(total + waiting)


def _sum(reductions: Iterable[Reduction]) -> Reduction:
    pieces: dict[str, list[pl.DataFrame]] = {each.name: [] for each in fields(Reduction)}
    for reduction in reductions:
        for name, frame in reduction.frames().items():
            pieces[name].append(frame)
    stacked = {name: pl.concat(frames, how="diagonal", rechunk=False) for name, frames in pieces.items() if frames}
    merged = Reduction(**stacked)
    if len(pieces["tally"]) > 1:
        tally = _added(merged.tally, ["status", "belief"], pl.col("rows", "units").sum(), pl.col("oldest").max())
        merged = replace(merged, tally=tally, exposure=_added(merged.exposure, ["alpha"], pl.col(SUMS).sum()))
    if merged.sampled_units.height:
        merged = replace(merged, sampled_units=merged.sampled_units.bottom_k(SAMPLED_UNITS, by="hash"))
    if not merged.age_points.height and not merged.age_ranges.height:
        return merged
    crowded = _crowded(merged.tally)
    return merged.with_marks(binned_points(merged.points, crowded), binned_ranges(merged.ranges, crowded))


def _crowded(tally: pl.DataFrame) -> set[SpeltKey]:
    """The keys with too many records for each age to be kept."""
    if tally["rows"].sum() <= MOST_EXACT_ROWS:
        return set()
    rows = _added(tally, [], pl.col("rows").sum())
    return set(rows.filter(pl.col("rows") > MOST_EXACT_ROWS).drop("rows").iter_rows())


def _added(frame: pl.DataFrame, also_by: list[str], *totals: pl.Expr) -> pl.DataFrame:
    """The in-memory engine adds in a fixed order, so that equal inputs give equal bits."""
    groups = frame.lazy().group_by(*key_columns(frame), *also_by, maintain_order=True)
    return groups.agg(*totals).collect(engine="in-memory")
