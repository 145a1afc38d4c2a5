"""Canonical records reduced to tables that merge by addition."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import polars as pl

from relcore.arrays import Bools
from relcore.records.modes import copies_by_mode
from relcore.records.plan import Need, Plan
from relcore.records.reducing.exposure import KeyModels, exposure
from relcore.records.reducing.keyed import KeyedSample
from relcore.records.reducing.keyed_marks import keyed_marks
from relcore.records.reducing.reduction import Reduction, merge
from relcore.records.reducing.runs import run_table
from relcore.records.reducing.tally import tally


def needs_by_key(keyed: KeyedSample, plan: Plan) -> list[Need]:
    return [plan.need_of(name) for name in keyed.keys["component_type"]]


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
    needs = needs_by_key(keyed, plan)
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
