"""Quantiles of a nearly normal quantity from its first four moments (the Cornish-Fisher expansion)."""

import numpy as np
from scipy.special import ndtri

from relcore.arrays import TINY, Floats


def quantiles_by_moments(values: Floats, weights: Floats, levels: Floats) -> Floats:
    """From `values` as [column, node], with `weights` that sum to 1, to [level, column]."""
    mean = values @ weights
    deviations = values - mean[:, None]
    spread = np.sqrt(deviations**2 @ weights + TINY)
    scores = deviations / spread[:, None]
    cubes = scores * scores * scores
    skew, excess = cubes @ weights, (cubes * scores) @ weights - 3
    z = ndtri(levels)[:, None]
    shift = skew * (z**2 - 1) / 6 + excess * (z**3 - 3 * z) / 24 - skew**2 * (2 * z**3 - 5 * z) / 36
    return mean + spread * (z + shift)
