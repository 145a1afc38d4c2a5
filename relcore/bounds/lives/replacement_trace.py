"""One unit's lower or upper curve, known at enough ages to give the area under it up to any of them.

The curve is first scanned over many decades around a typical life. Between two ages it stays between its two values,
so drop × width bounds the error in the area of that *panel*, whether the curve is smooth or has steps. Panels are split
until that is a small share of the area so far.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.bounds.bands import ONE_UNIT, BandFinder, evaluator_for
from relcore.bounds.chances import SystemChances
from relcore.bounds.lives.life import DECADES
from relcore.bounds.lives.mean_life import area_beyond
from relcore.models.base import Case, Posterior
from relcore.notices import Kind, warn

# The chances that a unit outlasts each of some rising ages, and that it does not.
UnitCurve = Callable[[Floats], SystemChances]

# The most that drop × width may be, as a share of the area so far. A smooth curve then takes about a thousand ages.
_PANEL_ERROR = 1e-5
# A smooth panel's true error is far below that bound, but a step's is not. So a curve with steps gets this.
_STEP_ERROR = 3e-7
# Within this of 0 or 1, a smooth curve can look level through rounding.
_ROUNDED = 1e-9
# A round takes the square root of the excess in a panel that holds a step, so even the worst needs no more than these.
_MOST_ROUNDS = 10
# Ages that agree to this share are not told apart.
_NARROWEST = 1e-9


@dataclass(frozen=True)
class Trace:
    """The `curve` at some `ages`, which rise and are above 0."""

    curve: UnitCurve
    ages: Floats
    works: Floats
    fails: Floats

    @classmethod
    def scanned(cls, curve: UnitCurve, typical_life: float) -> "Trace":
        ages = typical_life * 10.0**DECADES
        return cls(curve, ages, *curve(ages))

    @cached_property
    def areas(self) -> Floats:
        """∫S from 0 to each age. A monotone cubic follows a smooth curve closely, and does not overshoot a step."""
        from scipy.interpolate import PchipInterpolator

        # Its powers of the ages would overflow in some units of time. Dividing by a power of 2 keeps close ages apart.
        unit = 2.0 ** np.frexp(np.median(self.ages))[1]
        ages = self.ages / unit
        with np.errstate(over="ignore"):
            cubic = PchipInterpolator(ages, self.works)
        return self.ages[0] * self.works[0] + unit * cubic.antiderivative()(ages)

    @property
    def mean(self) -> float:
        """The whole area, which may be infinite."""
        area = float(self.areas[-1])
        return area + area_beyond(self.ages, self.works, area)

    def with_ages(self, ages: Floats) -> "Trace":
        new = np.setdiff1d(ages, self.ages)
        if not new.size:
            return self
        works, fails = self.curve(new)
        places = np.searchsorted(self.ages, new)
        return Trace(
            self.curve,
            ages=np.insert(self.ages, places, new),
            works=np.insert(self.works, places, works),
            fails=np.insert(self.fails, places, fails),
        )

    def split(self, pieces: Ints) -> "Trace":
        """With each panel cut into so many `pieces`, of equal ratio. With nothing to cut, it is this trace."""
        ratios = self.ages[1:] / self.ages[:-1]
        cuts = np.where(ratios > 1 + _NARROWEST, pieces - 1, 0)
        panel = np.arange(len(cuts)).repeat(cuts)
        number_in_panel = np.arange(len(panel)) - np.searchsorted(panel, panel) + 1
        return self.with_ages(self.ages[panel] * ratios[panel] ** (number_in_panel / pieces[panel]))

    def refined(self) -> "Trace":
        trace = self
        for _ in range(_MOST_ROUNDS):
            finer = trace.split(trace._pieces_needed())
            if finer is trace:
                break
            trace = finer
        return trace

    def _pieces_needed(self) -> Ints:
        """Cutting a smooth panel into n pieces divides both its drop and its width by n."""
        drops = np.abs(np.diff(self.works))
        has_steps = np.any((drops == 0) & (np.minimum(self.works, self.fails)[1:] > _ROUNDED))
        errors = drops * np.diff(self.ages)
        allowed = (_STEP_ERROR if has_steps else _PANEL_ERROR) * self.areas[1:]
        excess = np.divide(errors, allowed, out=np.zeros_like(errors), where=allowed > 0)
        return np.ceil(np.sqrt(excess)).clip(1).astype(int)


def upper_trace(posterior: Posterior, alpha: float) -> Trace:
    return Trace.scanned(_curve(posterior, Case(alpha, upper=True)), posterior.typical_life or 1).refined()


def lower_trace(posterior: Posterior, alpha: float) -> Trace:
    """A lower curve that levels off does so because the model stops there, not because units last for ever."""
    curve, life = _curve(posterior, Case(alpha, upper=False)), posterior.typical_life
    trace = Trace.scanned(curve, life or 1)
    if trace.works[-1] == trace.works[-2] > posterior.tail_floor:
        end = life or 0
        text = f"nothing says how it fails past age {end:g}, so at worst `replacement` lets no unit last longer."
        warn(Kind.MODEL, posterior.subject, text)
        trace = Trace.scanned(partial(_ended, curve, end), life or 1)
    return trace.refined()


def _curve(posterior: Posterior, case: Case) -> UnitCurve:
    posteriors = {"unit": posterior}
    evaluator = evaluator_for(ONE_UNIT, posteriors)

    def curve(ages: Floats) -> SystemChances:
        works, fails = BandFinder(ages, [case]).band(evaluator, posteriors)
        return SystemChances(works[0], fails[0])

    return curve


def _ended(curve: UnitCurve, end: float, ages: Floats) -> SystemChances:
    works, fails = curve(ages)
    return SystemChances(np.where(ages < end, works, 0), np.where(ages < end, fails, 1))
