"""The moments of a product of Betas."""

import numpy as np

from relcore.arrays import Floats, Ints


class Factors:
    """Factors by time. One with more than `many` survivors needs only three sums, as terms of a series in c."""

    def __init__(self, times: int, many: float) -> None:
        self._times, self._many = times, many
        # The first half of each is for factors of one time alone; the second, for those that hold from a time onwards.
        self._series = np.zeros((3, 2 * times))
        self._few: list[tuple[Floats, Floats, Ints]] = []

    def add(self, survivors: Floats, failures: Floats, time: Ints | int, *, onwards: bool) -> None:
        slot = time + onwards * self._times
        if not len(survivors):
            return
        if survivors.min() <= self._many:
            few, rest = (survivors <= self._many) & (failures > 0), survivors > self._many
            self._few.append((survivors[few], failures[few], np.broadcast_to(slot, few.shape)[few]))
            failures, survivors = failures[rest], survivors[rest]
            slot = slot if isinstance(slot, int) else slot[rest]
        odds = failures / survivors
        if isinstance(slot, int) and failures.max(initial=0) <= 1:
            # Continuous times spend most of a run here, and with single failures three power sums give all the terms.
            one, two, three = odds.sum(), odds @ odds, (odds * odds) @ odds
            self._series[:, slot] += two / 2 - one - three / 3, two - three, 2 * three
        else:
            first = odds / (survivors + failures)
            terms = -np.log1p(odds), first, first * (2 + odds) / (survivors + failures)
            self._series += [np.bincount(np.broadcast_to(slot, odds.shape), term, 2 * self._times) for term in terms]

    def moments(self, c: Floats, edges: Floats) -> Floats:
        """log E[p] and log(E[p²] / E[p]²) as [2, bucket, c, time], with factors bucketed by survivors at `edges`.

        With no edges there is one bucket, and the second moment is left out for the factors with few survivors.
        """
        slots, c = 2 * self._times, c[:, None]
        sums = np.zeros((2, len(edges) + 1, len(c), slots))
        constant, first, second = self._series
        sums[:, -1] = constant + c * first - c**2 / 2 * second, first - (c + 0.5) * second
        if self._few:
            self._few = [tuple(map(np.concatenate, zip(*self._few, strict=True)))]  # type: ignore[list-item]
            survivors, failures, slot = self._few[0]
            cell = np.searchsorted(edges, survivors, "right") * slots + slot
            for index, extra in enumerate(c):
                a = survivors + np.maximum(extra, 1e-280)
                odds = failures / a
                sums[0, :, index] -= np.bincount(cell, np.log1p(odds), sums[0, :, 0].size).reshape(-1, slots)
                if len(edges):
                    spread = np.log1p(odds / (a + failures + 1))
                    sums[1, :, index] += np.bincount(cell, spread, sums[0, :, 0].size).reshape(-1, slots)
        return sums[..., : self._times] + np.cumsum(sums[..., self._times :], axis=-1)
