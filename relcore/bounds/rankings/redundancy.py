"""The band with a twin beside each component in turn (Aslett, Coolen and Wilson, section 4.2).

A twin is a second unit of the same type, in parallel. Interchangeable components gain the same from one, so only the
first of them is worked out. Components are ranked by the lower end of the band.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relcore.arrays import TINY, Floats, Ints
from relcore.bounds.bands import Band, BandFinder, by_cut, by_side, evaluator_for, sides
from relcore.bounds.chances import SystemChances
from relcore.errors import TooLargeError
from relcore.models.base import Posteriors
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.evaluators import DiagramEvaluator
from relcore.structures.structure import Structure

# A limit on the time taken by all the twins together.
_MOST_CELLS = 3e10
# Counting a signature is reckoned as this many passes down the diagram with every type's counts kept.
_PASSES_TO_COUNT = 3
# Odds equal to seven digits share a rank, since the search cannot tell them apart.
_SAME_LOG_ODDS = 1e-7
# The NUL keeps this apart from the names that users give.
_TWIN = "\0twin"


class Twinned(NamedTuple):
    """A system's band with one component doubled, and that component's rank by the lower end, as [cut, time]."""

    band: Band
    rank: Ints


def twinned_bands(
    structure: Structure, posteriors: Posteriors, times: Floats, alphas: Sequence[float]
) -> dict[str, Twinned]:
    diagram = structure.diagram_for("redundancy")
    stand_in = diagram.symmetry_classes(structure.type_of)
    distinct = list(dict.fromkeys(stand_in.values()))
    by_signature = _signature_is_cheaper(structure, diagram, posteriors, steps=len(times), twins=len(distinct))

    finder = BandFinder(times, sides(alphas))
    bands = {}
    for component in distinct:
        twinned = _with_twin(structure, diagram, component, by_signature=by_signature)
        bands[component] = finder.band(evaluator_for(twinned, posteriors), posteriors)
    # A component that is not in the diagram never matters, and nor does its twin.
    unchanged = finder.band(evaluator_for(structure, posteriors), posteriors)
    found = {name: bands[stand_in[name]] if name in stand_in else unchanged for name in structure.type_of}
    if not found:
        return {}
    ranks = _ranks(np.array([_lower_log_odds(band) for band in found.values()]))
    return {name: Twinned(by_cut(found[name].works), rank) for name, rank in zip(found, ranks, strict=True)}


def _signature_is_cheaper(
    structure: Structure, diagram: Diagram, posteriors: Posteriors, *, steps: int, twins: int
) -> bool:
    """Whether to count each twin's signature once, or go down its diagram at each time. Both may be too much."""
    independent = [name for name, posterior in posteriors.items() if posterior.independent]
    by_diagram = DiagramEvaluator(diagram, structure.type_of, independent).cost * steps
    by_signature = np.inf
    if structure.signature:
        by_signature = DiagramEvaluator(diagram, structure.type_of).cost * _PASSES_TO_COUNT
    cells = twins * min(by_diagram, by_signature)
    if cells > _MOST_CELLS:
        raise TooLargeError(
            f"a twin for each of its {twins:,} components takes {cells:.1g} cells, and the limit is "
            f"{_MOST_CELLS:.0g}. Use fewer times, study a subsystem, or take `redundancy` out of `analyses`."
        )
    return by_signature < by_diagram


def _with_twin(structure: Structure, diagram: Diagram, component: str, *, by_signature: bool) -> Structure:
    twinned = diagram.with_twin(component, _TWIN)
    type_of = {**structure.type_of, _TWIN: structure.type_of[component]}
    if by_signature:
        return Structure.of(twinned, type_of)
    return Structure(structure.types, type_of, twinned, signature=None)


def _lower_log_odds(band: SystemChances) -> Floats:
    """[cut, time]. Odds tell bands apart even where reliability rounds to 1."""
    return np.log(by_side(band.works).lower + TINY) - np.log(by_side(band.fails).lower + TINY)


def _ranks(log_odds: Floats) -> Ints:
    """For [component, cut, time], 1 for the component with the highest odds. Ties share the better rank."""
    best_first = np.argsort(-log_odds, axis=0)
    ordered = np.take_along_axis(log_odds, best_first, axis=0)
    starts_a_rank = np.diff(ordered, axis=0, prepend=np.inf) < -_SAME_LOG_ODDS
    place = np.arange(1, len(log_odds) + 1)[:, None, None]
    ranks_in_order = np.maximum.accumulate(np.where(starts_a_rank, place, 0), axis=0)
    return np.take_along_axis(ranks_in_order, np.argsort(best_first, axis=0), axis=0)
