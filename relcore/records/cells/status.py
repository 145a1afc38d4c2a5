"""What can have become of a unit, as small numbers."""

import re

import numpy as np
import polars as pl
from numpy.typing import NDArray

from relcore.names import fold

# One of the numbers below for each row. They are plain integers: to compare with an IntEnum, numpy first widens every
# byte to 64 bits, which takes ten times as long.
Statuses = NDArray[np.uint8]

# What a record's status can be.
RUNNING = 0
FAILED = 1
REMOVED = 2
SUSPECTED = 3
RECORD_STATUSES = 4  # How many those are.
# What else a cell can say. Such a row ends up with one of the statuses above, or is rejected.
LEFT = 4  # Failed at some age up to the time given.
INTERVAL = 5  # Failed within the range given, or running if it has no end.
EMPTY = 6
UNKNOWN = 7
# What else can happen in an event log.
INSTALLED = 8
REPLACED = 9
# The word for each number.
MEANINGS = (
    "running",
    "failed",
    "removed",
    "suspected",
    "left",
    "interval",
    "empty",
    "unknown",
    "installed",
    "replaced",
)


def status_word(text: str) -> str:
    """The form under which cells match: folded, and with 1.0 written as 1."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", fold(text))


def as_words(status: pl.Expr) -> pl.Expr:
    return status.replace_strict(dict(enumerate(MEANINGS)), return_dtype=pl.String)
