"""Sets of Beta priors on the chance of surviving each time (Walter, Aslett and Coolen), with censoring."""

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field, PlainValidator

from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.models.base import Observations, Posterior
from relcore.models.model import Model
from relcore.models.posteriors.nonparametric.beta_product import BetaProduct
from relcore.models.posteriors.nonparametric.prior import Stepwise
from relcore.records.plan import Need
from relcore.spec import ImpreciseLike, Options, Spec, positive, probability


class _WrittenStep(Spec):
    start: float = Field(alias="from", ge=0)
    value: object


def _steps(number: Callable[[object], Imprecise]) -> PlainValidator:
    """Reads a list of steps, or one value for all times. `number` reads and checks each value."""

    def parse(value: object) -> Stepwise:
        if not (isinstance(value, list | tuple) and value and all(isinstance(step, dict) for step in value)):
            return ((0.0, number(value)),)
        steps = sorted((_WrittenStep(**step) for step in value), key=lambda step: step.start)
        if steps[0].start != 0 or any(one.start == other.start for one, other in pairwise(steps)):
            raise InputError("the steps must begin with `from = 0`, and no two may begin at the same time")
        return tuple((step.start, number(step.value)) for step in steps)

    return PlainValidator(parse)


def _written(steps: Stepwise) -> object:
    """The way back from `_steps`."""
    if len(steps) == 1:
        _, value = steps[0]
        return value
    return [{"from": start, "value": value} for start, value in steps]


class Nonparametric(Model):
    """No lifetime distribution is assumed.

    If s of n units outlast t, S(t) is Beta(n₀y₀ + s, n₀(1 − y₀) + n − s). Censoring makes it a product of Betas.

    `survival` (y₀) is the expert's chance of surviving to a time, and `strength` (n₀) how many tested units that is
    worth. Each is a value, or steps `[{"from": time, "value": …}, …]`. `censoring="worst_case"` drops the
    assumption that censoring says nothing about a unit's future.

    Three of four units outlast 500 hours, and the expert's guess counts as a fifth unit:

    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "seal", "time": [120, 610, 740, 900]})
    >>> seal = rc.Nonparametric(strength=1, survival=(0.5, 1))
    >>> band = rc.bands(records, models={"seal": seal}, times=[500])
    >>> band.select(pl.col("lower", "upper").round(2)).row(0)
    (0.7, 0.8)
    """

    name: ClassVar[str] = "nonparametric"

    strength: Annotated[Stepwise, _steps(positive)] = ((0.0, Imprecise.of([1, 2])),)
    survival: Annotated[Stepwise, _steps(probability)] = ((0.0, Imprecise.of([0, 1])),)
    censoring: Literal["noninformative", "worst_case"] = "noninformative"

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            strength: ImpreciseLike | list[Any] = ...,
            survival: ImpreciseLike | list[Any] = ...,
            censoring: str = "noninformative",
            costs: Options | None = None,
        ) -> None: ...

    def _given(self) -> dict[str, object]:
        written = {"strength": _written(self.strength), "survival": _written(self.survival)}
        return {key: written.get(key, value) for key, value in super()._given().items()}

    def _need(self) -> Need:
        return Need(sample=True)

    def _fit(self, data: Observations) -> Posterior:
        return BetaProduct(self.strength, self.survival, data, worst_case=self.censoring == "worst_case")
