"""Past forecasts against their dates, with the failures that followed."""

from typing import TYPE_CHECKING

import polars as pl

from relcore.charts.common import BLACK, HEIGHT, RED, WIDTH, labelled
from relcore.charts.forecast import EXPECTED, LIMITS, RANGES
from relcore.charts.legends import Series, in_series
from relcore.tables import widest

if TYPE_CHECKING:
    import altair as alt

_COUNTS = ("running", "failures_lower", "failures_upper", "credible_lower", "credible_upper", "observed")
_HIT, _MISS = Series("observed", BLACK, "hit"), Series("observed, outside", RED, "miss")
BACKTEST_LEGEND = (LIMITS, EXPECTED, _HIT, _MISS)


def backtest_rows(backtest: pl.DataFrame) -> pl.DataFrame:
    """The widest cut. Each type has the horizon that was most often missed, or the longest of several such."""
    rows = labelled(widest(backtest), "backtest").with_columns(hits=pl.col("inside").mean().over("label", "horizon"))
    worst = pl.col("horizon").sort_by("hits", -pl.col("horizon")).first().over("label")
    return rows.filter(pl.col("horizon") == worst).select(
        "label",
        "horizon",
        pl.col("date").cast(pl.String),
        *_COUNTS,
        hit=pl.when("inside").then("observed"),
        miss=pl.when(~pl.col("inside")).then("observed"),
    )


def backtest_layers(data: "alt.NamedData") -> "alt.LayerChart":
    """One label's `backtest_rows`."""
    import altair as alt

    tips = [alt.Tooltip("date:N"), *(alt.Tooltip(f"{name}:Q", format=",.4~r") for name in _COUNTS)]
    x = alt.X("date:O", title="forecast made on", axis=alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=8))
    base = alt.Chart(data).encode(x=x, tooltip=tips)

    def y(name: str) -> alt.Y:
        return alt.Y(f"{name}:Q", title="failures", axis=alt.Axis(tickMinStep=1))

    layers = []
    for series, name, thickness in RANGES:
        span = in_series(base, series, BACKTEST_LEGEND).mark_rule(strokeWidth=thickness, strokeCap="round")
        layers.append(span.encode(y=y(f"{name}_lower"), y2=f"{name}_upper:Q"))
    for series in (_HIT, _MISS):
        points = in_series(base, series, BACKTEST_LEGEND).encode(y=y("observed"))
        layers.append(points.mark_point(filled=True, size=90, opacity=1, stroke="white", strokeWidth=1))
    return alt.LayerChart(layer=layers, data=data, width=WIDTH, height=HEIGHT)
