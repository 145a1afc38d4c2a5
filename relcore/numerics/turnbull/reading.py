"""Turnbull's curves at given times, with the units at risk and confidence limits. Arrays are [sample, time]."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from relcore.arrays import TINY, Floats, Ints, safe_log, sum_from_each, totals
from relcore.numerics.turnbull.estimate import Curves
from relcore.numerics.turnbull.leaps import leaps
from relcore.numerics.turnbull.leeway import Leeway
from relcore.numerics.turnbull.runs import sum_before
from relcore.numerics.turnbull.samples import AtAges, Samples

# A limit's hazard is within exp(±23), or 1e10 times, of the curve's. That is as good as any, and stays finite.
_MOST_LOG_FACTOR = 23.0


class Observed(NamedTuple):
    """At each time."""

    at_risk: Floats
    reliability: Floats
    lower: Floats
    upper: Floats


def at_times(samples: Samples, curves: Curves, times: Floats, *, level: float, rounding: float) -> Observed:
    """An age that is within the share `rounding` of a time counts as that time.

    Inside a step the records cannot say where the curve falls. It is drawn straight, and the limits allow for any fall.
    """
    just_before, just_after = times * (1 - rounding), np.nextafter(times * (1 + rounding), np.inf)
    # The steps that are over by each time, and those that have begun.
    passed = _count_below(curves.steps.end, just_after)
    begun = np.maximum(_count_below(curves.steps.start, just_before), passed)
    at_risk = _at_risk(samples, curves, just_before)

    tail = (1 - level) / 2
    deviations = -ndtri(tail)
    lower = _limit(curves, begun, deviations)
    # With no failure yet, the limit is the chance at which that would be as rare as the tail.
    none_failed = tail ** (1 / np.maximum(at_risk, TINY))
    lower = np.where((lower == 1) & (times > 0), none_failed, lower)
    # Once the curve is 0, the last upper limit stands.
    steps_above_zero = np.count_nonzero(curves.survival, axis=1)[:, None]
    passed_above_zero = np.minimum(passed, steps_above_zero)
    upper = _limit(curves, passed_above_zero, -deviations)

    if (samples.failures.low < samples.failures.high).any():
        # Outside the steps too, failures in windows may lie on the other side of a time.
        leeway = Leeway(samples, curves, np.union1d(just_before, just_after), deviations)
        sooner, later = leeway.sooner(just_before, begun), leeway.later(just_after, passed_above_zero)
        gain, loss = leaps(samples, curves, deviations)
        hazard = sum_before(curves.hazards)
        highest = np.maximum(sooner.hazard, np.take_along_axis(hazard + gain, begun, axis=1))
        lowest = np.minimum(later.hazard, np.take_along_axis(hazard - loss, passed_above_zero, axis=1)).clip(0)
        lower = np.min([lower, np.exp(-highest), _limit(curves, sooner.steps, sooner.spare)], axis=0)
        upper = np.max([upper, np.exp(-lowest), _limit(curves, later.steps, -later.spare)], axis=0)
    return Observed(at_risk, _drawn_straight(curves, times, passed, begun), lower, upper)


def _count_below(ages: Floats, times: Floats) -> Ints:
    """How many of each sample's rising ages lie below each time."""
    return np.array([own.searchsorted(times) for own in ages])


def _after(steps: Ints, values: Floats, at_first: float) -> Floats:
    """In each row, the value after so many steps."""
    return np.where(steps > 0, np.take_along_axis(values, steps - 1, axis=1), at_first)


def _drawn_straight(curves: Curves, times: Floats, passed: Ints, begun: Ints) -> Floats:
    reliability = _after(passed, curves.survival, at_first=1)
    sample, time = np.nonzero(begun > passed)
    step = passed[sample, time]
    start, end = curves.steps.start[sample, step], curves.steps.end[sample, step]
    fall = reliability[sample, time] - curves.survival[sample, begun[sample, time] - 1]
    reliability[sample, time] -= (times[time] - start) / (end - start) * fall
    return reliability


def _at_risk(samples: Samples, curves: Curves, times: Floats) -> Floats:
    """The units that end at each time or later, less those that enter then or later."""
    in_order, position = np.unique(times, return_inverse=True)
    width = len(in_order) + 1

    def from_each_time(marks: AtAges) -> Floats:
        cells = marks.sample * width + in_order.searchsorted(marks.age, "right")
        return sum_from_each(totals(cells, marks.units, (samples.size, width)))[:, position + 1]

    ended = _count_below(curves.steps.end, times)
    failing = np.take_along_axis(sum_from_each(curves.failures), ended, axis=1)
    return (failing + from_each_time(samples.censored) - from_each_time(samples.entries)).clip(0)


def _limit(curves: Curves, steps: Ints, deviations: float | Floats) -> Floats:
    """After so many steps, with the hazard so many standard errors up, by the normal approximation to log(−log S)."""
    survival, variance = _after(steps, curves.survival, at_first=1), _after(steps, curves.variance, at_first=0)
    hazard = -safe_log(survival)
    is_inside = (survival > 0) & (hazard > 0)
    log_factor = deviations * np.sqrt(variance) / np.where(is_inside, hazard, np.inf)
    return survival ** np.exp(log_factor.clip(-_MOST_LOG_FACTOR, _MOST_LOG_FACTOR))
