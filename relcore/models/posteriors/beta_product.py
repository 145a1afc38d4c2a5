"""The nonparametric posterior."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from relcore.arrays import Floats
from relcore.memo import memo
from relcore.models.base import Case, Conflict, Observations, Posterior, Sampler, grid, grid_size, thinned
from relcore.models.posteriors.readings import _reading
from relcore.notices import Kind, warn
from relcore.numerics import beta
from relcore.numerics.life_table import LifeTable, life_table
from relcore.records.lives.sample import NO_RECORDS

if TYPE_CHECKING:
    from relcore.models.nonparametric import Nonparametric


def _bucket_edges(m: int) -> Floats:
    """Factors are merged into one Beta by their first two moments only with others of about as many survivors, or
    when survivors so outnumber the m units that the third moment cannot show."""
    return np.unique(np.floor(1.5 ** np.arange(np.log(24 * m) / np.log(1.5) + 1))) if m > 1 else np.empty(0)


class BetaProduct(Posterior):
    def __init__(self, model: "Nonparametric", data: Observations) -> None:
        super().__init__(data.subject)
        evidence = data.evidence
        self._model, self._evidence = model, evidence
        self._size = max(grid_size(strength.low, strength.high) for _, strength in model.strength)
        self._strongest = max(strength.high for _, strength in model.strength)
        self._tables: dict[tuple[Any, ...], LifeTable] = {}
        self.typical_life = max(evidence.oldest, 1.25 * model.survival[-1][0]) or None
        self._late_entry = any("entry" in piece.columns and (piece["entry"] > 0).any() for piece in evidence.pieces)
        if self._late_entry:
            warn(
                Kind.ACCURACY,
                self.subject,
                "with late entry, a nonparametric band errs on the wide side, most of all where few units were watched "
                "at an early age. A `weibull` or `parametric` model bridges such ages.",
            )

    def _table(self, times: Floats, case: Case, m: int = 1) -> LifeTable:
        many = max(400 * (self._strongest + 1), 40 * m)
        key = (times.tobytes(), many, case._replace(prior_at=None, pinned=False))
        if key not in self._tables:
            if len(self._tables) > 32:
                self._tables.clear()
            sample = NO_RECORDS if case.prior else self._evidence.sample
            reading = _reading(sample, case, self._model.censoring == "worst_case")
            self._tables[key] = life_table(reading, times, upper=case.upper, many=many)
        return self._tables[key]

    def _prior(self, times: Floats, case: Case) -> tuple[Floats, Floats]:
        """The strength as [node, time], and the guess by time."""
        model = self._model
        strengths = np.array([grid(value.cut(case.alpha), self._size, case.pinned) for _, value in model.strength])
        guesses = np.array([value.at(case.alpha, case.prior_position) for _, value in model.survival])
        at_strength, at_survival = (
            np.searchsorted([start for start, _ in steps], times, "right") - 1
            for steps in (model.strength, model.survival)
        )
        return strengths[at_strength].T, guesses[at_survival]

    def _factors(self, m: int, times: Floats, case: Case, edges: Floats) -> list[beta.Beta]:
        """Independent Betas, each as [where the prior's failures fall, strength, time]."""
        strength, guess = self._prior(times, case)
        lasting, failing = (strength * guess)[None], (strength * (1 - guess))[None]
        if case.prior:
            return [(lasting, failing)]
        table = self._table(times, case, m)
        if case.upper:
            early, late = np.where(table.entered, strength, lasting), lasting
            factors = [(table.prior_risk + lasting, failing)]
        else:
            # The share of the prior's failures that come after the last late entry; the search finds the worst.
            after = np.where(table.entered, np.linspace(0, 1, 9)[:, None, None], 1) if self._late_entry else 1
            early, late = strength[None], lasting + after * failing
            factors = [(table.survivors + lasting, table.straddling + after * failing)]
            if self._late_entry:
                factors.append((table.prior_risk + late + ~table.entered, (1 - after) * failing))
        # Times at which the prior is the same share their sums.
        changes = np.flatnonzero(np.diff([strength[0], strength[-1], guess, table.entered]).any(axis=0)) + 1
        moments = np.zeros((2, len(edges) + 1, *late.shape))
        for start, stop in pairwise([0, *changes, len(times)]):
            for part, extra in ((table.early, early), (table.late, late))[: 1 + self._late_entry]:
                sums = part.moments(extra[..., start].ravel(), edges)[..., start:stop]
                moments[..., start:stop] += sums.reshape(2, -1, *extra.shape[:2], stop - start)
        if len(edges):
            factors += [beta.matched(*pair) for pair in zip(*moments, strict=True) if pair[0].any()]
        else:
            factors.append((np.exp(moments[0, 0]), -np.expm1(moments[0, 0])))
        # Beta(0, 0) arises when nothing at all is at risk and nothing fails.
        return [(np.where(a + b > 0, a, 1), b) for a, b in factors]

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        return beta.product_counts(m, self._factors(m, times, case, _bucket_edges(m))).transpose(1, 2, 0, 3)

    def sampler(self, times: Floats, case: Case) -> Sampler:
        parts = np.broadcast_arrays(*(p for f in self._factors(1, times, case, np.array([1.0, 3, 8, 30])) for p in f))
        places, strengths = (thinned(size, 3) for size in parts[0].shape[:2])
        kept = [part[places][:, strengths].reshape(-1, len(times)) for part in parts]
        return beta.product_sampler(list(zip(kept[::2], kept[1::2], strict=True)))

    def conflict(self, times: Floats, alpha: float) -> Conflict:
        return self._conflict(tuple(times.tolist()), alpha)

    @memo
    def _conflict(self, points: tuple[float, ...], alpha: float) -> Conflict:
        """The records count as a complete test of as many units as would give their Kaplan-Meier estimate."""
        times = np.array(points)
        (strength, low), (_, high) = (self._prior(times, Case(alpha, upper)) for upper in (False, True))
        lower, upper = (self._table(times, Case(alpha, side)) for side in (False, True))
        least, most = (
            sum(part.moments(np.zeros(1), np.empty(0))[0, 0, 0] for part in (table.early, table.late))
            for table in (lower, upper)
        )
        with np.errstate(all="ignore"):
            watched = np.where(lower.survivors > 0, (lower.survivors + lower.straddling) / np.exp(least), 0)
            judged = np.where(upper.failures > 0, upper.failures / -np.expm1(most), 0)
        fewest, greatest = (
            (lower.survivors, np.minimum(watched, 1e15)),
            (np.maximum(judged - upper.failures, 0), judged),
        )
        return Conflict(*beta.conflict(fewest, greatest, strength, (low, high)))
