"""The probability plot: the share failed against log time, on a scale that makes one family a straight line."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import polars as pl

from relcore.charts.common import HEIGHT, PANEL_HEIGHT, PANEL_WIDTH, WIDTH, inline, titled
from relcore.charts.legends import BAND, BEYOND, CREDIBLE, LEGEND_ON_TOP, OBSERVED, Legend, Series, drawn, in_series
from relcore.charts.records import paired, shading
from relcore.errors import InputError
from relcore.names import suggest
from relcore.records.frames import Frame
from relcore.tables import widest

if TYPE_CHECKING:
    import altair as alt


@dataclass(frozen=True)
class _Paper:
    """Vega expressions for the height at which a share failed is drawn, and for the share at a height."""

    height: str
    share: str


PAPERS = {
    "weibull": _Paper(height="log(-log(1 - {}))", share="1 - exp(-exp({}))"),
    "lognormal": _Paper(height="quantileNormal({})", share="cumulativeNormal({})"),
}
FIT_LEGEND = (BAND, CREDIBLE, OBSERVED, BEYOND)
# The shares failed that the axis marks. It begins and ends at one of them.
_TICKS = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.999999)
# Shares of 0 and 1 lie infinitely far away, and are drawn this far from them: off the axis.
_EDGE = 1e-12
# To show a band that misses the points, the axis reaches down to this part of the first point, and up to this share.
_LOWEST_PART = 0.01
_HIGHEST = 0.999
# More points than this would hide the band.
_MOST_POINTS = 60
# A smaller fall of the observed curve is rounding, or what an iteration left over.
_LEAST_STEP = 1e-10


def _points(records: pl.DataFrame) -> pl.DataFrame:
    """Where the observed curve has stepped. Many points are thinned evenly, keeping the first and the last."""
    reliability = pl.col("reliability")
    fall = reliability.forward_fill().shift().fill_null(1).over("label") - reliability
    steps = records.filter(fall > _LEAST_STEP, reliability > 0, pl.col("time") > 0)
    place = pl.int_range(pl.len()) * (_MOST_POINTS - 1) // (pl.len() - 1).clip(1)
    return steps.filter(place.is_first_distinct().over("label")).select(
        "label",
        "time",
        failed=1 - reliability,
        failed_lower=1 - pl.col("confidence_upper"),
        failed_upper=1 - pl.col("confidence_lower"),
    )


def _axis_ends(rows: pl.DataFrame) -> pl.DataFrame:
    """For each type, the ticks that hold its points, their limits and the near side of its band at their times."""
    first, last = pl.col("failed").min(), pl.col("failed").max()
    low = pl.min_horizontal("failed", "failed_lower", "band_upper").min().clip(first * _LOWEST_PART)
    high = pl.max_horizontal("failed", "failed_upper", "band_lower").max().clip(upper_bound=last.clip(_HIGHEST))
    ends = []
    for label, least, most in rows.drop_nulls("failed").group_by("label").agg(low=low, high=high).iter_rows():
        bottom = max((tick for tick in _TICKS if tick < least), default=_TICKS[0])
        top = min((tick for tick in _TICKS if tick >= most and tick > bottom), default=_TICKS[-1])
        ends.append((label, bottom, top))
    return pl.DataFrame(ends, {"label": pl.String, "bottom": pl.Float64, "top": pl.Float64}, orient="row")


def fit_rows(observed: Frame, component_bands: Frame) -> pl.DataFrame:
    """For each type that has a point, and each time: the shares failed by the widest band and by the records."""
    records, bands = paired(observed, component_bands)
    band = widest(bands).filter(pl.col("time") > 0)
    shares = {"band_lower": "upper", "band_upper": "lower"}
    if {"credible_lower", "credible_upper"} <= set(band.columns):
        shares |= {"credible_lower": "credible_upper", "credible_upper": "credible_lower"}
    band = band.select("label", "time", **{name: 1 - pl.col(end).cast(pl.Float64) for name, end in shares.items()})
    rows = band.join(_points(records), on=["label", "time"], how="left")
    rows = rows.join(records.select("label", "time", "beyond"), on=["label", "time"], how="left")
    return rows.join(_axis_ends(rows), on="label").sort("label", "time")


def fit_layers(
    data: "alt.InlineData | alt.NamedData", legend: Legend, paper: str, time_unit: str | None, *, ends: tuple[str, str]
) -> "alt.LayerChart":
    """One type's `fit_rows`. `ends` are Vega expressions for its `bottom` and `top`."""
    import altair as alt

    height, share = PAPERS[paper].height.format, PAPERS[paper].share.format
    bottom, top = (alt.ExprRef(height(end)) for end in ends)
    axis = alt.Axis(
        values=alt.ExprRef(f"[{', '.join(map(height, _TICKS))}]"),
        labelExpr=f"format(100 * ({share('datum.value')}), '.6~r')",
        labelOverlap="greedy",
    )
    scale = alt.Scale(domain=[bottom, top], nice=False, zero=False)
    x = alt.X("time:Q", title=titled("time", time_unit), scale=alt.Scale(type="log", nice=False, padding=8))
    y = alt.Y("y:Q", title=f"percent failed ({paper.capitalize()} paper)", scale=scale, axis=axis)

    def layer(series: Series, name: str, up_to: str | None = None) -> alt.Chart:
        chart = in_series(alt.Chart(data), series, legend).encode(x=x, y=y)
        chart = chart.transform_calculate(y=height(f"clamp(datum.{name}, {_EDGE}, {1 - _EDGE})"))
        if up_to:
            return chart.transform_calculate(y2=height(f"clamp(datum.{up_to}, {_EDGE}, {1 - _EDGE})")).encode(y2="y2:Q")
        return chart

    layers = [layer(BAND, "band_lower", "band_upper").mark_area(opacity=0.3, clip=True)]
    layers += [layer(BAND, end).mark_line(strokeWidth=1.2, clip=True) for end in ("band_lower", "band_upper")]
    if CREDIBLE in legend:
        limits = (layer(CREDIBLE, end) for end in ("credible_lower", "credible_upper"))
        layers += [limit.mark_line(strokeDash=[5, 3], strokeWidth=1.4, clip=True) for limit in limits]
    tips = [alt.Tooltip(f"{name}:Q", format=".3~%") for name in ("failed", "failed_lower", "failed_upper")]
    layers.append(layer(OBSERVED, "failed_lower", "failed_upper").mark_rule(opacity=0.4, clip=True))
    layers.append(
        layer(OBSERVED, "failed").mark_circle(size=22, opacity=1, clip=True).encode(tooltip=["time:Q", *tips])
    )
    if BEYOND in legend:
        layers.append(shading(data, legend))
    return alt.LayerChart(layer=layers, data=data, width=WIDTH, height=HEIGHT)


def plot_fit(
    observed: Frame,
    component_bands: Frame,
    *,
    paper: Literal["weibull", "lognormal"] = "weibull",
    time_unit: str | None = None,
) -> "alt.ConcatChart":
    """A probability plot for each type with failures: the records' points and their confidence limits over the band.

    Points of the paper's family lie on a straight line. Filter either table to choose the types.

    >>> import polars as pl
    >>> import relcore as rc
    >>> study = rc.Study(pl.DataFrame({"component_type": "pump", "time": [610, 450, 900]}))
    >>> chart = rc.plot_fit(study.observed(), study.component_bands(), paper="lognormal")
    >>> [panel.title for panel in chart.concat]
    ['pump']
    """
    import altair as alt

    if paper not in list(PAPERS):
        raise InputError(f"there is no paper {paper!r}.{suggest(str(paper), PAPERS)}")
    panels, all_rows = [], fit_rows(observed, component_bands)
    legend = drawn(FIT_LEGEND, all_rows)
    for rows in all_rows.partition_by("label", maintain_order=True):
        layers = fit_layers(inline(rows), legend, paper, time_unit, ends=(str(rows["bottom"][0]), str(rows["top"][0])))
        panels.append(layers.properties(title=rows["label"][0], width=PANEL_WIDTH, height=PANEL_HEIGHT))
    if not panels:
        raise InputError(
            "there is no point to plot. That needs a type with failures, and `times` between its first failure and "
            "its oldest record."
        )
    return alt.concat(*panels, columns=2).configure(**LEGEND_ON_TOP)
