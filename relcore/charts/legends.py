"""A legend names only what is drawn, and a series keeps its colour whatever is drawn beside it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import polars as pl

from relcore.charts.common import BLACK, BLUE, GREY, ORANGE, SAND

if TYPE_CHECKING:
    import altair as alt

# A chart takes this only at its top level.
LEGEND_ON_TOP: Any = {"legend": {"orient": "top", "symbolOpacity": 0.8}}


class Series(NamedTuple):
    """It is drawn where its `column` has a value."""

    name: str
    colour: str
    column: str


Legend = Sequence[Series]

# These mean the same in every chart against time.
PRIOR = Series("prior band", GREY, "prior_upper")
BAND = Series("band", BLUE, "band_upper")
CREDIBLE = Series("credible limits", ORANGE, "credible_upper")
OBSERVED = Series("observed", BLACK, "failed")
BEYOND = Series("model only", SAND, "beyond")


def drawn(legend: Legend, rows: pl.DataFrame) -> Legend:
    return [each for each in legend if each.column in rows.columns and rows[each.column].null_count() < rows.height]


def colours(legend: Legend) -> "alt.Color":
    """For rows that have the name of their `series`."""
    import altair as alt

    scale = alt.Scale(domain=[each.name for each in legend], range=[each.colour for each in legend])
    return alt.Color("series:N", scale=scale, title=None)


def in_series(chart: "alt.Chart", series: Series, legend: Legend) -> "alt.Chart":
    """The rows of one series, in its colour."""
    own_rows = chart.transform_filter(f"isValid(datum.{series.column})")
    return own_rows.transform_calculate(series=repr(series.name)).encode(color=colours(legend))
