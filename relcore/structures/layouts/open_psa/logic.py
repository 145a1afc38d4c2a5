"""A top gate's logic, as a formula.

A tree says when things fail, and a formula says when they work. So each gate is turned round: k failures among n inputs
are avoided if n − k + 1 work. Negations are carried upwards, and are no fault if they cancel, or if house events settle
what they apply to or what they feed.
"""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from relcore.errors import InputError
from relcore.names import listed
from relcore.structures.diagrams.formula import Formula, Gate, GateInput
from relcore.structures.layouts.open_psa.common_cause import CauseGroups
from relcore.structures.layouts.open_psa.names import REFERENCES, Definition, Names, body, name_of
from relcore.structures.layouts.open_psa.values import truth

# The fewest and the most inputs of each connective.
_MANY = float("inf")
_INPUTS: dict[str, tuple[int, float]] = {"define-gate": (1, 1), "not": (1, 1), "imply": (2, 2)}
_INPUTS |= dict.fromkeys(("and", "or", "atleast", "nand", "nor", "xor", "iff", "cardinality"), (1, _MANY))


class _Occurrence(NamedTuple):
    """When a formula's event occurs: when `part` fails. The other fields qualify that.

    `certain` is its truth if it has only one. `negation` tells of a negation that is still in force: of the whole, or
    if `is_mixed`, of some of it.
    """

    part: GateInput
    certain: bool | None = None
    negation: str = ""
    is_mixed: bool = False


class Logic:
    """Translates the elements under a gate, inputs first, on a stack of its own so that depth is no limit.

    An element stays on the stack while its inputs are translated above it, and is finished when it is next on top.
    """

    def __init__(self, names: Names, groups: CauseGroups) -> None:
        self._names, self._groups = names, groups
        # Each basic event and house event that was reached, by its label, with its definition if it has one.
        self.reached: dict[str, Definition | None] = {}
        self._gates: list[Gate] = []
        self._done: dict[Element, _Occurrence] = {}
        self._members: dict[Definition, _Occurrence] = {}
        # Each element is held with the gate in whose definition it stands.
        self._stack: list[tuple[Element, Definition]] = []
        self._path: dict[Element, Definition] = {}  # The elements that are begun and unfinished, from the top down.

    def formula(self, top: Definition) -> Formula:
        """The condition under which the top event does not occur."""
        self._stack.append((top.element, top))
        while self._stack:
            element, gate = self._stack[-1]
            if element in self._done:
                self._stack.pop()
            elif element.tag in ("constant", "bool"):
                self._done[element] = self._constant(truth(element))
            elif element.tag in REFERENCES:
                self._follow(element, gate)
            elif element not in self._path:
                self._begin(element, gate)
            else:
                del self._path[element]
                self._done[element] = self._joined(element, gate)
        event = self._done[top.element]
        if event.negation:
            raise InputError(
                f"{event.negation}, so the tree is not coherent: a failure could mend the system. Only house events "
                "can be negated."
            )
        if event.part != len(self._gates) - 1:
            self._add(1, [event.part])
        return Formula(tuple(self._gates))

    def _follow(self, reference: Element, gate: Definition) -> None:
        target = self._names.event(reference, gate.scope)
        if target is None or target.kind != "gate":
            self._done[reference] = self._leaf(name_of(reference), target)
        elif target.element in self._done:
            self._done[reference] = self._done[target.element]
        elif target.element in self._path:
            start = list(self._path).index(target.element)
            cycle = [self._names.label(each) for each in (*dict.fromkeys(list(self._path.values())[start:]), target)]
            raise InputError(f"the gate {cycle[0]!r} depends on itself, in the cycle {listed(cycle)}")
        else:
            self._stack.append((target.element, target))

    def _leaf(self, name: str, definition: Definition | None) -> _Occurrence:
        label = self._names.label(definition) if definition else name
        self.reached[label] = definition
        if definition is None:
            return _Occurrence(label)
        if definition.kind == "house-event":
            # A house event is false unless it says otherwise.
            return self._constant(definition.content is not None and truth(definition.content))
        if not definition.is_member:
            return _Occurrence(label)
        if definition not in self._members:
            self._members[definition] = self._vote(1, [_Occurrence(cause) for cause in self._groups.causes(definition)])
        return self._members[definition]

    def _begin(self, element: Element, gate: Definition) -> None:
        """A faulty gate is reported before any fault in its inputs."""
        children, label = body(element), self._names.label(gate)
        if element.tag not in _INPUTS:
            raise InputError(f"the gate {label!r} uses <{element.tag}>, which is no connective of a fault tree")
        fewest, most = _INPUTS[element.tag]
        if not fewest <= len(children) <= most:
            raise InputError(
                f"the gate {label!r} must hold one formula, with its inputs, but <{element.tag}> has {len(children)}"
            )
        if element.tag in ("atleast", "cardinality"):
            self._refuse_repeats(children, gate)
        self._path[element] = gate
        self._stack += [(child, gate) for child in reversed(children)]

    def _refuse_repeats(self, inputs: list[Element], gate: Definition) -> None:
        seen: set[Definition | str] = set()
        for reference in (each for each in inputs if each.tag in REFERENCES):
            target = self._names.event(reference, gate.scope) or name_of(reference)
            if target in seen:
                raise InputError(
                    f"the gate {self._names.label(gate)!r} has {name_of(reference)!r} twice in its vote, where it "
                    "would count twice. Correct one of them, or take it out."
                )
            seen.add(target)

    def _joined(self, element: Element, gate: Definition) -> _Occurrence:
        inputs, label = [self._done[child] for child in body(element)], self._names.label(gate)
        tag, negation = element.tag, f"the gate {label!r} uses <{element.tag}>"
        if tag == "define-gate":
            return inputs[0]
        if tag == "not":
            return self._negated(inputs[0], negation)
        if tag == "imply":
            return self._vote(1, [self._negated(inputs[0], negation), inputs[1]])
        if tag in ("xor", "iff"):
            return self._parity(inputs, negation, flipped=tag == "iff" and len(inputs) % 2 == 0)
        if tag == "atleast":
            return self._vote(_count(element, "min", label, 1, len(inputs)), inputs)
        if tag == "cardinality":
            enough = self._vote(_count(element, "min", label, 0, len(inputs)), inputs)
            too_many = self._vote(_count(element, "max", label, 0, len(inputs)) + 1, inputs)
            return self._vote(2, [enough, self._negated(too_many, negation)])
        plain = self._vote(len(inputs) if tag in ("and", "nand") else 1, inputs)
        return self._negated(plain, negation) if tag in ("nand", "nor") else plain

    def _add(self, needed: int, parts: list[GateInput]) -> int:
        self._gates.append(Gate(needed, tuple(parts)))
        return len(self._gates) - 1

    def _constant(self, occurs: bool, over: list[_Occurrence] | None = None) -> _Occurrence:
        """The events that it is `over` no longer matter, but stay components of the system."""
        parts = [each.part for each in over or ()]
        return _Occurrence(self._add(len(parts) + 1 if occurs else 0, parts), certain=occurs)

    def _negated(self, event: _Occurrence, negation: str) -> _Occurrence:
        if event.certain is not None:
            return self._constant(not event.certain, [event])
        if event.is_mixed:
            return event
        return event._replace(negation="" if event.negation else negation)

    def _vote(self, failures: int, inputs: list[_Occurrence]) -> _Occurrence:
        """The event that at least this many of the inputs occur."""
        sure = sum(each.certain is True for each in inputs)
        open_inputs = [each for each in inputs if each.certain is None]
        if sure >= failures or sure + len(open_inputs) < failures:
            return self._constant(sure >= failures, inputs)
        negation = next((each.negation for each in open_inputs if each.negation), "")
        is_mixed = any(each.is_mixed or bool(each.negation) != bool(negation) for each in open_inputs)
        if not negation:
            return _Occurrence(self._add(len(inputs) - failures + 1, [each.part for each in inputs]))
        # At least k of n negations hold unless n − k + 1 of what they negate do.
        turned = [each if each.certain is None else self._negated(each, negation) for each in inputs]
        return _Occurrence(self._add(failures, [each.part for each in turned]), negation=negation, is_mixed=is_mixed)

    def _parity(self, inputs: list[_Occurrence], negation: str, *, flipped: bool) -> _Occurrence:
        """The event that an odd number of the inputs occur or, if `flipped`, an even number."""
        is_odd_already = sum(each.certain is True for each in inputs) % 2 == 1
        open_inputs = [each for each in inputs if each.certain is None]
        rest = self._vote(1, [*open_inputs, self._constant(False, inputs)])
        if len(open_inputs) > 1:
            return rest._replace(negation=negation, is_mixed=True)
        return self._negated(rest, negation) if is_odd_already != flipped else rest


def _count(element: Element, attribute: str, gate: str, least: int, inputs: int) -> int:
    text = element.get(attribute, "").strip()
    if not (text.isdecimal() and least <= int(text) <= inputs):
        raise InputError(f"the gate {gate!r} has {attribute}={text!r}; it must be from {least} to {inputs}, its inputs")
    return int(text)
