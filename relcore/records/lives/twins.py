"""Units and assets are told apart by their exact names, so a slip of the case makes two of one."""

import polars as pl

from relcore.names import listed
from relcore.notices import Kind, warn


def warn_of_twins(names: pl.Series, kind: str) -> None:
    """`kind` is what they are the names of, in the plural."""
    # To count hashes is far quicker than to compare the names.
    if names.str.to_lowercase().hash().n_unique() == names.hash().n_unique():
        return
    distinct = names.unique()
    twins = distinct.filter(distinct.str.to_lowercase().is_duplicated())
    lowered = twins.str.to_lowercase()
    example = twins.filter(lowered == lowered.min()).sort()
    text = (
        f"Some {kind} differ only in their case, such as {listed(example)}, and were kept apart. If they are one, "
        "their time counts twice: spell each in one way."
    )
    warn(Kind.NAME, "records", text, prefixed=False)
