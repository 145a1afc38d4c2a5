"""Exact draws from the posterior of a system with pass/fail tests."""

import numpy as np
from scipy.special import expit

from relcore.arrays import Floats, safe_log
from relcore.bounds.system_tests import _POINTS, TestedSystem
from relcore.errors import InputError
from relcore.models.base import Case, Posteriors
from relcore.structures.structure import Structure


def exact_draws(
    structure: Structure, fits: Posteriors, trials: float, successes: float, *, size: int, seed: int
) -> dict[str, Floats]:
    """Botts's procedures: draw from the types' Betas, and keep a draw if simulated tests match the real ones."""
    system = TestedSystem(structure, fits, Case(0, False), trials, successes)
    ends = [[fit.counts(2, np.zeros(1), Case(0, end)) for end in (False, True)] for fit in fits.values()]
    if any(low[..., 0, 0].size > 1 or not np.array_equal(low, high) for low, high in ends):
        raise InputError("exact draws need one prior for each type, not a set; give each a precise `beta_prior`")
    a, b = np.reshape([fit.betas(Case(0, False)) for fit in system.uncertain.values()], (-1, 2)).T[:, :, None]
    rng, kept, tried, found = np.random.default_rng(seed), [], 0, 0
    while found < size:
        odds = safe_log(rng.gamma(a, size=(len(a), _POINTS))) - safe_log(rng.gamma(b, size=(len(a), _POINTS)))
        works = system.reliability(odds)[0].clip(0, 1)
        kept.append(np.vstack([expit(odds), works])[:, rng.binomial(int(trials), works) == successes])
        tried, found = tried + _POINTS, found + kept[-1].shape[1]
        if tried > 1e6 and tried * size > max(2e8, 10 * size) * (found + 1):
            raise InputError(
                f"the tests are so surprising that only {found} of {tried:,} draws matched them. Ask for fewer "
                "draws, or use the mission table, whose method does not stall."
            )
    return dict(zip([*system.uncertain, "reliability"], np.hstack(kept)[:, :size], strict=True))
