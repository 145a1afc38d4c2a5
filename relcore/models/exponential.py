"""A constant failure rate with a fuzzy gamma prior (Hryniewicz)."""

from dataclasses import astuple
from typing import ClassVar, Self

from pydantic import model_validator

from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.models.base import Model, Observations, Posterior
from relcore.models.posteriors import gamma_rate
from relcore.models.posteriors.gamma_rate import RatePrior
from relcore.records.reduce import Need
from relcore.spec import Positive

_ONE = Imprecise.of(1)


class Exponential(Model):
    """S(t) = exp(−rate·t).

    Give `mean_life` and `strength` as for `Weibull`, or the gamma prior's `gamma_shape` (δ) with one of its
    `gamma_rate` (γ), its mean `rate_mean` (δ/γ) or its mode `rate_mode` ((δ − 1)/γ).
    """

    name: ClassVar[str] = "exponential"

    mean_life: Positive | None = None
    strength: Positive | None = None
    gamma_shape: Positive | None = None
    gamma_rate: Positive | None = None
    rate_mean: Positive | None = None
    rate_mode: Positive | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._prior()
        return self

    def _prior(self) -> RatePrior:
        if sum(value is not None for _, value in self) == 2:
            if self.mean_life and self.strength:
                return RatePrior(self.strength, 1, self.mean_life)
            if self.gamma_shape and self.gamma_rate:
                return RatePrior(self.gamma_shape, 0, self.gamma_rate, weighted=False)
            if self.gamma_shape and self.rate_mean:
                return RatePrior(self.gamma_shape, 0, self.rate_mean, sign=-1)
            if self.gamma_shape and self.rate_mode:
                if self.gamma_shape.low <= 1:
                    raise InputError(f"with `rate_mode`, gamma_shape = {self.gamma_shape} must be above 1")
                weight = Imprecise(*(corner - 1 for corner in astuple(self.gamma_shape)))
                return RatePrior(weight, 1, self.rate_mode, sign=-1)
        raise InputError(
            "give `mean_life` and `strength`, or `gamma_shape` with one of `gamma_rate`, `rate_mean` and `rate_mode`"
        )

    def _need(self) -> Need:
        return gamma_rate.need(self._prior(), _ONE)

    def _fit(self, data: Observations) -> Posterior:
        return gamma_rate.GammaRate(self._prior(), _ONE, data)
