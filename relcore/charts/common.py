"""What the charts share: colours, sizes, and a label for each curve."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import polars as pl

from relcore.errors import InputError
from relcore.records.frames import Frame, to_polars
from relcore.settings import RESERVED_NAMES
from relcore.tables import TABLES, column

if TYPE_CHECKING:
    import altair as alt

BLUE, GREY, ORANGE, RED, BLACK, SAND = "#1f5fa8", "#9aa0a6", "#d9822b", "#c23030", "#16181c", "#e3cf7a"
# In pixels: a chart that stands alone, and each of two panels side by side.
WIDTH, HEIGHT = 620, 300
PANEL_WIDTH, PANEL_HEIGHT = 340, 210
# Stands between the groups and the name in a label.
SEPARATOR = " · "
# No `by` column has one of these names, so they are results in whichever table they stand.
_ALWAYS_RESULTS = {name for table in TABLES.values() for name in table.schema if name in RESERVED_NAMES}


def _results(frame: pl.DataFrame, kind: str) -> dict[str, str]:
    return {name: name for name in frame.columns if name in _ALWAYS_RESULTS} | TABLES[kind].names_in(frame)


def groups(frame: pl.DataFrame, kind: str) -> list[str]:
    """The columns that tell groups or scenarios apart: all that are not results."""
    results = _results(frame, kind).values()
    return [name for name in frame.columns if name not in results]


def labelled(table: Frame, kind: str, *, needs: tuple[str, ...] = ()) -> pl.DataFrame:
    """A table of this `kind`, with its results under their own names, and `label` in place of its groups.

    The label is the table's first key, after the `by` columns and the scenario if there are any.
    """
    frame, key = to_polars(table), TABLES[kind].keys[0]
    results = _results(frame, kind)
    for name in (key, *needs):
        if name not in results:
            raise InputError(f"this chart needs a table with the column {name!r}, such as `{kind}`")
    parts = [column(name).cast(pl.String).fill_null("(none)") for name in (*groups(frame, kind), key)]
    return frame.select(
        label=pl.concat_str(parts, separator=SEPARATOR), **{own: pl.col(name) for own, name in results.items()}
    )


def inline(frame: pl.DataFrame) -> "alt.InlineData":
    """Inline values, which Altair's limit of 5,000 rows does not apply to."""
    import altair as alt

    return alt.InlineData(values=frame.to_dicts())


def titled(quantity: str, time_unit: str | None) -> str:
    """The title of an axis of times."""
    return f"{quantity} ({time_unit})" if time_unit else quantity


def hover(chart: "alt.Chart", tips: Sequence["alt.Tooltip"]) -> "alt.Chart":
    """Unseen rules, wide enough to point at, that carry the tooltips."""
    return chart.mark_rule(strokeWidth=6, opacity=0.001).encode(tooltip=list(tips))
