"""Failures were recorded only from the day `since`.

A life that ended before it is left out, since others like it may be missing. One that began before it is in the records
only because it lasted until then, so it enters late. `since` is a day number, or NaN if there is none.
"""

import numpy as np

from relcore.arrays import Bools
from relcore.records.cells.dates import Spans
from relcore.records.lives.entries import Entries


def ended_before(ended: Spans, since: float) -> Bools:
    """A span that straddles the day may have ended after it, and stays."""
    return ended.last < since


def may_have_ended_before(ended: Spans, since: float) -> Bools:
    """The spans that straddle the day."""
    return (ended.first < since) & (ended.last >= since)


def entries_in_days(installed: Spans, since: float) -> Entries:
    """Each unit's least and greatest age on that day, or 0."""
    low, high = np.maximum(since - installed.last, 0), np.maximum(since - installed.first, 0)
    return Entries(low, high, slides=np.ones(len(low), bool))
