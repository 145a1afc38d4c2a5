"""Weighted draws from the posterior of a pass/fail system.

A draw gives each uncertain type a chance p of working. It is held as the log odds, log(p / (1 − p)), which keep their
digits near both 0 and 1. `odds` is always such an array, [type, draw].
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from relcore.arrays import SAFE_EXPONENT, Floats, safe_log

# The standard errors aimed for: about a quarter of the stated accuracies, 0.002 and 0.005.
MEAN_ERROR = 5e-4
_QUANTILE_ERROR = 1.3e-3


class TypeBetas(NamedTuple):
    """The parameters of a Beta distribution for each uncertain type."""

    a: Floats
    b: Floats

    def clipped(self, low: float, high: float = np.inf) -> "TypeBetas":
        return TypeBetas(self.a.clip(low, high), self.b.clip(low, high))

    def over(self, other: "TypeBetas") -> "TypeBetas":
        """The parameters whose density is the ratio of the two densities."""
        return TypeBetas(self.a - other.a, self.b - other.b)

    def log_density(self, odds: Floats) -> Floats:
        """Of each draw's log odds, up to a constant: the sum over types of a·log p + b·log(1 − p)."""
        return self.a @ log_expit(odds) + self.b @ log_expit(-odds)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Random log odds. The odds of a Beta(a, b) variable are a Gamma(a) variable over a Gamma(b) one."""
        shape = (len(self.a), size)
        return safe_log(rng.gamma(self.a[:, None], size=shape)) - safe_log(rng.gamma(self.b[:, None], size=shape))


@dataclass(frozen=True)
class Cloud:
    """Draws in rising order of the system's reliability, `works`. The weights add up to 1."""

    odds: Floats
    works: Floats
    weights: Floats

    @classmethod
    def of(cls, odds: Floats, works: Floats, weights: Floats) -> "Cloud":
        order = np.argsort(works)
        return cls(odds[:, order], works[order], weights[order] / weights.sum())

    @classmethod
    def pooled(cls, clouds: Sequence["Cloud"]) -> "Cloud":
        return cls.of(
            np.hstack([cloud.odds for cloud in clouds]),
            np.hstack([cloud.works for cloud in clouds]),
            np.hstack([cloud.weights for cloud in clouds]),
        )

    def mean(self) -> float:
        return float(self.weights @ self.works)

    def quantile(self, level: float) -> float:
        """Each draw stands at the middle of its own weight."""
        return float(np.interp(level, np.cumsum(self.weights) - self.weights / 2, self.works))


def normalised(log_weights: Floats) -> Floats:
    """Weights that add up to 1. None is quite 0, so each has a logarithm."""
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -SAFE_EXPONENT))
    return weights / weights.sum()


def effective_size(weights: Floats) -> float:
    """How many draws of equal weight would be as informative."""
    return float(1 / (weights @ weights))


def disagreement(clouds: Sequence[Cloud], tail: float) -> float:
    """From independent clouds, the worst standard error of the mean and the two limits, over the one aimed for."""
    if len(clouds) == 1:
        return 0.0
    figures = [[cloud.mean(), cloud.quantile(tail), cloud.quantile(1 - tail)] for cloud in clouds]
    errors = np.std(figures, axis=0, ddof=1) / np.sqrt(len(clouds))
    return float((errors / [MEAN_ERROR, _QUANTILE_ERROR, _QUANTILE_ERROR]).max())
