"""The likelihood of exact, censored, fuzzy, grouped and late-entry records under a parametric family.

An interval contributes F(high) − F(low), a fuzzy time the average of that over α, a running unit S at its early end,
and late entry divides by S(entry). A suspected failure with belief e counts as e failures and 1 − e running units.
"""

import numpy as np

from relcore.arrays import Floats, chunks, safe_log
from relcore.errors import InputError
from relcore.numerics.condense import Terms, _condensed
from relcore.numerics.families import Family
from relcore.records.lives.sample import Sample

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def _log_difference(larger: Floats, smaller: Floats) -> Floats:
    return larger + safe_log(-np.expm1(np.minimum(smaller - larger, 0)))


class Likelihood:
    def __init__(self, family: Family, sample: Sample) -> None:
        self.family = family
        low, high, entry, _ = sample.cut(0)
        count, fuzzy = sample.count, sample.fuzzy
        failed = count * sample.belief
        running, exact = count - failed, high - low <= 1e-7 * high
        if family.has_shape and (failed * (high == 0)).any():
            raise InputError(
                f"a failure at age 0 has no {family.name} likelihood. Write it as a range, such as <1, or leave "
                "out units that never worked."
            )
        self.failures = float(failed.sum())
        middle = (low + high) / 2
        # The mean life if the failure rate were constant: a time that scales with the unit.
        self.reference = float(count @ (middle - (0 if entry is None else entry))) / max(self.failures, 1)
        seen = np.flatnonzero(failed)
        log_ages = safe_log(middle[seen])
        variance = np.cov(log_ages, aweights=failed[seen], ddof=0) if len(seen) > 1 and family.has_shape else 1.0
        spread = float(np.clip(np.sqrt(variance), 1e-3, 1))

        def terms(times: list[Floats], weights: Floats, keys: list[int]) -> Terms:
            rows = np.flatnonzero(weights)
            return _condensed(safe_log(np.array([time[rows] for time in times])), weights[rows], spread, keys)

        if entry is not None:
            # A unit last seen at its entry says nothing, and its two terms would cancel only up to rounding.
            running = running * (fuzzy | (low > entry))
        self._exact = terms([middle], failed * exact, [0])
        self._running = terms([low], running * ~fuzzy * (low > 0), [0])
        entry = np.zeros(len(low)) if entry is None else entry
        self._entries = terms([entry], (failed + running) * (entry > 0), [0])
        self._intervals = terms([low, high], failed * (~exact & ~fuzzy), [0, 1])
        cuts = [sample.where(fuzzy).cut((node + 1) / 2) for node in _NODES]
        lows, highs, last = [cut.low for cut in cuts], [cut.high for cut in cuts], len(cuts) - 1
        self._fuzzy_failed = terms(lows + highs, (failed * ~exact)[fuzzy], [0, last, 2 * last + 1, last + 1])
        self._fuzzy_running = terms(lows, running[fuzzy], [0, last])
        parts = (self._exact, self._running, self._entries, self._intervals, self._fuzzy_failed, self._fuzzy_running)
        self._size = 1 + sum(logs.size for logs, _ in parts)

    def _between(self, low: Floats, high: Floats, shape: Floats) -> Floats:
        """log(F(high) − F(low)), from whichever tail keeps its digits."""
        family = self.family
        lasting, beyond = family.log_survival(low, shape), family.log_survival(high, shape)
        result = _log_difference(lasting, beyond)
        if (early := beyond > -1e-200).any():
            shape = np.broadcast_to(shape, early.shape)[early]
            result[early] = _log_difference(
                family.log_failure(high[early], shape), family.log_failure(low[early], shape)
            )
        return result

    @staticmethod
    def _over_alpha(logs: Floats) -> Floats:
        top = logs.max(axis=1)
        return top + np.log(np.einsum("pan,a->pn", np.exp(np.maximum(logs - top[:, None], -600)), _WEIGHTS / 2))

    def _sum(self, location: Floats, shape: Floats) -> Floats:
        family, total = self.family, np.zeros(len(location))
        location, shape = location[:, None, None], shape[:, None, None]
        for (logs, weights), curve, sign in (
            (self._exact, family.log_density, 1),
            (self._running, family.log_survival, 1),
            (self._entries, family.log_survival, -1),
        ):
            if weights.size:
                total += sign * (curve(logs - location, shape)[:, 0] @ weights)
        for logs, weights in (self._intervals, self._fuzzy_failed):
            if weights.size:
                chances = self._between(logs[: len(logs) // 2] - location, logs[len(logs) // 2 :] - location, shape)
                total += (chances[:, 0] if len(logs) == 2 else self._over_alpha(chances)) @ weights
        if (weights := self._fuzzy_running[1]).size:
            total += self._over_alpha(family.log_survival(self._fuzzy_running[0] - location, shape)) @ weights
        return total

    def __call__(self, location: Floats, shape: Floats) -> Floats:
        """The log likelihood, up to a constant, at coordinates that broadcast together."""
        location, shape = np.broadcast_arrays(location, shape)
        flat = location.ravel(), shape.ravel()
        parts = [self._sum(flat[0][part], flat[1][part]) for part in chunks(location.size, 6e4 / self._size)]
        return np.concatenate(parts).reshape(location.shape)
