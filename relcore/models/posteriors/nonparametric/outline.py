"""Count distributions of a nonparametric type, from one bound's reading of the records to the far one."""

from collections.abc import Callable

import numpy as np

from relcore.arrays import Floats
from relcore.models.posteriors.nonparametric.readings import MovingUnits
from relcore.numerics.life_table import Reading
from relcore.numerics.unit_counts.outline import angle_of, halved, steps_between

# Each reading costs a life table, so vague units are moved in no more lots than this.
_MOST_LOTS = 128

# From positions, 0 to 1 in the cut of the guess, to [position, end of the strength, l, time].
AtGuesses = Callable[[Floats], Floats]


def path_of_readings(m: int, units: MovingUnits, under: Callable[[Reading], AtGuesses], *, upper: bool) -> Floats:
    """[candidate, end of the strength, l, time]. The guess varies at both ends, and wherever a move is a jump."""
    own_guess = np.array([float(upper)])
    # Neighbouring shares of the way often move the same units. None ever moves back, so their number tells.
    by_units_moved: dict[float, Floats] = {}

    def counts_at(way: float) -> Floats:
        moved = units.moved(way).sum()
        if moved not in by_units_moved:
            by_units_moved[moved] = under(units.reading(way))(own_guess)
        return by_units_moved[moved]

    by_way = halved(counts_at, m, 1 / _MOST_LOTS)
    ways = {counts.tobytes(): way for way, counts in by_way.items()}.values()
    angles = [angle_of(by_way[way]) for way in ways]
    found = []
    for index, way in enumerate(ways):
        found.append(by_way[way])
        if index in (0, len(angles) - 1) or steps_between(angles[index], angles[index + 1], m) > 1:
            found.append(_over_guesses(m, under(units.reading(way))))
    return np.concatenate(found)


def _over_guesses(m: int, at_guesses: AtGuesses) -> Floats:
    """The mean is nearly linear in the guess. Its angle changes fastest at the ends, so guesses crowd there."""
    least, greatest = angle_of(at_guesses(np.array([0.0, 1.0])))
    steps = steps_between(least * np.pi / 2, greatest * np.pi / 2, m)
    return at_guesses(np.sin(np.linspace(0, np.pi / 2, steps + 1)) ** 2)
