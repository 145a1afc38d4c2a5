"""The summary's lines on what lies ahead: the forecast, its backtest, and when to replace."""

import polars as pl

from pipelines.outputs.manifest import Outcome
from pipelines.outputs.terminal import tabulated
from relcore.charts import labelled, savings
from relcore.tables import backtest_scores, furthest_forecast

# This keeps the summary to about a screen.
_MOST_ROWS = 6


def forecast(outcome: Outcome) -> list[str]:
    rows = labelled(furthest_forecast(outcome.tables["forecast"]), "forecast").filter(pl.col("running") > 0)
    if not rows.height:
        return []
    ahead = f"{rows['horizon'][0]:g} {outcome.account.time_unit or ''}".strip()
    shown = [
        [
            row["label"],
            row["running"],
            f"{row['failures_lower']:,.1f} to {row['failures_upper']:,.1f}",
            f"{row['credible_lower']:,.0f} to {row['credible_upper']:,.0f}",
            "" if row["spares"] is None else f"{row['spares']:,.0f}",
        ]
        for row in rows.iter_rows(named=True)
    ]
    headers = ["type", "running", "expected failures", "prediction limits", "spares"]
    return [f"Forecast for {ahead} ahead:", *tabulated(headers, shown, most=_MOST_ROWS)]


def replacement(outcome: Outcome) -> list[str]:
    rows = savings(outcome.tables["replacement"])
    if not rows.height:
        return []
    shown = [
        [
            row["label"],
            "failure" if row["age"] is None else row["age"],
            row["cost_rate_upper"],
            row["run_to_failure_upper"],
            "nothing" if row["age"] is None else f"{100 * row['saving']:.3g} %",
        ]
        for row in rows.iter_rows(named=True)
    ]
    unit = f" (age in {outcome.account.time_unit})" if outcome.account.time_unit else ""
    headers = ["type", "replace at", "cost rate", "run to failure", "saves"]
    return [f"Replacement, in the worst case{unit}:", *tabulated(headers, shown, most=_MOST_ROWS)]


def backtest(outcome: Outcome) -> list[str]:
    scores = backtest_scores(labelled(outcome.tables["backtest"], "backtest"))
    if not scores.height:
        return []
    shown = [
        [
            row["label"],
            row["horizon"],
            f"{row['inside']} of {row['dates']}",
            row["above"],
            row["below"],
            f"{row['failures_lower']:,.1f} to {row['failures_upper']:,.1f}",
            row["observed"],
        ]
        for row in scores.iter_rows(named=True)
    ]
    headers = ["type", "horizon", "inside limits", "above", "below", "expected failures", "observed"]
    return ["Backtest, summed over its dates:", *tabulated(headers, shown, most=_MOST_ROWS)]
