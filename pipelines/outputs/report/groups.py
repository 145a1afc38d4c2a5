"""The groups of `by` side by side: each system's or type's reliability in each, at its telling time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from pipelines.outputs import figures
from relcore import charts

_MOST_ACROSS = 12
_MOST_DOWN = 200


class Heading(NamedTuple):
    """A group, or a name with its time."""

    text: str
    time: float | None = None


@dataclass(frozen=True)
class SideBySide:
    """The groups go across unless they are many, and the names fewer. Of too many, the least reliable are kept."""

    across: list[Heading]
    rows: dict[Heading, list[str]]
    is_cut_short: bool


def side_by_side(telling: pl.DataFrame) -> SideBySide | None:
    """From `Curves.telling`."""
    if telling.is_empty():
        return None
    group = pl.col("label").str.strip_suffix(charts.SEPARATOR + pl.col("name"))
    cells = telling.select(group, "name", pl.when(pl.col("timed").any().over("name")).then("time"), "lower", "upper")
    bands = {(Heading(group), Heading(name, time)): band for group, name, time, *band in cells.iter_rows()}
    groups, names = (list(dict.fromkeys(side)) for side in zip(*bands, strict=True))
    if len(groups) <= max(len(names), _MOST_ACROSS):
        return _table(groups, names, lambda group, name: bands[group, name])
    return _table(names, groups, lambda name, group: bands[group, name])


def _table(across: list[Heading], down: list[Heading], band: Callable[[Heading, Heading], list[float]]) -> SideBySide:
    def cell(column: Heading, row: Heading) -> str:
        lower, upper = band(column, row)
        return figures.span(lower, upper)

    shown = sorted(across[:_MOST_ACROSS])
    rows = {row: [cell(column, row) for column in shown] for row in sorted(down[:_MOST_DOWN])}
    return SideBySide(shown, rows, is_cut_short=len(across) > _MOST_ACROSS or len(down) > _MOST_DOWN)
