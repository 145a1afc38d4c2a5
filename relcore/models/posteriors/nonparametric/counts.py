"""How many units work under a nonparametric posterior, with the digits of the smallest chance kept.

Several units failing together is a matter of the high moments of the product of Betas, so factors cannot be merged by
their first two. Those with at least as many survivors as there are units are taken in one go, as hits. The rest, and
the prior's own, then thin the working units out one by one.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from relcore.arrays import Floats
from relcore.models.posteriors.nonparametric.factors import place_prior, posterior_factors, steady_times
from relcore.models.posteriors.nonparametric.prior import PriorUnits
from relcore.numerics.life_table import Factors, Levels, LifeTable
from relcore.numerics.unit_counts.beta import Beta, matched, product_counts, thinned_counts
from relcore.numerics.unit_counts.beta_hits import counts_after_hits
from relcore.numerics.unit_counts.shocks import shocked_hits, shocked_thinning

# Only late entry puts several failures at one level. There may be billions, so past this many the rest are merged by
# their first two moments.
_MOST_REPEATS = 300
# Stands in for a = 0, so that 1 / a is finite.
_LEAST_A = 1e-280


def counts_of_one(m: int, table: LifeTable[Factors], prior: PriorUnits, *, upper: bool, late_entry: bool) -> Floats:
    """As `counts_of_several`, for an m of at most 1. Only the mean matters then, so all factors share one bucket."""
    no_edges = np.empty(0)
    return product_counts(m, posterior_factors(table, prior, no_edges, upper=upper, late_entry=late_entry))


def counts_of_several(
    m: int, table: LifeTable[Levels], prior: PriorUnits, *, upper: bool, late_entry: bool, share: float = 0
) -> Floats:
    """P(l of m work) as [l, placing of the prior's failures, strength, time]. `share` is that of a common cause."""
    hit = partial(shocked_hits, share=share) if share else counts_after_hits
    thin = partial(shocked_thinning, share=share) if share else thinned_counts
    placing = place_prior(table, prior, upper=upper, late_entry=late_entry)
    shape = placing.added_late.shape
    keepers = [(table.early, np.broadcast_to(placing.added_early, shape))]
    if late_entry:
        keepers.append((table.late, placing.added_late))
    chances = np.empty((m + 1, *shape))
    for steady in steady_times(table, prior):
        a, failures = [], []
        for levels, added in keepers:
            nodes = np.flatnonzero((levels.nodes >= m) & levels.failures[steady].any(axis=0))
            a.append(added[..., steady.start].reshape(-1, 1) + levels.nodes[nodes])
            failures.append(levels.failures[steady, nodes])
        after_hits = hit(m, np.hstack(a), np.hstack(failures))
        chances[..., steady] = after_hits.reshape(m + 1, *shape[:-1], -1)
    for levels, added in keepers:
        chances = thin(chances, _with_few_survivors(m, levels, added))
    return thin(chances, placing.factors)


def _with_few_survivors(m: int, levels: Levels, added: Floats) -> Iterator[Beta]:
    """The factors at levels below m. One that does not hold at some time has b = 0 there."""
    for node in np.flatnonzero((levels.nodes < m) & levels.failures.any(axis=0)):
        a = np.maximum(levels.nodes[node] + added, _LEAST_A)
        failures = levels.failures[:, node]
        singly = np.minimum(failures // 1, _MOST_REPEATS)
        for repeat in range(int(singly.max())):
            yield Beta(a, np.where(singly > repeat, 1.0, 0.0))
        rest = failures - singly
        if rest.any():
            yield matched(-rest * np.log1p(1 / a), rest * np.log1p(1 / (a * (a + 2))))
