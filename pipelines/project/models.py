"""The model that a table [types.NAME] describes."""

from pipelines.project.keys import Toml
from pipelines.project.misplaced import refuse_project_keys
from relcore.errors import InputError, located
from relcore.models import MODELS, Model, Modes
from relcore.names import fold, listed, suggest


def model_of(table: Toml) -> Model:
    options = dict(table)
    if "modes" in options:
        return _with_modes(options)
    if (name := options.pop("model", None)) is None:
        raise InputError(f"the key 'model' is missing. It is one of {listed(MODELS)}.")
    if fold(str(name)) not in MODELS:
        raise InputError(f"there is no model {name!r}.{suggest(str(name), MODELS)}")
    return MODELS[fold(name)](**options)


def _with_modes(options: Toml) -> Modes:
    if "model" in options:
        raise InputError("it has both a `model` and `modes`. Give each mode its model, and the type none.")
    tables, modes = options.pop("modes"), {}
    if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
        raise InputError("each of its `modes` needs a table with a model, such as [types.pump.modes.seal]")
    for name, table in tables.items():
        with located(f"mode {name!r}"):
            refuse_project_keys(table)
            modes[name] = model_of(table)
    return Modes(modes=modes, **options)
