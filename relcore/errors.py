"""The errors and the warning that callers can catch."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The records, a prior or a layout is at fault. The message says where, and what to do.

    >>> import relcore as rc
    >>> rc.Exponential(mean_life=(900, 600), strength=2)
    Traceback (most recent call last):
    relcore.errors.InputError: mean_life: (900, 600) must be in rising order, the lowest value first.
    """


class TooLargeError(InputError):
    """A structure, a file or a result is past a stated limit. It is an `InputError` too.

    >>> import relcore as rc
    >>> times, alphas = range(100_000), [0, 0.2, 0.4, 0.6, 0.8, 1]
    >>> rc.bands(models={"fan": rc.Known(reliability=0.9)}, times=times, alphas=alphas)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    relcore.errors.TooLargeError: times × cuts comes to 600,000, and the limit is 500,000. Ask for fewer ...
    """


class DataWarning(UserWarning):
    """The result stands, but something in the input deserves a look.

    >>> import warnings
    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "fan", "time": [610]})
    >>> fan = rc.Known(family="exponential", parameters={"rate": 0.001})
    >>> with warnings.catch_warnings(record=True, action="always", category=rc.DataWarning) as caught:
    ...     band = rc.bands(records, models={"fan": fan}, times=[500])
    >>> print(caught[0].message)
    type 'fan': it is `known`, so its records do not change its reliability.
    """


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
