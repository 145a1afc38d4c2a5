"""Warnings: the result stands, but something deserves a look.

Any code may call `warn`. Whoever runs a piece of work wraps it in `collected`, and decides where its notices go: into
a manifest, into the cache beside a file's reduction, back from a worker, or to a notebook as `DataWarning`.
"""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from enum import StrEnum

from relcore.errors import DataWarning


class Kind(StrEnum):
    """What a notice is about."""

    READING = "reading"  # A file was understood by a guess, or lacks something.
    SET_ASIDE = "set aside"  # Rows or files were not used.
    LOSS = "loss"  # Records that the last run had are gone.
    REPEAT = "repeat"  # A unit or a file may be counted twice.
    NAME = "name"  # A name may be misspelt.
    LAYOUT = "layout"  # A system may not be drawn as it was meant.
    MODEL = "model"  # A model, a prior and the records do not go well together.
    MISFIT = "misfit"  # The records refute the form of a model.
    MISS = "miss"  # Past forecasts missed by more than chance explains.
    ACCURACY = "accuracy"  # A figure is less exact, or a band wider, than usual.
    LEFT_OUT = "left out"  # A table has no rows for a system.
    PUBLISHING = "publishing"  # Where the results go, something of another's is in the way.


@dataclass(frozen=True)
class Notice:
    """`subject` is the file, type or system concerned, as messages name it. `message` is all that users are shown."""

    kind: Kind
    subject: str
    message: str


_collector: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


def warn(kind: Kind, subject: str, text: str, *, prefixed: bool = True) -> None:
    """Tell the user "subject: text". A text that names its subject itself is not `prefixed`.

    >>> with collected() as notices:
    ...     warn(Kind.READING, "pumps.csv", "it has a header and no rows.")
    >>> notices[0].message
    'pumps.csv: it has a header and no rows.'
    """
    message = f"{subject}: {text}" if prefixed else text
    pass_on([Notice(kind, subject, message)])


def pass_on(notices: Iterable[Notice]) -> None:
    """Hand notices to whoever is collecting. If nobody is, they become Python warnings, so that none is lost."""
    collector = _collector.get()
    if collector is not None:
        collector.extend(notices)
        return
    for notice in notices:
        warnings.warn(notice.message, DataWarning, stacklevel=callers_level())


def callers_level() -> int:
    """The `stacklevel` at which a Python warning points to the line that called into `relcore`."""
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("relcore."):
        level, frame = level + 1, frame.f_back
    return level


@contextmanager
def collected() -> Iterator[list[Notice]]:
    """The notices given inside, in order. They go no further unless the caller passes them on."""
    notices: list[Notice] = []
    token = _collector.set(notices)
    try:
        yield notices
    finally:
        _collector.reset(token)


def messages(notices: Iterable[Notice]) -> list[str]:
    """What users are shown, with each message once."""
    return list(dict.fromkeys(notice.message for notice in notices))
