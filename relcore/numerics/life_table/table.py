"""Build a life table, step by step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np

from relcore.arrays import Bools, Floats, Ints
from relcore.numerics.life_table import late_entry
from relcore.numerics.life_table.blocks import FailureAges
from relcore.numerics.life_table.factors import Factors, Keeper, SplitFactors
from relcore.numerics.life_table.reading import Reading
from relcore.numerics.life_table.risk import RiskSet
from relcore.numerics.life_table.straddling import VagueFailures, add_windows
from relcore.numerics.life_table.tally import Tally


@dataclass(frozen=True, kw_only=True)
class LifeTable(Generic[Keeper]):
    """Everything is by time."""

    # The factors, split at the first late entry (lower bound) or the last (upper). Without late entry all are early.
    early: Keeper
    late: Keeper
    # Whether late entry has begun.
    entered: Bools
    # How many are at risk beside the prior's failures.
    prior_risk: Floats
    # Those certain to survive, the failures that may have come by then, and those that surely have.
    survivors: Floats
    straddling: Floats
    failures: Floats

    def log_kaplan_meier(self: "LifeTable[Factors]") -> Floats:
        """The log mean of all the factors when the prior adds nothing."""
        nothing, no_edges = np.zeros(1), np.empty(0)
        log_mean = self.early.moments(nothing, no_edges).log_mean
        if not self.late.is_empty:
            log_mean += self.late.moments(nothing, no_edges).log_mean
        return log_mean.ravel()


def life_table(reading: Reading, times: Floats, *, upper: bool, new_keeper: Callable[[], Keeper]) -> LifeTable[Keeper]:
    """`times` must be in rising order. `new_keeper` makes an empty keeper of factors for them."""
    reading, tangled, spans = late_entry.untangle(reading, upper=upper)
    entries = _late_entries(reading)
    vague = _vague_failures(reading)
    # A failure weighs least where the most are at risk, so an upper bound has it early and a lower bound late.
    failures = reading.tally(reading.low if upper else reading.high, np.flatnonzero(reading.failed))
    risk = _risk_set(reading, entries, failures, upper=upper)
    placed = _failure_ages(failures, risk)
    straddling = vague.straddling(times)

    factors = SplitFactors(late_entry.split_age(spans, upper=upper), new_keeper(), new_keeper())
    settled = placed.reached_by(times)
    if upper and straddling.any():
        settled = add_windows(factors, placed, vague, times)
    _add_settled(factors, placed, settled)
    late_entry.add_tangled(factors, tangled, risk, times, upper=upper)

    surely_failed = failures.up_to(times)
    if upper:
        surely_failed = surely_failed - straddling
    return LifeTable(
        early=factors.early,
        late=factors.late,
        entered=late_entry.has_begun(spans, times),
        prior_risk=late_entry.beside_the_prior(risk, spans, times, upper=upper),
        survivors=risk.watched(times) - surely_failed - straddling,
        straddling=straddling,
        failures=surely_failed,
    )


def _late_entries(reading: Reading) -> Tally:
    if reading.entry is None:
        return Tally(np.empty(0), None)
    return reading.tally(reading.entry, np.flatnonzero(reading.entry > 0))


def _vague_failures(reading: Reading) -> VagueFailures:
    rows = np.flatnonzero(reading.failed & (reading.high > reading.low))
    return VagueFailures(reading.tally(reading.low, rows), reading.tally(reading.high, rows), reading.weight_of(rows))


def _risk_set(reading: Reading, entries: Tally, failures: Tally, *, upper: bool) -> RiskSet:
    """An upper bound keeps every unit at risk for as long as it can."""
    censored = reading.tally(reading.high if upper else reading.low, np.flatnonzero(~reading.failed))
    # Only late entry asks the risk set about failures, so without it they need no second sort.
    if upper and len(entries):
        failures = reading.tally(reading.high, np.flatnonzero(reading.failed))
    return RiskSet(reading.units, entries, censored, failures)


def _failure_ages(failures: Tally, risk: RiskSet) -> FailureAges:
    ages, failed_before = failures.distinct()
    watched = risk.watched(ages)
    return FailureAges(ages, watched, survivors=watched - failed_before[1:], failures=np.diff(failed_before))


def _add_settled(factors: SplitFactors[Keeper], placed: FailureAges, settled: Ints) -> None:
    """The first settled[i] ages give factors that hold from time i onwards."""
    newly_settled = np.diff(settled, prepend=0)
    first_time = np.arange(len(settled)).repeat(newly_settled)
    rows = slice(0, settled[-1])
    factors.add(placed.ages[rows], placed.survivors[rows], placed.failures[rows], first_time, onwards=True)
