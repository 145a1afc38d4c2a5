"""A constant failure rate with a fuzzy gamma prior (Hryniewicz)."""

from dataclasses import astuple
from typing import TYPE_CHECKING, ClassVar, Self

from pydantic import model_validator

from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.models.base import Observations, Posterior
from relcore.models.model import Form, Model
from relcore.models.posteriors.rate import gamma_rate
from relcore.models.posteriors.rate.prior import Guess, RatePrior
from relcore.numerics.families import FAMILIES
from relcore.records.plan import Need
from relcore.spec import ImpreciseLike, Options, Positive

# An exponential lifetime is a Weibull one of this shape.
_SHAPE = Imprecise.of(1)


class Exponential(Model):
    """S(t) = exp(−rate·t).

    Give `mean_life` and `strength` as for `Weibull`, or the gamma prior's `gamma_shape` (δ) with one of its
    `gamma_rate` (γ), its mean `rate_mean` (δ/γ) or its mode `rate_mode` ((δ − 1)/γ).

    Two failures in 2,000 hours give a rate of (δ + 2) / (γ + 2,000):

    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "relay", "time": ["400", "600", ">1000"]})
    >>> relay = rc.Exponential(gamma_shape=2, gamma_rate=(2000, 3000))
    >>> posteriors = rc.Study(records, models={"relay": relay}).posteriors()
    >>> posteriors.select(pl.col("rate_lower", "rate_upper").round(6)).row(0)
    (0.0008, 0.001)
    """

    name: ClassVar[str] = "exponential"

    mean_life: Positive | None = None
    strength: Positive | None = None
    gamma_shape: Positive | None = None
    gamma_rate: Positive | None = None
    rate_mean: Positive | None = None
    rate_mode: Positive | None = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            mean_life: ImpreciseLike | None = None,
            strength: ImpreciseLike | None = None,
            gamma_shape: ImpreciseLike | None = None,
            gamma_rate: ImpreciseLike | None = None,
            rate_mean: ImpreciseLike | None = None,
            rate_mode: ImpreciseLike | None = None,
            costs: Options | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._prior()
        return self

    def _prior(self) -> RatePrior:
        given = [key for key, value in self if value is not None and key not in Model.model_fields]
        if len(given) == 2:
            if self.mean_life and self.strength:
                return RatePrior(self.strength, offset=1, guess=self.mean_life, kind=Guess.MEAN_LIFE)
            if self.gamma_shape and self.gamma_rate:
                return RatePrior(self.gamma_shape, offset=0, guess=self.gamma_rate, kind=Guess.TIME_ON_TEST)
            if self.gamma_shape and self.rate_mean:
                return RatePrior(self.gamma_shape, offset=0, guess=self.rate_mean, kind=Guess.RATE)
            if self.gamma_shape and self.rate_mode:
                if self.gamma_shape.low <= 1:
                    raise InputError(f"with `rate_mode`, gamma_shape = {self.gamma_shape} must be above 1")
                weight = Imprecise(*(corner - 1 for corner in astuple(self.gamma_shape)))
                return RatePrior(weight, offset=1, guess=self.rate_mode, kind=Guess.RATE)
        raise InputError(
            "give `mean_life` and `strength`, or `gamma_shape` with one of `gamma_rate`, `rate_mean` and `rate_mode`"
        )

    def _need(self) -> Need:
        return gamma_rate.need(self._prior(), _SHAPE)

    def _form(self, alpha: float) -> Form:
        return Form(FAMILIES["exponential"])

    def _fit(self, data: Observations) -> Posterior:
        return gamma_rate.GammaRate(self._prior(), _SHAPE, data)
