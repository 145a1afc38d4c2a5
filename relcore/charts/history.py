"""One figure's band, run by run."""

from typing import TYPE_CHECKING

from relcore.charts.common import BLUE, HEIGHT, WIDTH

if TYPE_CHECKING:
    import altair as alt


def history_layers(data: "alt.NamedData") -> "alt.LayerChart":
    """Rows of `run`, `band_lower` and `band_upper`, oldest first. `run` begins with its date."""
    import altair as alt

    # Runs may be seconds or months apart, so they are evenly spaced, and labelled by their day.
    axis = alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=8, labelExpr="slice(datum.value, 0, 10)")
    tips = [
        alt.Tooltip("run:N"),
        *(alt.Tooltip(f"band_{end}:Q", title=end, format=".3~g") for end in ("lower", "upper")),
    ]
    span = alt.Chart(data).encode(
        x=alt.X("run:O", title=None, sort=None, axis=axis),
        y=alt.Y("band_lower:Q", title="unreliability", axis=alt.Axis(format="~g")),
        y2="band_upper:Q",
        tooltip=tips,
    )
    layers = [span.mark_area(color=BLUE, opacity=0.15), span.mark_rule(color=BLUE, strokeWidth=5, strokeCap="round")]
    return alt.LayerChart(layer=layers, data=data, width=WIDTH, height=HEIGHT)
