"""Lifetime distributions, in coordinates that are unbounded: a location (log scale, or μ) and a log shape.

Every function takes log time and returns a logarithm that stays finite and keeps its slope however far the parameters
are from the data, so that a search can always tell which way to go.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, log_ndtr

from relcore.arrays import Floats, safe_log
from relcore.errors import InputError
from relcore.names import listed, suggest

LOCATION, SHAPE = 0, 1
Curve = Callable[[Floats, Floats], Floats]


class Parameter(NamedTuple):
    """A parameter is exp(`power` × its coordinate), or the coordinate itself if `power` is 0."""

    axis: int
    power: int

    def value(self, coordinate: Any) -> Any:
        return np.exp(np.minimum(self.power * coordinate, 700)) if self.power else coordinate

    def coordinate(self, value: Any) -> Any:
        return safe_log(value) / self.power if self.power else value


@dataclass(frozen=True)
class Family:
    """The curves take log time less the location, and the log shape. `log_density` is that of log time."""

    name: str
    parameters: dict[str, Parameter]
    log_survival: Curve
    log_failure: Curve
    log_density: Curve

    def __reduce__(self) -> tuple[Any, ...]:
        return _family, (self.name,)

    @property
    def has_shape(self) -> bool:
        return len(self.parameters) > 1

    def names(self, given: Collection[str], *, complete: bool) -> list[str]:
        """A parameter for each axis: the one given, or else the usual one."""
        for name in given:
            if name not in self.parameters:
                raise InputError(f"the {self.name} family has no parameter {name!r}.{suggest(name, self.parameters)}")
        names = []
        for axis in range(1 + self.has_shape):
            options = [name for name, parameter in self.parameters.items() if parameter.axis == axis]
            chosen = [name for name in options if name in given]
            if len(chosen) > 1 or (complete and not chosen):
                raise InputError(f"the {self.name} family needs {'one of ' * (len(options) > 1)}{listed(options)}")
            names.append((chosen or options)[0])
        return names

    def hazard(self, times: Floats, location: Floats, shape: Floats) -> Floats:
        """The cumulative hazard as [time, node]."""
        return -self.log_survival(safe_log(times)[:, None] - location, shape) * (times > 0)[:, None]


def _family(name: str) -> Family:
    return FAMILIES[name]


def _exp(x: Floats) -> Floats:
    """exp, going on in a straight line where it would overflow."""
    result = np.exp(np.clip(x, -680, 300))
    return result * (1 + np.maximum(x - 300, 0)) if x.size and x.max() > 300 else result


def _weibull_failure(offset: Floats, shape: Floats) -> Floats:
    z = np.exp(shape) * offset
    return np.where(z < -40, z, np.log(-np.expm1(-_exp(z))))


def _weibull_density(offset: Floats, shape: Floats) -> Floats:
    z = np.exp(shape) * offset
    return shape + z - _exp(z)


def _gamma_tail(offset: Floats, shape: Floats, *, upper: bool) -> Floats:
    x, k = np.broadcast_arrays(_exp(offset), np.exp(shape))
    below, small = x < k, np.empty(x.shape)
    small[below], small[~below] = gammainc(k[below], x[below]), gammaincc(k[~below], x[~below])
    if (lost := (small < 1e-280) | (offset < -600)).any():
        # The first terms of the series and of the continued fraction.
        lead = np.exp(shape) * offset - x - gammaln(np.exp(shape))
        far = lead - np.log(np.where(below, k * (1 - np.minimum(x, k) / (k + 1)), np.abs(x - k) + 1))
        log_small = np.where(lost, np.minimum(far, -1e-16), safe_log(small))
        small = np.where(lost, np.exp(log_small), small)
    else:
        log_small = np.log(small)
    return np.where(below != upper, log_small, np.log1p(-np.minimum(small, 1 - 1e-16)))


_SCALE_AND_SHAPE = {"scale": Parameter(LOCATION, 1), "shape": Parameter(SHAPE, 1)}
_WEIBULL: tuple[Curve, Curve, Curve] = (lambda x, shape: -_exp(np.exp(shape) * x), _weibull_failure, _weibull_density)

FAMILIES = {
    family.name: family
    for family in (
        Family("exponential", {"rate": Parameter(LOCATION, -1)}, *_WEIBULL),
        Family("weibull", _SCALE_AND_SHAPE, *_WEIBULL),
        Family(
            "gamma",
            _SCALE_AND_SHAPE,
            lambda x, shape: _gamma_tail(x, shape, upper=True),
            lambda x, shape: _gamma_tail(x, shape, upper=False),
            lambda x, shape: np.exp(shape) * x - _exp(x) - gammaln(np.exp(shape)),
        ),
        Family(
            "lognormal",
            {"mu": Parameter(LOCATION, 0), "sigma": Parameter(SHAPE, -1), "precision": Parameter(SHAPE, 2)},
            lambda x, shape: log_ndtr(-np.exp(shape) * x),
            lambda x, shape: log_ndtr(np.exp(shape) * x),
            lambda x, shape: shape - (np.exp(shape) * x) ** 2 / 2 - math.log(2 * math.pi) / 2,
        ),
    )
}
