"""Bands for many systems over one set of times and cases. Each type's candidates are worked out once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints, chunks
from relcore.bounds.candidates import Candidates
from relcore.bounds.search import search
from relcore.errors import located
from relcore.models.base import Case, Posterior, Posteriors
from relcore.structures.evaluators import Evaluator
from relcore.structures.signature import Signature
from relcore.structures.structure import Structure

ONE_UNIT = Structure.stored(Signature(("unit",), np.array([0.0, 1.0]), np.array([1.0, 0.0])))


class Band(NamedTuple):
    """The two ends of a band. Their first axis is the cut."""

    lower: Floats
    upper: Floats


def sides(alphas: Sequence[float], *, prior: bool = False) -> list[Case]:
    """The lower and the upper case of each cut."""
    return [Case(alpha, upper, prior) for alpha in alphas for upper in (False, True)]


def evaluator_for(structure: Structure, fits: Posteriors) -> Evaluator:
    return structure.evaluator([name for name, fit in fits.items() if fit.independent])


@dataclass(frozen=True)
class _Set:
    """Candidates for every case and time, and for each case the first one that gives the same."""

    candidates: Candidates
    twin: list[int]


def _settled(grids: Sequence[tuple[Floats, bool]]) -> Candidates:
    upper = np.repeat([side for _, side in grids], [grid.shape[-1] for grid, _ in grids])
    return Candidates.of(np.ascontiguousarray(np.concatenate([grid for grid, _ in grids], axis=-1)), upper)


class BandFinder:
    def __init__(self, times: Floats, cases: Sequence[Case]) -> None:
        self.times, self.cases = times, list(cases)
        self._sets: dict[tuple[Posterior, int, tuple[Case, ...]], _Set] = {}

    def _set(self, name: str, fit: Posterior, m: int, cases: Sequence[Case]) -> _Set:
        if (key := (fit, m, tuple(cases))) not in self._sets:
            # One quadrature serves a range of sizes. The ranges are fixed, so no system's result depends on another.
            if m < (most := 4 if m == 3 else 16 if m > 4 else m) and not fit.independent:
                larger = self._set(name, fit, most, cases)
                upper = np.repeat([case.upper for case in cases], len(self.times))
                self._sets[key] = _Set(larger.candidates.for_fewer(m, upper), larger.twin)
            else:
                with located(f"type {name!r}"):
                    self._sets[key] = self._computed(fit, m, cases)
        return self._sets[key]

    def _computed(self, fit: Posterior, m: int, cases: Sequence[Case]) -> _Set:
        spans, parts = chunks(len(self.times), 1e5 / (m + 1)), []
        twins, firsts, pending = [], dict[tuple[bytes, bool], int](), list[tuple[Floats, bool]]()
        for index, case in enumerate(cases):
            grids = [fit.counts(m, self.times[span], case) for span in spans]
            corners = b"".join(grid[i, i].tobytes() for grid in grids for i in (0, -1))
            twins.append(firsts.setdefault((corners, case.upper and grids[0][..., 0, 0].size > 1), index))
            for grid in grids:
                # Small grids of one shape are settled together, since calls then cost more than sums.
                if pending and (pending[0][0].shape[:2] != grid.shape[:2] or len(pending) * grid.size > 1e5):
                    parts.append(_settled(pending))
                    pending = []
                pending.append((grid, case.upper))
        return _Set(Candidates.joined([*parts, _settled(pending)]), twins)

    def twins(self, evaluator: Evaluator, fits: Posteriors) -> Ints:
        """For each case, the first case that is the same for all of a system's types."""
        return self._twins([self._set(name, fits[name], m, self.cases) for name, m in evaluator.sizes.items()])

    def _twins(self, sets: Sequence[_Set]) -> Ints:
        firsts: dict[tuple[int, ...], int] = {}
        return np.array([firsts.setdefault(tuple(s.twin[i] for s in sets), i) for i in range(len(self.cases))])

    def band(
        self, evaluator: Evaluator, fits: Posteriors, special: Mapping[str, Sequence[Case]] | None = None
    ) -> Floats:
        """Reliability and unreliability as [2, case, time]. `special` gives some types cases of their own."""
        sets = {
            name: self._set(name, fits[name], m, (special or {}).get(name, self.cases))
            for name, m in evaluator.sizes.items()
        }
        distinct, places = np.unique(self._twins(list(sets.values())), return_inverse=True)
        size = len(self.times)
        columns = (distinct[:, None] * size + np.arange(size)).ravel()
        upper = np.repeat([self.cases[index].upper for index in distinct], size)
        found = search(evaluator, {name: each.candidates for name, each in sets.items()}, columns, upper)
        return complementary(found).reshape(2, -1, size)[:, places]


def complementary(pair: Floats) -> Floats:
    """Reliability and unreliability with the larger taken as 1 less the smaller."""
    works, fails = pair.clip(0, 1)
    return np.where(fails < works, [1 - fails, fails], [works, 1 - works])


def by_cut(values: Floats) -> Band:
    """[case, …] for the cases that `sides` gives, as lower and upper [α, …].

    They are widened by the rounding and search error, so that lower ≤ upper and the cuts nest.
    """
    lower, upper = np.minimum(values[0::2], values[1::2]), np.maximum(values[0::2], values[1::2])
    return Band(np.minimum.accumulate(lower[::-1])[::-1], np.maximum.accumulate(upper[::-1])[::-1])
