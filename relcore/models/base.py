"""What every posterior offers to the search over prior sets and to the analyses."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from relcore.arrays import Bools, Floats, Ints
from relcore.errors import InputError
from relcore.memo import forget
from relcore.models.ageing import Ageing, DrawnLaw, LawSampler
from relcore.numerics.likelihood.best_fit import Fitter
from relcore.records.evidence import Evidence

# A tail probability below this is reported as prior-data conflict.
CONFLICT_BELOW = 0.01
# The position in a cut at which vague records or a set of priors are taken as exact.
MIDDLE = 0.5
# The `effort` of a law whose draws are picked from its nodes, as measured for a nonparametric type.
_EFFORT_OF_NODES = 3


class Case(NamedTuple):
    """Which bound is wanted, and from what: the posterior, or the `prior` alone.

    A position runs from 0, the least reliable reading of a cut, to 1, the most reliable. Left as None it is the end
    that the bound calls for. `pinned` also holds the strength and the shape at the middle of their cuts. Ages that
    differ by less than the `grain` need not be told apart.
    """

    alpha: float
    upper: bool
    prior: bool = False
    records_at: float | None = None
    prior_at: float | None = None
    pinned: bool = False
    grain: float = 0.0

    @property
    def records_position(self) -> float:
        return self._own_end if self.records_at is None else self.records_at

    @property
    def prior_position(self) -> float:
        return self._own_end if self.prior_at is None else self.prior_at

    @property
    def _own_end(self) -> float:
        return 1.0 if self.upper else 0.0


@dataclass(frozen=True)
class Observations:
    """All that has been observed of one type. `subject` is how warnings name the type."""

    subject: str
    evidence: Evidence = field(default_factory=Evidence)
    trials: float = 0
    successes: float = 0


@dataclass(frozen=True)
class Sampler:
    """`draw(candidate, times, uniforms)` is one unit's reliability, [time, draw], under one prior of the set.

    `times` indexes the times that the sampler was made for, and `uniforms` is [dimension, draw]. With a common cause,
    `shares` has each candidate's. It `falls` if it has one dimension, and a greater uniform is never more reliable.
    """

    candidates: int
    dimensions: int
    draw: Callable[[int, Ints, Floats], Floats]
    shares: Sequence[float] = ()
    falls: bool = False


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The extremes of a posterior's means in one cut. None stands where a figure does not apply to the model."""

    shape_lower: float | None = None
    shape_upper: float | None = None
    lambda_lower: float | None = None
    lambda_upper: float | None = None
    rate_lower: float | None = None
    rate_upper: float | None = None
    mle_rate_lower: float | None = None
    mle_rate_upper: float | None = None
    rate_average: float | None = None


class Conflict(NamedTuple):
    """Whether the records lie outside what the priors expect, and how surprising they are: by time, or overall."""

    flag: Bools | bool
    tail_probability: Floats | float

    @classmethod
    def two_sided(cls, flag: bool, one_tail: Floats, other_tail: Floats) -> "Conflict":
        """From both tails under each prior of a set: twice the smaller, under the prior that is least surprised."""
        return cls(flag, min(1.0, 2 * float(np.minimum(one_tail, other_tail).max())))


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What is known of one parameter."""

    parameter: str
    mle: float | None
    mean: float | None
    lower: float
    upper: float


class Posterior:
    """A model fitted to one type's data."""

    # Units share no uncertain parameter.
    independent = False
    # Reliability does not depend on time.
    constant = False
    # Both bounds of every cut are the same curve.
    has_one_curve = False
    # The records also speak of ages at which no unit was watched.
    extrapolates = True
    # Credible limits are published unless the user says otherwise.
    wants_credible = False
    # Below this reliability the curve comes from a truncated integral, and says nothing about a mean life.
    tail_floor = 0.0
    # A time by which a good share of units have failed, if anything suggests one.
    typical_life: float | None = None
    # The first grid axis is this many grids end to end, and nothing lies between one and the next.
    blocks = 1
    # A type's posteriors in two groups have the same priors and grids if this is the same, and is not None.
    likeness: Hashable = None
    # The likelihood of the type's ages with its best fits, if the model has made them. The fit check then shares them.
    fitter: Fitter | None = None

    def __init__(self, subject: str) -> None:
        self.subject = subject

    @property
    def certain(self) -> bool:
        """Whether no parameter is uncertain. A common cause may tie the units together all the same."""
        return self.independent

    def forget(self) -> None:
        """Let go of what can be worked out again."""
        forget(self)

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        """P(l of m units work at each time) as [grid, grid, l, time], NaN where it cannot be had.

        The two grid axes run over the priors that no monotonicity argument rules out. Each has one node, or at least
        five that are evenly spaced in some smooth parameter, as many in every case.
        """
        raise NotImplementedError

    @classmethod
    def counts_of_each(cls, alike: Sequence[Self], m: int, times: Floats, case: Case) -> Floats:
        """The `counts` of posteriors with the same `likeness`, along a new first axis."""
        return np.stack([each.counts(m, times, case) for each in alike])

    def shocked_counts(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        """As `counts`, when a `share` of the hazard, above 0, strikes all the units at once."""
        raise InputError("its model cannot have a common cause. Give it another, or take it out of `common_cause`")

    def outline(self, m: int, times: Floats, alpha: float, share: float = 0) -> Floats:
        """Distributions that join a cut's lower case to its upper, if those differ, as [candidate, l, time].

        They run along the least and the most certain of the set's posteriors. More doubt only smooths a function of
        the count, so its extremes lie on that outline or at the ends. `numerics/unit_counts/outline.py` spaces them.
        `share` is that of a common cause.
        """
        raise NotImplementedError

    def sampler(self, times: Floats, case: Case) -> Sampler:
        """For credible limits. Its candidates are the priors that may give the extreme quantile on the case's side."""
        raise NotImplementedError

    def unit_limits(self, times: Floats, level: float) -> Floats | None:
        """One unit's credible limits as [lower or upper, time], if it has one prior and they need no simulation."""
        return None

    def ageing(self, m: int, case: Case) -> list[Ageing]:
        """For running units, one quadrature for each node of the first grid axis."""
        if not self.constant:
            raise NotImplementedError
        # With no time in the model, a unit that is known to work goes on working.
        return [Ageing(np.ones((1, 1)), lambda age, horizon: np.zeros((len(age), 1)))]

    def laws(self, case: Case, failures: float) -> list[Ageing]:
        """As `ageing`, for a fleet. At each node all its units have one law, and the grids are those of `counts`.

        With `failures` 0, the nodes need only give a unit's mean chance of failing. Otherwise they must give the
        quantiles of a count of about that size.
        """
        return self.ageing(1, case)

    def law_sampler(self, case: Case) -> LawSampler:
        """For credible limits of running units. Unless a model can do better, it draws among the nodes of `laws`."""
        priors = [(law, weights.cumsum()[:-1]) for law in self.laws(case, failures=1) for weights in law.weights]

        def draw(candidate: int, uniforms: Floats) -> DrawnLaw:
            law, edges = priors[candidate]
            return DrawnLaw(law, np.searchsorted(edges, uniforms[0]))

        return LawSampler(len(priors), dimensions=1, draw=draw, effort=_EFFORT_OF_NODES)

    def summary(self, alpha: float, pessimism: float) -> Summary:
        return Summary()

    def conflict(self, times: Floats, alpha: float) -> Conflict | None:
        """At each time. None for a model that has no prior set to be in conflict with."""
        return None

    def overall_conflict(self, times: Floats, alpha: float) -> Conflict | None:
        """One verdict for all the times."""
        return self.conflict(times, alpha)

    def parameters(self, level: float) -> list[Estimate]:
        """Each estimated parameter, with limits at this credible level."""
        return []


# The posterior of each of a structure's types.
Posteriors = Mapping[str, Posterior]
