"""Who does a study's work, and how it is shared out."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

from relcore.notices import Notice, collected, pass_on

Job = TypeVar("Job")
Result = TypeVar("Result")

# Small jobs go out in this many parcels for each share, so that a worker that starts late, or meets slow jobs, takes
# fewer.
_PARCELS_IN_SHARE = 10


class Conductor:
    """Who does the work. This one does it all in the calling thread; the pipeline has others."""

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        """Run one named stage."""
        return work()

    def shares(self, cost: int) -> int:
        """Into how many jobs to split work that takes about as long as the bands of `cost` systems."""
        return 1

    def expect(self, cost: float) -> None:
        """Work of this cost is coming, so workers that are slow to start may start now."""

    def over_shares(self, function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        """`function` of each job, in order."""
        return [function(job) for job in jobs]

    def each(self, function: Callable[[Job], Result], jobs: Sequence[Job], *, cost: float) -> list[Result]:
        """`function` of many small jobs, with their warnings, in order. `cost` is that of all, as for `shares`."""
        if not jobs:
            return []
        shares = self.shares(int(cost))
        parcels = in_turn(jobs, shares * _PARCELS_IN_SHARE if shares > 1 else 1)
        done = self.over_shares(partial(_with_notices, function), parcels)
        results = []
        for index in range(len(jobs)):
            place, parcel = divmod(index, len(parcels))
            result, notices = done[parcel][place]
            results.append(result)
            pass_on(notices)
        return results


def _with_notices(function: Callable[[Job], Result], jobs: Sequence[Job]) -> list[tuple[Result, list[Notice]]]:
    done = []
    for job in jobs:
        with collected() as notices:
            done.append((function(job), notices))
    return done


def in_turn(items: Sequence[Job], shares: int) -> list[list[Job]]:
    """The items dealt out in turn, into no more shares than there are items, and at least one."""
    shares = max(1, min(shares, len(items)))
    return [list(items[first::shares]) for first in range(shares)]


def dealt(items: Mapping[str, Job], shares: int) -> list[dict[str, Job]]:
    """As `in_turn`, for named items.

    >>> dealt({"a": 1, "b": 2, "c": 3}, 2)
    [{'a': 1, 'c': 3}, {'b': 2}]
    """
    return [dict(pairs) for pairs in in_turn(list(items.items()), shares)]
