"""The leading rows of the result tables, all of the widest cut."""

import polars as pl

from pipelines.outputs.figures import exact, figure, percent, span
from pipelines.outputs.manifest import Outcome
from pipelines.outputs.summary.screen import Passage
from pipelines.outputs.summary.wording import Row, duration, first_rows, short
from relcore.charts import cost_title, labelled, savings
from relcore.tables import backtest_scores, furthest_forecast, most_at_risk, widest

# A curve is shown at the times when it has come this much of its way down: three of them, if there are few curves.
_FALLEN = (0.1, 0.5, 0.9)
_HALF_FALLEN = (0.5,)
_FEW_CURVES = 2
_BAND_HEADERS = ("reliability", "credible limits")


def results(outcome: Outcome) -> list[Passage]:
    return [tell(outcome) for tell in (_curves, _missions, _forecast, _backtest, _replacement, _assets)]


def _band(row: Row) -> list[str]:
    has_limits = row["credible_lower"] is not None
    return [span(row["lower"], row["upper"]), span(row["credible_lower"], row["credible_upper"]) if has_limits else ""]


def _curves(outcome: Outcome) -> Passage:
    """Those of the systems that age or, with no system, of the types."""
    tables, unit = outcome.tables, outcome.account.time_unit
    if tables["bands"].height:
        source, what = "bands", "system"
        bands = widest(tables[source]).filter(~pl.col("system").is_in(tables["mission"]["system"].implode()))
    else:
        source, what = "component_bands", "type"
        bands = widest(tables[source])
    if bands.is_empty():
        return Passage()

    def cells(row: Row) -> list[str]:
        return [short(row["label"]), duration(row["time"], unit), *_band(row)]

    title = f"Reliability at the cut α = {bands['alpha'][0]:g}"
    return first_rows(title, source, _telling_times(labelled(bands, source)), [what, "at", *_BAND_HEADERS], cells)


def _telling_times(bands: pl.DataFrame) -> pl.DataFrame:
    """A few rows of each curve, with the least reliable curve first."""
    shares = _FALLEN if bands["label"].n_unique() <= _FEW_CURVES else _HALF_FALLEN
    level = pl.col("lower") + pl.col("upper")
    fallen = ((level.max() - level) / (level.max() - level.min())).fill_nan(0)
    bands = bands.with_columns(fallen=fallen.over("label"), mean=pl.col("lower").mean().over("label"))
    if (bands["time"] > 0).any():
        bands = bands.filter(pl.col("time") > 0)  # That all is well at the start is no news.
    is_nearest = [(pl.col("fallen") - share).abs().rank("ordinal").over("label") == 1 for share in shares]
    has_few_times = pl.len().over("label") <= len(shares)
    return bands.filter(pl.any_horizontal(is_nearest) | has_few_times).sort("mean", "label", "time")


def _missions(outcome: Outcome) -> Passage:
    rows = labelled(widest(outcome.tables["mission"]), "mission").sort("lower", maintain_order=True)
    headers = ["system", *_BAND_HEADERS]
    return first_rows("Mission reliability", "mission", rows, headers, lambda row: [short(row["label"]), *_band(row)])


def _assets(outcome: Outcome) -> Passage:
    rows = labelled(most_at_risk(outcome.tables["asset_bands"]), "asset_bands")
    if rows.is_empty():
        return Passage()

    def cells(row: Row) -> list[str]:
        return [short(row["label"]), short(row["system"]), *_band(row)]

    title = f"Assets most at risk {_ahead(rows, outcome)}"
    return first_rows(title, "asset_bands", rows, ["asset", "system", *_BAND_HEADERS], cells, text_columns=2)


def _forecast(outcome: Outcome) -> Passage:
    rows = labelled(furthest_forecast(outcome.tables["forecast"]), "forecast").filter(pl.col("running") > 0)
    if rows.is_empty():
        return Passage()

    def cells(row: Row) -> list[str]:
        expected = span(row["failures_lower"], row["failures_upper"])
        limits = span(row["credible_lower"], row["credible_upper"], exact)
        spares = "" if row["spares"] is None else exact(row["spares"])
        return [short(row["label"]), exact(row["running"]), expected, limits, spares]

    headers = ["type", "running", "expected failures", "prediction limits", "spares"]
    return first_rows(f"Forecast {_ahead(rows, outcome)}", "forecast", rows, headers, cells)


def _ahead(rows: pl.DataFrame, outcome: Outcome) -> str:
    horizon, unit = rows["horizon"][0], outcome.account.time_unit
    return f"for {duration(horizon, unit)} ahead" if unit else f"for the horizon {exact(horizon)}"


def _backtest(outcome: Outcome) -> Passage:
    """Each type at the horizon that it missed most often, or else at the longest."""
    scores = backtest_scores(labelled(outcome.tables["backtest"], "backtest"))
    worst_first = scores.sort(pl.col("inside") / pl.col("dates"), -pl.col("horizon"), maintain_order=True)
    rows = worst_first.unique("label", keep="first", maintain_order=True)

    def cells(row: Row) -> list[str]:
        return [
            short(row["label"]),
            duration(row["horizon"], outcome.account.time_unit),
            f"{row['inside']} of {row['dates']}",
            exact(row["above"]),
            exact(row["below"]),
            span(row["failures_lower"], row["failures_upper"]),
            exact(row["observed"]),
        ]

    headers = ["type", "worst horizon", "inside limits", "above", "below", "expected failures", "observed"]
    return first_rows("Backtest, summed over its dates", "backtest", rows, headers, cells)


def _replacement(outcome: Outcome) -> Passage:
    unit = outcome.account.time_unit

    def cells(row: Row) -> list[str]:
        rates = figure(row["cost_rate_upper"]), figure(row["run_to_failure_upper"])
        if row["age"] is None:
            return [short(row["label"]), "failure", *rates, "nothing"]
        return [short(row["label"]), f"{figure(row['age'])} {unit or ''}".strip(), *rates, percent(row["saving"])]

    headers = ["type", "replace at", cost_title(unit), "run to failure", "saves"]
    rows = savings(outcome.tables["replacement"])
    return first_rows("Replacement, in the worst case", "replacement", rows, headers, cells)
