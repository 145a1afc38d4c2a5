"""`backtest`: the forecast as it would have been on past dates, beside the failures that followed."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.tables.table import Date, Findings, Flag, FleetTable, Integer, Key, Number, Rows, Text, each_cut


@dataclass(kw_only=True)
class BacktestRows(Rows):
    component_type: Key[Text]
    date: Key[Date]
    horizon: Key[Number]
    alpha: Key[Number]
    running: Integer
    failures_lower: Number
    failures_upper: Number
    credible_lower: Number
    credible_upper: Number
    observed: Integer
    inside: Flag


def fill(findings: Findings) -> pl.DataFrame:
    settings = findings.settings
    blocks = [
        BacktestRows(
            labels=backtest.kind.group.labels,
            component_type=backtest.kind.name,
            date=trial.date,
            horizon=np.array(settings.horizons),
            alpha=each_cut(settings.alphas),
            running=trial.running,
            failures_lower=trial.forecast.expected.lower,
            failures_upper=trial.forecast.expected.upper,
            credible_lower=trial.forecast.limits.lower,
            credible_upper=trial.forecast.limits.upper,
            observed=trial.observed.failures,
            inside=trial.inside,
        )
        for backtest in findings.past.backtests()
        for trial in backtest.trials
    ]
    return TABLE.frame(blocks, settings.by)


TABLE: FleetTable = FleetTable("backtest", BacktestRows, fill, optional=True)
