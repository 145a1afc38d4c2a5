"""Bands against time."""

from typing import TYPE_CHECKING, Any

import polars as pl

from relcore.charts.common import (
    BLACK,
    BLUE,
    GREY,
    HEIGHT,
    ORANGE,
    PANEL_HEIGHT,
    PANEL_WIDTH,
    SAND,
    WIDTH,
    inline,
    labelled,
    time_title,
)
from relcore.charts.records import paired, shading
from relcore.errors import InputError
from relcore.records.frames import Frame, to_polars
from relcore.tables import widest

if TYPE_CHECKING:
    import altair as alt

# The colours of the layers, in their order. A chart takes this only at its top level.
BAND_STYLE: Any = {
    "range": {"category": [GREY, BLUE, ORANGE, BLACK, SAND]},
    "legend": {"orient": "top", "symbolOpacity": 0.8},
}


def with_observed(component_bands: Frame, observed: Frame) -> pl.DataFrame:
    """The labelled bands, with `observed` and `beyond` in the rows of the lowest cut."""
    records, bands = paired(observed, component_bands)
    curve = records.select("label", "time", "beyond", observed="reliability")
    curve = curve.join(widest(bands).select("label", "time", "alpha"), on=["label", "time"])
    return bands.join(curve, on=["label", "time", "alpha"], how="left", maintain_order="left")


def band_layers(
    data: "alt.InlineData | alt.NamedData", lowest_cut: object, time_unit: str | None, *, observed: bool = False
) -> "alt.LayerChart":
    """One band: the prior in grey, a darker blue for each higher cut, and dashed credible limits.

    With `observed`, the data are those of `with_observed`.
    """
    import altair as alt

    title = time_title(time_unit)
    base = alt.Chart(data).encode(x=alt.X("time:Q", title=title), detail="alpha:N")
    outer = base.transform_filter(alt.datum.alpha == lowest_cut)

    def y(name: str) -> alt.Y:
        return alt.Y(f"{name}:Q", title="reliability", scale=alt.Scale(domain=[0, 1]))

    prior, band, credible = map(alt.ColorDatum, ("prior band", "band", "credible limits"))
    tips = [
        alt.Tooltip(f"{name}:Q", format=".4~g") for name in ("time", "lower", "upper", "prior_lower", "prior_upper")
    ]
    limits = ("credible_lower", "credible_upper")
    layers = [
        outer.mark_area(opacity=0.22).encode(y=y("prior_lower"), y2="prior_upper:Q", color=prior),
        *(outer.mark_line(strokeWidth=0.8).encode(y=y(end), color=prior) for end in ("prior_lower", "prior_upper")),
        base.mark_area(opacity=0.3).encode(y=y("lower").stack(None), y2="upper:Q", color=band),
        *(outer.mark_line(strokeWidth=1.2).encode(y=y(end), color=band) for end in ("lower", "upper")),
        *(outer.mark_line(strokeDash=[5, 3], strokeWidth=1.4).encode(y=y(end), color=credible) for end in limits),
    ]
    if observed:
        curve = outer.mark_line(strokeWidth=1.4).encode(y=y("observed"), color=alt.ColorDatum("observed"))
        layers += [curve, shading(data, title)]
        tips.append(alt.Tooltip("observed:Q", format=".4~g"))
    # Unseen rules, wide enough to hover over, carry the tooltips.
    layers.append(outer.mark_rule(strokeWidth=6, opacity=0.001).encode(tooltip=tips))
    return alt.LayerChart(layer=layers, data=data, width=WIDTH, height=HEIGHT)


def plot_bands(table: Frame, *, observed: Frame = None, time_unit: str | None = None) -> "alt.FacetChart":
    """A panel for each system of `bands`, or each type of `component_bands`. Filter the table to choose them.

    With `observed`, a type's panel has the records' own curve too, and the times past its oldest record are shaded.
    """
    import altair as alt

    table = to_polars(table)
    if observed is None:
        frame = labelled(table, "bands" if "system" in table.columns else "component_bands")
    elif "system" in table.columns:
        raise InputError("`observed` is of types, not systems. Give it with `component_bands`.")
    else:
        frame = with_observed(table, observed)
    layers = band_layers(inline(frame), frame["alpha"].min(), time_unit, observed=observed is not None)
    panels = layers.properties(width=PANEL_WIDTH, height=PANEL_HEIGHT)
    facets = panels.facet(alt.Facet("label:N", title=None), columns=2)
    return facets.resolve_scale(x="independent").configure(**BAND_STYLE)
