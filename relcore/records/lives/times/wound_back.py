"""Dated lives as the records would have had them on a past day.

What happened on the day itself is known. A vague date takes effect on its last day, since until then the event may be
yet to come: a unit that failed "in June" is running on 15 June, and one installed "in June" is not there.
"""

import numpy as np
import polars as pl

from relcore.records.cells.dates import Spans
from relcore.records.cells.status import RUNNING
from relcore.records.lives.entries import MAY_BE_LEFT_OUT
from relcore.records.lives.sample import Sample
from relcore.records.lives.times.dated import ages_between

# The status that a life has in the whole records.
OUTCOME = "outcome"
# An age and an entry that are equal may differ by this share, once each is converted.
_ROUNDING = 1e-12


def wound_back(lives: pl.DataFrame, day: float) -> pl.DataFrame:
    """Canonical records of the lives that were watched by `day`. Each keeps its calendar, and gains its OUTCOME."""
    lives = lives.filter(pl.col("known").floor() <= day).with_columns(pl.col("status").alias(OUTCOME))
    has_ended = pl.col("last").floor() <= day
    running = _running_on(lives.filter(~has_ended), day)
    _, entry = Sample(running).entry_range()
    is_watched = entry * (1 - _ROUNDING) <= running["high"].to_numpy()
    return pl.concat([lives.filter(has_ended), running.filter(is_watched)], how="diagonal", rechunk=True)


def _running_on(lives: pl.DataFrame, day: float) -> pl.DataFrame:
    """With nothing left of how they ended."""
    none_unreadable, status = np.zeros(lives.height, bool), np.full(lives.height, RUNNING, np.uint8)
    began = Spans(lives["began_first"].to_numpy(), lives["began_last"].to_numpy(), none_unreadable)
    days = np.full(lives.height, day)
    ages = ages_between(began, Spans(days, days, none_unreadable), status, used=np.ones(lives.height, bool))
    unended = lives.drop("belief", "core_low", "core_high", "^dated_.*$", MAY_BE_LEFT_OUT, strict=False)
    return unended.with_columns(*ages.columns(lives["per_day"].to_numpy()), status=status)
