"""The failures ahead, against the horizon."""

from typing import TYPE_CHECKING, Any

from relcore.charts.common import BLACK, BLUE, HEIGHT, ORANGE, WIDTH

if TYPE_CHECKING:
    import altair as alt

FORECAST_COLUMNS = ("horizon", "failures_lower", "failures_upper", "credible_lower", "credible_upper", "spares")
FORECAST_STYLE: Any = {"range": {"category": [ORANGE, BLUE, BLACK]}, "legend": {"orient": "top", "symbolOpacity": 0.8}}


def forecast_layers(data: "alt.NamedData", time_unit: str | None) -> "alt.LayerChart":
    """One type's rows of `forecast`, in one cut. Each horizon has marks of its own, so that a single one shows too."""
    import altair as alt

    title = f"horizon ({time_unit})" if time_unit else "horizon"
    tips = [alt.Tooltip(f"{name}:Q", format=",.4~r") for name in FORECAST_COLUMNS]
    base = alt.Chart(data).encode(x=alt.X("horizon:Q", title=title, scale=alt.Scale(zero=True)), tooltip=tips)

    def y(name: str) -> alt.Y:
        return alt.Y(f"{name}:Q", title="units", axis=alt.Axis(tickMinStep=1))

    limits, expected, spares = map(alt.ColorDatum, ("prediction limits", "expected failures", "spares"))
    layers = []
    for name, colour, thickness in (("credible", limits, 2), ("failures", expected, 7)):
        span = base.encode(y=y(f"{name}_lower"), y2=f"{name}_upper:Q", color=colour)
        layers += [span.mark_area(opacity=0.15), span.mark_rule(strokeWidth=thickness, strokeCap="round")]
    layers.append(base.mark_line(point=True, strokeWidth=1, strokeDash=[4, 3]).encode(y=y("spares"), color=spares))
    return alt.LayerChart(layer=layers, data=data, width=WIDTH, height=HEIGHT)
