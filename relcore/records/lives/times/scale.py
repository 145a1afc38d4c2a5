"""The ages of a batch, converted to the `time_unit` from the units that their cells, headers or dates give."""

from typing import cast

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats, Ints
from relcore.records.cells import units
from relcore.records.cells.batch import Cells
from relcore.records.cells.numbers import Parsed
from relcore.records.lives.times.measures import USE_RATE, Measure, Origin, TypesByMeasure

# In a large batch, so many rows often show every type already.
_FIRST_ROWS = 20_000


class AgeScale:
    """Reads the ages of one batch in `time_unit`. Without one, it leaves them as they stand and notes their units."""

    def __init__(self, cells: Cells, time_unit: str | None, has_rate: Bools) -> None:
        """`has_rate` marks the rows with a rate of use, which turns their ages into operating time."""
        self._cells, self._has_rate = cells, has_rate
        self._target = units.spelt(time_unit) if time_unit else None
        self._rows_of: dict[Measure, Bools] = {}

    def parsed(self, name: str, *, about: float | None = None) -> Parsed:
        """A column of ages, as `Cells.parsed` gives it."""
        if not self._cells.has(name):
            return self._cells.parsed(name)
        parsed = self._cells.parsed(name, about=about, with_units=True)
        # 0, and the -1 of an open end, are the same in every unit.
        is_bare = parsed.value > 0
        if parsed.high is not None:
            is_bare |= parsed.high > 0
        for unit, rows in parsed.rows_in_unit.items():
            is_bare &= ~rows
            parsed = parsed.scaled(rows, self._factor_for_cells(name, unit, rows))
        is_bare &= ~self._has_rate
        return parsed.scaled(is_bare, self._factor_for_header(name, is_bare))

    def per_day(self, dated: Bools) -> Floats:
        """What each row's age in days is to be multiplied by. A rate of use is per day, so its rows keep their days."""
        factors = np.ones(len(dated))
        rows = dated & ~self._has_rate
        if self._target is None:
            self._rows_of[Measure("days", "dates", self._cells.header("installed"))] = rows
        elif self._target in units.SECONDS_IN:
            factors[rows] = units.factor("days", self._target)
        else:
            rule = f"dates give days, not {self._target}; give the age in `time`, or the use per day in `usage`"
            self._cells.flag(rows, ["installed", "ended"], rule)
        return factors

    def _factor_for_cells(self, name: str, unit: str, rows: Bools) -> float:
        cells = self._cells
        if unit not in units.SPELLINGS and unit != self._target:
            rule = f"{unit!r} is no known unit; write the number alone, or name it in `time_unit` if it is one"
            cells.flag(rows, [name], rule)
            return 1.0
        if unit == "seconds":
            is_marked = cells.names(name).str.contains(r"\d\s*S$").fill_null(False).to_numpy()
            cells.flag(
                is_marked, [name], "S may mean suspended or seconds; write 950+ for the one, 950 s for the other"
            )
        if self._target is None:
            origin: Origin = "durations" if cells.frame[name].dtype == pl.Duration else "cells"
            self._rows_of[Measure(unit, origin, cells.header(name))] = rows & ~self._has_rate
            return 1.0
        factor = units.factor(unit, self._target)
        if factor is None:
            rule = f"{unit} cannot be converted to {self._target}, the `time_unit`; give this age in {self._target}"
            is_rate_per_day = self._has_rate & (unit == "days")
            cells.flag(rows & ~is_rate_per_day, [name], rule)
            return 1.0
        if factor != 1:
            text = (
                f"the age was converted to {self._target} and then multiplied by `usage`. If the rate is for the "
                f"age in {unit}, write the age as a number alone"
            )
            cells.doubt(rows & self._has_rate, [name], text)
        return factor

    def _factor_for_header(self, name: str, rows: Bools) -> float:
        header = self._cells.header(name)
        unit = units.named_in(header)
        if self._target is None:
            # A bare `entry` is in the unit of its row's age, whatever that is.
            if unit or name != "entry":
                self._rows_of[Measure(unit or "", "header" if unit else "nothing", header)] = rows
            return 1.0
        if units.names_thousands(header) and self._target in units.SPELLINGS:
            text = f"the header names a multiple, but the numbers were taken as plain {self._target}. Multiply them out"
            self._cells.doubt(rows, [name], text)
        factor = 1.0 if unit is None else units.factor(unit, self._target)
        if factor is None:
            text = f"the header says {unit}, which cannot be converted, so the ages were taken as {self._target}"
            self._cells.doubt(rows, [name], f"{text}. {USE_RATE.rstrip('.')}")
            return 1.0
        if factor != 1:
            self._cells.doubt(rows, [name], f"the header says {unit}, so the ages were converted to {self._target}")
        return factor

    def types_by_measure(self, types: pl.Series) -> list[TypesByMeasure]:
        """For the good rows of each file, once all checks are made. `types` is the component type of each row."""
        names = np.array(cast(pl.Enum, types.dtype).categories.to_list(), object)
        # A row with no type is bad, so any code will do for it.
        codes = (types.to_physical().fill_null(0) if types.has_nulls() else types.to_physical()).to_numpy()
        found: list[TypesByMeasure] = [{} for _ in self._cells.file_slices]
        for measure, rows in self._rows_of.items():
            good = rows & ~self._cells.bad
            for own, of_file in zip(found, self._cells.file_slices, strict=True):
                if good[of_file].any():
                    own[measure] = names[_occurring(codes[of_file], good[of_file], len(names))].tolist()
        return found


def _occurring(codes: Ints, rows: Bools, count: int) -> Bools:
    """Which of so many codes these rows have."""
    in_first_rows = np.bincount(codes[:_FIRST_ROWS][rows[:_FIRST_ROWS]], minlength=count) > 0
    if in_first_rows.all() or len(codes) <= _FIRST_ROWS:
        return in_first_rows
    return np.bincount(codes[rows], minlength=count) > 0
