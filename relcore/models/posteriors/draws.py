"""A posterior made elsewhere, such as in PyMC or Stan."""

import numpy as np

from relcore.arrays import Floats
from relcore.errors import InputError, located
from relcore.models.base import Case, Observations
from relcore.models.posteriors.mixture import Mixture, Nodes
from relcore.notices import Kind, warn
from relcore.numerics.families import Family
from relcore.records.cells.batch import Cells
from relcore.records.source import RawTable, TableOptions


def read_draws(family: Family, table: RawTable, options: TableOptions) -> dict[str, Floats]:
    """The draws of each parameter."""
    with located(table.name):
        places = table.match(family.parameters, options.columns)
        if "sigma" in places:
            places.pop("precision", None)
        names = family.names(places, complete=True)
        cells = Cells.whole(table, places, options, names)
    draws = {name: cells.number(name) for name in names}
    for name, values in draws.items():
        usable = np.isfinite(values) & ((values > 0) | (name == "mu"))
        cells.flag(~usable, [name], "it must be a finite number" + " above 0" * (name != "mu"))
    cells.raise_faults()
    if not cells.frame.height:
        raise InputError(f"{table.name}: it has no draws")
    return draws


class Drawn(Mixture):
    """Its prior is not known, so it has no prior band."""

    def __init__(self, family: Family, table: RawTable, data: Observations) -> None:
        super().__init__(data.subject)
        draws = read_draws(family, table, TableOptions())
        self._family, self._names = family, list(draws)
        location, *shape = (family.parameters[name].coordinate(values) for name, values in draws.items())
        order = np.lexsort([*shape, location])
        self._draws = location[order], shape[0][order] if shape else np.zeros(len(order))
        self.typical_life = self._typical(data.evidence.oldest)
        if len(order) < 400:
            warn(
                Kind.ACCURACY,
                self.subject,
                f"{len(order)} draws are too few for dependable credible limits; give 1,000 or more.",
            )
        if data.evidence.units:
            warn(Kind.MODEL, self.subject, "`draws` is its posterior already, so its records do not update it again.")

    def _nodes(self, m: int) -> Nodes:
        return *self._draws, np.full(len(self._draws[0]), 1 / len(self._draws[0]))

    def _draw(self, uniforms: Floats) -> tuple[Floats, Floats]:
        index = (uniforms[0] * len(self._draws[0])).astype(int)
        return self._draws[0][index], self._draws[1][index]

    def counts(self, m: int, times: Floats, case: Case) -> Floats:
        chances = np.full((m + 1, len(times)), np.nan) if case.prior else self._mixed(self._nodes(m), m, times)
        return chances[None, None]
