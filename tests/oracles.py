"""Slow, plain calculations that share no code with the product."""

import itertools
import math
from collections import Counter

import mpmath
import numpy as np


def signature(works, type_of):
    """By enumeration. `works` takes the set of working components; axes follow the types' first appearance."""
    units = Counter(type_of.values())
    good, total = np.zeros((2, *(count + 1 for count in units.values())))
    for state in itertools.product((0, 1), repeat=len(type_of)):
        up = set(itertools.compress(type_of, state))
        cell = tuple(sum(type_of[name] == kind for name in up) for kind in units)
        good[cell] += works(up)
        total[cell] += 1
    return good / total


def grouped(type_of):
    return {kind: [name for name in type_of if type_of[name] == kind] for kind in dict.fromkeys(type_of.values())}


def connected(arcs, source, target):
    reached, size = {source}, 0
    while len(reached) > size:
        size = len(reached)
        reached |= {head for tail, head in arcs if tail in reached}
    return target in reached


def gamma_counts(m, a, s, digits=60):
    """Equation 16 of Walter and Coolen, in enough digits for the alternating sum."""
    with mpmath.workdps(digits):
        moments = [(1 + k * mpmath.mpf(float(s))) ** -mpmath.mpf(float(a)) for k in range(m + 1)]
        return np.array(
            [
                float(math.comb(m, n) * sum((-1) ** j * math.comb(m - n, j) * moments[n + j] for j in range(m - n + 1)))
                for n in range(m + 1)
            ]
        )


def from_moments(moments):
    """P(l of m work) from E[p^0] … E[p^m], as [..., l]. Good for small m only."""
    m = len(moments) - 1
    terms = [
        [(-1) ** j * math.comb(m, n) * math.comb(m - n, j) * moments[n + j] for j in range(m - n + 1)]
        for n in range(m + 1)
    ]
    return np.stack([sum(row) for row in terms], axis=-1)


def weibull_counts(m, time, shape, mean_life, strength, failures=(), running=()):
    """For arrays of priors that broadcast together."""
    y0 = (mean_life / np.vectorize(math.gamma)(1 + 1 / np.asarray(shape))) ** shape
    b = strength * y0 + sum(age**shape for age in [*failures, *running])
    return from_moments([(b / (b + k * time**shape)) ** (strength + 1 + len(failures)) for k in range(m + 1)])


def extremes(table, candidates):
    """The least and greatest reliability over every combination of each type's candidates, [candidate, l]."""
    for counts in candidates:
        table = np.tensordot(table, counts, axes=(0, 1))
    return table.min(), table.max()


def dirichlet_moment(power, time, rows, strength, guess, prior_age):
    """E[S(time)^power] for exact (age, failed, entry) rows, with all the prior's failures at `prior_age`."""
    lasting, failing, moment = strength * guess, strength * (1 - guess), 1.0
    for age in sorted({age for age, failed, _ in rows if failed and age <= time} | {prior_age}):
        dead = sum(failed and own == age for own, failed, _ in rows) + failing * (age == prior_age)
        entered = [own for own, failed, entry in rows if entry < age or entry == 0 or (failed and own == entry == age)]
        total = sum(own >= age for own in entered) + lasting + failing * (age <= prior_age)
        if dead:
            moment *= math.prod((total - dead + i) / (total + i) for i in range(power))
    return moment
