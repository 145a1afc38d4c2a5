"""Bands against time: of reliability, or of unreliability on a logarithmic scale."""

from typing import TYPE_CHECKING

import polars as pl

from relcore.charts.common import HEIGHT, PANEL_HEIGHT, PANEL_WIDTH, WIDTH, hover, inline, labelled, titled
from relcore.charts.legends import BAND, BEYOND, CREDIBLE, LEGEND_ON_TOP, OBSERVED, PRIOR, Legend, drawn, in_series
from relcore.charts.records import paired, shading
from relcore.errors import InputError
from relcore.records.frames import Frame, to_polars
from relcore.tables import widest

if TYPE_CHECKING:
    import altair as alt

BAND_LEGEND = (PRIOR, BAND, CREDIBLE, OBSERVED, BEYOND)
# Each column of `band_rows` that is a share failed, and the reliability that it is the complement of.
_SHARES = {
    "band_lower": "upper",
    "band_upper": "lower",
    "prior_lower": "prior_upper",
    "prior_upper": "prior_lower",
    "credible_lower": "credible_upper",
    "credible_upper": "credible_lower",
    "failed": "observed",
}
# A logarithmic axis spans no more powers of ten than this, or the first moments of life would fill it.
_MOST_DECADES = 6


def with_observed(component_bands: Frame, observed: Frame) -> pl.DataFrame:
    """The labelled bands, with `observed` and `beyond` in the rows of the lowest cut."""
    records, bands = paired(observed, component_bands)
    curve = records.select("label", "time", "beyond", observed="reliability")
    curve = curve.join(widest(bands).select("label", "time", "alpha"), on=["label", "time"])
    return bands.join(curve, on=["label", "time", "alpha"], how="left", maintain_order="left")


def band_rows(bands: pl.DataFrame) -> pl.DataFrame:
    """Labelled bands as shares failed, which keep their digits. Only the lowest cut has more than its band."""
    shares = {name: 1 - pl.col(end).cast(pl.Float64) for name, end in _SHARES.items() if end in bands.columns}
    if {"unreliability_lower", "unreliability_upper"} <= set(bands.columns):
        shares |= {"band_lower": pl.col("unreliability_lower"), "band_upper": pl.col("unreliability_upper")}
    is_outer = pl.col("alpha") == pl.col("alpha").min()
    for name in shares.keys() - {"band_lower", "band_upper"}:
        shares[name] = pl.when(is_outer).then(shares[name])
    return bands.select("label", "time", "alpha", "^beyond$", **shares)


def log_axis_ends() -> dict[str, pl.Expr]:
    """The powers of ten, `bottom` and `top`, that hold the bands of `band_rows`."""
    positive = pl.when(pl.col("band_lower") > 0).then("band_lower").when(pl.col("band_upper") > 0).then("band_upper")
    top = pl.when(pl.col("band_upper") > 0).then("band_upper").max().log10().ceil().fill_null(0)
    bottom = positive.min().log10().floor().fill_null(0).clip(top - _MOST_DECADES, top - 1)
    return {"bottom": 10.0**bottom, "top": 10.0**top}


def band_layers(
    data: "alt.InlineData | alt.NamedData",
    legend: Legend,
    lowest_cut: object,
    time_unit: str | None,
    *,
    log_ends: tuple[str, str] | None = None,
) -> "alt.LayerChart":
    """One label's `band_rows`: the prior in grey, a darker blue for each higher cut, and dashed credible limits.

    With `log_ends`, Vega expressions for the `bottom` and `top` of the axis, it is the unreliability that is drawn.
    """
    import altair as alt

    if log_ends:
        # A share of 0 lies infinitely far down, and is drawn just off the axis.
        heights = {name: f"max(datum.{name}, {log_ends[0]} / 2)" for name in _SHARES}
        scale = alt.Scale(type="log", domain=[alt.ExprRef(end) for end in log_ends])
        y = alt.Y("y:Q", title="unreliability", scale=scale, axis=alt.Axis(format="~g", tickCount=_MOST_DECADES))
    else:
        heights = {name: f"1 - datum.{name}" for name in _SHARES}
        y = alt.Y("y:Q", title="reliability", scale=alt.Scale(domain=[0, 1]))
    base = alt.Chart(data).encode(x=alt.X("time:Q", title=titled("time", time_unit)), detail="alpha:N")
    outer = base.transform_filter(alt.datum.alpha == lowest_cut)

    def curve(chart: alt.Chart, share: str) -> alt.Chart:
        return chart.transform_calculate(y=heights[share]).encode(y=y.stack(None))

    def area(chart: alt.Chart, name: str, opacity: float) -> alt.Chart:
        between = curve(chart, f"{name}_lower").transform_calculate(y2=heights[f"{name}_upper"]).encode(y2="y2:Q")
        return between.mark_area(opacity=opacity, clip=True)

    def edges(chart: alt.Chart, name: str, width: float, dashes: tuple[int, ...] = ()) -> list[alt.Chart]:
        ends = (curve(chart, f"{name}_{end}") for end in ("lower", "upper"))
        return [end.mark_line(strokeWidth=width, strokeDash=list(dashes), clip=True) for end in ends]

    layers = []
    if PRIOR in legend:
        prior = in_series(outer, PRIOR, legend)
        layers += [area(prior, "prior", 0.22), *edges(prior, "prior", 0.8)]
    layers += [area(in_series(base, BAND, legend), "band", 0.3), *edges(in_series(outer, BAND, legend), "band", 1.2)]
    if CREDIBLE in legend:
        layers += edges(in_series(outer, CREDIBLE, legend), "credible", 1.4, dashes=(5, 3))
    if OBSERVED in legend:
        layers.append(curve(in_series(outer, OBSERVED, legend), "failed").mark_line(strokeWidth=1.4, clip=True))
    if BEYOND in legend:
        layers.append(shading(data, legend))
    return alt.LayerChart(layer=[*layers, _tooltips(outer)], data=data, width=WIDTH, height=HEIGHT)


def _tooltips(chart: "alt.Chart") -> "alt.Chart":
    import altair as alt

    spans = chart.transform_calculate(
        reliability="format(1 - datum.band_upper, '.3f') + ' to ' + format(1 - datum.band_lower, '.3f')",
        unreliability="format(datum.band_lower, '.3~g') + ' to ' + format(datum.band_upper, '.3~g')",
    )
    return hover(
        spans, [alt.Tooltip("time:Q", format=",.4~r"), *map(alt.Tooltip, ("reliability:N", "unreliability:N"))]
    )


def plot_bands(
    table: Frame, *, observed: Frame = None, time_unit: str | None = None, unreliability: bool = False
) -> "alt.FacetChart":
    """A panel for each system of `bands`, or each type of `component_bands`. Filter the table to choose them.

    With `observed`, a type's panel has the records' own curve too, and the times past its oldest record are shaded.
    With `unreliability`, that is drawn instead, on a logarithmic scale.

    >>> import polars as pl
    >>> import relcore as rc
    >>> study = rc.Study(pl.DataFrame({"component_type": "pump", "time": [610, 450, 900]}))
    >>> chart = rc.plot_bands(study.component_bands(), observed=study.observed(), time_unit="hours")
    >>> chart.to_dict()["spec"]["layer"][0]["encoding"]["x"]["title"]
    'time (hours)'
    """
    import altair as alt

    table = to_polars(table)
    if observed is None:
        rows = band_rows(labelled(table, "bands" if "system" in table.columns else "component_bands"))
    elif "system" in table.columns:
        raise InputError("`observed` is of types, not systems. Give it with `component_bands`.")
    else:
        rows = band_rows(with_observed(table, observed))
    bottom, top = rows.select(**log_axis_ends()).row(0)
    log_ends = (str(bottom), str(top)) if unreliability else None
    layers = band_layers(inline(rows), drawn(BAND_LEGEND, rows), rows["alpha"].min(), time_unit, log_ends=log_ends)
    panels = layers.properties(width=PANEL_WIDTH, height=PANEL_HEIGHT)
    facets = panels.facet(alt.Facet("label:N", title=None), columns=2)
    return facets.resolve_scale(x="independent").configure(**LEGEND_ON_TOP)
