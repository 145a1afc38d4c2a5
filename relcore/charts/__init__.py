"""Altair charts of the result tables. Each takes a polars or pandas table, from a study or as published."""

from relcore.charts.backtest import BACKTEST_STYLE, backtest_layers, backtest_rows
from relcore.charts.bands import BAND_STYLE, band_layers, plot_bands, with_observed
from relcore.charts.common import labelled
from relcore.charts.costs import COST_STYLE, cost_layers, cost_rows, savings
from relcore.charts.fit import FIT_STYLE, PAPERS, fit_layers, fit_rows, plot_fit
from relcore.charts.forecast import FORECAST_COLUMNS, FORECAST_STYLE, forecast_layers
from relcore.charts.rankings import plot_assets, plot_conflicts, plot_width, width_bars, width_shares

__all__ = [
    "BACKTEST_STYLE",
    "BAND_STYLE",
    "COST_STYLE",
    "FIT_STYLE",
    "FORECAST_COLUMNS",
    "FORECAST_STYLE",
    "PAPERS",
    "backtest_layers",
    "backtest_rows",
    "band_layers",
    "cost_layers",
    "cost_rows",
    "fit_layers",
    "fit_rows",
    "forecast_layers",
    "labelled",
    "plot_assets",
    "plot_bands",
    "plot_conflicts",
    "plot_fit",
    "plot_width",
    "savings",
    "width_bars",
    "width_shares",
    "with_observed",
]
