"""A table of bands as the page needs it: each label's curve, its figure at one telling time, and that figure's past."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import polars as pl

from pipelines.outputs.report.plots import rounded
from pipelines.outputs.store import Run
from relcore import charts
from relcore.tables import TABLES, widest

# A page holds about this many points of bands; with more systems or types than that allows, times are thinned.
_MOST_POINTS = 40_000
# A curve needs this many times to keep its form, and has no use for more than one to every other pixel.
_FEWEST_TIMES = 21
_MOST_TIMES = 301
# The telling time is the first at which the middle of a band has fallen to this share of its start, as at the B10 life.
_TELLING_SHARE = 0.9


class ByLabel:
    """A labelled table's rows for each label, without that column. A label that it lacks has none."""

    def __init__(self, table: pl.DataFrame) -> None:
        self._parts = table.partition_by("label", as_dict=True, include_key=False)
        self._nothing = table.drop("label").clear()

    def __getitem__(self, label: str) -> pl.DataFrame:
        return self._parts.get((label,), self._nothing)


def labelled(run: Run, table: str) -> pl.DataFrame:
    """With `label`, and the lowest cut alone if there are cuts."""
    rows = run.table(table)
    return charts.labelled(widest(rows) if "alpha" in TABLES[table].schema else rows, table)


def stored_before(run: Run, table: str) -> pl.DataFrame | None:
    """The same of an earlier run, or None if its file is damaged: that must not cost today's report."""
    with suppress(OSError, pl.exceptions.PolarsError):
        return labelled(run, table)
    return None


class Curves:
    """Of `bands` or `component_bands`. `name` is the system or the type, and a label is a name in a group."""

    def __init__(self, run: Run, table: str, earlier: Sequence[Run]) -> None:
        self.table = table
        self._run = run
        self._earlier = [each for each in earlier if each.manifest.time_unit == run.manifest.time_unit]
        self.outer = labelled(run, table).rename({TABLES[table].keys[0]: "name"})

    @cached_property
    def telling(self) -> pl.DataFrame:
        """A row for each label, the least reliable first. A name has one telling time for all its groups.

        Only a band that `ages` has a curve to draw. The time is worth naming then, or if it was the only one asked for:
        the figure is then `timed`.
        """
        middle = pl.col("middle")
        means = self.outer.group_by("name", "time").agg(middle=(pl.col("lower") + pl.col("upper")).mean()).sort("time")
        fallen = pl.col("time").filter(middle <= _TELLING_SHARE * middle.first()).first()
        times = means.group_by("name").agg(time=fallen.fill_null(pl.col("time").last()))
        worst = pl.col("unreliability_upper")
        rows = self.outer.with_columns(
            ages=((worst.n_unique() > 1) | (pl.col("unreliability_lower").n_unique() > 1)).over("label"),
            weakness=worst.mean().over("label"),
        )
        rows = rows.with_columns(timed=pl.col("ages") | ((pl.col("time").n_unique() == 1) & (pl.col("time") > 0)))
        return rows.join(times, on=["name", "time"], how="semi").sort(-pl.col("weakness"), "label")

    def at_telling_times(self, table: pl.DataFrame) -> pl.DataFrame:
        return table.join(self.telling, on=["label", "time"], how="semi", maintain_order="left")

    def thinned(self, table: pl.DataFrame, labels: Sequence[str]) -> pl.DataFrame:
        """The rows of those labels whose bands age, at as many times as the page can afford."""
        ageing = self.telling.filter("ages", pl.col("label").is_in(labels))
        rows = table.join(ageing, on="label", how="semi", maintain_order="left")
        times = rows["time"].unique().sort()
        affordable = _MOST_POINTS * len(times) // max(rows.height, 1)
        kept = min(len(times), _MOST_TIMES, max(_FEWEST_TIMES, affordable))
        chosen = times.gather(np.linspace(0, len(times) - 1, kept).round().astype(int))
        return rows.filter(pl.col("time").is_in(chosen.implode()))

    def history(self) -> ByLabel:
        """The unreliability at the telling time in each run that has that time, where there are two or more."""
        stored = ((run, stored_before(run, self.table)) for run in reversed(self._earlier))
        by_run = [self._history_rows(run, rows) for run, rows in stored if rows is not None]
        by_run.append(self._history_rows(self._run, self.outer))
        return ByLabel(rounded(pl.concat(by_run).filter(pl.len().over("label") > 1)))

    def _history_rows(self, run: Run, bands: pl.DataFrame) -> pl.DataFrame:
        as_of, created = run.manifest.as_of, run.manifest.created_at
        when = pl.lit(f"{as_of}, run at {created}" if as_of else created)
        return self.at_telling_times(bands).select(
            "label", run=when, band_lower="unreliability_lower", band_upper="unreliability_upper"
        )


def band_rows(bands: pl.DataFrame) -> ByLabel:
    """Labelled bands as their charts read them. The ends of the logarithmic axis stand in each label's first row."""
    ends = {name: end.over("label") for name, end in charts.log_axis_ends().items()}
    return ByLabel(rounded(with_ends_once(charts.band_rows(bands).with_columns(**ends))))


def with_ends_once(rows: pl.DataFrame) -> pl.DataFrame:
    """A chart reads the ends of its axis from its first row, so the others need not repeat them."""
    return rows.with_columns(pl.when(pl.col("label").is_first_distinct()).then(pl.col("bottom", "top")))
