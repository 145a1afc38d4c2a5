"""The prior of one parameter of a lifetime distribution."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from relcore.arrays import Floats, safe_log
from relcore.errors import InputError
from relcore.names import listed
from relcore.numerics.families import Parameter
from relcore.numerics.windows import SEARCHED, Range
from relcore.spec import Spec

_KEYS = {"uniform": ("low", "high"), "normal": ("mean", "sd"), "gamma": ("shape", "rate")}
# Values and normal scores are capped here, so that their squares stay finite.
_CAP = 1e100
# Past the cap the density must still fall, or a search could not tell which way to go. From just above the cap's
# logarithm it falls with a slope that shows beside the cap's square.
_PAST_LOG_CAP = 231
_SLOPE_PAST_CAP = 1e210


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
        support = {"uniform": (self.low, self.high), "normal": (-np.inf, np.inf), "gamma": (0, np.inf)}[self.dist]
        searched = SEARCHED[parameter.axis]
        low, high = np.sort(parameter.coordinate(np.array(support, float))).clip(searched.low, searched.high)
        return Range(low, high)

    def log_density(self, parameter: Parameter, coordinate: Floats) -> Floats:
        """Of the coordinate, up to a constant: that of the value, plus the log slope of the value in the coordinate."""
        log_slope = parameter.power * coordinate
        if self.dist == "uniform":
            return log_slope
        value = np.minimum(parameter.value(coordinate), _CAP)
        log_value = parameter.power * coordinate if parameter.power else safe_log(value)
        total = log_slope - _SLOPE_PAST_CAP * np.maximum(log_value - _PAST_LOG_CAP, 0)
        if self.dist == "normal":
            score = ((value - self.mean) / self.sd).clip(-_CAP, _CAP)
            return total - score**2 / 2
        return total + ((self.shape - 1) * log_value - self.rate * value)
