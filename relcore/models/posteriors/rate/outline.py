"""The distributions that join the two ends of a set of gamma posteriors, at each time.

A unit's hazard is s·Gamma(a), so a posterior is a point (a, s). Failures add to a, and all else that is vague moves s.
At one strength the set is thus a rectangle. The least a and the greatest a each have a path round their own rectangle.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import TINY, Floats, safe_log
from relcore.numerics.unit_counts.outline import angle, even_angles
from relcore.numerics.unit_counts.shocks import shocked_gamma_counts


class Rectangle(NamedTuple):
    """The ends of a, and by time those of log s."""

    least_a: float
    greatest_a: float
    least_log_s: Floats
    greatest_log_s: Floats


def rate_outline(m: int, weakest: Rectangle, strongest: Rectangle, share: float = 0) -> Floats:
    """[candidate, l, time]"""
    sides = [
        _along_s(m, weakest.least_a, weakest, share),
        _along_a(m, weakest.greatest_log_s, weakest, share),
        _along_a(m, strongest.least_log_s, strongest, share),
        _along_s(m, strongest.greatest_a, strongest, share),
    ]
    return np.concatenate([np.moveaxis(side, 0, 1) for side in sides])


def _along_s(m: int, a: float, rectangle: Rectangle, share: float) -> Floats:
    ends = (rectangle.least_log_s, rectangle.greatest_log_s)
    # One unit survives with (1 + s)^−a.
    log_1_plus_s = _even_hazards(m, *(a * np.logaddexp(0, log_s) for log_s in ends)) / a
    log_s = log_1_plus_s + safe_log(-np.expm1(-log_1_plus_s))
    return shocked_gamma_counts(m, np.array(a), log_s.clip(*ends), share)


def _along_a(m: int, log_s: Floats, rectangle: Rectangle, share: float) -> Floats:
    """Only whole failures are added."""
    least, greatest = rectangle.least_a, rectangle.greatest_a
    if least == greatest:
        return np.empty((m + 1, 0, len(log_s)))
    log_1_plus_s = np.maximum(np.logaddexp(0, log_s), TINY)
    hazards = _even_hazards(m, least * log_1_plus_s, greatest * log_1_plus_s)
    a = least + np.round(hazards / log_1_plus_s - least)
    return shocked_gamma_counts(m, a.clip(least, greatest), log_s, share)


def _even_hazards(m: int, first: Floats, last: Floats) -> Floats:
    """Values of −log p at even angles between two, as [node, time]."""
    first_angle, last_angle = (angle(np.exp(-hazard), -np.expm1(-hazard)) for hazard in (first, last))
    angles = even_angles(first_angle, last_angle, m)
    hazards = (-2 * safe_log(np.sin(angles))).clip(first, last)
    # An angle has no digits for a tiny hazard or a huge one.
    hazards[0], hazards[-1] = first, last
    return hazards
