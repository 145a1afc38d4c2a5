"""The count of failures ahead, at one side of one cut.

Given the parameters, units fail independently. They share those parameters, so the count is worked out at each node of
a quadrature over the posterior, and mixed. The case of least reliability has the most failures.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from relcore.arrays import TINY, Floats, chunks
from relcore.forecasts.running import FINE_CLASSES, Classes, Running
from relcore.memo import memo
from relcore.models.ageing import Ageing, AgeRanges, extreme_hazard
from relcore.models.base import Case, Posterior
from relcore.numerics.extremes.parabola import greatest, least
from relcore.numerics.fleet_counts.count_laws import AtMost, Cumulants, exactly, extreme_quantile
from relcore.numerics.fleet_counts.renewals import averaged, following, later_failures

# Ages may be rounded to this share of the shortest horizon, if they are so scattered that the errors mostly cancel.
_GRAIN = 1 / 64
# The count's distribution is exact if its units, squared, times the horizons and the nodes are no more than this.
_EXACT_WORK = 2e7
# Numbers in each array of one batch of classes.
_CELLS_AT_ONCE = 2e6

# The lattice has this many steps in the median life of the short-lived among the nodes, within limits.
_STEPS_IN_LIFE = 24
_SHORT_LIVED = 0.05
_FEWEST_STEPS, _MOST_STEPS = 128, 4096
_MOST_STEPS_BY_NODES = 500_000
# The median life is sought among these shares of the horizon.
_SHARES_OF_HORIZON = 0.5 ** np.arange(0, 8.5, 0.5)
# Horizons share a lattice if the longest is at most this many times the shortest. Memory limits their number.
_HORIZONS_APART = 16
_MOST_HORIZONS_ALIKE = 32
# A unit's first failure is placed among these shares of the longest. They crowd where worn units fail.
_FIRST_FAILURE_EDGES = np.linspace(0, 1, 49) ** 2


class Replacements(NamedTuple):
    """By horizon."""

    expected: Floats
    spares: Floats


class Outlook:
    """Each figure is by horizon, and is the extreme over the case's priors. `horizons` rise."""

    def __init__(self, posterior: Posterior, classes: Classes, horizons: Floats, case: Case) -> None:
        self._posterior, self._classes, self._horizons = posterior, classes, horizons
        shortest = horizons.min(where=horizons > 0, initial=horizons[-1])
        self._case = case._replace(grain=_GRAIN * shortest) if classes.are_scattered else case

    @cached_property
    def _mean_laws(self) -> list[Ageing]:
        return self._posterior.laws(self._case, failures=0)

    @cached_property
    def _means(self) -> Floats:
        """The expected failures as [grid, prior, horizon]."""
        means = []
        for laws in self._mean_laws:
            running = self._classes.fine if laws.smooth else self._classes.for_steps
            by_node = sum(np.tensordot(units, chances, axes=1) for chances, units in self._chances(laws, running))
            means.append(laws.weights @ np.transpose(by_node))
        return np.array(means)

    @cached_property
    def _fine_laws(self) -> list[Ageing]:
        return self._posterior.laws(self._case, failures=max(self._means.max(), 1))

    def expected(self) -> Floats:
        return np.minimum(self._extreme(self._means), self._classes.total)

    @memo
    def limit(self, level: float) -> Floats:
        """The prediction limit on the case's side, such that the two hold `level` between them."""
        classes, quantiles = self._classes, []
        for laws, means in zip(self._fine_laws, self._means, strict=True):
            cells = len(self._horizons) * laws.weights.shape[1]
            is_exact = classes.total <= min(FINE_CLASSES, np.sqrt(_EXACT_WORK / cells))
            batches = list(self._chances(laws, classes.fine if is_exact else classes.for_spread))
            cumulants = _total(Cumulants.of_trials(chances, units) for chances, units in batches)
            if is_exact:
                at_most = exactly(np.concatenate([chances for chances, _ in batches]), classes.fine.units.astype(int))
            else:
                cumulants = _with_means(cumulants, laws, means)
                at_most = cumulants.at_most
            quantiles.append(self._quantile(at_most, cumulants, laws, level))
        return np.minimum(self._furthest(quantiles), classes.total)

    @memo
    def replacements(self, level: float) -> Replacements:
        """If each unit that fails is renewed at once. `spares` is the limit on the case's side."""
        running = self._classes.for_renewals
        expected, quantiles = [], []
        for laws, first_failures in zip(self._fine_laws, self._means, strict=True):
            by_lattice = [self._renewed(laws, running, horizons) for horizons in _alike(self._horizons)]
            later = np.concatenate([failures for failures, _ in by_lattice])
            expected.append(first_failures + laws.weights @ later.T)
            cumulants = Cumulants.joined([own for _, own in by_lattice])
            cumulants = _with_means(cumulants, laws, expected[-1])
            quantiles.append(self._quantile(cumulants.at_most, cumulants, laws, level))
        return Replacements(self._extreme(np.array(expected)), self._furthest(quantiles))

    def _renewed(self, laws: Ageing, running: Running, horizons: Floats) -> tuple[Floats, Cumulants]:
        """The expected failures of replacements as [horizon, node], and the cumulants of all failures."""
        reach = max(horizons[-1], TINY)
        steps = _steps_for(laws, reach)
        later = later_failures(lambda times: np.exp(-laws.hazard(np.zeros(len(times)), times)), reach / steps, steps)
        follows = following(later, _FIRST_FAILURE_EDGES * steps, horizons / reach * steps)
        expected, cumulants = [], []
        for chances, units in self._chances(laws, running, np.concatenate([_FIRST_FAILURE_EDGES * reach, horizons])):
            failed_by, first_failure = np.split(chances, [len(_FIRST_FAILURE_EDGES)], axis=1)
            first, second, third = averaged(follows, failed_by)
            expected.append(np.tensordot(units, first, axes=1))
            cumulants.append(Cumulants.of_moments(first_failure + first, second, third, units))
        return np.sum(expected, axis=0), _total(cumulants)

    def _chances(self, laws: Ageing, running: Running, times: Floats | None = None) -> Iterator[tuple[Floats, Floats]]:
        """For batches of classes: the chance of failing within each time as [class, time, node], and the units."""
        times = self._horizons if times is None else times
        for batch in chunks(len(running.units), _CELLS_AT_ONCE / len(times) / laws.weights.shape[1]):
            ahead = np.minimum(running.until[batch, None], times)
            ages = AgeRanges(*(age.repeat(len(times)) for age in running.ages(batch)))
            hazard = extreme_hazard(laws, ages, ahead.ravel(), self._case.upper)
            yield -np.expm1(-hazard).reshape(*ahead.shape, -1), running.units[batch]

    def _extreme(self, by_prior: Floats) -> Floats:
        """Over both axes of the grid, and between its nodes."""
        along_axis = least if self._case.upper else greatest
        extreme = along_axis(along_axis(by_prior.swapaxes(0, 1)))
        return np.where(extreme > 0, extreme, 0.0)

    def _quantile(self, at_most: AtMost, cumulants: Cumulants, laws: Ageing, level: float) -> Floats:
        own_level = (1 - level) / 2 if self._case.upper else (1 + level) / 2
        return extreme_quantile(at_most, cumulants, laws.weights, own_level, highest=not self._case.upper)

    def _furthest(self, quantiles: list[Floats]) -> Floats:
        return np.min(quantiles, axis=0) if self._case.upper else np.max(quantiles, axis=0)


def _total(cumulants: Iterable[Cumulants]) -> Cumulants:
    return reduce(Cumulants.plus, cumulants)


def _with_means(cumulants: Cumulants, laws: Ageing, means: Floats) -> Cumulants:
    """Scaled to agree with `means`, which are [prior, horizon], and come from finer classes and a better quadrature."""
    own = (laws.weights @ cumulants.mean.T).sum(axis=0)
    return cumulants.times(np.divide(means.sum(axis=0), own, out=np.ones(len(own)), where=own > 0))


def _alike(horizons: Floats) -> Iterator[Floats]:
    """Runs of the horizons that can share a lattice."""
    while len(horizons):
        alike = np.searchsorted(horizons[:_MOST_HORIZONS_ALIKE], _HORIZONS_APART * horizons[0], "right")
        yield horizons[:alike]
        horizons = horizons[alike:]


def _steps_for(laws: Ageing, reach: float) -> int:
    """A coarser lattice would keep the expected count, and widen its spread."""
    times = reach * _SHARES_OF_HORIZON
    past_median = (laws.hazard(np.zeros(len(times)), times) > np.log(2)) @ laws.weights.T
    lives_ahead = 1 / _SHARES_OF_HORIZON.min(where=(past_median > _SHORT_LIVED).any(axis=1), initial=1)
    most = min(_MOST_STEPS, _MOST_STEPS_BY_NODES // laws.weights.shape[1])
    return int(max(min(2 ** np.ceil(np.log2(_STEPS_IN_LIFE * lives_ahead)), most), _FEWEST_STEPS))
