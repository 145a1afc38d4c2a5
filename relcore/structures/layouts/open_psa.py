"""What a file in the Open-PSA Model Exchange Format defines, and what its references and constants stand for."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from relcore.errors import InputError
from relcore.names import suggest
from relcore.structures.layouts import xml

_EVENT_KINDS = ("gate", "basic-event", "house-event")
# The tags of references. A plain <event> may be of any kind.
REFERENCES = (*_EVENT_KINDS, "event")
# Skipping one of these would change the answer without a word.
_UNSUPPORTED = ("define-CCF-group", "define-substitution", "define-alignment", "include")


class EventName(NamedTuple):
    kind: str
    name: str


def body(element: Element) -> list[Element]:
    """The children that carry meaning."""
    return [child for child in element if child.tag not in ("label", "attributes")]


def _name(element: Element) -> str:
    return element.get("name", "").strip()


class Definitions:
    def __init__(self, document: str | bytes) -> None:
        self._defined: dict[str, dict[str, Element]] = {kind: {} for kind in (*_EVENT_KINDS, "parameter")}
        for element in xml.parse(document).iter():
            if element.tag in _UNSUPPORTED:
                raise InputError(f"<{element.tag}> is not supported; write what it stands for as gates and events")
            kind = element.tag.removeprefix("define-")
            if element.tag.startswith("define-") and kind in self._defined:
                name = _name(element)
                if name in self._defined[kind]:
                    raise InputError(f"the {kind} {name!r} is defined twice")
                self._defined[kind][name] = element
        self.gates = self._defined["gate"]
        if not self.gates:
            raise InputError("it has no <define-gate>; a fault tree must be in the Open-PSA format")

    def content(self, kind: str, name: str) -> Element | None:
        """The first thing in a definition, or None if the definition is empty or missing."""
        if name not in self._defined[kind]:
            return None
        children = body(self._defined[kind][name])
        return children[0] if children else None

    def resolve(self, reference: Element) -> EventName:
        """What a reference points to: by its full name, or else by the part after the last dot.

        A basic event needs no definition, since `components` can give it a type.
        """
        name, kind = _name(reference), reference.get("type", reference.tag)
        for spelling in (name, name.rpartition(".")[2]):
            for candidate in _EVENT_KINDS:
                if kind in ("event", candidate) and spelling in self._defined[candidate]:
                    return EventName(candidate, spelling)
        if kind in ("gate", "house-event"):
            raise InputError(f"the {kind} {name!r} is used but not defined.{suggest(name, self._defined[kind])}")
        return EventName("basic-event", name)

    def constant(self, element: Element) -> bool | None:
        """The truth of a house event or constant, negated or not; None for anything else."""
        negated = False
        while element.tag == "not" and len(body(element)) == 1:
            element = body(element)[0]
            negated = not negated
        truth = self._truth(element)
        if truth is not None and negated:
            return not truth
        return truth

    def _truth(self, element: Element) -> bool | None:
        if element.tag in REFERENCES:
            kind, name = self.resolve(element)
            if kind != "house-event":
                return None
            content = self.content(kind, name)
            if content is None:
                return False  # A house event is false unless it says otherwise.
            element = content
        if element.tag not in ("constant", "bool"):
            return None
        value = element.get("value", "").strip().lower()
        if value not in ("true", "false", "1", "0"):
            raise InputError(f"a constant must be true or false, not {value!r}")
        return value in ("true", "1")

    def expression(self, element: Element) -> Element:
        """The element itself, or what it stands for if it is a parameter."""
        # A chain of more parameters than there are has gone round a cycle.
        for _ in range(len(self._defined["parameter"]) + 1):
            if element.tag != "parameter":
                return element
            content = self.content("parameter", _name(element))
            if content is None:
                raise InputError(f"the parameter {_name(element)!r} has no value")
            element = content
        raise InputError("its parameters depend on each other in a cycle")

    def number(self, element: Element, *, most: float = math.inf) -> float:
        element = self.expression(element)
        if element.tag not in ("float", "int"):
            raise InputError(f"<{element.tag}> is not supported; use <float> or <exponential>, or give it a type")
        try:
            value = float(element.get("value", ""))
        except ValueError:
            value = math.nan
        if not (0 <= value <= most and math.isfinite(value)):
            allowed = "from 0 to 1" if most == 1 else "from 0 up"
            raise InputError(f"{element.get('value')!r} must be a number {allowed}")
        return value
