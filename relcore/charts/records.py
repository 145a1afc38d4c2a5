"""The records' own curve beside a type's band, and the times that they do not reach."""

from typing import TYPE_CHECKING

import polars as pl

from relcore.charts.common import BLACK, GREY, HEIGHT, WIDTH, groups, hover, labelled, titled
from relcore.charts.legends import BEYOND, Legend, in_series
from relcore.errors import InputError
from relcore.records.frames import Frame, to_polars

if TYPE_CHECKING:
    import altair as alt


def paired(observed: Frame, component_bands: Frame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Both tables labelled, for the types of the bands. `observed` gains `beyond`, which is 1 where it is shaded.

    The oldest record lies between two of the times, and the shading begins at the earlier: there the curve ends.
    """
    observed, component_bands = to_polars(observed), to_polars(component_bands)
    records = labelled(observed, "observed", needs=("time", "reliability", "confidence_lower", "confidence_upper"))
    bands = labelled(component_bands, "component_bands", needs=("time", "alpha", "lower", "upper"))
    if groups(observed, "observed") != groups(component_bands, "component_bands"):
        raise InputError("`observed` and the bands have different `by` columns. Take both from one study.")
    records = records.with_columns(pl.col("time", "reliability", "^confidence_.*$").cast(pl.Float64))
    bands = bands.with_columns(pl.col("time").cast(pl.Float64))
    records = records.join(bands, on="label", how="semi").sort("label", "time")
    last_reached = pl.col("time").filter(pl.col("reliability").is_not_null()).max().fill_null(0).over("label")
    ends_early = pl.col("reliability").last().is_null().over("label")
    records = records.with_columns(beyond=pl.when(ends_early & (pl.col("time") >= last_reached)).then(1))
    shared = records.join(bands, on=["label", "time"], how="semi", maintain_order="left")
    if records.height and not shared.height:
        raise InputError("`observed` and the bands have no time in common. Take both from one study.")
    return shared, bands


def shading(data: "alt.InlineData | alt.NamedData", legend: Legend) -> "alt.Chart":
    import altair as alt

    span = in_series(alt.Chart(data), BEYOND, legend).transform_aggregate(
        time="min(time)", until="max(time)", groupby=["series"]
    )
    return span.mark_rect(opacity=0.22).encode(x=alt.X("time:Q"), x2="until:Q")


def at_risk_layers(data: "alt.NamedData", time_unit: str | None) -> "alt.LayerChart":
    """One type's rows of `observed`: how many units the records have at each age."""
    import altair as alt

    base = alt.Chart(data).encode(x=alt.X("time:Q", title=titled("age", time_unit)))
    units = base.encode(y=alt.Y("at_risk:Q", title="units at risk", axis=alt.Axis(tickMinStep=1)))
    tips = [alt.Tooltip("time:Q", title="age", format=",.4~r"), alt.Tooltip("at_risk:Q", format=",.0f")]
    layers = [units.mark_area(color=GREY, opacity=0.3), units.mark_line(color=BLACK, strokeWidth=1.2)]
    return alt.LayerChart(layer=[*layers, hover(base, tips)], data=data, width=WIDTH, height=HEIGHT)
