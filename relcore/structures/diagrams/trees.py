"""The diagram of a large formula, built a module at a time.

The order then keeps each module's components together, and pays no heed to their types.
"""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from relcore.arrays import Ints
from relcore.errors import TooLargeError
from relcore.structures import limits
from relcore.structures.diagrams.compact import Compact
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram
from relcore.structures.diagrams.formula import Formula
from relcore.structures.diagrams.modules import modules_of
from relcore.structures.diagrams.waves import in_waves

# With fewer components than this, the fixed costs of arrays outweigh their speed.
_FEWEST_COMPONENTS = 20
# Weighing takes time with the square of the components, and a circuit with the square of a vote's inputs.
_MOST_COMPONENTS = 2_000
_MOST_VOTERS = 200
# A first try has this share of the steps, in waves and then in the race, so that a poor order wastes little.
_FIRST_WAVES_SHARE = 1 / 3
_FIRST_RACE_SHARE = 1 / 30
# Weights are compared to this many decimals, so that rounding breaks no tie.
_WEIGHT_DECIMALS = 12


def diagram_of(formula: Formula, *, whole_first: bool) -> Diagram:
    """By modules or as a whole, and in the other way if the first is past the limits."""
    if len(formula.components) < _FEWEST_COMPONENTS:
        return formula.diagram()
    ways = (Formula.diagram, by_modules)
    first, second = ways if whole_first else reversed(ways)
    with suppress(TooLargeError):
        return first(formula)
    return second(formula)


def by_modules(formula: Formula) -> Diagram:
    modules = modules_of(formula)
    if isinstance(modules, bool):
        return Diagram([], [], [], UP if modules else DOWN)
    built: dict[str, Compact] = {}
    for module in modules:
        names = module.components
        inner = {name: built.pop(name) for name in names if name in built}
        compact = _built(module)
        built[names[0]] = compact.substituted(inner) if inner else compact
    (whole,) = built.values()
    return whole.diagram()


def _built(module: Formula) -> Compact:
    names, gates = module.components, module.gates
    if len(gates) == 1 and not gates[0].is_vote:
        return Compact.chain(names, series=gates[0].is_series)
    voters = max((len(gate.inputs) for gate in gates if gate.is_vote), default=0)
    if len(gates) == 1 or voters > _MOST_VOTERS or not _FEWEST_COMPONENTS <= len(names) <= _MOST_COMPONENTS:
        return Compact.of(module.diagram())
    order = heaviest_first(module)
    with suppress(TooLargeError):
        return in_waves(module, order, int(limits.WAVE_STEPS * _FIRST_WAVES_SHARE))
    with suppress(TooLargeError):
        return Compact.of(module.diagram(int(limits.BUILD_STEPS * _FIRST_RACE_SHARE)))
    return in_waves(module, order, limits.WAVE_STEPS)


def heaviest_first(formula: Formula) -> list[str]:
    """The components by Minato's dynamic weights.

    The top gate has a weight of 1, and each gate shares its weight equally among its inputs. The component that gets
    the most comes next. It is then taken out, with any gate that this leaves empty, and all is weighed anew.
    """
    names, gates = formula.components, formula.gates
    place = {part: index for index, part in enumerate([*names, *range(len(gates))])}
    parents: list[list[int]] = [[] for _ in place]
    for number in reversed(range(len(gates))):
        for part in gates[number].inputs:
            parents[place[part]].append(place[number])
    layers = _layers(parents, components=len(names))
    inputs_left = np.array([0] * len(names) + [len(gate.inputs) for gate in gates], float)
    order: list[int] = []
    for _ in names:
        weight = np.zeros(len(place))
        weight[-1] = 1  # The top gate.
        for above, below in layers:
            np.add.at(weight, below, weight[above] / inputs_left[above])
        weight[order] = -1  # None is taken twice.
        order.append(int(weight[: len(names)].round(_WEIGHT_DECIMALS).argmax()))
        emptied = [order[-1]]
        while emptied:
            for parent in parents[emptied.pop()]:
                inputs_left[parent] -= 1
                if not inputs_left[parent]:
                    inputs_left[parent] = np.inf  # It passes on no weight.
                    emptied.append(parent)
    return [names[index] for index in order]


def _layers(parents: list[list[int]], *, components: int) -> list[Ints]:
    """For each depth from the top, the links from gates to the inputs that lie at it, as [gate or input, link].

    An input comes before its `parents`. The first places are those of the components, which all lie deepest.
    """
    depth = [0] * len(parents)
    for child in reversed(range(len(parents))):
        depth[child] = max((depth[parent] + 1 for parent in parents[child]), default=0)
    depth[:components] = [max(depth)] * components
    links = defaultdict(list)
    for child, above in enumerate(parents):
        for parent in above:
            links[depth[child]].append((parent, child))
    return [np.array(links[each]).T.copy() for each in sorted(links)]
