"""Whether a model's form fits one type's records.

The form's best member meets up to three likelihood-ratio tests:

- against any other hazard in each span of age;
- against the family's best member, if the form limits the shape;
- against any multiple of its hazard, if the form limits the scale too.

The least tail probability, times the number of tests, is `fit_p` (Bonferroni).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, gammainc, gammaincc

from relcore.arrays import TINY, Floats
from relcore.checks.spans import Hazard, departure
from relcore.models.model import Form, WholeLaw
from relcore.models.posteriors.parametric.likelihoods import fitter_of_marks
from relcore.numerics.likelihood.best_fit import Fitter
from relcore.numerics.likelihood.lifetimes import FEWEST_IN_SPAN
from relcore.records.ages.summary import Ages

# A fleet of 200 types with right models then has a false alarm in at most one run of five.
MISFIT_BELOW = 1e-3
# In small samples the deviance of a shape is too great by about this over the failures, as a share (Bartlett).
_SMALL_SAMPLE_EXCESS = 2.0

# To save time, a type whose model has no likelihood to share is judged by a rough one. So hazards are compared only to
# this share. It matters from about 100,000 failures on.
_RESOLUTION = 1e-3

# A gap is too small to matter if, up to the end of every span, the expected failures are within this share of all
# failures and within this factor of those seen. A Weibull shape of 2.1 taken for 2 passes, and 2.2 does not.
_TRIFLING_SHARE = 0.025
_TRIFLING_FACTOR = 1.3
# With fewer failures than this, no gap that can be found is that small.
_FEWEST_FOR_TRIFLE = 1000


class Verdict(NamedTuple):
    """`failures` and `expected` go by span of age, and `edges` lie between the spans."""

    p: float
    edges: Floats
    failures: Floats
    expected: Floats

    @property
    def misfit(self) -> bool:
        return self.p < MISFIT_BELOW and not self._is_trifling

    @property
    def _is_trifling(self) -> bool:
        seen, expected = np.cumsum(self.failures), np.cumsum(self.expected)
        close = np.abs(seen - expected) <= _TRIFLING_SHARE * seen[-1]
        close &= (seen <= _TRIFLING_FACTOR * expected) & (expected <= _TRIFLING_FACTOR * seen)
        return bool(seen[-1] >= _FEWEST_FOR_TRIFLE and close.all())


class Judge:
    """Of any forms, by one type's likelihood."""

    def __init__(self, fitter: Fitter) -> None:
        ages = fitter.likelihood.failure_ages
        self._edges, self._by_span = ages.edges, ages.by_span
        self._failures = fitter.likelihood.failures
        self.tells_shape = self._failures >= FEWEST_IN_SPAN and ages.are_varied
        self.fitter = fitter

    @classmethod
    def of_ages(cls, ages: Ages) -> "Judge":
        return cls(fitter_of_marks(ages, rough=True))

    def verdict(self, form: Form | WholeLaw) -> Verdict | None:
        """None if the records are too few to judge by."""
        if isinstance(form, WholeLaw):
            return self._of_known(form.hazard, [])
        if form.locations is not None:
            return self._of_known(self.fitter.best(*form).hazard, self._shape_test(form))
        if not self.tells_shape:
            return None
        if form.family.has_shape and form.log_shapes is None:
            # Two parameters can match any two spans.
            fit = self.fitter.surely_free(form.family.name) if len(self._edges) > 1 else None
            return None if fit is None else self._with_spans(fit.hazard, [], fitted=1)
        fit = self.fitter.best(*form)
        return self._with_spans(fit.hazard, self._shape_test(form), fitted=1) if fit.is_top else None

    def _of_known(self, hazard: Hazard, tails: list[float]) -> Verdict | None:
        """A handful of failures, or none, can refute a datasheet, but cannot bear it out."""
        verdict = self._with_spans(hazard, [*tails, self._count_test(hazard)], fitted=0)
        return verdict if self._failures >= FEWEST_IN_SPAN or verdict.misfit else None

    def _with_spans(self, hazard: Hazard, tails: list[float], *, fitted: int) -> Verdict:
        """A fitted scale takes one degree of freedom. A fitted shape takes less than one, and is not counted."""
        factors, deviance = departure(self.fitter.likelihood, hazard, self._edges)
        if self._edges.size:
            tails = [*tails, self._tail(deviance, len(factors) - fitted)]
        expected = self._by_span / factors if self._failures else np.array([deviance / 2])
        return Verdict(min(1.0, len(tails) * min(tails)), self._edges, self._by_span, expected)

    def _tail(self, deviance: float, freedom: int) -> float:
        return float(chdtrc(freedom, max(deviance, 0) / (1 + self._failures * _RESOLUTION**2)))

    def _shape_test(self, form: Form) -> list[float]:
        if not self.tells_shape:
            return []
        # A constant hazard is the Weibull shape 1.
        free = self.fitter.free(form.family.name if form.family.has_shape else "weibull")
        deviance = 2 * (free.log_likelihood - self.fitter.best(*form._replace(locations=None)).log_likelihood)
        return [self._tail(deviance / (1 + _SMALL_SAMPLE_EXCESS / self._failures), 1)]

    def _count_test(self, hazard: Hazard) -> float:
        """For a few failures, chi-square is too bold, and the Poisson distribution is the guide."""
        factors, deviance = departure(self.fitter.likelihood, hazard, np.empty(0))
        failures = self._failures
        expected = failures / factors[0] if failures else deviance / 2
        so_many, so_few = gammainc(max(failures, TINY), expected + TINY), gammaincc(failures + 1, expected)
        return max(self._tail(deviance, 1), 2 * float(min(so_many, so_few)))
