"""The records' own curve beside a type's band, and the times that they do not reach."""

from typing import TYPE_CHECKING

import polars as pl

from relcore.charts.common import groups, labelled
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


def shading(data: "alt.InlineData | alt.NamedData", title: str) -> "alt.Chart":
    import altair as alt

    return (
        alt.Chart(data)
        .transform_filter("datum.beyond == 1")
        .transform_aggregate(time="min(time)", until="max(time)")
        .transform_filter("isValid(datum.time)")
        .mark_rect(opacity=0.22)
        .encode(x=alt.X("time:Q", title=title), x2="until:Q", color=alt.ColorDatum("model only"))
    )
