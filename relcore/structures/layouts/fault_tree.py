"""Fault trees in the Open-PSA Model Exchange Format."""

import math
from xml.etree.ElementTree import Element

from relcore.errors import InputError, located
from relcore.names import listed, suggest
from relcore.structures.diagrams.formula import Formula, Gate
from relcore.structures.layouts import xml
from relcore.structures.structure import Event

_REFERENCES = ("gate", "basic-event", "house-event", "event")
_NOT_COHERENT = ("not", "xor", "nand", "nor", "iff", "imply", "cardinality")
# Skipping one of these would change the answer without a word.
_UNSUPPORTED = ("define-CCF-group", "define-substitution", "define-alignment", "include")


def _body(element: Element) -> list[Element]:
    return [child for child in element if child.tag not in ("label", "attributes")]


class FaultTree:
    def __init__(self, document: str | bytes) -> None:
        self._defined: dict[str, dict[str, Element]] = {kind: {} for kind in (*_REFERENCES[:3], "parameter")}
        for element in xml.parse(document).iter():
            if element.tag in _UNSUPPORTED:
                raise InputError(f"<{element.tag}> is not supported; write what it stands for as gates and events")
            if element.tag.startswith("define-") and (known := self._defined.get(element.tag[7:])) is not None:
                if (name := element.get("name", "").strip()) in known:
                    raise InputError(f"the {element.tag[7:]} {name!r} is defined twice")
                known[name] = element
        if not self._defined["gate"]:
            raise InputError("it has no <define-gate>; a fault tree must be in the Open-PSA format")

    def _resolve(self, reference: Element) -> tuple[str, str]:
        """The kind and name of what a reference points to."""
        name, kind = reference.get("name", "").strip(), reference.get("type", reference.tag)
        for spelling in (name, name.rpartition(".")[2]):
            for candidate in _REFERENCES[:3]:
                if kind in ("event", candidate) and spelling in self._defined[candidate]:
                    return candidate, spelling
        if kind in ("gate", "house-event"):
            raise InputError(f"the {kind} {name!r} is used but not defined.{suggest(name, self._defined[kind])}")
        return "basic-event", name

    def _constant(self, element: Element) -> bool | None:
        """The truth of a house event or constant, negated or not; None for anything else."""
        negated = False
        while element.tag == "not" and len(_body(element)) == 1:
            element, negated = _body(element)[0], not negated
        if element.tag in _REFERENCES and (found := self._resolve(element))[0] == "house-event":
            if not (body := _body(self._defined["house-event"][found[1]])):
                return negated
            element = body[0]
        if element.tag not in ("constant", "bool"):
            return None
        if (value := element.get("value", "").strip().lower()) not in ("true", "false", "1", "0"):
            raise InputError(f"a constant must be true or false, not {value!r}")
        return (value in ("true", "1")) != negated

    def _top(self, top: str | None) -> str:
        gates = self._defined["gate"]
        if top is not None:
            if top not in gates:
                raise InputError(f"there is no gate {top!r} for `top`.{suggest(top, gates)}")
            return top
        used = {self._resolve(e) for gate in gates.values() for e in gate.iter() if e.tag in _REFERENCES}
        tops = [name for name in gates if ("gate", name) not in used]
        if len(tops) > 1:
            raise InputError(f'it has several top gates, {listed(tops)}. Choose one with top = "…".')
        for name in gates if not tops else ():
            self.formula(name)  # Every gate is used by another, so one of them reports the cycle.
        return tops[0]

    @staticmethod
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
        if element.tag != "atleast":
            return 1 if element.tag == "and" else inputs
        failures = element.get("min", "").strip()
        if not (failures.isdecimal() and 1 <= int(failures) <= inputs):
            raise InputError(f"the gate {gate!r} has min={failures!r}; it must be from 1 to {inputs}, its inputs")
        return inputs - int(failures) + 1

    def formula(self, top: str | None = None) -> Formula:
        """The condition under which the top event does not occur."""
        gates: list[Gate] = []
        done: dict[Element, int | str] = {}
        path: dict[Element, str] = {}
        name = self._top(top)
        stack = [(self._defined["gate"][name], name)]
        while stack:
            element, name = stack[-1]
            if element in done:
                stack.pop()
            elif (occurs := self._constant(element)) is not None:
                gates.append((int(occurs), ()))
                done[element] = len(gates) - 1
            elif element.tag in _REFERENCES:
                kind, other = self._resolve(element)
                target = self._defined["gate"][other] if kind == "gate" else None
                if target is None or target in done:
                    done[element] = other if target is None else done[target]
                elif target in path:
                    cycle = list(dict.fromkeys(list(path.values())[list(path).index(target) :]))
                    raise InputError(f"the gate {other!r} depends on itself, in the cycle {listed([*cycle, other])}")
                else:
                    stack.append((target, other))
            elif element not in path:
                path[element] = name
                self._needed(element, len(_body(element)), name)
                stack += [(child, name) for child in reversed(_body(element))]
            else:
                del path[element]
                inputs = tuple(done[child] for child in _body(element))
                if element.tag == "define-gate" and isinstance(inputs[0], int) and path:
                    done[element] = inputs[0]
                else:
                    gates.append((self._needed(element, len(inputs), name), inputs))
                    done[element] = len(gates) - 1
        return Formula(tuple(gates))

    def _expression(self, element: Element) -> Element:
        for _ in range(len(self._defined["parameter"]) + 1):
            if element.tag != "parameter":
                return element
            name = element.get("name", "").strip()
            if not (body := _body(self._defined["parameter"].get(name, Element("none")))):
                raise InputError(f"the parameter {name!r} has no value")
            element = body[0]
        raise InputError("its parameters depend on each other in a cycle")

    def _number(self, element: Element, *, most: float = math.inf) -> float:
        element = self._expression(element)
        if element.tag not in ("float", "int"):
            raise InputError(f"<{element.tag}> is not supported; use <float> or <exponential>, or give it a type")
        try:
            value = float(element.get("value", ""))
        except ValueError:
            value = math.nan
        if not (0 <= value <= most and math.isfinite(value)):
            raise InputError(f"{element.get('value')!r} must be a number from 0 {'to 1' if most == 1 else 'up'}")
        return value

    def event(self, name: str) -> Event:
        with located(f"the event {name!r}"):
            if not (body := _body(self._defined["basic-event"].get(name, Element("none")))):
                raise InputError("it has no probability in the file; give it one, or a type with `components`")
            if (law := self._expression(body[0])).tag != "exponential":
                return Event(probability=self._number(law, most=1))
            if len(arguments := _body(law)) != 2:
                raise InputError("<exponential> takes a rate and a time")
            rate = self._number(arguments[0])
            if self._expression(arguments[1]).tag not in ("system-mission-time", "mission-time"):
                return Event(probability=-math.expm1(-rate * self._number(arguments[1])))
            return Event(rate=rate) if rate else Event(probability=0.0)
