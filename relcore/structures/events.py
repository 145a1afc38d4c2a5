"""What a fault tree says of a basic event."""

from dataclasses import dataclass

import numpy as np

from relcore.arrays import Floats
from relcore.errors import InputError
from relcore.structures.terms import TIME, Term

# A formula is tried at these times, ten to a decade from a few seconds to ten million years.
_TRIAL_HOURS = np.append(0, np.logspace(-3, 11, 141))
# A chance may fall by this much from one of them to the next, and still count as rising.
_ROUNDING = 1e-12
# A typical life is over when this much of the final chance has been reached: at a constant rate, 2.5 mean lives.
_MEAN_LIVES = 2.5
_WORN_OUT = -np.expm1(-_MEAN_LIVES)


@dataclass(frozen=True)
class Event:
    """A constant `probability` of having failed, a failure `rate`, or else a `curve` of the time in hours.

    `hours` are those in one of the project's units of time.
    """

    probability: float | None = None
    rate: float | None = None
    curve: Term | None = None
    hours: float = 1.0

    @classmethod
    def of(cls, chance: Term | float, hours: float) -> "Event":
        if not isinstance(chance, Term):
            if not 0 <= chance <= 1:
                raise InputError(f"its probability '{chance:g}' must be a number from 0 to 1")
            return cls(probability=chance)
        trial = chance.at(_TRIAL_HOURS)
        if not (0 <= trial[0] <= 1 and (trial >= 0).all()):
            raise InputError("its formula does not give a probability at every time. Check the signs of its values")
        if (np.diff(np.minimum(trial, 1)) < -_ROUNDING).any():
            raise InputError(
                "its probability falls with time, as if it were repaired. Give it a type with `components`"
            )
        if trial[0] == trial[-1]:
            return cls(probability=float(trial[0]))
        if chance.operation == "exponential":
            rate, time = chance.arguments
            if time is TIME and not isinstance(rate, Term):
                return cls(rate=rate * hours)
        return cls(curve=chance, hours=hours)

    def hazards(self, times: Floats, alpha: float) -> Floats:
        """The curve's cumulative hazard, as [time, 1]. A formula such as rate × time ends at certainty."""
        assert self.curve is not None
        with np.errstate(divide="ignore"):
            return -np.log1p(-self.curve.at(times * self.hours).clip(0, 1))[:, None]

    @property
    def typical_life(self) -> float | None:
        if self.curve is None:
            return _MEAN_LIVES / self.rate if self.rate else None
        trial = np.minimum(self.curve.at(_TRIAL_HOURS), 1)
        is_worn_out = trial - trial[0] >= _WORN_OUT * (trial[-1] - trial[0])
        return float(_TRIAL_HOURS[is_worn_out.argmax()]) / self.hours
