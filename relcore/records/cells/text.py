"""Cells as text: trimmed, with the usual spellings of "nothing" made null."""

import numpy as np
import polars as pl

from relcore.names import fold

NULLS = ["", "null", "(null)", "n/a", "#n/a", "<na>", "nan", "nat", "none", "nil", "\\n", "-", "–", "—", "na", "n.a."]
# A spreadsheet cell that holds a fraction is passed on as text with this ending, which no decimal mark can change.
NUMERIC_CELL = "e0"


def is_text(dtype: pl.DataType) -> bool:
    return dtype in (pl.String, pl.Categorical, pl.Enum, pl.Binary)


def cleaned(cell: pl.Expr) -> pl.Expr:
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
    return text.str.replace(rf"^(-?\d+\.\d+){NUMERIC_CELL}$", "$1") if text.str.ends_with(NUMERIC_CELL).any() else text


def identifiers(cells: pl.Series) -> pl.Series:
    """Names of units, assets and positions: `007` stays `007`."""
    return shown(cells).to_frame("cell").select(cleaned(pl.col("cell"))).to_series()


def is_blank(name: str) -> bool:
    """For the name of a type or a group, where "NA" is as likely to be a code or a region as a gap."""
    return fold(name) in NULLS and fold(name) != "na"


class Coder:
    """Turns batch after batch of names into an enum, with blanks as null.

    Names already met are recognised by a table of their 64-bit hashes, which is faster than a cast.
    """

    def __init__(self) -> None:
        self._known = self._learn([])

    @staticmethod
    def _learn(names: list[str]) -> tuple[pl.Series, np.ndarray, np.ndarray]:
        coded = pl.Series([*names, None], dtype=pl.Enum(names))
        hashes, table = coded.cast(pl.String).hash().to_numpy(), np.full(2**18, len(names), np.uint32)
        table[hashes % len(table)] = np.arange(len(hashes))
        return coded, hashes, table

    def encode(self, text: pl.Series) -> pl.Series:
        coded, hashes, table = self._known
        own = text.hash().to_numpy()
        places = table.take((own & np.uint64(len(table) - 1)).view(np.int64))
        if (missed := np.flatnonzero(hashes.take(places) != own)).size:
            rest, names = text.gather(missed), coded.drop_nulls().to_list()
            if fresh := sorted({name for name in rest.drop_nulls().unique() if not is_blank(name)} - set(names)):
                # New names go at the end, so that the places found above stay right.
                places[places == len(names)] = len(names) + len(fresh)
                coded, *_ = self._known = self._learn(names + fresh)
            places[missed] = (
                rest.cast(coded.dtype, strict=False).to_physical().cast(pl.UInt32).fill_null(len(coded) - 1).to_numpy()
            )
        return coded.gather(pl.Series(places))
