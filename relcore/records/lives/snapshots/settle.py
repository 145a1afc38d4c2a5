"""Units that are reported again and again count once, as last reported.

Sorted by unit and date, each report can be checked against the rows above it. One that cannot be true beside them is a
bad row, and the unit's other reports stand.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.notices import Kind, warn
from relcore.records.cells.batch import SHOWN_FAULTS
from relcore.records.cells.status import FAILED, SUSPECTED, as_words
from relcore.records.cells.text import folded
from relcore.records.lives.sample import Sample, key_columns
from relcore.records.lives.snapshots.first_reports import last_reports
from relcore.records.lives.twins import warn_of_twins
from relcore.records.source import MODE

_REMEDY = (
    "If the part was replaced, give the new one its own `unit` (such as 007-2) and count its age from 0. "
    "Otherwise correct the report"
)

# `history` numbers the units, in the sorted reports.
_history, _status, _low, _high = pl.col("history"), pl.col("status"), pl.col("low"), pl.col("high")
_same_unit = (_history == _history.shift()).fill_null(False)
_follows_failure = _same_unit & (_status.shift() == FAILED)
# With dates, a failure can come to light after a report that had the unit running; the age still may not fall.
_falls = _same_unit & (_high < _low.shift())


class Snapshots(NamedTuple):
    last: pl.DataFrame  # Each unit's last good report, with the age at which the unit entered.
    faults: pl.DataFrame  # The bad reports, as a reduction's `rejected`.


def settle(reports: pl.DataFrame, since: float) -> Snapshots:
    """`since` is a day number, or NaN if there is none."""
    reports = _in_histories(reports)
    faults = []
    for rule in _RULES:
        is_bad = rule.finds(reports)
        if is_bad.any():
            faults.append(_faults(reports, is_bad, rule))
            reports = reports.filter(~is_bad)
    _warn_of_moved_failures(reports)
    if MODE in reports.columns:
        # A later report need not repeat the mode.
        reports = reports.with_columns(pl.col(MODE).forward_fill().over("history"))
    last = last_reports(reports, firsts=_where(reports, ~_same_unit).arg_true().to_numpy(), since=since)
    warn_of_twins(last["unit"], "units")
    last = last.drop("history", "reported")
    return Snapshots(last, pl.concat(faults) if faults else pl.DataFrame())


def _in_histories(reports: pl.DataFrame) -> pl.DataFrame:
    """Sorted by unit and date. Within a day a failure comes first, then the greatest age: the one that will stand."""
    identity = [name for name in ("type", "unit", "position") if name == "type" or name in reports.columns]
    reports = reports.with_columns(type=folded(reports["component_type"]))
    reports = reports.sort(*identity, "reported", _status != FAILED, -_high, "file", "row")
    return reports.with_columns(history=pl.struct(identity).rle_id()).drop("type")


def _facts(reports: pl.DataFrame) -> list[pl.Expr]:
    """What two reports of one day must agree on, however each is written."""
    sample = Sample(reports)
    ends, core = sample.cut(0), sample.cut(1)
    facts: list[np.ndarray | pl.Series] = [sample.count, sample.belief, ends.low, ends.high, core.low, core.high]
    if ends.entry_low is not None:
        facts.append(ends.entry_low)
    facts += [folded(reports[name]) for name in key_columns(reports)]
    facts += [reports[name] for name in ("asset", MODE) if name in reports.columns]
    return [_status, *(pl.lit(pl.Series(fact)) for fact in facts)]


def _where(reports: pl.DataFrame, condition: pl.Expr) -> pl.Series:
    return reports.select(condition.fill_null(False)).to_series()


def _from_first(reports: pl.DataFrame, condition: pl.Expr, *within: str) -> pl.Series:
    """The first report that meets the condition in each run of equal `within` columns, and all after it there."""
    meets = _where(reports, condition)
    if not meets.any():
        return meets
    return _where(reports.with_columns(meets=meets), pl.col("meets").cum_max().over(within))


def _rivals(reports: pl.DataFrame) -> pl.Series:
    same_day = _same_unit & (pl.col("reported") == pl.col("reported").shift())
    if not _where(reports, same_day).any():
        return _where(reports, same_day)
    agrees = pl.all_horizontal(fact.eq_missing(fact.shift()) for fact in _facts(reports))
    return _from_first(reports, same_day & ~agrees, "history", "reported")


def _revivals(reports: pl.DataFrame) -> pl.Series:
    return _from_first(reports, _follows_failure & (_status != FAILED), "history")


def _spikes(reports: pl.DataFrame) -> pl.Series:
    """A reading above the next two, which carry on from the one before it. The fault is its own, not theirs."""
    has_neighbours = _same_unit & (_history == _history.shift(-2))
    stands_out = (_low > _high.shift(-1)) & (_low > _high.shift(-2))
    return _where(reports, has_neighbours & stands_out & (_low.shift() <= _high.shift(-1)))


def _dips(reports: pl.DataFrame) -> pl.Series:
    """From a unit's first fall, the readings below its highest so far."""
    after_fall = _from_first(reports, _falls, "history")
    if not after_fall.any():
        return after_fall
    return after_fall & _where(reports, _high < _low.cum_max().over("history"))


class _Rule(NamedTuple):
    finds: Callable[[pl.DataFrame], pl.Series]
    column: str
    fault: str


# Each is applied to the reports that those before it have left. None finds a unit's first report.
_RULES = (
    _Rule(_rivals, "reported_at", "two reports of one unit with the same `reported_at` disagree"),
    _Rule(_revivals, "status", "a later report would erase a failure"),
    _Rule(_spikes, "time", "a unit's age leaps, and falls back in its next reports"),
    _Rule(_dips, "time", "a unit's age falls from one report to the next"),
)


def _described(reports: pl.DataFrame) -> pl.Series:
    """Each report as "running at 450 to 500"."""
    low, high = (age.round_sig_figs(10).cast(pl.String).str.strip_suffix(".0") for age in (_low, _high))
    age = pl.when(_low == _high).then(low).otherwise(pl.format("{} to {}", low, high))
    return reports.select(pl.format("{} at {}", as_words(_status), age)).to_series()


def _faults(reports: pl.DataFrame, is_bad: pl.Series, rule: _Rule) -> pl.DataFrame:
    """Each bad report, beside the last good one before it."""
    good_index = pl.when(~is_bad).then(pl.int_range(pl.len())).forward_fill().filter(is_bad)
    bad, before = reports.filter(is_bad), reports[reports.select(good_index).to_series()]
    context = pl.format(
        "{} unit '{}' was {} in {}, row {}", "component_type", "unit", _described(before), before["file"], before["row"]
    )
    return bad.select(
        "file",
        "row",
        column=pl.lit(rule.column),
        value=_described(bad),
        reason=pl.format("{}: {}. {}", pl.lit(rule.fault), context, pl.lit(_REMEDY)),
        failed=_status.is_in([FAILED, SUSPECTED]),
    )


def _warn_of_moved_failures(reports: pl.DataFrame) -> None:
    moved = _where(reports, _follows_failure & (_low > _high.shift())).arg_true()
    lines = []
    for index in moved.head(SHOWN_FAULTS):
        pair = reports[index - 1 : index + 1]
        told = [
            f"{text} ({file}, row {row})"
            for text, file, row in zip(_described(pair), *pair["file", "row"], strict=True)
        ]
        lines.append(f"\n  {pair['component_type'][1]} unit {pair['unit'][1]!r}: {', then '.join(told)}")
    if lines:
        text = f"A failure's age changed between reports, and only the last one counts:{''.join(lines)}\n{_REMEDY}."
        warn(Kind.REPEAT, "records", text, prefixed=False)
