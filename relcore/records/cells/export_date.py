"""The last date in a table, which is the best guess at when it was exported."""

import datetime
from collections.abc import Iterable

import numpy as np

from relcore.records.cells import dates
from relcore.records.raw_table import RawTable, raw_column


def last_day(table: RawTable, places: Iterable[int], order: str | None) -> datetime.date | None:
    """In the columns at these places. Days to come are plans or placeholders, and do not count."""
    today = datetime.datetime.now(datetime.UTC).date()
    days_ago = []
    for place in places:
        spans = dates.parse(table.frame.select(raw_column(place)).unique().collect().to_series(), order)
        is_past = ~spans.unreadable & (np.floor(spans.first) <= dates.day_number(today))
        if is_past.any():
            days_ago.append(dates.day_number(today) - np.floor(spans.last[is_past].max()))
    return today - datetime.timedelta(days=max(min(days_ago), 0)) if days_ago else None
