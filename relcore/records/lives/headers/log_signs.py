"""Signs that a table given as plain records is a log of events, whose ages count from the start of each asset.

Read as lives, a log counts the same time again in every row. Its ages rise within each asset, but so do those of any
sorted table. It is taken for a log only where sorting does not explain what is seen in its first rows.
"""

import re
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

import numpy as np
import polars as pl

from relcore.arrays import Bools, Floats
from relcore.notices import Kind, warn
from relcore.records.cells import dates, numbers
from relcore.records.cells.status import RUNNING
from relcore.records.cells.text import identifiers
from relcore.records.cells.vocabulary import Vocabulary
from relcore.records.lives.headers.unread import bare_header, unread_places
from relcore.records.raw_table import ROW, RawTable, raw_column
from relcore.records.source import Source, ignoring, is_by_column, mapping_of

# These are patterns for a whole `bare_header`.
_MACHINES = (
    "asset|unit|engine|machine|equipment|equip|system|sys|vehicle|truck|bus|car|train|locomotive|loco|aircraft|tail|"
    "ship|vessel|turbine|generator|compressor|pump|motor|device|serial|tag|vin|sn|maschine|anlage|fahrzeug"
)
_IDENTIFIER = re.compile(rf"({_MACHINES})(id|no|nr|num|number|name|code|tag|serial)?|id")
_MOMENT = re.compile(r".*(date|datum|timestamp|meter|odo|mileage|reading).*|when|smu|(cum|total).*(hours|hrs|km|miles)")

# Enough rows to show a log, and few enough to cost nothing beside a large table.
_SAMPLED_ROWS = 10_000
# So many steps in a row would rise by chance in one table of 64, before the other signs are asked for.
_FEWEST_RISES = 6
# So many assets would all end on their running row by chance in under one table of 30,000.
_FEWEST_ASSETS = 15
# A real log has a few slips of the pen.
_NEARLY_ALL = 0.95
# From one asset to another, the age falls about half the time or more. In a sorted table it hardly ever does.
_FALLS_IF_UNSORTED = 0.2

# The day number for a life with no end, so that it comes last.
_AFTER_EVERY_DAY = 1e6

_age, _running = pl.col("age"), pl.col("running")


class PlainReading(NamedTuple):
    """How a table was read as plain records."""

    places: Mapping[str, int]
    vocabulary: Vocabulary | None
    decimal: str
    date_order: str | None


def log_hint(table: RawTable) -> str:
    """For a table with no ages: the end of a remedy, if a column may say when something happened."""
    headers = [header for header in table.headers if _MOMENT.fullmatch(bare_header(header))]
    if not headers:
        return ""
    return f". If each row is something that happened to an asset, and {headers[0]!r} says when, set events = true"


def warn_if_a_log(table: RawTable, source: Source, reading: PlainReading) -> None:
    places = reading.places
    clock = "time" if "time" in places else "ended"
    are_lives = (
        {"unit", "reported_at"} <= places.keys() or places.keys() & {"entry", "count"} or source.status == "running"
    )
    candidates = _identifier_places(table, source, places)
    if are_lives or clock not in places or not candidates:
        return
    wanted = {*places.values(), *candidates}
    sampled = table.frame if table.parts else table.frame.head(_SAMPLED_ROWS)
    rows = sampled.select(ROW, *map(raw_column, wanted)).collect()
    heads = [rows[of_file].head(_SAMPLED_ROWS) for of_file in table.file_slices(rows[ROW])]
    for cells, place in product(heads, candidates):
        if cells[raw_column(place)].is_unique().all():
            continue
        if _is_a_log(_rows(cells, place, clock, reading)):
            asset, moment = table.headers[place], table.headers[places[clock]]
            keys = mapping_of(**{"asset": asset, "meter" if clock == "time" else "date": moment})
            text = (
                f"each row was read as a life of its own, but the same {asset!r} comes again and again with a rising "
                f"{moment!r}, as in a log. If the rows are events in the history of each one, set events = true and "
                f"{keys} in its [[records]] table or Source. If not, {_to_silence(table, places, place)}."
            )
            warn(Kind.READING, table.name, text)
            return


def _to_silence(table: RawTable, places: Mapping[str, int], place: int) -> str:
    return "add a column `entry` of 0" if place in places.values() else f"set {ignoring([table.headers[place]])}"


def _identifier_places(table: RawTable, source: Source, places: Mapping[str, int]) -> list[int]:
    ours = [places[name] for name in ("unit", "asset") if name in places]
    unread = unread_places(table, source, places)
    found = ours + [place for place in unread if _IDENTIFIER.fullmatch(bare_header(table.headers[place]))]
    schema = table.frame.collect_schema()
    return [place for place in found if _can_name(schema[raw_column(place)])]


def _can_name(dtype: pl.DataType) -> bool:
    return dtype in (pl.String, pl.Categorical, pl.Enum) or dtype.is_numeric()


def _rows(cells: pl.DataFrame, identifier: int, clock: str, reading: PlainReading) -> pl.DataFrame:
    """In the table's order. Rows of one `history` could be events of one position: a new `installed` is a new life."""
    column = {name: cells[raw_column(place)] for name, place in reading.places.items()}
    age, running = _ages(column[clock], clock, reading)
    if reading.vocabulary:
        running = reading.vocabulary.read(column["status"]) == RUNNING
    apart = [name for name in column if name in ("component_type", "position", "installed") or is_by_column(name)]
    rows = pl.DataFrame({"asset": identifiers(cells[raw_column(identifier)])} | {name: column[name] for name in apart})
    rows = rows.select("asset", history=pl.struct(pl.all()).rank("dense"), age=age, running=running)
    return rows.filter(pl.col("asset").is_not_null(), _age.is_not_nan())


def _ages(cells: pl.Series, clock: str, reading: PlainReading) -> tuple[Floats, Bools]:
    """Numbers in the order of the rows' ages, and whether each is open-ended."""
    if clock == "ended":
        day = dates.parse(cells, reading.date_order).last
        return np.nan_to_num(day, nan=_AFTER_EVERY_DAY), np.isnan(day)
    parsed = numbers.parse(cells, decimal=reading.decimal, about=0)
    if parsed.low is None or parsed.high is None:
        return parsed.value, np.zeros(len(cells), bool)
    return np.fmax(parsed.value, parsed.low), parsed.high == np.inf


def _is_a_log(rows: pl.DataFrame) -> bool:
    ends = _ends_on_a_reading(rows)
    ends_as_a_log = ends.sum() >= _NEARLY_ALL * len(ends)
    if ends_as_a_log and len(ends) >= _FEWEST_ASSETS:
        return True
    return any(_rises_as_a_log(each, ends_as_a_log) for each in (rows, rows.reverse()))


def _ends_on_a_reading(rows: pl.DataFrame) -> pl.Series:
    """For each history that can tell: whether one running row, and only one, has its greatest age.

    Among lives, the running one is as likely to be young as old. In a test that ends at one time, several share it.
    """
    histories = rows.group_by("history").agg(
        is_mixed=_running.any() & ~_running.all(), oldest_running=(_running & (_age == _age.max())).sum()
    )
    return histories.filter(pl.col("is_mixed") | (pl.col("oldest_running") > 1))["oldest_running"] == 1


def _rises_as_a_log(rows: pl.DataFrame, ends_as_a_log: bool) -> bool:
    rows = rows.with_columns(
        step=_age.diff().over("history"),
        has_an_end=(~_running).any().over("history"),
        follows_another=pl.col("asset") != pl.col("asset").shift(),
        falls=_age.diff() < 0,
    )
    steps = rows.filter(pl.col("step") != 0, "has_an_end")
    rises = (steps["step"] > 0).sum()
    if rises < max(_FEWEST_RISES, _NEARLY_ALL * steps.height):
        return False
    changes = rows.filter("follows_another")
    if changes["falls"].sum() <= _FALLS_IF_UNSORTED * changes.height:
        return False
    # No sorting by asset and age would put the rows of other assets between an asset's own.
    is_interleaved = steps["follows_another"].sum() > steps.height / 2
    return is_interleaved or ends_as_a_log
