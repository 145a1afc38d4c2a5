"""The rate of use: operating time for each unit of age."""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.records.cells.batch import Cells
from relcore.records.lives.times.trapezoids import TrapezoidColumns, Trapezoids, read_trapezoids
from relcore.records.source import USAGE_COLUMNS

_USAGE = TrapezoidColumns(peak="usage", low="usage_min", high="usage_max")


class Usage(NamedTuple):
    rate: Trapezoids | None  # NaN where a row gives none. None if no row does.
    has_rate: Bools

    @property
    def is_zero(self) -> Bools:
        return np.zeros_like(self.has_rate) if self.rate is None else self.rate.high == 0

    def columns(self) -> dict[str, Floats]:
        """As canonical records have them. A row with no rate of use has the rate 1."""
        if self.rate is None:
            return {}
        return {f"usage_{corner}": np.nan_to_num(values, nan=1) for corner, values in self.rate.corners().items()}


def read_usage(cells: Cells, about: float) -> Usage:
    if not _USAGE.given(cells):
        return Usage(None, has_rate=np.zeros(cells.frame.height, bool))
    rate = read_trapezoids(cells, cells, _USAGE, about)
    cells.flag(rate.high == np.inf, USAGE_COLUMNS, "give the rate of use as a number, or as a range with both its ends")
    return Usage(rate, has_rate=~np.isnan(rate.low))
