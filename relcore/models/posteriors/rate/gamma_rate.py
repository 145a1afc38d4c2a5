"""The posterior that Weibull and exponential prior sets share.

With d failures and τ = Σ count·(age^β − entry^β), the rate 1/λ is Gamma(a₀ + d, b₀ + τ). Times are divided by a scale
before any power is taken, and b is held as a logarithm.
"""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Self

import numpy as np

from relcore.arrays import SAFE_EXPONENT, TINY, Floats, Ints, safe_log
from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.memo import memo
from relcore.models.ageing import Ageing, DrawnLaw, LawSampler
from relcore.models.base import Case, Conflict, Estimate, Observations, Posterior, Sampler, Summary
from relcore.models.grids import SHAPE_STEP, grid, grid_size
from relcore.models.posteriors.rate.constant import ConstantRate
from relcore.models.posteriors.rate.outline import Rectangle, rate_outline
from relcore.models.posteriors.rate.prior import Gammas, RatePrior
from relcore.models.posteriors.rate.records import RateRecords
from relcore.numerics.extremes.parabola import greatest, least
from relcore.numerics.unit_counts.log_gamma import gamma_quantiles, shared_nodes
from relcore.numerics.unit_counts.predictive import gamma_counts
from relcore.numerics.unit_counts.shocks import shocked_gamma_counts
from relcore.records.plan import Need

# The tail probability of a conflict is cheap, and is not refined between nodes, so its grid is this much finer.
_CONFLICT_FINENESS = 6
# The typical life, as a multiple of the prior's. By then some 80 % of units have failed at a constant rate.
_PRIOR_LIVES = 1.5
# However many units there are, the rates of a forecast need be no closer than a twentieth of their standard deviation.
_MOST_NODES_IN_SPREAD = 20
# Stands in for an infinite logarithm, as at time 0, so that differences can be taken.
_FAR_EXPONENT = 1e4


def need(prior: RatePrior, shape: Imprecise | None) -> Need:
    """With one shape, τ can be summed as the records are read. Otherwise it comes from their summary."""
    if shape is None or shape.low != shape.high:
        return Need(intricate=True)
    return Need(shape.low, prior.scale, constant_hazard=shape.low == 1)


@lru_cache(maxsize=64)
def _priors_on_grid(prior: RatePrior, shapes: tuple[float, ...], case: Case, strength_nodes: int) -> Gammas:
    """Every group of `by` asks for the same."""
    strengths = grid(prior.weight.cut(case.alpha), strength_nodes, case.pinned)
    log_guess = prior.log_guess(case.alpha, case.prior_position, np.array(shapes))
    return prior.gammas(strengths, log_guess[:, None])


class GammaRate(Posterior):
    """The two grid axes are the shape and the strength. `estimated` has the shape, if it came from the records."""

    def __init__(
        self, prior: RatePrior, shape: Imprecise, data: Observations, estimated: Sequence[Estimate] = ()
    ) -> None:
        super().__init__(data.subject)
        evidence = data.evidence
        self._prior = prior
        self._shape = shape
        self._evidence = evidence
        self._estimated = list(estimated)
        self._scale = prior.scale
        self._shape_nodes = grid_size(shape.low, shape.high, SHAPE_STEP)
        self._strength_nodes = grid_size(prior.weight.low, prior.weight.high)
        self._constant_rate = ConstantRate(prior, evidence)
        self.likeness = (prior, shape)
        self.typical_life = max(_PRIOR_LIVES * self._scale, evidence.oldest)
        if not np.isfinite(evidence.power_sum(0.0)).all():
            raise InputError(
                f"ages of up to {evidence.oldest:g} are too far from the prior's mean life for this shape. "
                "Check that both are in the same unit."
            )

    @memo
    def _records(self, alpha: float, pinned: bool) -> RateRecords:
        shapes = grid(self._shape.cut(alpha), self._shape_nodes, pinned)
        return RateRecords.of(self._evidence, alpha, shapes, self._scale, summed=self._shape_nodes == 1)

    def _shapes(self, case: Case) -> Floats:
        return self._records(case.alpha, case.pinned).shapes

    def _priors(self, case: Case, strength_nodes: int) -> Gammas:
        """With a by strength, and log b by shape and strength."""
        return _priors_on_grid(self._prior, tuple(self._shapes(case).tolist()), case, strength_nodes)

    @memo
    def _gammas(self, case: Case) -> Gammas:
        """With a by strength, and log b by shape and strength."""
        priors = self._priors(case, self._strength_nodes)
        return priors if case.prior else self._updated(priors, case)

    def _updated(self, priors: Gammas, case: Case) -> Gammas:
        return self._records(case.alpha, case.pinned).update(priors, case.records_position)

    def _log_time(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(times) - np.log(self._scale)

    def _hazard_law(self, times: Floats, case: Case) -> tuple[Floats, Floats]:
        """The hazard at t is s·Gamma(a), with s = t^β / b. Gives a by strength, and log s by grid node and time."""
        a, log_b = self._gammas(case)
        return a, self._shapes(case)[:, None, None] * self._log_time(times) - log_b[:, :, None]

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        return self.shocked_counts(m, times, case, share=0)

    @classmethod
    def counts_of_each(cls, alike: Sequence[Self], m: int, times: Floats, case: Case) -> Floats:
        first = alike[0]
        priors = first._priors(case, first._strength_nodes)
        by_group = [priors if case.prior else each._updated(priors, case) for each in alike]
        a, log_b = map(np.stack, zip(*by_group, strict=True))
        log_s = first._shapes(case)[:, None, None] * first._log_time(times) - log_b[..., None]
        return np.moveaxis(gamma_counts(m, a[:, None, :, None], log_s), 0, -2)

    def shocked_counts(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        a, log_s = self._hazard_law(times, case)
        return np.moveaxis(shocked_gamma_counts(m, a[:, None], log_s, share), 0, 2)

    def _at_extreme_shape(self, times: Floats, case: Case) -> tuple[Floats, Floats]:
        """a by strength, and log s by strength and time. The shape only scales the hazard, so one shape is extreme."""
        a, log_s = self._hazard_law(times, case)
        log_s = log_s.clip(-_FAR_EXPONENT, _FAR_EXPONENT)
        return a, least(log_s) if case.upper else greatest(log_s)

    def outline(self, m: int, times: Floats, alpha: float, share: float = 0) -> Floats:
        least_a, least_log_s = self._at_extreme_shape(times, Case(alpha, upper=True))
        greatest_a, greatest_log_s = self._at_extreme_shape(times, Case(alpha, upper=False))
        weakest, strongest = (Rectangle(least_a[j], greatest_a[j], least_log_s[j], greatest_log_s[j]) for j in (0, -1))
        return rate_outline(m, weakest, strongest, share)

    def sampler(self, times: Floats, case: Case) -> Sampler:
        """The candidates are the strengths."""
        a, extreme = self._at_extreme_shape(times, case)
        s = np.exp(np.minimum(extreme, SAFE_EXPONENT))
        # Inverting a gamma is slow, and the same points come again for other times.
        inverted: dict[tuple[int, int], tuple[Floats, Floats]] = {}

        def draw(candidate: int, which: Ints, uniforms: Floats) -> Floats:
            key = (candidate, uniforms.size)
            if key not in inverted or not np.array_equal(inverted[key][0], uniforms):
                inverted[key] = (uniforms, gamma_quantiles(a[candidate], uniforms[0]))
            _, standard_gammas = inverted[key]
            with np.errstate(over="ignore"):
                log_works = -s[candidate, which, None] * standard_gammas
            return np.exp(log_works.clip(min=-SAFE_EXPONENT, out=log_works), out=log_works)

        return Sampler(candidates=len(a), dimensions=1, draw=draw, falls=True)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        a, log_b = self._gammas(case)
        by_shape = []
        for shape, own_log_b in zip(self._shapes(case), log_b, strict=True):
            log_rates, weights = shared_nodes(m, a, own_log_b)
            by_shape.append(Ageing(weights, partial(self._hazard, shape, log_rates)))
        return by_shape

    def laws(self, case: Case, failures: float) -> list[Ageing]:
        a, _ = self._gammas(case)
        return self.ageing(math.ceil(min(failures, _MOST_NODES_IN_SPREAD**2 * a.max())), case)

    def law_sampler(self, case: Case) -> LawSampler:
        """The candidates pair each shape with each strength: units of unequal age have no one worst shape."""
        a, log_b = self._gammas(case)

        def draw(candidate: int, uniforms: Floats) -> DrawnLaw:
            shape, strength = divmod(candidate, len(a))
            log_rates = safe_log(gamma_quantiles(a[strength], uniforms[0])) - log_b[shape, strength]
            weights = np.full((1, len(log_rates)), 1 / len(log_rates))
            return DrawnLaw(Ageing(weights, partial(self._hazard, self._shapes(case)[shape], log_rates)))

        return LawSampler(candidates=log_b.size, dimensions=1, draw=draw, grid=(len(log_b), len(a)))

    def _hazard(self, shape: float, log_rates: Floats, age: Floats, horizon: Floats) -> Floats:
        """rate × (end^β − age^β), where end = age + horizon, as [column, rate]."""
        end = age + horizon
        with np.errstate(divide="ignore"):
            # 1 − (age / end)^β, in a form that keeps its digits for a short horizon.
            share_to_come = -np.expm1(shape * np.log1p(-horizon / np.maximum(end, TINY)))
            log_gain = shape * self._log_time(end) + np.log(share_to_come)
        # Moving the greatest rate from one side of the product to the other keeps both finite.
        top = log_rates.max()
        return np.exp(np.minimum(log_gain + top, SAFE_EXPONENT))[:, None] * np.exp(log_rates - top)

    def summary(self, alpha: float, pessimism: float) -> Summary:
        shape_lower, shape_upper = self._shape.cut(alpha)
        summary = Summary(
            shape_lower=shape_lower,
            shape_upper=shape_upper,
            lambda_lower=self._mean_lambdas(Case(alpha, upper=False)).min(),
            lambda_upper=self._mean_lambdas(Case(alpha, upper=True)).max(),
        )
        if self._shape.low == self._shape.high == 1:
            return self._constant_rate.added_to(summary, alpha, pessimism)
        return summary

    def _mean_lambdas(self, case: Case) -> Floats:
        """E[λ] = b / (a − 1) over the grid, in the records' unit. It is infinite where a ≤ 1."""
        a, log_b = self._gammas(case)
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(log_b + self._shapes(case)[:, None] * np.log(self._scale) - np.log(np.maximum(a - 1, 0)))

    def conflict(self, times: Floats, alpha: float) -> Conflict:
        return self._conflict(alpha)

    @memo
    def _conflict(self, alpha: float) -> Conflict:
        lower, upper = Case(alpha, upper=False), Case(alpha, upper=True)
        nodes = 1 if self._strength_nodes == 1 else _CONFLICT_FINENESS * self._strength_nodes
        records = self._records(alpha, lower.pinned)
        return records.conflict(short_lived=self._priors(lower, nodes), long_lived=self._priors(upper, nodes))

    def parameters(self, level: float) -> list[Estimate]:
        return self._estimated
