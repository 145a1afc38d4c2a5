"""Cut each position's history into stays: the time that one unit spent in it.

The events of a position at one moment are merged. Its moments are put in order, and the end of observation comes last.
A moment closes the stay that is open, and opens the next. One that *vacates* the position opens none, and until a
unit is installed again, what follows is passed over.

A moment also says whether a unit `fails` in it, whether it `takes_out` a unit for any reason, and whether it `installs`
one that stays.
"""

from typing import NamedTuple

import polars as pl

from relcore.records.cells.status import FAILED, INSTALLED, REMOVED, RUNNING
from relcore.records.source import MODE, is_by_column

_status, _whole = pl.col("status"), pl.col("whole")
_fails, _installs, _vacates = pl.col("fails"), pl.col("installs"), pl.col("vacates")
_same_position = (
    (pl.col("asset") == pl.col("asset").shift()) & (pl.col("place") == pl.col("place").shift())
).fill_null(False)


class History(NamedTuple):
    """A stay has an `asset`, a `place`, a `status`, a `file` and a `row`, the `by` columns, and `is_last`.

    It ended between `first` and `last`, and began between `began_first` and `began_last`, which are null if unknown.
    """

    stays: pl.DataFrame
    # Moments of failure in a position that was vacant, with `was_removed` if a removal left it so.
    failures_passed_over: pl.DataFrame


def history(events: pl.DataFrame, ends: pl.DataFrame) -> History:
    """`events` are placed, and none is a mere reading. `ends` has the end of observation for each position."""
    ends = ends.with_columns(is_end=True, fails=False, installs=False, vacates=False, takes_out=True)
    moments = pl.concat([_moments(events), ends], how="diagonal").sort("asset", "place", "is_end", "order", "first")
    moments = _with_vacancies(moments)
    passed_over = moments.filter("was_vacant", _fails)
    return History(_stays(moments.filter(~pl.col("was_vacant") | _installs)), passed_over)


def _moments(events: pl.DataFrame) -> pl.DataFrame:
    """A failure's own row speaks for its moment."""
    moment = ["asset", "place", "first", "last"]
    by = [name for name in events.columns if is_by_column(name)]
    ordered = events.sort(*moment, _status != FAILED, "file", "row").with_columns(
        fails=_status == FAILED,
        installs=_status == INSTALLED,
        takes_out=_status != INSTALLED,
        vacates=(_status == REMOVED) | ((_status == FAILED) & ~pl.col("renewed")),
        asset_begins=(_status == INSTALLED) & _whole,
        asset_ends=(_status == REMOVED) & _whole,
    )
    flags = pl.col("fails", "installs", "takes_out", "vacates", "asset_begins", "asset_ends")
    # Rows of one moment that name different modes leave it open.
    stated = pl.col(MODE).drop_nulls()
    mode = [pl.when(stated.n_unique() == 1).then(stated.first())] if MODE in events.columns else []
    merged = ordered.group_by(pl.struct(moment).rle_id().alias("moment"), maintain_order=True).agg(
        pl.col(*moment, "file", "row").first(), flags.any(), pl.col(by).first(ignore_nulls=True), *mode
    )
    # A unit that is put in as another is taken out fills the position, unless the asset itself goes. If the asset
    # begins with a failure, the installation came before that and not after.
    is_stillborn = pl.col("asset_begins") & _fails & ~_same_position
    refills = _installs & ~is_stillborn & (pl.col("asset_begins") | ~pl.col("asset_ends"))
    # A vague date is ordered by its first day if a unit was only put in, and otherwise by its last.
    order = pl.when("takes_out").then("last").otherwise("first")
    return merged.with_columns(
        is_stillborn=is_stillborn, installs=refills, vacates=_vacates & ~refills, order=order, is_end=False
    )


def _with_vacancies(moments: pl.DataFrame) -> pl.DataFrame:
    """`was_vacant` and `was_removed` describe the position just before each moment."""

    def still_holds(condition: pl.Expr) -> pl.Expr:
        after = pl.when(condition).then(True).when(_installs | ~_same_position).then(False).forward_fill()
        return _same_position & after.shift(fill_value=False)

    return moments.with_columns(was_vacant=still_holds(_vacates), was_removed=still_holds(_vacates & ~_fails))


def _stays(moments: pl.DataFrame) -> pl.DataFrame:
    """One for each moment that closes a stay. It takes the `by` values of the row that opened it, if it has any."""
    is_end = pl.col("is_end")
    closes = pl.when(_same_position).then(~pl.col("was_vacant")).otherwise("takes_out")

    def at_opening(name: str) -> pl.Expr:
        return pl.when(_same_position).then(pl.col(name).shift()).when("is_stillborn").then(name)

    def from_row(name: str) -> pl.Expr:
        return pl.when(is_end & _same_position).then(pl.col(name).shift()).otherwise(name).alias(name)

    stays = moments.select(
        "asset",
        "place",
        "first",
        "last",
        from_row("file"),
        from_row("row"),
        *(at_opening(name).alias(name) for name in moments.columns if is_by_column(name)),
        *([MODE] if MODE in moments.columns else []),
        began_first=at_opening("first"),
        began_last=at_opening("last"),
        status=pl.when(_fails).then(FAILED).when(is_end).then(RUNNING).otherwise(REMOVED).cast(pl.UInt8),
        closes=closes,
    )
    return stays.filter("closes").with_columns(is_last=~_same_position.shift(-1, fill_value=False)).drop("closes")
