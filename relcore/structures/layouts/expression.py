"""Structures written as text: `series(a, parallel(b, c), k_of_n(2, d, e, f))`."""

import re

from relcore.errors import InputError
from relcore.names import fold, suggest
from relcore.structures.diagrams.formula import Formula, Gate

_TOKEN = re.compile(r"""\s*(?:([(),])|"((?:[^"]|"")*)"|'([^']*)'|([^(),"'\s](?:[^(),\n]*[^(),\s])?))""")
_GATES = ("series", "parallel", "k_of_n")


def quoted(name: str) -> str:
    """A component's name as it must be written in an expression."""
    return name if re.fullmatch(r"\w+", name) else '"' + name.replace('"', '""') + '"'


def _gate(kind: str, inputs: list[str | int]) -> Gate:
    if kind != "k_of_n":
        if not inputs:
            raise InputError(f"{kind}() has no components")
        return len(inputs) if kind == "series" else 1, tuple(inputs)
    needed, *rest = inputs or [""]
    if not (isinstance(needed, str) and needed.isdecimal() and 1 <= int(needed) <= len(rest)):
        raise InputError(f"k_of_n must begin with a whole number from 1 to {len(rest)}, its inputs, not {needed!r}")
    return int(needed), tuple(rest)


def parse(text: str) -> Formula:
    """Names with brackets or commas go in double quotes.

    >>> parse("series(a, parallel(b, c))").gates
    ((1, ('b', 'c')), (2, ('a', 0)))
    """
    gates: list[Gate] = []
    stack: list[tuple[str, list[str | int]]] = [("series", [])]
    position, expects_input, end = 0, True, len(text.rstrip())

    def fault(problem: str) -> InputError:
        return InputError(
            f"{problem} at character {position + 1}, near {text[max(0, position - 20) : position + 20]!r}"
        )

    while position < end:
        if not (token := _TOKEN.match(text, position)):
            raise fault("a quotation mark is not closed")
        mark, inputs = token[1], stack[-1][1]
        if mark is None and expects_input:
            inputs.append((token[4] or token[3] or token[2] or "").replace('""', '"').strip())
        elif mark == "(" and not expects_input and isinstance(inputs[-1], str):
            if (kind := fold(str(inputs.pop()))) not in _GATES:
                raise InputError(f"there is no gate {kind!r}.{suggest(kind, _GATES)}")
            stack.append((kind, []))
        elif mark == ")" and len(stack) > 1:
            gates.append(_gate(*stack.pop()))
            stack[-1][1].append(len(gates) - 1)
        elif mark != "," or expects_input or len(stack) == 1:
            raise fault(f"{token[0].strip()!r} is out of place")
        position, expects_input = token.end(), mark in ("(", ",")
    if len(stack) > 1:
        raise fault("a closing bracket is missing")
    if not stack[0][1]:
        raise InputError("it is empty")
    return Formula(tuple(gates) or (_gate(*stack[0]),))
