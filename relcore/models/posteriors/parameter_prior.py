"""The prior of one parameter."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from relcore.arrays import Floats
from relcore.errors import InputError
from relcore.names import listed
from relcore.numerics.families import Parameter
from relcore.numerics.quadrature import LOCATIONS, SHAPES, Range
from relcore.spec import Spec

_KEYS = {"uniform": ("low", "high"), "normal": ("mean", "sd"), "gamma": ("shape", "rate")}


class Prior(Spec):
    """`uniform` (`low`, `high`), `normal` (`mean`, `sd`) or `gamma` (`shape`, `rate`), cut to the valid range."""

    dist: Literal["uniform", "normal", "gamma"]
    low: float = 0
    high: float = 1
    mean: float = 0
    sd: float = 1
    shape: float = 1
    rate: float = 1

    @model_validator(mode="after")
    def _proper(self) -> Self:
        if self.model_fields_set != {"dist", *_KEYS[self.dist]}:
            raise InputError(f"a {self.dist} prior takes {listed(_KEYS[self.dist])}")
        if self.low >= self.high or min(self.sd, self.shape, self.rate) <= 0:
            raise InputError("`low` must be below `high`, and `sd`, `shape` and `rate` above 0")
        return self

    def bounds(self, parameter: Parameter) -> Range:
        """The range of the parameter's coordinate."""
        ends = {"uniform": (self.low, self.high), "normal": (-np.inf, np.inf), "gamma": (0, np.inf)}[self.dist]
        low, high = np.sort(parameter.coordinate(np.array(ends, float))).clip(*(LOCATIONS, SHAPES)[parameter.axis])
        return low, high

    def log_density(self, parameter: Parameter, coordinate: Floats) -> Floats:
        """Of the coordinate, up to a constant."""
        value = np.minimum(parameter.value(coordinate), 1e100)
        log_value = parameter.power * coordinate if parameter.power else np.log(np.maximum(value, 1e-300))
        # Past the cap the density must still fall.
        jacobian = parameter.power * coordinate - 1e210 * np.maximum(log_value - 231, 0) * (self.dist != "uniform")
        if self.dist == "normal":
            return jacobian - ((value - self.mean) / self.sd).clip(-1e100, 1e100) ** 2 / 2
        return jacobian + ((self.shape - 1) * log_value - self.rate * value if self.dist == "gamma" else 0)
