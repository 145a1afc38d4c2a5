"""Canonical records as arrays, and their α-cuts."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.cuts import cut
from relcore.records.cells.status import FAILED

_AGE = ("low", "core_low", "core_high", "high")
_USAGE = tuple(f"usage_{corner}" for corner in _AGE)
SAMPLE_COLUMNS = ("status", *_AGE, *_USAGE, "count", "entry", "belief")

Corners = tuple[Floats, Floats, Floats, Floats]


def key_columns(frame: pl.DataFrame) -> list[str]:
    """The `by` columns and the component type."""
    return [name for name in frame.columns if name.startswith("by")] + ["component_type"]


class Cut(NamedTuple):
    """Operating time at one α. The entry ages go with the low and the high rate of use; None means 0."""

    low: Floats
    high: Floats
    entry_low: Floats | None
    entry_high: Floats | None


@dataclass(frozen=True)
class Sample:
    """Records as arrays. `belief` is 1 for a failure and 0 for a unit that has not failed."""

    frame: pl.DataFrame

    def __len__(self) -> int:
        return self.frame.height

    def _column(self, name: str, default: Floats | float) -> Floats:
        if name not in self.frame.columns:
            return default if isinstance(default, np.ndarray) else np.full(len(self), default)
        column = self.frame[name]
        return (
            np.where(column.is_null().to_numpy(), default, column.to_numpy())
            if column.has_nulls()
            else column.to_numpy()
        )

    def has(self, name: str) -> bool:
        return name in self.frame.columns and self.frame[name].null_count() < len(self)

    def _corners(self, names: tuple[str, ...]) -> Corners:
        low, high = self._column(names[0], 1.0), self._column(names[3], 1.0)
        return low, self._column(names[1], low), self._column(names[2], high), high

    @property
    def count(self) -> Floats:
        return self._column("count", 1.0)

    @property
    def belief(self) -> Floats:
        return self._column("belief", (self.frame["status"].to_numpy() == FAILED).astype(float))

    @property
    def fuzzy(self) -> Bools:
        """The rows whose operating time depends on α."""
        sloped = np.zeros(len(self), bool)
        for names in (_AGE, _USAGE):
            if self.has(names[1]):
                low, core_low, core_high, high = self._corners(names)
                sloped |= (low != core_low) | (high != core_high)
        return sloped

    def where(self, rows: Bools) -> "Sample":
        return self if rows.all() else Sample(self.frame.filter(rows))

    def cut(self, alpha: float) -> Cut:
        """Cut first, then multiply: a product of trapezoids is no trapezoid."""
        low, high = cut(*self._corners(_AGE), alpha=alpha * self.has("core_low"))
        entry = self._column("entry", 0.0) if self.has("entry") else None
        if entry is not None:
            low, high = np.maximum(low, entry), np.maximum(high, entry)
        if not self.has("usage_low"):
            return Cut(low, high, entry, entry)
        slow, fast = cut(*self._corners(_USAGE), alpha=alpha)
        return Cut(low * slow, high * fast, *((None, None) if entry is None else (entry * slow, entry * fast)))


NO_RECORDS = Sample(pl.DataFrame(schema={"status": pl.UInt8, "low": pl.Float64, "high": pl.Float64}))
