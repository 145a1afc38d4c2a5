"""The likelihood of a type's records, from their summary of ages and from those that were kept whole."""

from dataclasses import replace

import numpy as np

from relcore.arrays import Floats
from relcore.numerics.families import FAMILIES, Family
from relcore.numerics.likelihood.best_fit import Fitter
from relcore.numerics.likelihood.lifetimes import ALPHAS, CutAges, EntryAges, Lifetimes
from relcore.numerics.likelihood.likelihood import Likelihood
from relcore.numerics.likelihood.poisson_totals import LikelihoodWithTotals
from relcore.records.ages.marks import ENTERED, Ranges, joined
from relcore.records.ages.summary import Ages
from relcore.records.cells.status import FAILED
from relcore.records.evidence import Evidence
from relcore.records.lives.sample import Sample


def likelihood_of(evidence: Evidence, family: Family) -> Likelihood:
    """For a model. Only the exponential family is ever given the totals of summaries."""
    lives = _lifetimes_of_marks(evidence.marks, evidence.marks.points.age)
    if evidence.pieces:
        lives = lives.joined(lifetimes(evidence.sample))
    if not evidence.summed.rows:
        return Likelihood(family, lives)
    times, failures = evidence.summed.stretches()
    return LikelihoodWithTotals(lives, _ages_of_records(times), failures)


def fitter_of_marks(ages: Ages, *, rough: bool = False) -> Fitter:
    """For any family. A failure at age 0 has no density, so it lies anywhere before the youngest other age."""
    ages = _in_order_of_age(ages)
    kind, age, _ = ages.points
    high = age
    if (at_zero := (age == 0) & (kind == FAILED)).any():
        others = np.concatenate([age[age > 0], ages.ranges.high])
        high = np.where(at_zero, others.min() if others.size else 1, age)
    return Fitter(Likelihood(FAMILIES["weibull"], _lifetimes_of_marks(ages, high), rough=rough))


def _in_order_of_age(ages: Ages) -> Ages:
    """A climb takes differences of sums, which magnifies their rounding. That must not go by the order of files."""
    points, ranges = ages.points, ages.ranges
    return replace(ages, points=points.where(points.age.argsort()), ranges=ranges.where(ranges.low.argsort()))


def lifetimes(sample: Sample) -> Lifetimes:
    age = _ages_of_records(sample.with_date_densities())
    count, belief, entries = sample.count, sample.belief, None
    if sample.has("entry"):
        entry = _ages_of_records(sample.at_entry())
        # A unit last seen running at its entry says nothing, and its two terms would cancel only up to rounding.
        was_watched = (age.high > entry.high) | (age.low > entry.low)
        count, belief = np.where(was_watched, count, count * belief), np.where(was_watched, belief, 1.0)
        entries = EntryAges(entry, count)
    return Lifetimes(age=age, entries=entries, count=count, belief=belief, has_density=age.sloped & ~sample.fuzzy)


def _ages_of_records(sample: Sample) -> CutAges:
    widest = sample.cut(0)
    sloped = sample.fuzzy
    if not sloped.any():
        return CutAges.unsloped(widest.low, widest.high)
    sloped_records = sample.where(sloped)
    cuts = [sloped_records.cut(alpha) for alpha in ALPHAS]
    lows, highs = np.array([cut.low for cut in cuts]), np.array([cut.high for cut in cuts])
    return CutAges(widest.low, widest.high, sloped, lows, highs)


def _lifetimes_of_marks(ages: Ages, latest: Floats) -> Lifetimes:
    """`latest` is the high end to give to each point."""
    kind, age, units = ages.points
    ends = joined(Ranges(kind, age, age, latest, latest, np.zeros(len(age), bool), units), ages.ranges)
    entries = None
    if (is_entry := ends.kind == ENTERED).any():
        entered, ends = ends.where(is_entry), ends.where(~is_entry)
        entries = EntryAges(_ages_of_marks(entered), entered.units)
    return Lifetimes(
        age=_ages_of_marks(ends),
        entries=entries,
        count=ends.units,
        belief=(ends.kind == FAILED).astype(float),
        has_density=ends.has_density,
    )


def _ages_of_marks(marks: Ranges) -> CutAges:
    sloped = marks.sloped
    if not sloped.any():
        return CutAges.unsloped(marks.low, marks.high)
    own = marks.where(sloped)
    lows = own.low + np.outer(ALPHAS, own.core_low - own.low)
    highs = own.high + np.outer(ALPHAS, own.core_high - own.high)
    return CutAges(marks.low, marks.high, sloped, lows, highs)
