"""Bands for machines in service, given which parts have failed and how old the rest are (Walter and Coolen, section 4).

The failed positions are fixed in the diagram. The running units of a type share its parameters but differ in age, so
the type's axis holds the joint counts of its classes: units that are interchangeable in the layout, or of one age.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from relcore.arrays import Floats, Ints, chunks
from relcore.assets.joint_counts import Axes, _evaluator, _fewest_classes, _grouped, _joint, _size
from relcore.assets.positions import States
from relcore.bounds.bands import Band, by_cut, sides
from relcore.bounds.candidates import Candidates
from relcore.bounds.search import search
from relcore.models.base import Case, Posteriors
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.structure import Structure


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
            result[part] = search(evaluator, sets, np.arange(len(asset)), upper).complementary().works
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
