"""Numbers and vague times, from typed columns or from text."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.errors import InputError
from relcore.records.cells.text import NUMERIC_CELL, cleaned, is_text

_NUMBER = r"[+-]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:e[+-]?\d+)?"
_FORMS = {
    "about": rf"^(?:about|approx\.?|approximately|around|roughly|circa|ca\.?|c\.|~|≈)\s*(?<a>{_NUMBER})$",
    "below": rf"^(?:<=?|≤|before|by|under|less than|at most|up to)\s*(?<a>{_NUMBER})$",
    "above": rf"^(?:>=?|≥|over|more than|at least)\s*(?<a>{_NUMBER})$",
    "plus": rf"^(?<a>{_NUMBER})\s*\+$",
    "range": rf"^(?:between|from)?\s*(?<a>{_NUMBER})\s*(?:-|–|—|to|and|…)\s*(?<b>{_NUMBER})$",
    "bracket": rf"^[\[(]\s*(?<a>{_NUMBER})\s*(?:;|,\s|-|–|…)\s*(?<b>{_NUMBER}|inf|∞)\s*[\])]$",
    "tight": r"^[\[(]\s*(?<a>[\d.]+),(?<b>[\d.]+|inf|∞)\s*[\])]$",
}
# With "." as the decimal mark: a number with thousands separators, and one that could also be read with ",".
_GROUPED = r"^[+-]?[1-9]\d{0,2}(?:[,'’\s]\d{3})+(?:\.\d*)?$"
_EITHER_WAY = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def _value(token: pl.Expr, decimal: str) -> pl.Expr:
    plain = token
    if decimal == ",":
        swapped = token.str.replace_many([".", ","], [",", "."])
        plain = pl.when(token.str.ends_with(NUMERIC_CELL)).then(token).otherwise(swapped)
    plain = pl.when(plain.str.contains(_GROUPED)).then(plain.str.replace_all(r"[,'’\s]", "")).otherwise(plain)
    return plain.cast(pl.Float64, strict=False)


def _split(cells: pl.LazyFrame) -> pl.LazyFrame:
    """The `form` of each `cell`, and the text of its first and second number as `a` and `b`."""
    text = cleaned(pl.col("cell")).str.to_lowercase().str.replace_many(["...", "..", "−"], ["…", "…", "-"])
    found = cells.select(text=text).with_columns(
        pl.col("text").str.extract_groups(pattern).alias(form) for form, pattern in _FORMS.items()
    )
    first = {form: pl.col(form).struct["a"] for form in _FORMS}
    return found.select(
        form=pl.coalesce(pl.when(number.is_not_null()).then(pl.lit(form)) for form, number in first.items()),
        a=pl.coalesce(*first.values(), "text").str.replace("∞", "inf"),
        b=pl.coalesce(pl.col(form).struct["b"] for form in ("range", "bracket", "tight")).str.replace("∞", "inf"),
    )


def decimal_mark(frame: pl.LazyFrame, columns: list[str], separator: str | None) -> tuple[str, str | None]:
    """The decimal mark that the text in these columns uses, and a note if it rests on the separator alone."""
    schema = frame.collect_schema()
    if not (columns := [name for name in columns if is_text(schema[name])]):
        return ".", None
    cells = frame.select(pl.col(columns).cast(pl.String)).unpivot(value_name="cell").select("cell").drop_nulls()
    if separator == "," and not cells.select(pl.col("cell").str.contains(r",|\.\d+\.").any()).collect().item():
        return ".", None
    is_plain = pl.col("cell").cast(pl.Float64, strict=False).is_not_null()
    parts = _split(cells.filter(~is_plain)).select("a", "b").unpivot(value_name="cell").select("cell")
    token = pl.col("cell")
    either, point, comma = token.str.contains(_EITHER_WAY), _value(token, "."), _value(token, ",")
    kinds = {
        "point": point.is_not_null() & comma.is_null(),
        "comma": comma.is_not_null() & point.is_null(),
        "dotted": either & token.str.contains(".", literal=True),
        "commaed": either & token.str.contains(",", literal=True),
        "whole": token.str.contains(rf"^\d\d+$|{NUMERIC_CELL}$"),
    }
    examples = pl.concat([cells.filter(is_plain), parts]).select(
        pl.when(test).then(token).min().alias(kind) for kind, test in kinds.items()
    )
    return _settle(examples.collect().row(0, named=True), separator)


def _settle(seen: dict[str, str | None], separator: str | None) -> tuple[str, str | None]:
    remedy = 'Say which is the decimal mark with decimal = "." or decimal = ",".'
    if seen["point"] and seen["comma"]:
        raise InputError(f"{seen['point']!r} has a decimal point and {seen['comma']!r} a decimal comma. {remedy}")
    if seen["point"] or seen["comma"]:
        return ("." if seen["point"] else ","), None
    if seen["commaed"] and not seen["dotted"] and separator in (",", ";"):
        mark = "." if separator == "," else ","
        reading = seen["commaed"].replace(",", "" if mark == "." else ".")
        return (
            mark,
            f"{seen['commaed']!r} was read as {reading}, as is usual with {separator!r} between cells. {remedy}",
        )
    doubtful = separator == ";" or (separator != "," and seen["whole"])
    if value := seen["commaed"] or (doubtful and seen["dotted"]):
        raise InputError(f"{value!r} may hold a decimal mark or a thousands separator. {remedy}")
    return ".", None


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
        return Parsed(np.full(len(cells), np.nan), cells.is_not_null().to_numpy())
    text = cells.cast(pl.String)
    quick = text.cast(pl.Float64, strict=False)
    left = quick.is_null() | text.str.contains(".", literal=True) if decimal == "," else quick.is_null()
    rest = (left & text.is_not_null()).arg_true().to_numpy()
    if not rest.size:
        return Parsed(quick.to_numpy())
    parts = _split(text.gather(rest).to_frame("cell").lazy())
    return _fill(quick.to_numpy(writable=True), rest, parts, decimal, about)


def _fill(value: Floats, rest: np.ndarray, parts: pl.LazyFrame, decimal: str, about: float | None) -> Parsed:
    form, a, b = pl.col("form"), _value(pl.col("a"), decimal), _value(pl.col("b"), decimal)
    width = about or 0.0
    low = pl.when(form == "about").then(a * (1 - width)).when(form == "below").then(0.0).when(form != "").then(a)
    high = pl.when(form == "about").then(a * (1 + width)).when(form == "below").then(a)
    read = parts.select(
        value=pl.when(form.is_null() | (form == "about")).then(a),
        low=low,
        high=high.when(form.is_in(["above", "plus"])).then(np.inf).otherwise(b),
        unreadable=(pl.col("a").is_not_null() & a.is_null())
        | (pl.col("b").is_not_null() & b.is_null())
        | (form.is_not_null() & (about is None)),
    ).collect()

    def spread(name: str, blank: float) -> np.ndarray:
        whole = np.full(len(value), blank)
        whole[rest] = read[name].to_numpy()
        return whole

    value[rest] = read["value"].to_numpy()
    if about is None or read["low"].null_count() == read.height:
        return Parsed(value, spread("unreadable", False))
    return Parsed(value, spread("unreadable", False), spread("low", np.nan), spread("high", np.nan))
