"""The failures ahead: of one type against the horizon, or of several types at one horizon."""

from typing import TYPE_CHECKING

from relcore.charts.common import BLACK, BLUE, HEIGHT, ORANGE, WIDTH, titled
from relcore.charts.legends import Series, in_series

if TYPE_CHECKING:
    import altair as alt

FORECAST_COLUMNS = ("horizon", "failures_lower", "failures_upper", "credible_lower", "credible_upper", "spares")
LIMITS = Series("prediction limits", ORANGE, "credible_upper")
EXPECTED = Series("expected failures", BLUE, "failures_upper")
_SPARES = Series("spares", BLACK, "spares")
FORECAST_LEGEND = (LIMITS, EXPECTED, _SPARES)
# Each range of failures: its series, the stem of its two columns, and the width of its line.
RANGES = ((LIMITS, "credible", 2), (EXPECTED, "failures", 7))


def _with_tooltips(data: "alt.NamedData") -> "alt.Chart":
    import altair as alt

    return alt.Chart(data).encode(tooltip=[alt.Tooltip(f"{name}:Q", format=",.4~r") for name in FORECAST_COLUMNS])


def forecast_layers(data: "alt.NamedData", time_unit: str | None) -> "alt.LayerChart":
    """One type's rows of `forecast`, in one cut. Each horizon has marks of its own, so that a single one shows too."""
    import altair as alt

    base = _with_tooltips(data).encode(
        x=alt.X("horizon:Q", title=titled("horizon", time_unit), scale=alt.Scale(zero=True))
    )

    def y(name: str) -> alt.Y:
        return alt.Y(f"{name}:Q", title="units", axis=alt.Axis(tickMinStep=1))

    layers = []
    for series, name, thickness in RANGES:
        span = in_series(base, series, FORECAST_LEGEND).encode(y=y(f"{name}_lower"), y2=f"{name}_upper:Q")
        layers += [span.mark_area(opacity=0.15), span.mark_rule(strokeWidth=thickness, strokeCap="round")]
    spares = in_series(base, _SPARES, FORECAST_LEGEND).encode(y=y("spares"))
    layers.append(spares.mark_line(point=True, strokeWidth=1, strokeDash=[4, 3]))
    return alt.LayerChart(layer=layers, data=data, width=WIDTH, height=HEIGHT)


def fleet_forecast_layers(data: "alt.NamedData") -> "alt.LayerChart":
    """A row of `forecast` for each `label`, in their order."""
    import altair as alt

    base = _with_tooltips(data).encode(y=alt.Y("label:N", title=None, sort=None))

    def x(name: str) -> alt.X:
        return alt.X(f"{name}:Q", title="units", axis=alt.Axis(tickMinStep=1))

    layers = []
    for series, name, thickness in RANGES:
        span = in_series(base, series, FORECAST_LEGEND).encode(x=x(f"{name}_lower"), x2=f"{name}_upper:Q")
        layers.append(span.mark_rule(strokeWidth=thickness, strokeCap="round"))
    layers.append(in_series(base, _SPARES, FORECAST_LEGEND).mark_circle(size=45, opacity=1).encode(x=x("spares")))
    return alt.LayerChart(layer=layers, data=data, width=WIDTH)
