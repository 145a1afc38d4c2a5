"""Altair charts of the result tables. Each takes a polars or pandas table, from a study or as published."""

from typing import TYPE_CHECKING, Any

import polars as pl

from relcore.errors import InputError
from relcore.records.frames import Frame, to_polars
from relcore.tables import CONFLICT_BELOW, TABLES, column, most_at_risk, widest

if TYPE_CHECKING:
    import altair as alt

BLUE, GREY, ORANGE, RED = "#1f5fa8", "#9aa0a6", "#d9822b", "#c23030"
# In pixels: a chart that stands alone, and each of two panels side by side.
_WIDTH, _HEIGHT = 620, 300
_PANEL_WIDTH, _PANEL_HEIGHT = 340, 210
# Smaller tail probabilities are drawn here, so that one extreme type does not squeeze the others together.
_LEAST_TAIL = 1e-6
# Any other column of a table tells its groups or scenarios apart. Rejected rows are never charted.
_RESULT_COLUMNS = {name for table in TABLES.values() if table.name != "rejected" for name in table.schema}
# The colours of the prior band, the band and the credible limits. A chart takes this only at its top level.
BAND_STYLE: Any = {"range": {"category": [GREY, BLUE, ORANGE]}, "legend": {"orient": "top", "symbolOpacity": 0.8}}


def labelled(table: Frame, key: str) -> pl.DataFrame:
    """With `label`: the `key` column, after the `by` columns and the scenario if there are any."""
    frame = to_polars(table)
    if key not in frame.columns:
        raise InputError(f"this chart needs a table with the column {key!r}")
    groups = [name for name in frame.columns if name not in _RESULT_COLUMNS]
    label = pl.concat_str(
        [column(name).cast(pl.String).fill_null("(none)") for name in (*groups, key)], separator=" · "
    )
    return frame.select(label.alias("label"), *(name for name in frame.columns if name in _RESULT_COLUMNS))


def _data(frame: pl.DataFrame) -> "alt.InlineData":
    """Inline values, which Altair's limit of 5,000 rows does not apply to."""
    import altair as alt

    return alt.InlineData(values=frame.to_dicts())


def band_layers(data: "alt.InlineData | alt.NamedData", lowest_cut: object, time_unit: str | None) -> "alt.LayerChart":
    """One band: the prior in grey, a darker blue for each higher cut, and dashed credible limits."""
    import altair as alt

    title = f"time ({time_unit})" if time_unit else "time"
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
        # Unseen rules, wide enough to hover over, carry the tooltips.
        outer.mark_rule(strokeWidth=6, opacity=0.001).encode(tooltip=tips),
    ]
    return alt.LayerChart(layer=layers, data=data, width=_WIDTH, height=_HEIGHT)


def plot_bands(table: Frame, *, time_unit: str | None = None) -> "alt.FacetChart":
    """A panel for each system of `bands`, or each type of `component_bands`. Filter the table to choose them."""
    import altair as alt

    frame = labelled(table, "system" if "system" in to_polars(table).columns else "component_type")
    panels = band_layers(_data(frame), frame["alpha"].min(), time_unit).properties(
        width=_PANEL_WIDTH, height=_PANEL_HEIGHT
    )
    facets = panels.facet(alt.Facet("label:N", title=None), columns=2)
    return facets.resolve_scale(x="independent").configure(**BAND_STYLE)


def plot_conflicts(posteriors: Frame, *, most: int = 20) -> "alt.LayerChart":
    """The types whose records are the most surprising under their priors."""
    import altair as alt

    judged = widest(labelled(posteriors, "component_type")).drop_nulls("conflict_p")
    frame = judged.sort("conflict_p", "label").head(most)
    base = alt.Chart(_data(frame.select("label", "conflict_p", shown=pl.col("conflict_p").clip(_LEAST_TAIL))))
    x = alt.X(
        "shown:Q",
        title="tail probability of the records under the prior",
        scale=alt.Scale(type="log", domain=[_LEAST_TAIL, 1]),
    )
    points = base.mark_circle(size=90, opacity=1).encode(
        x=x.axis(values=[_LEAST_TAIL, 1e-4, 0.01, 1], format="~g"),
        y=alt.Y("label:N", title=None, sort=None),
        color=alt.condition(alt.datum.conflict_p < CONFLICT_BELOW, alt.value(RED), alt.value(BLUE)),
        tooltip=["label:N", alt.Tooltip("conflict_p:Q", format=".2g")],
    )
    rule = base.mark_rule(color=RED, strokeDash=[4, 3]).encode(x=alt.datum(CONFLICT_BELOW))
    return alt.LayerChart(layer=[points, rule], width=_WIDTH)


def plot_assets(
    asset_bands: Frame, *, horizon: float | None = None, most: int = 20, time_unit: str | None = None
) -> "alt.LayerChart":
    """The assets least likely to last the horizon, by default the longest one."""
    import altair as alt

    frame = most_at_risk(labelled(asset_bands, "asset"), horizon).head(most)
    if not frame.height:
        raise InputError("the table has no rows for this horizon")
    title = f"chance of lasting a further {frame['horizon'][0]:g} {time_unit or ''}".rstrip()
    base = alt.Chart(_data(frame)).encode(
        y=alt.Y("label:N", title=None, sort=None),
        x=alt.X("lower:Q", title=title, scale=alt.Scale(domain=[0, 1])),
        tooltip=["label:N", "system:N", alt.Tooltip("lower:Q", format=".3f"), alt.Tooltip("upper:Q", format=".3f")],
    )
    layers = [
        base.mark_bar(color=BLUE, opacity=0.55, height=10).encode(x2="upper:Q"),
        base.mark_tick(color=BLUE, thickness=2, opacity=1),
    ]
    return alt.LayerChart(layer=layers, width=_WIDTH)


def width_shares(importance: Frame, bands: Frame, *, most: int = 12) -> pl.DataFrame:
    """For each system, at the time when its band is widest: the types that account for the most of the width."""
    width = pl.col("upper") - pl.col("lower")
    band = widest(labelled(bands, "system")).sort(-width, "time").unique("label", keep="first")
    shares = widest(labelled(importance, "system")).join(band.select("label", "time"), on=["label", "time"])
    shares = shares.rename({"width_from_records": "vague records", "width_from_prior": "vague prior"})
    causes = ["vague records", "vague prior"]
    top = shares.sort(-pl.sum_horizontal(causes), "component_type").group_by("label", maintain_order=True).head(most)
    return top.unpivot(causes, index=["label", "component_type", "time"], variable_name="cause", value_name="share")


def width_bars(data: "alt.InlineData | alt.NamedData") -> "alt.Chart":
    import altair as alt

    return (
        alt.Chart(data, width=_WIDTH, height=alt.Step(12))
        .mark_bar()
        .encode(
            x=alt.X("share:Q", title="share of the width that would go if this were exact", axis=alt.Axis(format="%")),
            y=alt.Y("component_type:N", title=None, sort=None),
            yOffset="cause:N",
            color=alt.Color(
                "cause:N", scale=alt.Scale(range=[GREY, BLUE]), legend=alt.Legend(title=None, orient="top")
            ),
            tooltip=["component_type:N", "cause:N", alt.Tooltip("share:Q", format=".1%"), "time:Q"],
        )
    )


def plot_width(importance: Frame, bands: Frame) -> "alt.FacetChart":
    """Where each system's width comes from, at the time when its band is widest."""
    import altair as alt

    bars = width_bars(_data(width_shares(importance, bands)))
    return bars.facet(alt.Facet("label:N", title=None), columns=1).resolve_scale(y="independent")
