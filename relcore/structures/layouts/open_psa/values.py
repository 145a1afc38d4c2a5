"""Expressions, worked out as far as they can be without the mission time. Times are in hours, and rates per hour."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from relcore.errors import InputError, located
from relcore.structures.layouts.open_psa.names import Definition, Names, Scope, body, name_of
from relcore.structures.terms import OPERATIONS, TIME, Term, applied

# The format's year has 365 days.
HOURS_IN_YEAR = 8760.0


class _Unit(NamedTuple):
    """`factor` turns a value into hours, or a rate per hour. A time and its rate have the same `base`."""

    factor: float
    base: str


_UNITS = {
    "hours": _Unit(1.0, "hours"),
    "hours-1": _Unit(1.0, "hours"),
    "years": _Unit(HOURS_IN_YEAR, "years"),
    "years-1": _Unit(1 / HOURS_IN_YEAR, "years"),
    "fit": _Unit(1e-9, "fit"),
}
_PLAIN_UNITS = ("", "bool", "int", "float", "demands")
# In a formula with such a unit, one of these numbers suggests that its author has converted it already.
_CONVERSIONS = {"years": (8760, 8766, 8784), "fit": (1e9, 1e-9)}
# The mean of each deviate, by its number of arguments. With three, a lognormal's first is its mean.
_MEANS: dict[tuple[str, int], Callable[..., float]] = {
    ("uniform-deviate", 2): lambda low, high: (low + high) / 2,
    ("normal-deviate", 2): lambda mean, spread: mean,
    ("lognormal-deviate", 3): lambda mean, error_factor, level: mean,
    ("lognormal-deviate", 2): lambda mu, sigma: math.exp(mu + sigma**2 / 2),
    ("gamma-deviate", 2): lambda shape, scale: shape * scale,
    ("beta-deviate", 2): lambda a, b: a / (a + b),
}
_REFUSED = {
    "GLM": "is for a repairable event, and reliability is about the first failure",
    "periodic-test": "is for a periodically tested event, and reliability is about the first failure",
    "test-initiating-event": "belongs to an event tree",
    "test-functional-event": "belongs to an event tree",
}


class Value(NamedTuple):
    """`bases` are those of the units that went into it."""

    term: Term | float
    bases: frozenset[str] = frozenset()


def truth(element: Element) -> bool:
    value = element.get("value", "").strip().lower()
    if element.tag not in ("constant", "bool") or value not in ("true", "false", "1", "0"):
        raise InputError(f"a constant must be true or false, not {value or element.tag!r}")
    return value in ("true", "1")


class Values:
    """It notes what users should be told: the deviates that it met, the mission time's units, and its guesses."""

    def __init__(self, names: Names) -> None:
        self._names = names
        self._parameters: dict[Definition, Value | None] = {}  # None while it is being worked out.
        self.deviates: set[str] = set()
        self.mission_units: set[str] = set()
        self.has_bare_times = False

    def of(self, element: Element, scope: Scope) -> Value:
        tag = element.tag
        if tag in ("float", "int"):
            return Value(_number(element))
        if tag == "bool":
            return Value(float(truth(element)))
        if tag == "parameter":
            return self._parameter(element, scope)
        if tag in ("system-mission-time", "mission-time"):
            self.mission_units.add(_unit_name(element) or "hours")
            return Value(TIME)
        if tag in _REFUSED:
            raise InputError(f"<{tag}> {_REFUSED[tag]}. Give it a probability, or a type with `components`")
        arguments = [self.of(child, scope) for child in _arguments(element)]
        bases = frozenset().union(*(each.bases for each in arguments))
        if tag in ("mul", "div"):
            _refuse_own_conversion(arguments, bases)
        if tag == "exponential" and len(arguments) == 2:
            rate, time = arguments
            is_bare_time = isinstance(time.term, float) and not time.bases
            if is_bare_time and rate.bases - {"hours"}:
                self.has_bare_times = True
        return Value(self._operation(tag, [each.term for each in arguments]), bases)

    def number(self, element: Element, scope: Scope) -> float:
        term = self.of(element, scope).term
        if isinstance(term, Term):
            raise InputError("it cannot depend on the mission time")
        return term

    def _operation(self, tag: str, arguments: list[Term | float]) -> Term | float:
        if tag in OPERATIONS:
            return applied(tag, arguments)
        if tag != "histogram" and (tag, len(arguments)) not in _MEANS:
            raise InputError(f"<{tag}> with {len(arguments)} arguments is not supported. Give a number in its place")
        numbers = [each for each in arguments if isinstance(each, float)]
        if len(numbers) < len(arguments):
            raise InputError(f"<{tag}> cannot depend on the mission time")
        self.deviates.add(tag)
        try:
            return _histogram_mean(numbers) if tag == "histogram" else _MEANS[tag, len(numbers)](*numbers)
        except (ArithmeticError, LookupError, ValueError):
            raise InputError(f"<{tag}> has no mean with these arguments") from None

    def _parameter(self, reference: Element, scope: Scope) -> Value:
        name = name_of(reference)
        definition = self._names.find(name, scope, ["parameter"])
        if definition is None:
            raise self._names.missing("parameter", name)
        if definition not in self._parameters:
            self._parameters[definition] = None
            with located(f"the parameter {name!r}"):
                if definition.content is None:
                    raise InputError("it has no value")
                own = self.of(definition.content, definition.scope)
                self._parameters[definition] = _in_hours(own, definition.element)
        if (value := self._parameters[definition]) is None:
            raise InputError("its parameters depend on each other in a cycle")
        return _in_hours(value, reference)


def _arguments(element: Element) -> list[Element]:
    """The pairs of a switch or a histogram are laid out in one row."""
    return [part for child in body(element) for part in (body(child) if child.tag in ("case", "bin") else [child])]


def _number(element: Element) -> float:
    text = element.get("value", "")
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{text!r} must be a finite number")
    return value


def _unit_name(element: Element) -> str:
    name = element.get("unit", "").strip().lower()
    if name not in _UNITS and name not in _PLAIN_UNITS:
        raise InputError(f"{name!r} is no unit of the format. Those of time are {', '.join(_UNITS)}")
    return name


def _in_hours(value: Value, element: Element) -> Value:
    """A value that was made of others with units is in hours already."""
    unit = _UNITS.get(_unit_name(element))
    if unit is None or value.term == TIME:
        return value
    if not value.bases:
        return Value(applied("mul", [value.term, unit.factor]), frozenset([unit.base]))
    if value.bases != {unit.base}:
        others = " and ".join(sorted(value.bases))
        raise InputError(
            f"it is said to be in {unit.base} and is made of values in {others}, which may or may not have been "
            "converted. Take one of the units out"
        )
    return value


def _refuse_own_conversion(arguments: list[Value], bases: frozenset[str]) -> None:
    for base in bases & _CONVERSIONS.keys():
        if any(not each.bases and each.term in _CONVERSIONS[base] for each in arguments):
            raise InputError(
                f"it seems to convert a value in {base}, which its `unit` does too. Take out one of the two"
            )


def _histogram_mean(numbers: list[float]) -> float:
    """The first lower end, then each bin's upper end and value. A value weighs as much as its bin is wide."""
    ends, values = [numbers[0], *numbers[1::2]], numbers[2::2]
    widths = [high - low for low, high in pairwise(ends)]
    if min(widths) <= 0:
        raise ValueError
    return sum(width * value for width, value in zip(widths, values, strict=True)) / sum(widths)
