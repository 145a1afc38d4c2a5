"""The joint counts of running units of one type."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from relcore.arrays import Floats
from relcore.errors import TooLargeError
from relcore.models.base import Ageing
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.evaluators import DiagramEvaluator, Evaluator, SignatureEvaluator
from relcore.structures.signature import Signature, count_signature

MOST_JOINT_STATES = 2**16
# For each axis, its classes; for each class, its components.
Axes = dict[str, list[list[str]]]


def _size(classes: Sequence[Sequence[str]]) -> int:
    return math.prod(len(members) + 1 for members in classes)


def _grouped(names: Iterable[str], labels: Mapping[str, object]) -> list[list[str]]:
    classes = defaultdict(list)
    for name in names:
        classes[labels[name]].append(name)
    return list(classes.values())


def _fewest_classes(symmetric: list[list[str]], age: Mapping[str, object]) -> list[list[str]]:
    singles = [members[0] for members in symmetric if len(members) == 1]
    mixed = [members for members in symmetric if len(members) > 1] + _grouped(singles, age)
    return min(mixed, _grouped((name for members in symmetric for name in members), age), key=_size)


def _evaluator(diagram: Diagram, axes: Axes) -> Evaluator:
    """An evaluator that takes, for each axis, the chances of the joint counts of its classes."""
    if (largest := max(axes.values(), key=_size, default=[])) and _size(largest) > MOST_JOINT_STATES:
        raise TooLargeError(
            f"{sum(map(len, largest))} running units of one type, such as {largest[0][0]!r}, have {_size(largest):.2g} "
            f"joint states, and the limit is {MOST_JOINT_STATES:,}. Round their ages so that more of them are equal."
        )
    classes = [members for axis in axes.values() for members in axis]
    class_of = {name: members[0] for members in classes for name in members}
    if signature := count_signature(diagram, [members[0] for members in classes], class_of):
        shape = [_size(axis) for axis in axes.values()]
        return SignatureEvaluator(
            Signature(tuple(axes), signature.works.reshape(shape), signature.fails.reshape(shape))
        )
    strides = {
        name: _size(axis[i + 1 :]) for axis in axes.values() for i, members in enumerate(axis) for name in members
    }
    chain = DiagramEvaluator(
        diagram, {name: key for key, axis in axes.items() for members in axis for name in members}, (), strides
    )
    if not chain.within_limits or max(map(len, classes)) > 1000:
        raise TooLargeError(
            f"its running units take {chain.cost:.2g} cells for each horizon. Round their ages so that more are equal."
        )
    return chain


def _hazard(ageing: Ageing, ages: Floats, horizons: Floats, upper: bool) -> Floats:
    """For ages known to lie in [2, column]: the hazard at the best or the worst of them, as [column, node]."""
    hazard = ageing.hazard(ages[0], horizons)
    if (vague := np.flatnonzero(ages[0] != ages[1])).size:
        low, high = ages[:, vague]
        for share in [1.0] if ageing.monotone else np.linspace(0, 1, 9)[1:]:
            other = ageing.hazard(low + share * (high - low), horizons[vague])
            hazard[vague] = (np.minimum if upper else np.maximum)(hazard[vague], other)
    return np.minimum(hazard, 600)


def _joint(ageing: Ageing, classes: Sequence[Sequence[Floats]], horizons: Floats, upper: bool) -> Floats:
    """The chance of each joint count, as [prior, joint count, column]. A class is the ages of each of its units."""
    joint = None
    for members in classes:
        counts = np.zeros((len(members) + 1, len(horizons), ageing.weights.shape[1]))
        counts[0] = 1
        for taken, ages in enumerate(members, start=1):
            hazard = -_hazard(ageing, ages, horizons, upper)
            working = counts[:taken] * np.exp(hazard)
            counts[:taken] *= -np.expm1(hazard)
            counts[1 : taken + 1] += working
        joint = counts if joint is None else (joint[:, None] * counts).reshape(-1, *counts.shape[1:])
    assert joint is not None
    return (ageing.weights @ joint.reshape(-1, joint.shape[-1]).T).reshape(-1, *joint.shape[:2])
