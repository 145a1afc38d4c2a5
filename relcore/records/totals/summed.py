"""What exposure summaries say about one component type."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Floats
from relcore.records.lives.sample import NO_RECORDS, Sample


@dataclass
class Summed:
    """The failures are not among the units: one that is replaced or repaired can fail again."""

    rows: int = 0
    units: float = 0
    failures: float = 0
    frame: pl.DataFrame | None = None  # This type's part of a reduction's `totals`.

    def add(self, piece: pl.DataFrame) -> None:
        rows, units, failures = piece.select("rows", "units", "failures").sum().row(0)
        self.rows += rows
        self.units += units
        self.failures += failures
        self.frame = piece if self.frame is None else pl.concat([self.frame, piece])

    def stretches(self) -> tuple[Sample, Floats]:
        """Each stretch of time on test, in the place of a record's age, and the failures in it."""
        if self.frame is None:
            return NO_RECORDS, np.zeros(0)
        return Sample(self.frame), self.frame["failures"].to_numpy()
