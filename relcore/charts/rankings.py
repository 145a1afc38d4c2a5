"""Charts that put the worst first: conflicts, assets at risk, and the causes of a band's width."""

from typing import TYPE_CHECKING

import polars as pl

from relcore.charts.common import BLUE, GREY, ORANGE, RED, WIDTH, inline, labelled
from relcore.charts.legends import LEGEND_ON_TOP, Series, colours
from relcore.errors import InputError
from relcore.records.frames import Frame
from relcore.tables import CONFLICT_BELOW, most_at_risk, widest

if TYPE_CHECKING:
    import altair as alt

# Smaller tail probabilities are drawn here, so that one extreme type does not squeeze the others together.
_LEAST_TAIL = 1e-6
WIDTH_LEGEND = (Series("vague prior", GREY, "share"), Series("vague records", BLUE, "share"))


def plot_conflicts(posteriors: Frame, *, most: int = 20) -> "alt.LayerChart":
    """The types whose records are the most surprising under their priors.

    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "pump", "time": [6, 4, 9]})
    >>> study = rc.Study(records, models={"pump": rc.Exponential(mean_life=(800, 1300), strength=4)})
    >>> chart = rc.plot_conflicts(study.posteriors())
    >>> [(row["label"], row["conflict_p"] < 0.01) for row in chart.data.values]
    [('pump', True)]
    """
    import altair as alt

    judged = widest(labelled(posteriors, "posteriors")).drop_nulls("conflict_p")
    frame = judged.sort("conflict_p", "label").head(most)
    base = alt.Chart(inline(frame.select("label", "conflict_p", shown=pl.col("conflict_p").clip(_LEAST_TAIL))))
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
    return alt.LayerChart(layer=[points, rule], width=WIDTH)


def plot_assets(
    asset_bands: Frame, *, horizon: float | None = None, most: int = 20, time_unit: str | None = None
) -> "alt.LayerChart":
    """The assets least likely to last the horizon, by default the longest one. A line spans any credible limits.

    >>> import polars as pl
    >>> import relcore as rc
    >>> study = rc.Study(
    ...     pl.DataFrame({"asset": "east", "position": "a", "component_type": "pump", "time": ">600"}),
    ...     models={"pump": rc.Weibull(shape=2, mean_life=(800, 1300), strength=(1, 6))},
    ...     systems={"line": rc.series("a", components={"pump": ["a"]})},
    ...     assets=pl.DataFrame({"asset": "east", "system": "line"}),
    ...     horizons=[100],
    ... )
    >>> chart = rc.plot_assets(study.asset_bands(), time_unit="hours")
    >>> chart.to_dict()["layer"][0]["encoding"]["x"]["title"]
    'chance of lasting a further 100 hours'
    """
    import altair as alt

    frame = most_at_risk(labelled(asset_bands, "asset_bands"), horizon).head(most)
    if not frame.height:
        raise InputError("the table has no rows for this horizon")
    title = f"chance of lasting a further {frame['horizon'][0]:,.10g} {time_unit or ''}".rstrip()
    has_limits = "credible_lower" in frame.columns and frame["credible_lower"].is_not_null().any()
    figures = ["lower", "upper", "credible_lower", "credible_upper"] if has_limits else ["lower", "upper"]
    base = alt.Chart(inline(frame)).encode(
        y=alt.Y("label:N", title=None, sort=None),
        x=alt.X("lower:Q", title=title, scale=alt.Scale(domain=[0, 1])),
        tooltip=["label:N", "system:N", *(alt.Tooltip(f"{name}:Q", format=".3f") for name in figures)],
    )
    layers = [
        base.mark_bar(color=BLUE, opacity=0.55, height=10).encode(x2="upper:Q"),
        base.mark_tick(color=BLUE, thickness=2, opacity=1),
    ]
    if has_limits:
        limits = base.mark_rule(color=ORANGE, strokeWidth=2)
        layers.insert(0, limits.encode(x=alt.X("credible_lower:Q", title=title), x2="credible_upper:Q"))
    return alt.LayerChart(layer=layers, width=WIDTH)


def width_shares(importance: Frame, bands: Frame, *, most: int = 12) -> pl.DataFrame:
    """For each system, at the time when its band is widest: the types that account for the most of the width."""
    width = pl.col("upper") - pl.col("lower")
    band = widest(labelled(bands, "bands")).sort(-width, "time").unique("label", keep="first")
    shares = widest(labelled(importance, "importance")).join(band.select("label", "time"), on=["label", "time"])
    shares = shares.rename({"width_from_records": "vague records", "width_from_prior": "vague prior"})
    causes = ["vague records", "vague prior"]
    top = shares.sort(-pl.sum_horizontal(causes), "component_type").group_by("label", maintain_order=True).head(most)
    return top.unpivot(causes, index=["label", "component_type", "time"], variable_name="series", value_name="share")


def width_bars(data: "alt.InlineData | alt.NamedData") -> "alt.Chart":
    import altair as alt

    return (
        alt.Chart(data, width=WIDTH, height=alt.Step(12))
        .mark_bar()
        .encode(
            x=alt.X("share:Q", title="share of the width", axis=alt.Axis(format="%")),
            y=alt.Y("component_type:N", title=None, sort=None),
            yOffset="series:N",
            color=colours(WIDTH_LEGEND),
            tooltip=[
                "component_type:N",
                alt.Tooltip("series:N", title="cause"),
                alt.Tooltip("share:Q", format=".1%"),
                "time:Q",
            ],
        )
    )


def plot_width(importance: Frame, bands: Frame) -> "alt.FacetChart":
    """Where each system's width comes from, at the time when its band is widest.

    A bar is the share of the width that would go if that type's prior, or its records, were exact.

    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "pump", "time": ["610", "450-500", ">900"]})
    >>> pair = rc.parallel("a", "b", components={"pump": ["a", "b"]})
    >>> study = rc.Study(records, systems={"pair": pair}, times=[480])
    >>> chart = rc.plot_width(study.importance(), study.bands())
    >>> [row["series"] for row in chart.data.values]
    ['vague records', 'vague prior']
    """
    import altair as alt

    bars = width_bars(inline(width_shares(importance, bands)))
    panels = bars.facet(alt.Facet("label:N", title=None), columns=1)
    return panels.resolve_scale(y="independent").configure(**LEGEND_ON_TOP)
