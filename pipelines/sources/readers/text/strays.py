"""Notice a number that an unquoted comma has split in two, where the row still fits under the header.

That can happen only if rows leave out their empty last cells, or if every row has been split alike. Any other row with
a stray separator is too long, and is a bad row.
"""

import re

import polars as pl

from pipelines.sources.readers.header import SEARCHED_ROWS
from relcore.names import fold_header
from relcore.notices import Kind, warn
from relcore.records import ROW

# The halves of a number such as 1,234.5 or 1,5, and the second half if the comma parted thousands.
_BEFORE, _AFTER = r"^[<>~]?\d{1,3}$", r"^\d+(?:\.\d+)?$"
_THOUSANDS = r"^\d{3}(?:\.\d+)?$"
_NOTES = re.compile(r"note|comment|remark|descr|reason|cause|mode$|text")
# A time may be followed by a much later one.
_UPPER_END = re.compile(r"(?:max|upper|end|to|right)$")
# Rows that leave cells out are typed by hand, and such tables are small.
_MOST_COLUMNS, _MOST_ROWS = 30, 200_000
# The thousands of a split number are at most this share of the usual number in their column.
_MUCH_SMALLER = 0.1


def warn_of_split_numbers(name: str, headers: list[str], rows: pl.LazyFrame) -> None:
    """`rows` has ROW and the list of `cells`."""
    head = rows.head(SEARCHED_ROWS).collect()
    is_ragged = bool((head["cells"].list.len() != len(headers)).any())
    checks = []
    for index, header in enumerate(headers[1:_MOST_COLUMNS]):
        is_notes = bool(_NOTES.search(fold_header(header)))
        if headers[index] and (is_ragged or is_notes) and not _UPPER_END.search(fold_header(header)):
            is_split = _is_split(index, is_notes=is_notes, is_ragged=is_ragged)
            checks.append(pl.col(ROW).filter(is_split).first().alias(str(index)))
    if not checks:
        return
    found = (rows if is_ragged else head.lazy()).head(_MOST_ROWS).select(checks).collect().row(0, named=True)
    for column, row in found.items():
        if row is not None:
            index = int(column)
            before, after = rows.filter(pl.col(ROW) == row).head(1).collect()["cells"][0][index : index + 2]
            text = (
                f"row {row} has {before!r} under {headers[index]!r} and {after!r} under {headers[index + 1]!r}. If "
                f'that is one number, put it in quotes, as "{before},{after}", and any others like it.'
            )
            warn(Kind.READING, name, text)


def rows_in_question(headers: list[str], rows: pl.DataFrame) -> pl.Series:
    """Where no row is ragged, the numbers of those that `warn_of_split_numbers` might name."""
    notes = [index for index, header in enumerate(headers) if index and _NOTES.search(fold_header(header))]
    are_thousands = (pl.col("cells").list.get(index).str.contains(_THOUSANDS) for index in notes)
    return rows.filter(pl.any_horizontal(False, *are_thousands))[ROW]


def _is_split(index: int, *, is_notes: bool, is_ragged: bool) -> pl.Expr:
    """Whether this cell and the next look like the halves of one number, unlike those of the other rows."""
    cells = pl.col("cells").list
    before, after = (cells.get(place, null_on_oob=True).fill_null("") for place in (index, index + 1))
    before = before.str.strip_chars()
    is_pair = before.str.contains(_BEFORE) & after.str.contains(_AFTER)
    is_thousands = is_pair & after.str.contains(_THOUSANDS)
    if not is_ragged:
        # All rows have been split alike if the notes hold nothing but such halves.
        return is_thousands & (is_thousands | (after == "")).all() & _is_small(before, is_thousands).fill_null(True)
    # The second half stands out among words, or by a leading zero, or the first is too small for its column.
    is_decimal = before.str.contains(r"^\d+$") & after.str.contains(r"^\d+$")
    has_words = after.str.contains(r"^\D+$").any()
    in_words = (is_pair | is_decimal) & (has_words | is_notes)
    return in_words | (is_thousands & (after.str.starts_with("0") | _is_small(before, is_thousands)))


def _is_small(before: pl.Expr, is_thousands: pl.Expr) -> pl.Expr:
    """Beside the cells of its column that are not in question. Null if all are."""
    number = before.cast(pl.Float64, strict=False)
    return number <= _MUCH_SMALLER * number.filter(~is_thousands).median()
