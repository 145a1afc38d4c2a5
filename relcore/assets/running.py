"""Bands for machines in service, given which parts have failed and how old the rest are (Walter and Coolen, section 4).

The failed positions are fixed in the diagram. The running units of a type share its parameters but differ in age, so
the type's axis holds the joint counts of its classes: units that are interchangeable in the layout, or of one age.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from relcore.arrays import Floats, Ints, chunks
from relcore.assets.positions import States, states
from relcore.bounds.bands import Band, by_cut, complementary, sides
from relcore.bounds.candidates import Candidates
from relcore.bounds.search import search
from relcore.errors import InputError, TooLargeError, located
from relcore.fitting.fitted import Fitted
from relcore.models.base import Ageing, Case, Posteriors
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.evaluators import DiagramEvaluator, Evaluator, SignatureEvaluator
from relcore.structures.signature import Signature, count_signature
from relcore.structures.structure import Structure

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


class _Fleet:
    """One bound for assets of one system."""

    def __init__(self, structure: Structure, fits: Posteriors, horizons: Floats, case: Case) -> None:
        self._structure, self._fits, self._horizons, self._case = structure, fits, horizons, case
        self._column = {name: index for index, name in enumerate(structure.type_of)}
        self._ageing = {name: fits[name].ageing(m, case) for name, m in Counter(structure.type_of.values()).items()}

    def _grid(self, axis: list[list[str]], ages: Floats, horizon: Ints) -> Floats:
        kind, horizons = self._structure.type_of[axis[0][0]], self._horizons
        if kind in self._structure.events:
            # An event of the fault tree itself has no age: its rate or probability holds from now.
            return self._fits[kind].counts(1, horizons, self._case)[..., horizon]
        classes = [[ages[:, :, self._column[name]].T for name in members] for members in axis]
        nodes = max(ageing.weights.shape[1] for ageing in self._ageing[kind])
        parts = [
            [
                _joint(
                    ageing,
                    [[age[:, part] for age in members] for members in classes],
                    horizons[horizon[part]],
                    self._case.upper,
                )
                for ageing in self._ageing[kind]
            ]
            for part in chunks(len(horizon), 3e5 / nodes / _size(axis))
        ]
        return np.concatenate(parts, axis=-1)

    def _alike(self, diagram: Diagram, axes: Axes, ages: Floats) -> Floats:
        """Reliability as [asset, horizon], for assets with the same positions down and the same classes."""
        evaluator = _evaluator(diagram, axes)
        steps, result = len(self._horizons), np.empty(len(ages) * len(self._horizons))
        priors = {
            key: sum(len(a.weights) for a in self._ageing[self._structure.type_of[axis[0][0]]])
            for key, axis in axes.items()
        }
        for part in chunks(len(result), 4e6 / (1 + sum(priors[key] * _size(axis) for key, axis in axes.items()))):
            asset, horizon = np.divmod(np.arange(part.start, part.stop), steps)
            upper, sets = np.full(len(asset), self._case.upper), {}
            for key, axis in axes.items():
                grid = self._grid(axis, ages[asset], horizon)
                sets[key] = Candidates.of(grid, upper) if len(axis) == 1 else Candidates.undecided(grid, smooth=True)
            result[part] = complementary(search(evaluator, sets, np.arange(len(asset)), upper))[0]
        return result.reshape(-1, steps)

    def _with_down(self, down: set[str], ages: Floats) -> Floats:
        type_of = self._structure.type_of
        diagram = self._structure.diagram_for("an asset").given_failed(down)
        if not diagram.components:
            return np.full((len(ages), len(self._horizons)), float(diagram.root))
        axes: Axes = defaultdict(list)
        for members in _grouped(diagram.components, diagram.symmetry_classes(type_of)):
            kind = type_of[members[0]]
            axes[f"unit {members[0]}" if self._fits[kind].independent else f"type {kind}"].append(members)
        if not (crowded := [key for key, axis in axes.items() if len(axis) > 1 and _size(axis) > 64]):
            return self._alike(diagram, axes, ages)
        alike, result = defaultdict(list), np.empty((len(ages), len(self._horizons)))
        for row, own in enumerate(ages):
            age = dict(zip(type_of, zip(*own.tolist(), strict=True), strict=True))
            choice = axes | {key: _fewest_classes(axes[key], age) for key in crowded}
            alike[repr(choice)].append((row, choice))
        for assets in alike.values():
            rows = [row for row, _ in assets]
            result[rows] = self._alike(diagram, assets[0][1], ages[rows])
        return result

    def bound(self, ages: Floats) -> Floats:
        """Assets in the same state are worked out once."""
        distinct, places = np.unique(ages, axis=0, return_inverse=True)
        patterns, pattern = np.unique(distinct[:, 0] < 0, axis=0, return_inverse=True)
        result = np.empty((len(distinct), len(self._horizons)))
        for index, down in enumerate(patterns):
            names = {name for name, is_down in zip(self._structure.type_of, down, strict=True) if is_down}
            result[pattern == index] = self._with_down(names, distinct[pattern == index])
        return result[places]


def running_band(
    structure: Structure, fits: Posteriors, states: States, horizons: Floats, alphas: Sequence[float]
) -> Band:
    """The chance of lasting each horizon, as [cut, asset, horizon]."""
    return by_cut(
        np.array([_Fleet(structure, fits, horizons, case).bound(states.ages(case)) for case in sides(alphas)])
    )


def asset_states(
    fitted: Fitted, structures: Mapping[str, Structure], positions: pl.DataFrame, assets: Mapping[str, str]
) -> list[States]:
    """Check that the assets can be evaluated, and find what state each is in."""
    if not assets:
        return []
    for system in dict.fromkeys(assets.values()):
        for name, fit in fitted.groups[0].system(system, structures[system]).posteriors.items():
            with located(f"assets of system {system!r}: type {name!r}"):
                fit.ageing(1, Case(0, False))
    if fitted.settings.horizons is None:
        raise InputError("`assets` needs `horizons`: how far ahead of now to look, such as horizons = [100, 500]")
    return list(states(positions, assets, structures))
