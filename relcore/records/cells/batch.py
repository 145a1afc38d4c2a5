"""A batch of rows being read, and the faults found in it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats, Ints
from relcore.errors import InputError
from relcore.notices import Kind, warn
from relcore.records.cells import numbers
from relcore.records.cells.decimals import decimal_mark
from relcore.records.cells.text import identifiers, shown
from relcore.records.raw_table import FAULT, ROW, RawTable, raw_column
from relcore.records.source import TableOptions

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


class Doubt(NamedTuple):
    """Rows that were read by a guess: how many, and the first of them."""

    text: str
    rows: int
    first: pl.DataFrame  # As a fault.


class Batch(NamedTuple):
    """Rows under our names. If a reader has parsed their numbers, `as_written` gives them again as text."""

    frame: pl.DataFrame
    as_written: Callable[[], pl.DataFrame] | None = None


class Cells:
    """The columns of a batch under our names. Checks call `flag`; each bad row keeps its first fault."""

    def __init__(self, batch: Batch, table: RawTable, places: Mapping[str, int], decimal: str) -> None:
        frame, self._as_written = batch
        self.frame, self.decimal = frame, decimal
        self.file, self._parts = table.name, table.parts
        self.file_slices = table.file_slices(frame[ROW])  # The rows of each file.
        self._headers = {name: table.headers[index] for name, index in places.items()}
        self.bad = np.zeros(frame.height, bool)
        self._faults: list[pl.DataFrame] = []
        self.doubts: list[Doubt] = []
        if FAULT in frame.columns:
            for reason in frame[FAULT].drop_nulls().unique():
                self.flag(frame[FAULT].eq_missing(reason).to_numpy(), list(places), reason)

    @classmethod
    def whole(cls, table: RawTable, places: Mapping[str, int], options: TableOptions, numeric: list[str]) -> "Cells":
        """All of a small table."""
        frame = selected(table.frame, places)
        present = [places[name] for name in numeric if name in places]
        decimal = options.decimal or decimal_mark(table, present)
        return cls(Batch(frame.collect()), table, places, decimal)

    def header(self, name: str) -> str:
        return self._headers[name]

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
        self._faults.append(self._described(fresh, columns, reason))

    def doubt(self, rows: Bools, columns: Sequence[str], text: str) -> None:
        """As `flag`, for rows that stay in use. `warn_of_doubts` tells the user."""
        if not rows.any():
            return
        self.need_own_file(rows)
        good = np.flatnonzero(rows & ~self.bad)
        if good.size:
            self.doubts.append(Doubt(text, good.size, self._described(good[:1], columns, text)))

    def need_own_file(self, rows: Bools) -> None:
        """Have the files of these rows read on their own, if they are in a bundle."""
        if self._parts:
            self._parts.set_apart(self._parts.indices(self.frame[ROW].filter(rows)))

    def _described(self, rows: Ints, columns: Sequence[str], reason: str) -> pl.DataFrame:
        """If the table has none of `columns`, all the cells that were read are shown."""
        columns = [name for name in columns if name in self._headers] or list(self._headers)
        written = self._as_written() if self._as_written else self.frame
        values = pl.DataFrame({name: shown(written[name].gather(rows)).fill_null("") for name in columns})
        return values.with_columns(self.frame[ROW].gather(rows)).select(
            file=pl.lit(self.file),
            row=pl.col(ROW).cast(pl.Int64),
            column=pl.lit(", ".join(self._headers[name] for name in columns)),
            value=pl.concat_str(columns, separator=", "),
            reason=pl.lit(reason),
        )

    def parsed(
        self, name: str, *, about: float | None = None, used: Bools | None = None, with_units: bool = False
    ) -> numbers.Parsed:
        """A column of numbers, with unreadable cells flagged in the rows that use it."""
        if not self.has(name):
            return numbers.Parsed(self.number(name))
        parsed = numbers.parse(self.frame[name], decimal=self.decimal, about=about)
        if parsed.unreadable is not None:
            forms = "a number" if about is None else "a number, or text such as 450-500, about 600, <200 or >950"
            rule = f"write {forms}, with {self.decimal!r} as the decimal mark"
            rows = parsed.unreadable
            if not with_units:
                rows = np.any([rows, *parsed.rows_in_unit.values()], axis=0)
                rule += " and no unit"
            self.flag(rows if used is None else rows & used, [name], rule)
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

    def rejected(self, may_be_failure: Bools) -> pl.DataFrame:
        """The faults as a reduction holds them, with `failed` saying whether each row may be a failure."""
        failure_rows = self.frame[ROW].filter(self.bad & may_be_failure).cast(pl.Int64)
        return self.faults().with_columns(failed=pl.col("row").is_in(failure_rows.implode()))

    def raise_faults(self) -> None:
        if self._faults:
            raise InputError(f"some rows cannot be used:\n{describe(self.faults())}")


def selected(frame: pl.LazyFrame, places: Mapping[str, int]) -> pl.LazyFrame:
    """The matched columns under our names, with the row numbers."""
    extra = [name for name in (ROW, FAULT) if name in frame.collect_schema()]
    return frame.select(*extra, *(pl.col(raw_column(index)).alias(name) for name, index in places.items()))


def warn_of_doubts(doubts: Iterable[Doubt]) -> None:
    """One warning for each kind of doubt in a table's batches."""
    by_text: dict[str, list[Doubt]] = {}
    for doubt in sorted(doubts, key=lambda doubt: (doubt.first["row"].item(), doubt.text)):
        by_text.setdefault(doubt.text, []).append(doubt)
    for alike in by_text.values():
        first, others = alike[0].first, sum(doubt.rows for doubt in alike) - 1
        more = f" Rows like it: {others:,} more." if others else ""
        warn(Kind.READING, first["file"].item(), describe(first).strip() + more, prefixed=False)


def describe(faults: pl.DataFrame) -> str:
    """The first few faults, a line each."""
    lines = [
        f"  {file}, row {row}, {column or 'row'} = {value[:_SHOWN_CHARACTERS]!r}: {reason}."
        for file, row, column, value, reason in faults.sort("file", "row").head(SHOWN_FAULTS).rows()
    ]
    if faults.height > SHOWN_FAULTS:
        lines.append(f"  … and {faults.height - SHOWN_FAULTS:,} more.")
    return "\n".join(lines)
