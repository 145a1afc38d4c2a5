"""Split a formula into modules: subtrees that share nothing with the rest, and so can be built apart.

Tidying comes first, since it brings modules to light that the formula as written hides. Throughout, gates are held by
their numbers, with inputs before the gates that use them and the top gate last.
"""

from collections import Counter, defaultdict
from itertools import count

from relcore.structures.diagrams.formula import Formula, Gate, GateInput

_Gates = dict[int, Gate]


def modules_of(formula: Formula) -> list[Formula] | bool:
    """The modules, inner ones first and the whole last. For a constant formula, whether it works.

    A module stands in the one around it as a component, under the name of its own first component.
    """
    gates = _without_constants(formula)
    if isinstance(gates, bool):
        return gates
    gates = _grouped(_merged(gates))
    tops = _independent(gates)
    names: dict[GateInput, str] = {}
    modules = []
    for top in gates:
        if top in tops:
            modules.append(_cut_out(gates, top, names))
            names[top] = modules[-1].components[0]
    return modules


def _alike(gate: Gate, inputs: list[GateInput]) -> Gate:
    """A series or a parallel gate as `gate` is, of these inputs."""
    distinct = tuple(dict.fromkeys(inputs))
    return Gate(len(distinct) if gate.is_series else 1, distinct)


def _without_constants(formula: Formula) -> _Gates | bool:
    """Gates that are constant, that pass on one input, or that repeat another are replaced by what they stand for."""
    constants: dict[GateInput, bool] = {}
    same_as: dict[GateInput, GateInput] = {}
    numbers: dict[Gate, int] = {}
    for number, (needed, inputs) in enumerate(formula.gates):
        needed -= sum(constants.get(part, False) for part in inputs)
        gate = Gate(needed, tuple(same_as.get(part, part) for part in inputs if part not in constants))
        if not 0 < needed <= len(gate.inputs):
            constants[number] = needed <= 0
            continue
        if not gate.is_vote:
            gate = _alike(gate, list(gate.inputs))
        same_as[number] = gate.inputs[0] if len(gate.inputs) == 1 else numbers.setdefault(gate, number)
    last = len(formula.gates) - 1
    if last in constants:
        return constants[last]
    top = same_as[last]
    if isinstance(top, str):
        return {0: Gate(1, (top,))}
    return _reached({number: gate for gate, number in numbers.items()}, top)


def _reached(gates: _Gates, top: int) -> _Gates:
    reached: set[GateInput] = {top}
    for number in reversed(gates):
        if number in reached:
            reached.update(gates[number].inputs)
    return {number: gate for number, gate in gates.items() if number in reached}


def _merged(gates: _Gates) -> _Gates:
    """A series within a series, or a parallel within a parallel, gives up its inputs if nothing else uses it."""
    uses = Counter(part for gate in gates.values() for part in gate.inputs)
    merged: _Gates = {}
    for number, gate in gates.items():
        inputs: list[GateInput] = []
        for part in gate.inputs:
            if isinstance(part, int) and uses[part] == 1 and _same_kind([gate, gates[part]]):
                inputs += merged.pop(part).inputs
            else:
                inputs.append(part)
        merged[number] = gate if gate.is_vote else _alike(gate, inputs)
    return merged


def _same_kind(gates: list[Gate]) -> bool:
    return all(gate.is_series for gate in gates) or all(gate.needed == 1 for gate in gates)


def _grouped(gates: _Gates) -> _Gates:
    """Components and modules that have the same parents, all of one kind, become the inputs of a new module."""
    independent = _independent(gates)
    parents = defaultdict(list)
    for number, gate in gates.items():
        for part in gate.inputs:
            if isinstance(part, str) or part in independent:
                parents[part].append(number)
    siblings = defaultdict(list)
    for part, numbers in parents.items():
        siblings[tuple(numbers)].append(part)
    groups_under = defaultdict(list)  # By the first of their parents.
    for shared, parts in siblings.items():
        is_whole_gate = len(shared) == 1 and len(parts) == len(gates[shared[0]].inputs)
        if len(parts) > 1 and not is_whole_gate and _same_kind([gates[number] for number in shared]):
            groups_under[shared[0]].append(parts)
    grouped: _Gates = {}
    group_of: dict[GateInput, int] = {}
    new_numbers = count(max(gates) + 1)
    for number, gate in gates.items():
        for parts in groups_under[number]:
            group = next(new_numbers)
            grouped[group] = _alike(gate, parts)
            group_of |= dict.fromkeys(parts, group)
        grouped[number] = gate if gate.is_vote else _alike(gate, [group_of.get(part, part) for part in gate.inputs])
    return grouped


def _independent(gates: _Gates) -> set[int]:
    """The gates that head modules, by the method of Dutuit and Rauzy.

    Walk depth first, and note when each input is met. A gate heads a module if all that lies under it is met only
    between the walk's entering the gate and leaving it.
    """
    first: dict[GateInput, int] = {}
    last: dict[GateInput, int] = {}
    left: dict[GateInput, int] = {}
    stack: list[tuple[GateInput, bool]] = [(next(reversed(gates)), False)]
    clock = count()
    while stack:
        part, is_leaving = stack.pop()
        if is_leaving:
            left[part] = next(clock)
            continue
        last[part] = next(clock)
        if part not in first:
            first[part] = last[part]
            if isinstance(part, int):
                stack.append((part, True))
                stack += [(each, False) for each in gates[part].inputs]
    independent = set()
    for number, gate in gates.items():
        earliest, latest = min(first[part] for part in gate.inputs), max(last[part] for part in gate.inputs)
        if first[number] < earliest and latest < left[number]:
            independent.add(number)
        # From here on, a gate's times take in all that lies under it.
        first[number], last[number] = min(first[number], earliest), max(last[number], latest)
    return independent


def _cut_out(gates: _Gates, top: int, names: dict[GateInput, str]) -> Formula:
    """The gates from `top` down to the components and to the modules that have `names`."""
    places: dict[GateInput, int] = {}
    own: list[Gate] = []
    stack = [top]
    while stack:
        needed, inputs = gates[stack[-1]]
        waiting = [part for part in inputs if isinstance(part, int) and part not in names and part not in places]
        if waiting:
            stack += waiting[::-1]
        elif (number := stack.pop()) not in places:
            places[number] = len(own)
            own.append(Gate(needed, tuple(places.get(part, names.get(part, part)) for part in inputs)))
    return Formula(tuple(own))
