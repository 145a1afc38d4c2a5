"""The prior of one parameter of a lifetime distribution."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from relcore.arrays import Floats, safe_log
from relcore.errors import InputError
from relcore.names import listed
from relcore.numerics.coordinates import SEARCHED, Range
from relcore.numerics.families import LOCATION, SHAPE, Parameter
from relcore.spec import InnerSpec

# The default priors are normal in the log of the scale, about the records' mean life, and in the log of the shape.
# One standard deviation is a factor of 150 in the scale, and of 3.5 in the shape.
DEFAULT_SD = {LOCATION: 5.0, SHAPE: 1.25}

_KEYS = {"uniform": ("low", "high"), "normal": ("mean", "sd"), "gamma": ("shape", "rate")}
# Values and normal scores are capped here, so that their squares stay finite.
_CAP = 1e100
# Past the cap the density must still fall, or a search could not tell which way to go. From just above the cap's
# logarithm it falls with a slope that shows beside the cap's square.
_PAST_LOG_CAP = 231
_SLOPE_PAST_CAP = 1e210


class Prior(InnerSpec):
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
        value, log_value = _value_and_log(parameter, coordinate)
        total = log_slope + _fall_past_cap(log_value)
        if self.dist == "normal":
            return total - self._score(value) ** 2 / 2
        return total + ((self.shape - 1) * log_value - self.rate * value)

    def log_plausibility(self, parameter: Parameter, coordinate: Floats) -> Floats:
        """How far the log density lies below its top, within `bounds`.

        A skewed gamma prior has its top at the mode if it is drawn over the value, and at the mean if it is drawn over
        the value's logarithm. Whichever is the kinder counts, so that the usual vague priors allow almost anything.
        """
        if self.dist == "uniform":
            return np.zeros(coordinate.shape)
        value, log_value = _value_and_log(parameter, coordinate)
        if self.dist == "normal":
            likeliest = max(self.mean, 0) if parameter.power else self.mean
            return (self._score(np.array(likeliest)) ** 2 - self._score(value) ** 2) / 2 + _fall_past_cap(log_value)
        power = np.where(value > self.shape / self.rate, self.shape, max(self.shape - 1, 0))
        top = power / self.rate
        fall = power * (log_value - safe_log(top)) - self.rate * (value - top)
        is_between_tops = (top <= value) & (value <= self.shape / self.rate)
        return np.where(is_between_tops, 0, fall) + _fall_past_cap(log_value)

    def _score(self, value: Floats) -> Floats:
        return ((value - self.mean) / self.sd).clip(-_CAP, _CAP)


def _value_and_log(parameter: Parameter, coordinate: Floats) -> tuple[Floats, Floats]:
    value = np.minimum(parameter.value(coordinate), _CAP)
    return value, parameter.power * coordinate if parameter.power else safe_log(value)


def _fall_past_cap(log_value: Floats) -> Floats:
    return -_SLOPE_PAST_CAP * np.maximum(log_value - _PAST_LOG_CAP, 0)
