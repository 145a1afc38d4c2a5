"""Systems written in Python: `series`, `parallel` and `k_of_n` build the text of an expression."""

from collections.abc import Iterable, Mapping

from relcore.cuts import Imprecise
from relcore.errors import InputError, located
from relcore.spec import probability
from relcore.structures.layouts import expression
from relcore.structures.layouts.system import System, shares_by_type

# Each type, and the names of its components.
_Components = Mapping[str, Iterable[str]] | None
# Some types, and the share of each one's hazard that is a common cause.
_CommonCauses = Mapping[str, object] | None


def _written(part: str | System) -> str:
    if not isinstance(part, System):
        return expression.quoted(str(part))
    if part.structure is None:
        raise InputError("only names and expressions can be nested; join other systems through their signatures")
    return part.structure


def _gate(
    opening: str, parts: tuple[str | System, ...], components: _Components, common_cause: _CommonCauses
) -> System:
    """The expression that begins with `opening`, with its own `components` added to those of its parts."""
    inputs = ", ".join(_written(part) for part in parts)
    nested = [part.components for part in parts if isinstance(part, System)]
    merged: dict[str, list[str]] = {}
    for given in (*nested, components or {}):
        for kind, names in given.items():
            merged.setdefault(kind, []).extend([names] if isinstance(names, str) else names)
    shares = _merged_shares(parts, common_cause)
    return System(structure=f"{opening}{inputs})", components=merged, common_cause=shares)


def _merged_shares(parts: tuple[str | System, ...], common_cause: _CommonCauses) -> dict[str, Imprecise]:
    """A part's common cause becomes the whole system's, which has one for each type."""
    with located("common_cause"):
        shares_by_type({} if common_cause is None else common_cause)
        own = {kind: probability(share) for kind, share in (common_cause or {}).items()}
    merged: dict[str, Imprecise] = {}
    for given in (*(part.common_cause for part in parts if isinstance(part, System)), own):
        for kind, share in given.items():
            if merged.setdefault(kind, share) != share:
                raise InputError(
                    f"`common_cause` gives the type {kind!r} two shares, {merged[kind]} and {share}. Keep one."
                )
    return merged


def series(*parts: str | System, components: _Components = None, common_cause: _CommonCauses = None) -> System:
    """Works when all its parts work. `components` maps each type to its components' names."""
    return _gate("series(", parts, components, common_cause)


def parallel(*parts: str | System, components: _Components = None, common_cause: _CommonCauses = None) -> System:
    """Works when any of its parts works."""
    return _gate("parallel(", parts, components, common_cause)


def k_of_n(k: int, *parts: str | System, components: _Components = None, common_cause: _CommonCauses = None) -> System:
    """Works when at least `k` of its parts work.

    >>> series("valve", k_of_n(2, "p1", "p2", "p3")).structure
    'series(valve, k_of_n(2, p1, p2, p3))'
    """
    return _gate(f"k_of_n({k}, ", parts, components, common_cause)
