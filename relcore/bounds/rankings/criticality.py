"""A system's unreliability with each component failed, and with it perfect, at the priors that give its lower bound.

To force a unit says nothing about the others of its type, which keep their own distribution. For a unit that shares no
parameter with another, the two figures are the gradient of the unreliability, and one sweep gives them for all. Each
other unit takes an evaluation of its own, unless it is interchangeable with one that has had it.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relcore.arrays import Floats, chunks
from relcore.bounds.bands import BandFinder, evaluator_for
from relcore.bounds.candidates import one_left_out
from relcore.models.base import Case, Posteriors
from relcore.structures import limits
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.evaluators import Counts, DiagramEvaluator, evaluate
from relcore.structures.structure import Structure

# Axes are named with a prefix, so that no component can be taken for a type.
_FORCED = "forced"


class Forced(NamedTuple):
    """Unreliability by time: as it is, and as [failed or perfect, time] for each component."""

    as_it_is: Floats
    by_component: dict[str, Floats]


def forced_unreliability(structure: Structure, posteriors: Posteriors, times: Floats, alpha: float) -> Forced:
    diagram = structure.diagram_for("criticality")
    finder = BandFinder(times, [Case(alpha, upper=False)])
    chances, by_type = finder.extreme(evaluator_for(structure, posteriors), posteriors)
    axis_of = {}
    for name in diagram.components:
        kind = structure.type_of[name]
        axis_of[name] = f"unit {name}" if posteriors[kind].independent else f"type {kind}"
    sizes = Counter(axis_of.values())
    kind_of = {axis: structure.type_of[name] for name, axis in axis_of.items()}
    counts = {axis: _for_fewer(by_type[kind_of[axis]], size) for axis, size in sizes.items()}

    first_alike = diagram.symmetry_classes(axis_of)
    shared = list(dict.fromkeys(first_alike[name] for name, axis in axis_of.items() if sizes[axis] > 1))
    evaluator = DiagramEvaluator(diagram, axis_of)
    if not evaluator.within_limits or evaluator.cost * len(times) * (1 + len(shared)) > limits.CRITICALITY_CELLS:
        raise limits.too_large(f"it takes over {limits.CRITICALITY_CELLS:.0g} cells; fewer `times` would help")
    alone = _gradients(evaluator, counts, len(times))
    forced = {name: alone[axis] for name, axis in axis_of.items() if axis in alone}
    forced |= {name: _one_forced(diagram, axis_of, counts, name) for name in shared}
    # A component that is not in the diagram never matters.
    unchanged = np.tile(chances.fails, (2, 1))
    by_component = {name: forced.get(first_alike.get(name, name), unchanged) for name in structure.type_of}
    return Forced(chances.fails, by_component)


def _for_fewer(counts: Floats, units: int) -> Floats:
    """A step at a time, since a matrix from thousands of units to as many would be large."""
    while len(counts) > units + 1:
        counts = one_left_out(counts)
    return counts


def _gradients(evaluator: DiagramEvaluator, counts: Counts, columns: int) -> Counts:
    """For each axis that has one unit."""
    found = {axis: np.empty((2, columns)) for axis, size in evaluator.sizes.items() if size == 1}
    for part in chunks(columns, evaluator.columns_at_once):

        def noted(axis: str, gradient: Floats, part: slice = part) -> Floats:
            found[axis][:, part] = gradient
            return counts[axis][:, part]

        own = {axis: distribution[:, part] for axis, distribution in counts.items()}
        evaluator.sweep(own, np.ones(part.stop - part.start, bool), found.keys(), noted)
    return found


def _one_forced(diagram: Diagram, axis_of: Mapping[str, str], counts: Counts, component: str) -> Floats:
    evaluator = DiagramEvaluator(diagram, {**axis_of, component: _FORCED})
    axis, columns = axis_of[component], counts[axis_of[component]].shape[1]
    others = counts | {axis: _for_fewer(counts[axis], evaluator.sizes[axis])}
    failed_then_perfect = np.eye(2)[:, :, None].repeat(columns, axis=2)
    return np.array([evaluate(evaluator, others | {_FORCED: state}, columns)[1] for state in failed_then_perfect])
