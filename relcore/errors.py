"""The errors and the warning that callers can catch."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The records, a prior or a layout is at fault. The message says where, and what to do."""


class TooLargeError(InputError):
    """A structure or a file is past a stated limit."""


class DataWarning(UserWarning):
    """The result stands, but something in the input deserves a look."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
