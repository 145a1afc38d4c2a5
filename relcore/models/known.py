"""A distribution or a probability that is taken as given, as from a datasheet."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from relcore.arrays import Floats
from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.models.base import Observations, Posterior
from relcore.models.model import Form, Model, WholeLaw
from relcore.models.posteriors.given import Given, GivenFamily
from relcore.notices import Kind, warn
from relcore.numerics.coordinates import Range
from relcore.numerics.families import FAMILIES, LOCATION, SHAPE
from relcore.records.plan import Need
from relcore.spec import ImpreciseLike, Options, Probability


class Known(Model):
    """S(t) is that of a stated distribution, or a constant. Records do not change it.

    Give `family` and `parameters`, a constant `reliability` or `unreliability`, or a frozen scipy `distribution`.

    >>> import polars as pl
    >>> import relcore as rc
    >>> fan = rc.Known(family="weibull", parameters={"shape": 2, "scale": (1000, 2000)})
    >>> band = rc.bands(models={"fan": fan}, times=[1000])
    >>> band.select(pl.col("lower", "upper").round(2)).row(0)
    (0.37, 0.78)
    """

    name: ClassVar[str] = "known"

    family: Literal["exponential", "weibull", "gamma", "lognormal"] | None = None
    parameters: dict[str, Annotated[Imprecise, PlainValidator(Imprecise.of)]] = {}
    reliability: Probability | None = None
    unreliability: Probability | None = None
    distribution: Any = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            family: str | None = None,
            parameters: Options = ...,
            reliability: ImpreciseLike | None = None,
            unreliability: ImpreciseLike | None = None,
            distribution: object = None,
            costs: Options | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = (self.family, self.reliability, self.unreliability, self.distribution)
        given = [form for form in forms if form is not None]
        if len(given) != 1 or (self.parameters and not self.family):
            raise InputError("give `family` and `parameters`, or a constant `reliability`")
        if self.family:
            for name in FAMILIES[self.family].names(self.parameters, complete=True):
                if name != "mu" and self.parameters[name].low <= 0:
                    raise InputError(f"parameters.{name} = {self.parameters[name]} must be above 0")
        if self.distribution is not None and not self._distribution_works():
            raise InputError("`distribution` must be a frozen scipy.stats distribution with valid parameters")
        return self

    def _distribution_works(self) -> bool:
        try:
            return 0 <= float(self.distribution.sf(1.0)) <= 1 and callable(self.distribution.logsf)
        except (AttributeError, TypeError, ValueError):
            return False

    def _hazards(self, times: Floats, alpha: float) -> Floats:
        """The cumulative hazard of a constant or a scipy distribution, as [time, end of the cut]."""
        with np.errstate(all="ignore"):
            if self.reliability:
                return np.tile(-np.log(self.reliability.cut(alpha)), (len(times), 1))
            if self.unreliability:
                return np.tile(-np.log1p(-np.array(self.unreliability.cut(alpha))), (len(times), 1))
            # log S comes from whichever tail is the smaller, and so keeps its digits.
            failed = self.distribution.cdf(times)
            return -np.where(failed < 0.5, np.log1p(-failed), self.distribution.logsf(times))[:, None]

    def _has_lifetime(self) -> bool:
        return self.reliability is None and self.unreliability is None

    def _need(self) -> Need:
        return Need(constant_hazard=self._has_constant_hazard())

    def _has_constant_hazard(self) -> bool:
        if self.distribution is not None:
            name = getattr(getattr(self.distribution, "dist", None), "name", None)
            return name == "expon" and self.distribution.support()[0] == 0
        shape = self.parameters.get("shape")
        return self.family == "exponential" or (shape is not None and shape.low == shape.high == 1)

    def _form(self, alpha: float) -> Form | WholeLaw | None:
        if self.distribution is not None:
            return WholeLaw(lambda ages: self._hazards(ages, alpha)[:, 0])
        if not self.family:
            return None
        family, ranges = FAMILIES[self.family], {}
        for name, value in self.parameters.items():
            parameter = family.parameters[name]
            ranges[parameter.axis] = Range(*sorted(parameter.coordinate(np.array(value.cut(alpha))).tolist()))
        return Form(family, ranges[LOCATION], ranges.get(SHAPE))

    def _fit(self, data: Observations) -> Posterior:
        if not data.evidence.is_empty:
            warn(Kind.MODEL, data.subject, "it is `known`, so its records do not change its reliability.")
        if self.family:
            return GivenFamily(data.subject, FAMILIES[self.family], self.parameters)
        return Given(data.subject, self._hazards, constant=self.distribution is None)
