"""Numbers and vague times, from typed columns or from text."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats, Ints
from relcore.records.cells.text import NUMERIC_CELL, cleaned, is_text

_NUMBER = r"[+-]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:e[+-]?\d+)?"
# The ways to write a vague time. The first that fits is taken; `a` and `b` are its numbers.
_FORMS = {
    "about": rf"^(?:about|approx\.?|approximately|around|roughly|circa|ca\.?|c\.|~|≈)\s*(?<a>{_NUMBER})$",
    "below": rf"^(?:<=?|≤|before|by|under|less than|at most|up to)\s*(?<a>{_NUMBER})$",
    "above": rf"^(?:>=?|≥|over|more than|at least)\s*(?<a>{_NUMBER})$",
    "plus": rf"^(?<a>{_NUMBER})\s*\+$",
    "range": rf"^(?:between|from)?\s*(?<a>{_NUMBER})\s*(?:-|–|—|to|and|…)\s*(?<b>{_NUMBER})$",
    "bracket": rf"^[\[(]\s*(?<a>{_NUMBER})\s*(?:;|,\s|-|–|…)\s*(?<b>{_NUMBER}|inf|∞)\s*[\])]$",
    # In (650,700] the comma can only part the two ends.
    "tight": r"^[\[(]\s*(?<a>[\d.]+),(?<b>[\d.]+|inf|∞)\s*[\])]$",
}
_FORMS_WITH_TWO_NUMBERS = ("range", "bracket", "tight")
_FORMS_WITH_NO_END = ["above", "plus"]
# A number with thousands separators, where "." is the decimal mark.
_GROUPED = r"^[+-]?[1-9]\d{0,2}(?:[,'’\s]\d{3})+(?:\.\d*)?$"


@dataclass
class Parsed:
    """A column of numbers, NaN where there is none. Vague text also fills `low` and `high` (∞ if open-ended)."""

    value: Floats
    unreadable: Bools | None = None
    low: Floats | None = None
    high: Floats | None = None


def parse(cells: pl.Series, *, decimal: str, about: float | None = None) -> Parsed:
    """Read a column. Vague text is understood when `about`, the relative half-width of "about 600", is given."""
    if cells.dtype == pl.Duration:
        return Parsed(cells.dt.total_days(fractional=True).to_numpy())
    if cells.dtype.is_numeric() or cells.null_count() == len(cells):
        return Parsed(cells.cast(pl.Float64).to_numpy())
    if not is_text(cells.dtype):
        return Parsed(np.full(len(cells), np.nan), unreadable=cells.is_not_null().to_numpy())
    return _parse_text(cells.cast(pl.String), decimal, about)


def _parse_text(text: pl.Series, decimal: str, about: float | None) -> Parsed:
    """A cast reads most cells. Only the rest go through the patterns, which are far slower."""
    cast = text.cast(pl.Float64, strict=False)
    needs_patterns = cast.is_null()
    if decimal == ",":
        # The cast took a point for the decimal mark.
        needs_patterns |= text.str.contains(".", literal=True)
    rest = (needs_patterns & text.is_not_null()).arg_true().to_numpy()
    if not rest.size:
        return Parsed(cast.to_numpy())

    read = _read_forms(split_forms(text.gather(rest).to_frame("cell").lazy()), decimal, about)
    value = cast.to_numpy(writable=True)
    value[rest] = read["value"].to_numpy()
    parsed = Parsed(value, unreadable=_spread(read["unreadable"], rest, len(text), blank=False))
    if about is not None and read["low"].null_count() < read.height:
        parsed.low = _spread(read["low"], rest, len(text), blank=np.nan)
        parsed.high = _spread(read["high"], rest, len(text), blank=np.nan)
    return parsed


def _spread(values: pl.Series, rows: Ints, height: int, *, blank: float) -> np.ndarray:
    """A whole column, with `values` in `rows` and `blank` elsewhere."""
    whole = np.full(height, blank)
    whole[rows] = values.to_numpy()
    return whole


def split_forms(cells: pl.LazyFrame) -> pl.LazyFrame:
    """The `form` of each `cell`, and the text of its first and second number as `a` and `b`.

    A cell that fits no form has a null `form`, and all its text as `a`.
    """
    text = cleaned(pl.col("cell")).str.to_lowercase().str.replace_many(["...", "..", "−"], ["…", "…", "-"])
    found = cells.select(text=text).with_columns(
        pl.col("text").str.extract_groups(pattern).alias(form) for form, pattern in _FORMS.items()
    )
    first = {form: pl.col(form).struct["a"] for form in _FORMS}
    return found.select(
        form=pl.coalesce(pl.when(number.is_not_null()).then(pl.lit(form)) for form, number in first.items()),
        a=pl.coalesce(*first.values(), "text").str.replace("∞", "inf"),
        b=pl.coalesce(pl.col(form).struct["b"] for form in _FORMS_WITH_TWO_NUMBERS).str.replace("∞", "inf"),
    )


def _read_forms(forms: pl.LazyFrame, decimal: str, about: float | None) -> pl.DataFrame:
    """The `value`, `low` and `high` that each row of `split_forms` gives, and whether it is `unreadable`."""
    form = pl.col("form")
    a, b = as_number(pl.col("a"), decimal), as_number(pl.col("b"), decimal)
    half_width = about or 0.0
    is_about, is_below, is_open = form == "about", form == "below", form.is_in(_FORMS_WITH_NO_END)
    value = pl.when(form.is_null() | is_about).then(a)
    low = pl.when(is_about).then(a * (1 - half_width)).when(is_below).then(0.0).when(form.is_not_null()).then(a)
    high = pl.when(is_about).then(a * (1 + half_width)).when(is_below).then(a).when(is_open).then(np.inf).otherwise(b)
    unreadable = (pl.col("a").is_not_null() & a.is_null()) | (pl.col("b").is_not_null() & b.is_null())
    if about is None:
        unreadable |= form.is_not_null()
    return forms.select(value=value, low=low, high=high, unreadable=unreadable).collect()


def as_number(token: pl.Expr, decimal: str) -> pl.Expr:
    """The text of one number, read with this decimal mark. Null if it cannot be read so."""
    pointed = token
    if decimal == ",":
        swapped = token.str.replace_many([".", ","], [",", "."])
        pointed = pl.when(token.str.ends_with(NUMERIC_CELL)).then(token).otherwise(swapped)
    ungrouped = pointed.str.replace_all(r"[,'’\s]", "")
    return pl.when(pointed.str.contains(_GROUPED)).then(ungrouped).otherwise(pointed).cast(pl.Float64, strict=False)
