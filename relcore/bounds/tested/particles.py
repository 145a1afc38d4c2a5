"""Sequential Monte Carlo, for system tests so surprising that few draws from the types' Betas explain them.

Particles are led along a path of distributions, from nearly flat Betas with no tests (0) to the types' own Betas with
all of the tests (1). Each step along it weights the particles by the change, resamples them by those weights, and moves
them by Metropolis steps so that the copies part.

The path tempers the priors as well as the tests. Begun at the priors, it would blame whichever type explains the first
few failures best, and stay there even if another explains them all far better.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, Ints
from relcore.bounds.tested.clouds import Cloud, TypeBetas, effective_size, normalised
from relcore.bounds.tested.mission import MissionSystem

# Draws from a Beta with a smaller parameter crowd against 0 or 1, so samplers start from no less than this.
LEAST_START = 0.3

# A step along the path is shortened by a factor, again and again, until it leaves this share of particles effective.
_EFFECTIVE_SHARE = 0.6
_SHORTER_STEP = 0.7
# At the end of the path the particles move this many times more, and each new position counts as a draw.
_FINAL_MOVES = 3

# A move ends when the average particle has taken enough Metropolis steps: more, the more types there are to mix.
_STEPS_TAKEN = 4
_STEPS_TAKEN_PER_TYPE = 0.5
_MOST_STEPS_OFFERED = 80
# The range of the logarithm of a step's length: from short steps within a mode, to whole jumps between two modes.
_LOG_LENGTHS = (-2.5, 0.2)
# The range of the chance that a type takes part in a step. Above 1, all do.
_SHARES_MOVING = (0.2, 1.6)
# Places stay within this of 0, which keeps the log odds finite (under 1e13).
_FURTHEST_PLACE = 30


class _Particles(NamedTuple):
    """`place` is asinh of the log odds, [type, particle], which draws in the long tails of Betas near 0."""

    place: Floats
    works: Floats
    log_likelihood: Floats

    @property
    def odds(self) -> Floats:
        return np.sinh(self.place)

    def at(self, picks: Ints) -> "_Particles":
        return _Particles(self.place[:, picks], self.works[picks], self.log_likelihood[picks])

    def replaced(self, taken: Bools, offer: "_Particles") -> "_Particles":
        return _Particles(
            np.where(taken, offer.place, self.place),
            np.where(taken, offer.works, self.works),
            np.where(taken, offer.log_likelihood, self.log_likelihood),
        )


class ParticleSampler:
    """One seeded run, with `size` particles."""

    def __init__(self, system: MissionSystem, betas: TypeBetas, seed: int, size: int) -> None:
        self._size = size
        self._system = system
        self._rng = np.random.default_rng(seed)
        self._start = betas.clipped(LEAST_START, 1)
        self._change = betas.over(self._start)

    def cloud(self) -> Cloud:
        odds = self._start.draw(self._rng, self._size)
        particles = _Particles(np.arcsinh(odds), *self._system.judge(odds))
        reached = 0.0
        while reached < 1:
            reached, weights = self._next_step(particles, reached)
            particles = self._moved(self._resampled(particles, weights), reached)

        kept = []
        for _ in range(_FINAL_MOVES):
            particles = self._moved(particles, reached)
            kept.append(particles)
        works = np.hstack([each.works for each in kept])
        return Cloud.of(np.hstack([each.odds for each in kept]), works, np.ones(len(works)))

    def _next_step(self, particles: _Particles, reached: float) -> tuple[float, Floats]:
        """How far along the path the next step reaches, and the particles' weights there."""
        gain_over_path = self._change.log_density(particles.odds) + particles.log_likelihood
        rest = 1 - reached
        step = rest
        weights = normalised(step * gain_over_path)
        while effective_size(weights) < _EFFECTIVE_SHARE * self._size:
            step *= _SHORTER_STEP
            weights = normalised(step * gain_over_path)
        if step == rest:
            return 1.0, weights
        return reached + step, weights

    def _resampled(self, particles: _Particles, weights: Floats) -> _Particles:
        """Systematic resampling: evenly spaced marks, with one random offset, pick from the weights laid end to end."""
        marks = (np.arange(self._size) + self._rng.random()) / self._size
        return particles.at(np.searchsorted(np.cumsum(weights), marks).clip(max=self._size - 1))

    def _moved(self, particles: _Particles, reached: float) -> _Particles:
        """After Metropolis steps that keep the distribution at this point of the path."""
        enough = _STEPS_TAKEN + _STEPS_TAKEN_PER_TYPE * len(particles.place)
        density = self._log_density(particles, reached)
        steps_taken = 0.0
        for _ in range(_MOST_STEPS_OFFERED):
            offer = self._offer(particles.place)
            offered_density = self._log_density(offer, reached)
            taken = np.log(self._rng.random(self._size)) < offered_density - density
            particles = particles.replaced(taken, offer)
            density = np.where(taken, offered_density, density)
            steps_taken += taken.mean()
            if steps_taken > enough:
                break
        return particles

    def _offer(self, place: Floats) -> _Particles:
        """Each particle steps along the difference between two others, so that steps fit the shape of the cloud."""
        rng = self._rng
        one, other = rng.integers(self._size, size=(2, self._size))
        length = np.exp(rng.uniform(*_LOG_LENGTHS, self._size))
        moving = rng.random(place.shape) < rng.uniform(*_SHARES_MOVING, self._size)
        step = np.where(moving, length, 0.0) * (place[:, one] - place[:, other])
        offered = (place + step).clip(-_FURTHEST_PLACE, _FURTHEST_PLACE)
        return _Particles(offered, *self._system.judge(np.sinh(offered)))

    def _log_density(self, particles: _Particles, reached: float) -> Floats:
        """Of the places, up to a constant. The cosh is the change of variable from log odds to places."""
        betas = TypeBetas(self._start.a + reached * self._change.a, self._start.b + reached * self._change.b)
        log_slope = np.log(np.cosh(particles.place)).sum(axis=0)
        return betas.log_density(particles.odds) + reached * particles.log_likelihood + log_slope
