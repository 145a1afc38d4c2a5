"""From what age the units of snapshots were watched.

Lists of the units in service hold none that failed before the first list. With `entry = "first_report"` each unit
therefore enters at its age in its first report. One that had failed by then was never seen at risk, and is left out:
the survivors' time before their first reports does not count, so neither may the failures of that time.
"""

import numpy as np
import polars as pl

from relcore.arrays import Bools, Ints
from relcore.notices import Kind, warn
from relcore.records.cells.status import FAILED, SUSPECTED
from relcore.records.lives.entries import LEFT_OUT, Entries, entering_no_sooner, tagged, with_tag
from relcore.records.lives.snapshots.old_units import warn_of_old_units

# Tags on reports: its source has entry = "first_report"; its age comes from dates; its date is a single day.
ENTERS_HERE, FROM_DATES, ON_ONE_DAY = "enters_here", "from_dates", "on_one_day"


def last_reports(reports: pl.DataFrame, *, firsts: Ints, since: float) -> pl.DataFrame:
    """Each unit's last report, with its entry. In the sorted `reports`, each unit's begin at one of `firsts`."""
    lasts = np.append(firsts[1:], reports.height).astype(int) - 1
    first, last = reports[firsts], reports[lasts]
    if not np.isnan(since):
        last = _from_the_day(reports, firsts, last, since)
    last = _from_first_report(first, last, is_lone=firsts == lasts)
    warn_of_old_units(first, last, steps=lasts - firsts)
    return last


def lone_reports(reports: pl.DataFrame) -> pl.DataFrame:
    """Reports that name no unit, each of which is its unit's first and last."""
    return _from_first_report(reports, reports, is_lone=np.ones(reports.height, bool))


def _from_first_report(first: pl.DataFrame, last: pl.DataFrame, *, is_lone: Bools) -> pl.DataFrame:
    enters = tagged(first, ENTERS_HERE)
    if not enters.any():
        return last
    low, high = first["low"].to_numpy(), first["high"].to_numpy()
    then, now = first["status"].to_numpy(), last["status"].to_numpy()
    suspected_all_along = (then == SUSPECTED) & np.isin(now, (FAILED, SUSPECTED)) & (last["low"].to_numpy() <= high)
    never_at_risk = enters & ((then == FAILED) | suspected_all_along)
    # Where only the day of installation is vague, it is the same vagueness in both reports.
    slides = is_lone | (tagged(first, FROM_DATES) & tagged(first, ON_ONE_DAY) & _same_vague_start(first, last))
    entries = Entries(np.where(enters, low, np.nan), np.where(enters, high, np.nan), slides)
    return entering_no_sooner(with_tag(last, LEFT_OUT, never_at_risk), entries)


def _same_vague_start(first: pl.DataFrame, last: pl.DataFrame) -> Bools:
    """If the later age is the less vague, the date of installation was corrected between the two."""
    then, now = ((report["high"] - report["low"]).to_numpy() for report in (first, last))
    return tagged(last, FROM_DATES) & ((now > then) | np.isclose(now, then))


def _from_the_day(reports: pl.DataFrame, firsts: Ints, last: pl.DataFrame, since: float) -> pl.DataFrame:
    """Apply `since` to the units whose ages are times, and which were reported on both sides of it.

    Each enters at the age that a straight line between the two nearest reports gives it on the day.
    """
    reported = reports["reported"].to_numpy()
    earlier_reports = np.add.reduceat(reported < since, firsts, dtype=int)
    spans_the_day = (earlier_reports > 0) & (last["reported"].to_numpy() >= since) & ~tagged(last, FROM_DATES)
    after = (firsts + earlier_reports)[spans_the_day]
    before = after - 1
    share = (since - reported[before]) / (reported[after] - reported[before])
    entries = Entries(np.full(last.height, np.nan), np.full(last.height, np.nan), np.zeros(last.height, bool))
    for entry, end in ((entries.low, "low"), (entries.high, "high")):
        age_before, age_after = reports[end].gather(before).to_numpy(), reports[end].gather(after).to_numpy()
        entry[spans_the_day] = age_before + share * (age_after - age_before)
    had_failed = np.zeros(last.height, bool)
    had_failed[spans_the_day] = reports["status"].gather(before).to_numpy() == FAILED
    if (share < 1).any():
        text = (
            "Some units have no report on the day of `since`. Their ages then were worked out from the reports on "
            "either side, as if they were used evenly."
        )
        warn(Kind.READING, "records", text, prefixed=False)
    return entering_no_sooner(with_tag(last, LEFT_OUT, had_failed), entries)
