"""The age at which to replace a unit that has not failed (Barlow and Proschan's age replacement), in the worst case.

A cycle ends at a failure or at the age T. So in the long run the cost per unit of time is

    (planned·S(T) + failure·(1 − S(T))) / ∫₀ᵀ S,

and running to failure costs failure / ∫₀^∞ S. The upper rate takes the lower curve and the high costs, and the lower
rate the reverse. The study's time grid plays no part.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.bounds.bands import Band
from relcore.bounds.lives.mean_life import MOST_DOUBT
from relcore.bounds.lives.replacement_trace import Trace, lower_trace, upper_trace
from relcore.models.base import Posterior
from relcore.models.model import Costs
from relcore.notices import Kind, warn
from relcore.numerics.coordinates import Range

# A saving of less than this share of the rate could be an error of the areas.
_LEAST_SAVING = 1e-5
# Each round of the search cuts up the panels that could hide the lowest rates, and more finely the two beside the best
# age so far, which close in on it to nine digits.
_SEARCH_ROUNDS = 6
_PANELS_A_ROUND = 32
_PIECES = 4
_PIECES_BESIDE_BEST = 24
# The rates are listed at this many even ages, until the lower curve has made this share of its fall, but within
# these multiples of the best age.
_LISTED_AGES = 60
_LISTED_FALL = 0.95
_LEAST_PAST_BEST = 1.5
_MOST_PAST_BEST = 5


class _Prices(NamedTuple):
    """One end of the cut of each cost."""

    planned: float
    failure: float

    def of_cycle(self, works: Floats, fails: Floats) -> Floats:
        return self.planned * works + self.failure * fails


@dataclass(frozen=True)
class Policy:
    """For one cut. `age` is None if it is best to run to failure. `rates` are those of replacing at each of `ages`."""

    age: float | None
    rate: Range
    run_to_failure: Range
    ages: Floats
    rates: Band


def best_policies(posterior: Posterior, costs: Costs, alphas: Sequence[float]) -> dict[float, Policy]:
    """By α. A model with one curve has it traced once."""
    shared = lower_trace(posterior, alphas[0]) if posterior.has_one_curve else None
    policies = {}
    for alpha in alphas:
        cheap, dear = (_Prices(costs.planned.at(alpha, end), costs.failure.at(alpha, end)) for end in (0, 1))
        lower = _searched(shared or lower_trace(posterior, alpha), dear, posterior.tail_floor)
        upper = lower if shared else upper_trace(posterior, alpha)
        policies[alpha] = _policy(lower, upper, cheap, dear, posterior)
    return policies


def _policy(lower: Trace, upper: Trace, cheap: _Prices, dear: _Prices, posterior: Posterior) -> Policy:
    means = _means(lower, upper, posterior)
    run_to_failure = Range(float(_per(cheap.failure, means.high)), float(_per(dear.failure, means.low)))
    age = _best_age(lower, dear, run_to_failure.high, posterior)
    ages = _listed_ages(lower, age)
    rates = _rates(lower.with_ages(ages), upper.with_ages(ages), ages, cheap, dear)
    if age is None:
        return Policy(None, run_to_failure, run_to_failure, ages, rates)
    best = np.searchsorted(ages, age)
    return Policy(age, Range(rates.lower[best], rates.upper[best]), run_to_failure, ages, rates)


def _means(lower: Trace, upper: Trace, posterior: Posterior) -> Range:
    """Bounds on the mean life. If it rests on values below the floor, it is only known to exceed the area above it."""
    least, greatest = lower.mean, max(lower.mean, upper.mean)
    believed = lower.areas[lower.works >= posterior.tail_floor].max(initial=0)
    if posterior.tail_floor and believed < (1 - MOST_DOUBT) * least:
        least, greatest = believed, np.inf
    elif least < np.inf:
        return Range(least, greatest)
    text = (
        "its curve falls too slowly to bound the mean life, so running to failure may look cheaper in `replacement` "
        "than it is. More failures, or a firmer prior or shape, would settle it."
    )
    warn(Kind.MODEL, posterior.subject, text)
    return Range(least, greatest)


def _per(cost: Floats | float, time: Floats | float) -> Floats:
    """A unit that may not last at all has no limit to its rate."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(cost, time)


def _upper_rates(lower: Trace, prices: _Prices, tail_floor: float) -> Floats:
    """At each age of the trace. Those at which the curve is not to be believed are ruled out."""
    rates = _per(prices.of_cycle(lower.works, lower.fails), lower.areas)
    return np.where(lower.works < tail_floor, np.inf, rates)


def _searched(trace: Trace, prices: _Prices, tail_floor: float) -> Trace:
    """With more ages wherever the least rate could be, by branch and bound."""
    if prices.planned >= prices.failure or not trace.works.any():
        return trace
    for _ in range(_SEARCH_ROUNDS):
        trace = trace.split(_pieces_to_search(trace, prices, tail_floor))
    return trace


def _pieces_to_search(trace: Trace, prices: _Prices, tail_floor: float) -> Ints:
    """No age in a panel does better than the cost of a cycle at its start over the length of one at its end."""
    rates = _upper_rates(trace, prices, tail_floor)
    at_least = _per(prices.of_cycle(trace.works, trace.fails)[:-1], trace.areas[1:])
    best = int(rates.argmin())
    lowest = np.argsort(at_least)[:_PANELS_A_ROUND]
    pieces = np.ones(len(at_least), int)
    pieces[lowest[at_least[lowest] < rates[best]]] = _PIECES
    pieces[max(best - 1, 0) : best + 1] = _PIECES_BESIDE_BEST
    return pieces


def _best_age(lower: Trace, prices: _Prices, to_beat: float, posterior: Posterior) -> float | None:
    rates = _upper_rates(lower, prices, posterior.tail_floor)
    best = int(rates.argmin())
    if not rates[best] < (1 - _LEAST_SAVING) * to_beat:
        return None
    if not lower.works[best + 1 :].any():
        text = (
            "its best age in `replacement` is where its curve ends, since at worst no unit lasts longer. That is no "
            "sign of wear: a `weibull` or `parametric` model can look past the oldest record."
        )
        warn(Kind.MODEL, posterior.subject, text)
    return float(lower.ages[best])


def _listed_ages(lower: Trace, best: float | None) -> Floats:
    """Even steps and the best age. There are none if no unit need last at all."""
    if not lower.works.any():
        return np.empty(0)
    has_fallen = lower.works <= lower.works[0] - _LISTED_FALL * (lower.works[0] - lower.works[-1])
    stop = lower.ages[has_fallen.argmax()]
    if best is None:
        return np.linspace(0, stop, _LISTED_AGES + 1)[1:]
    stop = np.clip(stop, _LEAST_PAST_BEST * best, _MOST_PAST_BEST * best)
    return np.union1d(np.linspace(0, stop, _LISTED_AGES + 1)[1:], [best])


def _rates(lower: Trace, upper: Trace, ages: Floats, cheap: _Prices, dear: _Prices) -> Band:
    """Where a planned replacement costs more than a failure, it is the other curve that makes a cycle dear or cheap."""
    on_lower, on_upper = np.searchsorted(lower.ages, ages), np.searchsorted(upper.ages, ages)
    works = np.array([lower.works[on_lower], upper.works[on_upper]])
    fails = np.array([lower.fails[on_lower], upper.fails[on_upper]])
    highest = _per(dear.of_cycle(works, fails).max(axis=0), lower.areas[on_lower])
    lowest = _per(cheap.of_cycle(works, fails).min(axis=0), upper.areas[on_upper])
    return Band(np.minimum(lowest, highest), highest)
