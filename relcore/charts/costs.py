"""The cost rate against the age of replacement."""

from typing import TYPE_CHECKING

import polars as pl

from relcore.charts.common import BLACK, BLUE, GREY, HEIGHT, WIDTH, hover, labelled, titled
from relcore.charts.legends import Series, in_series
from relcore.tables import widest

if TYPE_CHECKING:
    import altair as alt

_NEVER = Series("run to failure", GREY, "run_to_failure_upper")
_AT_AGE = Series("replace at this age", BLUE, "cost_rate_upper")
_BEST = Series("best in the worst case", BLACK, "best")
COST_LEGEND = (_NEVER, _AT_AGE, _BEST)
# The rate has no limit at age 0. Ages are left out where it is over this many times both its least and that of running
# to failure.
_HEADROOM = 2
# A unit of no more letters than this is a symbol, and has no plural.
_LONGEST_SYMBOL = 2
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

    x = alt.X("age:Q", title=titled("age of replacement", time_unit), scale=alt.Scale(zero=True))
    base = alt.Chart(data).encode(x=x)

    def y(name: str) -> alt.Y:
        return alt.Y(f"{name}:Q", title=cost_title(time_unit))

    layers = []
    for (lower, upper), series in ((_TO_FAILURE, _NEVER), (_RATES, _AT_AGE)):
        band = in_series(base, series, COST_LEGEND)
        layers.append(band.mark_area(opacity=0.25).encode(y=y(lower), y2=f"{upper}:Q"))
        layers += [band.mark_line(strokeWidth=1.4).encode(y=y(end)) for end in (lower, upper)]
    layers.append(in_series(base, _BEST, COST_LEGEND).mark_point(filled=True, size=70, opacity=1).encode(y=y("best")))
    tips = [alt.Tooltip(f"{name}:Q", format=",.3~r") for name in ("age", *_RATES, *_TO_FAILURE)]
    return alt.LayerChart(layer=[*layers, hover(base, tips)], data=data, width=WIDTH, height=HEIGHT)


def cost_title(time_unit: str | None) -> str:
    """What a cost rate is measured in.

    >>> cost_title("hours"), cost_title("ms"), cost_title(None)
    ('cost per hour', 'cost per ms', 'cost per unit of time')
    """
    if not time_unit:
        return "cost per unit of time"
    return f"cost per {time_unit if len(time_unit) <= _LONGEST_SYMBOL else time_unit.removesuffix('s')}"
