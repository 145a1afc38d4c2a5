"""Imprecise numbers and their α-cuts.

An imprecise number is a trapezoid. Its α-cut is the interval of the values that are plausible to degree α or more: the
whole base at α = 0, narrowing to the core at α = 1.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, TypeGuard, TypeVar

import numpy as np

from relcore.arrays import Bools, Floats, Numbers
from relcore.errors import InputError

if TYPE_CHECKING:
    import polars as pl

Operand = TypeVar("Operand", float, Floats, "pl.Expr")

# An α that is on a belief's threshold but for rounding counts as on it: 2·(1 − 0.9) comes out just below 0.2.
_ROUNDING = 1e-12
# The ω-average is Gauss-Legendre quadrature on this many even pieces of α, with this many nodes in each.
_PIECES = 32
_NODES_PER_PIECE = 4
# For each number of values that a user may give, which of them is at each of the trapezoid's four corners.
_CORNERS = {1: (0, 0, 0, 0), 2: (0, 0, 1, 1), 3: (0, 1, 1, 2), 4: (0, 1, 2, 3)}


def cut(low: Operand, core_low: Operand, core_high: Operand, high: Operand, *, alpha: float) -> tuple[Operand, Operand]:
    """The ends of a trapezoid's α-cut. The corners may be numbers, arrays or polars expressions.

    >>> import polars as pl
    >>> import relcore as rc
    >>> rc.cut(400, 500, 500, 700, alpha=0.5)
    (450.0, 600.0)
    >>> low, high = rc.cut(pl.col("a"), pl.col("b"), pl.col("b"), pl.col("c"), alpha=0.5)
    >>> pl.DataFrame({"a": [400], "b": [500], "c": [700]}).select(low=low, high=high).row(0)
    (450.0, 600.0)
    """
    return between(low, core_low, alpha), between(high, core_high, alpha)


def between(start: Operand, end: Operand, position: float) -> Operand:
    """The point at `position`, from 0 to 1, on the way from `start` to `end`. Both ends are hit exactly."""
    if position == 0:
        return start
    if position == 1:
        return end
    return start + position * (end - start)


def may_have_failed(belief: Floats, alpha: float | Floats) -> Bools:
    """Whether the cut admits a failure, for a record that is a failure with this degree of belief."""
    return (belief > 0) & (alpha <= 2 * belief + _ROUNDING)


def may_be_running(belief: Floats, alpha: float | Floats) -> Bools:
    """Whether the cut admits that the unit has not failed."""
    return (belief < 1) & (alpha <= 2 * (1 - belief) + _ROUNDING)


def omega_average(
    ends: Callable[[Floats], tuple[Floats, Floats]], *, pessimism: float, breaks: Iterable[float] = ()
) -> float:
    """∫ ω·upper(α) + (1 − ω)·lower(α) dα (Hryniewicz), where `ends` is smooth in α between the `breaks`."""
    edges = np.unique(np.clip([*np.linspace(0, 1, _PIECES + 1), *breaks], 0, 1))
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_PER_PIECE)
    half_widths = np.diff(edges)[:, None] / 2
    alphas = edges[:-1, None] + half_widths * (nodes + 1)
    lower, upper = ends(alphas.ravel())
    return float((half_widths * weights).ravel() @ (pessimism * upper + (1 - pessimism) * lower))


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


@dataclass(frozen=True)
class Imprecise:
    """A trapezoidal fuzzy number. Numbers, intervals and triangles are special cases.

    >>> Imprecise.of([600, 900, 1500]).cut(0.5)
    (750.0, 1200.0)
    """

    low: float
    core_low: float
    core_high: float
    high: float

    @classmethod
    def of(cls, value: object) -> "Imprecise":
        """From a number, `[low, high]`, `[low, peak, high]` or `[low, core_low, core_high, high]`."""
        if isinstance(value, Imprecise):
            return value
        items = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
        given = [item for item in items if _is_number(item)]
        if len(given) != len(items) or len(given) not in _CORNERS:
            raise InputError(
                f"{value!r} is not a number, [low, high], [low, peak, high] or [low, core_low, core_high, high]"
            )
        if not all(map(math.isfinite, given)):
            raise InputError(f"{value!r} must be finite")
        if given != sorted(given):
            raise InputError(f"{value!r} must be in rising order, the lowest value first")
        return cls(*(float(given[index]) for index in _CORNERS[len(given)]))

    def cut(self, alpha: Numbers) -> tuple[Numbers, Numbers]:
        """The ends of the α-cut, for one α or an array of them."""
        if isinstance(alpha, np.ndarray):
            return self.low + alpha * (self.core_low - self.low), self.high + alpha * (self.core_high - self.high)
        return cut(self.low, self.core_low, self.core_high, self.high, alpha=alpha)

    def at(self, alpha: float, position: float) -> float:
        """The point of the α-cut at `position`: 0 is its low end, 1 its high end."""
        low, high = self.cut(alpha)
        return between(low, high, position)

    def written(self) -> float | list[float]:
        """The shortest value that `of` makes this of."""
        if self.low == self.high:
            return self.low
        if (self.low, self.high) == (self.core_low, self.core_high):
            return [self.low, self.high]
        return [self.low, *sorted({self.core_low, self.core_high}), self.high]

    def __repr__(self) -> str:
        return repr(self.written())
