"""The sums of operating time that stand in for the records of each key.

For a Weibull life of known shape β, the likelihood depends on the ages only through the power sum

    τ = Σ count·((age / scale)^β − (entry / scale)^β),

which for β = 1 is the time on test over `scale`. Both sums rise with every age, so their least values in a cut come
from the low end of each age, and their greatest from the high end. Records that are the same in every cut are summed
once, and the fuzzy ones at each α.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats, Ints
from relcore.records.lives.sample import Cut
from relcore.records.reducing.keyed import KeyedSample
from relcore.records.reducing.reduction import EVERY_CUT, SUMS
from relcore.records.reducing.runs import KeyRuns

# The ω-average needs time on test at every α. It is linear between these cuts unless `entry` or a fuzzy rate of use
# bends it, and then the error is under about 1e-5.
OMEGA_CUTS = np.linspace(0, 1, 65)


class KeyModels(NamedTuple):
    """What the sums need to know of each key's model, as arrays by key."""

    shape: Floats
    scale: Floats
    constant_hazard: Bools  # Only these keys have an ω-average.


class _Stretches(NamedTuple):
    """For each record, the operating time over which it was observed, at one end of a cut."""

    runs: KeyRuns
    age: Floats
    entry: Floats | None  # None if all are 0.
    units: Floats | None  # The `count` of each. None if all are 1.

    def take(self, rows: Ints) -> "_Stretches":
        entry = None if self.entry is None else self.entry[rows]
        units = None if self.units is None else self.units[rows]
        return _Stretches(self.runs.among(rows), self.age.take(rows), entry, units)

    def total(self, terms: Floats) -> Floats:
        """Σ count·term for each key."""
        return self.runs.sums(terms if self.units is None else terms * self.units)


class _KeySums(NamedTuple):
    """Arrays by key."""

    time: Floats
    power: Floats


def exposure(keyed: KeyedSample, models: KeyModels, alphas: Sequence[float]) -> pl.DataFrame:
    """The `exposure` of a reduction."""
    fuzzy = keyed.sample.fuzzy
    every_key = np.arange(keyed.keys.height)
    steady = _sums_at(keyed.where(~fuzzy), models, [0])
    tables = [_table(keyed.keys, every_key, [EVERY_CUT], steady)]
    if fuzzy.any():
        tables.append(_table(keyed.keys, every_key, alphas, _sums_at(keyed.where(fuzzy), models, alphas)))
        if models.constant_hazard.any():
            cuts = [alpha for alpha in OMEGA_CUTS if alpha not in alphas]
            sums = _sums_at_many(keyed, fuzzy & keyed.runs.by_row(models.constant_hazard), models, cuts)
            tables.append(_table(keyed.keys, every_key[models.constant_hazard], cuts, sums))
    return pl.concat(tables)


def _table(keys: pl.DataFrame, codes: Ints, alphas: Sequence[float], sums: Floats) -> pl.DataFrame:
    """A row for each α and each of the keys with these `codes`. `sums` is as `_sums_at` gives it."""
    columns = {"alpha": np.repeat(alphas, len(codes))}
    for index, name in enumerate(SUMS):
        columns[name] = sums[:, index, codes].ravel()
    return keys[np.tile(codes, len(alphas))].hstack(pl.DataFrame(columns))


def _sums_at_many(keyed: KeyedSample, rows: Bools, models: KeyModels, alphas: Sequence[float]) -> Floats:
    """`_sums_at` for `rows` with a constant hazard. Where the sums are linear in α, two cuts give all the others."""
    is_bent = keyed.sample.has("entry") or keyed.sample.has("usage_core_low")
    if is_bent:
        return _sums_at(keyed.where(rows), models, alphas)
    at_zero, at_one = _sums_at(keyed.where(rows), models, [0, 1])
    return at_zero + np.multiply.outer(alphas, at_one - at_zero)


def _sums_at(keyed: KeyedSample, models: KeyModels, alphas: Iterable[float]) -> Floats:
    """The axes are [α, name in SUMS, key]."""
    by_cut = [_sums_in_cut(keyed, models, alpha) for alpha in alphas]
    return np.array(by_cut, float).reshape(-1, len(SUMS), keyed.keys.height)


def _sums_in_cut(keyed: KeyedSample, models: KeyModels, alpha: float) -> list[Floats]:
    """The SUMS. Most ages are exact, so each is the least sum plus what the vague rows gain above their low ends."""
    has_vague_entries = keyed.sample.has("entry_low")
    cut = keyed.sample.stretches(alpha, hazard_falls=has_vague_entries and keyed.runs.by_row(models.shape < 1))
    count = keyed.sample.count if keyed.sample.has("count") else None
    low = _Stretches(keyed.runs, cut.low, cut.entry_low, count)
    high = _Stretches(keyed.runs, cut.high, cut.entry_high, count)
    least = _sums(low, models)
    is_vague = cut.low != cut.high
    if has_vague_entries:
        is_vague |= cut.entry_low != cut.entry_high
    vague = np.flatnonzero(is_vague)
    if not vague.size:
        return [least.time, least.time, least.power, least.power, least.power]
    low, high = low.take(vague), high.take(vague)
    age, entry = Cut(low.age, high.age, low.entry, high.entry).middle()
    with np.errstate(invalid="ignore"):  # A power sum may have overflowed, which the model refuses later.
        at_high, at_low = _sums(high, models), _sums(low, models)
        at_middle = _sums(low._replace(age=age, entry=entry), models)
        # Rounding must not put a sum below the least.
        greatest_time = least.time + np.maximum(at_high.time - at_low.time, 0)
        greatest_power = least.power + np.maximum(at_high.power - at_low.power, 0)
        middle_power = least.power + np.maximum(at_middle.power - at_low.power, 0)
    return [least.time, greatest_time, least.power, greatest_power, middle_power]


def _sums(stretches: _Stretches, models: KeyModels) -> _KeySums:
    observed = stretches.age if stretches.entry is None else stretches.age - stretches.entry
    time = stretches.total(observed)
    if (models.shape == 1).all():
        return _KeySums(time, time / models.scale)
    return _KeySums(time, stretches.total(_powers(stretches, observed, models)))


def _powers(stretches: _Stretches, observed: Floats, models: KeyModels) -> Floats:
    """(age / scale)^β − (entry / scale)^β for each record, where `observed` is age − entry. Steps work in place."""
    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        shape = stretches.runs.by_row(models.shape)
        power = np.log(stretches.age)
        power -= stretches.runs.by_row(np.log(models.scale))
        power *= shape
        np.exp(power, out=power)
        if stretches.entry is not None:
            # Times 1 − (entry / age)^β, so that a short stretch late in life keeps its digits. At age 0 the share is
            # 0 / 0, and fmin makes that 1.
            observed_share = np.fmin(observed / stretches.age, 1)
            power *= -np.expm1(shape * np.log1p(-observed_share))
    return power
