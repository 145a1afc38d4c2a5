"""The posterior that Weibull and exponential prior sets share.

With d failures and τ = Σ count·(age^β − entry^β), the rate 1/λ is Gamma(a₀ + d, b₀ + τ). Times are divided by a scale
before any power is taken, and b is held as a logarithm.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import betainc, gammaincinv

from relcore.arrays import Floats, Ints, exp_or_zero
from relcore.cuts import Imprecise, between, omega_average
from relcore.errors import InputError
from relcore.memo import memo
from relcore.models.base import (
    Ageing,
    Case,
    Conflict,
    Estimate,
    Observations,
    Posterior,
    Sampler,
    Summary,
    grid,
    grid_size,
    thinned,
)
from relcore.models.posteriors.rate_prior import RatePrior
from relcore.numerics.predictive import gamma_counts, log_density, reach
from relcore.records.reduce import Need


def need(prior: RatePrior, shape: Imprecise | None) -> Need:
    if shape is None or shape.low != shape.high:
        return Need(sample=True)
    return Need(shape.low, prior.scale, constant_hazard=shape.low == 1)


class GammaRate(Posterior):
    def __init__(self, prior: RatePrior, shape: Imprecise, data: Observations) -> None:
        super().__init__(data.subject)
        evidence = data.evidence
        self._prior, self._shape, self._evidence = prior, shape, evidence
        self._scale = prior.scale
        self._sizes = grid_size(shape.low, shape.high, 0.08), grid_size(prior.weight.low, prior.weight.high)
        self.typical_life = max(1.5 * self._scale, evidence.oldest)
        self.estimated: list[Estimate] = []
        if not np.isfinite(evidence.power_sum(0.0)).all():
            raise InputError(
                f"ages of up to {evidence.oldest:g} are too far from the prior's mean life for this shape. "
                "Check that both are in the same unit."
            )

    @memo
    def _observed(self, alpha: float, pinned: bool) -> tuple[Floats, Any, Any]:
        """The shapes, log τ (low, high) at each, and the failures (low, high)."""
        evidence, shapes = self._evidence, grid(self._shape.cut(alpha), self._sizes[0], pinned)
        with np.errstate(divide="ignore"):
            if not evidence.pieces or not evidence.oldest:
                return shapes, np.log(evidence.power_sum(alpha))[:, None] + 0 * shapes, evidence.failures(alpha)
            sample, sums = evidence.sample, []
            cut, count = sample.cut(alpha), sample.count
            for age, entry in ((cut.low, cut.entry_low), (cut.high, cut.entry_high)):
                log_age, log_entry = (
                    np.log(t / evidence.oldest) for t in (age, np.zeros(1) if entry is None else entry)
                )
                sums.append([count @ (np.exp(shape * log_age) - np.exp(shape * log_entry)) for shape in shapes])
            return shapes, np.log(sums) + shapes * np.log(evidence.oldest / self._scale), evidence.failures(alpha)

    @memo
    def _gammas(self, case: Case) -> tuple[Floats, Floats, Floats]:
        """The shapes, a by strength, and log b by shape and strength."""
        prior, (shapes, log_tau, failures) = self._prior, self._observed(case.alpha, case.pinned)
        weights = grid(prior.weight.cut(case.alpha), self._sizes[1], case.pinned)
        a, log_b = prior.gamma(weights, prior.log_guess(case.alpha, case.prior_position, shapes)[:, None])
        if case.prior:
            return shapes, a, log_b
        at = case.records_position
        tau = log_tau[int(at)] if at in (0, 1) else np.logaddexp(log_tau[0] + np.log1p(-at), log_tau[1] + np.log(at))
        return shapes, a + between(failures[1], failures[0], at), np.logaddexp(log_b, tau[:, None])

    def _log_time(self, times: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(times) - np.log(self._scale)

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        shapes, a, log_b = self._gammas(case)
        log_s = shapes[:, None, None] * self._log_time(times) - log_b[:, :, None]
        return gamma_counts(m, a[:, None], log_s).transpose(1, 2, 0, 3)

    def sampler(self, times: Floats, case: Case) -> Sampler:
        shapes, a, log_b = self._gammas(case)
        nodes = [(i, j) for i in thinned(len(shapes), 2) for j in thinned(len(a), 4)]
        log_time, quantiles = self._log_time(times), dict[tuple[int, int], Floats]()

        def draw(candidate: int, which: Ints, uniforms: Floats) -> Floats:
            i, j = nodes[candidate]
            if (key := (j, uniforms.size)) not in quantiles:
                quantiles[key] = gammaincinv(a[j], uniforms[0])
            s = np.exp(np.minimum(shapes[i] * log_time[which] - log_b[i, j], 600))
            return np.exp(-np.minimum(s[:, None] * quantiles[key], 600))

        return Sampler(len(nodes), 1, draw)

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        shapes, a, log_b = self._gammas(case)
        left, right = reach(a, 19)
        step, quadratures = 1 / np.sqrt(a.max() + m + 3), []
        for shape, modes in zip(shapes, np.log(a) - log_b, strict=True):
            # Each prior's window is taken from one lattice; priors in strong conflict can leave gaps between them.
            windows = zip((modes + np.maximum(left, -45)) // step, (modes + right) // step + 2, strict=True)
            log_rates = step * np.unique(np.concatenate([np.arange(*window) for window in windows]))
            weights = step * exp_or_zero(log_density(a[:, None], log_rates - modes[:, None]))
            weights[:, 0] += np.where(left < -45, np.maximum(1 - weights.sum(axis=1), 0), 0)
            hazard = partial(self._hazard, shape, log_rates)
            quadratures.append(Ageing(weights / weights.sum(axis=1, keepdims=True), hazard))
        return quadratures

    def _hazard(self, shape: float, log_rates: Floats, age: Floats, horizon: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            fresh = -np.expm1(shape * np.log1p(-horizon / np.maximum(age + horizon, 1e-300)))
            log_gain = shape * self._log_time(age + horizon) + np.log(fresh)
        centre = log_rates.max()
        return np.exp(np.minimum(log_gain + centre, 600))[:, None] * np.exp(log_rates - centre)

    def _rates(self, alpha: Any) -> tuple[Floats, Floats]:
        """The least and greatest posterior mean of a constant failure rate. They lie at the ends of the strength."""
        prior, times, failures = self._prior, self._evidence.time_on_test(alpha), self._evidence.failures(alpha)

        def rates(side: int) -> list[Floats]:
            gammas = (prior.gamma(end, prior.log_guess(alpha, 1 - side, 1.0)) for end in prior.weight.cut(alpha))
            return [(a + failures[side]) / (np.exp(log_b) * self._scale + times[1 - side]) for a, log_b in gammas]

        return np.minimum(*rates(0)), np.maximum(*rates(1))

    @memo
    def _rate_average(self, pessimism: float) -> float:
        return omega_average(self._rates, pessimism=pessimism, breaks=self._evidence.jumps)

    def summary(self, alpha: float, pessimism: float) -> Summary:
        row: dict[str, Any] = dict(zip(("shape_lower", "shape_upper"), self._shape.cut(alpha), strict=True))
        extremes: tuple[Callable[..., Any], ...] = (np.min, np.max)
        for upper, (name, extreme) in enumerate(zip(("lambda_lower", "lambda_upper"), extremes, strict=True)):
            shapes, a, log_b = self._gammas(Case(alpha, bool(upper)))
            with np.errstate(divide="ignore", over="ignore"):
                row[name] = extreme(
                    np.exp(log_b + shapes[:, None] * np.log(self._scale) - np.log(np.maximum(a - 1, 0)))
                )
        if self._shape.low == self._shape.high == 1:
            (few, many), (short, long) = self._evidence.failures(alpha), self._evidence.time_on_test(alpha)
            row["rate_lower"], row["rate_upper"] = self._rates(alpha)
            row["rate_average"] = self._rate_average(pessimism)
            if long > 0:
                row["mle_rate_lower"] = few / long
                row["mle_rate_upper"] = many / short if short > 0 else np.inf if many else 0.0
        return Summary(**row)

    def conflict(self, times: Floats, alpha: float) -> Conflict:
        return self._conflict(alpha)

    @memo
    def _conflict(self, alpha: float) -> Conflict:
        prior, (shapes, log_tau, (few, many)) = self._prior, self._observed(alpha, False)
        weights = grid(prior.weight.cut(alpha), 1 if self._sizes[1] == 1 else 6 * self._sizes[1])
        (a, log_b_low), (_, log_b_high) = (
            prior.gamma(weights, prior.log_guess(alpha, end, shapes)[:, None]) for end in (0, 1)
        )
        # y₀, the prior mean of λ. Where that is infinite, the reciprocal of the mean rate stands in.
        log_n = np.log(np.where(a > 1, a - 1, a))
        longer = log_tau[0] - np.log(max(many, 1)) > (log_b_high - log_n).max(axis=1)
        shorter = (few > 0) & (log_tau[1] - np.log(max(few, 1)) < (log_b_low - log_n).min(axis=1))

        def share(own: Floats, other: Floats) -> Floats:
            return np.exp(own - np.logaddexp(own, other))

        # Given τ, the number of failures is negative binomial.
        at_most = betainc(a, many + 1, share(log_b_high, log_tau[0][:, None]))
        at_least = betainc(few, a, share(log_tau[1][:, None], log_b_low)) if few else 1.0
        return Conflict(bool(longer.all() or shorter.all()), min(1.0, 2 * float(np.minimum(at_most, at_least).max())))

    def parameters(self, level: float) -> list[Estimate]:
        return self.estimated
