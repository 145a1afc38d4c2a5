"""A distribution or a probability that is taken as given, as from a datasheet."""

from collections.abc import Callable
from itertools import product
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from relcore.arrays import Floats, binomial
from relcore.cuts import Imprecise, between
from relcore.errors import InputError
from relcore.models.base import Ageing, Case, Model, Observations, Posterior, Sampler
from relcore.notices import Kind, warn
from relcore.numerics.families import FAMILIES
from relcore.spec import Probability

# The cumulative hazard as [time, corner of the parameters' cuts], for one α.
Hazard = Callable[[Floats, float], Floats]


class Known(Model):
    """Give `family` and `parameters`, a constant `reliability` or `unreliability`, or a frozen scipy `distribution`."""

    name: ClassVar[str] = "known"

    family: Literal["exponential", "weibull", "gamma", "lognormal"] | None = None
    parameters: dict[str, Annotated[Imprecise, PlainValidator(Imprecise.of)]] = {}
    reliability: Probability | None = None
    unreliability: Probability | None = None
    distribution: Any = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = (self.family, self.reliability, self.unreliability, self.distribution)
        if sum(form is not None for form in forms) != 1 or (self.parameters and not self.family):
            raise InputError("give `family` and `parameters`, or a constant `reliability`")
        if self.family:
            for name in FAMILIES[self.family].names(self.parameters, complete=True):
                if name != "mu" and self.parameters[name].low <= 0:
                    raise InputError(f"parameters.{name} = {self.parameters[name]} must be above 0")
        if self.distribution is not None:
            try:
                usable = 0 <= float(self.distribution.sf(1.0)) <= 1 and callable(self.distribution.logsf)
            except (AttributeError, TypeError, ValueError):
                usable = False
            if not usable:
                raise InputError("`distribution` must be a frozen scipy.stats distribution with valid parameters")
        return self

    def _hazard(self, times: Floats, alpha: float) -> Floats:
        if self.family:
            family = FAMILIES[self.family]
            names = family.names(self.parameters, complete=True)
            ends = [np.unique(family.parameters[n].coordinate(np.array(self.parameters[n].cut(alpha)))) for n in names]
            # At any one time survival is monotone in each parameter, so its extremes are at corners.
            return family.hazard(times, *np.array(list(product(*ends, *[[0.0]] * (2 - len(ends))))).T)
        with np.errstate(all="ignore"):
            if self.distribution is not None:
                failed = self.distribution.cdf(times)
                return -np.where(failed < 0.5, np.log1p(-failed), self.distribution.logsf(times))[:, None]
            if self.reliability:
                return np.tile(-np.log(self.reliability.cut(alpha)), (len(times), 1))
            assert self.unreliability
            return np.tile(-np.log1p(-np.array(self.unreliability.cut(alpha))), (len(times), 1))

    def _fit(self, data: Observations) -> Posterior:
        posterior = Given(data.subject, self._hazard, constant=bool(self.reliability or self.unreliability))
        if data.evidence.units:
            warn(Kind.MODEL, data.subject, "it is `known`, so its records do not change its reliability.")
        return posterior


class Given(Posterior):
    independent = True

    def __init__(self, subject: str, hazard: Hazard, *, constant: bool) -> None:
        super().__init__(subject)
        self._hazard, self.constant = hazard, constant
        if not constant:
            times = np.logspace(-20, 20, 401)
            worn = hazard(times, 0.0).min(axis=1) > 2.5
            self.typical_life = float(times[worn.argmax()]) if worn.any() else None

    def _chances(self, times: Floats, case: Case) -> tuple[Floats, Floats]:
        hazard, at = self._hazard(times, case.alpha), case.prior_position
        worst, best = hazard.max(axis=1), hazard.min(axis=1)
        return between(np.exp(-worst), np.exp(-best), at), between(-np.expm1(-worst), -np.expm1(-best), at)

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        return binomial(m, *self._chances(times, case))[None, None]

    def sampler(self, times: Floats, case: Case) -> Sampler:
        works = self._chances(times, case)[0]
        return Sampler(1, 0, lambda _, which, uniforms: works[which, None].repeat(uniforms.shape[1], axis=1))

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        if self.constant:
            return super().ageing(m, case)

        def hazard(age: Floats, horizon: Floats) -> Floats:
            with np.errstate(invalid="ignore"):
                gain = self._hazard(age + horizon, case.alpha) - self._hazard(age, case.alpha)
            # A unit older than its distribution allows fails at once.
            gain = np.where(horizon[:, None] > 0, np.nan_to_num(gain, nan=np.inf), 0).clip(0)
            return gain.min(axis=1, keepdims=True) if case.upper else gain.max(axis=1, keepdims=True)

        return [Ageing(np.ones((1, 1)), hazard, monotone=False)]
