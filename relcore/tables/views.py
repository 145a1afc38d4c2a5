"""The rows of the result tables that the summary, the report and the charts single out."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from relcore.models import PassFail
from relcore.models.base import CONFLICT_BELOW
from relcore.tables.posteriors import TABLE


def widest(table: pl.DataFrame) -> pl.DataFrame:
    """The rows of the lowest cut."""
    return table.filter(pl.col("alpha") == pl.col("alpha").min())


def conflicts(posteriors: pl.DataFrame) -> pl.DataFrame:
    """The types whose records are too surprising under every prior of the set to put down to chance."""
    return widest(posteriors).filter(pl.col("conflict_p") < CONFLICT_BELOW).sort("conflict_p", maintain_order=True)


def without_conflict_check(posteriors: pl.DataFrame, statistics: pl.DataFrame) -> pl.DataFrame:
    """The types that have no records, or no prior for them to contradict. The two tables have the same keys."""
    has_no_records = (statistics["units"] == 0) & (posteriors["model"] != PassFail.name)
    is_lowest_cut = pl.col("alpha") == pl.col("alpha").min()
    return posteriors.filter(is_lowest_cut, pl.col("conflict_p").is_null() | has_no_records)


@dataclass(frozen=True)
class FitChecks:
    """Rows of `posteriors`, by how each type's model stood up to its records. The worst misfit comes first."""

    misfits: pl.DataFrame
    passed: pl.DataFrame
    unchecked: pl.DataFrame


def fit_checks(posteriors: pl.DataFrame, by: Sequence[str] = ()) -> FitChecks:
    """The widest cut speaks for a type."""
    names, rows = TABLE.names(by), widest(posteriors)
    misfit = pl.col(names["misfit"])
    return FitChecks(
        misfits=rows.filter(misfit).sort(names["fit_p"], maintain_order=True),
        passed=rows.filter(~misfit),
        unchecked=rows.filter(misfit.is_null()),
    )


def furthest_forecast(forecast: pl.DataFrame) -> pl.DataFrame:
    """The widest cut at the longest horizon, with the most failures first."""
    furthest = widest(forecast).filter(pl.col("horizon") == pl.col("horizon").max())
    return furthest.sort("failures_upper", descending=True, maintain_order=True)


def most_at_risk(asset_bands: pl.DataFrame, horizon: float | None = None) -> pl.DataFrame:
    """The widest cut at one horizon (by default the longest), the least reliable asset first."""
    chosen = pl.col("horizon").max() if horizon is None else horizon
    return widest(asset_bands).filter(pl.col("horizon") == chosen).sort("lower", "upper", "asset")


def backtest_scores(backtest: pl.DataFrame) -> pl.DataFrame:
    """For each `label` and horizon in the widest cut, the sums over its `dates`. The most often missed come first."""
    observed = pl.col("observed")
    scores = (
        widest(backtest)
        .filter(pl.col("running") > 0)
        .group_by("label", "horizon", maintain_order=True)
        .agg(
            pl.col("inside", "failures_lower", "failures_upper", "observed").sum(),
            dates=pl.len(),
            above=(observed > pl.col("credible_upper")).sum(),
            below=(observed < pl.col("credible_lower")).sum(),
        )
    )
    return scores.sort(pl.col("inside") / pl.col("dates"), maintain_order=True)
