"""Short reprs, like the call that would make the object.

Whatever cannot be written out in a line or two stands in angle brackets, so that it is never taken for the whole.
Two different objects may thus look alike: never make a key or a fingerprint of such a repr.
"""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from relcore.cuts import Imprecise

# A list or a dict is cut after about this many characters, which hold two or three models.
_ROOM = 200
# Longer text is cut to its beginning.
_LONGEST_TEXT = 120
_BEGINNING = 40
# A longer list shows only its first few items and its last.
_LONGEST_LIST = 8
_FIRST_ITEMS = 3
# Their frames know their `shape`. Asking that of another, such as a DuckDB relation, may run a query.
_IN_MEMORY = ("pandas", "polars", "pyarrow")


class Brief:
    """Marks a class whose repr is short and sets off no work, so that it can be shown inside another."""

    __slots__ = ()


@dataclass(frozen=True)
class Shown(Brief):
    """Text that is its own repr."""

    text: str

    def __repr__(self) -> str:
        return self.text


def call(name: str, arguments: Iterable[object], keywords: Mapping[str, object]) -> str:
    """The text of a call.

    >>> call("Study", [np.zeros(9)], {"times": tuple(range(0, 2000, 10)), "about": 0.25})
    'Study(<ndarray>, times=[0, 10, 20, <196 more>, 1990], about=0.25)'
    """
    written = [*map(brief, arguments), *(f"{key}={brief(value)}" for key, value in keywords.items())]
    return f"{name}({', '.join(written)})"


def brief(value: object) -> str:
    """A value as users would write it. The repr of an unknown object is never called, since it may do anything."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Imprecise):
        return brief(value.written())
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if value is None or isinstance(value, int | Brief):
        return repr(value)
    if isinstance(value, str | bytes):
        return _text(value)
    if isinstance(value, datetime.date):
        return repr(value.isoformat())
    if isinstance(value, dict):
        pairs = (f"{brief(key)}: {brief(item)}" for key, item in value.items())
        return "{" + _as_many_as_fit(pairs, len(value)) + "}"
    if isinstance(value, list | tuple):
        return f"[{_items(value)}]"
    return _foreign(value)


def _text(text: str | bytes) -> str:
    if len(text) <= _LONGEST_TEXT:
        return repr(text)
    return f"<{text[:_BEGINNING]!r} and {len(text) - _BEGINNING:,} more characters>"


def _items(items: Sequence[object]) -> str:
    if len(items) > _LONGEST_LIST:
        between = Shown(f"<{len(items) - _FIRST_ITEMS - 1:,} more>")
        with_ends = ", ".join(map(brief, [*items[:_FIRST_ITEMS], between, items[-1]]))
        if len(with_ends) <= _ROOM:
            return with_ends
    return _as_many_as_fit(map(brief, items), len(items))


def _as_many_as_fit(texts: Iterable[str], count: int) -> str:
    """The first of `count` texts whatever its length, and then those that there is room for."""
    shown: list[str] = []
    for text in texts:
        if shown and len(", ".join([*shown, text])) > _ROOM:
            shown.append(f"<{count - len(shown):,} more>")
            break
        shown.append(text)
    return ", ".join(shown)


def _foreign(value: Any) -> str:
    """A frame, a graph or a distribution. They are told by their packages' names, which need not be imported."""
    kind = type(value)
    package = kind.__module__.partition(".")[0]
    if package in _IN_MEMORY and hasattr(kind, "shape"):
        return f"<{kind.__name__} of {_counted(value.shape[0], 'row')}>"
    if package == "networkx" and hasattr(kind, "number_of_nodes"):
        return f"<{kind.__name__} of {_counted(value.number_of_nodes(), 'node')}>"
    if package == "scipy" and _is_named_distribution(value):
        return call(value.dist.name, value.args, value.kwds)
    return f"<{kind.__name__}>"


def _is_named_distribution(value: Any) -> bool:
    """Whether it is a frozen one of scipy's own, which its name and its arguments make again. A histogram is not."""
    return hasattr(value, "kwds") and type(value.dist).__name__ == f"{value.dist.name}_gen"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
