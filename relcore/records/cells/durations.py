"""Lengths of time written in several parts: 1234:30, 3 days 04:00:00, 2 years 3 months, or P3DT4H."""

import polars as pl

from relcore.records.cells.units import SECONDS_IN, SPELLINGS

_PART = r"[0-9]+(?:\.[0-9]+)?"
_IN_WORDS = "".join(rf"(?:(?<{unit}>{_PART}) ?(?:{SPELLINGS[unit].replace(' ', '|')})\.?,? ?)?" for unit in SECONDS_IN)
_CLOCK = r"(?:(?<clock_hours>[0-9]+):(?<clock_minutes>[0-5][0-9])(?::(?<clock_seconds>[0-5][0-9](?:\.[0-9]+)?))?)?"
_ISO = (
    rf"^p(?:(?<years>{_PART})y)?(?:(?<months>{_PART})m)?(?:(?<weeks>{_PART})w)?(?:(?<days>{_PART})d)?"
    rf"(?:t(?:(?<hours>{_PART})h)?(?:(?<minutes>{_PART})m)?(?:(?<seconds>{_PART})s)?)?$"
)


def read(text: pl.Series) -> pl.DataFrame:
    """The `number` and `unit` of each lower-case text, null if it is no duration.

    The unit is that of the first part. An ISO 8601 duration is in days, as a typed one is.
    """
    in_words, iso = _added(text, f"^{_IN_WORDS}{_CLOCK}$"), _added(text, _ISO)
    unit = pl.when(iso["unit"].is_not_null()).then(pl.lit("days")).otherwise(in_words["unit"])
    seconds = pl.lit(in_words["seconds"] + iso["seconds"])
    return pl.select(number=seconds / unit.replace_strict(SECONDS_IN, default=None), unit=unit)


def _added(text: pl.Series, pattern: str) -> pl.DataFrame:
    """The `seconds` in all the parts that the pattern finds, and the `unit` of the first."""
    parts = text.str.extract_groups(pattern).struct.unnest().cast(pl.Float64)
    units = {name: name.removeprefix("clock_") for name in parts.columns}
    return parts.select(
        seconds=pl.sum_horizontal(pl.col(name) * SECONDS_IN[unit] for name, unit in units.items()),
        unit=pl.coalesce(pl.when(pl.col(name).is_not_null()).then(pl.lit(unit)) for name, unit in units.items()),
    )
