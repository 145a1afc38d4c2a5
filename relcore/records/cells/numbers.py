"""Numbers and vague times, from typed columns or from text."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats, Ints
from relcore.records.cells import durations, units
from relcore.records.cells.text import NUMERIC_CELL, cleaned, is_text

_NUMBER = r"[+-]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:e[+-]?\d+)?"
_UNIT = r"[a-zà-ÿ%][a-zà-ÿ. ]*"
# A number, or hours and minutes, perhaps with a unit.
_AMOUNT = rf"{_NUMBER}(?::[0-9:]+)?(?:\s*{_UNIT})??"
# The ways to write a vague time. The first that fits is taken; `a` and `b` are its amounts.
_FORMS = {
    "about": rf"^(?:about|approx\.?|approximately|around|roughly|circa|ca\.?|c\.|~|≈)\s*(?<a>{_AMOUNT})$",
    "below": rf"^(?:<=?|≤|before|by|under|less than|at most|up to)\s*(?<a>{_AMOUNT})$",
    "above": rf"^(?:>=?|≥|over|more than|at least)\s*(?<a>{_AMOUNT})$",
    "plus": rf"^(?<a>{_AMOUNT})\s*\+$",
    "margin": rf"^(?<a>{_AMOUNT})\s*\(?±\s*(?<b>{_AMOUNT})\)?$",
    "range": rf"^(?:between|from)?\s*(?<a>{_AMOUNT})\s*(?:-|–|—|to|and|…)\s*(?<b>{_AMOUNT})$",
    "bracket": rf"^[\[(]\s*(?<a>{_AMOUNT})\s*(?:;|,\s|-|–|…)\s*(?<b>{_AMOUNT}|inf|∞)\s*[\])]$",
    # In (650,700] the comma can only part the two ends.
    "tight": rf"^[\[(]\s*(?<a>[\d.]+),(?<b>[\d.]+(?:\s*{_UNIT})?|inf|∞)\s*[\])]$",
}
_FORMS_WITH_TWO_NUMBERS = ("margin", "range", "bracket", "tight")
_FORMS_WITH_NO_END = ["above", "plus"]
_SAME_SIGNS = {"...": "…", "..": "…", "−": "-", "+/-": "±", "+/−": "±", "+-": "±"}
# A number with thousands separators, where "." is the decimal mark.
_GROUPED = r"^[+-]?[1-9]\d{0,2}(?:[,'’\s]\d{3})+(?:\.\d*)?$"


@dataclass
class Parsed:
    """A column of numbers, NaN where there is none. Vague text also fills `low` and `high` (∞ if open-ended)."""

    value: Floats
    unreadable: Bools | None = None
    low: Floats | None = None
    high: Floats | None = None
    rows_in_unit: dict[str, Bools] = field(default_factory=dict)  # The cells that have each unit.

    def scaled(self, rows: Bools, factor: float) -> "Parsed":
        if factor == 1:
            return self
        factors = np.where(rows, factor, 1)
        if self.low is None or self.high is None:
            return replace(self, value=self.value * factors)
        return replace(self, value=self.value * factors, low=self.low * factors, high=self.high * factors)


def parse(cells: pl.Series, *, decimal: str, about: float | None = None) -> Parsed:
    """Read a column. Vague text is understood when `about`, the relative half-width of "about 600", is given."""
    if cells.dtype == pl.Duration:
        days = cells.dt.total_days(fractional=True).to_numpy()
        return Parsed(days, rows_in_unit={"days": ~np.isnan(days)})
    if cells.dtype == pl.Float64:
        return Parsed(cells.to_numpy())
    if cells.dtype.is_numeric() or cells.null_count() == len(cells):
        return Parsed(cells.cast(pl.Float64).to_numpy())
    if not is_text(cells.dtype):
        return Parsed(np.full(len(cells), np.nan), unreadable=cells.is_not_null().to_numpy())
    return _parse_text(cells.cast(pl.String), decimal, about)


def _parse_text(text: pl.Series, decimal: str, about: float | None) -> Parsed:
    """A cast reads most cells. Only the rest go through the patterns, which are far slower."""
    pointed = text.str.replace(",", ".", literal=True) if decimal == "," else text
    cast = pointed.cast(pl.Float64, strict=False)
    needs_patterns = cast.is_null()
    if decimal == ",":
        # The cast took a point for the decimal mark.
        needs_patterns |= text.str.contains(".", literal=True)
    rest = (needs_patterns & text.is_not_null()).arg_true().to_numpy()
    if not rest.size:
        return Parsed(cast.to_numpy())

    read = _read_forms(split_forms(text.gather(rest).to_frame("cell").lazy()).collect(), decimal, about)
    value = cast.to_numpy(writable=True)
    value[rest] = read["value"].to_numpy()
    parsed = Parsed(value, unreadable=_spread(read["unreadable"], rest, len(text), blank=False))
    if about is not None and read["low"].null_count() < read.height:
        parsed.low = _spread(read["low"], rest, len(text), blank=np.nan)
        parsed.high = _spread(read["high"], rest, len(text), blank=np.nan)
    for unit in read["unit"].drop_nulls().unique().sort():
        parsed.rows_in_unit[unit] = _spread(read["unit"].eq_missing(unit), rest, len(text), blank=False)
    return parsed


def _spread(values: pl.Series, rows: Ints, height: int, *, blank: float) -> np.ndarray:
    """A whole column, with `values` in `rows` and `blank` elsewhere."""
    whole = np.full(height, blank)
    whole[rows] = values.to_numpy()
    return whole


def split_forms(cells: pl.LazyFrame) -> pl.LazyFrame:
    """The `form` of each `cell`, the text of its first and second number as `a` and `b`, and `a_unit` and `b_unit`.

    A cell that fits no form has a null `form`, and is all one amount.
    """
    text = cleaned(pl.col("cell")).str.to_lowercase().str.replace_many(_SAME_SIGNS, leftmost=True)
    # The first class that `cut` makes has no low end.
    text = text.str.replace(r"^[\[(]\s*-(?:inf|∞)\s*[,;]\s*(.*)[\])]$", "<${1}")
    # In "950+ h" and "[650, 700] h", the unit belongs with the last number.
    text = text.str.replace(rf"([+\])])\s*({_UNIT})$", " ${2}${1}")
    found = cells.select(text=text).with_columns(
        pl.col("text").str.extract_groups(pattern).alias(form) for form, pattern in _FORMS.items()
    )
    first = {form: pl.col(form).struct["a"] for form in _FORMS}
    amounts = found.select(
        form=pl.coalesce(pl.when(number.is_not_null()).then(pl.lit(form)) for form, number in first.items()),
        a_amount=pl.coalesce(*first.values(), "text").str.replace("∞", "inf"),
        b_amount=pl.coalesce(pl.col(form).struct["b"] for form in _FORMS_WITH_TWO_NUMBERS).str.replace("∞", "inf"),
    )
    numbers = amounts.with_columns(
        pl.col(f"{end}_amount").str.replace(rf"([0-9])\s*{_UNIT}$", "${1}").alias(end) for end in "ab"
    )
    return numbers.with_columns(
        pl.col(f"{end}_amount").str.strip_prefix(pl.col(end)).str.strip_chars().alias(f"{end}_unit") for end in "ab"
    )


def _amounts(forms: pl.DataFrame, end: str, decimal: str) -> pl.DataFrame:
    """The `number` and `unit` of the amount `a` or `b`, and whether it is `unreadable`."""
    words = forms[f"{end}_unit"]
    spelt = {word: units.spelt(word) for word in words.drop_nulls().unique() if word}
    number = forms.select(as_number(pl.col(end), decimal)).to_series()
    unit = words.replace_strict(spelt, default=None, return_dtype=pl.String)
    unread = (number.is_null() & forms[end].is_not_null()).arg_true()
    if len(unread):
        # Hours and minutes may be followed by their unit, as in "36:15 h".
        text = forms[f"{end}_amount"].gather(unread).str.replace(r"(:[0-9]{2})\s*(?:h|hrs?|hours|std)\.?$", "${1}")
        in_parts = durations.read(text)
        number, unit = number.scatter(unread, in_parts["number"]), unit.scatter(unread, in_parts["unit"])
    return pl.DataFrame({"number": number, "unit": unit, "unreadable": number.is_null() & forms[end].is_not_null()})


def _read_forms(forms: pl.DataFrame, decimal: str, about: float | None) -> pl.DataFrame:
    """The `value`, `low`, `high` and `unit` that each row of `split_forms` gives, and whether it is `unreadable`."""
    first, second = _amounts(forms, "a", decimal), _amounts(forms, "b", decimal)
    form, a = pl.col("form"), pl.lit(first["number"])
    a_unit, b_unit = pl.lit(first["unit"]), pl.lit(second["unit"])
    is_share = (form == "margin") & (b_unit == "%")
    # The second amount is put in the unit of the first. Where only one has a unit, it serves both.
    seconds_in_a, seconds_in_b = (unit.replace_strict(units.SECONDS_IN, default=None) for unit in (a_unit, b_unit))
    b_factor = pl.when(is_share).then(a / 100).when(a_unit != b_unit).then(seconds_in_b / seconds_in_a).otherwise(1)
    b = pl.lit(second["number"]) * b_factor
    unit = pl.when(is_share).then(a_unit).otherwise(pl.coalesce(a_unit, b_unit))

    half_width = about or 0.0
    is_about, is_margin, is_below = form == "about", form == "margin", form == "below"
    value = pl.when(form.is_null() | is_about | is_margin).then(a)
    low = pl.coalesce(
        pl.when(is_about).then(a * (1 - half_width)),
        pl.when(is_margin).then((a - b).clip(lower_bound=0)),
        pl.when(is_below).then(0.0),
        pl.when(form.is_not_null()).then(a),
    )
    high = pl.coalesce(
        pl.when(is_about).then(a * (1 + half_width)),
        pl.when(is_margin).then(a + b),
        pl.when(is_below).then(a),
        pl.when(form.is_in(_FORMS_WITH_NO_END)).then(np.inf),
        b,
    )
    unreadable = pl.lit(first["unreadable"] | second["unreadable"]) | b_factor.is_null()
    if about is None:
        unreadable |= form.is_not_null()
    return forms.select(value=value, low=low, high=high, unit=unit, unreadable=unreadable)


def as_number(token: pl.Expr, decimal: str) -> pl.Expr:
    """The text of one number, read with this decimal mark. Null if it cannot be read so."""
    pointed = token
    if decimal == ",":
        swapped = token.str.replace_many([".", ","], [",", "."])
        pointed = pl.when(token.str.ends_with(NUMERIC_CELL)).then(token).otherwise(swapped)
    ungrouped = pointed.str.replace_all(r"[,'’\s]", "")
    return pl.when(pointed.str.contains(_GROUPED)).then(ungrouped).otherwise(pointed).cast(pl.Float64, strict=False)
