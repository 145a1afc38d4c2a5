"""The base of everything that users configure, in a notebook or in a project file.

A field's type is that of its value once it has been checked, and type checkers would ask callers for the same. So each
public class also declares an `__init__`, for them alone, with the types that users may give.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError
from pydantic_core import ErrorDetails

from relcore.brief import Brief, Shown, brief
from relcore.cuts import Imprecise
from relcore.errors import InputError
from relcore.names import suggest

# A number, an interval, a triangle or a trapezoid, as users give it.
ImpreciseLike = float | Sequence[float] | NDArray[Any] | Imprecise
# A dict that stands for a table of the project file. Its keys and values are checked when it is read.
Options = Mapping[str, object]

# One message explains this many faults, unknown keys first: a misspelt key often causes the others.
_MOST_FAULTS = 4


class Spec(BaseModel, Brief):
    """An immutable set of options. An unknown key or a bad value raises `InputError`."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        arbitrary_types_allowed=True,
        defer_build=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    def __init__(self, /, **options: object) -> None:
        try:
            super().__init__(**options)
        except ValidationError as error:
            faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
            raise InputError(" ".join(self._explain(fault) for fault in faults[:_MOST_FAULTS])) from None

    def _given(self) -> dict[str, object]:
        """The options that were given and say something, in a form in which they could be given again."""
        given = {key: value for key, value in self if key in self.model_fields_set}
        return {key: value for key, value in given.items() if not _says_nothing(value)}

    def __repr_args__(self) -> list[tuple[str, Shown]]:
        """Pydantic makes the repr of these, and so do pretty printers."""
        return [(key, Shown(brief(value))) for key, value in self._given().items()]

    def __str__(self) -> str:
        return repr(self)

    @classmethod
    def _explain(cls, fault: ErrorDetails) -> str:
        key = ".".join(str(part) for part in fault["loc"] if part != "[key]")
        if fault["type"] == "extra_forbidden":
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            return f"unknown key {key!r}.{suggest(key, keys)}"
        if fault["type"] == "missing":
            return f"the key {key!r} is missing."
        if fault["type"] == "value_error":
            text = str(fault["ctx"]["error"])
            if not text.endswith((".", "?")):
                text += "."
            return f"{key}: {text}" if key else text
        return f"{key} = {fault['input']!r:.80}: {fault['msg'].replace('Input should', 'it should')}."


class InnerSpec(Spec):
    """One that users give as a dict, inside another."""

    def __repr__(self) -> str:
        return brief(self._given())


def _says_nothing(value: object) -> bool:
    return value is None or (isinstance(value, dict | list | tuple) and not value)


def positive(value: object) -> Imprecise:
    number = Imprecise.of(value)
    if number.low <= 0:
        raise InputError(f"{value!r} must be above 0")
    return number


def probability(value: object) -> Imprecise:
    number = Imprecise.of(value)
    if number.low < 0 or number.high > 1:
        raise InputError(f"{value!r} must lie between 0 and 1")
    return number


Positive = Annotated[Imprecise, PlainValidator(positive)]
Probability = Annotated[Imprecise, PlainValidator(probability)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
