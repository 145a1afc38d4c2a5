"""The logarithm of a gamma variable."""

import numpy as np
from scipy.special import gammaln

from relcore.arrays import Floats


def reach(a: Floats, depth: float) -> tuple[Floats, Floats]:
    """How far left and right of its mode the density of log Gamma(a) has surely fallen by e^depth."""
    excess = depth / a + np.sqrt(2 * depth / a)
    return -excess, np.log1p(excess)


def log_density(a: Floats, offset: Floats) -> Floats:
    """Of log Gamma(a) at `offset` from its mode, without cancellation for large a."""
    stirling = 0.5 * np.log(a / (2 * np.pi)) - 1 / (12 * a)
    peak = np.where(a > 1e3, stirling, a * np.log(a) - a - gammaln(a))
    return a * (offset - np.expm1(np.minimum(offset, 600))) + peak
