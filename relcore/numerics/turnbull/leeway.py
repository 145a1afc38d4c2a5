"""How far failures that lie in windows can be moved across an age, before the records object.

If a thousand units are inspected at 0 and at 10, one more that fails at 9 draws all their failures to that age. The
likeliest curve is then 1 until 9, and no variance shows how little that rests on. So hazard is moved from the steps on
one side of a *place* to the place itself, until the log likelihood has fallen by as much as a confidence limit allows.

Every age of a record is a *mark*, and the log likelihood depends on the cumulative hazard at each. To move δ from some
steps to a place costs about price·δ + bend·δ²/2. The *price* is the slope in a hazard at the place, since at a step in
use the slope is 0. The *bend* is the curvature of the marks that lie between.
"""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints, running_sum, sum_from_each, totals
from relcore.numerics.turnbull.estimate import Curves
from relcore.numerics.turnbull.runs import odds_of_lasting, sum_before
from relcore.numerics.turnbull.samples import Samples

# Stands in for a move that costs nothing, and allows far more than any hazard.
_LEAST_PRICE = 1e-30


class Shift(NamedTuple):
    """The cumulative `hazard` that each place can have.

    On the way there it passes that after a number of whole `steps`, with some standard deviations still to `spare`.
    """

    hazard: Floats
    steps: Ints
    spare: Floats


class _Marks(NamedTuple):
    """First where the failures' windows open, then where they close, where units leave, and where they enter."""

    sample: Ints
    age: Floats
    # The cell of the first step past the mark.
    next_step: Ints
    # What a unit of hazard before the mark costs the log likelihood.
    price: Floats
    # Only the failures' marks have one.
    bend: Floats


class _Places(NamedTuple):
    """As [sample, place]. The windows that hold a place lie within the steps from `first` to before `stop`."""

    price: Floats
    bend_before: Floats
    first: Ints
    stop: Ints

    def at(self, columns: Ints) -> "_Places":
        return _Places._make(each[:, columns] for each in self)


class Leeway:
    """For limits that lie so many standard `deviations` out. The places are some rising `times`, and the steps."""

    def __init__(self, samples: Samples, curves: Curves, times: Floats, deviations: float) -> None:
        self._samples, self._width = curves.hazards.shape
        self._times = times
        self._deviations = deviations
        self._hazard_before = running_sum(curves.hazards)
        self._marks = marks = _marks(samples, curves)
        self._opening = np.flatnonzero(samples.failures.low < samples.failures.high)
        self._closing = self._opening + len(samples.failures.low)

        self._at_steps = self._places(marks.next_step, self._width)
        next_time = marks.sample * (len(times) + 1) + times.searchsorted(marks.age, "right")
        self._at_times = self._places(next_time, len(times) + 1)

    def sooner(self, times: Floats, steps: Ints) -> Shift:
        """From the hazard after so many `steps`, with later failures moved to each time, or to any of those steps."""
        at_times, at_steps = self._at_times.at(self._times.searchsorted(times)), self._at_steps
        to_time = self._shift(at_times, steps, at_times.stop, sooner=True)
        through_each = np.broadcast_to(np.arange(self._width) + 1, at_steps.stop.shape)
        to_step = self._shift(at_steps, through_each, at_steps.stop, sooner=True).hazard
        to_any_step = np.maximum.accumulate(np.insert(to_step, 0, 0, axis=1), axis=1)
        return to_time._replace(hazard=np.maximum(to_time.hazard, np.take_along_axis(to_any_step, steps, axis=1)))

    def later(self, times: Floats, steps: Ints) -> Shift:
        """From the hazard after so many `steps`, with their failures moved to each time, or to any other step."""
        at_times, at_steps = self._at_times.at(self._times.searchsorted(times)), self._at_steps
        to_time = self._shift(at_times, steps, at_times.first, sooner=False)
        before_each = np.broadcast_to(np.arange(self._width), at_steps.first.shape)
        to_step = self._shift(at_steps, before_each, at_steps.first, sooner=False).hazard
        to_any_step = np.fliplr(np.minimum.accumulate(np.fliplr(to_step), axis=1))
        return to_time._replace(hazard=np.minimum(to_time.hazard, np.take_along_axis(to_any_step, steps, axis=1)))

    def _places(self, next_place: Ints, width: int) -> _Places:
        """`next_place` has the cell of the first place past each mark. The last place of a row is past them all."""
        marks, shape = self._marks, (self._samples, width)
        price = sum_from_each(totals(next_place, marks.price, shape))[:, 1:]
        bend_before = totals(next_place[: len(marks.bend)], marks.bend, shape).cumsum(axis=1)

        # The latest stop among the windows that have opened, and the earliest first step of those yet to close.
        stop, first = np.zeros(shape, int), np.full(shape, self._width)
        np.maximum.at(stop.ravel(), next_place[self._opening], marks.next_step[self._closing] % self._width)
        np.minimum.at(first.ravel(), next_place[self._closing], marks.next_step[self._opening] % self._width)
        stop = np.maximum.accumulate(stop, axis=1)
        first[:, :-1] = np.fliplr(np.minimum.accumulate(np.fliplr(first[:, 1:]), axis=1))
        first[:, -1] = self._width
        return _Places(price.clip(0), bend_before, first, stop)

    def _shift(self, places: _Places, own: Ints, furthest: Ints, *, sooner: bool) -> Shift:
        """From the hazard after each place's `own` number of steps, towards that after the `furthest`.

        Each further step adds to the hazard and to the bend, so the most that can be moved whole is found by halving.
        """
        shift = Shift(np.take_along_axis(self._hazard_before, own, axis=1), own.copy(), np.zeros(own.shape))
        moving = np.nonzero(furthest > own if sooner else furthest < own)
        sample, own, hazard = moving[0], own[moving], shift.hazard[moving]
        price, bend_before, allowed = places.price[moving], places.bend_before[moving], self._deviations**2 / 2

        def taking(count: Ints) -> tuple[Floats, Floats]:
            """The hazard in so many steps, and the bend from the place to the last of them."""
            steps, last = (own + count, own + count - 1) if sooner else (own - count, own - count)
            amount = np.abs(self._hazard_before[sample, steps] - hazard)
            return amount, np.abs(self._at_steps.bend_before[sample, last] - bend_before)

        def cost(amount: Floats, bend: Floats) -> Floats:
            return amount * (price + bend * amount / 2)

        most = np.abs(furthest[moving] - own)
        whole, too_many = np.zeros_like(most), most + 1
        while (too_many - whole > 1).any():
            middle = (whole + too_many) // 2
            is_allowed = cost(*taking(middle)) <= allowed
            whole, too_many = np.where(is_allowed, middle, whole), np.where(is_allowed, too_many, middle)

        # A part of the next step may be allowed too.
        (in_whole, bend), (with_next, next_bend) = taking(whole), taking(np.minimum(whole + 1, most))
        moved = affordable(price, next_bend, self._deviations).clip(in_whole, with_next)
        shift.hazard[moving] += moved if sooner else -moved
        shift.steps[moving] += whole if sooner else -whole
        shift.spare[moving] = np.sqrt(2 * (allowed - cost(in_whole, bend)))
        return shift


def affordable(price: Floats, bend: Floats, deviations: float) -> Floats:
    """The δ that costs deviations²/2: the root of a quadratic, in the form that needs neither price nor bend."""
    return deviations**2 / np.maximum(price + np.sqrt(price**2 + bend * deviations**2), _LEAST_PRICE)


def _marks(samples: Samples, curves: Curves) -> _Marks:
    """A failure's term is log(1 − exp(−(H at its window's close − H at its opening))) − H at its opening."""
    _, failures, censored, entries = samples
    steps, before = curves.steps, sum_before(curves.hazards)
    odds = odds_of_lasting(before.take(steps.stop) - before.take(steps.first))
    pull = failures.units * odds
    # The window of an exact failure opens a moment before it.
    opens = np.where(failures.low < failures.high, failures.low, np.nextafter(failures.low, -np.inf))
    return _Marks(
        sample=np.concatenate([failures.sample, failures.sample, censored.sample, entries.sample]),
        age=np.concatenate([opens, failures.high, censored.age, entries.age]),
        next_step=np.concatenate([steps.first, steps.stop, steps.left, steps.entered]),
        price=np.concatenate([failures.units + pull, -pull, censored.units, -entries.units]),
        bend=np.tile(pull * (1 + odds), 2),
    )
