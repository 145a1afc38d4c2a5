"""A type that fails in several ways, each with a model of its own."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import PlainValidator

from relcore.errors import InputError
from relcore.models.model import Model
from relcore.names import fold, listed
from relcore.records.cells.status import status_word
from relcore.records.modes import mode_name
from relcore.records.plan import Need
from relcore.spec import Options


def _modes(value: object) -> dict[str, Model]:
    if not isinstance(value, Mapping) or not value:
        raise InputError("give each mode a name and a lifetime model")
    modes = {str(name).strip(): model for name, model in value.items()}
    if "" in modes or len(set(map(status_word, modes))) < len(value):
        raise InputError("their names cannot be empty, and must differ by more than case and spaces")
    for name, model in modes.items():
        if not isinstance(model, Model) or isinstance(model, Modes) or not model._has_lifetime():
            raise InputError(f'{name!r} needs a lifetime model of its own, such as model = "weibull"')
        if model.costs:
            raise InputError(f"{name!r} has `costs`, but a unit is replaced whole. Give them to the type")
    return modes


class Modes(Model):
    """A unit fails by the first of its independent `modes`, so S(t) is the product of theirs.

    `modes` maps each name to a lifetime model, and the records' `failure_mode` says which mode a failure was. Systems
    use the type's name. Tables by type also have a row such as `pump/seal` for each mode.

    >>> import polars as pl
    >>> import relcore as rc
    >>> records = pl.DataFrame({"component_type": "pump", "time": [300, 500, 900], "failure_mode": "seal"})
    >>> prior = rc.Exponential(mean_life=(1000, 2000), strength=2)
    >>> pump = rc.Modes(modes={"seal": prior, "shaft": prior})
    >>> band = rc.bands(records, models={"pump": pump}, times=[500])
    >>> band.select("component_type", pl.col("lower", "upper").round(2)).rows()
    [('pump', 0.32, 0.47), ('pump/seal', 0.47, 0.6), ('pump/shaft', 0.68, 0.78)]
    """

    name: ClassVar[str] = "modes"

    modes: Annotated[dict[str, Model], PlainValidator(_modes)]

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            modes: Mapping[str, Model],
            costs: Options | None = None,
        ) -> None: ...

    def _need(self) -> Need:
        return Need(ages_above_zero=any(model._need().ages_above_zero for model in self.modes.values()))


def modes_of(name: str, model: Model | None) -> dict[str, Model]:
    """The models of a type's modes, if it has any, under their full names."""
    if not isinstance(model, Modes):
        return {}
    return {mode_name(name, mode): own for mode, own in model.modes.items()}


def with_modes(models: Mapping[str, Model]) -> dict[str, Model]:
    """The types' models, and those of all their modes."""
    every = dict(models)
    for name, model in models.items():
        modes = modes_of(name, model)
        if taken := [mode for mode in modes if fold(mode) in map(fold, every)]:
            raise InputError(f"{listed(taken)} is both a type and a mode of {name!r}. Rename one.")
        every |= modes
    return every


def wholes_of(models: Mapping[str, Model]) -> dict[str, str]:
    """The type that each mode belongs to, both by folded name."""
    return {fold(mode): fold(name) for name, model in models.items() for mode in modes_of(name, model)}
