"""A look at columns that nobody asked for, in one pass over a table's first rows."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from relcore.names import fold, fold_header
from relcore.records.cells.status_header import header_words
from relcore.records.cells.text import NULLS, is_text, shown
from relcore.records.parts import ReadApartError
from relcore.records.raw_table import RawTable, raw_column
from relcore.records.source import Source

# The sample has as many rows as fit in this many cells, so that a huge table is not read twice.
_SAMPLED_CELLS = 4_000_000
_SAMPLED_ROWS = 1_000_000
# A column is judged by this many of its distinct values.
MOST_VALUES = 200
# A cell that ends no life: blank, or such as ">950", "950+", "inf", -1 or 9999-12-31.
_OPEN_END = r"(?i)^\s*(>.*|.*\+|.*inf.*|-1|9999-.*|-|n/?a|null|nan)?\s*$"
_WHOLE_NUMBER = re.compile(r"(\d+|[1-9]\d{0,2}([, ']\d{3})+)([.,]0+)?")


class ColumnSample(NamedTuple):
    place: int  # Its index in the table.
    header: str
    values: list[str]  # Its first distinct cells, other than blank ones.
    has_blanks: bool
    rows: int  # How many were looked at.

    def is_whole_numbers(self) -> bool:
        return bool(self.values) and all(map(is_whole_number, self.values))


def is_whole_number(cell: str) -> bool:
    return bool(_WHOLE_NUMBER.fullmatch(fold(cell)))


def bare_header(header: str) -> str:
    """A header without spaces, punctuation or a remark in brackets.

    >>> bare_header("# of units (pcs)")
    'numberofunits'
    """
    unremarked = re.sub(r"[(\[].*", "", header)
    return header_words(re.sub(r"#(?=.)", "number ", unremarked)).replace(" ", "")


def unread_places(table: RawTable, source: Source, places: Mapping[str, int]) -> list[int]:
    """The columns that are neither read nor in `ignore`."""
    ignored = set(map(fold_header, source.ignore))
    return [place for place in table.unread(places) if fold_header(table.headers[place]) not in ignored]


def sample_columns(table: RawTable, places: Sequence[int], *, ends: Sequence[int] = ()) -> list[ColumnSample]:
    """The columns at `places`, if their cells are plain values. With `ends`, only rows that one of those closes."""
    if not places:
        return []
    schema = table.frame.collect_schema()
    plain = [place for place in places if _is_plain(schema[raw_column(place)])]
    if not plain:
        return []
    if table.parts:
        # What such a column is taken for depends on all that its own file has in it.
        raise ReadApartError(table.parts.names)
    rows = min(_SAMPLED_ROWS, _SAMPLED_CELLS // len(plain))
    first_rows = table.head(rows, [raw_column(place) for place in {*plain, *ends}])
    if ends:
        closed = [~_text(first_rows[raw_column(place)]).str.contains(_OPEN_END) for place in ends]
        first_rows = first_rows.filter(pl.any_horizontal(closed))
    return [_sample(first_rows[raw_column(place)], place, table.headers[place]) for place in plain]


def _is_plain(dtype: pl.DataType) -> bool:
    return is_text(dtype) or dtype.is_numeric() or dtype.is_temporal() or dtype == pl.Boolean


def _text(cells: pl.Series) -> pl.Series:
    """Cells as text, with "" for a gap. Bytes and dates go through forms that cannot fail to be written out."""
    if cells.dtype == pl.Binary:
        cells = pl.Series([(cell or b"").decode(errors="replace") for cell in cells], dtype=pl.String)
    elif cells.dtype.is_temporal():
        cells = cells.is_null().replace_strict({True: "", False: "(date)"}, return_dtype=pl.String)
    return shown(cells).fill_null("")


def _sample(cells: pl.Series, place: int, header: str) -> ColumnSample:
    distinct = _text(cells.unique(maintain_order=True).head(MOST_VALUES))
    texts = dict.fromkeys(text.strip() for text in distinct)
    values = [text for text in texts if fold(text) not in NULLS]
    return ColumnSample(place, header, values, len(values) < len(texts) or cells.has_nulls(), len(cells))
