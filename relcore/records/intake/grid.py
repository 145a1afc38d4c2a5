"""Some rows of a table as arrays, with a row for each of them and a column for each column."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats

# A number, perhaps with a short unit after it.
_FIGURE = r"^([+-]?\d[\d.,'’\s]*(?:e-?\d+)?)\s*[a-z]{0,6}$"


@dataclass(frozen=True)
class Grid:
    """Rows of a table, as far as their look goes."""

    cells: pl.Series  # Trimmed, in lower case and null if empty, one column after another.
    filled: Bools
    numbers: Floats  # NaN where a cell is no number.

    @classmethod
    def of(cls, cells: pl.Series, height: int, *, decimal_comma: bool) -> "Grid":
        cells = cells.str.strip_chars().str.to_lowercase().replace("", None)
        figure = cells.str.extract(_FIGURE).str.replace_all(r"['’\s]", "")
        if decimal_comma:
            figure = figure.str.replace_many([".", ","], [",", "."])
        # A comma with three digits after it parts thousands, and any other is a decimal mark.
        figure = figure.str.replace_all(r",(\d{3})\b", "$1").str.replace(",", ".", literal=True)
        numbers = figure.cast(pl.Float64, strict=False).to_numpy()
        return cls(cells, cells.is_not_null().to_numpy().reshape(-1, height).T, numbers.reshape(-1, height).T)

    @property
    def height(self) -> int:
        return len(self.filled)

    @property
    def texts(self) -> Bools:
        """A formula or an error value stands for a number."""
        return self.filled & np.isnan(self.numbers) & ~self.matching(r"^=|^#.*[!?]$")

    def matching(self, pattern: str) -> Bools:
        return self.cells.str.contains(pattern).fill_null(False).to_numpy().reshape(-1, self.height).T

    def cell(self, row: int | np.integer, column: int | np.integer) -> str:
        return str(self.cells[int(column * self.height + row)])

    def column(self, column: int | np.integer) -> pl.Series:
        return self.cells.slice(int(column * self.height), self.height)
