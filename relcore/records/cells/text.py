"""Cells as text: trimmed, with the usual spellings of "nothing" made null."""

import polars as pl

from relcore.names import fold

NULLS = ["", "null", "(null)", "n/a", "#n/a", "<na>", "nan", "nat", "none", "nil", "\\n", "-", "–", "—", "na", "n.a."]
# A spreadsheet cell that holds a fraction is passed on as text with this ending, which no decimal mark can change.
NUMERIC_CELL = "e0"


def is_text(dtype: pl.DataType) -> bool:
    return dtype in (pl.String, pl.Categorical, pl.Enum, pl.Binary)


def cleaned(cell: pl.Expr) -> pl.Expr:
    """Without outer spaces, or the apostrophe that marks text in a spreadsheet. Null if it stands for nothing."""
    text = cell.cast(pl.String).str.strip_chars().str.strip_chars_start("'")
    return pl.when(~text.str.to_lowercase().is_in(NULLS)).then(text)


def as_text(cells: pl.Series) -> pl.Series:
    """Any column as text, with whole numbers written without a fraction, as they would be typed."""
    if cells.dtype.is_float() or cells.dtype.is_decimal():
        return cells.cast(pl.Float64).fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    if cells.dtype.is_nested() or cells.dtype in (pl.Duration, pl.Object):
        return pl.Series(cells.name, [None if cell is None else str(cell) for cell in cells], dtype=pl.String)
    return cells.cast(pl.String)


def shown(cells: pl.Series) -> pl.Series:
    """Cells as their author would recognise them."""
    text = as_text(cells)
    if not text.str.contains(NUMERIC_CELL, literal=True).any():
        return text
    return text.str.replace(rf"^(-?\d+\.\d+){NUMERIC_CELL}( days)?$", "${1}${2}")


def identifiers(cells: pl.Series) -> pl.Series:
    """Names of units, assets and positions: `007` stays `007`."""
    return shown(cells).to_frame("cell").select(cleaned(pl.col("cell"))).to_series()


def is_blank(name: str) -> bool:
    """For the name of a type or a group, where "NA" is as likely to be a code or a region as a gap."""
    return fold(name) in NULLS and fold(name) != "na"


def text_cells(frame: pl.LazyFrame, columns: list[str], *beside: str) -> pl.LazyFrame | None:
    """Those of `columns` that hold text, stacked into the one column `cell`. None if there are none."""
    schema = frame.collect_schema()
    textual = [name for name in columns if is_text(schema[name])]
    if not textual:
        return None
    texts = frame.select(*beside, pl.col(textual).cast(pl.String))
    return texts.unpivot(textual, index=list(beside), value_name="cell").select(*beside, "cell")


def folded(column: pl.Series) -> pl.Series:
    """`fold` for a column, once for each distinct name."""
    distinct = column.drop_nulls().unique()
    return column.replace(distinct, pl.Series([fold(name) for name in distinct], dtype=pl.String))
