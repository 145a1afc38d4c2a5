"""Names, counts and tables, as the summary writes them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import polars as pl

from pipelines.outputs.figures import exact
from pipelines.outputs.summary.screen import COLUMNS, Lines, Passage, one_line, width
from pipelines.outputs.terminal import aligned
from relcore.names import listed

# More rows than these are for the report, or a query.
MOST_ROWS = 6
_LONGEST_NAME = 41
_MOST_NAMES = 12

Row = Mapping[str, Any]


def counted(count: int, noun: str) -> str:
    """
    >>> counted(1, "file"), counted(1200, "file")
    ('1 file', '1,200 files')
    """
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def duration(time: float, unit: str | None) -> str:
    return f"{exact(time)} {unit}" if unit else exact(time)


def short(name: str) -> str:
    """A long name loses its middle, since a label has its group at one end and its type at the other."""
    name = one_line(name)
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"


def naming(before: str, names: Sequence[str], place: str | None = None) -> str:
    """A line of names. If there is a `place` that has them all, only those that the line has room for, or the first."""
    if place is None:
        return before + listed(names, most=len(names))
    names = [*map(short, names[:_MOST_NAMES]), *names[_MOST_NAMES:]]
    for most in range(_MOST_NAMES, 0, -1):
        line = before + listed(names, most=most)
        if most < len(names):
            line += f" in {place}"
        if width(line) <= COLUMNS:
            break
    return line


def table(headers: Sequence[str], rows: Sequence[Sequence[str]], *, text_columns: int = 1) -> Lines:
    """The first columns hold text, and the others figures. One that is empty throughout is left out."""
    kept = [place for place in range(len(headers)) if any(row[place] for row in rows)]
    cells = [[row[place] for place in kept] for row in (headers, *rows)]
    return aligned(cells, to_right=[place >= text_columns for place in kept])


def first_rows(
    title: str,
    source: str,
    rows: pl.DataFrame,
    headers: Sequence[str],
    cells: Callable[[Row], Sequence[str]],
    *,
    text_columns: int = 1,
) -> Passage:
    """A table of as many rows as there is room for. `source` is the published table that has them all."""
    if rows.is_empty():
        return Passage()
    written = [cells(row) for row in rows.head(MOST_ROWS).iter_rows(named=True)]
    forms = [[f"{title}: {rows.height:,} not shown, in `{source}`"]]
    for shown in range(1, len(written) + 1):
        rest = f"; {rows.height - shown:,} more in `{source}`" if shown < rows.height else ""
        forms.append([f"{title}{rest}:", *table(headers, written[:shown], text_columns=text_columns)])
    return Passage(*forms)
