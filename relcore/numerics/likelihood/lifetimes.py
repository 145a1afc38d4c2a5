"""Records as the arrays that a likelihood is made from, and where their failures lie."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, safe_log

# The average over α is Gauss-Legendre quadrature, moved from −1 … 1 to 0 … 1.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
ALPHAS = (_NODES + 1) / 2
ALPHA_WEIGHTS = _WEIGHTS / 2

# A range narrower than this share of its age counts as exact, since F(high) − F(low) would lose half its digits.
EXACT_WITHIN = 1e-7
# With fewer failures in a span, chi-square is a poor guide.
FEWEST_IN_SPAN = 5
# Spans end at about these shares of the failures. They are short in the tails, where families differ most.
_SPAN_ENDS = (0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)
# An age on an edge belongs to the span before it, also after rounding has moved its logarithm by less than this.
_EDGE_ROUNDING = 1e-11


class CutAges(NamedTuple):
    """A range for each record in the widest cut, and for the `sloped` records alone as [each of `ALPHAS`, record]."""

    low: Floats
    high: Floats
    sloped: Bools
    lows: Floats
    highs: Floats

    @classmethod
    def unsloped(cls, low: Floats, high: Floats) -> "CutAges":
        no_cuts = np.empty((len(ALPHAS), 0))
        return cls(low, high, np.zeros(len(low), bool), no_cuts, no_cuts)

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    @property
    def exact(self) -> Bools:
        return self.high - self.low <= EXACT_WITHIN * self.high

    def joined(self, other: "CutAges") -> "CutAges":
        return CutAges._make(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True))


class EntryAges(NamedTuple):
    """The ages from which units were watched, and how many units each stands for."""

    age: CutAges
    units: Floats

    def joined(self, other: "EntryAges") -> "EntryAges":
        return EntryAges(self.age.joined(other.age), np.concatenate([self.units, other.units]))


@dataclass(frozen=True, kw_only=True)
class Lifetimes:
    """Each record stands for `count` units."""

    age: CutAges
    # None if all were watched from age 0.
    entries: EntryAges | None
    count: Floats
    # 1 for a failure, and 0 for a unit that has not failed.
    belief: Floats
    # Whether the slopes of its age are those of a density, and not of a fuzzy number.
    has_density: Bools

    def joined(self, other: "Lifetimes") -> "Lifetimes":
        entries = self.entries or other.entries
        if self.entries and other.entries:
            entries = self.entries.joined(other.entries)
        return Lifetimes(
            age=self.age.joined(other.age),
            entries=entries,
            count=np.concatenate([self.count, other.count]),
            belief=np.concatenate([self.belief, other.belief]),
            has_density=np.concatenate([self.has_density, other.has_density]),
        )


class FailureSummary(NamedTuple):
    """The mean and the standard deviation of the log age at failure, and the failures in each span of age.

    `edges` lie between the spans. The ages `are_varied` if there are three different ones.
    """

    centre: float
    spread: float
    edges: Floats
    by_span: Floats
    are_varied: bool

    @classmethod
    def of(cls, low: Floats, high: Floats, units: Floats) -> "FailureSummary":
        """Each failure counts at the middle of its range."""
        if not units.size:
            return cls(0.0, 1.0, np.empty(0), np.zeros(1), are_varied=False)
        middle = (low + high) / 2
        logs, shares = safe_log(middle), units / units.sum()
        centre = float(shares @ logs)
        spread = float(np.sqrt(shares @ (logs - centre) ** 2))
        edges = _span_edges(low, high, units)
        by_span = np.bincount(edges.searchsorted(middle), units, len(edges) + 1).astype(float)
        return cls(centre, spread, edges, by_span, bool(((middle > middle.min()) & (middle < middle.max())).any()))


def log_edges_of(edges: Floats) -> Floats:
    """To be searched for the span of a log age."""
    return safe_log(edges) + _EDGE_ROUNDING


def _span_edges(low: Floats, high: Floats, units: Floats) -> Floats:
    """Exact ages may have been rounded, so an edge lies halfway between two. A window's end is an edge as it stands."""
    order = high.argsort()
    ages = high[order]
    last_at_age = np.flatnonzero(np.append(ages[1:] != ages[:-1], True))
    ages, failed = ages[last_at_age], units[order].cumsum()[last_at_age]
    windows = np.append(0, (low < high)[order].cumsum()[last_at_age])
    edges, before = [], 0.0
    for share in _SPAN_ENDS:
        index = int(failed.searchsorted(max(share * failed[-1], before + FEWEST_IN_SPAN)))
        if index >= len(ages) or failed[-1] - failed[index] < FEWEST_IN_SPAN:
            break
        ends_window = windows[index + 1] > windows[index]
        edges.append(ages[index] if ends_window else (ages[index] + ages[index + 1]) / 2)
        before = failed[index]
    return np.array(edges)
