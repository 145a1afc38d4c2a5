"""How a running unit goes on under a nonparametric posterior: its chance of lasting a window of ages, bounded.

The chance is the product of the records' Beta factors within the window, and one for the prior. Of the prior's n₀
units, n₀y₀(end) are *lasting* past the window, and n₀(y₀(start) − y₀(end)) are *failing* in it. Each bound takes the
ends of the two guesses that suit it, and puts those failures where they suit it, for every window anew.
"""

from collections.abc import Callable

import numpy as np

from relcore.arrays import SAFE_EXPONENT, Floats, Ints
from relcore.memo import memo
from relcore.models.ageing import Ageing
from relcore.models.posteriors.nonparametric.prior import WindowPrior
from relcore.numerics.hazards.draws import Paths, factor_draws, mean_hazard
from relcore.numerics.hazards.steps import HazardSteps
from relcore.numerics.ragged import Ragged
from relcore.numerics.runs import place_of_extreme

# Draws of the hazard. A 5 % tail then holds some 25 of them.
_DRAWS = 512
# With this many failures, each block of fewer draws holds dozens, and its hazard is nearly normal.
_FEWER_DRAWS, _MANY_FAILURES = 64, 2000
# The variance of a count that is then lost within the blocks is at most about this share.
_MOST_CROWDING = 0.1

# A range of ages is cut into cells, and errs wide by about a cell's share of the horizon.
_CELLS_IN_HORIZON, _MOST_CELLS = 64, 2048
# The draws of a large type give only the spread about a mean that was found with those, and need fewer.
_FEWER_CELLS = 256
# With records this few, each draw takes its own extreme. That costs a whole unit for each piece of a range.
_FEW_SLOTS, _MOST_PIECES = 1000, 12


def draws_for(records: HazardSteps) -> int:
    is_large = records.steps.failures.sum() >= _MANY_FAILURES
    return _FEWER_DRAWS if is_large and records.crowding(_FEWER_DRAWS) <= _MOST_CROWDING else _DRAWS


class WindowHazard:
    """One bound's hazard at one strength of the prior. A single node gives the mean chance, and more are draws."""

    def __init__(
        self, records: HazardSteps, prior: Callable[[Floats, Floats], WindowPrior], nodes: int, *, upper: bool
    ) -> None:
        self._records, self._prior, self._nodes, self._upper = records, prior, nodes, upper
        self._extreme = np.minimum if upper else np.maximum

    def ageing(self) -> Ageing:
        by_draw = self._nodes > 1 and self._records.slots <= _FEW_SLOTS
        return Ageing(
            np.full((1, self._nodes), 1 / self._nodes),
            lambda age, horizon: self._from_ages(age, age, horizon, self._nodes),
            monotone=False,
            smooth=False,
            over_ages=self._extreme_of_each_draw if by_draw else self._at_extreme_mean,
        )

    def _from_ages(self, young: Floats, old: Floats, horizon: Floats, nodes: int) -> Floats:
        """The windows that begin from `young` to `old` all hold a short window, and all lie in a long one."""
        start, end = (old, young + horizon) if self._upper else (young, old + horizon)
        return self._between(start, np.where(horizon > 0, end, 0), nodes)

    def _extreme_of_each_draw(self, least: Floats, greatest: Floats, horizon: Floats) -> Floats:
        """Over a few pieces of each range. This holds wherever in their ranges several units are."""
        width = greatest - least
        pieces = np.ceil(width / np.maximum(horizon, width) * _MOST_PIECES)
        found = np.full((len(least), self._nodes), np.inf if self._upper else 0.0)
        for piece in range(int(pieces.max())):
            own = np.flatnonzero(pieces > piece)
            young, old = (least[own] + width[own] * (edge / pieces[own]) for edge in (piece, piece + 1))
            found[own] = self._extreme(found[own], self._from_ages(young, old, horizon[own], self._nodes))
        return found

    def _at_extreme_mean(self, least: Floats, greatest: Floats, horizon: Floats) -> Floats:
        """A range that is wider than a cell gives way to the most extreme cell that it touches."""
        most_cells = _FEWER_CELLS if self._nodes == _FEWER_DRAWS else _MOST_CELLS
        cell = np.maximum(horizon / _CELLS_IN_HORIZON, max(self._records.oldest, greatest.max()) / most_cells)
        young, old = least.copy(), greatest.copy()
        wide = np.flatnonzero(greatest - least > cell)
        if wide.size:
            young[wide], old[wide] = self._extreme_cells(least[wide], greatest[wide], horizon[wide], cell[wide])
        return self._from_ages(young, old, horizon, self._nodes)

    def _extreme_cells(self, least: Floats, greatest: Floats, horizon: Floats, cell: Floats) -> tuple[Floats, Floats]:
        """The ends of each range's most extreme cell. Cell n runs from n to n + 1 times `cell`."""
        first, last = np.floor(least / cell).astype(int), np.ceil(greatest / cell).astype(int) - 1
        # Ranges with one horizon share a row of cells, from the first that any of them touches to the last.
        _, range_of_row, row_of_range = np.unique(horizon, return_index=True, return_inverse=True)
        row_first, row_last = first[range_of_row], last[range_of_row]
        np.minimum.at(row_first, row_of_range, first)
        np.maximum.at(row_last, row_of_range, last)
        rows = Ragged(row_first, row_last + 1)

        row, number = rows.members()
        width = cell[range_of_row][row]
        young, old = number * width, (number + 1) * width
        hazard = self._from_ages(young, old, horizon[range_of_row][row], nodes=1)[:, 0]
        origins = rows.origins[row_of_range]
        chosen = place_of_extreme(self._extreme, hazard, origins + first, origins + last)
        return young[chosen], old[chosen]

    def _between(self, start: Floats, end: Floats, nodes: int) -> Floats:
        """As [window, node]. A window that ends by its start has no hazard."""
        records = self._records
        first, last = records.window(start, end)
        prior = self._prior(start, end)
        added = self._added(prior)
        beside = records.extreme_at_risk(first, last) + prior.lasting
        if nodes > 1:
            hazard = factor_draws(beside, prior.failing, nodes)
        else:
            hazard = mean_hazard(beside, prior.failing)[:, None]
        distinct: list[float] = np.unique(added).tolist()
        for units in distinct:
            own = np.flatnonzero(added == units) if len(distinct) > 1 else slice(None)
            hazard[own] += self._of_records(units, first[own], last[own], nodes)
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

    def _of_records(self, added: float, first: Ints, last: Ints, nodes: int) -> Floats:
        records = self._records
        # Only a lower bound has these, and it has only one clock.
        straddling = mean_hazard(records.at_risk[last] + added, records.straddling[last])
        hazard = np.zeros((len(first), nodes))
        for clock in records.clocks(added):
            start = clock.before[first]
            end = np.maximum(clock.through[last] + straddling, start)
            if nodes == 1:
                hazard[:, 0] += end - start
            else:
                paths = self._paths(added)
                hazard += paths.at(end) - paths.at(start)
        return hazard

    @memo
    def _paths(self, added: float) -> Paths:
        steps, order = self._records.steps, np.concatenate(self._records.by_width)
        return Paths(steps.survivors[order] + added, steps.failures[order], steps.repeats[order], self._nodes)
