"""Common-cause groups, as the format defines them: a member's probability Q is split among the sets that it fails with.

Each set of k of the n members is an independent event, and a member fails with any set that it is in.

    beta-factor    (1 − β)·Q alone, and β·Q all together
    MGL            ρ₂…ρₖ·(1 − ρₖ₊₁)·Q / C(n − 1, k − 1)
    alpha-factor   k·αₖ / Σ i·αᵢ · Q / C(n − 1, k − 1)
    phi-factor     φₖ·Q
"""

import math
from itertools import combinations
from typing import NamedTuple
from xml.etree.ElementTree import Element

from relcore.errors import InputError, TooLargeError, located
from relcore.names import listed
from relcore.structures.layouts.open_psa.names import Definition, Names, Scope, body, name_of
from relcore.structures.layouts.open_psa.values import Values

_MODELS = ("beta-factor", "MGL", "alpha-factor", "phi-factor")
# All the sets of twelve members. Each is a component of the system.
_MOST_SETS = 4095
# Factors that must add up to 1 are often rounded to two digits.
_SUM_SLACK = 0.02


class Cause(NamedTuple):
    """One set of members. Its probability is this `share` of the group's `distribution`."""

    share: float
    distribution: Element
    scope: Scope


class CauseGroups:
    """`by_name` has every cause that was asked for. One member's own is named after it, and a set like "[a b]"."""

    def __init__(self, names: Names, values: Values) -> None:
        self._names, self._values = names, values
        self.by_name: dict[str, Cause] = {}

    def causes(self, member: Definition) -> list[str]:
        group, scope = member.element, member.scope
        with located(f"the common-cause group {name_of(group)!r}"):
            labels = self._labels(group, scope)
            shares = _shares(group.get("model", "").strip(), self._factors(group, scope, len(labels)), len(labels))
            distribution = _expression_in(group.find("distribution"), "<distribution>")
            if sum(math.comb(len(labels), size) for size in shares) > _MOST_SETS:
                raise TooLargeError(f"its members make over {_MOST_SETS:,} sets. Give fewer levels, or a beta-factor")
        own, found = self._names.label(member), []
        for size, share in shares.items():
            for members in combinations(labels, size):
                if own in members:
                    found.append(own if size == 1 else f"[{' '.join(members)}]")
                    self.by_name[found[-1]] = Cause(share, distribution, scope)
        return found

    def _labels(self, group: Element, scope: Scope) -> list[str]:
        members = [self._names.find(name_of(each), scope, ["basic-event"]) for each in group.findall("members/*")]
        if len(members) < 2:
            raise InputError("it needs two members or more")
        return [self._names.label(member) for member in members if member]

    def _factors(self, group: Element, scope: Scope, members: int) -> dict[int, float]:
        """By level. Where none is given, they count up from the first that the model has."""
        model = group.get("model", "").strip()
        if model not in _MODELS:
            raise InputError(f"its model is {model!r}, and must be one of {listed(_MODELS)}")
        lowest = {"beta-factor": members, "MGL": 2}.get(model, 1)
        factors: dict[int, float] = {}
        for factor in group.iter("factor"):
            text = factor.get("level", str(max(factors, default=lowest - 1) + 1)).strip()
            level = int(text) if text.isdecimal() else 0
            if model == "beta-factor":
                level = lowest  # Some tools give its one factor the level 2.
            if not lowest <= level <= members or level in factors:
                raise InputError(f"it has a factor of level {text}, and takes one each from {lowest} to {members}")
            factors[level] = self._values.number(_expression_in(factor, "<factor>"), scope)
        if not factors or sorted(factors) != list(range(lowest, lowest + len(factors))):
            raise InputError(f"its factors must run from level {lowest} up, with no gap")
        if not all(0 <= value <= 1 for value in factors.values()):
            raise InputError("each factor must lie between 0 and 1")
        return factors


def _expression_in(element: Element | None, what: str) -> Element:
    if element is None or len(body(element)) != 1:
        raise InputError(f"it needs one expression in its {what}")
    return body(element)[0]


def _shares(model: str, factors: dict[int, float], members: int) -> dict[int, float]:
    """The share of Q that each set has, by its size. Sets that never fail are left out."""
    if model == "beta-factor":
        shares = {1: 1 - factors[members], members: factors[members]}
    elif model == "MGL":
        shares = {}
        for size in range(1, max(factors) + 1):
            reached = math.prod(factors[level] for level in range(2, size + 1))
            shares[size] = reached * (1 - factors.get(size + 1, 0)) / math.comb(members - 1, size - 1)
    elif abs(sum(factors.values()) - 1) > _SUM_SLACK:
        raise InputError(f"its factors add up to {sum(factors.values()):g}, and must add up to 1")
    elif model == "alpha-factor":
        total = sum(size * alpha for size, alpha in factors.items())
        shares = {size: size * alpha / total / math.comb(members - 1, size - 1) for size, alpha in factors.items()}
    else:
        shares = factors
    return {size: share for size, share in sorted(shares.items()) if share or size == 1}
