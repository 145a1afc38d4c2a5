"""Bands for machines in service, given which parts have failed and how old the rest are (Walter and Coolen, section 4).

The failed positions are fixed in the diagram. The running units are sorted into classes, whose joint counts take the
place of each type's count (see `joint_counts`), and the search over priors goes on as for a new system.

Assets share what work they can. Those in the same state are worked out once, those with the same positions down share a
diagram, and those that also have the same classes share an evaluator. A column is one asset at one horizon.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relcore.arrays import Floats, Ints, chunks
from relcore.assets.joint_counts import (
    Axes,
    Classes,
    classes_by,
    fewest_classes,
    joint_chances,
    joint_evaluator,
    joint_size,
)
from relcore.assets.shocks import Shock
from relcore.assets.states import AssetStates
from relcore.bounds.bands import Band, by_cut, sides
from relcore.bounds.candidates import Candidates
from relcore.bounds.search import search
from relcore.models.ageing import Ageing, AgeRanges
from relcore.models.base import Case, Posteriors
from relcore.models.posteriors.common_cause import CommonCause
from relcore.structures.diagrams.diagram import Diagram
from relcore.structures.structure import Structure

# Classes by age differ from one asset to the next, so they are tried only for an axis with more joint counts than this.
_FEW_JOINT_COUNTS = 64
# Limits on memory: the numbers in all axes' grids for one search, and in one axis's chances at all quadrature nodes.
_GRID_CELLS_AT_ONCE = 4e6
_NODE_CELLS_AT_ONCE = 3e5


def running_band(
    structure: Structure, posteriors: Posteriors, states: AssetStates, horizons: Floats, alphas: Sequence[float]
) -> Band:
    """The chance of lasting each horizon, as [cut, asset, horizon]."""
    bounds = [_AssetBound(structure, posteriors, horizons, case).of(states) for case in sides(alphas)]
    return by_cut(np.array(bounds))


class _AssetBound:
    """One case's bound for assets of one system. Ages are [asset, component], and bounds are [asset, horizon]."""

    def __init__(self, structure: Structure, posteriors: Posteriors, horizons: Floats, case: Case) -> None:
        self._structure = structure
        self._posteriors = posteriors
        self._horizons = horizons
        self._case = case
        self._index_of = {name: index for index, name in enumerate(structure.type_of)}
        units = Counter(structure.type_of.values())
        self._ageings = {name: posteriors[name].ageing(m, case) for name, m in units.items()}

    def of(self, states: AssetStates) -> Floats:
        distinct, state_of = states.distinct_ages(self._case)
        patterns, pattern_of = np.unique(distinct.down, axis=0, return_inverse=True)
        result = np.empty((len(distinct.least), len(self._horizons)))
        for index, pattern in enumerate(patterns):
            down = {name for name, is_down in zip(self._structure.type_of, pattern, strict=True) if is_down}
            own = pattern_of == index
            result[own] = self._with_down(down, distinct.at(own))
        return result[state_of]

    def _with_down(self, down: set[str], ages: AgeRanges) -> Floats:
        """For assets that have the same positions down."""
        shape = (len(ages.least), len(self._horizons))
        diagram = self._structure.diagram_for("an asset").given_failed(down)
        if not diagram.components:
            # The outcome no longer depends on any unit, and the root is that outcome: 0 or 1.
            return np.full(shape, float(diagram.root))
        result = np.empty(shape)
        for axes, assets in self._by_classes(self._axes_by_layout(diagram), ages):
            result[assets] = self._with_classes(diagram, axes, ages.at(assets))
        return result

    def _axes_by_layout(self, diagram: Diagram) -> Axes:
        """Classes of interchangeable units. Those of a type share an axis if they share an uncertain parameter."""
        type_of = self._structure.type_of
        axes: Axes = defaultdict(list)
        for members in classes_by(diagram.components, diagram.symmetry_classes(type_of)):
            kind = type_of[members[0]]
            key = f"unit {members[0]}" if self._posteriors[kind].independent else f"type {kind}"
            axes[key].append(members)
        return axes

    def _by_classes(self, axes: Axes, ages: AgeRanges) -> list[tuple[Axes, Ints]]:
        """Each asset's axes, with the crowded ones classed by its own ages, and the assets that have the same."""
        every_asset = np.arange(len(ages.least))
        crowded = [key for key, classes in axes.items() if len(classes) > 1 and joint_size(classes) > _FEW_JOINT_COUNTS]
        if not crowded:
            return [(axes, every_asset)]
        choices: dict[str, Axes] = {}
        assets = defaultdict(list)
        for asset in every_asset:
            ranges = zip(ages.least[asset].tolist(), ages.greatest[asset].tolist(), strict=True)
            age = dict(zip(self._structure.type_of, ranges, strict=True))
            choice = axes | {key: fewest_classes(axes[key], age) for key in crowded}
            spelt_out = repr(choice)
            choices[spelt_out] = choice
            assets[spelt_out].append(asset)
        return [(choice, np.array(assets[spelt_out])) for spelt_out, choice in choices.items()]

    def _with_classes(self, diagram: Diagram, axes: Axes, ages: AgeRanges) -> Floats:
        """For assets that have the same positions down and the same classes."""
        evaluator = joint_evaluator(diagram, axes)
        steps = len(self._horizons)
        cells_per_column = 1 + sum(self._priors(classes) * joint_size(classes) for classes in axes.values())
        result = np.empty(len(ages.least) * steps)
        for part in chunks(len(result), _GRID_CELLS_AT_ONCE / cells_per_column):
            asset, horizon = np.divmod(np.arange(part.start, part.stop), steps)
            upper = np.full(len(asset), self._case.upper)
            sets = {}
            for key, classes in axes.items():
                grid = self._grid(classes, ages, asset, horizon)
                if len(classes) == 1:
                    sets[key] = Candidates.of(grid, upper)
                else:
                    # Joint counts have no order from worst to best, by which one prior could dominate.
                    sets[key] = Candidates.undecided(grid)
                sets[key] = replace(sets[key], blocks=self._posteriors[self._type(classes)].blocks)
            result[part] = search(evaluator, sets, np.arange(len(asset)), upper).complementary().works
        return result.reshape(-1, steps)

    def _type(self, classes: Classes) -> str:
        return self._structure.type_of[classes[0][0]]

    def _priors(self, classes: Classes) -> int:
        kind = self._type(classes)
        return self._posteriors[kind].blocks * sum(len(ageing.weights) for ageing in self._ageings[kind])

    def _grid(self, classes: Classes, ages: AgeRanges, asset: Ints, horizon: Ints) -> Floats:
        """One axis's chances as [i, j, joint count, column], given the index of each column's asset and horizon."""
        kind = self._type(classes)
        if kind in self._structure.events:
            # An event of the fault tree itself has no age: its rate or probability holds from now.
            return self._posteriors[kind].counts(1, self._horizons, self._case)[..., horizon]
        ageings = self._ageings[kind]
        nodes = max(ageing.weights.shape[1] for ageing in ageings)
        parts = []
        for part in chunks(len(horizon), _NODE_CELLS_AT_ONCE / nodes / joint_size(classes)):
            class_ages = [[ages.at((asset[part], self._index_of[name])) for name in members] for members in classes]
            horizons = self._horizons[horizon[part]]
            rows = self._rows(kind, ages.at(asset[part]), horizons)
            parts.append(
                [joint_chances(ageing, class_ages, horizons, self._case.upper, shock) for ageing, shock in rows]
            )
        return np.concatenate(parts, axis=-1)

    def _rows(self, kind: str, ages: AgeRanges, horizons: Floats) -> Sequence[tuple[Ageing, Shock | None]]:
        """What makes each node of the first grid axis. A shock depends on all running units, even if some are idle."""
        posterior, ageings = self._posteriors[kind], self._ageings[kind]
        if not isinstance(posterior, CommonCause):
            return [(ageing, None) for ageing in ageings]
        every_column = np.arange(len(horizons))
        units = [ages.at((every_column, self._index_of[name])) for name in self._structure.components_of(kind)]
        shocks = [Shock.among(units, ageing, horizons, self._case.upper) for ageing in ageings]
        return [
            (ageing, shock._replace(share=share))
            for share in posterior.shares(self._case.alpha)
            for ageing, shock in zip(ageings, shocks, strict=True)
        ]
