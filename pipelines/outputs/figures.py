"""Numbers as the summary and the report write them: with the digits that an estimate is good to, and no more."""

import math
from collections.abc import Callable

_DIGITS = 3
# Above this a reliability says more by how far it is from 1, and that distance gets this many digits.
_NEAR_ONE = 0.99
_DIGITS_OF_DISTANCE = 2
# Nobody can count more nines than four at a glance.
_LEAST_DISTANCE = 1e-5
# A smaller distance from 1 is mostly the rounding of a float.
_ROUNDING = 1e-14
# From here up, and from here down, a number is written with an exponent.
_HUGE, _TINY = 1e12, 1e-4
# Times that the user chose keep this many digits.
_GIVEN_DIGITS = 6
_MISSING = "–"


def figure(value: float | None) -> str:
    """An estimate. One just under 1 is taken for a reliability, and is never rounded up to certainty.

    >>> [figure(value) for value in (9882.951, 0.76154, 0.5, 3.2e-9, 0.999716, 1 - 1.24e-7, 1.0, math.inf, None)]
    ['9,880', '0.762', '0.5', '3.2e-9', '0.99972', '1 − 1.2e-7', '1', '∞', '–']
    >>> figure(1 - 4.4e-16)
    'over 1 − 1e-14'
    """
    if value is None:
        return _MISSING
    if not _NEAR_ONE < value < 1:
        return _rounded(value, _DIGITS)
    distance = 1 - value
    if distance < _ROUNDING:
        return f"over 1 − {_rounded(_ROUNDING, 1)}"
    if distance < _LEAST_DISTANCE:
        return f"1 − {_rounded(distance, _DIGITS_OF_DISTANCE)}"
    decimals = _DIGITS_OF_DISTANCE - 1 - math.floor(math.log10(distance))
    return f"{value:.{decimals}f}".rstrip("0")


def exact(value: float | None) -> str:
    """A count, or a time that the user chose.

    >>> [exact(value) for value in (1234567, 4380.0, 0.25, 100 / 3, math.inf)]
    ['1,234,567', '4,380', '0.25', '33.3333', '∞']
    """
    if value is None:
        return _MISSING
    return f"{value:,.0f}" if float(value).is_integer() and abs(value) < _HUGE else _rounded(value, _GIVEN_DIGITS)


def percent(share: float | None) -> str:
    """
    >>> percent(0.38571), percent(1.0)
    ('39 %', '100 %')
    """
    return _MISSING if share is None else f"{_rounded(100 * share, _DIGITS_OF_DISTANCE)} %"


def span(low: float | None, high: float | None, written: Callable[[float | None], str] = figure) -> str:
    """
    >>> span(0.8851, 0.9454), span(95.16, 95.163), span(15, 1047, exact)
    ('0.885 to 0.945', '95.2', '15 to 1,047')
    """
    first, last = written(low), written(high)
    return first if first == last else f"{first} to {last}"


def _rounded(value: float, digits: int) -> str:
    if not math.isfinite(value):
        return _MISSING if math.isnan(value) else f"{value}".replace("inf", "∞")
    if value and not _TINY <= abs(value) < _HUGE:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{float(mantissa):g}e{int(exponent)}"
    return f"{float(f'{value:.{digits}g}'):,.12g}"
