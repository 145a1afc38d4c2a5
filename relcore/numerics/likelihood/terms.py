"""The terms of a log likelihood: records sorted by the kind of term that they give, and merged."""

from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, safe_log
from relcore.numerics.likelihood.averages import Averages, averages
from relcore.numerics.likelihood.condense import Merging, Terms, condensed
from relcore.numerics.likelihood.lifetimes import ALPHA_WEIGHTS, ALPHAS, EXACT_WITHIN, CutAges, Lifetimes

# An average of S costs several ages, so its records are merged in cells this many times as wide.
_WIDER_CELLS = 2
# Slopes are straight in α, so two records that agree in the widest and the narrowest cut agree in all.
_CORNERS = (0, len(ALPHAS) - 1, 2 * len(ALPHAS) - 1, len(ALPHAS))
_ONE_CUT = np.ones(1)
_NO_EDGES = np.empty(0)


class RangeTerms(NamedTuple):
    """The log ends of ranges of age as [cut, term], and the number of units behind each term.

    The chance of a narrow range is in proportion to its width, whatever the law. `lost` is what merging took from the
    sum of the log widths.
    """

    log_low: Floats
    log_high: Floats
    weights: Floats
    lost: float = 0.0


class SurvivalTerms(NamedTuple):
    """Ages that units are known to have reached."""

    exact: Terms
    ranges: list[Averages]

    @property
    def size(self) -> int:
        return self.exact.log_ages.size + sum(terms.log_ages.size for terms in self.ranges)

    def points(self) -> list[tuple[Floats, Floats]]:
        """Log ages and units, with a range's units shared among its nodes."""
        nodes = [(terms.log_ages.ravel(), (terms.shares * terms.weights).ravel()) for terms in self.ranges]
        return [(self.exact.log_ages[0], self.exact.weights), *nodes]


class TermsByKind(NamedTuple):
    """The first three are failures."""

    exact: Terms
    intervals: RangeTerms
    sloped: RangeTerms
    running: SurvivalTerms
    entries: SurvivalTerms | None

    @classmethod
    def of(cls, lives: Lifetimes, merging: Merging) -> "TermsByKind":
        failed = lives.count * lives.belief
        ends = _Sorter(lives.age, merging)
        entries = None
        if lives.entries is not None:
            age, units = lives.entries
            entries = _Sorter(age, merging).survival(units, np.zeros(len(units), bool))
        return cls(
            exact=ends.exact(failed),
            intervals=ends.intervals(failed, merging),
            sloped=ends.sloped(failed, merging),
            running=ends.survival(lives.count - failed, lives.has_density),
            entries=entries,
        )

    @property
    def size(self) -> int:
        """How many ages there are in all."""
        failures = self.exact.log_ages.size + 2 * (self.intervals.log_low.size + self.sloped.log_low.size)
        return failures + self.running.size + (self.entries.size if self.entries else 0)

    def reached(self) -> SurvivalTerms:
        """The running units, and the entries with their units counting against."""
        if not self.entries:
            return self.running
        (ended, ended_units), (entered, entered_units) = self.running.exact, self.entries.exact
        exact = Terms(np.concatenate([ended, entered], axis=1), np.concatenate([ended_units, -entered_units]))
        against = [ranges._replace(weights=-ranges.weights) for ranges in self.entries.ranges]
        return SurvivalTerms(exact, self.running.ranges + against)

    def exposure(self) -> tuple[Floats, Floats]:
        """Log ages and units, which count against at an entry. A failure in a range is at its middle."""
        points = [(self.exact.log_ages[0], self.exact.weights), *self.reached().points()]
        for ranges in (self.intervals, self.sloped):
            if ranges.weights.size:
                points.append((np.logaddexp(ranges.log_low[0], ranges.log_high[0]) - np.log(2), ranges.weights))
        return np.concatenate([log_ages for log_ages, _ in points]), np.concatenate([units for _, units in points])


_NO_RANGES = RangeTerms(np.empty((1, 0)), np.empty((1, 0)), np.empty(0))


class _Sorter:
    """Each method is given the `units` of every record, and takes only the records of its own kind."""

    def __init__(self, ages: CutAges, merging: Merging) -> None:
        self._ages = ages
        self._merging = merging
        self._is_exact = ages.exact
        self._is_interval = ~(self._is_exact | ages.sloped)

    def exact(self, units: Floats) -> Terms:
        rows = np.flatnonzero(self._is_exact & (units > 0))
        ages = (self._ages.low[rows] + self._ages.high[rows]) / 2
        return condensed(Terms(safe_log(ages)[None], units[rows]), self._merging)

    def intervals(self, units: Floats, merging: Merging) -> RangeTerms:
        rows = np.flatnonzero(self._is_interval & (units > 0))
        if not rows.size:
            return _NO_RANGES
        return _range_terms(np.array([self._ages.low[rows], self._ages.high[rows]]), units[rows], merging, (0, 1))

    def sloped(self, units: Floats, merging: Merging) -> RangeTerms:
        ages = self._ages
        weights = np.where(self._is_exact, 0, units)[ages.sloped] if ages.lows.size else np.empty(0)
        rows = np.flatnonzero(weights > 0)
        if not rows.size:
            return _NO_RANGES
        return _range_terms(np.concatenate([ages.lows[:, rows], ages.highs[:, rows]]), weights[rows], merging, _CORNERS)

    def survival(self, units: Floats, has_density: Bools) -> SurvivalTerms:
        units = units * (self._ages.high > 0)
        spread = self._merging.spread
        # An average runs across the edges of spans in any case.
        coarse = self._merging._replace(widened=self._merging.widened * _WIDER_CELLS, log_edges=_NO_EDGES)
        ranges = _averaged(self.intervals(units, coarse), _ONE_CUT, spread)
        if self._ages.lows.size:
            ranges += _averaged(self.sloped(units * ~has_density, coarse), ALPHA_WEIGHTS, spread)
            ranges += _averaged(self.sloped(units * has_density, coarse), ALPHA_WEIGHTS, spread, by_width=True)
        return SurvivalTerms(self.exact(units), ranges)


def _range_terms(ends: Floats, weights: Floats, merging: Merging, keys: tuple[int, ...]) -> RangeTerms:
    """`ends` has the low ends of every cut, and then the high ends."""
    cuts = len(ends) // 2

    def log_widths(terms: Terms) -> float:
        widths = (terms.log_ages[cuts:] - terms.log_ages[:cuts]).sum(axis=0)
        return float(safe_log(widths) @ terms.weights)

    given = Terms(safe_log(ends), weights)
    merged = condensed(given, merging, keys)
    lost = 0.0 if merged is given else log_widths(given) - log_widths(merged)
    return RangeTerms(merged.log_ages[:cuts], merged.log_ages[cuts:], merged.weights, lost)


def _averaged(ranges: RangeTerms, cut_weights: Floats, spread: float, *, by_width: bool = False) -> list[Averages]:
    if not ranges.weights.size:
        return []
    low, high = np.exp(ranges.log_low), np.exp(ranges.log_high)
    shares = cut_weights[:, None] * (np.maximum(high - low, EXACT_WITHIN * high) if by_width else np.ones_like(low))
    return averages(low, high, shares / shares.sum(axis=0), ranges.weights, spread)
