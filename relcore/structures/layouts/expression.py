"""Structures written as text: `series(a, parallel(b, c), k_of_n(2, d, e, f))`."""

import re
from typing import NamedTuple

from relcore.errors import InputError
from relcore.names import fold, suggest
from relcore.structures.diagrams.formula import Formula, Gate, GateInput

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<mark>[(),])
        | "(?P<double_quoted>(?:[^"]|"")*)"
        | '(?P<single_quoted>[^']*)'
        | (?P<bare>[^(),"'\s](?:[^(),\n]*[^(),\s])?)  # It may hold spaces, but neither begins nor ends with one.
    )""",
    re.VERBOSE,
)
_GATES = ("series", "parallel", "k_of_n")
# A message quotes this many characters on each side of a fault.
_CONTEXT = 20


def quoted(name: str) -> str:
    """A component's name as it must be written in an expression."""
    return name if re.fullmatch(r"\w+", name) else '"' + name.replace('"', '""') + '"'


class _OpenGate(NamedTuple):
    """A gate whose closing bracket is still to come."""

    kind: str
    inputs: list[GateInput]

    def closed(self) -> Gate:
        if self.kind == "k_of_n":
            needed, *rest = self.inputs or [""]
            if not (isinstance(needed, str) and needed.isdecimal() and 1 <= int(needed) <= len(rest)):
                raise InputError(
                    f"k_of_n must begin with a whole number from 1 to {len(rest)}, its inputs, not {needed!r}"
                )
            return Gate(int(needed), tuple(rest))
        if not self.inputs:
            raise InputError(f"{self.kind}() has no components")
        return Gate(len(self.inputs) if self.kind == "series" else 1, tuple(self.inputs))


def _opened(name: str) -> _OpenGate:
    kind = fold(name)
    if kind not in _GATES:
        raise InputError(f"there is no gate {kind!r}.{suggest(kind, _GATES)}")
    return _OpenGate(kind, [])


def _name(token: re.Match[str]) -> str:
    written = token["bare"] or token["single_quoted"] or token["double_quoted"] or ""
    return written.replace('""', '"').strip()


def _fault(problem: str, text: str, position: int) -> InputError:
    near = text[max(0, position - _CONTEXT) : position + _CONTEXT]
    return InputError(f"{problem} at character {position + 1}, near {near!r}")


def parse(text: str) -> Formula:
    """Names with brackets or commas go in double quotes.

    >>> parse("series(a, parallel(b, c))").gates
    (Gate(needed=1, inputs=('b', 'c')), Gate(needed=2, inputs=('a', 0)))
    """
    gates: list[Gate] = []
    whole = _OpenGate("series", [])  # Its one input is the whole expression, which may be a lone name.
    stack = [whole]
    position, end = 0, len(text.rstrip())
    expects_input = True
    while position < end:
        token = _TOKEN.match(text, position)
        if not token:
            raise _fault("a quotation mark is not closed", text, position)
        mark, inputs, in_brackets = token["mark"], stack[-1].inputs, len(stack) > 1
        if mark is None and expects_input:
            inputs.append(_name(token))
        elif mark == "(" and not expects_input and isinstance(inputs[-1], str):
            stack.append(_opened(str(inputs.pop())))  # The last name was a gate's, not a component's.
        elif mark == ")" and in_brackets:
            gates.append(stack.pop().closed())
            stack[-1].inputs.append(len(gates) - 1)
        elif not (mark == "," and in_brackets and not expects_input):
            raise _fault(f"{token[0].strip()!r} is out of place", text, position)
        position = token.end()
        expects_input = mark in ("(", ",")
    if len(stack) > 1:
        raise _fault("a closing bracket is missing", text, position)
    if not whole.inputs:
        raise InputError("it is empty")
    return Formula(tuple(gates or [whole.closed()]))
