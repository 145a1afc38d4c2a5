"""The page's charts. Each kind is specified once, and the page's script draws it for any rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import altair as alt
import polars as pl

from relcore import charts

# The page's script fills this with a plot's rows.
_ROWS = alt.NamedData(name="rows")
_ENDS = ("data('rows')[0].bottom", "data('rows')[0].top")
# Far finer than a pixel, and a quarter of the text of a full float. Times keep all their digits.
_DIGITS = 4
_HEIGHT = 250

# A Vega-Lite chart, as JSON.
ChartJson = dict[str, object]


@dataclass(frozen=True)
class Plot:
    """The rows of one chart, as a list for each column, and the series that they draw."""

    kind: str
    columns: dict[str, list[object]]
    legend: charts.Legend


def rounded(rows: pl.DataFrame) -> pl.DataFrame:
    """Large counts are left whole. What is infinite can be neither drawn nor written in JSON, and becomes null."""
    values = pl.col(pl.Float64).exclude("time", "horizon", "alpha", "bottom", "top")
    short = pl.when(values >= 10**_DIGITS).then(values.round()).otherwise(values.round_sig_figs(_DIGITS))
    return rows.with_columns(pl.when(values.is_finite()).then(short))


class Plotter:
    """Makes plots, and remembers their kinds, so that the page has no specification that it does not use."""

    def __init__(self, time_unit: str | None, lowest_cut: object) -> None:
        band = partial(charts.band_layers, _ROWS, charts.BAND_LEGEND, lowest_cut, time_unit)
        fit = partial(charts.fit_layers, _ROWS, charts.FIT_LEGEND, time_unit=time_unit, ends=_ENDS)
        # The reader chooses among a kind's forms, by these names.
        self._forms: dict[str, dict[str, Callable[[], alt.Chart | alt.LayerChart]]] = {
            "band": {"Reliability": band, "Unreliability, log scale": partial(band, log_ends=_ENDS)},
            "fit": {f"{paper.capitalize()} paper": partial(fit, paper) for paper in charts.PAPERS},
            "at_risk": {"": partial(charts.at_risk_layers, _ROWS, time_unit)},
            "forecast": {"": partial(charts.forecast_layers, _ROWS, time_unit)},
            "fleet": {"": partial(charts.fleet_forecast_layers, _ROWS)},
            "costs": {"": partial(charts.cost_layers, _ROWS, time_unit)},
            "backtest": {"": partial(charts.backtest_layers, _ROWS)},
            "history": {"": partial(charts.history_layers, _ROWS)},
            "width": {"": partial(charts.width_bars, _ROWS)},
        }
        self._used: set[str] = set()

    def plot(self, kind: str, rows: pl.DataFrame, legend: charts.Legend = ()) -> Plot | None:
        """None if there is nothing to draw."""
        if rows.is_empty():
            return None
        self._used.add(kind)
        columns = {column.name: column.to_list() for column in rows if column.null_count() < rows.height}
        return Plot(kind, columns, charts.drawn(legend, rows))

    def specifications(self) -> dict[str, dict[str, ChartJson]]:
        """By kind and form."""
        return {
            kind: {name: _fitted(make()) for name, make in self._forms[kind].items()} for kind in sorted(self._used)
        }


def _fitted(chart: alt.Chart | alt.LayerChart) -> ChartJson:
    """As wide as its place on the page. A chart with a row for each name keeps the height that they need."""
    specification = chart.to_dict(validate=False) | {"width": "container"}
    if isinstance(specification.get("height"), int):
        specification["height"] = _HEIGHT
    return specification
