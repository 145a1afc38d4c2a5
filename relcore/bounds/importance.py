"""Birnbaum importance by type, and where the width of a band comes from."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats
from relcore.bounds.bands import Band, BandFinder, by_cut, evaluator_for, sides
from relcore.bounds.candidates import Candidates
from relcore.bounds.search import search
from relcore.models.base import Case, Posterior, Posteriors, thinned
from relcore.structures.structure import Structure


def _spread(fit: Posterior, m: int, times: Floats, alphas: Sequence[float]) -> Floats:
    """A type's distributions from end to end, as [candidate, 1, l, column]: importance is not monotone in them."""
    cuts = []
    for alpha in alphas:
        grids = [fit.counts(m, times, case) for case in sides([alpha])]
        if m > 1 and not np.array_equal(grids[0], grids[1]):
            grids += [fit.counts(m, times, Case(alpha, at > 0.5, False, at, at)) for at in np.arange(1, 16) / 16]
        flat = [g[thinned(len(g), 2)][:, thinned(g.shape[1], 3)].reshape(-1, m + 1, len(times)) for g in grids]
        cuts.append(np.concatenate(flat))
    size = max(map(len, cuts))
    spread = np.concatenate([cut[np.arange(size) % len(cut)] for cut in cuts for _ in range(2)], axis=-1)[:, None]
    return spread[:1] if (spread == spread[:1]).all() else spread


def _one_unit_flipped(spread: Floats) -> Floats:
    """The distribution with one unit working less that with it failed, the others as they were."""
    m = spread.shape[2] - 1
    share = (np.arange(1, m + 1) / m)[:, None]
    others = spread[:, :, 1:] * share + spread[:, :, :-1] * share[::-1]
    return -np.diff(others, axis=2, prepend=0, append=0)


def _width(band: Floats) -> Floats:
    works, fails = band
    return np.where(fails[::2] < 0.5, fails[::2] - fails[1::2], works[1::2] - works[::2])


class Importance(NamedTuple):
    """Of one type, as [cut, time]. A share of the width is NaN where the band has none."""

    components: int
    birnbaum: Band
    width_from_records: Floats
    width_from_prior: Floats


def importance_by_type(
    structure: Structure, fits: Posteriors, times: Floats, alphas: Sequence[float]
) -> dict[str, Importance]:
    cases, evaluator = sides(alphas), evaluator_for(structure, fits)
    finder = BandFinder(times, cases)
    band = finder.band(evaluator, fits)
    width, failure = _width(band), (band[1] < band[0]).ravel()
    has_width = width > 1e-9 * band.min(axis=0)[::2]
    columns, upper = np.arange(failure.size), np.repeat([case.upper for case in cases], len(times))
    spreads = {(name, 1): _spread(fit, 1, times, alphas) for name, fit in fits.items()}
    precise = {name for name, fit in fits.items() if fit.independent and len(spreads[name, 1]) == 1}
    units = Counter(structure.type_of.values()) or evaluator.sizes
    found = {}
    for name in structure.types:
        own, birnbaum = structure.evaluator(precise - {name}), np.zeros(failure.size)
        if own.sizes.get(name):
            for other, m in own.sizes.items():
                if (other, m) not in spreads:
                    spreads[other, m] = _spread(fits[other], m, times, alphas)
            grids = {other: spreads[other, m] for other, m in own.sizes.items()}
            grids[name] = _one_unit_flipped(grids[name])
            sets = {other: Candidates.undecided(grid, smooth=False) for other, grid in grids.items()}
            works, fails = search(own, sets, columns, upper, failure)
            birnbaum = (np.where(failure, -fails, works) * own.sizes[name] / units[name]).clip(0, 1) + 0.0
        shares = []
        for exact in (
            [case._replace(records_at=0.5) for case in cases],
            [case._replace(prior_at=0.5, pinned=True) for case in cases],
        ):
            left = width if name in precise else _width(finder.band(evaluator, fits, {name: exact}))
            shares.append(np.where(has_width, 1 - left / np.where(has_width, width, 1), np.nan).clip(0, 1))
        found[name] = Importance(units[name], by_cut(birnbaum.reshape(len(cases), -1)), *shares)
    return found
