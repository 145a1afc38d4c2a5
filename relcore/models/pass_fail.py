"""A constant chance of working, learnt from pass/fail tests (Botts)."""

from typing import ClassVar, Self

from pydantic import model_validator

from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.models.base import Model, Observations, Posterior
from relcore.models.posteriors.beta import BetaPosterior
from relcore.spec import Positive, Probability, Spec


class BetaPrior(Spec):
    a: Positive
    b: Positive


class PassFail(Model):
    """The chance of working is Beta(a, b): give `beta_prior`, or a = `strength`·`survival` and a + b = `strength`."""

    name: ClassVar[str] = "pass_fail"

    beta_prior: BetaPrior | None = None
    strength: Positive = Imprecise.of([1, 2])
    survival: Probability = Imprecise.of([0, 1])

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if self.beta_prior and self.model_fields_set & {"strength", "survival"}:
            raise InputError("give `beta_prior`, or `strength` and `survival`, but not both")
        return self

    def _fit(self, data: Observations) -> Posterior:
        return BetaPosterior(self, data)
