"""One prior on the parameters of a lifetime distribution (Aslett, Coolen and Wilson, section 5)."""

from typing import TYPE_CHECKING, ClassVar, Literal, Self

from pydantic import model_validator

from relcore.errors import InputError
from relcore.models.base import Observations, Posterior
from relcore.models.model import Form, Model
from relcore.models.posteriors.parametric.draws import Drawn
from relcore.models.posteriors.parametric.integrated import Integrated
from relcore.models.posteriors.parametric.parameter_prior import Prior
from relcore.numerics.families import FAMILIES
from relcore.records.frames import Frame, raw_table
from relcore.records.plan import Need
from relcore.spec import Options


class Parametric(Model):
    """A `family` of lifetimes with one prior for each parameter, so its band has no width; read its credible limits.

    S(t) = ∫ S(t | θ)·p(θ | records) dθ, where p(θ | records) is proportional to the prior times the likelihood.

    `priors` maps a parameter to a dict such as `{"dist": "uniform", "low": 0, "high": 10}`; those left out are weak
    and do not depend on the unit of time. Or `draws` is a frame of posterior draws, a column a parameter.

    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "relay", "time": ["400", "600", ">1000"]})
    >>> relay = rc.Parametric(family="exponential", priors={"rate": {"dist": "gamma", "shape": 2, "rate": 2000}})
    >>> band = rc.bands(records, models={"relay": relay}, times=[500])
    >>> band.select(pl.col("credible_lower", "lower", "upper", "credible_upper").round(2)).row(0)
    (0.38, 0.62, 0.62, 0.84)
    """

    name: ClassVar[str] = "parametric"

    family: Literal["exponential", "weibull", "gamma", "lognormal"]
    priors: dict[str, Prior] = {}
    draws: object = None

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            family: str,
            priors: Options = ...,
            draws: Frame = None,
            costs: Options | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        family = FAMILIES[self.family]
        family.names(self.priors, complete=False)
        if self.priors and self.draws is not None:
            raise InputError("give `priors` or `draws`, but not both")
        for name, prior in self.priors.items():
            low, high = prior.bounds(family.parameters[name])
            if low >= high:
                raise InputError(f"the prior of {name!r} lies outside the values that it can take")
        return self

    def _need(self) -> Need:
        has_shape = FAMILIES[self.family].has_shape
        if self.draws is not None:
            return Need(constant_hazard=not has_shape)
        return Need(intricate=True, ages_above_zero=has_shape, constant_hazard=not has_shape)

    def _form(self, alpha: float) -> Form:
        return Form(FAMILIES[self.family])

    def _fit(self, data: Observations) -> Posterior:
        family = FAMILIES[self.family]
        if self.draws is None:
            return Integrated(family, self.priors, data)
        return Drawn(family, raw_table(self.draws, "draws"), data)
