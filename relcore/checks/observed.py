"""What one type's records say with no model.

A vague failure lies somewhere in its widest cut, and a unit that has not failed counts up to the middle of its range.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from relcore.arrays import TINY, Floats, safe_log
from relcore.numerics.turnbull import Counts, Lives, Steps, Windows, estimates
from relcore.records.ages.bins import bin_of, upper_edge
from relcore.records.ages.marks import ENTERED
from relcore.records.ages.summary import Ages
from relcore.records.cells.status import FAILED
from relcore.records.evidence import Evidence

# The rounds of the estimate end at a change this small. Binned ages are not known well enough to go as far.
_TOLERANCE, _BINNED_TOLERANCE = 1e-9, 2e-5
# The mean of equal ages may lie above them by this share, from rounding.
_ROUNDING = 1e-10
# A bin is like its neighbour up to this many times the failures. It may be twice as wide.
_LIKE_NEIGHBOUR = 3


class Observed(NamedTuple):
    """At each time. All but `at_risk` are NaN past the oldest record."""

    at_risk: Floats
    reliability: Floats
    lower: Floats
    upper: Floats


def observed(samples: Sequence[Evidence], times: Floats, *, level: float) -> list[Observed]:
    """The curve of each. Many small samples are far quicker together than one by one."""
    lives = [_tied_within_bins(_lives(each.ages)) if each.ages.binned else _lives(each.ages) for each in samples]
    found = estimates(lives, [_BINNED_TOLERANCE if each.ages.binned else _TOLERANCE for each in samples])
    return [_at_times(*own, times, level) for own in zip(samples, lives, found, strict=True)]


def _at_times(evidence: Evidence, lives: Lives, steps: Steps, times: Floats, level: float) -> Observed:
    ages, oldest = evidence.ages, evidence.oldest
    if ages.binned:
        steps = _spread_over_bins(steps)
    just_before, just_after = (times * (1 - _ROUNDING), times * (1 + _ROUNDING)) if ages.binned else (times, times)
    exits = Counts(steps.end, steps.failures).from_age(just_before) + lives.censored.from_age(just_before)
    at_risk = (exits - lives.entries.from_age(just_before)).clip(0)

    # Inside a step the records cannot say where the curve falls. It is drawn straight, and the limits allow for any.
    passed = np.searchsorted(steps.end, just_after, "right")
    begun = np.maximum(np.searchsorted(steps.start, just_before, "left"), passed)
    survival = np.append(1, steps.survival)
    start, end = np.append(steps.start, 0)[passed], np.append(steps.end, 0)[passed]
    way_through = np.divide(times - start, end - start, out=np.zeros(len(times)), where=begun > passed)
    reliability = survival[passed] + way_through * (survival[begun] - survival[passed])
    lowers, uppers = _limits(steps, level)
    lower, upper = np.append(1, lowers)[begun], np.append(1, uppers)[passed]
    # With no failure yet, the limit is the chance at which that would be as rare as the tail.
    none_failed = ((1 - level) / 2) ** (1 / np.maximum(at_risk, TINY))
    lower = np.where((lower == 1) & (times > 0), none_failed, lower)
    return Observed(at_risk, *(np.where(times > oldest, np.nan, curve) for curve in (reliability, lower, upper)))


def _lives(ages: Ages) -> Lives:
    points, ranges = ages.points, ages.ranges
    kind, units = np.concatenate([points.kind, ranges.kind]), np.concatenate([points.units, ranges.units])
    low, middle, high = (np.concatenate([points.age, age]) for age in (ranges.low, ranges.middle, ranges.high))
    failed, entered = kind == FAILED, kind == ENTERED
    censored = ~failed & ~entered
    return Lives(
        Windows(low[failed], high[failed], units[failed]),
        Counts(middle[censored], units[censored]),
        # A vague rate of use makes a range of the entry age. Only its early end is surely before the failure.
        Counts(low[entered], units[entered]),
    )


def _tied_within_bins(lives: Lives) -> Lives:
    """The order within a bin is lost, so all its ages are moved to the mean age of its failures, if it has any."""
    failures, censored, entries = lives
    if not failures.units.size:
        return lives
    bins, cell = np.unique(bin_of(failures.high * (1 - _ROUNDING)), return_inverse=True)
    mean_ages = np.bincount(cell, failures.units * failures.high) / np.bincount(cell, failures.units)

    def tied(ages: Floats) -> Floats:
        own = bin_of(ages * (1 - _ROUNDING))
        nearest = np.searchsorted(bins, own).clip(max=len(bins) - 1)
        return np.where(bins[nearest] == own, mean_ages[nearest], ages)

    return Lives(
        Windows(tied(failures.low), mean_ages[cell], failures.units),
        Counts(tied(censored.age), censored.units),
        Counts(tied(entries.age), entries.units),
    )


def _spread_over_bins(steps: Steps) -> Steps:
    """A bin with about as many failures as its neighbours has them spread out. Any other has them at one age."""
    bins = bin_of(steps.end * (1 - _ROUNDING))
    adjacent, failures = np.diff(bins) == 1, steps.failures
    is_spread = steps.start == steps.end
    is_spread &= np.append(False, adjacent & (_LIKE_NEIGHBOUR * failures[:-1] >= failures[1:]))[: len(bins)]
    is_spread &= np.append(adjacent & (_LIKE_NEIGHBOUR * failures[1:] >= failures[:-1]), False)[: len(bins)]
    start, end = steps.start.copy(), steps.end.copy()
    start[is_spread], end[is_spread] = upper_edge(bins[is_spread] - 1), upper_edge(bins[is_spread])
    return steps._replace(start=start, end=end)


def _limits(steps: Steps, level: float) -> tuple[Floats, Floats]:
    """After each step, by the normal approximation to log(−log S). At 0 the last upper limit stands."""
    hazard = -safe_log(steps.survival)
    is_inside = (steps.survival > 0) & (hazard > 0)
    log_factor = ndtri((1 + level) / 2) * np.sqrt(steps.variance) / np.where(is_inside, hazard, np.inf)
    factor = np.exp(log_factor.clip(max=-np.log(_ROUNDING)))
    lower, upper = steps.survival**factor, steps.survival ** (1 / factor)
    alive = np.count_nonzero(steps.survival)
    upper[alive:] = upper[alive - 1] if alive else 1
    return lower, upper
