"""Spans of time as the command line takes them."""

import re
from datetime import timedelta

from relcore.errors import InputError

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400, "w": 604800}
# A thousand years. Much more cannot be added to a date.
_MOST_SECONDS = 3e10


def span(text: str, option: str) -> timedelta:
    found = re.fullmatch(r"(?P<number>\d+(?:\.\d+)?) ?(?P<unit>[a-z]*)", text.strip().lower())
    seconds = float(found["number"]) * _SECONDS.get(found["unit"], 0) if found else 0
    if not 1 <= seconds <= _MOST_SECONDS:
        raise InputError(f"{option} takes a span of a second or more, such as 30s, 15m, 6h or 1d, not {text!r}")
    return timedelta(seconds=seconds)
