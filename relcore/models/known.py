"""A distribution or a probability that is taken as given, as from a datasheet."""

from itertools import product
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from relcore.arrays import Floats
from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.models.base import Model, Observations, Posterior
from relcore.models.posteriors.given import Given
from relcore.notices import Kind, warn
from relcore.numerics.families import FAMILIES
from relcore.spec import Probability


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
