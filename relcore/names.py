"""How names are compared, and how a misspelt one is answered."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

# By difflib's ratio, whose own default this is: a name this much like another is worth suggesting.
_ALIKE = 0.6
# One that is this much like another may be a slip for it: one letter in four may differ.
MISSPELT = 0.75
# How many names a message offers as near, lists as known, or quotes in passing.
_MOST_NEAREST = 3
_MOST_KNOWN = 20
_MOST_LISTED = 8
# The same names come up in every batch and file.
_FOLDS_KEPT = 2**16
# Spaces and punctuation, unless they stand between two digits: "1-2" and "12" are different names.
_PUNCTUATION = re.compile(r"(?<!\d)[\W_]+|[\W_]+(?![\d\W_])")


@lru_cache(maxsize=_FOLDS_KEPT)
def fold(name: str) -> str:
    """The form under which type names and words match: case, outer spaces and Unicode forms aside."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def fold_header(name: str) -> str:
    """The form under which headers match.

    >>> fold_header(" Component Type") == fold_header("component_type")
    True
    """
    return re.sub(r"[\s_\-\ufeff\u200b]", "", fold(name))


def nearest(name: str, known: Iterable[str], *, cutoff: float = _ALIKE) -> list[str]:
    """The known names that look like `name`, best first."""
    by_fold = {fold(other): other for other in known}
    return [by_fold[match] for match in difflib.get_close_matches(fold(name), by_fold, n=_MOST_NEAREST, cutoff=cutoff)]


def lookalikes(names: Iterable[str]) -> list[list[str]]:
    """Groups of names that differ only in case, spaces and punctuation, other than between digits."""
    groups = defaultdict(list)
    for name in names:
        groups[_PUNCTUATION.sub("", fold(name))].append(name)
    return [group for group in groups.values() if len(group) > 1]


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest names or else lists the known ones."""
    known = list(known)
    if close := nearest(name, known):
        return f" Did you mean {' or '.join(map(repr, close))}?"
    return f" Known: {listed(known, most=_MOST_KNOWN)}." if known else ""


def listed(names: Iterable[object], *, most: int = _MOST_LISTED) -> str:
    """The first few names, quoted, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(repr, names[:most])) + more
