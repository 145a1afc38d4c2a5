"""A constant chance of working, learnt from pass/fail tests (Botts)."""

from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from pydantic import model_validator

from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.models.base import Case, Observations, Posterior
from relcore.models.grids import grid, grid_size
from relcore.models.model import Model
from relcore.models.posteriors.beta import BetaPosterior
from relcore.numerics.unit_counts.beta import Beta
from relcore.spec import ImpreciseLike, InnerSpec, Options, Positive, Probability


class BetaPrior(InnerSpec):
    a: Positive
    b: Positive


class PassFail(Model):
    """The chance of working is Beta(a, b): give `beta_prior`, or a = `strength`·`survival` and a + b = `strength`.

    17 of 18 tests pass, and the expert's guess counts as two more, of which one or both pass:

    >>> import polars as pl
    >>> import relcore as rc
    >>> tests = pl.DataFrame({"component_type": "igniter", "trials": [18], "successes": [17]})
    >>> igniter = rc.PassFail(strength=2, survival=(0.5, 1))
    >>> band = rc.bands(models={"igniter": igniter}, tests=tests)
    >>> band.select(pl.col("lower", "upper").round(2)).row(0)
    (0.9, 0.95)
    """

    name: ClassVar[str] = "pass_fail"

    beta_prior: BetaPrior | None = None
    strength: Positive = Imprecise.of([1, 2])
    survival: Probability = Imprecise.of([0, 1])

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            beta_prior: Options | None = None,
            strength: ImpreciseLike = ...,
            survival: ImpreciseLike = ...,
        ) -> None: ...

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.beta_prior and self.model_fields_set & {"strength", "survival"}:
            raise InputError("give `beta_prior`, or `strength` and `survival`, but not both")
        return self

    def _has_lifetime(self) -> bool:
        return False

    def _priors(self, case: Case) -> Beta:
        """One for each strength of the grid. The most reliable prior has a high a and a low b."""
        alpha, position = case.alpha, case.prior_position
        if self.beta_prior:
            a = self.beta_prior.a.at(alpha, position)
            b = self.beta_prior.b.at(alpha, 1 - position)
            return Beta(np.array([a]), np.array([b]))
        strengths = grid(self.strength.cut(alpha), grid_size(self.strength.low, self.strength.high), case.pinned)
        guess = self.survival.at(alpha, position)
        return Beta(strengths * guess, strengths * (1 - guess))

    def _prior_within(self, alpha: float, first: float, second: float) -> tuple[float, float]:
        """a and b anywhere in the cut. From 0 to 1, `first` raises the strength or b, and `second` the guess or a."""
        if self.beta_prior:
            return _geometric(self.beta_prior.a.cut(alpha), second), _geometric(self.beta_prior.b.cut(alpha), first)
        strength = _geometric(self.strength.cut(alpha), first)
        guess = self.survival.at(alpha, second)
        return strength * guess, strength * (1 - guess)

    def _fit(self, data: Observations) -> Posterior:
        return BetaPosterior(self._priors, self._prior_within, data)


def _geometric(ends: tuple[float, float], position: float) -> float:
    low, high = ends
    return low * (high / low) ** position
