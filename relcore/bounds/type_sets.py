"""One type's candidates for a series of cases, and which of those cases are alike."""

import hashlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.candidates import Candidates, has_choice
from relcore.bounds.chances import SystemChances
from relcore.models.base import Case, Posterior

# Small grids are settled together, up to this many numbers, since calls then cost more than sums.
_SETTLED_AT_ONCE = 1e5


class TypeSet(NamedTuple):
    """One type's candidates for every case and time, and for each case the first one that has the same."""

    candidates: Candidates
    first_alike: list[int]


def module_set(band: SystemChances) -> TypeSet:
    """A module is one unit, with nothing left to choose."""
    counts = np.stack([band.fails, band.works])
    by_case = [counts[:, case].tobytes() for case in range(len(band.works))]
    return TypeSet(Candidates.undecided(counts.reshape(1, 1, 2, -1)), first_equal(by_case))


def computed_set(posterior: Posterior, m: int, spans: Sequence[Floats], cases: Sequence[Case]) -> TypeSet:
    settler = _Settler()
    fingerprints = []
    for case in cases:
        grids = [posterior.counts(m, times, case) for times in spans]
        fingerprints.append(_fingerprint(grids, case))
        for grid in grids:
            settler.add(grid, case.upper)
    return TypeSet(replace(settler.finish(), blocks=posterior.blocks), first_equal(fingerprints))


def _fingerprint(grids: Sequence[Floats], case: Case) -> Hashable:
    """Cases are alike if their grids agree at every node. Where there is a choice, they must be for the same side."""
    digest = hashlib.sha256()
    for grid in grids:
        digest.update(grid.tobytes())
    return digest.digest(), case.upper and has_choice(grids[0])


def first_equal(keys: Iterable[Hashable]) -> list[int]:
    """For each key, the index of the first that equals it."""
    firsts: dict[Hashable, int] = {}
    return [firsts.setdefault(key, index) for index, key in enumerate(keys)]


class _Settler:
    """Turns a series of grids into one set of candidates, in batches of one shape."""

    def __init__(self) -> None:
        self._settled: list[Candidates] = []
        self._waiting: list[Floats] = []
        self._upper: list[bool] = []

    def add(self, grid: Floats, upper: bool) -> None:
        if self._waiting:
            other_shape = self._waiting[0].shape[:2] != grid.shape[:2]
            if other_shape or len(self._waiting) * grid.size > _SETTLED_AT_ONCE:
                self._settle()
        self._waiting.append(grid)
        self._upper.append(upper)

    def finish(self) -> Candidates:
        self._settle()
        return Candidates.joined(self._settled)

    def _settle(self) -> None:
        upper = np.repeat(self._upper, [grid.shape[-1] for grid in self._waiting])
        together = np.ascontiguousarray(np.concatenate(self._waiting, axis=-1))
        self._settled.append(Candidates.of(together, upper))
        self._waiting, self._upper = [], []
