"""The first two moments of a product of factors Beta(s + c, d), for a c that is given later.

With s survivors and d failures, a factor p has

    log mean   = log E[p]            = −log(1 + d / (s + c))
    log spread = log(E[p²] / E[p]²)  = (log mean at c + 1) − (log mean at c)

and both add up over independent factors. Where s is far above c, the log mean is the Taylor series
constant + slope·c − bend·c²/2, so any number of such factors need only three sums. The others are kept one by one.
"""

from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from relcore.arrays import Floats, Ints

# Stands in for c = 0, so that d / (s + c) is finite for any count of failures when nobody survives.
_LEAST_ADDED = 1e-280


class Moments(NamedTuple):
    """Of a product of factors."""

    log_mean: Floats
    log_spread: Floats


class _Listed(NamedTuple):
    """Factors that are kept one by one."""

    survivors: Floats
    failures: Floats
    slot: Ints
    repeats: Floats


class Factors:
    """Factors by time. Those with more than `many` survivors go into the series.

    Each time has two slots. Slot i holds the factors of time i alone, and slot `times` + i those that hold from time i
    onwards. For several `samples` side by side, each time stands for that time in every one of them.
    """

    # Blocks this wide change a hazard H by under 2.3e-6·H, and so the chance exp(−H) by under 8.3e-7.
    block_width = 3e-3

    def __init__(self, times: int, many: float, samples: int = 1) -> None:
        self._samples = samples
        self._times = times * samples
        self._slots = 2 * self._times
        self._many = many
        self._constant = np.zeros(self._slots)
        self._slope = np.zeros(self._slots)
        self._bend = np.zeros(self._slots)
        self._listed: list[_Listed] = []

    @property
    def is_empty(self) -> bool:
        return not self._listed and not self._constant.any()

    def add(
        self, survivors: Floats, failures: Floats, time: Ints, *, onwards: bool, repeats: Floats | None = None
    ) -> None:
        """`time` is each factor's index into the times. Each counts once, or `repeats`."""
        if not len(survivors):
            return
        slot = time + self._times if onwards else time
        has_many = survivors > self._many
        few = np.flatnonzero(~has_many & (failures > 0))
        if few.size:
            copies = np.ones(len(few)) if repeats is None else repeats[few]
            self._listed.append(_Listed(survivors[few], failures[few], slot[few], copies))
        if has_many.any():
            # With endless survivors, a factor adds nothing.
            self._add_to_series(np.where(has_many, survivors, np.inf), failures, slot, repeats)

    def _add_to_series(self, survivors: Floats, failures: Floats, slot: Ints, repeats: Floats | None) -> None:
        # Neighbours mostly share a slot, and to sum such runs is far quicker than to bin each factor.
        runs = np.append(0, np.flatnonzero(slot[1:] != slot[:-1]) + 1)

        def by_slot(terms: Floats) -> Floats:
            sums = np.add.reduceat(terms if repeats is None else repeats * terms, runs)
            return np.bincount(slot[runs], sums, self._slots).astype(float, copy=False)

        odds = failures / survivors
        at_risk = survivors + failures
        slope = odds / at_risk
        self._constant -= by_slot(np.log1p(odds))
        self._slope += by_slot(slope)
        self._bend += by_slot(slope * (2 + odds) / at_risk)

    def moments(self, added: Floats, edges: Floats) -> Moments:
        """As [bucket, c, time], for each c of `added`, with factors bucketed by their survivors at `edges`.

        With no edges there is one bucket, and the spread leaves out the factors with few survivors.
        """
        shape = (len(edges) + 1, len(added), self._slots)
        by_slot = Moments(np.zeros(shape), np.zeros(shape))
        c = added[:, None]
        by_slot.log_mean[-1] = self._constant + c * self._slope - c**2 / 2 * self._bend
        by_slot.log_spread[-1] = self._slope - (c + 0.5) * self._bend
        if self._listed:
            self._include_listed(by_slot, added, edges)
        return Moments(self._by_time(by_slot.log_mean), self._by_time(by_slot.log_spread))

    def _include_listed(self, by_slot: Moments, added: Floats, edges: Floats) -> None:
        survivors, failures, slot, repeats = self._all_listed()
        bucket = np.searchsorted(edges, survivors, "right")
        cell = bucket * self._slots + slot
        cells = (len(edges) + 1) * self._slots

        def by_bucket_and_slot(terms: Floats) -> Floats:
            return np.bincount(cell, repeats * terms, cells).astype(float, copy=False).reshape(-1, self._slots)

        for index, c in enumerate(added):
            a = survivors + max(c, _LEAST_ADDED)
            odds = failures / a
            by_slot.log_mean[:, index] -= by_bucket_and_slot(np.log1p(odds))
            if len(edges):
                by_slot.log_spread[:, index] += by_bucket_and_slot(np.log1p(odds / (a + failures + 1)))

    def _all_listed(self) -> _Listed:
        if len(self._listed) > 1:
            columns = zip(*self._listed, strict=True)
            self._listed = [_Listed(*(np.concatenate(column) for column in columns))]
        return self._listed[0]

    def _by_time(self, by_slot: Floats) -> Floats:
        alone, onwards = by_slot[..., : self._times], by_slot[..., self._times :]
        by_sample = onwards.reshape(*onwards.shape[:-1], -1, self._samples)
        return alone + by_sample.cumsum(axis=-2).reshape(alone.shape)


class _KeepsFactors(Protocol):
    """A *keeper* of factors: `Factors` by moments, for one unit and for draws, and `Levels` for several units."""

    block_width: float

    def add(
        self, survivors: Floats, failures: Floats, time: Ints, *, onwards: bool, repeats: Floats | None = None
    ) -> None: ...


Keeper = TypeVar("Keeper", bound=_KeepsFactors)


class SplitFactors(Generic[Keeper]):
    """Factors in two parts, to which the prior adds different c: `early` at ages up to `split`, and `late` after it."""

    def __init__(self, split: float, early: Keeper, late: Keeper) -> None:
        self.split = split
        self.early: Keeper = early
        self.late: Keeper = late

    def add(self, ages: Floats, survivors: Floats, failures: Floats, time: Ints, *, onwards: bool) -> None:
        if self.split == np.inf:
            self.early.add(survivors, failures, time, onwards=onwards)
            return
        for factors, rows in ((self.early, ages <= self.split), (self.late, ages > self.split)):
            factors.add(survivors[rows], failures[rows], time[rows], onwards=onwards)
