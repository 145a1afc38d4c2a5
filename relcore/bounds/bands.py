"""Bands for many systems over one set of times and cases. Each type's candidates are worked out once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Bools, Floats, Ints, chunks
from relcore.bounds.chances import SystemChances
from relcore.bounds.search import extreme, search
from relcore.bounds.type_sets import TypeSet, computed_set, first_equal, module_set
from relcore.errors import located
from relcore.models.base import Case, Posterior, Posteriors
from relcore.structures.evaluators import Counts, Evaluator
from relcore.structures.signature import Signature
from relcore.structures.structure import Structure

ONE_UNIT = Structure.stored(Signature(("unit",), np.array([0.0, 1.0]), np.array([1.0, 0.0])))

# One quadrature serves a range of numbers of units: that for the last of the range, from which the others follow. The
# ranges are fixed, so no system's result depends on which other systems are studied.
_SHARED_QUADRATURES = (range(3, 5), range(5, 17))
# How many chances a posterior is asked for at once, at each node of its grid. It bounds the memory for many times.
_CHANCES_AT_ONCE = 1e5


class Band(NamedTuple):
    """The two ends of a band."""

    lower: Floats
    upper: Floats


def sides(alphas: Sequence[float], *, prior: bool = False) -> list[Case]:
    """The lower and the upper case of each cut."""
    return [Case(alpha, upper, prior) for alpha in alphas for upper in (False, True)]


def by_side(values: Floats) -> Band:
    """[case, …] for the cases that `sides` gives, as the lower cases' and the upper cases' [cut, …]."""
    return Band(values[0::2], values[1::2])


def by_cut(values: Floats) -> Band:
    """As `by_side`, but widened by the rounding and search error, so that lower ≤ upper and the cuts nest."""
    ends = by_side(values)
    lower, upper = np.minimum(ends.lower, ends.upper), np.maximum(ends.lower, ends.upper)
    # From the innermost cut outwards, each takes in the one before.
    lower = np.minimum.accumulate(np.flip(lower, axis=0))
    upper = np.maximum.accumulate(np.flip(upper, axis=0))
    return Band(np.flip(lower, axis=0), np.flip(upper, axis=0))


def upper_columns(cases: Sequence[Case], times: Floats) -> Bools:
    """Which columns are for an upper bound. Columns run through the times of one case, and then of the next."""
    return np.repeat([case.upper for case in cases], len(times))


def evaluator_for(structure: Structure, posteriors: Posteriors) -> Evaluator:
    return structure.checked_evaluator([name for name, posterior in posteriors.items() if posterior.independent])


class BandFinder:
    """Cases often give the same candidates, as all cuts do when nothing is fuzzy. Such cases are searched once.

    If the posteriors are those of several `groups` together, each time stands for that time in every group.
    """

    def __init__(self, times: Floats, cases: Sequence[Case], groups: int = 1) -> None:
        self.times = times.repeat(groups)
        self._own_times = times
        self._groups = groups
        self.cases = list(cases)
        self._sets: dict[tuple[Posterior, int, tuple[Case, ...]], TypeSet] = {}

    def band(
        self,
        evaluator: Evaluator,
        posteriors: Posteriors,
        special: Mapping[str, Sequence[Case]] | None = None,
        modules: Mapping[str, SystemChances] | None = None,
    ) -> SystemChances:
        """The chances as [case, time]. `special` gives some types cases of their own.

        `modules` has the bands of those types that stand for a module.
        """
        sets = self._sets_for(evaluator, posteriors, special or {}, modules or {})
        distinct, places = np.unique(self._first_alike(sets), return_inverse=True)
        steps = len(self.times)
        columns = (distinct[:, None] * steps + np.arange(steps)).ravel()
        upper = upper_columns([self.cases[index] for index in distinct], self.times)
        candidates = {name: each.candidates for name, each in sets.items()}
        works, fails = search(evaluator, candidates, columns, upper).complementary()
        return SystemChances(works.reshape(-1, steps), fails.reshape(-1, steps)).at(places)

    def extreme(self, evaluator: Evaluator, posteriors: Posteriors) -> tuple[SystemChances, Counts]:
        """The chances by column, and the distribution of each type that gives them."""
        candidates = {name: each.candidates for name, each in self._sets_for(evaluator, posteriors, {}, {}).items()}
        upper = upper_columns(self.cases, self.times)
        return extreme(evaluator, candidates, np.arange(len(upper)), upper)

    def first_alike(self, evaluator: Evaluator, posteriors: Posteriors) -> Ints:
        """For each case, the first case that has the same posteriors for all of a system's types.

        At least two units are compared, since one shows only the mean of an uncertain reliability, and not its spread.
        """
        sets = {}
        for name, m in evaluator.sizes.items():
            units = m if posteriors[name].independent else max(m, 2)
            sets[name] = self._set(name, posteriors[name], units, self.cases)
        return self._first_alike(sets)

    def _first_alike(self, sets: Mapping[str, TypeSet]) -> Ints:
        by_case = [tuple(each.first_alike[case] for each in sets.values()) for case in range(len(self.cases))]
        return np.array(first_equal(by_case))

    def _sets_for(
        self,
        evaluator: Evaluator,
        posteriors: Posteriors,
        special: Mapping[str, Sequence[Case]],
        modules: Mapping[str, SystemChances],
    ) -> dict[str, TypeSet]:
        sets = {}
        for name, m in evaluator.sizes.items():
            if name in modules:
                sets[name] = module_set(modules[name])
            else:
                sets[name] = self._set(name, posteriors[name], m, special.get(name, self.cases))
        return sets

    def _set(self, name: str, posterior: Posterior, m: int, cases: Sequence[Case]) -> TypeSet:
        key = (posterior, m, tuple(cases))
        if key in self._sets:
            return self._sets[key]
        units = _units_to_compute(posterior, m)
        if units > m:
            larger = self._set(name, posterior, units, cases)
            found = TypeSet(larger.candidates.for_fewer(m, upper_columns(cases, self.times)), larger.first_alike)
        else:
            spans = chunks(len(self._own_times), _CHANCES_AT_ONCE / (m + 1) / self._groups)
            with located(f"type {name!r}"):
                found = computed_set(posterior, m, [self._own_times[span] for span in spans], cases)
        self._sets[key] = found
        return found


def _units_to_compute(posterior: Posterior, m: int) -> int:
    """For how many units to ask the posterior, when m are wanted. Independent units need no quadrature."""
    if not posterior.independent:
        for shared in _SHARED_QUADRATURES:
            if m in shared:
                return shared[-1]
    return m
