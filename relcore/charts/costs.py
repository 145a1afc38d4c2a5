"""The cost rate against the age of replacement."""

from typing import TYPE_CHECKING, Any

import polars as pl

from relcore.charts.common import BLACK, BLUE, GREY, HEIGHT, WIDTH, labelled
from relcore.tables import widest

if TYPE_CHECKING:
    import altair as alt

COST_STYLE: Any = {"range": {"category": [GREY, BLUE, BLACK]}, "legend": {"orient": "top", "symbolOpacity": 0.8}}
# The rate has no limit at age 0. Ages are left out where it is over this many times both its least and that of running
# to failure.
_HEADROOM = 2
_RATES = ("cost_rate_lower", "cost_rate_upper")
_TO_FAILURE = ("run_to_failure_lower", "run_to_failure_upper")


def savings(replacement: pl.DataFrame) -> pl.DataFrame:
    """The widest cut, labelled, with the share of the worst-case rate that the age saves. The largest comes first."""
    saving = pl.when(pl.col("age").is_not_null()).then(1 - pl.col("cost_rate_upper") / pl.col("run_to_failure_upper"))
    rows = labelled(widest(replacement), "replacement").with_columns(saving=saving)
    return rows.sort("saving", descending=True, nulls_last=True, maintain_order=True)


def cost_rows(replacement: pl.DataFrame, replacement_costs: pl.DataFrame) -> pl.DataFrame:
    """The widest cut's rates by age, beside those of running to failure. `best` is the upper rate at the best age."""
    policies = savings(replacement).select("label", *_TO_FAILURE, best_age="age")
    rates = labelled(widest(replacement_costs), "replacement_costs")
    upper = pl.col("cost_rate_upper")
    top = _HEADROOM * pl.max_horizontal(upper.min().over("label"), "run_to_failure_upper")
    rows = rates.join(policies, on="label", maintain_order="left").filter(upper <= top)
    best = pl.when(pl.col("age") == pl.col("best_age")).then(upper)
    return rows.select("label", "age", *_RATES, *_TO_FAILURE, best=best)


def cost_layers(data: "alt.NamedData", time_unit: str | None) -> "alt.LayerChart":
    """One type's `cost_rows`."""
    import altair as alt

    title = f"age of replacement ({time_unit})" if time_unit else "age of replacement"
    base = alt.Chart(data).encode(x=alt.X("age:Q", title=title, scale=alt.Scale(zero=True)))

    def y(name: str) -> alt.Y:
        return alt.Y(f"{name}:Q", title="cost per unit of time")

    layers = []
    for (lower, upper), meaning in ((_TO_FAILURE, "run to failure"), (_RATES, "replace at this age")):
        band = base.encode(color=alt.ColorDatum(meaning))
        layers.append(band.mark_area(opacity=0.25).encode(y=y(lower), y2=f"{upper}:Q"))
        layers += [band.mark_line(strokeWidth=1.4).encode(y=y(end)) for end in (lower, upper)]
    best = base.transform_filter("isValid(datum.best)").mark_point(filled=True, size=70, opacity=1)
    layers.append(best.encode(y=y("best"), color=alt.ColorDatum("best in the worst case")))
    tips = [alt.Tooltip(f"{name}:Q", format=".4~g") for name in ("age", *_RATES, *_TO_FAILURE)]
    layers.append(base.mark_rule(strokeWidth=6, opacity=0.001).encode(tooltip=tips))
    return alt.LayerChart(layer=layers, data=data, width=WIDTH, height=HEIGHT)
