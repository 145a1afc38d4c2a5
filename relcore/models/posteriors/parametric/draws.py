"""A posterior made elsewhere, such as in PyMC or Stan."""

import numpy as np

from relcore.arrays import Floats
from relcore.errors import InputError, located
from relcore.models.base import Case, Observations
from relcore.models.posteriors.parametric.mixture import Mixture
from relcore.notices import Kind, warn
from relcore.numerics.coordinates import Coordinates
from relcore.numerics.families import LOCATION, SHAPE, Family
from relcore.numerics.integration.quadrature import WeightedNodes
from relcore.records.cells.batch import Cells
from relcore.records.raw_table import RawTable
from relcore.records.source import TableOptions

# With fewer draws than this, fewer than ten lie beyond each 95 % limit.
_FEWEST_DRAWS = 400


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
        if name == "mu":
            cells.flag(~np.isfinite(values), [name], "it must be a finite number")
        else:
            cells.flag(~np.isfinite(values) | (values <= 0), [name], "it must be a finite number above 0")
    cells.raise_faults()
    if not cells.frame.height:
        raise InputError(f"{table.name}: it has no draws")
    return draws


def _sorted_coordinates(family: Family, draws: dict[str, Floats]) -> Coordinates:
    """In order of location, so that evenly spread uniforms pick evenly spread draws, whatever the order of the rows."""
    by_axis = [family.parameters[name].coordinate(values) for name, values in draws.items()]
    location = by_axis[LOCATION]
    log_shape = by_axis[SHAPE] if family.has_shape else np.zeros(len(location))
    order = np.lexsort([log_shape, location])
    return Coordinates(location[order], log_shape[order])


class Drawn(Mixture):
    """Its prior is not known, so it has no prior band."""

    def __init__(self, family: Family, table: RawTable, data: Observations) -> None:
        draws = read_draws(family, table, TableOptions())
        super().__init__(data.subject, family, list(draws))
        self._draws = _sorted_coordinates(family, draws)
        self._size = len(self._draws.location)
        self.typical_life = self._typical_life(data.evidence.oldest)
        if self._size < _FEWEST_DRAWS:
            warn(
                Kind.ACCURACY,
                self.subject,
                f"{self._size} draws are too few for dependable credible limits; give 1,000 or more.",
            )
        if not data.evidence.is_empty:
            warn(Kind.MODEL, self.subject, "`draws` is its posterior already, so its records do not update it again.")

    def _nodes(self, m: int) -> WeightedNodes:
        return WeightedNodes.equal(self._draws)

    def _draw(self, uniforms: Floats) -> Coordinates:
        rows = (uniforms[0] * self._size).astype(int)
        return Coordinates(self._draws.location[rows], self._draws.log_shape[rows])

    def shocked_counts(self, m: int, times: Floats, case: Case, share: float) -> Floats:
        chances = np.full((m + 1, len(times)), np.nan) if case.prior else self._mixed(self._nodes(m), m, times, share)
        return chances[None, None]
