"""The units in which ages are measured, and how cells and headers spell them."""

import re

from relcore.names import fold

_DAY = 86_400.0
_YEAR = 365.25 * _DAY
# The units of time. Any other unit is a label, and nothing is converted to it or from it.
SECONDS_IN = {
    "years": _YEAR,
    "months": _YEAR / 12,
    "weeks": 7 * _DAY,
    "days": _DAY,
    "hours": 3600.0,
    "minutes": 60.0,
    "seconds": 1.0,
}
# "m" is missing on purpose: it may be minutes, months, metres or miles.
SPELLINGS = {
    "years": "years year yrs yr y jahre jahr ans années años",
    "months": "months month mths mth mons mon mos mo monate monat mois meses",
    "weeks": "weeks week wks wk w wochen woche semaines semanas",
    "days": "days day d tage tag jours jour días dias",
    "hours": "hours hour hrs hr h stunden stunde std betriebsstunden bh heures heure horas",
    "minutes": "minutes minute mins min minuten",
    "seconds": "seconds second secs sec s sekunden",
    "km": "km kms kilometres kilometre kilometers kilometer",
    "miles": "miles mile mi mileage",
    "cycles": "cycles cycle cyc zyklen",
    "starts": "starts",
    "landings": "landings",
    "operations": "operations ops",
    "revolutions": "revolutions revs rev",
}
_UNIT_SPELT = {word: unit for unit, words in SPELLINGS.items() for word in words.split()}
# In a header these are as likely to mean something else, as in time_min, unless they stand in brackets.
_DOUBTFUL_IN_HEADERS = ("min", "second", "sec", "s", "d", "w", "y", "mo", "mon", "tag", "ops", "operations", "rev")
# With one of these, a header names a multiple or a rate of its unit.
_SCALED = re.compile(r"00|10\^|1e\d|/|\b(k|thousands?|hundreds?|millions?|tsd|per)\b")
# A number is a multiple only at the end or before a unit, and not in "Life at 1000 rpm".
_THOUSANDS = re.compile(
    rf"(?<![\w,.-])(x?1[,. ]?)?000s? ?($|[)\]]|({'|'.join(_UNIT_SPELT)})\b)|10\^\d"
    r"|\b(1e\d|kh|khrs?|kcycles|thousands?|millions?|tsd)\b"
)


def spelt(word: str) -> str:
    """Our name for a unit, or the word itself if it is none that we know.

    >>> spelt("Hrs."), spelt("Flight hours")
    ('hours', 'flight hours')
    """
    word = fold(word).rstrip(".")
    return _UNIT_SPELT.get(word, word)


def named_in(header: str) -> str | None:
    """The one unit that a header names, if it does.

    >>> [named_in(header) for header in ("time (min)", "time_min", "RunHours", "Life (1000 h)")]
    ['minutes', None, 'hours', None]
    """
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", header))
    if _SCALED.search(text):
        return None
    words = [word for word in re.findall(r"[^\W\d]+", text) if word not in _DOUBTFUL_IN_HEADERS]
    bracketed = [word for word in re.findall(r"[(\[](\w+)\.?[)\]]", text) if word != "min" or "time" in text]
    found = {_UNIT_SPELT[word] for word in words if word in _UNIT_SPELT}
    found = found or {_UNIT_SPELT[word] for word in bracketed if word in _UNIT_SPELT}
    return found.pop() if len(found) == 1 else None


def names_thousands(header: str) -> bool:
    """Whether its numbers are in thousands of a unit, or in a like multiple.

    >>> [names_thousands(header) for header in ("Life (1000 h)", "Miles ('000)", "Cycles x10^6", "Life at 1000 C")]
    [True, True, True, False]
    """
    return bool(_THOUSANDS.search(fold(header.replace("_", " "))))


def factor(unit: str, target: str) -> float | None:
    """How many of `target` make one `unit`. None if one cannot be turned into the other."""
    if unit in SECONDS_IN and target in SECONDS_IN:
        return SECONDS_IN[unit] / SECONDS_IN[target]
    # Cells in hours suit a label such as "flight hours".
    return 1.0 if unit in (target, named_in(target)) else None
