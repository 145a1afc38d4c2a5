"""Choose priors at some of the times, and let each of the others borrow the choice of a neighbour.

The choice is first made at every few times. A gap between two of them is closed if the limit hardly moves across it,
and if either end would lose next to nothing by taking the other's choice. Otherwise its middle gets a choice of its
own, and both halves are examined in the same way.
"""

from collections.abc import Callable

import numpy as np

from relcore.arrays import Bools, Floats, Ints

_WIDEST_GAP = 8
_GREATEST_FALL = 0.1
# A time within a gap loses about a quarter of what its ends would. They may lose a fifth of the stated accuracy of
# 0.005, and near 0 or 1 this share of the way there.
_GREATEST_LOSS = 1e-3
_GREATEST_RELATIVE_LOSS = 0.02
# A limit within this of 0 or 1 is as good as there.
_NEGLIGIBLE = 1e-12


def thinned(times: Floats, choose_at: Callable[[Ints], None], limits: Callable[[Ints, Ints], Floats]) -> Ints:
    """For each time, the index of the time whose choice serves it.

    `limits(which, chosen_at)` gives the limit at some times, under the choices that were made at others.
    """
    order = np.argsort(times)
    own_limit = np.full(len(times), np.nan)
    new = np.union1d(np.arange(0, len(times), _WIDEST_GAP), [len(times) - 1])
    starts, stops = new[:-1], new[1:]
    while new.size:
        choose_at(order[new])
        own_limit[new] = limits(order[new], order[new])
        wide = stops - starts > 1
        starts, stops = starts[wide], stops[wide]
        if not starts.size:
            break
        ends, other_ends = np.append(starts, stops), np.append(stops, starts)
        suits = _loses_little(own_limit[ends], limits(order[ends], order[other_ends])).reshape(2, -1).all(axis=0)
        still_open = ~suits | (np.abs(own_limit[starts] - own_limit[stops]) > _GREATEST_FALL)
        starts, stops = starts[still_open], stops[still_open]
        new = (starts + stops) // 2
        starts, stops = np.append(starts, new), np.append(new, stops)
    chosen = order[~np.isnan(own_limit)]
    halfway = (times[chosen[:-1]] + times[chosen[1:]]) / 2
    return chosen[np.searchsorted(halfway, times)]


def _loses_little(own: Floats, borrowed: Floats) -> Bools:
    room = np.minimum(own, 1 - own)
    return np.abs(borrowed - own) <= np.minimum(_GREATEST_LOSS, _GREATEST_RELATIVE_LOSS * room + _NEGLIGIBLE)
