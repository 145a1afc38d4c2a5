"""Credible limits: the extreme posterior quantile of a system's reliability over the prior set.

Draws are scrambled Sobol points with a fixed seed, so results repeat. A small pilot chooses each type's prior for each
time. Draws are then added at each time until the quantile's estimated standard error is under 0.001.
"""

from functools import lru_cache

import numpy as np

from relcore.arrays import Floats, Ints, binomial, chunks, hammersley
from relcore.bounds.bands import evaluator_for
from relcore.errors import TooLargeError
from relcore.models.base import Case, Posteriors
from relcore.structures.evaluators import Counts, Evaluator, evaluate
from relcore.structures.structure import Structure

_PILOT, _FEWEST, _MOST = 2**10, 2**11, 2**17


@lru_cache(maxsize=8)
def uniforms(dimensions: int, size: int) -> Floats:
    """Evenly spread points as [dimension, draw]. `size` is a power of 2."""
    if dimensions <= 2:
        return hammersley(size)[:dimensions]
    from scipy.stats import qmc

    return qmc.Sobol(dimensions, rng=np.random.default_rng(2015)).random(size).T.clip(1e-12, 1 - 1e-12)


class _Simulation:
    def __init__(self, fits: Posteriors, times: Floats, case: Case) -> None:
        self._samplers = {name: fit.sampler(times, case) for name, fit in fits.items()}
        ends = np.cumsum([0, *(sampler.dimensions for sampler in self._samplers.values())])
        self._axes = {name: slice(start, stop) for name, start, stop in zip(fits, ends, ends[1:], strict=False)}
        self._priors = {name: np.zeros(len(times), int) for name in fits}
        self.dimensions = int(ends[-1])
        self.undecided = [name for name, sampler in self._samplers.items() if sampler.candidates > 1]

    def _drawn(self, name: str, m: int, which: Ints, size: int, priors: Ints) -> Floats:
        works, points = np.empty((len(which), size)), uniforms(self.dimensions, size)[self._axes[name]]
        for prior in np.unique(priors).tolist():
            works[priors == prior] = self._samplers[name].draw(prior, which[priors == prior], points)
        return binomial(m, works.ravel(), 1 - works.ravel())

    def _counts(self, evaluator: Evaluator, which: Ints, size: int) -> Counts:
        return {
            name: self._drawn(name, m, which, size, self._priors[name][which]) for name, m in evaluator.sizes.items()
        }

    def choose_priors(self, evaluator: Evaluator, which: Ints, size: int, quantile: float, upper: bool) -> None:
        # The mean of the order statistics around the quantile is a steadier guide than one of them.
        half = min(quantile, 1 - quantile) * 0.4
        near = slice(int(size * (quantile - half)), int(size * (quantile + half)) + 1)

        def update(name: str, gradient: Floats) -> Floats:
            m, scores = evaluator.sizes[name], []
            for prior in range(self._samplers[name].candidates):
                drawn = self._drawn(name, m, which, size, np.full(len(which), prior))
                scores.append(np.sort(np.einsum("lc,lc->c", gradient, drawn).reshape(-1, size))[:, near].mean(axis=1))
            self._priors[name][which] = np.argmax(scores, axis=0) if upper else np.argmin(scores, axis=0)
            return self._drawn(name, m, which, size, self._priors[name][which])

        counts = self._counts(evaluator, which, size)
        for _ in range(min(len(self.undecided), 2)):
            evaluator.sweep(counts, np.zeros(len(which) * size, bool), self.undecided, update)

    def quantiles(self, evaluator: Evaluator, which: Ints, size: int, levels: Floats) -> Floats:
        found = np.empty((len(levels), len(which)))
        for part in chunks(len(which), 1e6 / size / sum(m + 1 for m in evaluator.sizes.values())):
            times = which[part]
            works = evaluate(evaluator, self._counts(evaluator, times, size), len(times) * size)[0]
            ordered, place = np.sort(works.reshape(-1, size)), (levels * size - 0.5).clip(0, size - 1)
            low, high = ordered[:, np.floor(place).astype(int)], ordered[:, np.ceil(place).astype(int)]
            found[:, part] = (low + (high - low) * (place % 1)).T
        return found


def credible_limits(structure: Structure, fits: Posteriors, times: Floats, case: Case, level: float) -> Floats:
    """The lower and upper limit as [2, time]. Where there is a choice of prior, only the case's own side is extreme."""
    evaluator, tail = evaluator_for(structure, fits), (1 - level) / 2
    simulation = _Simulation({name: fits[name] for name in evaluator.sizes}, times, case)
    every = np.arange(len(times))
    if simulation.undecided:
        size = min(_PILOT, 2 ** int(np.log2(2e8 / evaluator.cost)))
        if size < 128:
            raise TooLargeError("it is too large for credible limits over its prior sets; set credible = false")
        for part in chunks(len(times), min(evaluator.columns_at_once, 5e4) / size):
            simulation.choose_priors(evaluator, every[part], size, 1 - tail if case.upper else tail, case.upper)
    # Given a draw, all units are independent.
    evaluator, dimensions = structure.evaluator(structure.types), simulation.dimensions
    levels = np.array([[tail], [1 - tail]]) + np.array([0, -1, 1]) * tail / 4
    found = simulation.quantiles(evaluator, every, _FEWEST if dimensions else 1, levels.ravel()).reshape(2, 3, -1)
    limits = found[:, 0]
    if dimensions:
        slope = (found[:, 2] - found[:, 1]).max(axis=0) / (tail / 2)
        # The error of an even point set in the volume of a smooth region falls as n^−(1/2 + 1/2d).
        needed = np.log2(np.maximum(slope * np.sqrt(tail) / 1e-3, 1)) / (0.5 + 0.5 / dimensions)
        sizes = 2 ** np.ceil(needed.clip(0, np.log2(min(_MOST, 2e7 / dimensions)))).astype(int)
        for size in np.unique(sizes[sizes > _FEWEST]).tolist():
            limits[:, sizes == size] = simulation.quantiles(evaluator, every[sizes == size], size, levels[:, 0])
    return limits.clip(0, 1)
