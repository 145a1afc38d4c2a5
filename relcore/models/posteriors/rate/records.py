"""What the records add to a gamma prior on a rate, and whether they conflict with it.

They add d failures to a, and τ = Σ count·(age^β − entry^β) to b. Both are ranges, as the records are vague.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from relcore.arrays import Floats
from relcore.cuts import between
from relcore.models.base import Conflict
from relcore.models.posteriors.rate.prior import Gammas
from relcore.records.ages.marks import ENTERED
from relcore.records.ages.summary import Ages
from relcore.records.evidence import Evidence
from relcore.records.lives.sample import Sample


class RateRecords(NamedTuple):
    """One cut of the records: log τ at each of the `shapes` for the low, middle and high ages, and the ends of d."""

    shapes: Floats
    log_tau_low: Floats
    log_tau_middle: Floats
    log_tau_high: Floats
    fewest_failures: float
    most_failures: float

    @classmethod
    def of(cls, evidence: Evidence, alpha: float, shapes: Floats, scale: float, *, summed: bool) -> "RateRecords":
        """τ was `summed` as the records were read if the shape is one number."""
        fewest, most = evidence.failures(alpha)
        with np.errstate(divide="ignore"):
            if evidence.oldest and not summed:
                low, middle, high = _log_taus(evidence, alpha, shapes, scale)
            else:
                least, greatest = evidence.power_sum(alpha)
                taus = (least, evidence.middle_power_sum(alpha), greatest)
                low, middle, high = (np.full(len(shapes), np.log(tau)) for tau in taus)
        return cls(shapes, low, middle, high, fewest, most)

    def update(self, prior: Gammas, position: float) -> Gammas:
        """With a by strength, and log b by shape and strength. Position 1 is the most reliable reading."""
        failures = between(self.most_failures, self.fewest_failures, position)
        return Gammas(prior.a + failures, np.logaddexp(prior.log_b, self._log_tau(position)[:, None]))

    def _log_tau(self, position: float) -> Floats:
        """τ is not linear in the ages, so it is known only at the positions where it was summed."""
        return {0: self.log_tau_low, 0.5: self.log_tau_middle, 1: self.log_tau_high}[position]

    def conflict(self, short_lived: Gammas, long_lived: Gammas) -> Conflict:
        """With the priors at the two ends of the guess.

        There is conflict if, at every shape, even the worst reading has τ/d above every prior's y₀, or even the best
        has it below. Given τ, d is negative binomial, and its tails are incomplete Beta functions.
        """
        fewest, most = self.fewest_failures, self.most_failures
        worst_log_mean = self.log_tau_low - np.log(max(most, 1))
        best_log_mean = self.log_tau_high - np.log(max(fewest, 1))
        last_longer = (worst_log_mean > _log_prior_mean(long_lived).max(axis=1)).all()
        fail_sooner = fewest > 0 and (best_log_mean < _log_prior_mean(short_lived).min(axis=1)).all()

        so_few = betainc(long_lived.a, most + 1, _share(long_lived.log_b, self.log_tau_low[:, None]))
        so_many = np.ones_like(so_few)
        if fewest:
            so_many = betainc(fewest, short_lived.a, _share(self.log_tau_high[:, None], short_lived.log_b))
        return Conflict.two_sided(bool(last_longer or fail_sooner), so_few, so_many)


def _log_taus(evidence: Evidence, alpha: float, shapes: Floats, scale: float) -> Floats:
    """As [low, middle or high ages, shape]. Ages are taken over the oldest, so no power overflows."""
    taus = _taus_of_marks(evidence.marks, shapes, evidence.oldest)
    if evidence.pieces:
        taus += _taus_of_records(evidence.sample, alpha, shapes, evidence.oldest)
    return np.log(taus) + shapes * np.log(evidence.oldest / scale)


def _taus_of_marks(marks: Ages, shapes: Floats, oldest: float) -> Floats:
    """They are the same in every cut, and their entries are exact."""

    def powers(ages: Floats) -> Floats:
        return np.exp(np.outer(shapes, np.log(ages / oldest)))

    points, ranges = marks.points, marks.ranges
    exact = powers(points.age) @ np.where(points.kind == ENTERED, -points.units, points.units)
    vague = np.array([powers(ages) @ ranges.units for ages in (ranges.low, ranges.middle, ranges.high)])
    # Where entries cancel all the ends, rounding may leave less than 0.
    return np.maximum(exact + vague, 0)


def _taus_of_records(sample: Sample, alpha: float, shapes: Floats, oldest: float) -> Floats:
    count = sample.count

    def tau(age: Floats, entry: Floats | None, shapes: Floats) -> list[float]:
        log_age = np.log(age / oldest)
        log_entry = -np.inf if entry is None else np.log(entry / oldest)
        return [count @ (np.exp(shape * log_age) - np.exp(shape * log_entry)) for shape in shapes]

    taus = np.empty((3, len(shapes)))
    for hazard_falls in np.unique(shapes < 1):
        cut, alike = sample.stretches(alpha, hazard_falls=hazard_falls), (shapes < 1) == hazard_falls
        readings = [(cut.low, cut.entry_low), cut.middle(), (cut.high, cut.entry_high)]
        taus[:, alike] = [tau(age, entry, shapes[alike]) for age, entry in readings]
    return taus


def _log_prior_mean(prior: Gammas) -> Floats:
    """log y₀, the prior mean of λ = 1 / rate. Where that is infinite, the reciprocal of the mean rate stands in."""
    return prior.log_b - np.log(np.where(prior.a > 1, prior.a - 1, prior.a))


def _share(log_own: Floats, log_other: Floats) -> Floats:
    """own / (own + other)."""
    return np.exp(log_own - np.logaddexp(log_own, log_other))
