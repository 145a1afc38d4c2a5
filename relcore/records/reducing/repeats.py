"""Warn of units that may be counted more than once.

To keep every unit's name would take memory without end. Only the units with the smallest hashes are kept, and all the
rows of one unit have the same hash.
"""

import polars as pl

from relcore.notices import Kind, warn
from relcore.records.cells.text import as_text, folded, identifiers
from relcore.records.reducing.reduction import SAMPLED_UNITS, Reduction, rows_in

_HASH_RANGE = 2.0**64


def sampled_units(lives: pl.DataFrame, rows_so_far: int) -> pl.DataFrame:
    """The `sampled_units` of a reduction. The later a batch comes in its table, the fewer of its units can stay."""
    share = SAMPLED_UNITS / rows_so_far
    hashes = as_text(lives["unit"]).hash()
    kept = (hashes / _HASH_RANGE < share).arg_true()
    names = pl.DataFrame(
        {
            "type": folded(as_text(lives["component_type"].gather(kept))),
            "unit": identifiers(lives["unit"].gather(kept)),
            "position": identifiers(lives["position"].gather(kept)) if "position" in lives.columns else None,
        }
    )
    identity = pl.concat_str("type", "unit", "position", separator="\0", ignore_nulls=True).hash()
    return names.select("unit", identity=identity, hash=hashes.gather(kept)).drop_nulls()


def warn_of_repeats(reduction: Reduction) -> None:
    if reduction.sampled_units.height:
        repeated = reduction.sampled_units.filter(pl.col("identity").is_duplicated())
        if repeated.height:
            text = (
                f"Units such as {repeated['unit'].min()!r} appear more than once, and every row counts. If the rows "
                "are reports of the same unit, add a `reported_at` column so that only the last one does."
            )
            warn(Kind.REPEAT, "records", text, prefixed=False)
    unnamed = rows_in(reduction.unnamed_reports)
    if unnamed:
        text = f"{unnamed:,} reports name no `unit`, so they all count, even if they repeat each other."
        warn(Kind.REPEAT, "records", text, prefixed=False)
