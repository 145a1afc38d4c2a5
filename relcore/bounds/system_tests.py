"""Pass/fail tests of a whole system weight the joint posterior of its types by Rˣ(1 − R)ⁿ⁻ˣ (Botts, section 3.2.2).

Sobol points from the types' Betas are weighted directly when their effective sample size is large. When the tests are
surprising it is not, and particles are led to the posterior in steps (sequential Monte Carlo). Everything is seeded.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, expit, log_expit, logit

from relcore.arrays import Floats, binomial, safe_log
from relcore.bounds.credible import uniforms
from relcore.errors import InputError
from relcore.models.base import Case, Posteriors, thinned
from relcore.models.pass_fail import BetaPosterior
from relcore.structures.evaluators import evaluate
from relcore.structures.structure import Structure

_POINTS, _PARTICLES = 2**16, 2**13
# A Beta parameter of 0 is a limit; this stands in for it.
_NEARLY_ZERO = 1e-3


@dataclass(frozen=True)
class _Cloud:
    """Weighted draws of each type's log odds, [type, draw], and of the reliability, in rising order of that."""

    odds: Floats
    works: Floats
    weights: Floats

    def figures(self, tail: float, weights: Floats | None = None) -> Floats:
        """The mean and the two quantiles."""
        weights = self.weights if weights is None else weights
        return np.array(
            [weights @ self.works, *np.interp([tail, 1 - tail], np.cumsum(weights) - weights / 2, self.works)]
        )


def _cloud(odds: Floats, works: Floats, weights: Floats) -> _Cloud:
    order = np.argsort(works)
    return _Cloud(odds[:, order], works[order], weights[order] / weights.sum())


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -600))
    return weights / weights.sum()


def _effective(weights: Floats) -> float:
    return float(1 / (weights @ weights))


def _log_beta(ab: Floats, odds: Floats) -> Floats:
    return ab[:, 0] @ log_expit(odds) + ab[:, 1] @ log_expit(-odds)


class TestedBound(NamedTuple):
    mean: float
    limit: float
    error: float


class TestedSystem:
    __test__ = False

    def __init__(self, structure: Structure, fits: Posteriors, case: Case, trials: float, successes: float) -> None:
        self._evaluator, self._case = structure.evaluator(structure.types), case
        self._tests = np.array([successes, trials - successes])
        sizes = self._evaluator.sizes
        self.uncertain = {name: fit for name in sizes if isinstance(fit := fits[name], BetaPosterior)}
        self._fixed = {
            n: fits[n].counts(m, np.zeros(1), case)[0, 0] for n, m in sizes.items() if n not in self.uncertain
        }
        self._clouds: dict[bytes, list[_Cloud]] = {}

    def reliability(self, odds: Floats) -> Floats:
        """Reliability and unreliability for each draw."""
        size = odds.shape[1]
        counts = {name: np.broadcast_to(fixed, (len(fixed), size)) for name, fixed in self._fixed.items()}
        for name, row in zip(self.uncertain, odds, strict=True):
            counts[name] = binomial(self._evaluator.sizes[name], expit(row), expit(-row))
        return np.array(evaluate(self._evaluator, counts, size))

    def _likelihood(self, odds: Floats) -> tuple[Floats, Floats]:
        pair = self.reliability(odds)
        return pair[0], self._tests @ safe_log(pair)

    def _particles(self, ab: Floats, seed: int) -> _Cloud:
        """The path begins at flat Betas and tempers the priors too. Begun at the priors, it would blame whichever type
        explains the first few failures best, and stay there even if another explains them all far better."""
        start = ab.clip(0.3, 1)
        rng, size, kinds = np.random.default_rng(seed), _PARTICLES, len(ab)
        odds = safe_log(rng.gamma(start[:, :1], size=(kinds, size))) - safe_log(
            rng.gamma(start[:, 1:], size=(kinds, size))
        )
        state, reached = np.vstack([np.arcsinh(odds), *self._likelihood(odds)]), 0.0

        def height(state: Floats) -> Floats:
            spread = np.log(np.cosh(state[:-2])).sum(axis=0)
            return _log_beta(start + reached * (ab - start), np.sinh(state[:-2])) + reached * state[-1] + spread

        def move(state: Floats) -> Floats:
            """Metropolis steps along the differences between particles, in asinh of the log odds."""
            accepted, now = 0.0, height(state)
            for _ in range(80):
                one, other = rng.integers(size, size=(2, size))
                scale = np.exp(rng.uniform(-2.5, 0.2, size)) * (rng.random((kinds, size)) < rng.uniform(0.2, 1.6, size))
                place = (state[:-2] + scale * (state[:-2, one] - state[:-2, other])).clip(-30, 30)
                offer = np.vstack([place, *self._likelihood(np.sinh(place))])
                then = height(offer)
                taken = np.log(rng.random(size)) < then - now
                state, now = np.where(taken, offer, state), np.where(taken, then, now)
                if (accepted := accepted + taken.mean()) > 4 + kinds / 2:
                    break
            return state

        while reached < 1:
            gain, step = _log_beta(ab - start, np.sinh(state[:-2])) + state[-1], 1 - reached
            while _effective(weights := _normalised(step * gain)) < 0.6 * size:
                step *= 0.7
            reached = 1.0 if step == 1 - reached else reached + step
            picks = np.searchsorted(np.cumsum(weights), (np.arange(size) + rng.random()) / size).clip(max=size - 1)
            state = move(state[:, picks])
        pooled = np.hstack([state := move(state) for _ in range(3)])
        return _cloud(np.sinh(pooled[:-2]), pooled[-2], np.ones(pooled.shape[1]))

    def _sample(self, ab: Floats, tail: float) -> list[_Cloud]:
        """Independent samples of the posterior for these Betas, [type, 2]: enough for their figures to agree."""
        if (key := ab.tobytes()) not in self._clouds:
            start = np.maximum(ab, 0.3)
            points = betaincinv(start[:, :1], start[:, 1:], uniforms(len(ab), _POINTS))
            odds = logit(points.clip(1e-300, 1 - 1e-16))
            works, log_likelihood = self._likelihood(odds)
            weights = _normalised(log_likelihood + _log_beta(ab - start, odds))
            clouds = [_cloud(odds, works, weights)]
            if _effective(weights) < _POINTS / 5 or (ab < 0.2).any():
                clouds = [self._particles(ab, seed) for seed in range(3)]
                while len(clouds) < 12 and _error(clouds, tail) > 1:
                    clouds.append(self._particles(ab, len(clouds)))
            self._clouds[key] = clouds
        return self._clouds[key]

    def _options(self, fit: BetaPosterior) -> Floats:
        """A type's priors as [option, 2], beginning with the weakest at the bound's own end."""
        grids = [
            np.column_stack(fit.betas(self._case._replace(upper=end)))
            for end in (self._case.upper, not self._case.upper)
        ]
        return np.maximum(np.vstack([grid[thinned(len(grid), 3)] for grid in grids]), _NEARLY_ZERO)

    def bound(self, level: float, *, upper: bool) -> TestedBound:
        """The extreme mean and the extreme quantile. `error` is the standard error over the one aimed for."""
        self._check_possible(upper)
        if not self.uncertain:
            works = float(self.reliability(np.empty((0, 1)))[0, 0])
            return TestedBound(works, works, 0)
        tail, sign = (1 - level) / 2, 1 if upper else -1
        options, figures, error = [self._options(fit) for fit in self.uncertain.values()], [], 0.0
        for figure in (0, 1 + upper):
            ab, seen = np.array([choices[0] for choices in options]), dict[bytes, float]()
            while ab.tobytes() not in seen and len(seen) < 4:
                clouds = self._sample(ab, tail)
                cloud = _cloud(
                    *(np.hstack([getattr(c, part) for c in clouds]) for part in ("odds", "works", "weights"))
                )
                seen[ab.tobytes()] = now = sign * cloud.figures(tail)[figure]
                error, ab = max(error, _error(clouds, tail)), ab.copy()
                # Reweighting the sample tells which of a type's other priors is worth sampling for.
                for index, choices in enumerate(options):
                    tilts = [_log_beta((choice - ab[index])[None], cloud.odds[index, None]) for choice in choices]
                    weights = [_normalised(np.log(cloud.weights) + tilt) for tilt in tilts]
                    scores = [
                        sign * cloud.figures(tail, w)[figure] if _effective(w) > 500 else -np.inf for w in weights
                    ]
                    if max(scores) > now + 1e-4:
                        ab[index] = choices[np.argmax(scores)]
            figures.append(sign * max(seen.values()))
        return TestedBound(figures[0], figures[1], error)

    def _check_possible(self, upper: bool) -> None:
        pair = self.reliability(np.zeros((len(self.uncertain), 1)))[:, 0]
        if upper and self._tests[0] and not pair[0]:
            raise InputError("it passed a test, but with its `known` parts it can never work")
        if not upper and self._tests[1] and not pair[1]:
            raise InputError("it failed a test, but with its `known` parts it can never fail")


def _error(clouds: list[_Cloud], tail: float) -> float:
    if len(clouds) == 1:
        return 0.0
    spread = np.std([cloud.figures(tail) for cloud in clouds], axis=0, ddof=1) / np.sqrt(len(clouds))
    return float((spread / [5e-4, 1.3e-3, 1.3e-3]).max())
