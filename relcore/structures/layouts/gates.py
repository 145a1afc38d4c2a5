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
    """A system that works when all its parts work. A part is a component's name, or another such expression.

    `components` maps each type to its components' names, and may be given at any level. `common_cause` maps a type to
    the share of its hazard that strikes all its units in the whole system at once.

    >>> import relcore as rc
    >>> line = rc.series("a", "b", components={"pump": ["a", "b"]})
    >>> band = rc.bands(systems={"line": line}, models={"pump": rc.Known(reliability=0.9)})
    >>> round(band["lower"][0], 3)
    0.81
    """
    return _gate("series(", parts, components, common_cause)


def parallel(*parts: str | System, components: _Components = None, common_cause: _CommonCauses = None) -> System:
    """A system that works when any of its parts works. The arguments are those of `series`.

    >>> import relcore as rc
    >>> pair = rc.parallel("a", "b", components={"pump": ["a", "b"]})
    >>> band = rc.bands(systems={"pair": pair}, models={"pump": rc.Known(reliability=0.9)})
    >>> round(band["lower"][0], 3)
    0.99
    """
    return _gate("parallel(", parts, components, common_cause)


def k_of_n(k: int, *parts: str | System, components: _Components = None, common_cause: _CommonCauses = None) -> System:
    """A system that works when at least `k` of its parts work. The other arguments are those of `series`.

    >>> import relcore as rc
    >>> skid = rc.k_of_n(2, "p1", "p2", "p3", components={"pump": ["p1", "p2", "p3"]})
    >>> band = rc.bands(systems={"skid": skid}, models={"pump": rc.Known(reliability=0.9)})
    >>> round(band["lower"][0], 3)
    0.972
    >>> rc.series("inlet", skid).structure
    'series(inlet, k_of_n(2, p1, p2, p3))'
    """
    return _gate(f"k_of_n({k}, ", parts, components, common_cause)
