"""Evaluation down the decision diagram, for a system whose signature would be too large or too slow.

Weight is carried down as it is to count a signature, but a type has an axis only while it is open: from its first unit
to its last. There the type is closed, by summing its axis against its distribution. The cost thus depends on how many
types are open at once, and not on how many there are. Weights are [node, the count of each open type …, column].

A sweep first goes up the diagram, to find the values: the chance of the outcome from each node onwards. On the way
down again, a type's gradient is the weights that reach its closing level, summed against the values below.

Where a few types open and close within a run of narrow levels, the run is passed in one step, as a `Block`.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from relcore.arrays import Bools, Floats
from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram
from relcore.structures.diagrams.weights import Branches, along, descend, last_unit_chances
from relcore.structures.evaluators.base import CELLS_IN_MEMORY, Counts, Update
from relcore.structures.evaluators.blocks import Block
from relcore.structures.evaluators.level_plans import LevelPlan, block_from, level_plans

# A wide diagram still takes this many columns at once, to share each level's fixed costs, if they fit in 160 MB.
_FEWEST_COLUMNS = 16
_MOST_CELLS_IN_A_LEVEL = 2e7
# For up to this many columns, making the matrices of branches takes longer than they save.
_FEW_COLUMNS = 4
# A sweep keeps an array of values for each type. With more types than this, the cells of all levels are bounded too.
_MANY_TYPES = 20
_MOST_CELLS_IN_ALL_LEVELS = 1e8
# A block's matrices are dense, which pays for up to this many nodes in a level.
_WIDEST_BLOCK = 100


def _paths_by_count(components: Sequence[str], type_of: Mapping[str, str], strides: Mapping[str, int]) -> Counts:
    """For each type, how many states of its units end at each place on its axis, as [place, 1]."""
    paths: Counts = {}
    for component in components:
        before = paths.get(type_of[component], np.ones((1, 1)))
        gap = np.zeros((strides[component], 1))
        if_failed, if_working = np.vstack([before, gap]), np.vstack([gap, before])
        paths[type_of[component]] = if_failed + if_working
    return paths


def _past_lone_unit(weights: Floats, branches: Branches, distribution: Floats) -> Floats:
    """The weights below a unit that opens and closes its type, and so needs no axis."""
    by_node, shape = weights.reshape(len(weights), -1), (-1, *weights.shape[1:])
    failed = (branches.low @ by_node).reshape(shape)
    working = (branches.high @ by_node).reshape(shape)
    failed *= distribution[0]
    working *= distribution[1]
    failed += working
    return failed


class DiagramEvaluator:
    """Units of an `independent` type share no uncertain parameter, so each opens and closes its type by itself.

    With `strides`, a working unit moves its type's axis by its stride, which can tell classes of units apart. Weights
    are then numbers of paths, and become chances as each type is closed.
    """

    def __init__(
        self,
        diagram: Diagram,
        type_of: Mapping[str, str],
        independent: Collection[str] = (),
        strides: Mapping[str, int] | None = None,
    ) -> None:
        strides = strides or {}
        self.sizes: dict[str, int] = {}
        for component in diagram.components:
            name = type_of[component]
            self.sizes[name] = 1 if name in independent else self.sizes.get(name, 0) + strides.get(component, 1)
        self._diagram = diagram
        self._paths = _paths_by_count(diagram.components, type_of, strides) if strides else {}
        self._plans = level_plans(diagram, type_of, self.sizes, strides)
        cells = [2.0, *(plan.cells for plan in self._plans)]  # Even an empty diagram has DOWN and UP.
        self.cost, self.peak = sum(cells), max(cells)
        self.most_open = max((plan.open_types for plan in self._plans), default=0)
        self.columns_at_once = self._columns_that_fit()

    @property
    def within_limits(self) -> bool:
        return self.cost <= limits.EVALUATION_CELLS and self.peak <= limits.EVALUATION_PEAK

    def contract(self, counts: Counts, columns: int) -> tuple[Floats, Floats]:
        if columns <= _FEW_COLUMNS and all(plan.opens and plan.closes for plan in self._plans):
            return self._of_lone_units(counts, columns)
        weights = self._down(counts, columns, {})
        return weights[UP], weights[DOWN]

    def sweep(self, counts: Counts, failure: Bools, types: Collection[str], update: Update) -> None:
        self._down(counts, len(failure), self._up(counts, failure, types), types, update)

    def _of_lone_units(self, counts: Counts, columns: int) -> tuple[Floats, Floats]:
        """Both outcomes' values are carried up, as [outcome, column, node]. That needs no matrices of branches."""
        diagram = self._diagram
        values = np.repeat(np.eye(2)[:, None], columns, axis=1)
        for plan, low, high in zip(self._plans[::-1], diagram.low[::-1], diagram.high[::-1], strict=True):
            fails, works = counts[plan.type][:, :, None]
            values = values.take(low, axis=2) * fails + values.take(high, axis=2) * works
        return values[UP, :, diagram.root], values[DOWN, :, diagram.root]

    def _columns_that_fit(self) -> float:
        columns = CELLS_IN_MEMORY / 2 / self.peak  # Two levels are held at once.
        columns = max(columns, min(_FEWEST_COLUMNS, _MOST_CELLS_IN_A_LEVEL / self.peak))
        if len(self.sizes) > _MANY_TYPES:
            columns = min(columns, _MOST_CELLS_IN_ALL_LEVELS / self.cost)
        return columns

    @cached_property
    def _branches(self) -> list[Branches]:
        return [Branches.of(self._diagram, level) for level in range(len(self._plans))]

    @cached_property
    def _steps(self) -> list[tuple[int, Block | None]]:
        """The first level of each block, and each level that is in none."""
        steps: list[tuple[int, Block | None]] = []
        level = 0
        while level < len(self._plans):
            run = None if self._paths else block_from(level, self._plans, self.sizes)
            if run and len(run) > 1 and max(map(self._diagram.width, [*run, run.stop])) <= _WIDEST_BLOCK:
                steps.append((level, self._block(run)))
                level = run.stop
            else:
                steps.append((level, None))
                level += 1
        return steps

    def _block(self, levels: range) -> Block:
        """Weight is carried down from each node above, in a column of its own, and no type is closed."""
        above = self._diagram.width(levels.start)
        passage: Floats = np.eye(above)
        types, axes = [], {}
        for level in levels:
            plan = self._plans[level]
            if plan.opens:
                types.append(plan.type)
                axes[plan.type] = len(types)
                passage = np.expand_dims(passage, len(types))
            passage = descend(passage, self._branches[level], axes[plan.type])
        return Block.of(types, passage.reshape(len(passage), -1, above))

    def _down(
        self,
        counts: Counts,
        columns: int,
        values_below: Mapping[int, Floats],
        types: Collection[str] = (),
        update: Update | None = None,
    ) -> Floats:
        """The weights that reach DOWN and UP. Each of `types` is updated at its step in `values_below`."""
        weights: Floats = np.zeros((self._diagram.width(0), columns))
        weights[self._diagram.root] = 1
        for level, block in self._steps:
            if block:
                if update and level in values_below:
                    block.visit(weights, values_below[level], counts, types, update)
                weights = block.down(weights, counts)
                continue
            plan, branches = self._plans[level], self._branches[level]
            if plan.opens and plan.closes and level not in values_below:
                weights = _past_lone_unit(weights, branches, counts[plan.type])
                continue
            if plan.opens:
                weights = np.expand_dims(weights, plan.axis)
            weights = descend(weights, branches, plan.axis, stride=plan.stride)
            if plan.closes:
                weights = self._closed(weights, plan, counts, values_below.get(level), update)
        return weights

    def _closed(
        self, weights: Floats, plan: LevelPlan, counts: Counts, values: Floats | None, update: Update | None
    ) -> Floats:
        """The weights with a type's axis summed against its distribution, which is updated first if there are `values`.

        In the `einsum` rules, l is the type's count, i and j are all the axes before and after it, and c is the column.
        """
        before, after = weights.shape[: plan.axis], weights.shape[plan.axis + 1 :]
        columns = weights.shape[-1]
        weights = weights.reshape(math.prod(before), weights.shape[plan.axis], -1, columns)
        if plan.stride:
            weights /= self._paths[plan.type][:, :, None]
        if update and values is not None:
            gradient = np.einsum("iljc,ijc->lc", weights, values.reshape(len(weights), -1, columns))
            counts[plan.type] = update(plan.type, gradient)
        return np.einsum("iljc,lc->ijc", weights, counts[plan.type]).reshape(before + after)

    def _up(self, counts: Counts, failure: Bools, types: Collection[str]) -> dict[int, Floats]:
        """The values just below each step that closes one of `types`. They have the axes of the weights there."""
        values = np.stack([failure, ~failure]).astype(float)  # At DOWN and at UP: 1 for the outcome that is asked for.
        values_below = {}
        for level, block in reversed(self._steps):
            if block:
                if any(name in types for name in block.types):
                    values_below[level] = values
                values = block.up(values, counts)
                continue
            plan = self._plans[level]
            if plan.closes:
                if plan.type in types:
                    values_below[level] = values
                values = self._reopened(values, plan, counts[plan.type])
            values = self._ascend(values, level, plan)
            if plan.opens:
                values = values.squeeze(plan.axis)
        return values_below

    def _reopened(self, values: Floats, plan: LevelPlan, distribution: Floats) -> Floats:
        """The mirror of `_closed`: the values gain the type's axis, and are multiplied by its distribution."""
        if plan.stride:
            distribution = distribution / self._paths[plan.type]
        axes_between = [1] * (values.ndim - plan.axis - 1)
        return np.expand_dims(values, plan.axis) * distribution.reshape(len(distribution), *axes_between, -1)

    def _ascend(self, values: Floats, level: int, plan: LevelPlan) -> Floats:
        """The mirror of `descend`: a node takes its low child's value at its count, and its high child's one higher."""
        shift = plan.stride or 1
        failed = values[along(plan.axis, None, -shift)][self._diagram.low[level]]
        working = values[along(plan.axis, shift, None)][self._diagram.high[level]]
        if plan.stride is None:
            chance_failed, chance_working = last_unit_chances(failed.shape[plan.axis], plan.axis, failed.ndim)
            failed *= chance_failed
            working *= chance_working
        failed += working
        return failed
