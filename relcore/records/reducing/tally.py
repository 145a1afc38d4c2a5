"""Count the rows and units of each key, by status and by the belief that they failed."""

import numpy as np
import polars as pl

from relcore.records.cells.status import FAILED, RECORD_STATUSES, SUSPECTED
from relcore.records.reducing.keyed import KeyedSample


def tally(keyed: KeyedSample) -> pl.DataFrame:
    """The `tally` of a reduction."""
    counts = _certain_counts(keyed)
    if counts["rows"].sum() < len(keyed.sample):
        counts = pl.concat([counts, _suspected_counts(keyed)])
    oldest = keyed.runs.greatest(keyed.sample.cut(0).high)
    codes = counts["code"].to_numpy()
    return keyed.keys[codes].hstack([*counts.drop("code").get_columns(), pl.Series("oldest", oldest[codes])])


def _certain_counts(keyed: KeyedSample) -> pl.DataFrame:
    """All but the suspected rows. Their status fixes their belief, so there is one bin for each key and status."""
    sample = keyed.sample
    bins = keyed.runs.by_row(np.arange(keyed.keys.height) * RECORD_STATUSES)
    bins += sample.frame["status"].to_numpy()
    rows = np.bincount(bins)
    units = np.bincount(bins, weights=sample.count) if sample.has("count") else rows.astype(float)
    filled = np.flatnonzero(rows)
    filled = filled[filled % RECORD_STATUSES != SUSPECTED]
    codes, status = np.divmod(filled, RECORD_STATUSES)
    return pl.DataFrame(
        {
            "code": codes,
            "status": status.astype(np.uint8),
            "belief": (status == FAILED).astype(float),
            "rows": rows[filled],
            "units": units[filled],
        }
    )


def _suspected_counts(keyed: KeyedSample) -> pl.DataFrame:
    """Each suspected row can have a belief of its own."""
    sample = keyed.sample
    records = pl.DataFrame(
        {"code": keyed.codes, "status": sample.frame["status"], "belief": sample.belief, "units": sample.count}
    )
    groups = records.filter(pl.col("status") == SUSPECTED).group_by("code", "status", "belief", maintain_order=True)
    return groups.agg(rows=pl.len().cast(pl.Int64), units=pl.col("units").sum())
