"""How many of a type's running units last a while longer, when they differ in age.

One count serves a *class* of units: those that are interchangeable in the layout, or those of one age. The classes of a
type share its uncertain parameters, so their counts are not independent. They go on one *axis*, which runs through
every combination of them, the last class fastest. To an evaluator, such an axis of *joint counts* is like a type.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from relcore.arrays import Floats
from relcore.assets.shocks import Shock
from relcore.errors import TooLargeError
from relcore.models.ageing import Ageing, AgeRanges, extreme_hazard
from relcore.numerics.unit_counts.shocks import after_shock
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.diagrams.weights import MOST_UNITS_FOR_PATHS
from relcore.structures.evaluators import DiagramEvaluator, Evaluator, SignatureEvaluator
from relcore.structures.signature import Signature, count_signature

# Each joint count takes a number for every quadrature node and column, so this limits time and memory.
_MOST_JOINT_STATES = 2**16

# The components of each class.
Classes = list[list[str]]
# The classes of each axis, by the axis's name.
Axes = dict[str, Classes]


def joint_size(classes: Classes) -> int:
    """How many joint counts the classes have."""
    return math.prod(len(members) + 1 for members in classes)


def classes_by(names: Iterable[str], labels: Mapping[str, Hashable]) -> Classes:
    classes = defaultdict(list)
    for name in names:
        classes[labels[name]].append(name)
    return list(classes.values())


def fewest_classes(interchangeable: Classes, age: Mapping[str, Hashable]) -> Classes:
    """Class by age either the units that are interchangeable with no other, or all: whichever has fewer counts."""
    singles = [members[0] for members in interchangeable if len(members) == 1]
    singles_by_age = [members for members in interchangeable if len(members) > 1] + classes_by(singles, age)
    all_by_age = classes_by((name for members in interchangeable for name in members), age)
    return min(singles_by_age, all_by_age, key=joint_size)


def joint_evaluator(diagram: Diagram, axes: Axes) -> Evaluator:
    """An evaluator that takes, for each axis, the chances of the joint counts of its classes."""
    largest = max(axes.values(), key=joint_size, default=[])
    if joint_size(largest) > _MOST_JOINT_STATES:
        raise TooLargeError(
            f"{sum(map(len, largest))} running units of one type, such as {largest[0][0]!r}, have "
            f"{joint_size(largest):.2g} joint states, and the limit is {_MOST_JOINT_STATES:,}. Round their ages so "
            "that more of them are equal."
        )
    classes = [members for axis in axes.values() for members in axis]
    signature = _joint_signature(diagram, axes, classes)
    if signature:
        return SignatureEvaluator(signature)
    evaluator = _diagram_evaluator(diagram, axes)
    if not evaluator.within_limits or max(map(len, classes)) > MOST_UNITS_FOR_PATHS:
        raise TooLargeError(
            f"its running units take {evaluator.cost:.2g} cells for each horizon. Round their ages so that more are "
            "equal."
        )
    return evaluator


def _joint_signature(diagram: Diagram, axes: Axes, classes: Classes) -> Signature | None:
    """The signature with each class as a type, and then each axis's classes merged. None if it is too large."""
    class_of = {name: members[0] for members in classes for name in members}
    by_class = count_signature(diagram, [members[0] for members in classes], class_of)
    if not by_class:
        return None
    shape = [joint_size(axis) for axis in axes.values()]
    return Signature(tuple(axes), by_class.works.reshape(shape), by_class.fails.reshape(shape))


def _diagram_evaluator(diagram: Diagram, axes: Axes) -> DiagramEvaluator:
    """A working unit moves along its axis by a stride: the number of joint counts of the classes after its own."""
    axis_of, strides = {}, {}
    for key, classes in axes.items():
        for index, members in enumerate(classes):
            for name in members:
                axis_of[name] = key
                strides[name] = joint_size(classes[index + 1 :])
    return DiagramEvaluator(diagram, axis_of, (), strides)


def joint_chances(
    ageing: Ageing, classes: Sequence[Sequence[AgeRanges]], horizons: Floats, upper: bool, shock: Shock | None = None
) -> Floats:
    """The chance of each joint count, as [prior, joint count, column]. A class is the ages of each of its units.

    At a node of the quadrature the parameters are fixed, so classes that are spared the `shock` are independent, and
    their chances multiply.
    """
    joint = _class_chances(ageing, classes[0], horizons, upper, shock)
    for members in classes[1:]:
        counts = _class_chances(ageing, members, horizons, upper, shock)
        joint = (joint[:, None] * counts).reshape(-1, *counts.shape[1:])
    if shock:
        joint = after_shock(joint, shock.hazard)
    size, columns, nodes = joint.shape
    return (ageing.weights @ joint.reshape(-1, nodes).T).reshape(-1, size, columns)


def _class_chances(
    ageing: Ageing, members: Sequence[AgeRanges], horizons: Floats, upper: bool, shock: Shock | None
) -> Floats:
    """P(l of the units last the horizon) as [l, column, node], built up one unit at a time."""
    counts = np.zeros((len(members) + 1, len(horizons), ageing.weights.shape[1]))
    counts[0] = 1
    for taken, ages in enumerate(members, start=1):
        hazard = extreme_hazard(ageing, ages, horizons, upper)
        log_survival = -(shock.left_of(hazard) if shock else hazard)
        one_more = counts[:taken] * np.exp(log_survival)
        counts[:taken] *= -np.expm1(log_survival)
        counts[1 : taken + 1] += one_more
    return counts
