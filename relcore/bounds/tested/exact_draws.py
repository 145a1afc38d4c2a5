"""Exact draws from the posterior of a system with pass/fail tests, by Botts's procedures.

Draw each type's chance of working from its Beta, simulate the system's tests at the reliability that results, and keep
the draw if they give as many successes as the real ones did.
"""

import numpy as np
from scipy.special import expit

from relcore.arrays import Floats
from relcore.bounds.candidates import has_choice
from relcore.bounds.tested.clouds import TypeBetas
from relcore.bounds.tested.mission import MissionSystem
from relcore.errors import InputError
from relcore.models.base import Case, Posterior, Posteriors
from relcore.records.side_tables import Score
from relcore.structures.structure import Structure

_SYSTEM_COLUMN = "reliability"

_TRIES_AT_ONCE = 2**16
# After enough tries to judge the share that match, give up if the whole would take more than `_MOST_TRIES`. A large
# request may take more, if it needs no more than `_TRIES_PER_DRAW` for each draw.
_TRIES_TO_JUDGE = 1e6
_MOST_TRIES = 2e8
_TRIES_PER_DRAW = 10

# The ends of the widest cut. With one prior for each type, every case is the same.
_LOWER = Case(alpha=0, upper=False)
_UPPER = Case(alpha=0, upper=True)


def exact_draws(
    structure: Structure, posteriors: Posteriors, trials: float, successes: float, *, size: int, seed: int
) -> dict[str, Floats]:
    """Draws of each uncertain type's chance of working, and of the system's `reliability`."""
    system = MissionSystem(structure, posteriors, _LOWER, Score(trials, successes))
    if system.vague_shares:
        raise InputError("exact draws need one number for each `common_cause`, not a range")
    if any(_is_a_set(posterior) for posterior in posteriors.values()):
        raise InputError("exact draws need one prior for each type, not a set; give each a precise `beta_prior`")
    a, b = np.reshape([posterior.betas(_LOWER) for posterior in system.uncertain.values()], (-1, 2)).T
    betas = TypeBetas(a, b)

    rng = np.random.default_rng(seed)
    kept_types, kept_system = [], []
    tried = found = 0
    while found < size:
        odds = betas.draw(rng, _TRIES_AT_ONCE)
        works = system.chances(odds).works.clip(0, 1)
        matches = rng.binomial(int(trials), works) == successes
        kept_types.append(expit(odds[:, matches]))
        kept_system.append(works[matches])
        tried += _TRIES_AT_ONCE
        found += int(matches.sum())
        _refuse_to_stall(tried, found, size)

    columns = [_column(name, posteriors) for name in system.uncertain]
    draws = dict(zip(columns, np.hstack(kept_types)[:, :size], strict=True))
    draws[_SYSTEM_COLUMN] = np.hstack(kept_system)[:size]
    return draws


def _column(name: str, posteriors: Posteriors) -> str:
    """A type that is named like the system's column takes a suffix."""
    if name == _SYSTEM_COLUMN:
        while name in posteriors:
            name += "_type"
    return name


def _is_a_set(posterior: Posterior) -> bool:
    """Two units are compared, since priors with the same mean differ only in how units vary together."""
    lower = posterior.counts(2, np.zeros(1), _LOWER)
    upper = posterior.counts(2, np.zeros(1), _UPPER)
    return has_choice(lower) or not np.array_equal(lower, upper)


def _refuse_to_stall(tried: int, found: int, size: int) -> None:
    tries_needed = tried * size / (found + 1)
    if tried > _TRIES_TO_JUDGE and tries_needed > max(_MOST_TRIES, _TRIES_PER_DRAW * size):
        raise InputError(
            f"the tests are so surprising that only {found} of {tried:,} draws matched them. Ask for fewer "
            "draws, or use the mission table, whose method does not stall."
        )
