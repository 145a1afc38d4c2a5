"""Altair charts of the result tables. Each takes a polars or pandas table, from a study or as published."""

from relcore.charts.backtest import BACKTEST_LEGEND, backtest_layers, backtest_rows
from relcore.charts.bands import BAND_LEGEND, band_layers, band_rows, log_axis_ends, plot_bands, with_observed
from relcore.charts.common import SEPARATOR, labelled, titled
from relcore.charts.costs import COST_LEGEND, cost_layers, cost_rows, cost_title, savings
from relcore.charts.fit import FIT_LEGEND, PAPERS, fit_layers, fit_rows, plot_fit
from relcore.charts.forecast import FORECAST_COLUMNS, FORECAST_LEGEND, fleet_forecast_layers, forecast_layers
from relcore.charts.history import history_layers
from relcore.charts.legends import Legend, drawn
from relcore.charts.rankings import WIDTH_LEGEND, plot_assets, plot_conflicts, plot_width, width_bars, width_shares
from relcore.charts.records import at_risk_layers

__all__ = [
    "BACKTEST_LEGEND",
    "BAND_LEGEND",
    "COST_LEGEND",
    "FIT_LEGEND",
    "FORECAST_COLUMNS",
    "FORECAST_LEGEND",
    "PAPERS",
    "SEPARATOR",
    "WIDTH_LEGEND",
    "Legend",
    "at_risk_layers",
    "backtest_layers",
    "backtest_rows",
    "band_layers",
    "band_rows",
    "cost_layers",
    "cost_rows",
    "cost_title",
    "drawn",
    "fit_layers",
    "fit_rows",
    "fleet_forecast_layers",
    "forecast_layers",
    "history_layers",
    "labelled",
    "log_axis_ends",
    "plot_assets",
    "plot_bands",
    "plot_conflicts",
    "plot_fit",
    "plot_width",
    "savings",
    "titled",
    "width_bars",
    "width_shares",
    "with_observed",
]
