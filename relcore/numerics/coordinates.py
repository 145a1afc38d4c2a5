"""Points and ranges of a family's two coordinates, the location and the log shape."""

from collections.abc import Callable
from typing import NamedTuple

from relcore.arrays import Floats
from relcore.numerics.families import LOCATION, SHAPE

# A function of the location and the log shape.
LogDensity = Callable[[Floats, Floats], Floats]


class Range(NamedTuple):
    low: float
    high: float


# Coordinates are searched no further than this. A density that has not died away by then is not to be trusted.
# They stand for scales from 1e-300 to 1e300, and for shapes from 6e-6 to 160,000.
LOCATIONS = Range(-690.0, 690.0)
LOG_SHAPES = Range(-12.0, 12.0)
SEARCHED = {LOCATION: LOCATIONS, SHAPE: LOG_SHAPES}
# A location past this counts as having run into the end of the search.
FAR_LOCATION = LOCATIONS.high - 20


class Coordinates(NamedTuple):
    """Points of a family's parameters."""

    location: Floats
    log_shape: Floats

    def are_within(self, bounds: dict[int, Range]) -> bool:
        """`bounds` go by axis."""
        return all(low < self[axis].min() and self[axis].max() < high for axis, (low, high) in bounds.items())
