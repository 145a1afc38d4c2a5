"""What a user declares for a type: a model, its costs, and the form that can be checked against the records."""

from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple, Self

from pydantic import model_validator

from relcore.arrays import Floats
from relcore.errors import InputError
from relcore.models.base import Observations, Posterior
from relcore.numerics.coordinates import Range
from relcore.numerics.families import Family
from relcore.records.plan import Need
from relcore.spec import InnerSpec, Positive, Spec


class Form(NamedTuple):
    """What a model takes for granted about lifetimes, whatever its prior: a family, and the ranges of its coordinates.

    A coordinate that is None is left to the records.
    """

    family: Family
    locations: Range | None = None
    log_shapes: Range | None = None


class WholeLaw(NamedTuple):
    """A form that leaves nothing open: the cumulative hazard at any ages."""

    hazard: Callable[[Floats], Floats]


class Costs(InnerSpec):
    """What it costs in all to replace a unit: as `planned`, and after a `failure`."""

    planned: Positive
    failure: Positive

    @model_validator(mode="before")
    @classmethod
    def _named(cls, value: object) -> object:
        if not isinstance(value, Mapping | cls):
            raise InputError(f"{value!r} must name both costs, as in {{ planned = 1, failure = 5 }}")
        return value


class Model(Spec):
    """A prior, or set of priors, for one component type. Its `costs` serve `replacement`, and no other table."""

    name: ClassVar[str]

    costs: Costs | None = None

    @model_validator(mode="after")
    def _costs_need_a_lifetime(self) -> Self:
        if self.costs and not self._has_lifetime():
            raise InputError(
                "this type's reliability does not depend on its age, so there is no age at which to replace it. "
                'Take out `costs`, or give it a lifetime model such as model = "weibull"'
            )
        return self

    def _given(self) -> dict[str, object]:
        """The costs are the first field, but read better after the prior."""
        given = super()._given()
        if self.costs:
            given["costs"] = given.pop("costs")
        return given

    def _has_lifetime(self) -> bool:
        return True

    def _need(self) -> Need:
        """What must be kept of the records as they are read."""
        return Need()

    def _fit(self, data: Observations) -> Posterior:
        raise NotImplementedError

    def _form(self, alpha: float) -> Form | WholeLaw | None:
        """What can be checked against the records in this cut, if anything."""
        return None
