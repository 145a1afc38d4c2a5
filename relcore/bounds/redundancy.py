"""The band with a twin beside each component in turn (Aslett, Coolen and Wilson, section 4.2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, Ints
from relcore.bounds.bands import Band, BandFinder, by_cut, evaluator_for, sides
from relcore.errors import TooLargeError
from relcore.models.base import Posteriors
from relcore.structures.evaluators import DiagramEvaluator
from relcore.structures.structure import Structure

_MOST_CELLS = 3e10
_TWIN = "\0twin"


def _ranks(works: Floats, fails: Floats) -> np.ndarray:
    """Along the first axis, 1 for the highest reliability. Values equal to seven digits share a rank."""
    odds = np.log(works + 1e-300) - np.log(fails + 1e-300)
    order = np.argsort(-odds, axis=0)
    falls = np.diff(np.take_along_axis(odds, order, axis=0), axis=0, prepend=np.inf) < -1e-7
    places = np.maximum.accumulate(falls * np.arange(1, len(odds) + 1).reshape(-1, 1, 1), axis=0)
    return np.take_along_axis(places, np.argsort(order, axis=0), axis=0)


class Twinned(NamedTuple):
    """A system's band with one component doubled, and that component's rank by the lower end, as [cut, time]."""

    band: Band
    rank: Ints


def twinned_bands(structure: Structure, fits: Posteriors, times: Floats, alphas: Sequence[float]) -> dict[str, Twinned]:
    diagram, type_of = structure.diagram_for("redundancy"), structure.type_of
    first = diagram.symmetry_classes(type_of)
    finder, distinct = BandFinder(times, sides(alphas)), dict.fromkeys(first.values())
    direct = DiagramEvaluator(diagram, type_of, [name for name, fit in fits.items() if fit.independent]).cost * len(
        times
    )
    counted = DiagramEvaluator(diagram, type_of).cost * 3 if structure.signature else np.inf
    if (cells := len(distinct) * min(direct, counted)) > _MOST_CELLS:
        raise TooLargeError(
            f"a twin for each of its {len(distinct):,} components takes {cells:.1g} cells, and the limit is "
            f"{_MOST_CELLS:.0g}. Use fewer times, study a subsystem, or take `redundancy` out of `analyses`."
        )
    bands = {}
    for component in distinct:
        layout = diagram.with_twin(component, _TWIN), {**type_of, _TWIN: type_of[component]}
        twinned = Structure.of(*layout) if counted < direct else Structure(structure.types, layout[1], layout[0], None)
        bands[component] = finder.band(evaluator_for(twinned, fits), fits)
    unchanged = finder.band(evaluator_for(structure, fits), fits)
    found = np.array([bands[first[name]] if name in first else unchanged for name in type_of])
    if not found.size:
        return {}
    ranks = _ranks(found[:, 0, ::2], found[:, 1, ::2])
    return {name: Twinned(by_cut(band[0]), rank) for name, band, rank in zip(type_of, found, ranks, strict=True)}
