"""Past forecasts against their dates, with the failures that followed."""

from typing import TYPE_CHECKING, Any

import polars as pl

from relcore.charts.common import BLACK, BLUE, HEIGHT, ORANGE, RED, WIDTH, labelled
from relcore.tables import widest

if TYPE_CHECKING:
    import altair as alt

_COUNTS = ("running", "failures_lower", "failures_upper", "credible_lower", "credible_upper", "observed")
_LIMITS, _EXPECTED, _HIT, _MISS = _LEGEND = ("prediction limits", "expected failures", "observed", "observed, outside")
BACKTEST_STYLE: Any = {"legend": {"orient": "top"}}


def backtest_rows(backtest: pl.DataFrame) -> pl.DataFrame:
    """The widest cut, with a `label` for each type and horizon."""
    rows = labelled(widest(backtest), "backtest").sort("label", "horizon", "date")
    horizon = pl.col("horizon").cast(pl.String).str.strip_suffix(".0")
    return rows.select(
        pl.format("{}, {} ahead", "label", horizon).alias("label"), pl.col("date").cast(pl.String), *_COUNTS, "inside"
    )


def backtest_layers(data: "alt.NamedData") -> "alt.LayerChart":
    """One label's `backtest_rows`."""
    import altair as alt

    tips = [alt.Tooltip("date:N"), *(alt.Tooltip(f"{name}:Q", format=",.4~r") for name in _COUNTS)]
    x = alt.X("date:O", title="forecast made on", axis=alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=8))
    base = alt.Chart(data).encode(x=x, tooltip=tips)
    colours = alt.Scale(domain=list(_LEGEND), range=[ORANGE, BLUE, BLACK, RED])
    colour = alt.Color("series:N", scale=colours, title=None)

    def y(name: str) -> alt.Y:
        return alt.Y(f"{name}:Q", title="failures", axis=alt.Axis(tickMinStep=1))

    layers = []
    for name, series, thickness in (("credible", _LIMITS, 2), ("failures", _EXPECTED, 7)):
        span = base.transform_calculate(series=repr(series)).mark_rule(strokeWidth=thickness, strokeCap="round")
        layers.append(span.encode(y=y(f"{name}_lower"), y2=f"{name}_upper:Q", color=colour))
    observed = base.transform_calculate(series=f"datum.inside ? {_HIT!r} : {_MISS!r}")
    points = observed.mark_point(filled=True, size=90, opacity=1, stroke="white", strokeWidth=1)
    layers.append(points.encode(y=y("observed"), color=colour))
    return alt.LayerChart(layer=layers, data=data, width=WIDTH, height=HEIGHT)
