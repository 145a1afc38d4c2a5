"""Canonical records reduced to tables that merge by addition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import polars as pl

from relcore.arrays import Bools
from relcore.names import fold
from relcore.records.ages.keyed_marks import keyed_marks
from relcore.records.exposure import KeyModels, exposure
from relcore.records.keyed import KeyedSample
from relcore.records.modes import copies_by_mode
from relcore.records.reduction import Reduction, merge
from relcore.records.runs import run_table
from relcore.records.source import ModesByType
from relcore.records.tally import tally


@dataclass(frozen=True)
class Need:
    """What a model needs beyond counts and time on test: Σ (age / scale)^shape, or the records themselves."""

    shape: float = 1.0
    scale: float = 1.0
    constant_hazard: bool = False  # Only then will the totals of a summary do.
    sample: bool = False
    intricate: bool = False  # It reads the summary of ages, so only the records that no marks can stand for are kept.
    ages_above_zero: bool = False  # A failure at age 0 is a bad row.


@dataclass(frozen=True)
class Plan:
    """What to keep of the records. `needs` goes by folded type name; other types are nonparametric."""

    alphas: tuple[float, ...]
    needs: Mapping[str, Need]
    positions: bool = False
    others: Need = Need(sample=True)
    dates: bool = False  # Whether the dated lives are kept whole, to be wound back.
    modes: ModesByType = field(default_factory=dict)

    @property
    def need_ages_above_zero(self) -> list[str]:
        return [name for name, need in self.needs.items() if need.ages_above_zero]

    def need_of(self, component_type: str) -> Need:
        return self.needs.get(fold(component_type), self.others)

    def needs_of(self, keyed: KeyedSample) -> list[Need]:
        """By key."""
        return [self.need_of(name) for name in keyed.keys["component_type"]]


def key_models(needs: Sequence[Need]) -> KeyModels:
    return KeyModels(
        shape=np.array([need.shape for need in needs], float),
        scale=np.array([need.scale for need in needs], float),
        constant_hazard=np.array([need.constant_hazard for need in needs]),
    )


def reduce(records: pl.DataFrame, plan: Plan) -> Reduction:
    """Reduce a batch of canonical records, and the copy of them that each failure mode sees."""
    if not records.height:
        return Reduction()
    if not plan.modes:
        return _reduced(records, plan)
    return merge(_reduced(each, plan) for each in chain([records], copies_by_mode(records, plan.modes)))


def _reduced(records: pl.DataFrame, plan: Plan) -> Reduction:
    keyed = KeyedSample.of(records)
    needs = plan.needs_of(keyed)
    reduction = Reduction(tally=tally(keyed), exposure=exposure(keyed, key_models(needs), plan.alphas))
    is_kept = _kept_whole(keyed, needs)
    if is_kept.any():
        kept = keyed.where(is_kept)
        reduction = replace(reduction, sample=kept.sample.frame, runs=run_table(kept.keys, kept.codes))
    if not is_kept.all():
        reduction = reduction.with_marks(*keyed_marks(keyed.where(~is_kept)))
    if plan.positions and "asset" in records.columns:
        reduction = replace(reduction, positions=positions_of(records))
    return reduction


def _kept_whole(keyed: KeyedSample, needs: Sequence[Need]) -> Bools:
    """The records that go into the sample. The others leave marks."""
    every, intricate = np.array([(need.sample, need.intricate) for need in needs]).T
    is_kept = keyed.runs.by_row(every)
    if intricate.any() and (is_intricate := keyed.sample.intricate).any():
        is_kept |= is_intricate & keyed.runs.by_row(intricate)
    return is_kept


def positions_of(records: pl.DataFrame) -> pl.DataFrame:
    """The records that name an asset. Types go back to text, since each batch has an enum of its own."""
    in_assets = records.filter(pl.col("asset").is_not_null()).drop("unit", "reported", strict=False)
    return in_assets.with_columns(pl.col("component_type").cast(pl.String))
