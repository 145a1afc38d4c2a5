"""Formulas in the mission time, as fault trees give the chance that an event has occurred."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats
from relcore.errors import InputError


@dataclass(frozen=True, eq=False)
class Term:
    """An operation, some of whose arguments depend on the time."""

    operation: str
    arguments: tuple["Term | float", ...] = ()

    def at(self, times: Floats, known: dict["Term", Floats] | None = None) -> Floats:
        """`known` has the terms that were worked out already, since one may be used many times."""
        known = {} if known is None else known
        if self.operation == "time":
            return times
        if self not in known:
            values = [each.at(times, known) if isinstance(each, Term) else each for each in self.arguments]
            known[self] = _worked_out(self.operation, values)
        return known[self]


TIME = Term("time")


class _Function(NamedTuple):
    """What works an operation out, and the fewest and the most arguments that it takes."""

    call: Callable[..., object]
    fewest: int
    most: float


def _exponential(rate: Floats, time: Floats) -> Floats:
    return np.where((rate >= 0) & (time >= 0), -np.expm1(-rate * time), np.nan)


def _weibull(scale: Floats, shape: Floats, shift: Floats, time: Floats) -> Floats:
    chance = -np.expm1(-((np.maximum(time - shift, 0) / scale) ** shape))
    return np.where((scale > 0) & (shape > 0), chance, np.nan)


def _switch(*parts: Floats) -> Floats:
    """Conditions and their values in turn, and then the value if none holds."""
    *cases, otherwise = np.broadcast_arrays(*parts)
    if len(cases) % 2:
        raise InputError("<switch> must end with a value for when no case holds")
    return np.select([condition != 0 for condition in cases[0::2]], cases[1::2], otherwise) if cases else otherwise


def _in_turn(function: Callable[[Floats, Floats], object]) -> _Function:
    return _Function(lambda *parts: reduce(function, parts), 1, math.inf)


# numpy's functions by the format's names for them: those of one argument, of two, and of any number taken in turn.
_OF_ONE = {
    "neg": "negative",
    "not": "logical_not",
    **{name: name for name in ("abs", "exp", "log", "log10", "sqrt", "ceil", "floor")},
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan")},
}
_OF_TWO = {"mod": "fmod", "pow": "power", "eq": "equal", "df": "not_equal"}
_OF_TWO |= {"lt": "less", "gt": "greater", "leq": "less_equal", "geq": "greater_equal"}
_OF_MANY = {"add": "add", "sub": "subtract", "mul": "multiply", "div": "divide", "min": "minimum", "max": "maximum"}
_OF_MANY |= {"and": "logical_and", "or": "logical_or"}
OPERATIONS = {
    **{name: _Function(getattr(np, ours), 1, 1) for name, ours in _OF_ONE.items()},
    **{name: _Function(getattr(np, ours), 2, 2) for name, ours in _OF_TWO.items()},
    **{name: _in_turn(getattr(np, ours)) for name, ours in _OF_MANY.items()},
    "exponential": _Function(_exponential, 2, 2),
    "pi": _Function(lambda: math.pi, 0, 0),
    "mean": _Function(lambda *parts: sum(parts) / len(parts), 1, math.inf),
    "ite": _Function(_switch, 3, 3),
    "switch": _Function(_switch, 1, math.inf),
    "Weibull": _Function(_weibull, 4, 4),
}


def _worked_out(operation: str, values: Sequence[Floats | float]) -> Floats:
    """What has no value is NaN, since it may lie in a branch that is not taken."""
    with np.errstate(all="ignore"):
        return np.asarray(OPERATIONS[operation].call(*map(np.asarray, values)), float)


def applied(operation: str, arguments: Sequence[Term | float]) -> Term | float:
    """A number, unless an argument depends on the time."""
    _, fewest, most = OPERATIONS[operation]
    if not fewest <= len(arguments) <= most:
        raise InputError(
            f"<{operation}> takes {fewest}{' or more' if most > fewest else ''}, not {len(arguments)} arguments"
        )
    numbers = [each for each in arguments if not isinstance(each, Term)]
    if len(numbers) < len(arguments):
        return Term(operation, tuple(arguments))
    return float(_worked_out(operation, numbers))
