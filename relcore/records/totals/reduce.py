"""A summary's good rows, reduced to what merges by addition.

With a constant hazard the likelihood depends only on the number of failures and the time on test. So a row adds to the
sums of time just as one unit of that age would. Having no age, it adds nothing to the tally, the sample or the marks.
"""

import numpy as np
import polars as pl

from relcore.errors import InputError
from relcore.names import fold, listed
from relcore.records.modes import refuse_modes_as_types, spelt_as
from relcore.records.plan import Plan
from relcore.records.reducing.exposure import exposure
from relcore.records.reducing.keyed import KeyedSample
from relcore.records.reducing.reduce import key_models, needs_by_key
from relcore.records.reducing.reduction import Reduction


def reduce_totals(rows: pl.DataFrame, plan: Plan) -> Reduction:
    """`rows` have keys, `units` and `failures`, and their time on test where a canonical record has its age."""
    if not rows.height:
        return Reduction()
    refuse_modes_as_types(rows, plan.modes)
    if with_modes := spelt_as(rows, set(plan.modes)):
        raise InputError(
            f"it gives {listed(with_modes)} only totals, which cannot be shared out among `modes`. Give records of its "
            'units\' ages, or model = "exponential" in place of the modes.'
        )
    _refuse_other_models(rows["component_type"].unique(maintain_order=True).to_list(), plan)
    keyed = KeyedSample.of(rows, rows.columns)
    sums = exposure(keyed, key_models(needs_by_key(keyed, plan)), plan.alphas)
    return Reduction(exposure=sums, totals=_pooled(keyed))


def _refuse_other_models(types: list[str], plan: Plan) -> None:
    refused = {fold(name): name.strip() for name in types if not plan.need_of(name).constant_hazard}
    if refused:
        raise InputError(
            f"it gives {listed(refused.values())} only totals, `failures` and `time_on_test`, and those serve only a "
            'constant failure rate. Give each such type model = "exponential", with its `mean_life` and `strength`, '
            "or give records of its units' ages."
        )


def _pooled(keyed: KeyedSample) -> pl.DataFrame:
    """The exact rows of each key become one. A likelihood needs each vague time with its own failures."""
    rows = keyed.sample.frame.with_columns(rows=pl.lit(1, pl.Int64))
    time = keyed.sample.cut(0)
    is_exact = time.low == time.high
    codes, keys = keyed.codes[is_exact], keyed.keys
    terms = {name: rows[name].to_numpy() for name in ("rows", "units", "failures")} | {"low": time.low}
    sums = {name: np.bincount(codes, values[is_exact], keys.height).astype(float) for name, values in terms.items()}
    pooled = keys.with_columns(**sums).with_columns(pl.col("rows").cast(pl.Int64), high="low")
    parts = [pooled.filter(pl.col("rows") > 0), rows.filter(~is_exact)]
    # Types go back to text, since each batch has an enum of its own.
    return pl.concat([part.cast({"component_type": pl.String}) for part in parts], how="diagonal")
