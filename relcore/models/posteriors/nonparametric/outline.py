"""Count distributions of a nonparametric type, from one bound's reading of the records to the far one."""

from collections.abc import Callable
from functools import partial

import numpy as np

from relcore.arrays import Floats
from relcore.models.base import Case
from relcore.models.posteriors.nonparametric.counts import counts_of_several
from relcore.models.posteriors.nonparametric.prior import PriorSet, PriorUnits
from relcore.models.posteriors.nonparametric.readings import MovingUnits
from relcore.models.posteriors.nonparametric.records import TypeRecords, table_by_levels
from relcore.numerics.life_table import Levels, LifeTable, Reading
from relcore.numerics.unit_counts.outline import angle_of, evenly_picked, halved, steps_between

# Each reading costs a life table, so vague units get to their far ends in no more moves than this.
_MOST_MOVES = 128

# From positions, 0 to 1 in the cut of the guess, to [position, end of the strength, l, time].
_AtGuesses = Callable[[Floats], Floats]


def outline(records: TypeRecords, priors: PriorSet, m: int, times: Floats, alpha: float, share: float) -> Floats:
    """From each bound's reading, the vague units move to their far ends, a few at a time."""
    paths = []
    for case in (Case(alpha, upper=False), Case(alpha, upper=True)):
        by_strength = path_of_bound(records, priors, m, times, case, share).swapaxes(0, 1)
        paths += [evenly_picked(path, m) for path in by_strength]
    return np.concatenate(paths)


def path_of_bound(records: TypeRecords, priors: PriorSet, m: int, times: Floats, case: Case, share: float) -> Floats:
    """At the two ends of the strength, and the first placing of the prior's failures."""
    strength, low = priors.units(times, case._replace(prior_at=0))
    high = priors.guesses(times, case._replace(prior_at=1))
    ends = strength[[0, -1]] if len(strength) > 1 else strength

    def at_guesses(table: LifeTable[Levels], positions: Floats) -> Floats:
        guesses = low + np.multiply.outer(positions, high - low)
        prior = PriorUnits(np.tile(ends, (len(positions), 1)), guesses.repeat(len(ends), axis=0))
        chances = counts_of_several(m, table, prior, upper=case.upper, late_entry=records.late_entry, share=share)
        return chances[:, 0].swapaxes(0, 1).reshape(len(positions), len(ends), m + 1, len(times))

    def under(reading: Reading) -> _AtGuesses:
        return partial(at_guesses, table_by_levels(records.as_assumed(reading, case), times, case))

    return _along_readings(m, records.moving_units(case), under, upper=case.upper)


def _along_readings(m: int, units: MovingUnits, under: Callable[[Reading], _AtGuesses], *, upper: bool) -> Floats:
    """[candidate, end of the strength, l, time]. The guess varies at both ends, and wherever a move is a jump."""
    own_guess = np.array([1.0 if upper else 0.0])
    # Neighbouring shares of the way often move the same units. None ever moves back, so their number tells.
    by_units_moved: dict[float, Floats] = {}

    def counts_at(way: float) -> Floats:
        moved = units.moved(way).sum()
        if moved not in by_units_moved:
            by_units_moved[moved] = under(units.reading(way))(own_guess)
        return by_units_moved[moved]

    by_way = halved(counts_at, m, 1 / _MOST_MOVES)
    ways = {counts.tobytes(): way for way, counts in by_way.items()}.values()
    angles = [angle_of(by_way[way]) for way in ways]
    found = []
    for index, way in enumerate(ways):
        found.append(by_way[way])
        if index in (0, len(angles) - 1) or steps_between(angles[index], angles[index + 1], m) > 1:
            found.append(_over_guesses(m, under(units.reading(way))))
    return np.concatenate(found)


def _over_guesses(m: int, at_guesses: _AtGuesses) -> Floats:
    """The mean is nearly linear in the guess. Its angle changes fastest at the ends, so guesses crowd there."""
    least, greatest = angle_of(at_guesses(np.array([0.0, 1.0])))
    steps = steps_between(least * np.pi / 2, greatest * np.pi / 2, m)
    return at_guesses(np.sin(np.linspace(0, np.pi / 2, steps + 1)) ** 2)
