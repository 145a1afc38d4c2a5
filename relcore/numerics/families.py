"""Lifetime distributions, in coordinates that are unbounded: a location (log scale, or μ) and a log shape.

Every curve takes an *offset*, log time less the location. It returns a logarithm that stays finite and keeps its slope
however far the parameters are from the data, so that a search can always tell which way to go.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, log_ndtr

from relcore.arrays import ALMOST_ONE, EXP_OVERFLOW, EXP_UNDERFLOW, SAFE_EXPONENT, Floats, Numbers, safe_log
from relcore.errors import InputError
from relcore.names import listed, suggest

# The two axes of the coordinates.
LOCATION, SHAPE = 0, 1
# A function of the offset and the log shape.
LogCurve = Callable[[Floats, Floats], Floats]

# Past this exponent `_exp` goes on in a straight line. exp(300) is 2e130, so sums over any fleet stay finite.
_STRAIGHT_FROM = 300
# Below a hazard of exp(−40), 1 − exp(−hazard) is the hazard itself to the last digit.
_LOG_SLIGHT_HAZARD = -40
# A gamma tail below this is close to underflow, so its logarithm comes from a formula instead.
_LEAST_GAMMA_TAIL = 1e-280
# That formula is only a first term, so it is held just below log 1.
_LOG_ALMOST_ONE = -1e-16


class Parameter(NamedTuple):
    """A parameter is exp(`power` × its coordinate), or the coordinate itself if `power` is 0."""

    axis: int
    power: int

    def value(self, coordinate: Numbers) -> Numbers:
        if not self.power:
            return coordinate
        return np.exp(np.minimum(self.power * coordinate, EXP_OVERFLOW))

    def coordinate(self, value: Floats) -> Floats:
        return safe_log(value) / self.power if self.power else value

    def own_coordinate(self, location: Numbers, log_shape: Numbers) -> Numbers:
        return location if self.axis == LOCATION else log_shape

    def value_at(self, location: Numbers, log_shape: Numbers) -> Numbers:
        return self.value(self.own_coordinate(location, log_shape))


@dataclass(frozen=True)
class Family:
    """A kind of lifetime distribution. `log_density` is that of log time."""

    name: str
    parameters: dict[str, Parameter] = field(hash=False)
    log_survival: LogCurve
    log_failure: LogCurve
    log_density: LogCurve

    @property
    def has_shape(self) -> bool:
        return len(self.parameters) > 1

    @property
    def has_monotone_rate(self) -> bool:
        """A lognormal failure rate rises and then falls."""
        return self.name != "lognormal"

    @property
    def axes(self) -> list[int]:
        return [LOCATION, SHAPE] if self.has_shape else [LOCATION]

    def names(self, given: Collection[str], *, complete: bool) -> list[str]:
        """A parameter for each axis: the one given, or else the usual one unless `given` has to be `complete`."""
        for name in given:
            if name not in self.parameters:
                raise InputError(f"the {self.name} family has no parameter {name!r}.{suggest(name, self.parameters)}")
        names = []
        for axis in self.axes:
            options = [name for name, parameter in self.parameters.items() if parameter.axis == axis]
            chosen = [name for name in options if name in given]
            if len(chosen) > 1 or (complete and not chosen):
                wanted = f"one of {listed(options)}" if len(options) > 1 else listed(options)
                raise InputError(f"the {self.name} family needs {wanted}")
            names.append(chosen[0] if chosen else options[0])
        return names

    def hazard(self, times: Floats, location: Floats, log_shape: Floats) -> Floats:
        """The cumulative hazard as [time, node]."""
        hazard = -self.log_survival(safe_log(times)[:, None] - location, log_shape)
        hazard[times <= 0] = 0
        return hazard


class Laws(Protocol):
    """Some lifetime distributions. Each method takes log ages as [cut, term], and gives [law, cut, term]."""

    def __len__(self) -> int: ...
    def log_survival(self, log_ages: Floats) -> Floats: ...
    def log_failure(self, log_ages: Floats) -> Floats: ...
    def log_density(self, log_ages: Floats) -> Floats: ...


@dataclass(frozen=True)
class Members:
    """The laws of a family at some coordinates, which are [law, 1, 1]."""

    family: Family
    location: Floats
    log_shape: Floats

    def __len__(self) -> int:
        return len(self.location)

    def log_survival(self, log_ages: Floats) -> Floats:
        return self.family.log_survival(log_ages - self.location, self.log_shape)

    def log_failure(self, log_ages: Floats) -> Floats:
        return self.family.log_failure(log_ages - self.location, self.log_shape)

    def log_density(self, log_ages: Floats) -> Floats:
        return self.family.log_density(log_ages - self.location, self.log_shape)


def _exp(x: Floats) -> Floats:
    """exp, going on in a straight line where it would overflow."""
    if x.size and x.max() > _STRAIGHT_FROM:
        return np.exp(x.clip(EXP_UNDERFLOW, _STRAIGHT_FROM)) * (1 + np.maximum(x - _STRAIGHT_FROM, 0))
    return np.exp(np.maximum(x, EXP_UNDERFLOW))


def _weibull_survival(offset: Floats, log_shape: Floats) -> Floats:
    return -_exp(np.exp(log_shape) * offset)


def _weibull_failure(offset: Floats, log_shape: Floats) -> Floats:
    log_hazard = np.exp(log_shape) * offset
    return np.where(log_hazard < _LOG_SLIGHT_HAZARD, log_hazard, np.log(-np.expm1(-_exp(log_hazard))))


def _weibull_density(offset: Floats, log_shape: Floats) -> Floats:
    log_hazard = np.exp(log_shape) * offset
    return log_shape + log_hazard - _exp(log_hazard)


def _gamma_survival(offset: Floats, log_shape: Floats) -> Floats:
    return _gamma_tail(offset, log_shape, upper=True)


def _gamma_failure(offset: Floats, log_shape: Floats) -> Floats:
    return _gamma_tail(offset, log_shape, upper=False)


def _gamma_density(offset: Floats, log_shape: Floats) -> Floats:
    shape = np.exp(log_shape)
    return shape * offset - _exp(offset) - gammaln(shape)


def _gamma_tail(offset: Floats, log_shape: Floats, *, upper: bool) -> Floats:
    """log P(X > x) if `upper`, or else log P(X < x), where X is Gamma(k) and x = exp(offset).

    The outer tail, which leads away from the mean k, is computed, as it keeps its digits. The other is 1 less that.
    """
    x, k = np.broadcast_arrays(_exp(offset), np.exp(log_shape))
    below_mean = x < k
    outer = np.empty(x.shape)
    outer[below_mean] = gammainc(k[below_mean], x[below_mean])
    outer[~below_mean] = gammaincc(k[~below_mean], x[~below_mean])
    lost = (outer < _LEAST_GAMMA_TAIL) | (offset < -SAFE_EXPONENT)
    if lost.any():
        # The first terms of the series (below the mean) and of the continued fraction (above it).
        divisor = np.where(below_mean, k * (1 - np.minimum(x, k) / (k + 1)), np.abs(x - k) + 1)
        far_out = _gamma_density(offset, log_shape) - np.log(divisor)
        log_outer = np.where(lost, np.minimum(far_out, _LOG_ALMOST_ONE), safe_log(outer))
        outer = np.where(lost, np.exp(log_outer), outer)
    else:
        log_outer = np.log(outer)
    log_inner = np.log1p(-np.minimum(outer, ALMOST_ONE))
    if upper:
        return np.where(below_mean, log_inner, log_outer)
    return np.where(below_mean, log_outer, log_inner)


# The lognormal's shape is 1/σ, so that, as in the other families, a greater shape means less scatter.
def _lognormal_survival(offset: Floats, log_shape: Floats) -> Floats:
    return log_ndtr(-np.exp(log_shape) * offset)


def _lognormal_failure(offset: Floats, log_shape: Floats) -> Floats:
    return log_ndtr(np.exp(log_shape) * offset)


def _lognormal_density(offset: Floats, log_shape: Floats) -> Floats:
    return log_shape - (np.exp(log_shape) * offset) ** 2 / 2 - math.log(2 * math.pi) / 2


_RATE = {"rate": Parameter(LOCATION, power=-1)}
_SCALE_AND_SHAPE = {"scale": Parameter(LOCATION, power=1), "shape": Parameter(SHAPE, power=1)}
_MU_AND_SIGMA = {
    "mu": Parameter(LOCATION, power=0),
    "sigma": Parameter(SHAPE, power=-1),
    "precision": Parameter(SHAPE, power=2),
}

FAMILIES = {
    "exponential": Family("exponential", _RATE, _weibull_survival, _weibull_failure, _weibull_density),
    "weibull": Family("weibull", _SCALE_AND_SHAPE, _weibull_survival, _weibull_failure, _weibull_density),
    "gamma": Family("gamma", _SCALE_AND_SHAPE, _gamma_survival, _gamma_failure, _gamma_density),
    "lognormal": Family("lognormal", _MU_AND_SIGMA, _lognormal_survival, _lognormal_failure, _lognormal_density),
}
