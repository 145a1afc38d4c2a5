"""Canonical records reduced to tables that merge by addition."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats, Ints, compacted
from relcore.names import fold
from relcore.records.cells.status import SUSPECTED
from relcore.records.lives.sample import SAMPLE_COLUMNS, Sample, key_columns
from relcore.records.reduction import EVERY_CUT, SUMS, Reduction

# The ω-average needs time on test at every α. It is linear between these cuts unless `entry` or a fuzzy rate of use
# bends it, and then the error is under about 1e-5.
OMEGA_CUTS = np.linspace(0, 1, 65)


@dataclass(frozen=True)
class Need:
    """What a model needs beyond counts and time on test: Σ (age / scale)^shape, or the records themselves."""

    shape: float = 1.0
    scale: float = 1.0
    constant_hazard: bool = False
    sample: bool = False


@dataclass(frozen=True)
class Plan:
    """What to keep of the records. `needs` goes by folded type name; other types are nonparametric."""

    alphas: tuple[float, ...]
    needs: Mapping[str, Need]
    positions: bool = False
    others: Need = Need(sample=True)


def _encode(records: pl.DataFrame) -> tuple[Ints, pl.DataFrame]:
    """A small integer for each row's group and type, and the table that the integers index."""
    code: Ints = np.zeros(1, np.intp)
    keys = pl.DataFrame()
    for name in key_columns(records):
        column = records[name]
        if not isinstance(column.dtype, pl.Enum):
            column = column.cast(pl.Enum(column.unique()))
        assert isinstance(column.dtype, pl.Enum)
        values, inner = column.dtype.categories.alias(name), column.to_physical().to_numpy().astype(np.intp)
        if not keys.width:
            code, keys = inner, values.to_frame()
        else:
            used, code = compacted(code * len(values) + inner)
            keys = keys[used // len(values)].with_columns(values.gather(used % len(values)))
    return code, keys


def _sums(sample: Sample, alpha: float, code: Ints, shape: Floats, scale: Floats) -> Floats:
    """SUMS for each key."""
    low, high, entry_low, entry_high = sample.cut(alpha)
    count = sample.count if sample.has("count") else None
    powered = bool((shape != 1).any())

    def totals(age: Floats, entry: Floats | None, rows: Ints | slice = slice(None)) -> Floats:
        key, age = code[rows], age[rows]
        terms = [age if entry is None else age - entry[rows]]
        if powered:
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                exponent = shape.take(key)
                power = np.log(age)
                power -= np.log(scale).take(key)
                power *= exponent
                np.exp(power, out=power)
                if entry is not None:
                    # As a ratio, so that a short stretch late in life keeps its digits.
                    power *= -np.expm1(exponent * np.log1p(-np.fmin(terms[0] / age, 1)))
            terms.append(power)
        sums = [np.bincount(key, term if count is None else term * count[rows], len(shape)) for term in terms]
        return np.stack([sums[0], sums[-1] if powered else sums[0] / scale])

    lower = upper = totals(low, entry_low)
    if low is not high and (vague := np.flatnonzero(low != high)).size:
        with np.errstate(invalid="ignore"):
            upper = np.maximum(lower, lower + (totals(high, entry_high, vague) - totals(low, entry_low, vague)))
    return np.stack([lower[0], upper[0], lower[1], upper[1]])


def _exposure(sample: Sample, code: Ints, keys: pl.DataFrame, needs: list[Need], plan: Plan) -> pl.DataFrame:
    shape, scale = np.array([(need.shape, need.scale) for need in needs]).T.copy()

    def sums(rows: Bools, alphas: Iterable[float]) -> Floats:
        chosen, key = sample.where(rows), code if rows.all() else code[rows]
        return np.array([_sums(chosen, alpha, key, shape, scale) for alpha in alphas], float)

    def table(alphas: Sequence[float], values: Floats, kept: Ints) -> pl.DataFrame:
        columns = {name: values[:, index, kept].ravel() for index, name in enumerate(SUMS)}
        return keys[np.tile(kept, len(alphas))].hstack(pl.DataFrame({"alpha": np.repeat(alphas, len(kept))} | columns))

    fuzzy, every = sample.fuzzy, np.arange(len(needs))
    parts = [table([EVERY_CUT], sums(~fuzzy, [0]), every)]
    if fuzzy.any():
        parts.append(table(plan.alphas, sums(fuzzy, plan.alphas), every))
        if (constant := np.array([need.constant_hazard for need in needs])).any():
            rows, cuts = fuzzy & constant[code], [alpha for alpha in OMEGA_CUTS if alpha not in plan.alphas]
            bent = rows & (sample.has("entry") or sample.has("usage_core_low"))
            start, end = sums(rows & ~bent, [0, 1])
            values = start + np.multiply.outer(cuts, end - start) + (sums(bent, cuts) if bent.any() else 0)
            parts.append(table(cuts, values, every[constant]))
    return pl.concat(parts)


def _tally(sample: Sample, code: Ints, keys: pl.DataFrame) -> pl.DataFrame:
    status = sample.frame["status"].to_numpy()
    cell = code * 4
    cell += status
    rows = np.bincount(cell, minlength=4 * keys.height)
    units = np.bincount(cell, sample.count, len(rows)) if sample.has("count") else rows.astype(float)
    used = np.flatnonzero(rows * (np.arange(len(rows)) % 4 != SUSPECTED))
    counts = pl.DataFrame(
        {"key": used // 4, "status": (used % 4).astype(np.uint8), "belief": (used % 4 == 1) * 1.0}
        | {"rows": rows[used], "units": units[used]}
    )
    if rows[SUSPECTED::4].any():
        doubtful = pl.DataFrame({"key": code, "status": status, "belief": sample.belief, "units": sample.count})
        groups = doubtful.filter(pl.col("status") == SUSPECTED).group_by("key", "status", "belief", maintain_order=True)
        counts = pl.concat([counts, groups.agg(rows=pl.len().cast(pl.Int64), units=pl.col("units").sum())])
    oldest = np.zeros(keys.height)
    np.maximum.at(oldest, code, sample.cut(0).high)
    key = counts["key"].to_numpy()
    return keys[key].hstack([*counts.get_columns()[1:], pl.Series("oldest", oldest[key])])


def reduce(records: pl.DataFrame, plan: Plan) -> Reduction:
    """Reduce a batch of canonical records."""
    if not records.height:
        return Reduction()
    code, keys = _encode(records)
    needs = [plan.needs.get(fold(name), plan.others) for name in keys["component_type"]]
    sample = Sample(pl.DataFrame([column for column in records if column.name in SAMPLE_COLUMNS]))
    tables = {"tally": _tally(sample, code, keys), "exposure": _exposure(sample, code, keys, needs, plan)}
    if (kept := np.array([need.sample for need in needs])).any():
        # numpy sorts 16-bit integers by radix, in linear time.
        order = np.argsort(code.astype(np.uint16) if len(kept) < 2**16 else code, kind="stable")
        tables["sample"] = sample.frame[order if kept.all() else order[kept[code[order]]]]
        lengths = pl.Series("length", np.bincount(code, minlength=len(kept)) * kept)
        tables["runs"] = keys.with_columns(lengths).filter(lengths > 0)
    if plan.positions and "asset" in records.columns:
        located = records.filter(pl.col("asset").is_not_null()).drop("unit", "reported", strict=False)
        tables["positions"] = located.with_columns(pl.col("component_type").cast(pl.String))
    return Reduction(**tables)
