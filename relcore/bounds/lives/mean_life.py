"""The mean life under a reliability curve: ∫ R dt, taken as ∫ t·R d(log t) since lives span many decades.

The range of times is cut into *panels*. Each is summed by Simpson's rule, or split in two if it is too uneven for that.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats

# The reliability at each of some times.
Curve = Callable[[Floats], Floats]

# Shares of a rough value of the whole: a tail and a panel too small to count, and the error allowed in one panel.
_NEGLIGIBLE_TAIL = 1e-10
_NEGLIGIBLE_PANEL = 1e-12
_PANEL_ERROR = 1e-6
# Two equal steps can hide in a panel that looks straight, so this share of drop × length counts as error too.
_HIDDEN_STEPS = 5e-3
# By then a panel is 6e-8 of its first width.
_MOST_SPLITS = 24
# If t·R falls as a smaller power of time than this, the integral is taken to diverge.
_LEAST_DECAY = 1e-3
# A mean is in doubt if more than this share of it lies where the curve is not to be believed.
MOST_DOUBT = 1e-3


class _LifePanels(NamedTuple):
    """Spans of time, and the reliability at the two ends of each."""

    start: Floats
    stop: Floats
    before: Floats
    after: Floats

    def where(self, chosen: Bools) -> "_LifePanels":
        return _LifePanels(self.start[chosen], self.stop[chosen], self.before[chosen], self.after[chosen])

    def halved(self, middle: Floats, between: Floats) -> "_LifePanels":
        """`between` is the reliability at the time `middle`."""
        return _LifePanels(
            start=np.concatenate([self.start, middle]),
            stop=np.concatenate([middle, self.stop]),
            before=np.concatenate([self.before, between]),
            after=np.concatenate([between, self.after]),
        )


def mean_life(curve: Curve, times: Floats, values: Floats, floor: float) -> float:
    """From the curve's `values` at `times`. It is ∞ if it diverges, and NaN if it rests on values below `floor`."""
    rough = float(np.trapezoid(times * values, np.log(times)))
    tail = area_beyond(times, values, rough)
    if tail == np.inf:
        return np.inf
    total = doubtful = tail
    panels = _LifePanels(times[:-1], times[1:], values[:-1], values[1:])
    panels = panels.where(panels.stop * panels.before > _NEGLIGIBLE_PANEL * rough)
    for splits in range(_MOST_SPLITS + 1):
        if not panels.start.size:
            break
        middle = np.sqrt(panels.start) * np.sqrt(panels.stop)
        between = curve(middle)
        area, error = _simpson(panels, middle * between)
        split = (error > _PANEL_ERROR * rough) & (splits < _MOST_SPLITS)
        total += area[~split].sum()
        doubtful += area[~split & (panels.before < floor)].sum()
        panels = panels.where(split).halved(middle[split], between[split])
    if floor and doubtful > MOST_DOUBT * total:
        return np.nan
    return float(total)


def area_beyond(times: Floats, values: Floats, rough: float) -> float:
    """The integral beyond the last time. Far out the curve is a power of time, whose integral is known."""
    last_but_one, last = times[-2:] * values[-2:]
    if last > _NEGLIGIBLE_TAIL * rough:
        decay = np.log(last_but_one / last) / np.log(times[-1] / times[-2])
        return np.inf if decay < _LEAST_DECAY else last / decay
    return 0.0


def _simpson(panels: _LifePanels, at_middle: Floats) -> tuple[Floats, Floats]:
    """Each panel's area and a measure of its error, given t·R at its middle."""
    start, stop, before, after = panels
    width = np.log(stop / start)
    at_ends = (start * before + stop * after) / 2
    bend = np.abs(at_ends - at_middle) * width
    hidden = _HIDDEN_STEPS * np.abs(before - after) * (stop - start)
    return width * (at_ends + 2 * at_middle) / 3, np.maximum(bend, hidden)
