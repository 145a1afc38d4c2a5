"""A batch of rows being read, and the faults found in it."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.errors import InputError
from relcore.records.cells import numbers
from relcore.records.cells.decimals import decimal_mark
from relcore.records.cells.text import identifiers, shown
from relcore.records.source import FAULT, ROW, RawTable, TableOptions, raw_column

# A message lists this many bad rows, and this much of each one's cells.
SHOWN_FAULTS = 8
_SHOWN_CHARACTERS = 80
FAULT_SCHEMA = pl.Schema(
    {"file": pl.String, "row": pl.Int64, "column": pl.String, "value": pl.String, "reason": pl.String}
)
# A column that holds numbers nearly always has one among its first rows, which saves a look at the rest.
_FIRST_ROWS = 50
# Above this, floats skip whole numbers.
_LARGEST_WHOLE = 2**53


class Cells:
    """The columns of a batch under our names. Checks call `flag`; each bad row keeps its first fault."""

    def __init__(self, frame: pl.DataFrame, table: RawTable, places: Mapping[str, int], decimal: str) -> None:
        self.frame, self.decimal = frame, decimal
        self._file = table.name
        self._headers = {name: table.headers[index] for name, index in places.items()}
        self.bad = np.zeros(frame.height, bool)
        self._faults: list[pl.DataFrame] = []
        if FAULT in frame.columns:
            for reason in frame[FAULT].drop_nulls().unique():
                self.flag(frame[FAULT].eq_missing(reason).to_numpy(), list(places), reason)

    @classmethod
    def whole(cls, table: RawTable, places: Mapping[str, int], options: TableOptions, numeric: list[str]) -> "Cells":
        """All of a small table."""
        frame = selected(table, places)
        present = [name for name in numeric if name in places]
        decimal = options.decimal or decimal_mark(frame, present, table.separator).mark
        return cls(frame.collect(), table, places, decimal)

    def has(self, name: str) -> bool:
        """Whether the column exists and holds anything in this batch."""
        if name not in self._headers:
            return False
        column = self.frame[name]
        if column.null_count() == len(column):
            return False
        if not column.dtype.is_float():
            return True
        all_nan = np.isnan(column[:_FIRST_ROWS].to_numpy()).all() and column.is_nan().all()
        return not all_nan

    def flag(self, rows: Bools, columns: Sequence[str], reason: str) -> None:
        """Mark `rows` as bad. The fault shows their cells in those of `columns` that the table has."""
        if not rows.any():
            return
        fresh = np.flatnonzero(rows & ~self.bad)
        if not fresh.size:
            return
        self.bad[fresh] = True
        columns = [name for name in columns if name in self._headers]
        values = pl.DataFrame({name: shown(self.frame[name].gather(fresh)).fill_null("") for name in columns})
        self._faults.append(
            values.with_columns(self.frame[ROW].gather(fresh)).select(
                file=pl.lit(self._file),
                row=pl.col(ROW).cast(pl.Int64),
                column=pl.lit(", ".join(self._headers[name] for name in columns)),
                value=pl.concat_str(columns, separator=", ") if columns else pl.lit(""),
                reason=pl.lit(reason),
            )
        )

    def parsed(self, name: str, *, about: float | None = None, used: Bools | None = None) -> numbers.Parsed:
        """A column of numbers, with unreadable cells flagged in the rows that use it."""
        parsed = numbers.parse(self.frame[name], decimal=self.decimal, about=about)
        if parsed.unreadable is not None:
            forms = "a number" if about is None else "a number, or text such as 450-500, about 600, <200 or >950"
            rows = parsed.unreadable if used is None else parsed.unreadable & used
            self.flag(rows, [name], f"write {forms}, with {self.decimal!r} as the decimal mark and no unit")
        return parsed

    def number(self, name: str, *, default: float = np.nan, used: Bools | None = None) -> Floats:
        """A column of plain numbers, with `default` in its gaps, or all through if there is no such column."""
        if not self.has(name):
            return np.broadcast_to(default, self.frame.height)
        value = self.parsed(name, used=used).value
        return value if np.isnan(default) else np.where(np.isnan(value), default, value)

    def whole_number(self, name: str, *, default: float = np.nan) -> Floats:
        value = self.number(name, default=default)
        whole = (value >= 0) & (value <= _LARGEST_WHOLE) & (value == np.floor(value))
        self.flag(~whole, [name], "it must be a whole number, 0 or more")
        return value

    def names(self, name: str) -> pl.Series:
        """A column of identifiers, all null if there is no such column."""
        if name not in self._headers:
            return pl.Series([None] * self.frame.height, dtype=pl.String)
        return identifiers(self.frame[name])

    def faults(self) -> pl.DataFrame:
        return pl.concat(self._faults) if self._faults else pl.DataFrame(schema=FAULT_SCHEMA)

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(f"some rows cannot be used:\n{describe(self.faults())}")


def selected(table: RawTable, places: Mapping[str, int]) -> pl.LazyFrame:
    """The matched columns under our names, with the row numbers."""
    extra = [name for name in (ROW, FAULT) if name in table.frame.collect_schema()]
    return table.frame.select(*extra, *(pl.col(raw_column(index)).alias(name) for name, index in places.items()))


def describe(faults: pl.DataFrame) -> str:
    """The first few faults, a line each."""
    lines = [
        f"  {file}, row {row}, {column or 'row'} = {value[:_SHOWN_CHARACTERS]!r}: {reason}."
        for file, row, column, value, reason in faults.sort("file", "row").head(SHOWN_FAULTS).rows()
    ]
    if faults.height > SHOWN_FAULTS:
        lines.append(f"  … and {faults.height - SHOWN_FAULTS:,} more.")
    return "\n".join(lines)
