"""How a running unit goes on under a nonparametric posterior: its chance of lasting a window of ages, bounded.

The chance is the product of the records' Beta factors within the window, and one for the prior. Of the prior's n₀
units, n₀y₀(end) are *lasting* past the window, and n₀(y₀(start) − y₀(end)) are *failing* in it. Each bound takes the
ends of the two guesses that suit it, and puts those failures where they suit it, for every window anew.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Floats, Ints
from relcore.memo import memo
from relcore.models.base import Ageing
from relcore.numerics.hazard_draws import DRAWS, Paths, factor_draws, mean_hazard
from relcore.numerics.hazard_steps import HazardSteps


class WindowPrior(NamedTuple):
    """By window, the prior's units that fail in it and that outlast it, and the most that can reach its start."""

    failing: Floats
    lasting: Floats
    reaching: Floats


class _Pieces(NamedTuple):
    """A range of ages is cut into pieces no longer than this `share` of the horizon, unless that makes too many."""

    share: float
    most: int


# A piece errs wide by about its share. Each costs as much as a unit does, which is far more with draws.
_PIECES_FOR_MEANS = _Pieces(1 / 64, 64)
_PIECES_FOR_DRAWS = _Pieces(1 / 8, 8)


class Windows:
    """One bound's hazard at one strength of the prior. If it is not `drawn`, its one node gives the mean chance."""

    def __init__(
        self, records: HazardSteps, prior: Callable[[Floats, Floats], WindowPrior], *, upper: bool, drawn: bool
    ) -> None:
        self._records, self._prior, self._upper, self._drawn = records, prior, upper, drawn
        self._nodes = DRAWS if drawn else 1

    def ageing(self) -> Ageing:
        weights = np.full((1, self._nodes), 1 / self._nodes)
        return Ageing(weights, self._hazard, monotone=False, smooth=False, over_ages=self._over_ages)

    def _hazard(self, age: Floats, horizon: Floats) -> Floats:
        return self._between(age, np.where(horizon > 0, age + horizon, 0))

    def _over_ages(self, least: Floats, greatest: Floats, horizon: Floats) -> Floats:
        """The windows from one piece of the range all hold a short window, and all lie in a long one."""
        share, most = _PIECES_FOR_DRAWS if self._drawn else _PIECES_FOR_MEANS
        width = greatest - least
        pieces = np.ceil(width / np.maximum(share * horizon, width / most))
        extreme, start = (np.minimum, np.inf) if self._upper else (np.maximum, 0.0)
        found = np.full((len(least), self._nodes), start)
        for piece in range(int(pieces.max())):
            own = np.flatnonzero(pieces > piece)
            young, old = (least[own] + width[own] * (edge / pieces[own]) for edge in (piece, piece + 1))
            begins, ends = (old, young + horizon[own]) if self._upper else (young, old + horizon[own])
            found[own] = extreme(found[own], self._between(begins, np.where(horizon[own] > 0, ends, 0)))
        return found

    def _between(self, start: Floats, end: Floats) -> Floats:
        """As [window, node]. A window that ends by its start has no hazard."""
        records = self._records
        first, last = records.window(start, end)
        prior = self._prior(start, end)
        added = self._added(prior)
        beside = records.extreme_at_risk(first, last) + prior.lasting
        hazard = factor_draws(beside, prior.failing) if self._drawn else mean_hazard(beside, prior.failing)[:, None]
        distinct: list[float] = np.unique(added).tolist()
        for units in distinct:
            own = np.flatnonzero(added == units) if len(distinct) > 1 else slice(None)
            hazard[own] += self._of_records(units, first[own], last[own])
        if not self._upper:
            # Nothing says that any unit can last.
            hazard[beside == 0] = SAFE_EXPONENT
        hazard[end <= start] = 0
        return hazard

    def _added(self, prior: WindowPrior) -> Floats:
        """The prior's units that are at risk at the records' failures.

        Its own failures come first for an upper bound, and last for a lower. With late entry they may come anywhere, so
        each bound errs wide: it takes them to be at risk, or not, as suits it.
        """
        if self._records.late_entry:
            return prior.reaching if self._upper else prior.lasting
        return prior.lasting if self._upper else prior.lasting + prior.failing

    def _of_records(self, added: float, first: Ints, last: Ints) -> Floats:
        records = self._records
        before, through = self._clocks(added)
        start = before[first]
        end = np.maximum(through[last] + mean_hazard(records.at_risk[last] + added, records.straddling[last]), start)
        if not self._drawn:
            return (end - start)[:, None]
        paths = self._paths(added)
        return paths.at(end) - paths.at(start)

    @memo
    def _clocks(self, added: float) -> tuple[Floats, Floats]:
        """By slot, the mean hazard that a window leaves out if it begins there, and takes in if it ends there."""
        steps, slots = self._records.steps, self._records.slots
        hazards = steps.repeats * mean_hazard(steps.survivors + added, steps.failures)
        before = np.bincount(steps.counts_until + 1, hazards, slots)
        through = np.bincount(steps.counts_from, hazards, slots)
        return np.cumsum(before, dtype=float), np.cumsum(through, dtype=float)

    @memo
    def _paths(self, added: float) -> Paths:
        steps = self._records.steps
        return Paths(steps.survivors + added, steps.failures, steps.repeats)
