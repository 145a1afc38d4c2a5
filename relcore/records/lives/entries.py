"""The age from which each life was watched, where several things may each put it later.

In canonical records `entry` is the latest that it can be, and `entry_low` the earliest, if that differs. A vague entry
is as a rule unrelated to the vague age at the end. But where both are counted from one vague day of installation, they
are early or late together, and the time between them is known far better than either: `entry_slides` says so.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.records.lives.sample import Sample

# Tags the lives that no model may see. They still show which positions of an asset are down.
LEFT_OUT = "left_out"
# Tags the failures that are left out in some readings of their vague dates, and not in others.
MAY_BE_LEFT_OUT = "may_be_left_out"


class Entries(NamedTuple):
    """For each life, the earliest and the latest age at entry, or NaN if nothing is said of it."""

    low: Floats
    high: Floats
    slides: Bools


def entering_no_sooner(lives: pl.DataFrame, entries: Entries) -> pl.DataFrame:
    """Each life enters at the later of `entries` and the entry that it has, and at the latest at its last age."""
    if np.isnan(entries.high).all():
        return lives
    own_low, own_high = Sample(lives).entry_range(default=np.nan)
    oldest = lives["high"].to_numpy()
    low = np.minimum(np.fmax(own_low, entries.low), oldest)
    high = np.minimum(np.fmax(own_high, entries.high), oldest)
    lives = lives.with_columns(entry=pl.Series(high, nan_to_null=True)).drop("entry_low", strict=False)
    if not (low < high).any():
        return lives
    own_is_unrelated = (own_low < own_high) & ~tagged(lives, "entry_slides")
    new_is_unrelated = (entries.low < entries.high) & ~entries.slides
    slides = ~own_is_unrelated & ~new_is_unrelated
    return lives.with_columns(entry_low=pl.Series(low, nan_to_null=True), entry_slides=slides)


def tagged(lives: pl.DataFrame, tag: str) -> Bools:
    """A column of truth values, which is false where it is null or missing."""
    if tag not in lives.columns:
        return np.zeros(lives.height, bool)
    return lives[tag].fill_null(False).to_numpy()


def with_tag(lives: pl.DataFrame, tag: str, rows: Bools) -> pl.DataFrame:
    """With these rows tagged too."""
    if not rows.any():
        return lives
    return lives.with_columns(pl.Series(tag, tagged(lives, tag) | rows))
