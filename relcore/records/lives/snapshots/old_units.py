"""Warn of snapshots that count the survivors' time before their first reports, and lack the failures of that time."""

import numpy as np
import polars as pl

from relcore.arrays import Ints
from relcore.notices import Kind, warn
from relcore.records.cells.status import FAILED
from relcore.records.cells.text import folded
from relcore.records.lives.entries import LEFT_OUT, tagged
from relcore.records.lives.sample import Sample

# A unit that is followed from new is at most one report's ageing old in its first. Twice that allows for uneven use.
_STEPS_OF_A_NEW_UNIT = 2
# One or two old units may be spares that were moved in, and show nothing of how the lists were made.
_FEWEST_OLD_UNITS = 3
# Time before the first reports that is a smaller share of the whole moves a failure rate too little to warn of.
_HARMLESS_SHARE = 0.1
# Lists that keep their failed units show failures in the first report too. They are taken to, if those come to this
# share of what the later rate implies, which leaves room for wear and for chance.
_SHARE_OF_FAILURES_KEPT = 0.25


def warn_of_old_units(first: pl.DataFrame, last: pl.DataFrame, *, steps: Ints) -> None:
    """Each unit has a row in `first` and in `last`, which is `steps` reports later."""
    types = _totals_by_type(_without_an_entry(first, last, steps))
    seen, unseen = pl.col("seen"), pl.col("unseen")
    # One more failure keeps the later rate above 0.
    implied_failures = (pl.col("failed_later") + 1) / seen * unseen
    misled = types.filter(
        seen > 0,
        pl.col("old") >= _FEWEST_OLD_UNITS,
        unseen > _HARMLESS_SHARE * pl.col("whole"),
        pl.col("failed_first") < _SHARE_OF_FAILURES_KEPT * implied_failures,
    )
    for name, share in misled.sort("type").select("name", unseen / pl.col("whole")).rows():
        text = (
            f"Units of {name!r} were already old in their first reports, and {share:.1%} of their time lies before "
            "those. If the units that failed then are not listed, the failure rate is too low: set "
            'entry = "first_report" in the [[records]] table or Source. If none is missing, add a column `entry` of 0.'
        )
        warn(Kind.READING, name, text, prefixed=False)


def _without_an_entry(first: pl.DataFrame, last: pl.DataFrame, steps: Ints) -> pl.DataFrame:
    """The units that count from age 0 because nothing says otherwise."""
    names, sample = last["component_type"], Sample(last)
    failed_first = first["status"] == FAILED
    units = pl.DataFrame(
        {
            "name": names,
            "type": folded(names),
            "count": sample.count,
            "first_age": first["low"],
            "ageing": (last["low"] - first["low"]).clip(0),
            "steps": steps,
            "failed_first": failed_first,
            "failed_later": (last["status"] == FAILED) & ~failed_first,
        }
    )
    _, entry = sample.entry_range(default=np.nan)
    return units.filter(np.isnan(entry) & ~tagged(last, LEFT_OUT))


def _totals_by_type(units: pl.DataFrame) -> pl.DataFrame:
    """Time is `seen` between a unit's reports, and `unseen` before the first report of an old unit."""
    count, ageing, first_age, steps = map(pl.col, ("count", "ageing", "first_age", "steps"))
    usual_step = ageing.sum() / steps.sum()
    is_old = first_age > _STEPS_OF_A_NEW_UNIT * pl.max_horizontal(usual_step, ageing / steps.clip(1))
    return units.group_by("type").agg(
        pl.col("name").min(),
        old=count.filter(is_old).sum(),
        unseen=(count * first_age).filter(is_old).sum(),
        seen=(count * ageing).sum(),
        whole=(count * (first_age + ageing)).sum(),
        failed_first=count.filter("failed_first").sum(),
        failed_later=count.filter("failed_later").sum(),
    )
