"""Fault trees in the Open-PSA Model Exchange Format.

A tree says when things fail, and a formula says when they work. So each gate is turned round: an `and` of failures
works if one input does, an `or` if all do, and `atleast` k of n if n − k + 1 do.
"""

import math
from xml.etree.ElementTree import Element

from relcore.errors import InputError, located
from relcore.names import listed, suggest
from relcore.structures.diagrams.formula import Formula, Gate, GateInput
from relcore.structures.layouts.open_psa import REFERENCES, Definitions, EventName, body
from relcore.structures.structure import Event

_NOT_COHERENT = ("not", "xor", "nand", "nor", "iff", "imply", "cardinality")
_ALWAYS_WORKS = Gate(needed=0, inputs=())
_NEVER_WORKS = Gate(needed=1, inputs=())


class FaultTree:
    def __init__(self, document: str | bytes) -> None:
        self._definitions = Definitions(document)

    def formula(self, top: str | None = None) -> Formula:
        """The condition under which the top event does not occur."""
        gates = self._definitions.gates
        if top is None:
            top = self._only_top()
        elif top not in gates:
            raise InputError(f"there is no gate {top!r} for `top`.{suggest(top, gates)}")
        return _TreeWalk(self._definitions, top).formula()

    def event(self, name: str) -> Event:
        """A basic event's probability, or its rate if it is exponential over the mission time."""
        definitions = self._definitions
        with located(f"the event {name!r}"):
            content = definitions.content("basic-event", name)
            if content is None:
                raise InputError("it has no probability in the file; give it one, or a type with `components`")
            law = definitions.expression(content)
            if law.tag != "exponential":
                return Event(probability=definitions.number(law, most=1))
            arguments = body(law)
            if len(arguments) != 2:
                raise InputError("<exponential> takes a rate and a time")
            rate = definitions.number(arguments[0])
            time = definitions.expression(arguments[1])
            if time.tag not in ("system-mission-time", "mission-time"):
                return Event(probability=-math.expm1(-rate * definitions.number(time)))
            return Event(rate=rate) if rate else Event(probability=0.0)

    def _only_top(self) -> str:
        """The one gate that no other uses."""
        gates = self._definitions.gates
        references = (element for gate in gates.values() for element in gate.iter() if element.tag in REFERENCES)
        used = {self._definitions.resolve(reference) for reference in references}
        tops = [name for name in gates if EventName("gate", name) not in used]
        if len(tops) > 1:
            raise InputError(f'it has several top gates, {listed(tops)}. Choose one with top = "…".')
        if not tops:
            for name in gates:
                self.formula(name)  # Every gate is used by another, so one of them reports the cycle.
        return tops[0]


class _TreeWalk:
    """Translates the elements under a gate, inputs first, on a stack of its own so that depth is no limit.

    An element stays on the stack while its inputs are translated above it, and is finished when it is next on top.
    """

    def __init__(self, definitions: Definitions, top: str) -> None:
        self._definitions = definitions
        self._gates: list[Gate] = []
        self._done: dict[Element, GateInput] = {}
        # Each element is held with the name of the gate in whose definition it stands.
        self._stack = [(definitions.gates[top], top)]
        self._path: dict[Element, str] = {}  # The elements that are begun and unfinished, from the top down.

    def formula(self) -> Formula:
        while self._stack:
            element, gate_name = self._stack[-1]
            if element in self._done:
                self._stack.pop()
                continue
            occurs = self._definitions.constant(element)
            if occurs is not None:
                self._add(element, _NEVER_WORKS if occurs else _ALWAYS_WORKS)
            elif element.tag in REFERENCES:
                self._follow(element)
            elif element not in self._path:
                self._begin(element, gate_name)
            else:
                self._finish(element, gate_name)
        return Formula(tuple(self._gates))

    def _add(self, element: Element, gate: Gate) -> None:
        self._done[element] = len(self._gates)
        self._gates.append(gate)

    def _follow(self, reference: Element) -> None:
        kind, name = self._definitions.resolve(reference)
        if kind != "gate":
            self._done[reference] = name
            return
        target = self._definitions.gates[name]
        if target in self._done:
            self._done[reference] = self._done[target]
        elif target in self._path:
            start = list(self._path).index(target)
            cycle = dict.fromkeys(list(self._path.values())[start:])
            raise InputError(f"the gate {name!r} depends on itself, in the cycle {listed([*cycle, name])}")
        else:
            self._stack.append((target, name))

    def _begin(self, element: Element, gate_name: str) -> None:
        children = body(element)
        _needed(element, len(children), gate_name)  # A faulty gate is reported before any fault in its inputs.
        self._path[element] = gate_name
        self._stack += [(child, gate_name) for child in reversed(children)]

    def _finish(self, element: Element, gate_name: str) -> None:
        del self._path[element]
        inputs = tuple(self._done[child] for child in body(element))
        # A definition that only wraps a gate needs none of its own, unless it is the top, which must come last.
        if element.tag == "define-gate" and isinstance(inputs[0], int) and self._path:
            self._done[element] = inputs[0]
        else:
            self._add(element, Gate(_needed(element, len(inputs), gate_name), inputs))


def _needed(element: Element, inputs: int, gate: str) -> int:
    """How many inputs must work for the gate's event not to occur."""
    if element.tag in _NOT_COHERENT:
        raise InputError(
            f"the gate {gate!r} uses <{element.tag}>, so the tree is not coherent: a failure could mend the "
            "system. Only and, or and atleast have a survival signature."
        )
    if element.tag not in ("and", "or", "atleast", "define-gate"):
        raise InputError(f"the gate {gate!r} uses <{element.tag}>, which is not and, or or atleast")
    if not inputs or (element.tag == "define-gate" and inputs > 1):
        raise InputError(f"the gate {gate!r} must hold one formula, with at least one input")
    if element.tag == "and":
        return 1
    if element.tag != "atleast":
        return inputs
    failures = element.get("min", "").strip()
    if not (failures.isdecimal() and 1 <= int(failures) <= inputs):
        raise InputError(f"the gate {gate!r} has min={failures!r}; it must be from 1 to {inputs}, its inputs")
    return inputs - int(failures) + 1
