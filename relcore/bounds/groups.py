"""The curves of many groups in one search.

For a group with few records, a search costs only its calls. So groups whose posteriors are alike become more columns
of one search, and the band of their priors is found once.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from relcore.arrays import Floats, chunks
from relcore.bounds.bands import Band, BandFinder, by_cut, evaluator_for, sides
from relcore.bounds.curves import Curves
from relcore.models.base import Posteriors
from relcore.models.posteriors.together import Together
from relcore.structures.structure import Structure

# Past this many times and cases, calls cost little beside the sums, and the grids of many types take much memory.
_COLUMNS_AT_ONCE = 5000


def shared_curves(
    structure: Structure, by_group: Mapping[int, Posteriors], times: Floats, alphas: Sequence[float]
) -> dict[int, Curves]:
    """With no credible limits, for those of the numbered groups that have others like them."""
    found: dict[int, Curves] = {}
    for batch in _alike(by_group, columns=len(times) * len(sides(alphas))):
        curves = _together(structure, [by_group[place] for place in batch], times, alphas)
        found.update(zip(batch, curves, strict=True))
    return found


def _alike(by_group: Mapping[int, Posteriors], columns: int) -> Iterator[list[int]]:
    by_likeness = defaultdict(list)
    for place, posteriors in by_group.items():
        likeness = tuple(posterior.likeness for posterior in posteriors.values())
        if None not in likeness:
            by_likeness[likeness].append(place)
    for places in by_likeness.values():
        batches = (places[part] for part in chunks(len(places), _COLUMNS_AT_ONCE / columns))
        yield from (batch for batch in batches if len(batch) > 1)


def _together(
    structure: Structure, by_group: Sequence[Posteriors], times: Floats, alphas: Sequence[float]
) -> list[Curves]:
    first, groups = by_group[0], len(by_group)
    evaluator = evaluator_for(structure, first)
    prior = by_cut(BandFinder(times, sides(alphas, prior=True)).band(evaluator, first).works)
    together = {name: Together([posteriors[name] for posteriors in by_group]) for name in first}
    chances = BandFinder(times, sides(alphas), groups).band(evaluator, together)
    # As [group, end, cut, time].
    works, fails = (np.moveaxis(np.array(by_cut(each.reshape(-1, len(times), groups))), -1, 0) for each in chances)
    return [
        Curves(Band(*own_works), Band(*own_fails), prior) for own_works, own_fails in zip(works, fails, strict=True)
    ]
