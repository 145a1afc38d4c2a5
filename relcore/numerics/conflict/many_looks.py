"""The chance that the least of many tail probabilities along one survival curve is as small as it is.

Under a Beta prior at every time, the survivors' normal score moves as a Brownian bridge does: two looks whose guesses
are a distance d apart in log odds have the correlation exp(−d / 2). The chance of passing a score z at any look is at
most that of passing it at the first, plus that of crossing it between each look and the next (Hunter, 1976). Nor is a
crossing likelier than it is for a bridge that is watched all the time (Miller and Siegmund, 1982).
"""

import numpy as np
from scipy.special import logit, ndtri, owens_t

from relcore.arrays import TINY, Floats


def allowing_for_looks(least_tail: float, low_guesses: Floats, high_guesses: Floats) -> float:
    """`least_tail` is two-sided. Too few survivors are judged by the low guesses, and too many by the high ones."""
    if least_tail >= 1:
        return 1.0
    score = -ndtri(np.clip(least_tail / 2, TINY, 0.5))
    # Near a score of 0 the formula for a bridge fails, and would let a greater tail give a smaller result.
    score = max(score, 1)
    crossings = _crossings(score, low_guesses) + _crossings(score, high_guesses)
    return min(1.0, least_tail + crossings) if least_tail else 0.0


def _crossings(score: float, guesses: Floats) -> float:
    """On one side. A guess of 0 or 1 has no doubt in it, and so no false alarms."""
    distance = np.abs(np.diff(logit(guesses[(guesses > 0) & (guesses < 1)])))
    between_looks = 2 * owens_t(score, np.sqrt(np.tanh(distance / 4)))
    all_the_time = score * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) * distance / 2
    return float(np.minimum(between_looks, all_the_time).sum())
