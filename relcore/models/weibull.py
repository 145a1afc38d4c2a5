"""Weibull lifetimes with a set of priors on the scale (Walter and Coolen)."""

import math
from typing import TYPE_CHECKING, ClassVar

from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.models.base import Estimate, Observations, Posterior
from relcore.models.model import Form, Model
from relcore.models.posteriors.parametric.likelihoods import likelihood_of
from relcore.models.posteriors.rate import gamma_rate
from relcore.models.posteriors.rate.prior import Guess, RatePrior
from relcore.notices import Kind, warn
from relcore.numerics.coordinates import Range
from relcore.numerics.families import FAMILIES
from relcore.numerics.likelihood.best_fit import Fitter
from relcore.numerics.likelihood.maximum import ShapeInterval
from relcore.records.ages.marks import ENTERED
from relcore.records.evidence import Evidence
from relcore.records.plan import Need
from relcore.spec import ImpreciseLike, Options, Positive

# Two parameters are estimated, so it takes a third failure to say anything of their fit.
FEWEST_FAILURES = 3
# The confidence level of the interval that stands in for a shape that was left out.
_SHAPE_LEVEL = 0.9


class Weibull(Model):
    """S(t) = exp(−t^β / λ).

    `mean_life` is the expert's guess, and `strength` (n₀) how many observed failures that guess is worth. `shape`
    (β) is a number or an interval; left out, it is the records' 90 % profile-likelihood interval.

    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "pump", "time": ["610", "450-500", ">900"]})
    >>> pump = rc.Weibull(shape=2, mean_life=(800, 1300), strength=(1, 6))
    >>> band = rc.bands(records, models={"pump": pump}, times=[500])
    >>> band.select(pl.col("lower", "upper").round(2)).row(0)
    (0.65, 0.86)
    """

    name: ClassVar[str] = "weibull"

    shape: Positive | None = None
    mean_life: Positive
    strength: Positive

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            shape: ImpreciseLike | None = None,
            mean_life: ImpreciseLike,
            strength: ImpreciseLike,
            costs: Options | None = None,
        ) -> None: ...

    def _prior(self) -> RatePrior:
        return RatePrior(self.strength, offset=1, guess=self.mean_life, kind=Guess.MEAN_LIFE)

    def _need(self) -> Need:
        if self.shape is None:
            return Need(intricate=True, ages_above_zero=True)
        return gamma_rate.need(self._prior(), self.shape)

    def _form(self, alpha: float) -> Form:
        log_shapes = None if self.shape is None else Range(*map(math.log, self.shape.cut(alpha)))
        return Form(FAMILIES["weibull"], log_shapes=log_shapes)

    def _fit(self, data: Observations) -> Posterior:
        if self.shape is not None:
            return gamma_rate.GammaRate(self._prior(), self.shape, data)
        fitter = Fitter(likelihood_of(data.evidence, FAMILIES["weibull"]))
        low, best, high = _shape_from(data.evidence, fitter)
        estimate = Estimate(parameter="shape", mle=best, mean=None, lower=low, upper=high)
        posterior = gamma_rate.GammaRate(self._prior(), Imprecise.of([low, high]), data, [estimate])
        posterior.fitter = fitter
        text = (
            f"no `shape` is given, so it is taken as {low:.3g} to {high:.3g}, the records' {100 * _SHAPE_LEVEL:g} % "
            f"profile-likelihood interval (best fit {best:.3g})."
        )
        if _has_vague_records(data.evidence):
            text += (
                " That likelihood is averaged over the vague records, so the band holds every reading of them for "
                "these shapes only."
            )
        warn(Kind.MODEL, data.subject, text)
        return posterior


def _has_vague_records(evidence: Evidence) -> bool:
    failures = evidence.failures(0.0)
    return bool((evidence.ages.ranges.kind != ENTERED).any() or failures.least < failures.greatest)


def _shape_from(evidence: Evidence, fitter: Fitter) -> ShapeInterval:
    remedy = "Give `shape` as a number or an interval, such as shape = [1, 3]."
    failures, _ = evidence.failures(0.0)
    if failures < FEWEST_FAILURES:
        raise InputError(
            f"too few failures to estimate the Weibull shape: {failures:g}, where it takes {FEWEST_FAILURES}. {remedy}"
        )
    interval = fitter.shape_interval("weibull", level=_SHAPE_LEVEL)
    if interval is None:
        raise InputError(f"the failures are too few, too alike or too vague to bound the Weibull shape. {remedy}")
    return interval
